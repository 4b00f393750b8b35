"""The summary and the plots of a curve fit."""

import numpy as np

from dutypoint.files.units import to_display
from dutypoint.pages.figures import Plot, Series
from dutypoint.pages.page import Block, Heading, Table, Text
from dutypoint.quantities import FLOW
from dutypoint.studies.curve_fitting import CurveFit
from dutypoint.tables.datasheet import QUANTITIES

_TITLES = {
    "head": "Head",
    "electrical_power": "Electrical power",
    "shaft_power": "Shaft power",
    "efficiency": "Pump efficiency",
}


def summary_blocks(fit: CurveFit) -> list[Block]:
    """The form and the error of each curve, the best point, and what to check."""
    rows = [
        [
            _TITLES[name],
            curve.form or "not fitted, only compared",
            len(curve.fitted),
            len(curve.suspect),
            f"{curve.largest_error:.2%}",
        ]
        for name, curve in fit.curves.items()
    ]
    best = (
        f"Best efficiency of the pump alone: {fit.best_efficiency:.1%}, at {fit.best_flow_m3_per_h:.4g} m3/h "
        f"and {fit.best_head_m:.3g} m."
    )
    return [
        Table(["Curve", "Form", "Points", "Suspect", "Largest error"], rows),
        *map(Text, (best, *fit.assumed, *fit.notes)),
        *(Text(each, warning=True) for each in fit.warnings),
    ]


def detail_blocks(fit: CurveFit) -> list[Block]:
    """The pump's curves through the points, and each point's error."""
    shown = dict.fromkeys([*fit.curves, "efficiency"])
    if len(shown) < 3:
        shown["shaft_power"] = None
    rows = [
        [
            _label(name),
            curve.points.places[index],
            to_display(curve.points.flow[index], FLOW),
            to_display(curve.points.value[index], curve.quantity),
            to_display(curve.fitted[index], curve.quantity),
            f"{error:z.2%}",
            "suspect" if index in curve.suspect else "",
        ]
        for name, curve in fit.curves.items()
        for index, error in enumerate(curve.errors)
    ]
    return [
        Heading("Curves at nominal speed"),
        *(_plot(fit, name) for name in shown),
        Heading("Points"),
        Text("Errors are shares of each curve's largest value."),
        Table(["Curve", "Place", "Flow [m3/h]", "Given", "Fitted", "Error", ""], rows),
    ]


def _label(name: str) -> str:
    unit = QUANTITIES[name][0].display
    return f"{_TITLES[name]} [{'-' if unit == '1' else unit}]"


def _plot(fit: CurveFit, name: str) -> Plot:
    quantity = QUANTITIES[name][0]
    series = [Series("Model", to_display(fit.sweep["flow"], FLOW), to_display(fit.sweep[name], quantity))]
    if curve := fit.curves.get(name):
        flow, value = to_display(curve.points.flow, FLOW), to_display(curve.points.value, quantity)
        suspect = np.isin(np.arange(len(flow)), list(curve.suspect))
        series.append(Series("Datasheet", flow[~suspect], value[~suspect], "points"))
        if suspect.any():
            series.append(Series("Suspect", flow[suspect], value[suspect], "points"))
    return Plot(_TITLES[name], "Flow [m3/h]", _label(name), series, (0.0, None))
