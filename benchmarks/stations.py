"""The native stations against EPANET 2.2: a step of three unequal pumps, and a year of a lift station.

    python benchmarks/stations.py

It needs what native.py needs. EPANET runs in C, with its solver kept open and no file of results.
"""

import math
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from _timing import report
from native import EPANET, Host, best, columns, require_close

from dutypoint import load_spec, run_arrays
from dutypoint.quantities import HOUR

# EPANET's water, in its units.
WATER = {"gravity": 9.81456, "water_density": 998.75, "water_viscosity": 998.75 * 1.02193e-6}
OPTIONS = "[OPTIONS]\nUNITS LPS\nHEADLOSS D-W\n[END]\n"
# Each pump's name in EPANET, speed, flows in l/s, heads in m, and the bore in mm of its own 20 m of pipe.
THREE = [
    ("pump", 0.9, (0, 100, 160), (30, 22, 10), 250),
    ("second", 0.95, (0, 60, 90), (32, 24, 13), 200),
    ("third", 1.0, (0, 150, 230), (28, 21, 9), 300),
]
ACCURACY = 1e-3  # of the energy for each m3
STEPS = (3600, 1800, 900, 600, 300, 240, 180, 120, 90, 60, 45, 30, 20, 10)  # s
DAY = [0.06 + 0.03 * math.sin(hour * math.pi / 12) for hour in range(24)]  # m3/s


def three_pumps(host: Host) -> None:
    values = {"pump_count": 3, "follow_speed": True, "pipe_length": [1500.0], "pipe_diameter": [0.5], **WATER}
    values["pipe_fittings"] = [0.0]
    lines = ["[RESERVOIRS]\nlow 0\nhigh 10\n[JUNCTIONS]\nheader 0", *(f"n{i} 0" for i in range(3))]
    lines.append("[PIPES]\nmain header high 1500 500 0.15 0")
    for i, (name, speed, flows, heads, bore) in enumerate(THREE):
        own = {
            **{"head_curve_flow": [flow / 1e3 for flow in flows], "head_curve_head": heads},
            **{"pipe_count": 1, "pipe_length": [20.0], "pipe_diameter": [bore / 1e3], "pipe_fittings": [0.0]},
            **{"best_flow": flows[1] / 1e3, "motor_rated_power": 45e3, "speed_desired": speed},
        }
        values |= {f"pump[{i + 1}].{key}": value for key, value in own.items()}
        lines += [
            f"[PIPES]\nown{i} n{i} header 20 {bore} 0.15 0\n[PUMPS]\n{name} low n{i} HEAD c{i} SPEED {speed}"
        ]
        lines += ["[CURVES]", *(f"c{i} {flow} {head}" for flow, head in zip(flows, heads, strict=True))]
    (host.folder / "three.inp").write_text("\n".join([*lines, OPTIONS]))
    spec = load_spec("PumpStation").with_values(**values)
    rows = columns({"pump[1].speed_desired": (0.85, 1.0), "discharge_level": (9.5, 10.5)})
    demands = columns({"flow_desired": (0.05, 0.3), "discharge_level": (9.5, 10.5)})
    ours, theirs, _ = best(
        {
            "Three pumps at given speeds": host.fmu(spec, rows, flow="pump[1].flow"),
            "EPANET": host.contender(rows, "epanet", EPANET, host.folder / "three.inp"),
            "Three pumps, staged for least power": host.fmu(spec.with_values(follow_speed=False), demands),
        }
    ).values()
    require_close("EPANET's mean flow", ours.mean_flow, theirs.mean_flow / 1e3, 1e-3)
    report("EPANET over three unequal pumps", theirs.seconds / ours.seconds, at_least=3)
    report("Allocations in their steps", ours.allocations, at_most=0)


def epanet_run(program: Path, days: int, step: int) -> tuple[float, float]:
    """The CPU seconds and the energy for each m3 of the case `lift-station`, with pumps 75% efficient."""
    network = program.with_name("lift.inp")
    network.write_text(
        f"[TANKS]\nwell 0 1.5 0 4 {math.sqrt(48 / math.pi)} 0\n[RESERVOIRS]\nhigh 12\n"
        "[JUNCTIONS]\nsewer 0 -1000 day\nheader 0\n"
        "[PIPES]\ninlet sewer well 1 2000 0.1 0\nmain header high 1500 300 0.25 0\n"
        "[PUMPS]\np1 well header HEAD c\np2 well header HEAD c\n[STATUS]\np1 CLOSED\np2 CLOSED\n"
        "[CURVES]\nc 0 30\nc 100 22\nc 160 10\n[ENERGY]\nGLOBAL EFFIC 75\n"
        "[CONTROLS]\nLINK p1 OPEN IF NODE well ABOVE 2\nLINK p1 CLOSED IF NODE well BELOW 1\n"
        "LINK p2 OPEN IF NODE well ABOVE 2.5\nLINK p2 CLOSED IF NODE well BELOW 1.2\n"
        + "".join(f"[PATTERNS]\nday {inflow}\n" for inflow in DAY)
        + f"[TIMES]\nDURATION {24 * days}:00\nHYDRAULIC TIMESTEP {step} SEC\n{OPTIONS}"
    )
    seconds, volume, energy = map(float, subprocess.check_output([program, EPANET, network]).split())
    return seconds, energy / volume


def our_run(days: int) -> tuple[float, float]:
    """The same in hourly steps."""
    own = {"efficiency_curve_count": 2, "efficiency_curve_flow": [0.0, 1.0]}
    own |= {"efficiency_curve_efficiency": [0.75, 0.75], "motor_nominal_efficiency": 1.0}
    values = {f"pump[{row}].{key}": value for row in (1, 2) for key, value in own.items()}
    spec = load_spec("lift-station").with_values(**values, **WATER)
    hours = np.arange(24 * days + 1)
    start = time.process_time()
    result = run_arrays(spec, hours * HOUR, {"inflow": np.array(DAY)[hours % 24]}, ["energy", "volume"])
    return time.process_time() - start, result["energy"][-1] / result["volume"][-1]


def lift_station(host: Host) -> None:
    """EPANET takes the longest step with which it is as accurate as hourly steps must be."""
    program = host.compile("epanet_run.c", "-ldl")
    _, reference = epanet_run(program, 7, 1)
    _, ours = our_run(7)
    require_close("EPANET's energy for each m3, in steps of 1 s,", ours, reference, ACCURACY)
    errors = {step: abs(epanet_run(program, 7, step)[1] / reference - 1.0) for step in STEPS}
    step = next(step for step in STEPS if errors[step] <= ACCURACY)
    print(f"Error in a week, ours: {abs(ours / reference - 1):.4%}")
    print(f"EPANET's, in steps of {step} s: {errors[step]:.4%}")
    rounds = [(our_run(365)[0], epanet_run(program, 365, step)[0]) for _ in range(3)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    print(f"A year: ours {ours:.3f} s, EPANET {theirs:.3f} s")
    report("EPANET over a year of a lift station", theirs / ours, at_least=5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        c_host = Host(Path(scratch))
        three_pumps(c_host)
        lift_station(c_host)
