"""Tie the columns of a plant's export to the ports of a machine."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dutypoint.declare import Variable
from dutypoint.errors import DutypointError, suggestion
from dutypoint.files.units import format_measure
from dutypoint.progress import Progress, silent
from dutypoint.quantities import RATIO, RPM
from dutypoint.specs.spec import Spec
from dutypoint.specs.values import read_value
from dutypoint.tables.cells import count, quoted
from dutypoint.tables.columns import listed
from dutypoint.tables.options import TableOptions, with_spec_map
from dutypoint.tables.series import fill_gaps, order_rows, refuse_unknown_ports
from dutypoint.tables.table import DataTable, read_table
from dutypoint.tables.times import Times

_COMMANDS = ("flow_desired", "speed_desired")
_LARGEST_FRACTION = 2.0  # a speed, efficiency or humidity above this is not a fraction


class Port(NamedTuple):
    """An input or output, of a machine or of any FMU."""

    variable: Variable
    type: type
    start: float  # SI


@dataclass(frozen=True)
class PortData:
    """A table's rows in order of time, by port and in SI."""

    times: Times
    inputs: Mapping[str, NDArray[np.float64]]  # those that are logged, with their gaps filled
    measured: Mapping[str, NDArray[np.float64]]  # logged outputs, with NaN in their gaps
    filled: NDArray[np.bool_]  # the rows in which an input was filled
    constants: Mapping[str, float]  # the inputs that are not logged
    settings: Mapping[str, Any]  # what to set in the model: constants from the options, and `follow_speed`
    dropped: int  # rows with no time
    notes: tuple[str, ...]


@dataclass(frozen=True)
class MachineData(PortData):
    """The rows for a machine, and its spec with `follow_speed` and the constants set to suit them."""

    spec: Spec


def machine_ports(spec: Spec) -> dict[str, Port]:
    """A machine's inputs and outputs that hold one value."""
    return {
        name: Port(variable, spec.machine.fields[name].type, spec.value(name))
        for name, variable in spec.machine.variables.items()
        if variable.causality in ("input", "output") and not spec.machine.fields[name].size
    }


def read_machine_data(
    path: str | os.PathLike[str],
    spec: Spec,
    options: TableOptions | None = None,
    *,
    measured: Collection[str] = (),
    prefer_speed: bool = False,
    progress: Progress = silent,
) -> MachineData:
    """Read a machine's inputs, and those of the `measured` outputs that are logged.

    With `prefer_speed`, logged speed commands the machine even if a desired flow is logged too.
    """
    data = read_port_data(
        path,
        machine_ports(spec),
        options_for(spec, options),
        follows_speed(spec),
        measured=measured,
        prefer_speed=prefer_speed,
        progress=progress,
    )
    return MachineData(**vars(data), spec=spec.with_values(**data.settings))


def follows_speed(spec: Spec) -> bool | None:
    """A spec's `follow_speed`, or None if its machine has no such parameter."""
    return bool(spec.value("follow_speed")) if "follow_speed" in spec.machine.variables else None


def options_for(spec: Spec, options: TableOptions | None) -> TableOptions:
    """`options`, with what they leave open taken from the spec's `[map]` and its nameplate."""
    options = with_spec_map(options, spec, list(machine_ports(spec)))
    nameplate = [
        f"{spec.value(name) / factor!r} {unit}"
        for name, factor, unit in (("supply_frequency", 1.0, "Hz"), ("nominal_rotation", RPM, "rpm"))
        if name in spec.machine.variables
    ]
    return replace(options, nominal_speed=(*options.nominal_speeds(), *nameplate))


def read_port_data(
    path: str | os.PathLike[str],
    ports: Mapping[str, Port],
    options: TableOptions,
    follow_speed: bool | None,
    *,
    measured: Collection[str] = (),
    prefer_speed: bool = False,
    lenient: bool = False,
    progress: Progress = silent,
) -> PortData:
    """Read the inputs among `ports`. `follow_speed` is the model's own value of it, if it has one.

    With `lenient`, a measured column that cannot be read, and is not in the map, gives a note and no error.
    """
    refuse_unknown_ports(options, ports)
    inputs = {name: port for name, port in ports.items() if port.variable.causality == "input"}
    given = _read_constants(options, inputs)
    table = read_table(path, options, expect=ports, progress=progress)
    times, rows = order_rows(table)
    sources = {
        name: name
        for name, port in inputs.items()
        if name not in given and table.has(name, port.variable.quantity)
    }
    settings: dict[str, Any] = dict(given)
    idle = None
    if any(name in inputs for name in _COMMANDS):
        follows, idle = _choose_command(table, ports, sources, given, follow_speed, prefer_speed)
        settings |= {} if follows == follow_speed else {"follow_speed": follows}
    if inputs and not sources and not given:
        name, port = next(iter(inputs.items()))
        raise table.error(
            None,
            f"no column is an input of the model. The columns are {listed(table.headers)}, and the inputs "
            f'{", ".join(inputs)}. Tie them as in --map "{name}=COLUMN [{port.variable.quantity.display}]"',
        )
    logged, filled = {}, np.zeros(len(rows), dtype=bool)
    for name, source in sources.items():
        logged[name] = _read_input(table, source, inputs[name], rows)
        filled |= fill_gaps(table, source, inputs[name].variable.quantity, logged[name], rows)
    outputs = {}
    for name in (each for each in measured if each in ports and each not in inputs):
        try:
            if table.has(name, ports[name].variable.quantity):
                outputs[name] = _read_measured(table, name, ports[name], rows)
        except DutypointError as error:
            if not lenient or name in options.columns:
                raise
            table.notes.append(f"Did not compare the measured {name}: {error}")
    constants = {name: given.get(name, port.start) for name, port in inputs.items() if name not in logged}
    held = {
        name: f"{name} = {_shown(value, inputs[name])}" for name, value in constants.items() if name != idle
    }
    if unset := [text for name, text in held.items() if name not in given]:
        table.notes.append(f"Not logged, so held at the model's value: {', '.join(unset)}.")
    if stated := [text for name, text in held.items() if name in given]:
        table.notes.append(f"Held as --set says: {', '.join(stated)}.")
    if unused := table.unused():
        table.notes.append(f"Columns not used: {listed(unused)}.")
    dropped = len(table) - len(rows)
    return PortData(times, logged, outputs, filled, constants, settings, dropped, tuple(table.notes))


def _shown(value: float, port: Port) -> str:
    return str(bool(value)).lower() if port.type is bool else format_measure(value, port.variable.quantity, 6)


def _read_constants(options: TableOptions, inputs: Mapping[str, Port]) -> dict[str, float]:
    constants = {}
    for name, entry in options.constants.items():
        if name not in inputs:
            raise DutypointError(f"--set: '{name}' is not an input. {suggestion(name, inputs)}")
        if name in options.columns:
            raise DutypointError(f"--set and --map both give {name}. Keep one of them.")
        port = inputs[name]
        if port.type is bool:
            entry = {"true": True, "1": True, "false": False, "0": False}.get(str(entry).lower(), entry)
        try:
            constants[name] = read_value(entry, port.type, port.variable)
        except DutypointError as error:
            raise DutypointError(f"--set {name}: {error}.") from None
    return constants


def _choose_command(
    table: DataTable,
    ports: Mapping[str, Port],
    sources: dict[str, str],
    given: Collection[str],
    follow_speed: bool | None,
    prefer_speed: bool,
) -> tuple[bool | None, str | None]:
    """Settle in `sources` which column commands the machine. Returns `follow_speed` and the idle command."""
    flow, speed = _COMMANDS
    stand_ins = {
        command: output
        for command, output in ((speed, "speed"), (flow, "flow"))
        if command in ports and output in ports and table.has(output, ports[output].variable.quantity)
    }
    stated = [name for name in (speed, flow) if name in sources or name in given]
    if follow_speed is None or flow not in ports or speed not in ports:
        command, idle = next(iter(stated or stand_ins), None), None
    else:
        if len(stated) == 2:
            asked = [name for name in stated if name in given or name in table.options.columns]
            stated = asked if len(asked) == 1 else [speed if follow_speed or prefer_speed else flow]
        if speed in stand_ins and (prefer_speed or follow_speed) and flow not in given:
            stated = [speed]
        command = next(iter(stated or stand_ins), speed if follow_speed else flow)
        follow_speed, idle = command == speed, flow if command == speed else speed
        sources.pop(idle, None)
    if (
        command in stand_ins
        and command not in given
        and (command not in sources or (prefer_speed and command == speed))
    ):
        sources[command] = stand_ins[command]
    if command in sources and (sources[command] != command or command == speed):
        header = table.header(sources[command], ports[command].variable.quantity)
        table.notes.append(f"The column {quoted(header)} commands the machine, as {command}.")
    return follow_speed, idle


def _refuse_per_cent(table: DataTable, name: str, port: Port, values: NDArray[np.float64]) -> None:
    """Refuse a column with no unit that is too large to be a fraction."""
    fraction = port.variable.quantity == RATIO and any(
        word in name for word in ("speed", "efficiency", "humidity")
    )
    if fraction and not table.unit(name, RATIO) and (large := values > _LARGEST_FRACTION).any():
        header = table.header(name, RATIO)
        raise table.error(
            int(np.argmax(large)),
            f"{header}: {values[np.argmax(large)]:g} is too large for a fraction, and the column has no "
            f'unit. Give it as in --map "{name}={header} [%]"'
            + (", [Hz] or [rpm]" if "speed" in name else ""),
        )


def _read_input(table: DataTable, name: str, port: Port, rows: NDArray[np.int64]) -> NDArray[np.float64]:
    variable, quantity = port.variable, port.variable.quantity
    values = table.numbers(name, quantity, gaps=True, switch=port.type is bool)
    _refuse_per_cent(table, name, port, values)
    values = values[rows]
    inside = np.clip(values if port.type is float else np.round(values), variable.low, variable.high)
    # A bound may come back from its unit rounded.
    impossible = np.abs(values - inside) > 1e-11 * np.abs(inside)
    if impossible.any():
        first, header = int(np.argmax(impossible)), table.header(name, quantity)
        if not table.options.skip_impossible:
            value, low, high = (
                format_measure(each, quantity, 6) for each in (values[first], variable.low, variable.high)
            )
            raise table.error(
                rows[first],
                f"{header}: {value} is impossible: the range is {low} to {high}"
                f"{'' if port.type is float else ', in whole numbers'}. Check the unit, or treat such values "
                f"({impossible.sum()} here) as gaps with --skip-impossible",
            )
        table.notes.append(f"Took {count(impossible.sum(), 'impossible value')} in {quoted(header)} as gaps.")
        inside[impossible] = np.nan
    return inside


def _read_measured(table: DataTable, name: str, port: Port, rows: NDArray[np.int64]) -> NDArray[np.float64]:
    values = table.numbers(name, port.variable.quantity, gaps=True)
    _refuse_per_cent(table, name, port, values)
    header = quoted(table.header(name, port.variable.quantity))
    if np.isnan(values[rows]).all():
        raise table.error(None, f"the column {header} holds no numbers. Fill or remove it")
    if gaps := int(np.isnan(values[rows]).sum()):
        table.notes.append(
            f"Left out {count(gaps, 'gap')} in the measured {header} ({table.gap_words(name)})."
        )
    return values[rows]
