"""The sliders of a live page, and its tables of the pumps, blowers and zones in a station."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from dutypoint.declare import is_read
from dutypoint.files.units import Conversion
from dutypoint.quantities import ZERO_CELSIUS
from dutypoint.report.show.readings import Reading, Readings
from dutypoint.studies.show.picture import HIGHEST, POINTS


class Control(NamedTuple):
    """An input. The numbers are in its unit, and a typed value may lie past the slider's ends."""

    name: str
    description: str
    kind: str  # "float", "int" or "bool"
    unit: str
    wire: Conversion
    value: float
    low: float
    high: float
    step: float


class Lamps(NamedTuple):
    """A light for each machine. The first is on while the variable is above 0, the next above 1."""

    name: str
    lights: int
    value: float


class Members(NamedTuple):
    header: list[str]
    rows: list[list[str | Reading | Lamps]]


def controls(read: Readings) -> list[Control]:
    """Each input that the machine reads, and the level of any wet well that it holds."""
    machine = read.overview.machine
    found = []
    for name, variable in machine.variables.items():
        if (variable.causality == "input" and is_read(machine, variable)) or name == "initial_level":
            unit, wire = read.unit(name)
            kind, value = machine.fields[name].type, getattr(machine, name)
            low, high = _span(read, name, value)
            low, high = (wire.from_si(min(max(end, variable.low), variable.high)) for end in (low, high))
            step = 10.0 ** math.floor(math.log10((high - low or 1.0) / 100)) if kind is float else 1.0
            low, high = (
                round(step * way(round(end / step, 6)), 12)
                for way, end in ((math.ceil, low), (math.floor, high))
            )
            shown = float(f"{wire.from_si(value):.10g}")
            found.append(
                Control(name, variable.description, kind.__name__, unit, wire, shown, low, high, step)
            )
    return [each for each in found if each.low < each.high]


def _span(read: Readings, name: str, value: float) -> tuple[float, float]:
    """A range, in SI, over which an input is worth trying."""
    machine = read.overview.machine
    quantity, kind = machine.variables[name].quantity, machine.fields[name].type
    picture = getattr(machine, "picture", None)
    if kind is not float:
        return 0, getattr(machine, name.replace("out_of_service", "count"), 1) if "service" in name else 8
    if name == "initial_level":
        return 0.0, machine.height
    if quantity.name == "flow" and picture and "[" not in name:
        return 0.0, max(1.2 * getattr(machine, "flow_max", 0.0) or max(picture.flow), 1.1 * value)
    if quantity.name == "head":
        is_pump = picture is not None and not machine.variables[read.flow_port].quantity.normal
        reach = 0.4 * machine.picture.rise[HIGHEST * POINTS] if is_pump else 2.0
        return value - reach, value + reach
    if quantity.name == "temperature":
        return min(ZERO_CELSIUS - 15.0, value), max(ZERO_CELSIUS + 45.0, value)
    if quantity.name == "pressure":
        return 0.7 * value, 1.3 * value
    if quantity.name == "concentration":
        return 0.0, max(2.0 * value, min(10.0, 0.1 * machine.variables[name].high))
    return 0.0, max(1.0, value) if quantity.unit == "1" else 2.5 * value or 1.0


def members(read: Readings) -> Iterator[Members]:
    """Which machines of a station run, and what each zone gets."""
    machine: Any = read.overview.machine
    has = machine.variables.__contains__

    def table(word: str, columns: dict[str, str], rows: dict[Any, tuple[str, str, int]]) -> Members:
        """`columns` are names with {} for a row's key. A row is a label, its lights' variable and count."""
        first = next(iter(rows))
        header = [word, *["Running"] * bool(rows[first][1])]
        header += [read.label(title, name.format(first)) for title, name in columns.items()]
        cells: list[list[str | Reading | Lamps]] = [
            [
                label,
                *([Lamps(lit, count, getattr(machine, lit))] if lit else []),
                *(read.of(name.format(key)) for name in columns.values()),
            ]
            for key, (label, lit, count) in rows.items()
        ]
        return Members(header, cells)

    def numbered(word: str, lit: str) -> dict[Any, tuple[str, str, int]]:
        return {i: (str(i), lit.format(i), 1) for i in range(1, getattr(machine, f"{word}_count") + 1)}

    if has("pump_count"):
        columns = {"Speed": "pump[{}].speed", "Flow": "pump[{}].flow", "Power": "pump[{}].power"}
        yield table("Pump", columns, numbered("pump", "pump[{}].speed"))
    if has("blower_count"):
        columns = {"Setting": "blower_setting[{}]", "Flow": "blower_flow[{}]", "Power": "blower_power[{}]"}
        yield table("Blower", columns, numbered("blower", "blower_setting[{}]"))
    if has("zone_count"):
        columns = {"Flow": "flow[{}]", "Valve": "valve_opening[{}]", "Oxygen": "transfer_rate[{}]"}
        yield table("Zone", columns, numbered("zone", ""))
    if has("count_a"):
        counts = {key: getattr(machine, f"count_{key}") for key in "abc"}
        rows = {key: (key.upper(), f"pumps_running_{key}", count) for key, count in counts.items() if count}
        yield table("Pump type", {"Speed": "speed_{}", "Flow": "flow_{}"}, rows)
    if has("vfd_blowers"):
        kinds = {"vfd_blowers": "With a VFD", "on_off_blowers": "On or off"}
        counts = {key: getattr(machine, key) for key in kinds}
        yield table("Blowers", {}, {key: (kinds[key], f"{key}_running", n) for key, n in counts.items() if n})
