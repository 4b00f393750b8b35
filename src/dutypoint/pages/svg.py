"""Draw plots as small, reproducible SVG images."""

import io
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dutypoint.pages.figures import Plot, Series

MAX_POINTS = 1500
_AXIS_LETTERS = 65
COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#000000",
    "#7a5195",
]  # after Okabe-Ito
_STYLE = {
    "svg.hashsalt": "dutypoint",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "date.converter": "concise",
}


@dataclass(frozen=True)
class Drawing:
    """A plot that `Plot` cannot describe: `draw` gets matplotlib axes."""

    title: str
    draw: Callable[[Any], None]


def svg(plot: Plot | Drawing) -> bytes:
    """The image of a plot, without its title."""
    import matplotlib.style
    from matplotlib.figure import Figure

    style: Any = _STYLE | {"axes.prop_cycle": f"cycler(color={COLOURS})"}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():  # not the user's settings
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        figure = Figure(figsize=(6.4, 4.0), layout="constrained")
        axes = figure.add_subplot()
        if isinstance(plot, Drawing):
            plot.draw(axes)
        else:
            _draw(axes, plot)
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return image.getvalue()


def _draw(axes: Any, plot: Plot) -> None:
    bars = [series for series in plot.series if series.style == "bars"]
    for number, series in enumerate(plot.series):
        x, y = _thinned(series)
        steps = "steps-post" if series.style in ("steps", "target") else "default"
        options = {"label": series.label, "color": COLOURS[number % len(COLOURS)]}
        if series.style == "bars":
            width = 0.8 / len(bars)
            place = [each is series for each in bars].index(True) - (len(bars) - 1) / 2
            axes.bar(np.arange(len(x)) + place * width, y, width, **options)
            _name_bars(axes, list(map(str, x)))
        elif series.style == "points":
            axes.plot(x, y, "o", markersize=5.5 if len(x) < 100 else 2, zorder=3, **options)
        elif series.style in ("limit", "target"):
            axes.plot(x, y, ":", drawstyle=steps, label=series.label, color="#555555", linewidth=1.2)
        else:
            line = "--" if series.style == "dashed" else "-"
            axes.plot(x, y, line, drawstyle=steps, linewidth=1.6 if len(x) < 500 else 0.9, **options)
    for bound in plot.y_range:
        if bound is not None:  # so that the other end's margin suits the whole axis
            axes.update_datalim([(0.0, bound)], updatex=False)
    axes.autoscale_view()
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label, ylim=plot.y_range)
    labels = [series.label for series in plot.series if series.label]
    if len(plot.series) > 1 and labels:
        columns = max(1, min(len(labels), 72 // (max(map(len, labels)) + 8)))
        axes.figure.legend(loc="outside lower center", ncols=columns)


def _name_bars(axes: Any, names: list[str]) -> None:
    """Names wrap if their words fit under the bars, and otherwise slant."""
    room = max(_AXIS_LETTERS // max(len(names), 1) - 1, 1)
    fits = all(len(word) <= room for name in names for word in name.split())
    axes.set_xticks(np.arange(len(names)), [textwrap.fill(name, room) for name in names] if fits else names)
    axes.grid(False, axis="x")
    if not fits:
        axes.figure.autofmt_xdate(rotation=30)


def _thinned(series: Series) -> tuple[Any, Any]:
    """At most `MAX_POINTS` points. A line keeps the lowest and highest value of each stretch."""
    x, y = np.asarray(series.x), np.asarray(series.y, dtype=float)
    if len(x) <= MAX_POINTS:
        return x, y
    if series.style == "points":
        keep = np.sort(np.random.default_rng(0).choice(len(x), MAX_POINTS, replace=False))
    else:
        edges = np.linspace(0, len(x), MAX_POINTS // 2).astype(int)
        stretches = list(zip(edges[:-1], np.split(y, edges[1:-1]), strict=True))
        lowest = [start + np.argmin(np.nan_to_num(part, nan=np.inf)) for start, part in stretches]
        highest = [start + np.argmax(np.nan_to_num(part, nan=-np.inf)) for start, part in stretches]
        keep = np.unique([0, *lowest, *highest, len(x) - 1])
    return x[keep], y[keep]
