"""Write a table whole or not at all, with text that no spreadsheet takes for a formula."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dutypoint.errors import DutypointError
from dutypoint.files.atomic import replacing
from dutypoint.files.units import to_display
from dutypoint.progress import Progress, silent
from dutypoint.quantities import Quantity
from dutypoint.tables.workbook import MAX_SHEET_ROWS

NUMBER = "%.12g"
_BATCH_ROWS = 2048
Columns = Mapping[str, Sequence[Any] | NDArray[Any]]


def display_column(name: str, values: Any, quantity: Quantity) -> tuple[str, NDArray[np.float64]]:
    """The header, with its unit, and the values of an SI column as people read it."""
    unit = "-" if quantity.display == "1" else quantity.display
    return f"{name} [{unit}]", to_display(np.asarray(values, dtype=float), quantity)


def write_table(path: str | os.PathLike[str], columns: Columns, progress: Progress = silent) -> None:
    """Write columns, by header, as UTF-8 CSV, or as TSV or xlsx if the name ends so.

    Cells are numbers, text, or None or NaN for an empty cell. Numbers keep 12 significant digits.
    """
    path = Path(path)
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1:
        raise ValueError("a table's columns must have one length")
    rows = lengths.pop()

    def batches() -> Iterator[list[Any]]:
        for start in range(0, rows, _BATCH_ROWS):
            progress(f"Writing {path.name}", start, rows)
            yield [column[start : start + _BATCH_ROWS] for column in columns.values()]

    if path.suffix.lower() == ".xlsx" and rows >= MAX_SHEET_ROWS:
        raise DutypointError(
            f"{path}: a sheet holds {MAX_SHEET_ROWS:,} rows, and there are {rows:,}. Write CSV."
        )
    with replacing(path) as temporary:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(temporary, list(columns), batches())
        else:
            _write_text(temporary, list(columns), batches(), "\t" if path.suffix.lower() == ".tsv" else ",")


def _plain(cell: Any) -> Any:
    """A cell as a number, text or None."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, float):
        return cell + 0.0 if math.isfinite(cell) else None
    if isinstance(cell, bytes):
        return cell.decode()
    return cell if cell is None or isinstance(cell, int) else str(cell)


def _text(cell: Any) -> str:
    cell = _plain(cell)
    if not isinstance(cell, str):
        return "" if cell is None else NUMBER % cell if isinstance(cell, float) else str(cell).lower()
    text = "'" + cell if re.match(r"\s*[-+=@]|[\t\r]", cell) else cell
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _formatted(part: Any) -> tuple[str, list[Any]]:
    """The format of a stretch of a column, and the values that it takes."""
    if isinstance(part, np.ndarray) and part.dtype.kind == "f" and np.isfinite(part).all():
        if (part == part[0]).all():
            return _text(part[0]), []
        return NUMBER, (part + 0.0).tolist()
    if isinstance(part, np.ndarray) and part.dtype.kind in "iu":
        return "%d", part.tolist()
    if isinstance(part, np.ndarray) and part.dtype.kind == "S":
        joined = b"\n".join(part.tolist())
        if not joined.translate(None, b"0123456789T:.+-\n") and not re.search(rb"\n[-+]", b"\n" + joined):
            return "%s", joined.decode().split("\n")  # dates
    return "%s", [_text(cell) for cell in part]


def _write_text(path: Path, headers: list[str], batches: Iterator[list[Any]], separator: str) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        stream.write(separator.join(map(_text, headers)) + "\n")
        for batch in batches:
            formats, cells = zip(*map(_formatted, batch), strict=True)
            values = chain.from_iterable(zip(*filter(None, cells), strict=True))
            stream.write((separator.join(formats) + "\n") * len(batch[0]) % tuple(values))


def _write_workbook(path: Path, headers: list[str], batches: Iterator[list[Any]]) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def stored(cell: Any) -> Any:
        cell = _plain(cell)
        if isinstance(cell, str):
            cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", cell))
            cell.data_type = "s"  # never a formula
        return cell

    with path.open("wb") as stream:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("Results")
        for row in chain([headers], (row for batch in batches for row in zip(*batch, strict=True))):
            sheet.append([stored(cell) for cell in row])
        book.save(stream)
