"""The summary and the plots of a calibration."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dutypoint.files.units import to_display
from dutypoint.pages.figures import Plot, Series
from dutypoint.pages.page import Block, Folded, Heading, Table, Text
from dutypoint.quantities import KWH
from dutypoint.report._axes import time_axis
from dutypoint.studies.calibration import Calibration
from dutypoint.studies.calibration.drift import Drift, usual_range
from dutypoint.studies.calibration.estimation import CONFIDENCE
from dutypoint.studies.calibration.samples import evenly_spread
from dutypoint.studies.calibration.scores import AT_DUTY, CALIBRATED, FLOW_COMMANDED, UNCALIBRATED
from dutypoint.studies.calibration.selection import listed

CLEAR_WIN = 0.9  # of the best baseline's error
CLOSE_UP_ROWS = 400
SCATTER_ROWS = 600
DRIFT_ROWS = 1000
_LEFT_OUT = {
    "stopped": "stopped",
    "starting": "starting or stopping",
    "gaps": "with gaps",
    "wild": "with wild readings",
}


def summary_blocks(result: Calibration) -> list[Block]:
    """The answer with a picture, the parameters, the errors on held-out rows, and what to beware of."""
    blocks: list[Block] = [Text(_answer(result)), *(_plots(result, name)[0] for name in _joint(result)[:2])]
    blocks += _parameters(result)
    if result.errors:
        blocks.append(_errors(result))
    if result.scores:
        blocks += _contest(result)
    if result.drift:
        blocks.append(Text(_drift_text(result, result.drift)))
    left_out = [f"{result.rows[key]} {words}" for key, words in _LEFT_OUT.items() if result.rows[key]]
    blocks.append(
        Text(
            f"Rows: {result.rows['fitted']} fitted (worth about {result.independent_samples:.0f} independent "
            f"samples; outliers: {result.outliers}), and the last {result.rows['held_out']} held out."
            + (f" Left out: {', '.join(left_out)}." if left_out else "")
        )
    )
    return [*blocks, *map(Text, result.notes), *(Text(each, warning=True) for each in result.warnings)]


def _joint(result: Calibration) -> list[str]:
    """The fitted outputs, power first, without those of a station's pumps if there are others."""
    return _without_pumps(list(result.modelled)[::-1])


def _without_pumps(names: Sequence[str]) -> list[str]:
    return [name for name in names if "." not in name] or list(names)


def _answer(result: Calibration) -> str:
    sentences = []
    held_out, whole = result.errors.get(CALIBRATED), result.whole_log
    misses = {"flow": held_out.flow_error, "power": held_out.power_error} if held_out else {}
    shown = [
        f"{name} by {each:.1%}"
        for name, each in misses.items()
        if each is not None and name in result.modelled
    ]
    if shown:
        sentences.append(
            f"On rows that the fit never saw, the calibrated model misses {listed(shown)} on average."
        )
    totals = {"volume": whole.volume_error, "energy": whole.energy_error}
    if shown := [f"{name} is {each:+z.1%}" for name, each in totals.items() if each is not None]:
        sentences.append(f"Over the whole log, its {listed(shown)} off.")
    return " ".join(sentences) or f"The model was fitted to {listed(list(result.modelled))}."


def _parameters(result: Calibration) -> list[Block]:
    rows = []
    for name, each in {**result.estimates, **result.shapes}.items():
        start, value, low, high = to_display(
            np.array([each.start, each.value, each.low, each.high]), each.quantity
        )
        label = name if each.quantity.display == "1" else f"{name} [{each.quantity.display}]"
        rows.append(
            [label, start, value, f"{low:.5g} to {high:.5g}", ", ".join(_without_pumps(each.fitted_to))]
        )
    blocks: list[Block] = [
        Table(["Parameter", "Before", "Fitted", f"{CONFIDENCE:.0%} interval", "Fitted to"], rows)
    ]
    if result.shapes:
        blocks.append(Text(f"The spec's curve tables are rewritten by {listed(list(result.shapes))}."))
    return blocks + [
        Text(f"Not fitted: {name}, which {reason}.") for name, reason in result.not_fitted.items()
    ]


def _errors(result: Calibration) -> Table:
    labels = _labels(result)
    rows = [
        [
            labels[name],
            *(None if each is None else f"{each:.2%}" for each in (errors.flow_error, errors.power_error)),
            *(
                None if each is None else f"{each:+z.2%}"
                for each in (errors.volume_error, errors.energy_error)
            ),
        ]
        for name, errors in result.errors.items()
    ]
    return Table(["Error in held-out rows", "Flow", "Power", "Total volume", "Total energy"], rows)


def _drift_text(result: Calibration, drift: Drift) -> str:
    ranges = [
        f"{name} is {low:.0%} to {high:.0%}"
        for name, values in _drift_series(result, drift).items()
        for low, _, high in [usual_range(values)]
    ]
    more = "more" if drift.datasheet_cost_kwh >= 0.0 else "less"
    return (
        f"Clogging and wear: in nine rows of ten, {listed(ranges)} of the datasheet's. Drift from the "
        f"machine's own best state cost about {_kwh(drift.cost_kwh)}, or "
        f"{drift.cost_kwh / drift.energy_kwh:.1%} of the log's energy. In all it drew "
        f"{_kwh(abs(drift.datasheet_cost_kwh))} {more} than the datasheet's machine would for the same flows."
    )


def _kwh(energy: float) -> str:
    return f"{float(f'{energy:.3g}'):.12g} kWh"


def _drift_series(result: Calibration, drift: Drift) -> dict[str, Any]:
    rise = "head" if "head" in result.spec.machine.variables else "pressure"
    return ({} if drift.head is None else {rise: drift.head}) | {"efficiency": drift.efficiency}


def _labels(result: Calibration) -> dict[str, str]:
    flow = result.spec.machine.variables.get("flow")
    volume = "Nm3" if flow and flow.quantity.normal else "m3"
    return {
        CALIBRATED: "Calibrated model",
        FLOW_COMMANDED: "The same, commanded by flow",
        AT_DUTY: "The same, at the measured duty",
        UNCALIBRATED: "Model before",
        "constant_specific_energy": f"Constant {result.constant_kwh_per_m3 or 0:.4g} kWh/{volume}",
        "constant_power": f"Constant {result.constant_kw or 0:.4g} kW",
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
            Text(
                f"On power, the calibrated model {verdict}: its error is {share:.0%} of the best baseline's."
            )
        )
    return blocks


def detail_blocks(result: Calibration) -> list[Block]:
    """Drift over time; then for each fitted output, measured against modelled; then the correlations."""
    blocks: list[Block] = []
    if result.drift:
        blocks += [Heading("Clogging and wear"), *_drift_plots(result, result.drift)]
    for number, name in enumerate(_joint(result)):
        blocks += [Heading(name.replace("_", " ").capitalize()), *_plots(result, name)[number < 2 :]]
    if of_pumps := [_plots(result, name)[0] for name in result.modelled if name not in _joint(result)]:
        blocks.append(Folded("Each pump", of_pumps))
    if len(result.estimates) > 1:
        cells = [
            [name, *(f"{each:.3f}" for each in row)]
            for name, row in zip(result.estimates, result.correlation, strict=True)
        ]
        blocks.append(
            Folded("Correlations of the parameters", [Table(["Parameter", *result.estimates], cells)])
        )
    return blocks


def _drift_plots(result: Calibration, drift: Drift) -> list[Block]:
    time, time_label = time_axis(result.times)
    time = time[result.used]
    plots: list[Block] = []
    for name, values in _drift_series(result, drift).items():
        rows = evenly_spread(np.flatnonzero(np.isfinite(values)), DRIFT_ROWS)
        low, _, high = (100.0 * each for each in usual_range(values))
        margin = max(high - low, 2.0)  # leaves a meter's spikes outside
        series = [
            Series("Logged", time[rows], 100.0 * values[rows], "points"),
            Series("Datasheet", time[[0, -1]], [100.0, 100.0], "limit"),
        ]
        ends = (min(low - margin, 99.0), max(high + 0.5 * margin, 101.0))
        title = f"{name.capitalize()} against the datasheet"
        plots.append(Plot(title, time_label, "Share of the datasheet's [%]", series, ends))
    if drift.head is not None and not {"head", "pressure_rise"} & result.measured.keys():
        plots.append(
            Text(
                "No gauge is logged, so the head is that of the levels and the fitted friction. Whatever "
                "else moves it, such as other pumps on the main, shows here as drift too."
            )
        )
    return plots


def _plots(result: Calibration, name: str) -> list[Plot]:
    quantity = result.spec.machine.variables[name].quantity
    label = f"{name.replace('_', ' ')} [{quantity.display}]"
    measured, modelled, before = (
        to_display(each[name], quantity) for each in (result.measured, result.modelled, result.uncalibrated)
    )
    time, time_label = time_axis(result.times) if result.timed else (1 + np.arange(len(result.times)), "Row")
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
        Plot(
            f"{'Over time' if result.timed else 'Row by row'}: {name.replace('_', ' ')}",
            time_label,
            label[0].upper() + label[1:],
            whole,
        ),
        Plot(
            "Modelled against measured",
            f"Measured {label}",
            f"Modelled {label}",
            [*scatter, Series("Equal", ends, ends, "limit")],
        ),
        Plot("The last rows", time_label, label[0].upper() + label[1:], close_up),
    ]
