"""Sweep files: settings that are fixed, and settings that vary over a grid or a sample."""

import itertools
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dutypoint.errors import DutypointError
from dutypoint.files.document import read_document
from dutypoint.specs.section import Section

FORMAT = 1
MAX_SCENARIOS = 10_000
Value = str | float | bool
_END = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*?)?\s*")


class Span(NamedTuple):
    """All values between two ends, in the unit that both are written in."""

    low: float
    high: float
    unit: str

    def at(self, share: float) -> Value:
        number = f"{self.low + share * (self.high - self.low):.6g}"
        return f"{number} {self.unit}" if self.unit else float(number)


@dataclass(frozen=True)
class SweepFile:
    """Values are as the user wrote them."""

    path: Path
    fixed: Mapping[str, Value]
    varied: Mapping[str, Sequence[Value] | Span]
    samples: int  # 0 for the whole grid

    def points(self, seed: int = 0) -> list[dict[str, Value]]:
        """The varied settings of each scenario: the grid, or a Latin hypercube less its repeats."""
        axes = list(self.varied.values())
        rows: list[tuple[Value, ...]]
        if self.samples:
            from scipy.stats import qmc

            shares = qmc.LatinHypercube(len(axes), seed=seed).random(self.samples).tolist()
            rows = [tuple(map(_pick, axes, row)) for row in shares]
        else:
            rows = list(itertools.product(*axes))
        return [dict(zip(self.varied, row, strict=True)) for row in dict.fromkeys(rows)]


def _pick(axis: Sequence[Value] | Span, share: float) -> Value:
    return axis.at(share) if isinstance(axis, Span) else axis[min(int(share * len(axis)), len(axis) - 1)]


def read_sweep(path: str | os.PathLike[str], name_problem: Callable[[str], str]) -> SweepFile:
    """Read a sweep file. `name_problem` says what is wrong with the name of a setting, or returns ""."""
    document = read_document(Path(path))
    document.require_format(FORMAT)
    top = Section(document, (), document.data)
    top.allow("format", "samples", "fixed", "vary")
    samples = top.count("samples", 0, 1, MAX_SCENARIOS)
    fixed: dict[str, Value] = {}
    varied: dict[str, Sequence[Value] | Span] = {}
    for table in ("fixed", "vary"):
        for name, section, key in _settings(top.table(table)):
            if problem := "is set twice" if name in fixed or name in varied else name_problem(name):
                raise section.error(key, problem)
            if table == "fixed":
                fixed[name] = section.parse(key, _value)
            else:
                varied[name] = _axis(section, key, samples)
    if not varied:
        raise top.error(
            None, 'nothing varies. Add [vary], with a line like oxygen_setpoint = ["1 mg/l", "2 mg/l"]'
        )
    if not samples and (count := math.prod(map(len, varied.values()))) > MAX_SCENARIOS:
        raise top.error(
            "vary",
            f"makes {count} scenarios, and the limit is {MAX_SCENARIOS}. Take a sample, with samples = 100",
        )
    return SweepFile(Path(path), fixed, varied, samples)


def _settings(section: Section) -> Iterator[tuple[str, Section, str]]:
    """Each setting's name, table and key. TOML reads `blowers.min_speed` without quotes as a table."""
    for key, entry in section.data.items():
        if isinstance(entry, dict) and entry and not entry.keys() & {"from", "to", "count"}:
            yield from ((f"{key}.{inner}", section.table(key), inner) for inner in entry)
        else:
            yield key, section, key


def _value(entry: Any) -> Value:
    if hasattr(entry, "isoformat"):
        return str(entry.isoformat())
    if not isinstance(entry, str | int | float) or (isinstance(entry, float) and not math.isfinite(entry)):
        raise DutypointError("expected a number, or text in quotes")
    return entry


def _axis(section: Section, key: str, samples: int) -> Sequence[Value] | Span:
    entry = section.data[key]
    if isinstance(entry, list) and entry:
        return section.parse(key, lambda entries: [_value(each) for each in entries])
    if not isinstance(entry, dict):
        raise section.error(key, "expected a list of values, or { from = ..., to = ..., count = ... }")
    ends = section.table(key)
    ends.allow("from", "to", "count")
    (low, unit), (high, high_unit) = ends.parse("from", _end), ends.parse("to", _end)
    if unit != high_unit:
        raise ends.error("to", "write both ends in one unit")
    span = Span(low, high, unit)
    if samples and "count" not in ends:
        return span
    count = ends.count("count", None, 2, MAX_SCENARIOS)
    return [span.at(index / (count - 1)) for index in range(count)]


def _end(entry: Any) -> tuple[float, str]:
    match = _END.fullmatch(str(entry)[:200])
    if not match or not math.isfinite(float(match[1])):
        raise DutypointError('expected a number, with its unit if it has one, such as "1.5 mg/l"')
    return float(match[1]), match[2] or ""
