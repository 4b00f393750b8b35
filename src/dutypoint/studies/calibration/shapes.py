"""Changes of a curve's shape. They rewrite the spec's tables, so a calibrated spec stays a plain one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dutypoint.specs.spec import Spec
from dutypoint.studies.calibration.duty import changed
from dutypoint.studies.calibration.estimation import Array

_LEAST_REACH = 0.3  # of the typical flow


@dataclass(frozen=True)
class Shape:
    """A way to reshape a curve. A value of 0 leaves it as it is."""

    name: str
    change: float  # a plausible one
    apply: Callable[[Spec, float], Spec]


def shapes(spec: Spec, flows: Array) -> list[Shape]:
    """The ways in which this spec's curves can move. `flows` are those of the log, at nominal speed."""
    low, pivot, high = np.quantile(flows, (0.02, 0.5, 0.98)).tolist()
    if pivot <= 0.0:
        return []
    found = []
    if _rows(spec, "head_polynomial"):
        found.append(Shape("head_curve_stretch", 0.1, _stretched_polynomial))
    for table in ("head_curve", "pressure_curve") if not found else ():
        if _rows(spec, table) and "displacement_scale" not in spec.machine.variables:
            found.append(Shape(f"{table}_stretch", 0.1, partial(_stretched, table)))
            found += [Shape(f"{table}_bend", 0.2, partial(_bent, table, pivot))] * (_rows(spec, table) > 2)
    reach = max((high - low) / pivot, _LEAST_REACH)
    for table, column, sign in (
        ("power_curve", "power", 1.0),
        ("efficiency_curve", "efficiency", -1.0),
        ("blower_map", "power", 1.0),
    ):
        for order, word in ((1, "tilt"), (2, "bend")):
            if _rows(spec, table) > order:
                tilted = partial(_tilted, table, column, pivot, reach, order, sign)
                found.append(Shape(f"power_curve_{word}", 0.3 * order, tilted))
    return found


def _rows(spec: Spec, table: str) -> int:
    return int(spec.value(f"{table}_count")) if f"{table}_count" in spec.machine.variables else 0


def _mapped(spec: Spec, table: str, column: str, change: Callable[[Array, Array], Array]) -> Spec:
    """The spec with `change(flows, cells)` in a column's rows. The flows are those at nominal speed."""
    name, count = f"{table}_{column}", _rows(spec, table)
    flows, cells = (np.array(spec.value(each)[:count]) for each in (f"{table}_flow", name))
    if f"{table}_speed" in spec.machine.variables:
        flows = flows / spec.value(f"{table}_speed")[:count]
    variable = spec.machine.variables[name]
    cells = np.clip(change(flows, cells), variable.low, variable.high)
    return changed(spec, **{name: (*cells.tolist(), *spec.value(name)[count:])})


def _stretched(table: str, spec: Spec, value: float) -> Spec:
    """Every flow is larger by this share, as if the impeller were wider."""
    return _mapped(spec, table, "flow", lambda flows, _: flows * (1.0 + value))


def _stretched_polynomial(spec: Spec, value: float) -> Spec:
    names = ("polynomial_unit_flow", "polynomial_max_flow")
    return changed(spec, **{name: spec.value(name) * (1.0 + value) for name in names})


def _bent(table: str, pivot: float, spec: Spec, value: float) -> Spec:
    """The exponent of a power law is larger by this share. The head at `pivot` stays."""
    return _mapped(spec, table, "flow", lambda flows, _: pivot * (flows / pivot) ** (1.0 / (1.0 + value)))


def _tilted(
    table: str, column: str, pivot: float, reach: float, order: int, sign: float, spec: Spec, value: float
) -> Spec:
    """Power changes with the distance from `pivot`, or its square. That levels off beyond the log's flows."""

    def change(flows: Array, cells: Array) -> Array:
        distance = reach * np.tanh((flows / pivot - 1.0) / reach)
        return np.asarray(cells * np.exp(sign * value * distance**order))

    return _mapped(spec, table, column, change)
