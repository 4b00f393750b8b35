"""Fit a pump's curves, and check them by evaluating the pump that results."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dutypoint.errors import DutypointError
from dutypoint.files.atomic import write_file
from dutypoint.files.units import conversion, format_measure, to_display
from dutypoint.loading import load_spec
from dutypoint.machines._pump import Pump
from dutypoint.physics.pipes import hydraulic_power
from dutypoint.physics.water import DATASHEET_DENSITY
from dutypoint.quantities import FLOW, POWER, Quantity
from dutypoint.specs.spec import Model, Spec, identifier
from dutypoint.specs.writing import commented_spec, revised_spec
from dutypoint.studies.curve_fitting import assumptions, shapes
from dutypoint.studies.curve_fitting.shapes import Array, Shape
from dutypoint.tables import TableOptions
from dutypoint.tables.datasheet import QUANTITIES, Points, read_datasheet

_SWEEP = 200
_LOSS_CURVES = ("electrical_power", "shaft_power", "efficiency")  # the first that is given is fitted


@dataclass(frozen=True)
class FittedCurve:
    """A datasheet's points beside what the pump gives at their flows, in SI."""

    quantity: Quantity
    form: str  # empty if the points were only compared with
    points: Points
    fitted: Array
    suspect: Mapping[int, float]  # by point: the value that its neighbours suggest
    left_out: tuple[int, ...]

    @property
    def errors(self) -> Array:
        """Fitted less given, over the largest given value that was not left out."""
        return np.asarray(
            (self.fitted - self.points.value) / np.delete(self.points.value, self.left_out).max()
        )

    @property
    def largest_error(self) -> float:
        """Among the points that were not left out."""
        return float(np.abs(np.delete(self.errors, self.left_out)).max())

    def to_json(self) -> dict[str, Any]:
        return {
            "form": self.form or None,
            "unit": self.quantity.display,
            "largest_error": self.largest_error,
            "points": [
                {
                    "flow_m3_per_h": to_display(self.points.flow[index], FLOW),
                    "given": to_display(self.points.value[index], self.quantity),
                    "fitted": to_display(self.fitted[index], self.quantity),
                    "suspect": index in self.suspect,
                    "left_out": index in self.left_out,
                }
                for index in range(len(self.fitted))
            ],
        }


@dataclass(frozen=True)
class CurveFit:
    """`spec` is the fitted pump, and `sweep` its flow, head, powers and efficiency at full speed, in SI."""

    spec: Spec
    original: Spec
    source: str  # the file's name
    curves: Mapping[str, FittedCurve]
    sweep: Mapping[str, Array]
    best_flow_m3_per_h: float
    best_head_m: float
    best_efficiency: float  # of the pump alone
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a new commented spec, or the given one with its curves replaced."""
        target = Path(path)
        if self.original.document:
            stale: dict[str, Any] = {"calibration": {}}  # it was of the old curves
            write_file(target, revised_spec(self.original, self.spec, target, stale))
        else:
            remarks = [f"Curves fitted to {self.source}.", *self.assumed]
            write_file(target, commented_spec(self.spec, remarks, target.parent))

    def to_json(self) -> dict[str, Any]:
        return {
            "curves": {name: curve.to_json() for name, curve in self.curves.items()},
            "best_flow_m3_per_h": self.best_flow_m3_per_h,
            "best_head_m": self.best_head_m,
            "best_efficiency": self.best_efficiency,
            "assumed": list(self.assumed),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


def fit_curve(
    path: str | os.PathLike[str],
    *,
    model: Model = "VfdPump",
    pump: str | None = None,
    keep_suspects: bool = False,
    table: TableOptions | None = None,
) -> CurveFit:
    """Fit head, and power or efficiency, to the datasheet points in the table at `path`.

    `model` is a kind of pump, which also gets an assumed motor and system, or a spec whose curves alone are
    replaced. `pump` picks one of several in the table. Suspect points are left out unless `keep_suspects`.
    """
    original = load_spec(model)
    if not issubclass(original.machine, Pump):
        raise DutypointError(
            f"{original.machine.__name__} takes no fitted curves. Name VfdPump, ThrottledPump, OnOffPump or "
            "a spec of one; other machines take their datasheet's points in the spec."
        )
    sheet = read_datasheet(path, pump, table)
    notes = list(sheet.notes)
    given = _settled(sheet.curves, original.value("gravity"), notes)
    suspects = {name: shapes.suspects(points.flow, points.value) for name, points in given.items()}
    left_out = {name: () if keep_suspects else tuple(found) for name, found in suspects.items()}
    forms = {
        name: _shape(name, *(np.delete(each, left_out[name]) for each in given[name][:2]))
        for name in ["head", *[each for each in _LOSS_CURVES if each in given][:1]]
    }
    is_new = original.document is None and not original.values
    try:
        spec, assumed = _with_curves(original, forms, is_new)
        flows = np.linspace(0.0, _last_flow(spec, given), _SWEEP)
        sweep = _performance(spec, flows)
        best = _best_point(spec, sweep)
        if is_new:
            spec, sentence = assumptions.with_system(spec, best["flow"], best["head"])
            assumed.append(sentence)
            # Points replace the parabola, but the spec should not show another pump's.
            spec = spec.with_values(best_flow=best["flow"], best_efficiency=round(best["efficiency"], 5))
    except DutypointError as error:
        raise DutypointError(f"{os.fspath(path)}: the points make no possible pump: {error}.") from None
    if is_new and sheet.pump:
        name = "".join(filter(str.isprintable, sheet.pump))
        spec = replace(spec, name=identifier(name), description=f"{name}, from its datasheet")
    curves = {
        name: FittedCurve(
            quantity=QUANTITIES[name][0],
            form=forms[name].form if name in forms else "",
            points=points,
            fitted=_performance(spec, points.flow)[name],
            suspect=suspects[name],
            left_out=left_out[name],
        )
        for name, points in given.items()
    }
    return CurveFit(
        spec=spec,
        original=original,
        source=Path(path).name,
        curves=curves,
        sweep=sweep,
        best_flow_m3_per_h=to_display(best["flow"], FLOW),
        best_head_m=best["head"],
        best_efficiency=best["efficiency"],
        assumed=tuple(assumed),
        warnings=tuple(_warnings(spec, curves, sweep)),
        notes=tuple(notes),
    )


def _settled(curves: Mapping[str, Points], gravity: float, notes: list[str]) -> dict[str, Points]:
    """Pressure as head, and plain power as shaft or electrical power."""
    given = dict(curves)
    if pressure := given.pop("pressure", None):
        given.setdefault("head", pressure._replace(value=pressure.value / (DATASHEET_DENSITY * gravity)))
    head = given.pop("head")
    if power := given.pop("power", None):
        if "efficiency" in given and "shaft_power" not in given and "electrical_power" not in given:
            efficiency = np.interp(power.flow, *given["efficiency"][:2])
            useful = power.flow * np.interp(power.flow, *head[:2]) * DATASHEET_DENSITY * gravity
            at_shaft = np.median(np.abs(efficiency * power.value - useful)) < 0.02 * useful.max()
        else:
            at_shaft = "electrical_power" in given
        given.setdefault("shaft_power" if at_shaft else "electrical_power", power)
        taken, other = ("shaft", "electrical") if at_shaft else ("electrical", "shaft")
        notes.append(
            f"Power is taken as {taken} power. If it is {other} power, name it {other}_power, in the file "
            f'or with --map "{other}_power=COLUMN".'
        )
    return {"head": head} | {name: given[name] for name in _LOSS_CURVES if name in given}


def _shape(name: str, flow: Array, value: Array) -> Shape:
    quantity = QUANTITIES[name][0]
    if name == "efficiency":  # a chart's curve may come down to zero at run-out, where it tells nothing
        flow, value = (each[(value >= 1e-3) | (flow == 0.0)] for each in (flow, value))
    flow = _tidy(flow, FLOW)
    law = shapes.power_law(flow, value) if name == "head" and len(np.unique(flow)) > 3 else None
    shape = law or shapes.spline_points(flow, value)
    if len(shape.x) == 1:
        shape = shape._replace(form="standard curve through one point")
    elif name == "head" and len(shape.x) == 3 and not law:
        shape = shape._replace(form="curve through three points")
    return shape._replace(x=_tidy(shape.x, FLOW), y=_tidy(shape.y, quantity))


def _tidy(values: Array, quantity: Quantity, digits: int = 6) -> Array:
    """Rounded in the unit that the spec will show."""
    shown = [assumptions.rounded(each, digits) for each in to_display(values, quantity)]
    return np.asarray(conversion(quantity.display, quantity).to_si(np.array(shown)))


def _table(name: str, column: str, shape: Shape) -> dict[str, Any]:
    return {f"{name}_count": len(shape.x), f"{name}_flow": shape.x, f"{name}_{column}": shape.y}


def _with_curves(spec: Spec, forms: Mapping[str, Shape], is_new: bool) -> tuple[Spec, list[str]]:
    """The spec with the curves and, if it is new, a motor; and what else had to be assumed."""
    head, (name, losses) = forms["head"], list(forms.items())[-1]
    spec = spec.with_values(head_polynomial_count=0, **_table("head_curve", "head", head))
    assumed = []
    if name != "head":
        spec = spec.with_values(efficiency_curve_count=0, power_curve_count=0)
        spec = replace(spec, assumed=tuple(key for key in spec.assumed if not key.startswith("best_")))
    if name.endswith("power"):
        is_electrical = name == "electrical_power"
        spec = spec.with_values(
            power_curve_is_electrical=is_electrical, **_table("power_curve", "power", losses)
        )
        if is_new:
            spec = assumptions.with_motor(spec, losses.y.max(), losses.y.min() if is_electrical else np.inf)
        at_points = _performance(spec, losses.x)
        if at_points["efficiency"].max() >= 1.0 - 1e-9:
            flow = format_measure(losses.x[np.argmax(at_points["efficiency"])], FLOW, 5)
            raise DutypointError(f"at {flow} the water would get more power than the pump. Check the units")
        if len(losses.x) == 1:
            name, losses = "efficiency", losses._replace(y=at_points["efficiency"].round(5))
            spec = spec.with_values(power_curve_count=0)
    if name == "efficiency" and len(losses.x) == 1:
        spec = spec.with_values(best_flow=losses.x[0], best_efficiency=losses.y[0], zero_flow_efficiency=0.0)
    elif name == "efficiency":
        spec = spec.with_values(**_table("efficiency_curve", "efficiency", losses))
    elif name == "head" and is_new:
        best = head.x[0] if len(head.x) == 1 else _tidy(np.array([0.7 * head.x[-1]]), FLOW, 3)[0]
        spec = spec.with_values(best_flow=best, best_efficiency=assumptions.ASSUMED_EFFICIENCY)
        spec = assumptions.marked(spec, "best_flow", "best_efficiency")
        assumed.append(
            f"Assumed, as there are no points of power or efficiency: a best efficiency of "
            f"{assumptions.ASSUMED_EFFICIENCY} at {format_measure(best, FLOW, 6)}."
        )
    if is_new and not spec.value("power_curve_count"):
        flows = np.linspace(0.0, spec.instance().reach(1.0), _SWEEP)
        spec = assumptions.with_motor(spec, _performance(spec, flows)["shaft_power"].max())
    return spec, assumed


def _last_flow(spec: Spec, given: Mapping[str, Points]) -> float:
    last = max(points.flow[-1] for points in given.values())
    return float(min(spec.instance().reach(1.0), last if len(given["head"].flow) > 1 else np.inf))


def _performance(spec: Spec, flows: Array) -> dict[str, Array]:
    """The pump as new, at nominal speed and with the datasheet's water."""
    pump = spec.with_values(head_scale=1.0, efficiency_scale=1.0).instance()
    pump.density = DATASHEET_DENSITY
    rows = []
    for flow in flows.tolist():
        head, shaft = max(pump.rise(flow, 1.0), 0.0), pump.shaft_power_at(flow, 1.0)
        useful = hydraulic_power(flow, head, pump.density, pump.gravity)
        rows.append((flow, head, pump.electrical_power(shaft, 1.0), shaft, useful / shaft if useful else 0.0))
    return dict(zip(("flow", "head", *_LOSS_CURVES), np.array(rows).T, strict=True))


def _best_point(spec: Spec, sweep: Mapping[str, Array]) -> dict[str, float]:
    flow = _tidy(sweep["flow"][[np.argmax(sweep["efficiency"])]], FLOW, 3)
    if not (spec.value("power_curve_count") or spec.value("efficiency_curve_count")):
        flow = np.array([spec.value("best_flow")])
    return {name: float(values[0]) for name, values in _performance(spec, flow).items()}


def _warnings(spec: Spec, curves: Mapping[str, FittedCurve], sweep: Mapping[str, Array]) -> list[str]:
    warnings = []
    for name, curve in curves.items():
        words, points = name.replace("_", " "), curve.points
        for index, expected in curve.suspect.items():
            fate = "It is left out; --keep-suspects keeps it." if curve.left_out else "It is kept."
            warnings.append(
                f"The {words} of {format_measure(points.value[index], curve.quantity, 5)} at "
                f"{format_measure(points.flow[index], FLOW, 5)} ({points.places[index]}) is suspect: the "
                f"other points suggest {format_measure(expected, curve.quantity, 3)}. {fate}"
            )
        missed = np.setdiff1d(np.flatnonzero(np.abs(curve.errors) > shapes.SUSPECT_ERROR), curve.left_out)
        if len(missed):
            places = ", ".join(points.places[index] for index in missed[:8]) + (
                ", ..." if len(missed) > 8 else ""
            )
            cause = (
                "Check those points." if curve.form else "Check them, and the motor's efficiency in the spec."
            )
            warnings.append(
                f"The pump misses the given {words} by up to {curve.largest_error:.1%} of its largest value "
                f"({places}). {cause}"
            )
    if sweep["shaft_power"].max() > spec.instance().shaft_power_limit:
        need = format_measure(sweep["shaft_power"].max(), POWER, 3)
        warnings.append(f"The pump takes up to {need}, which overloads the spec's motor_rated_power.")
    if scaled := [name for name in ("head_scale", "efficiency_scale") if spec.value(name) != 1.0]:
        warnings.append(f"The spec's {' and '.join(scaled)} will also scale the new curves.")
    return warnings
