"""Typed values from one table of a TOML document, with errors that name the line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from dutypoint.declare import Variable
from dutypoint.errors import DutypointError
from dutypoint.files.document import Document, Key
from dutypoint.quantities import RATIO, Quantity
from dutypoint.specs.values import read_value

Value = TypeVar("Value")


@dataclass(frozen=True)
class Section:
    """The table at `key`. A reader whose `default` is None demands the value."""

    document: Document
    key: Key
    data: Mapping[str, Any]

    def __contains__(self, name: str) -> bool:
        return name in self.data

    def error(self, name: str | None, message: str) -> DutypointError:
        """An error at one value, or at the whole table."""
        return self.document.error(self.key if name is None else (*self.key, name), message)

    def allow(self, *names: str) -> None:
        """Refuse any other key."""
        self.document.refuse_unknown(self.key, self.data, names)

    def parse(self, name: str, read: Callable[[Any], Value], default: Value | None = None) -> Value:
        """The value as `read` takes it. Its errors get the file and line."""
        if name not in self.data:
            if default is None:
                raise self.error(None, f"'{name}' is missing")
            return default
        try:
            return read(self.data[name])
        except DutypointError as error:
            raise self.error(name, str(error)) from None

    def measure(self, name: str, quantity: Quantity, default: float | None, low: float, high: float) -> float:
        """A number with its unit, in SI."""
        variable = Variable("parameter", default, quantity, name, low, high)
        return self.parse(name, lambda entry: float(read_value(entry, float, variable)), default)

    def count(self, name: str, default: int | None, low: int, high: int) -> int:
        """A whole number."""
        variable = Variable("parameter", default, RATIO, name, low, high)
        return self.parse(name, lambda entry: int(read_value(entry, int, variable)), default)

    def flag(self, name: str, default: bool) -> bool:
        variable = Variable("parameter", default, RATIO, name)
        return self.parse(name, lambda entry: bool(read_value(entry, bool, variable)), default)

    def text(self, name: str, default: str | None = None) -> str:
        if not isinstance(self.data.get(name, ""), str):
            raise self.error(name, "expected text in quotes")
        text: str = self.parse(name, str.strip, default)
        if any(ord(character) < 32 and not character.isspace() for character in text):
            raise self.error(name, "holds a control character. Remove it")
        return text

    def path(self, name: str) -> Path:
        """A file, named from the document's folder."""
        return self.document.path.parent / self.text(name)

    def table(self, name: str) -> "Section":
        """A table inside this one, empty if it is absent."""
        value = self.data.get(name, {})
        if not isinstance(value, dict):
            raise self.error(name, f"expected a table, headed [{name}]")
        return Section(self.document, (*self.key, name), value)

    def rows(self, name: str, limit: int) -> list["Section"]:
        """A list of at most `limit` tables. A single table counts as one row."""
        value = self.data.get(name, [])
        rows = [value] if isinstance(value, dict) else value
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise self.error(name, f"expected tables, each headed [[{name}]], or a list like [{{ ... }}]")
        if len(rows) > limit:
            raise self.error(name, f"has {len(rows)} rows, and takes at most {limit}")
        return [Section(self.document, (*self.key, name, index), row) for index, row in enumerate(rows)]
