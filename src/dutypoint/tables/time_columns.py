"""Find the one or two columns that hold a table's times."""

import re
from itertools import islice

from dutypoint.quantities import TIME
from dutypoint.tables.columns import Column, Columns
from dutypoint.tables.header import fits

_TIME_NAMES = ("time", "elapsed time", "elapsed", "zeit", "uhrzeit", "tijd", "heure", "hora")
_DATE_NAMES = ("date", "timestamp", "datetime", "datum", "fecha")
_DATE = re.compile(r"\d([-/.])\w{1,9}\1\d|\d\.? [^\W\d]{3,9}\.? \d{2}|[^\W\d]{3}\.? \d\d?, \d{4}|\d{8}[T ]\d")
_CLOCK = re.compile(r"\d:\d\d")


def _mostly(column: Column, pattern: re.Pattern[str]) -> bool:
    """Whether most of a column's first cells with a digit match."""
    cells = (cell for cell in islice(column.cells, 2000) if re.search(r"\d", cell))
    sample = list(islice(cells, 20))
    return 2 * sum(bool(pattern.search(cell[:60])) for cell in sample) > len(sample)


def holds_numbers(column: Column) -> bool:
    """Whether a column of times counts them, where others write dates or clock times."""
    return not (_mostly(column, _DATE) or _mostly(column, _CLOCK))


def find_time_columns(columns: Columns) -> tuple[Column, Column | None]:
    """The column of times, and that of dates if the first has none."""
    time = next(filter(None, (columns.find(name, TIME) for name in _TIME_NAMES)), None)
    if time and "date" not in columns.mapped and _mostly(time, _DATE):
        return time, None
    date = next(filter(None, (columns.find(name) for name in _DATE_NAMES)), None)
    if "time" in columns.mapped and "date" not in columns.mapped and time and holds_numbers(time):
        return time, None
    if date is None and not (time and holds_numbers(time)):
        dated = [each for each in columns.all if _mostly(each, _DATE)]
        date = dated[0] if len(dated) == 1 else None
    if time is None:
        clocks = [each for each in columns.all if _mostly(each, _CLOCK) and not _mostly(each, _DATE)]
        short = [each for each in columns.all if each.name == "t" and fits(each.unit or "s", TIME)]
        time = clocks[0] if len(clocks) == 1 else short[0] if short and not date else None
    if date and (time is None or time.number == date.number):
        return date, None
    return time or columns.require("time", TIME), date
