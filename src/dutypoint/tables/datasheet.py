"""Read a pump's datasheet points: a column for each quantity, or a row for each value."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dutypoint.errors import DutypointError, suggestion
from dutypoint.files.units import conversion
from dutypoint.quantities import FLOW, HEAD, POWER, PRESSURE, RATIO
from dutypoint.tables import DataTable, TableOptions, read_table
from dutypoint.tables.header import key, split_unit, trailing_unit

MAX_POINTS = 500  # of one curve
# Each quantity with the names that datasheets give it. Where two could claim a column, the first does.
QUANTITIES = {
    "head": (HEAD, ("head", "H", "total head", "pressure head", "TDH")),
    "pressure": (PRESSURE, ("pressure", "pressure rise", "dp")),
    "shaft_power": (POWER, ("shaft_power", "P2", "brake power", "BHP")),
    "electrical_power": (POWER, ("electrical_power", "electric power", "input power", "power input", "P1")),
    "power": (POWER, ("power", "P")),
    "efficiency": (RATIO, ("efficiency", "pump efficiency", "eta", "η", "eff")),
}
_FLOW_NAMES = ("flow", "Q", "flow rate", "capacity")
_PUMP_NAMES = ("pump", "model")
_MAPPABLE = ("flow", *QUANTITIES, "pump", "quantity", "value", "unit")


class Points(NamedTuple):
    """One quantity against flow, in SI and in order of flow."""

    flow: NDArray[np.float64]
    value: NDArray[np.float64]
    places: tuple[str, ...]  # such as "line 7"


@dataclass(frozen=True)
class Datasheet:
    """The points of one pump, by the keys of `QUANTITIES`."""

    pump: str
    curves: Mapping[str, Points]
    notes: tuple[str, ...]


def read_datasheet(
    path: str | os.PathLike[str], pump: str | None = None, options: TableOptions | None = None
) -> Datasheet:
    """Read the points at nominal speed. `pump` picks one of several by the column `pump` or `model`."""
    for name in options.columns if options else ():
        if name not in _MAPPABLE:
            raise DutypointError(f"--map: '{name}' is not in a datasheet. {suggestion(name, _MAPPABLE)}")
    aliases = [alias for _, names in QUANTITIES.values() for alias in names]
    table = read_table(path, options, expect=(*_MAPPABLE, *_FLOW_NAMES, *_PUMP_NAMES, *aliases))
    name, chosen = _choose_pump(table, pump)
    flow_name = next((each for each in _FLOW_NAMES if table.has(each, FLOW)), "flow")
    flow = table.numbers(flow_name, FLOW, gaps=True)
    is_long = table.has("quantity") and table.has("value")
    columns = _from_rows(table, chosen) if is_long else _from_columns(table)
    if table.has("speed"):
        speeds = table.numbers("speed", gaps=True)[chosen]
        if len(speeds := speeds[np.isfinite(speeds)]) and np.ptp(speeds) > 0.05 * speeds.max():
            raise table.error(None, "the points are for several speeds. Keep those at nominal speed alone")
    curves = {}
    for quantity, values in columns.items():
        if len(rows := np.flatnonzero(chosen & np.isfinite(values) & np.isfinite(flow))):
            curves[quantity] = _points(table, quantity, flow, values, rows)
        if gaps := np.count_nonzero(chosen) - len(rows) if not is_long else 0:
            table.notes.append(
                f"Rows with no flow or no {quantity.replace('_', ' ')}, left out of it: {gaps}."
            )
    if not curves.keys() & {"head", "pressure"}:
        raise table.error(
            None, 'there are no points of head or pressure. Name them as in --map "head=COLUMN [m]"'
        )
    if unused := table.unused():
        table.notes.append(f"Columns not used: {', '.join(unused)}.")
    return Datasheet(name, curves, tuple(table.notes))


def _choose_pump(table: DataTable, pump: str | None) -> tuple[str, NDArray[np.bool_]]:
    column = next(filter(table.has, _PUMP_NAMES), None)
    if column is None:
        if pump is not None:
            raise table.error(None, '--pump needs a column of pump names. Name it with --map "pump=COLUMN"')
        return "", np.ones(len(table), dtype=bool)
    cells = table.text(column)
    for row in range(1, len(cells)):  # a spreadsheet's merged cell names a pump in its first row alone
        cells[row] = cells[row] or cells[row - 1]
    names = list(dict.fromkeys(cells))
    if pump is None and len(names) > 1:
        shown = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
        raise table.error(None, f"it holds {len(names)} pumps: {shown}. Pick one with --pump")
    same = [name for name in names if pump is None or key(name) == key(pump)]
    if pump not in names and len(same) != 1:
        raise table.error(None, f"there is no pump '{pump}'. {suggestion(str(pump), names[:50])}")
    name = pump if pump is not None and pump in names else same[0]
    return name, np.array([cell == name for cell in cells])


def _from_columns(table: DataTable) -> dict[str, NDArray[np.float64]]:
    mapped = table.options.columns
    columns, taken = {}, set()
    for name in sorted(QUANTITIES, key=lambda each: each not in mapped):
        quantity, aliases = QUANTITIES[name]
        alias = next((each for each in aliases if table.has(each, quantity)), None)
        if alias and table.header(alias, quantity) not in taken:
            taken.add(table.header(alias, quantity))
            columns[name] = table.numbers(alias, quantity, gaps=True)
    return columns


def _from_rows(table: DataTable, chosen: NDArray[np.bool_]) -> dict[str, NDArray[np.float64]]:
    """The long form, whose column `quantity` holds texts such as `head [m]` or `dp_Pa`."""
    values = table.numbers("value", gaps=True)
    units = table.text("unit") if table.has("unit") else [""] * len(table)
    rows_of: dict[tuple[str, str], list[int]] = {}
    for row, label in enumerate(zip(table.text("quantity"), units, strict=True)):
        if chosen[row]:
            rows_of.setdefault(label, []).append(row)
    columns: dict[str, NDArray[np.float64]] = {}
    for (text, stated), rows in rows_of.items():
        name, unit = _quantity_of(text)
        if name is None:
            table.notes.append(f"Rows of the unknown quantity '{text}', left out: {len(rows)}.")
            continue
        quantity = QUANTITIES[name][0]
        if not (stated or unit or quantity == RATIO):
            raise table.error(rows[0], f"'{text}' has no unit. Write it as in '{text} [{quantity.display}]'")
        try:
            in_si = conversion(stated or unit or "1", quantity).to_si(values[rows])
        except DutypointError as error:
            raise table.error(rows[0], str(error)) from None
        columns.setdefault(name, np.full(len(table), np.nan))[rows] = in_si
    return columns


def _quantity_of(text: str) -> tuple[str | None, str | None]:
    stem, unit = split_unit(text)
    for name, (quantity, aliases) in QUANTITIES.items():
        for alias in aliases:
            if key(stem) == key(alias):
                return name, unit
            if trailing := trailing_unit(text, alias, [quantity]):
                return name, trailing
    return None, None


def _points(
    table: DataTable,
    name: str,
    flow: NDArray[np.float64],
    values: NDArray[np.float64],
    rows: NDArray[np.intp],
) -> Points:
    words = name.replace("_", " ")
    if len(rows) > MAX_POINTS:
        raise table.error(
            None,
            f"{len(rows)} points of {words} are past the limit of {MAX_POINTS}. For a log, use calibrate",
        )
    for label, wrong in (("flow", flow[rows] < 0.0), (words, values[rows] < 0.0)):
        if wrong.any():
            raise table.error(int(rows[np.argmax(wrong)]), f"the {label} is negative")
    if values[rows].max() == 0.0 or flow[rows].max() == 0.0:
        raise table.error(None, f"the points of {words} need a flow and a value above zero")
    if name == "efficiency" and values[rows].max() > 1.0:
        raise table.error(
            int(rows[np.argmax(values[rows])]),
            "the efficiency is above 100%. If it is in per cent, add [%] to its name",
        )
    rows = rows[np.argsort(flow[rows], kind="stable")]
    return Points(flow[rows], values[rows], tuple(table.where(row) for row in rows))
