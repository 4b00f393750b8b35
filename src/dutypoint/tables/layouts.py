"""Take a historian's export apart into tables that each have one column of times.

An export is such a table already, has a column of times for each tag, or has a row for each tag and time.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice, pairwise

from dutypoint.errors import DutypointError
from dutypoint.quantities import TIME
from dutypoint.tables.cells import Cells, quoted
from dutypoint.tables.columns import Column, Columns, addends, columns_of, listed
from dutypoint.tables.grid import Grid
from dutypoint.tables.header import is_value, key, split_unit
from dutypoint.tables.numbers import SWITCH
from dutypoint.tables.options import TableOptions
from dutypoint.tables.quality import BAD, is_named_quality, is_quality_word, without_bad_values
from dutypoint.tables.sources import MAX_COLUMNS
from dutypoint.tables.table import DataTable, Export
from dutypoint.tables.time_columns import (
    DATE_NAMES,
    TIME_NAMES,
    TIME_WORD,
    Clock,
    find_time_columns,
    holds_dates,
    holds_numbers,
    keeps_moving,
)
from dutypoint.tables.units import fits

_TAG_NAMES = (
    "tagname", "tagpath", "tag", "varname", "pointname", "point", "variable", "variablename", "signal",
    "signalname", "datapoint", "item", "path", "sensor", "parameter", "channel", "metric", "attribute",
    "field", "name", "messstelle", "meetpunt", "tagid", "tagindex", "pointid", "id",
)  # fmt: skip
_MACHINE_NAMES = ("pump", "blower", "machine", "unit", "asset", "meter", "device", "station")
_VALUE_NAMES = (
    "value", "varvalue", "floatvalue", "intvalue", "realvalue", "valuey", "vvalue", "stringvalue", "val",
    "reading", "wert", "messwert", "waarde", "valeur", "valor",
)  # fmt: skip
_UNIT_NAMES = ("unit", "units", "uom", "engunit", "engunits", "engineeringunits", "einheit", "eenheid")
_NULL = ("", "NULL", "null", BAD)
# A second time of the same row.
_SAME_INSTANT = re.compile(r"(?i)utc|gmt|local|\bend|modif|updat|insert|receiv|server")


def tables_of(grid: Grid, options: TableOptions, export: Export) -> list[DataTable]:
    """The tables of one file, each with its own times and without the values of bad quality."""
    columns = Columns(columns_of(grid), options.columns, grid)
    if groups := _time_groups(columns, options):
        headers = listed([each.label for _, values in groups for each in values])
        grid.note(f"Read {headers} at the times in the column beside each.")
        return [_group_table(grid, options, export, *group) for group in groups]
    clock = find_time_columns(columns)
    others = [each for each in columns.all if each.number not in {one.number for one in clock or () if one}]
    tags = _tag_column(others, clock, options) if clock else None
    others = [each for each in others if each is not tags]
    values = without_bad_values(others, options.good_quality, grid, tagged=tags is not None)
    whole = DataTable(grid, options, values, clock, export)
    return _tag_tables(grid, whole, tags, values, export) if tags else [whole]


def _is_time(column: Column, first: Column | None, following: Column | None) -> bool:
    """Whether a column may hold the times of the columns beside it."""
    if not holds_numbers(column):
        return True
    name = key(column.name).rstrip("0123456789")  # a spreadsheet numbers the headers that repeat
    if name in map(key, (*TIME_NAMES, *DATE_NAMES)) or (first and name == key(first.name) != ""):
        return True
    stem = name.replace("time", "")
    is_named = "time" in name and following is not None and stem in key(following.name)
    return is_named and "run" not in stem and fits(column.unit or "s", TIME)


def _time_groups(columns: Columns, options: TableOptions) -> list[tuple[list[Column], list[Column]]]:
    """Each run of time columns with the values that it times, if a table has more than one such run."""
    every = list(columns.all)
    timed: list[Column] = []
    for each, following in zip(every, [*every[1:], None], strict=True):
        timed += [each] * _is_time(each, timed[0] if timed else None, following)
    numbers = {each.number for each in timed}
    runs = [list(run) for _, run in groupby(every, lambda each: each.number in numbers)]
    if every[0].number not in numbers:
        values_first = every[-1].number in numbers and len({key(each.name) for each in timed}) == 1
        runs = runs[::-1] if values_first else runs[1:]
    groups: list[tuple[list[Column], list[Column]]] = []
    for times, values in zip(runs[::2], runs[1::2], strict=False):
        if not groups or _has_own_times(times[-1], values, groups[0][0][-1]):
            groups.append((times, values))
        else:
            groups[-1][1].extend([*times, *values])
    if len(groups) < 2:
        return []
    mapped = columns.find("time", TIME) if _names_one(columns, "time") else None
    return groups if not mapped or mapped.number in numbers else []


def _names_one(columns: Columns, name: str) -> bool:
    """Whether the map gives a name to exactly one column."""
    try:
        return name in columns.mapped and columns.find(name, TIME) is not None
    except DutypointError:
        return False


def _has_own_times(time: Column, values: Sequence[Column], first: Column) -> bool:
    """Whether the values after a second column of times belong to it, and not to the `first`."""
    if _SAME_INSTANT.findall(time.header) != _SAME_INSTANT.findall(first.header):
        return False
    empty = [not cell.strip() for cell in time.cells]
    if all(empty):  # a tag with no rows
        return not any(cell.strip() for cell in values[0].cells)
    if any(cell.strip() for cell, lacks in zip(values[0].cells, empty, strict=True) if lacks):
        return False
    is_named = not time.name or not values[0].name or TIME_WORD.search(time.name) or time.header[0] == "#"
    return keeps_moving(time) and (bool(is_named) or any(empty) or holds_numbers(time))


def _group_table(
    grid: Grid, options: TableOptions, export: Export, times: list[Column], values: list[Column]
) -> DataTable:
    dates = next((each for each in times if holds_dates(each)), None)
    time = next(
        (each for each in times if not holds_numbers(each) and not holds_dates(each)), dates or times[0]
    )
    time = time._replace(unit=time.unit or split_unit(options.columns.get("time", ""))[1])
    if not values[0].header:  # the tag heads its column of times
        values[0] = values[0]._replace(header=time.header, name=time.name, unit=time.unit)
    values = without_bad_values(values, options.good_quality, grid, tagged=False)
    rows = [row for row, cell in enumerate(time.cells) if cell.strip()]
    clock = (time, dates if dates and dates.number != time.number else None)
    texts = {each.number: list(each.cells) for each in [*times, *values]}
    return _rows_table(grid, options, export, clock, values, texts, rows)


def _rows_table(
    grid: Grid,
    options: TableOptions,
    export: Export,
    clock: Clock,
    values: Sequence[Column],
    texts: dict[int, list[str]],
    rows: list[int],
) -> DataTable:
    """The table of some rows and columns. `texts` holds the cells of each column, by its number."""

    def cut(column: Column) -> Column:
        cells = texts[column.number]
        return column._replace(cells=Cells([cells[row] for row in rows]))

    time, date = clock
    part = replace(grid, lines=grid.lines[rows])
    return DataTable(part, options, list(map(cut, values)), (cut(time), date and cut(date)), export)


def _tag_column(columns: Sequence[Column], clock: Clock, options: TableOptions) -> Column | None:
    """The column that says whose value each row holds."""
    names = {key(each.name): each for each in reversed(columns)}
    named = [names[name] for name in _TAG_NAMES if name in names]
    if named and any(name in names for name in _VALUE_NAMES):
        return named[0]
    wanted = {key(split_unit(tag)[0]) for each in options.columns.values() for tag in addends(each)} - {""}
    for column in (each for each in columns if not is_named_quality(each)):
        first = [cell.strip() for cell in islice(column.cells, 200)]
        is_text = all(first) and not any(
            is_value(cell) or cell.casefold() in SWITCH or is_quality_word(cell) for cell in first
        )
        is_named = key(column.name) in (*_TAG_NAMES, *_MACHINE_NAMES)
        if len(columns) > 1 and (is_text or is_named) and key(column.name) not in wanted:
            labels = [cell.strip() for cell in column.cells]
            if _labels_series(labels, clock) or (
                is_text and wanted & set(map(key, set(labels))) - set(names)
            ):
                return column
    return None


def _labels_series(labels: list[str], clock: Clock) -> bool:
    """Whether labels tell series apart: times repeat only across them, or tags take turns."""
    distinct = set(labels)
    if not 1 < len(distinct) <= min(MAX_COLUMNS, 0.75 * len(labels)):
        return False
    times = list(zip(*(each.cells for each in clock if each), strict=True))
    repeats = len(times) - len(set(times))
    if repeats > 0.2 * len(times):
        return len(times) - len(set(zip(labels, times, strict=True))) <= 0.1 * repeats
    turns = sum(one != other for one, other in pairwise(labels))
    return 2 * turns > len(labels) and all(re.search(r"[A-Za-z].*[\d._/]", each) for each in distinct)


def _tag_tables(
    grid: Grid, whole: DataTable, tags: Column, others: Sequence[Column], export: Export
) -> list[DataTable]:
    assert whole.clock
    rows_of = defaultdict(list)
    for row, tag in enumerate(tags.cells):
        rows_of[tag.strip()].append(row)
    for tag in [each for each in rows_of if not each or each.startswith("$RT_")]:  # WinCC's own records
        grid.note(f"Skipped the rows of {quoted(tag) if tag else 'no tag'}.")
        del rows_of[tag]
    if not 0 < len(rows_of) <= MAX_COLUMNS:
        raise grid.error(None, f"{quoted(tags.label)} must name from 1 to {MAX_COLUMNS} tags")
    units = next((list(each.cells) for each in others if key(each.name) in _UNIT_NAMES), None)
    values = [each for name in _VALUE_NAMES for each in others if key(each.name) == name]
    several = [each for each in others if key(each.name) not in _UNIT_NAMES and holds_numbers(each)]
    texts = {each.number: list(each.cells) for each in [*(values or several), *filter(None, whole.clock)]}
    tables = []
    for tag, rows in rows_of.items():
        filled = (
            each for each in values if any(texts[each.number][row].strip() not in _NULL for row in rows)
        )
        own = [next(filled, values[0])] if values else several
        stated = {units[row].strip() for row in rows} - {""} if units else set()
        if len(stated) > 1:
            raise grid.error(None, f"the tag {quoted(tag)} has the units {listed(sorted(stated))}. Use one")
        own = [_of_tag(each, tag, min(stated, default=None), len(own), len(rows_of)) for each in own]
        tables.append(_rows_table(grid, whole.options, export, whole.clock, own, texts, rows))
        tables[-1].among_tags = len(rows_of) > 1
    every = sorted(row for rows in rows_of.values() for row in rows)
    export.tagged.append(_rows_table(grid, whole.options, export, whole.clock, [], texts, every))
    return tables


def _of_tag(column: Column, tag: str, unit: str | None, columns: int, tags: int) -> Column:
    """A column under the name of one tag. With no other tag, its own name serves too."""
    name, own = split_unit(tag)
    aliases: tuple[str, ...] = (column.name,) if tags == 1 else ()
    if columns > 1:
        return column._replace(header=f"{tag}.{column.header}", name=f"{tag}.{column.label}", aliases=aliases)
    aliases += (f"{name}.{column.label}",)
    return column._replace(header=tag, name=name, unit=unit or own or column.unit, aliases=aliases)
