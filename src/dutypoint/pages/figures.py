"""Plots as plain data, which any layer can describe and `pages` draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Series:
    """One line or set of points.

    `steps` holds each value until the next x, `limit` is a thin grey line, and `target` is both.
    """

    label: str
    x: Any
    y: Any
    style: Literal["line", "dashed", "points", "steps", "bars", "limit", "target"] = "line"


@dataclass(frozen=True)
class Plot:
    """One pair of axes. Labels carry their unit in brackets."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    y_range: tuple[float | None, float | None] = (None, None)
