"""Calibrating on a synthetic year of 1-minute rows, in passes of the model over that year."""

import tempfile
from pathlib import Path

import numpy as np
from _timing import best_seconds, report

from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.quantities import DAY, M3_PER_H, MINUTE
from dutypoint.specs.spec import Spec
from dutypoint.studies.calibration import calibrate
from dutypoint.tables import display_column, write_table

TIME = np.arange(0.0, 365 * DAY, MINUTE)


def wave(low: float, high: float, days: float) -> np.ndarray:
    return low + (high - low) * (0.5 + 0.5 * np.sin(2.0 * np.pi * TIME / (days * DAY)))


def compare(label: str, spec: Spec, wear: dict, inputs: dict, outputs: list[str], path: Path) -> None:
    """A pass is the compiled model on arrays. A calibration also reads its file and picks parameters."""
    truth = spec.with_values(follow_speed="speed_desired" in inputs, **wear)
    random = np.random.default_rng(0)
    measured = {
        name: values * random.normal(1.0, 0.01, len(TIME))
        for name, values in run_arrays(truth, TIME, inputs, outputs).items()
    }
    columns = dict(
        display_column(name, values, spec.machine.variables[name].quantity)
        for name, values in (inputs | measured).items()
    )
    write_table(path, {"time [s]": TIME} | {header: values.round(3) for header, values in columns.items()})
    results = []
    one_pass, whole = best_seconds(
        lambda: run_arrays(truth, TIME, inputs, outputs),
        lambda: results.append(calibrate(spec, path)),
        rounds=2,
    )
    found = results[0].estimates
    print(f"{label}: a pass takes {one_pass:.2f} s, and fitting {len(found)} parameters {whole:.1f} s")
    for name, value in wear.items():
        print(f"  {name}: {found[name].value:.4f}, and truly {value}")
    report(f"{label}, model passes", whole / one_pass, at_most=100)


def main() -> None:
    pump, blower = load_spec("eindhoven"), load_spec("mekolalde-blower")
    level = {"suction_level": wave(-1.0, 1.0, 0.3)}
    air = {"water_level": wave(4.5, 6.0, 0.3), "temperature": wave(275.0, 300.0, 365.0)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "year.csv")
        compare(
            "Pump with speed, flow and power",
            pump,
            {"head_scale": 0.93, "efficiency_scale": 0.88},
            {"speed_desired": wave(0.8, 1.0, 1.0), **level},
            ["flow", "power"],
            path,
        )
        compare(
            "Pump with flow and power",
            pump,
            {"efficiency_scale": 0.88},
            {"flow_desired": wave(900.0, 1500.0, 1.0) * M3_PER_H, **level},
            ["power"],
            path,
        )
        compare(
            "Blower with speed, flow and power",
            blower,
            {"displacement_scale": 0.95, "motor_best_efficiency": 0.88},
            {"speed_desired": wave(0.5, 1.0, 1.0), **air},
            ["flow", "power"],
            path,
        )


if __name__ == "__main__":
    main()
