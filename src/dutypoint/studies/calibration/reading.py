"""Read a log for a calibration: of one machine, or of a station with columns for its pumps."""

from dataclasses import replace

import numpy as np

from dutypoint.progress import Progress
from dutypoint.specs.spec import Spec
from dutypoint.studies.running_share import RunningShare, running_share
from dutypoint.tables import MachineData, Paths, TableOptions, read_machine_data

MEASURED = ("flow", "head", "pressure_rise", "power")
_OF_PUMPS = ("flow", "power")


def read_log(
    path: Paths, spec: Spec, table: TableOptions | None, progress: Progress
) -> tuple[MachineData, RunningShare]:
    """The log, with the inputs of a row over a start or a stop as they were while the machine ran.

    Its measured columns are in the order in which they are fitted, each joint one before those of the pumps.
    """
    pumps = _pumps(spec)
    ports = [*MEASURED, "speed", *(f"{pump}.{port}" for pump in pumps for port in (*_OF_PUMPS, "speed"))]
    data = read_machine_data(
        path, spec, table, measured=ports, prefer_speed=True, need_time=False, progress=progress
    )
    part = running_share(data.spec if data.timed else None, data.inputs, data.measured, data.running)
    commanded, measured, notes = commanded_pumps(data), {}, [*data.notes, *part.notes]
    for port in MEASURED:
        own = {pump: data.measured[name] for pump in pumps if (name := f"{pump}.{port}") in data.measured}
        if port in data.measured or (own and len(own) == len(pumps)):
            measured[port] = data.measured[port] if port in data.measured else sum(own.values(), np.zeros(1))
        for pump in (each for each in commanded if each in own):
            runs = data.inputs[f"{pump}.speed_desired"] > 0.0
            measured[f"{pump}.{port}"] = np.where(runs, own[pump], np.nan)
    if len(pumps) > 1 and not commanded:
        notes += ["All available pumps are taken to run at the logged speed."] * bool(
            data.spec.value("follow_speed")
        )
        notes.append("To fit each pump by itself, log the speed of each, as pump[1].speed and so on.")
    return replace(data, inputs=part.inputs, measured=measured, notes=tuple(notes)), part


def _pumps(spec: Spec) -> list[str]:
    """A station's pumps that can be commanded one by one, as `pump[1]` and so on."""
    names = [name for name in spec.machine.variables if name.endswith(".speed_desired") and spec.in_use(name)]
    return [name.rpartition(".")[0] for name in names]


def commanded_pumps(data: MachineData) -> list[str]:
    """Those of a station's pumps that the log gives a speed of their own."""
    follows_speed = data.spec.values.get("follow_speed")
    return [pump for pump in _pumps(data.spec) if follows_speed and f"{pump}.speed_desired" in data.inputs]
