"""A table whose columns are asked for by name, as text, as SI numbers or as times."""

import contextlib
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dutypoint.errors import DutypointError
from dutypoint.files.units import Conversion, conversion, parse_measure
from dutypoint.progress import Progress, silent
from dutypoint.quantities import DAY, ROTATION, TIME, Quantity
from dutypoint.tables.cells import CellError, quoted
from dutypoint.tables.columns import Column, Columns
from dutypoint.tables.dates import Stamps, read_stamps
from dutypoint.tables.grid import Grid, read_grid
from dutypoint.tables.header import fits, key, split_unit
from dutypoint.tables.numbers import Numbers, decimal_mark, proven_marks, read_numbers
from dutypoint.tables.options import TIME_COLUMNS, TableOptions
from dutypoint.tables.time_columns import find_time_columns, holds_numbers
from dutypoint.tables.times import SERIAL_DATES, Times, serial_stamps, times_from

LARGEST = 1e30  # past any quantity in SI, and below the 3.4e38 that loggers write for a fault


class DataTable:
    """A table that has been read. `notes` gathers what was skipped or assumed, for the summary."""

    def __init__(self, grid: Grid, options: TableOptions) -> None:
        self.options = options
        self.headers = grid.headers
        self.notes = grid.notes
        self._grid = grid
        self._columns = Columns(grid, options.columns)
        self._used: set[int] = set()
        self._gap_words: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._grid.lines)

    def where(self, row: int) -> str:
        """The line of a row, counted from 0, as messages name it."""
        return self._grid.where(self._grid.lines[row])

    def error(self, row: int | None, message: str) -> DutypointError:
        """An error that names the file and, for a row counted from 0, its line."""
        return self._grid.error(None if row is None else self._grid.lines[row], message)

    def has(self, name: str, quantity: Quantity | None = None) -> bool:
        """Whether there is such a column. One that the map names must exist."""
        return self._columns.find(name, quantity) is not None

    def header(self, name: str, quantity: Quantity | None = None) -> str:
        """A column's header as written."""
        return self._columns.require(name, quantity).header

    def unit(self, name: str, quantity: Quantity | None = None) -> str | None:
        """The unit that the map, the row of units or the header gives a column."""
        return self._columns.require(name, quantity).unit

    def unused(self) -> list[str]:
        """The headers of the columns that nothing has read."""
        return [each.header for each in self._columns.all if each.header and each.number not in self._used]

    def gap_words(self, name: str) -> str:
        """What stood in the gaps of a column that `numbers` has read, the commonest first."""
        return self._gap_words[name]

    def text(self, name: str) -> list[str]:
        """A column's cells, trimmed, and without the apostrophe that guards against formulas."""
        with self._reading(self._columns.require(name)) as column:
            return [re.sub(r"^'(?=\s*[-+=@])", "", cell.strip()) for cell in column.cells]

    def numbers(
        self,
        name: str,
        quantity: Quantity | None = None,
        *,
        default_unit: str | None = None,
        gaps: bool = False,
        switch: bool = False,
    ) -> NDArray[np.float64]:
        """A column in SI, or as written if there is no `quantity`.

        A cell that is empty or holds a word is NaN with `gaps`, and is refused without. With `switch`,
        words such as `on` and `false` are 1 and 0.
        """
        with self._reading(self._columns.require(name, quantity)) as column:
            numbers = self._numbers(column, switch)
            if not gaps and numbers.words:
                row = int(np.argmax(np.isnan(numbers.values)))
                cell = column.cells[row]
                raise CellError(row, f"{quoted(cell)} is not a number" if cell else "the cell is empty")
            values = self._in_si(numbers, name, column._replace(unit=column.unit or default_unit), quantity)
        words = [quoted(word) if word else "empty" for word, _ in numbers.words.most_common(5)]
        self._gap_words[name] = ", ".join(words) + (", ..." if len(numbers.words) > 5 else "")
        return values

    def times(self) -> Times:
        """Each row's time, from the column `time`, from `date` and `time`, or from the one with dates."""
        column, date = find_time_columns(self._columns)
        days = self._stamps(date) if date else None
        if date and days and (days.seconds % DAY > 0.0).any():  # the dates have their own times
            column, stamps = date, days
        else:
            stamps = self._stamps(column)
            if days and np.isnan(stamps.days).all() and not (stamps.seconds > DAY).any():
                lacking = days.days * 0.0 + stamps.seconds * 0.0
                stamps = Stamps(days.days + lacking, stamps.seconds + lacking, stamps.offsets)
        if np.isnan(stamps.days).all() and holds_numbers(column):
            return Times(stamps.seconds)
        if key(column.header).endswith(("utc", "gmt")) or key(column.unit or "") in ("utc", "gmt"):
            stamps = stamps._replace(offsets=np.nan_to_num(stamps.offsets))
        with self._reading(column):
            times, note = times_from(stamps, self.options.time_zone)
        self._grid.note(note)
        return times

    @contextlib.contextmanager
    def _reading(self, column: Column) -> Iterator[Column]:
        self._used.add(column.number)
        try:
            yield column
        except CellError as error:
            raise self.error(error.row, f"{column.header or column.label}: {error}") from None

    def _stamps(self, column: Column) -> Stamps:
        """A column of times in any form. Elapsed time comes as seconds with no day."""
        with self._reading(column):
            kind = (column.unit or "").lower()
            if not holds_numbers(column) or re.match("yy|jj", kind):
                stamps, note = read_stamps(column.cells, self.options.date_order, self.options.missing)
                self._grid.note(note)
                return stamps
            numbers = self._numbers(column)
            if kind in SERIAL_DATES:
                return serial_stamps(numbers.values, kind)
            if not (column.unit or numbers.units or np.isnan(numbers.values).all()):
                raise self.error(
                    None,
                    f"the column {quoted(column.label)} holds numbers with no unit. Give it as in "
                    f'--map "time={column.label} [s]": s, min, h or d for elapsed time, excel for a '
                    "spreadsheet's day numbers, unix, or yyyymmdd",
                )
            unknown = np.full(len(self), np.nan)
            return Stamps(unknown, self._in_si(numbers, "time", column, TIME), unknown)

    def _numbers(self, column: Column, switch: bool = False) -> Numbers:
        def elsewhere() -> set[str]:
            return {mark for each in self._columns.all for mark in proven_marks(each.cells, 8)}

        mark = self.options.decimal
        if mark is None:
            mark, note = decimal_mark(column.cells, elsewhere, self._grid.separator)
            self._grid.note(note)
        return read_numbers(column.cells, mark, self.options.missing, switch=switch)

    def _in_si(
        self, numbers: Numbers, name: str, column: Column, quantity: Quantity | None
    ) -> NDArray[np.float64]:
        """Convert, in place. A unit in a cell beats the column's."""
        values = numbers.values
        if (huge := np.abs(values) > LARGEST).any():
            cell = quoted(column.cells[int(np.argmax(huge))])
            raise CellError(np.argmax(huge), f"{cell} is too large. If it marks a gap, give --missing {cell}")
        bare = ~np.isnan(values)
        for unit, rows in numbers.units.items():
            try:
                if quantity:
                    values[rows] = self._conversion(unit, name, quantity).to_si(values[rows])
                elif unit != column.unit:
                    raise DutypointError("expected a plain number")
            except DutypointError as error:
                raise CellError(rows[0], f"{quoted(column.cells[rows[0]])}: {error}") from None
            bare[rows] = False
        if quantity and bare.any():
            values[bare] = self._column_conversion(name, column, quantity).to_si(values[bare])
        return values

    def _column_conversion(self, name: str, column: Column, quantity: Quantity) -> Conversion:
        remedy = f'as in --map "{name}={column.label} [{quantity.display}]"'
        if column.unit is None and quantity.unit != "1":
            problem = f"the column {quoted(column.label)} has no unit"
            raise self.error(None, f"{problem}. Add it in brackets, or give it {remedy}")
        try:
            return self._conversion(column.unit or "1", name, quantity)
        except DutypointError as error:
            advice = "" if "--" in str(error) else f". Correct the header, or give the unit {remedy}"
            raise self.error(None, f"{column.header}: {error}{advice}") from None

    def _conversion(self, unit: str, name: str, quantity: Quantity) -> Conversion:
        if quantity.unit != "1" or "speed" not in name or fits(unit, quantity) or not fits(unit, ROTATION):
            return conversion(unit, quantity)
        # A motor turns at some fraction of its supply's frequency, so hertz and rpm do not convert.
        in_hertz = "hz" in unit.lower()
        for nominal in self.options.nominal_speeds():
            if ("hz" in nominal.lower()) == in_hertz:
                return Conversion(conversion(unit, ROTATION).scale / parse_measure(nominal, ROTATION))
        example = "50 Hz" if in_hertz else "1450 rpm"
        raise DutypointError(f'a speed in {unit} needs the nominal one, as in --nominal-speed "{example}"')


def read_table(
    path: str | os.PathLike[str],
    options: TableOptions | None = None,
    *,
    expect: Collection[str] = (),
    names: Sequence[str] = (),
    progress: Progress = silent,
) -> DataTable:
    """Read a CSV, TSV or xlsx file.

    `expect` lists likely column names, which help to find the header below titles. `names` are the
    headers of a file that has none.
    """
    options = options or TableOptions()
    tags = [split_unit(target)[0] for target in options.columns.values()]
    grid = read_grid(Path(path), options, [*expect, *tags, *TIME_COLUMNS, "timestamp"], names, progress)
    return DataTable(grid, options)
