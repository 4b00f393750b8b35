"""Time series: rows put in order of time, with their gaps filled and counted."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dutypoint.errors import DutypointError, suggestion
from dutypoint.progress import Progress, silent
from dutypoint.quantities import DAY, HOUR, MINUTE, Quantity
from dutypoint.tables.cells import count, quoted
from dutypoint.tables.options import TIME_COLUMNS, TableOptions
from dutypoint.tables.table import DataTable, read_table
from dutypoint.tables.times import Times, is_newest_first

LONG_STEP = 10.0  # a step this many times the usual one is reported as a hole in the record
MAX_SPAN = 100 * 365.25 * DAY


@dataclass(frozen=True)
class TimeSeries:
    """SI values in order of time. Each row holds until the next; repeated times give steps of zero."""

    times: Times
    values: Mapping[str, NDArray[np.float64]]
    filled: NDArray[np.bool_]  # the rows in which a gap was filled
    notes: tuple[str, ...]


def duration_text(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    for size, unit in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if seconds >= 2 * size or seconds == size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def refuse_unknown_ports(options: TableOptions, ports: Collection[str]) -> None:
    """Fail on a name in the map that nothing would read."""
    known = [*TIME_COLUMNS, *ports]
    for name, target in options.columns.items():
        if name not in known:
            hint = (
                f'The port comes first: --map "{target}={name}".'
                if target in known
                else suggestion(name, known)
            )
            raise DutypointError(f"--map: '{name}' is not a port. {hint}")


def order_rows(table: DataTable) -> tuple[Times, NDArray[np.int64]]:
    """The times in order, and the table's row for each. Notes what was dropped, moved or repeated."""
    times = table.times()
    timeless = np.isnan(times.seconds)
    rows = np.flatnonzero(~timeless)
    if not len(rows):
        raise table.error(None, "no row has a time")
    if timeless.any():
        first = table.where(int(np.argmax(timeless)))
        table.notes.append(f"Dropped {count(timeless.sum(), 'row')} with no time (first at {first}).")
    if back := int((np.diff(times.seconds[rows]) < 0).sum()):
        rows = rows[::-1] if is_newest_first(times.seconds) else rows
        rows = rows[np.argsort(times.seconds[rows], kind="stable")]
        table.notes.append(f"Sorted the rows by time, which went back at {count(back, 'row')}.")
    times = times[rows]
    if times.seconds[-1] - times.seconds[0] > MAX_SPAN:
        raise table.error(rows[-1], "the times span more than the limit of 100 years. Check their unit")
    steps = np.diff(times.seconds)
    if (repeats := steps == 0).any():
        first = table.where(rows[np.argmax(repeats) + 1])
        table.notes.append(
            f"Found {count(repeats.sum(), 'row')} with a repeated time (first at {first}); "
            "the last of each holds."
        )
    if not repeats.all() and (holes := steps > LONG_STEP * np.median(steps[~repeats])).any():
        table.notes.append(
            f"Held the values across {count(holes.sum(), 'hole')} in the record, "
            f"{duration_text(steps[holes].sum())} in all; the longest, {duration_text(steps.max())}, "
            f"follows {table.where(rows[np.argmax(steps)])}."
        )
    return times, rows


def fill_gaps(
    table: DataTable,
    name: str,
    quantity: Quantity | None,
    values: NDArray[np.float64],
    rows: NDArray[np.int64],
) -> NDArray[np.bool_]:
    """Fill each gap, in place, with the value before it, or at the start the first. Returns the gaps."""
    gaps = np.isnan(values)
    header = quoted(table.header(name, quantity))
    if gaps.all():
        raise table.error(
            None, f"the column {header} holds no numbers, only: {table.gap_words(name)}. Fill or remove it"
        )
    if gaps.any():
        values[:] = values[np.maximum.accumulate(np.where(gaps, np.argmin(gaps), np.arange(len(values))))]
        words = table.gap_words(name)
        source = "the last good value" + (", or at the start the first" if gaps[0] else "")
        table.notes.append(
            f"Filled {count(gaps.sum(), 'gap')} in {header} with {source} "
            f"(first at {table.where(rows[np.argmax(gaps)])}{f': {words}' if words else ''})."
        )
    return gaps


def series_from(
    table: DataTable,
    required: Mapping[str, Quantity | None],
    *,
    optional: Mapping[str, Quantity | None] | None = None,
    default_units: Mapping[str, str] | None = None,
) -> TimeSeries:
    """The `required` columns of a table, and those of the `optional` ones that it has.

    A column whose quantity is None keeps its numbers as written.
    """
    present = {name: quantity for name, quantity in (optional or {}).items() if table.has(name, quantity)}
    times, rows = order_rows(table)
    values, filled = {}, np.zeros(len(rows), dtype=bool)
    for name, quantity in {**required, **present}.items():
        unit = (default_units or {}).get(name)
        values[name] = table.numbers(name, quantity, default_unit=unit, gaps=True)[rows]
        filled |= fill_gaps(table, name, quantity, values[name], rows)
    return TimeSeries(times, values, filled, tuple(table.notes))


def read_series(
    path: str | os.PathLike[str],
    required: Mapping[str, Quantity | None],
    options: TableOptions | None = None,
    *,
    optional: Mapping[str, Quantity | None] | None = None,
    default_units: Mapping[str, str] | None = None,
    progress: Progress = silent,
) -> TimeSeries:
    """Read a time series. `default_units` serve for columns that state none."""
    table = read_table(path, options, expect=[*required, *(optional or {})], progress=progress)
    return series_from(table, required, optional=optional, default_units=default_units)
