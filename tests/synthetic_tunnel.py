"""A made-up inlet station: unequal VFD pumps of two sizes lift about 28 m out of a tunnel."""

from datetime import datetime, timedelta

import numpy as np

START = datetime(2031, 3, 3)
LEVELS = np.linspace(0.4, 8.0, 39)
VOLUMES = np.where(LEVELS < 5.9, 350 + 2500 * (LEVELS - 0.4) ** 2, 75975 + 27500 * (LEVELS - 5.9))
PUMP = """\
format = 1
machine = "VfdPump"
[parameters]
head_curve = [
    {{ flow = "0 m3/h", head = "48 m" }},
    {{ flow = "{flow} m3/h", head = "31.5 m" }},
    {{ flow = "{last} m3/h", head = "18 m" }},
]
best_flow = "{flow} m3/h"
best_efficiency = {efficiency:.3f}
head_scale = {wear:.3f}
motor_rated_power = "{motor} kW"
pipe = [{{ length = "60 m", diameter = "{bore} mm" }}]
min_speed = 0.94
[inputs]
suction_level = "2 m"
discharge_level = "30 m"
"""
FILE = """\
format = 1
[[reservoir]]
name = "tunnel"
min_volume = "400 m3"
max_volume = "{capacity} m3"
initial_volume = "12000 m3"
inflow = {{ file = "log.csv", column = "F1" }}
{reservoir}
{pumps}
[tariff]
currency = "EUR"
spot_prices = "prices.csv"
[schedule]
step = "15 min"
billing_period = "{days} d"
"""


def write_tunnel(folder, seed=0, *, pumps=7, days=1, capacity=130_000, reservoir="", rules="", shaped=True):
    """Write the file and its tables. `reservoir` and `rules` are more keys, of the tunnel and each pump."""
    rng = np.random.default_rng(seed)
    for number in range(pumps):
        flow, motor, bore, best = (1670, 290, 600, 0.80) if number < 2 else (3330, 460, 800, 0.84)
        drawn = {"efficiency": best + rng.uniform(-0.03, 0.01), "wear": rng.uniform(0.92, 1.0)}
        text = PUMP.format(flow=flow, last=1.4 * flow, motor=motor, bore=bore, **drawn)
        (folder / f"p{number}.toml").write_text(text)
    hours = np.arange(96 * days) / 4
    clock = hours % 24
    inflow = pumps / 7 * (6000 + 1800 * np.sin((clock - 9) * np.pi / 12) + rng.normal(0, 300, len(hours)))
    bumps = [size * np.exp(-(((clock - at) / 2.5) ** 2)) for at, size in ((3, -0.03), (8, 0.05), (18, 0.08))]
    prices = 0.08 + sum(bumps) + rng.normal(0, 0.005, len(hours))
    times = [f"{START + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in hours]
    for name, header, columns in (
        ("log", "time,F1 [m3/h]", (times, inflow.round())),
        ("prices", "time,price [EUR/kWh]", (times, prices.round(5))),
        ("shape", "level [m],volume [m3]", (LEVELS.round(1), VOLUMES.round())),
    ):
        rows = "".join(f"{first},{second}\n" for first, second in zip(*columns, strict=True))
        (folder / f"{name}.csv").write_text(f"{header}\n{rows}")
    rows = "".join(f'[[pump]]\nname = "P{each}"\nspec = "p{each}.toml"\n{rules}\n' for each in range(pumps))
    keys = 'shape = { file = "shape.csv" }\n' * shaped + reservoir
    path = folder / "tunnel.toml"
    path.write_text(FILE.format(capacity=capacity, reservoir=keys, pumps=rows, days=days))
    return path
