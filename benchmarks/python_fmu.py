"""The cost of a Python FMU: a step against an empty slave's, memory over a million steps, and start-up."""

import contextlib
import gc
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import fmpy
from _timing import best_seconds, report
from pythonfmu import FmuBuilder

from dutypoint.exporting.building import build
from dutypoint.files.archive import unpacked
from dutypoint.machines.vfd_pump import VfdPump

STEPS = 100  # a round: short, so that some rounds meet no interruption
REALS = {
    name: each
    for name, each in VfdPump.variables.items()
    if each.causality == "output" and VfdPump.fields[name].type is float
}
READINGS = {
    "flow and power": ["flow", "power"],
    "all real outputs but flow_min and flow_max": [
        name for name, each in REALS.items() if not each.on_demand
    ],
    "all real outputs": list(REALS),  # flow_min and flow_max each take a search for an operating point
}
HEAVY = ("fmpy", "jinja2", "lxml", "matplotlib", "numpy", "pandas", "pint", "pydantic", "rich", "scipy")
EMPTY_SLAVE = """\
from pythonfmu import Fmi2Causality, Fmi2Slave, Real


class Empty(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        for name, causality in {ports!r}:
            setattr(self, name, 0.0)
            self.register_variable(Real(name, causality=Fmi2Causality[causality]))

    def do_step(self, time, step):
        return True
"""


def empty_slave(folder: Path) -> Path:
    """A slave from PythonFMU's own builder, which has the pump's ports and does nothing."""
    ports = [
        (name, v.causality) for name, v in VfdPump.variables.items() if v.causality in ("input", "output")
    ]
    script = folder / "empty_slave.py"
    script.write_text(EMPTY_SLAVE.format(ports=ports), encoding="utf-8")
    return Path(FmuBuilder.build_FMU(script, dest=folder))


@contextlib.contextmanager
def stepping(path: Path) -> Iterator[Callable[[int, Sequence[str]], None]]:
    """A function that takes steps through FMPy: set a new flow and level, step, and read outputs."""
    description = fmpy.read_model_description(path, validate=False)
    references = {each.name: each.valueReference for each in description.modelVariables}
    inputs = [references["flow_desired"], references["discharge_level"]]
    level = VfdPump.fields["discharge_level"].default
    values = [[0.20 + 0.002 * number, level + 0.001 * number] for number in range(100)]
    with unpacked(path) as folder:
        fmu = fmpy.instantiate_fmu(str(folder), description)
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        time = 0.0

        def run(steps: int, names: Sequence[str]) -> None:
            nonlocal time
            outputs = [references[name] for name in names]
            for step in range(steps):
                fmu.setReal(inputs, values[step % 100])
                fmu.doStep(time, 60.0)
                fmu.getReal(outputs)
                time += 60.0

        yield run
        fmu.terminate()
        fmu.fmi2FreeInstance(fmu.component)
        fmu.dll.finalizePythonInterpreter()


def memory() -> tuple[int, int | None]:
    """Python's allocated blocks, and the resident bytes where the system tells them."""
    gc.collect()
    pages = Path("/proc/self/statm")
    resident = int(pages.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") if pages.exists() else None
    return sys.getallocatedblocks(), resident


def start_up() -> None:
    command = [sys.executable, "-X", "importtime", "-m", "dutypoint", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    report("Heavy packages that `dutypoint --help` imports", len(imported.intersection(HEAVY)), at_most=0)


def main() -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (pump_path,) = build(["VfdPump"], folder, runtimes=["python"])
        with stepping(pump_path) as pump, stepping(empty_slave(Path(folder))) as empty:
            for label, names in READINGS.items():
                tasks = (partial(run, STEPS, names) for run in (pump, empty))
                full, bare = (seconds / STEPS * 1e6 for seconds in best_seconds(*tasks, rounds=200))
                print(f"A step through FMPy, reading {label}: VfdPump {full:.1f} µs, empty {bare:.1f} µs")
                report("  VfdPump over the empty slave", full / bare, at_most=2.5)
            blocks, resident = memory()
            pump(1_000_000, READINGS["flow and power"])
            blocks_after, resident_after = memory()
    report("Python's memory blocks after a million steps, over before", blocks_after / blocks, at_most=1.001)
    if resident and resident_after:
        print(f"Resident memory grew by {(resident_after - resident) / 1024:.0f} KiB")
        report("Resident memory after a million steps, over before", resident_after / resident, at_most=1.005)
    start_up()


if __name__ == "__main__":
    main()
