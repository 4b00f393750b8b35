"""Write the tutorial's synthetic datasheet and plant export. No real pump is behind them.

python examples/tutorial/make_data.py FOLDER
"""

import datetime
import math
import random
import sys
from pathlib import Path

from dutypoint import Spec, load_spec, run_arrays

FLOWS = range(0, 351, 50)  # m3/h
HEADS = [round(24.0 - 15.6 * (flow / 350) ** 2.2, 1) for flow in FLOWS]  # m
SHAFT_POWERS = [7.9, 9.3, 10.8, 12.4, 13.8, 14.9, 15.5, 15.6]  # kW
MISPRINT = {200: 16.9}  # a head, by its flow
STEP = 600  # s
ROWS = 7 * 144


def worn_pump() -> Spec:
    """What a calibration should find: 6% less head and 10% less efficiency than the datasheet gives."""
    return load_spec("VfdPump").with_values(
        head_scale=0.94,
        efficiency_scale=0.9,
        head_curve_count=3,
        head_curve_flow=["0 m3/h", "200 m3/h", "350 m3/h"],
        head_curve_head=[HEADS[0], HEADS[4], HEADS[7]],
        power_curve_count=len(FLOWS),
        power_curve_flow=[f"{flow} m3/h" for flow in FLOWS],
        power_curve_power=[f"{power} kW" for power in SHAFT_POWERS],
        motor_rated_power="18.5 kW",
        drive_losses="torque_speed",
        slow_efficiency_exponent=0.1,
        min_speed=0.5,
        follow_speed=True,
        discharge_level="11 m",
        pipe_count=1,
        pipe_length=["900 m"],
        pipe_diameter=["250 mm"],
    )


def datasheet() -> list[str]:
    lines = ["Synthetic datasheet of an invented pump at 50 Hz", "flow [m3/h],head [m],shaft_power [kW]"]
    for flow, head, power in zip(FLOWS, HEADS, SHAFT_POWERS, strict=True):
        lines.append(f"{flow},{MISPRINT.get(flow, head)},{power}")
    return lines


def export() -> list[str]:
    """A week with nightly stops, 1% of meter noise, a flow meter that drops out, and spikes of power."""
    noise = random.Random(1)
    hours = [row * STEP / 3600 for row in range(ROWS)]
    levels = [round(1.2 + 0.6 * math.sin(hour / 1.7), 2) for hour in hours]
    demands = [43.5 - 4.5 * math.cos(math.tau * (hour - 3) / 24) + 1.5 * math.sin(hour / 7) for hour in hours]
    hertz = [0.0 if 1 <= hour % 24 < 4 else round(each, 1) for hour, each in zip(hours, demands, strict=True)]
    inputs = {"speed_desired": [each / 50 for each in hertz], "suction_level": levels}
    true = run_arrays(worn_pump(), [3600 * hour for hour in hours], inputs, ["flow", "power"])
    lines = [
        "Synthetic export of the invented pump with 6% less head and 10% less efficiency than its datasheet",
        "time,SC101 [Hz],LT101 [m],FT101 [m3/h],JT101 [kW]",
    ]
    for row, hour in enumerate(hours):
        time = datetime.datetime(2025, 5, 12) + datetime.timedelta(seconds=row * STEP)
        flow = "Bad" if 60 <= hour < 60.6 else f"{3600 * true['flow'][row] * noise.gauss(1, 0.01):.1f}"
        power = true["power"][row] / 1000 * noise.gauss(1, 0.01) * (1.5 if row % 331 == 200 else 1)
        lines.append(f"{time:%Y-%m-%d %H:%M},{hertz[row]},{levels[row]},{flow},{max(power, 0.04):.2f}")
    return lines


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in (("datasheet.csv", datasheet()), ("export.csv", export())):
        (folder / name).write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")
