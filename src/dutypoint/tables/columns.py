"""Find the column that a name stands for, directly or through the map."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dutypoint.errors import suggestion
from dutypoint.files.units import conversion
from dutypoint.quantities import RATIO, ROTATION, Quantity
from dutypoint.tables.cells import Cells, count, quoted
from dutypoint.tables.grid import Grid
from dutypoint.tables.header import fits, key, split_unit, trailing_unit


class Column(NamedTuple):
    """One column. `name` is its header without the unit."""

    number: int  # from 1
    header: str
    name: str
    unit: str | None
    cells: Cells

    @property
    def label(self) -> str:
        """How messages and the map name it."""
        return self.name or f"#{self.number}"


def listed(headers: Sequence[str]) -> str:
    """Headers for a message: the first few, in quotes."""
    named = [quoted(header) for header in headers if header]
    return ", ".join(named[:12]) + (f" and {count(len(named) - 12, 'other')}" if len(named) > 12 else "")


class Columns:
    """A table's columns, with the map from names to them."""

    def __init__(self, grid: Grid, mapped: Mapping[str, str]) -> None:
        self.all = []
        self.mapped = mapped
        self._grid = grid
        for index, (header, below) in enumerate(zip(grid.headers, grid.units, strict=True)):
            name, unit = split_unit(header)
            stated = split_unit(below)[1] if below.startswith(("[", "(")) else below
            if unit and stated == "-":  # a filler, where the header has the unit
                stated = None
            self.all.append(Column(index + 1, header, name, stated or unit or None, grid.columns[index]))

    def find(self, name: str, quantity: Quantity | None = None) -> Column | None:
        """The one column for a name, with the unit that the map gives it. A mapped one must exist."""
        target = self.mapped.get(name, "").strip()
        hits = [each for each in self.all if each.header == target != ""]
        tag, unit = (target, None) if hits else split_unit(target)
        hits = hits or self._named(tag or name, quantity, literal=bool(tag) or len(name) == 1)
        if len(hits) > 1:
            both = " and ".join(f"{quoted(each.header)} (#{each.number})" for each in hits[:2])
            remedy = f'Pick one, as in --map "{name}=#{hits[0].number}"'
            raise self._grid.error(None, f"the columns {both} could both be {name}. {remedy}")
        if target and not hits:
            problem = f"there is no column {quoted(tag or name)}, which the map gives for {name}"
            raise self._grid.error(None, f"{problem}. {self._hint(tag or name)}")
        if not hits:
            return None
        column = hits[0]
        if unit and column.unit not in (None, unit):
            self._grid.note(f"Read {quoted(column.header)} in {unit}, as the map says, not in {column.unit}.")
        if not unit and quantity:
            self._refuse_two_units(name, column, quantity)
        return column._replace(unit=unit or column.unit)

    def require(self, name: str, quantity: Quantity | None = None) -> Column:
        """As `find`, for a column that must be there."""
        if column := self.find(name, quantity):
            return column
        unit = f" [{quantity.display}]" if quantity and quantity.unit != "1" else ""
        remedy = f'Name it with --map "{name}=COLUMN{unit}"'
        raise self._grid.error(None, f"there is no column `{name}`. {self._hint(name)} {remedy}")

    def _refuse_two_units(self, name: str, column: Column, quantity: Quantity) -> None:
        above, below = split_unit(column.header)[1], column.unit
        if not (above and below and fits(above, quantity) and fits(below, quantity)):
            return
        if conversion(above, quantity) != conversion(below, quantity):
            raise self._grid.error(
                None,
                f"the column {quoted(column.header)} has another unit in the row of units, {below}. "
                f'Give the right one, as in --map "{name}={column.label} [{below}]"',
            )

    def _named(self, name: str, quantity: Quantity | None, literal: bool) -> list[Column]:
        """The columns that go by a name. With `literal`, one spelled just so beats the others."""
        if position := re.fullmatch(r"#(\d{1,4})", name):
            return [each for each in self.all if each.number == int(position[1])]
        wanted = key(name)
        hits = [each for each in self.all if wanted and wanted in (key(each.name), key(each.header))]
        if hits:
            return [each for each in hits if literal and each.name == name] or hits
        kinds = [RATIO, ROTATION] if quantity == RATIO else [quantity] if quantity else []
        units = [None if each.unit else trailing_unit(each.header, name, kinds) for each in self.all]
        return [each._replace(unit=unit) for each, unit in zip(self.all, units, strict=True) if unit]

    def _hint(self, name: str) -> str:
        if len(self.all) == 1:
            return f"The one column is {listed(self._grid.headers)}: check the --separator."
        hint = suggestion(name, [each.name for each in self.all if each.name])
        return hint if hint.endswith("?") else f"The columns are {listed(self._grid.headers)}."
