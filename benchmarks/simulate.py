"""`simulate` over a year of 1-minute rows against pandas' read and write, and ten years against one."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import best_seconds, report

from dutypoint.studies.simulate import simulate
from dutypoint.tables import write_table

YEAR = 525_600


def write_input(path: Path, rows: int) -> None:
    """Synthetic dated rows: a daily wave with noise."""
    minutes, noise = np.arange(rows), np.random.default_rng(0)
    wave = np.sin(2 * np.pi * minutes / 1440)
    columns = {
        "time": (np.datetime64("2021-01-01T00:00:00") + 60 * minutes).astype("S19"),
        "flow_desired [m3/h]": np.round(1200 + 400 * wave + noise.normal(0, 40, rows), 1),
        "suction_level [m]": np.round(0.3 * wave + noise.normal(0, 0.02, rows), 3),
        "temperature [degC]": np.round(14 + 5 * np.sin(2 * np.pi * minutes / YEAR), 2),
    }
    write_table(path, columns)


def run(source: Path, target: Path) -> None:
    simulate("eindhoven", source).write(target)


def measure(source: Path, target: Path) -> tuple[float, float]:
    """The CPU seconds and the peak memory of the whole command, in a process of its own."""
    done = subprocess.run(
        [sys.executable, __file__, source, target], capture_output=True, text=True, check=True
    )
    seconds, memory = map(float, done.stdout.split()[-2:])
    return seconds, memory


def child(source: str, target: str) -> None:
    from dutypoint.cli import main

    main(["simulate", "eindhoven", source, "--out", target], standalone_mode=False)
    # Not getrusage, whose peak starts from the parent's.
    status = Path("/proc/self/status")
    print(time.process_time(), status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "NaN")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        year, decade, result, copy = (
            Path(name, f"{each}.csv") for each in ("year", "decade", "result", "copy")
        )
        write_input(year, YEAR)
        run(year, result)
        frame = pd.read_csv(result)
        ours, theirs = best_seconds(
            lambda: run(year, result), lambda: (pd.read_csv(year), frame.to_csv(copy, index=False)), rounds=2
        )
        print(f"A year: {ours:.2f} s; pandas: {theirs:.2f} s")
        report("A year, over pandas' read and write", ours / theirs, at_most=2)
        write_input(decade, 10 * YEAR)
        one, ten = measure(year, result), measure(decade, result)
        for label, (seconds, memory) in (("a year", one), ("ten years", ten)):
            print(f"The command, {label}: {seconds:.1f} s of CPU, {memory / 1024:.0f} MB")
        report("Ten years over one, time", ten[0] / one[0], at_most=11)
        report("Ten years over one, peak memory (Linux only)", ten[1] / one[1], at_most=11)


if __name__ == "__main__":
    child(*sys.argv[1:]) if sys.argv[1:] else main()
