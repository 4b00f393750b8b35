"""Read a TOML file that a person wrote, and point at the line that is wrong."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dutypoint.errors import DutypointError, suggestion

MAX_BYTES = 1_000_000
Key = tuple[str | int, ...]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte-order mark or by the zeros of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[:4].count(0) == 2:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return None


@dataclass(frozen=True)
class Document:
    """A parsed TOML file."""

    path: Path
    text: str
    data: Mapping[str, Any]
    legacy: bool = False  # some bytes were not UTF-8

    def error(self, key: Key, message: str) -> DutypointError:
        """An error that names the file, the line and the key. Rows count from 0 in `key`."""
        line = self._line(key)
        place = f"{self.path}, line {line}" if line else str(self.path)
        label = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        message += "" if message.endswith((".", "?")) else "."
        if self.legacy and not message.isascii():
            message += " The file was read as Windows-1252: if that is wrong, save it as UTF-8."
        return DutypointError(f"{place}: {label}: {message}" if label else f"{place}: {message}")

    def refuse_unknown(self, key: Key, table: Mapping[str, Any], known: Iterable[str]) -> None:
        """Fail on the first key of `table` that is not `known`, with a suggestion."""
        names = list(known)
        for name in table:
            if name not in names:
                raise self.error((*key, name), f"unknown key. {suggestion(name, names)}")

    def table(self, name: str) -> Mapping[str, Any]:
        """A top-level table, empty if it is absent."""
        value = self.data.get(name, {})
        if not isinstance(value, dict):
            raise self.error((name,), f"expected a table, headed [{name}]")
        return value

    def require_format(self, newest: int) -> int:
        """The file's format version, which this release must know."""
        version = self.data.get("format")
        if version is None:
            raise self.error((), f"the format version is missing. Add `format = {newest}` as the first line")
        if type(version) is not int or version < 1:
            raise self.error(("format",), f"expected a whole number, such as {newest}")
        if version > newest:
            raise self.error(("format",), f"this release reads formats up to {newest}. Upgrade dutypoint")
        return version

    def _line(self, key: Key) -> int:
        """The line of the deepest part of `key` that is found, each part sought after the one before."""
        text = re.sub(r"(?m)^\s*?#.*$", lambda comment: "\n" * comment[0].count("\n"), self.text)
        position, header = -1, ""
        for part in key:
            start = max(position, 0)
            if isinstance(part, str):
                header = rf"\[\[[^\]\n]*\b{re.escape(part)}\s*\]\]"
                as_key = rf"(?<![\w-]){re.escape(part)}(?=[\"']?\s*[=.\]])"
                found = list(re.finditer(as_key, text[start:]))[:1]
            else:
                start = text.rfind("\n", 0, start) + 1
                rows = list(re.finditer(header, text[start:])) or list(
                    re.finditer(r"(?<=[\[,])\s*\{()", text[start:])
                )
                found = rows[part : part + 1]
            if found:
                position = start + found[0].start(found[0].lastindex or 0)
        return text.count("\n", 0, position) + 1 if position >= 0 else 0


def _as_windows_1252(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    try:
        return text, tomllib.loads(text)
    except ValueError:  # text pasted from a PDF or a web page has no-break spaces
        text = text.replace("\xa0", " ")
        return text, tomllib.loads(text)


def read_limited(path: Path, limit: int, kind: str) -> bytes:
    """The bytes of a file of some `kind`, if there are no more than `limit`."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(limit + 1)
    except OSError as error:
        raise DutypointError(f"{path}: cannot be read: {error.strerror}.") from error
    if len(raw) > limit:
        raise DutypointError(f"{path}: larger than the limit of {limit // 1_000_000} MB for {kind}.")
    return raw


def read_document(path: Path) -> Document:
    """Read TOML of up to 1 MB in UTF-8, UTF-16 or Windows-1252, with any line ending."""
    raw = read_limited(path, MAX_BYTES, "a TOML file")
    encoding = marked_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else raw.decode(errors="surrogateescape")
    except UnicodeDecodeError as error:
        raise DutypointError(f"{path}: damaged {encoding} text. Save it again as UTF-8.") from error
    text, legacy = re.subn("[\udc80-\udcff]+", _as_windows_1252, text)
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    try:
        return Document(path, *_parse(text), legacy=legacy > 0)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        place = f"{path}, line {line[1]}" if line else str(path)
        raise DutypointError(
            f"{place}: not valid TOML: {str(error).split(' (at ')[0]}. "
            'Text, and a number with a unit, go in straight quotes: best_flow = "1500 m3/h".'
        ) from error
