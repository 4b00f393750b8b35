"""The summary and the plots of a calibration."""

from typing import Any

import numpy as np

from dutypoint.files.units import to_display
from dutypoint.pages.figures import Plot, Series
from dutypoint.pages.page import Block, Heading, Table, Text
from dutypoint.quantities import KWH
from dutypoint.report._axes import time_axis
from dutypoint.studies.calibration import Calibration
from dutypoint.studies.calibration.estimation import CONFIDENCE
from dutypoint.studies.calibration.result import CALIBRATED, UNCALIBRATED
from dutypoint.studies.calibration.samples import evenly_spread

CLEAR_WIN = 0.9  # of the best baseline's error
CLOSE_UP_ROWS = 400
SCATTER_ROWS = 600
_LEFT_OUT = {
    "stopped": "stopped",
    "starting": "starting or stopping",
    "gaps": "with gaps",
    "wild": "with wild readings",
}


def summary_blocks(result: Calibration) -> list[Block]:
    """The parameters, the contest on held-out data, and what to beware of."""
    rows = []
    for name, each in result.estimates.items():
        start, value, low, high = to_display(
            np.array([each.start, each.value, each.low, each.high]), each.quantity
        )
        label = name if each.quantity.display == "1" else f"{name} [{each.quantity.display}]"
        rows.append([label, start, value, f"{low:.5g} to {high:.5g}", ", ".join(each.fitted_to)])
    header = ["Parameter", "Before", "Fitted", f"{CONFIDENCE:.0%} interval", "Fitted to"]
    blocks: list[Block] = [Table(header, rows)]
    blocks += [Text(f"Not fitted: {name}, which {reason}.") for name, reason in result.not_fitted.items()]
    if len(result.estimates) > 1:
        names = [f"{number} {name}" for number, name in enumerate(result.estimates, start=1)]
        cells = [
            [name, *(f"{each:.3f}" for each in row)]
            for name, row in zip(names, result.correlation, strict=True)
        ]
        blocks.append(Table(["Correlation", *(str(number + 1) for number in range(len(names)))], cells))
    if result.scores:
        blocks += _contest(result)
    left_out = [f"{result.rows[key]} {words}" for key, words in _LEFT_OUT.items() if result.rows[key]]
    blocks.append(
        Text(
            f"Rows: {result.rows['fitted']} fitted (worth about {result.independent_samples:.0f} independent "
            f"samples; outliers: {result.outliers}), and the last {result.rows['held_out']} held out."
            + (f" Left out: {', '.join(left_out)}." if left_out else "")
        )
    )
    return [*blocks, *map(Text, result.notes), *(Text(each, warning=True) for each in result.warnings)]


def _labels(result: Calibration) -> dict[str, str]:
    flow = result.spec.machine.variables.get("flow")
    volume = "Nm3" if flow and flow.quantity.normal else "m3"
    return {
        CALIBRATED: "Calibrated model",
        UNCALIBRATED: "Model before",
        "constant_specific_energy": f"Constant {result.constant_kwh_per_m3 or 0:.4g} kWh/{volume}",
        "constant_power": f"Constant {result.constant_kw:.4g} kW",
    }


def _contest(result: Calibration) -> list[Block]:
    labels = _labels(result)
    rows = [
        [labels[name], f"{each.mean_absolute_error_kw:.4g}", f"{each.rms_error_kw:.4g}", f"{each.bias:+.2%}"]
        for name, each in result.scores.items()
    ]
    blocks: list[Block] = [
        Table(["Power in held-out rows", "Mean absolute error [kW]", "RMS error [kW]", "Bias"], rows)
    ]
    if not result.winning_baselines:
        errors = {name: each.mean_absolute_error_kw for name, each in result.scores.items()}
        best = min(error for name, error in errors.items() if name not in (CALIBRATED, UNCALIBRATED))
        share = errors[CALIBRATED] / best
        verdict = "wins" if share < CLEAR_WIN else "barely wins"
        blocks.append(
            Text(f"The calibrated model {verdict}: its error is {share:.0%} of the best baseline's.")
        )
    return blocks


def detail_blocks(result: Calibration) -> list[Block]:
    """For each fitted output, measured against modelled: over time, close up, and as a scatter."""
    blocks: list[Block] = []
    for name in reversed(list(result.modelled)):
        blocks += [Heading(name.replace("_", " ").capitalize()), *_plots(result, name)]
    return blocks


def _plots(result: Calibration, name: str) -> list[Plot]:
    quantity = result.spec.machine.variables[name].quantity
    label = f"{name.replace('_', ' ')} [{quantity.display}]"
    measured, modelled, before = (
        to_display(each[name], quantity) for each in (result.measured, result.modelled, result.uncalibrated)
    )
    time, time_label = time_axis(result.times)
    split, count = result.rows["fitted"], len(result.used)

    def line(title: str, values: Any, rows: slice, style: Any = "line") -> Series:
        """A line that breaks at the rows that were left out."""
        used = result.used[rows]
        whole = np.full(len(time), np.nan)
        whole[used] = values[rows]
        return Series(title, time[used[0] : used[-1] + 1], whole[used[0] : used[-1] + 1], style)

    def points(title: str, x: Any, y: Any, start: int, stop: int) -> Series:
        rows = evenly_spread(start + np.flatnonzero(np.isfinite(measured[start:stop])), SCATTER_ROWS)
        return Series(title, x[rows], y[rows], "points")

    ends = [min(np.nanmin(measured), modelled.min()), max(np.nanmax(measured), modelled.max())]
    whole = [
        points("Measured", time[result.used], measured, 0, count),
        line("Calibrated", modelled, slice(None)),
    ]
    scatter = [points("Fitted rows", measured, modelled, 0, split)]
    if split < count:
        whole.append(Series("Held out from here", time[result.used[[split, split]]], ends, "limit"))
        scatter.append(points("Held-out rows", measured, modelled, split, count))
    last = slice(max(count - CLOSE_UP_ROWS, split if split < count else 0), count)
    close_up = [
        points("Measured", time[result.used], measured, last.start, count),
        line("Calibrated", modelled, last),
        line("Before", before, last, "dashed"),
    ]
    if name == "power" and result.constant_kwh_per_m3 and "flow" in result.measured:
        baseline = to_display(result.constant_kwh_per_m3 * KWH * result.measured["flow"], quantity)
        close_up.append(line(_labels(result)["constant_specific_energy"], baseline, last))
    return [
        Plot("Over time", time_label, label[0].upper() + label[1:], whole),
        Plot(
            "Modelled against measured",
            f"Measured {label}",
            f"Modelled {label}",
            [*scatter, Series("Equal", ends, ends, "limit")],
        ),
        Plot("The last rows", time_label, label[0].upper() + label[1:], close_up),
    ]
