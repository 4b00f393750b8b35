"""Flow-power functions: from a polynomial, from curve coefficients, or from a pump's spec.

Equation numbers are those of Zhang, Xia and Zhang (2012). Polynomials take and give SI.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from dutypoint.declare import Machine
from dutypoint.errors import DutypointError
from dutypoint.files.units import format_measure
from dutypoint.machines._pump import Pump
from dutypoint.machines.throttled_pump import ThrottledPump
from dutypoint.machines.vfd_pump import VfdPump
from dutypoint.machines.well_pump import WellPump
from dutypoint.optimisation.curve import CELLS, Array, PowerCurve
from dutypoint.physics.pipes import hydraulic_power
from dutypoint.physics.roots import find_root
from dutypoint.quantities import FLOW, POWER
from dutypoint.scheduling.file.model import MAX_FLOW, Curves
from dutypoint.specs.spec import Spec
from dutypoint.status import OVERLOAD

Function = Callable[[Array], Any]
LEAST_SHARE = 0.02  # of its greatest flow, the least that a running pump gives: zero flow is a stop
SHUTOFF_POWER_SHARE = 0.4  # of the power at full flow: assumed where a throttled pump's power is not known
MAX_POWER = 1e10
_DENSITY, _GRAVITY = 1000.0, 9.81  # Eq. 6


def checked_curve(power: Function, low: float, high: float) -> PowerCurve:
    """A curve whose power is possible at each of its flows."""
    with np.errstate(all="ignore"):
        curve = PowerCurve(power, low, high if high - low > 1e-9 * high else low)
    if (wrong := ~((curve.powers > 0.0) & (curve.powers <= MAX_POWER))).any():
        at = int(wrong.argmax())
        raise DutypointError(
            f"gives {format_measure(curve.powers[at], POWER, 4)} at "
            f"{format_measure(curve.flows[at], FLOW, 4)}. A running pump's power must be above zero and at "
            "most 10 GW: check the order and the units"
        )
    return curve


def polynomial_curves(
    power: Function, low: float, high: float, speed: Function | None = None, throttled: Function | None = None
) -> Curves:
    """The curves of a pump whose flow-power function is given, as Eq. 14 and 17 are."""
    curve = checked_curve(power, low, high)
    least = min(low, LEAST_SHARE * high)
    assumed = ["has one flow, which it keeps under the VFD strategies"] if curve.low == curve.high else []
    if throttled is None:
        ends = np.array([SHUTOFF_POWER_SHARE, 1.0]) * curve.powers[-1]
        throttled = Polynomial([ends[0], (ends[1] - ends[0]) / high])
        assumed.append(
            "has no known power behind a valve, so that is assumed to fall in a straight line to "
            f"{SHUTOFF_POWER_SHARE:.0%} at zero flow"
        )
    return Curves(curve, curve, checked_curve(throttled, least, high), speed, assumed=tuple(assumed))


def coefficient_curves(
    system: Polynomial, head: Polynomial, power: Polynomial, speeds: tuple[float, float], linear_speed: bool
) -> Curves:
    """Eq. 7 to 14. `head` and `power` hold at nominal speed, and are of degree 2 and 3 at most."""
    shutoff, slope, bend = np.pad(head.coef, (0, 3 - len(head.coef)))
    if shutoff <= 0.0:
        raise DutypointError("the head at zero flow, which is the first coefficient, must be above zero")

    def exact_speed(flow: Array) -> Array:
        """Eq. 10, solved for the speed at which it gives the head of Eq. 7."""
        square = (slope * flow) ** 2 - 4.0 * shutoff * (bend * flow**2 - system(flow))
        return np.asarray((np.sqrt(np.maximum(square, 0.0)) - slope * flow) / (2.0 * shutoff))

    def flow_at(speed: float) -> float:
        """The flow past which the system needs more head than the pump gives, or zero."""
        surplus = (Polynomial([shutoff * speed**2, slope * speed, bend]) - system).trim()
        roots = [root.real for root in np.atleast_1d(surplus.roots()) if not root.imag]
        return max(
            (root for root in roots if 0.0 < root <= MAX_FLOW and surplus.deriv()(root) < 0.0), default=0.0
        )

    low, high = map(flow_at, speeds)
    if not high:
        raise DutypointError(
            "never falls through the system curve at max_speed. Check the order and the units"
        )
    if low < LEAST_SHARE * high:  # min_speed lifts nothing; left of a hump's top the flow is not stable
        flows = np.linspace(LEAST_SHARE * high, high, CELLS)
        low = float(flows[exact_speed(flows).argmin()])

    def speed(flow: Array) -> Array:
        ends = np.array([low, high])
        return np.interp(flow, ends, exact_speed(ends)) if linear_speed else exact_speed(flow)  # Eq. 13

    def scaled_power(flow: Array, speed: Any) -> Any:
        return speed**3 * power(flow / speed)  # Eq. 11

    curves = polynomial_curves(
        lambda flow: scaled_power(flow, speed(flow)),
        low,
        high,
        speed,
        lambda flow: scaled_power(flow, speeds[1]),
    )
    return replace(curves, system_head=system)


def capacity_power(system_head: Function, efficiency: float) -> Function:
    """The power of a fixed-speed pump against the capacity that it is chosen for. Eq. 6 and 7."""
    useful = np.vectorize(hydraulic_power, otypes=[float])
    return lambda flow: useful(flow, system_head(flow), _DENSITY, _GRAVITY) / efficiency


def spec_curves(spec: Spec) -> Curves:
    """The curves of a pump's spec, at its inputs' start values."""
    variables = spec.machine.variables
    ports = {"flow", "flow_min", "flow_max", "power", "speed"} <= variables.keys()
    if not ports or variables["flow"].quantity != FLOW or not ("flow_desired" in variables or _is_well(spec)):
        raise DutypointError(
            f"{spec.machine.__name__} is not a pump with a flow window. Give the spec of one that has the "
            "ports of a VfdPump"
        )
    pump = _SteadyPump(spec)
    curve, notes = pump.curve()
    curves = polynomial_curves(curve.power, curve.low, curve.high, pump.output("speed"))
    curves = replace(curves, system_head=pump.system_head(), notes=notes)
    if issubclass(spec.machine, Pump):
        with suppress(DutypointError):  # at nominal speed it may lift nothing
            valve = curve if issubclass(spec.machine, ThrottledPump) else _sibling(spec, ThrottledPump)
            curves = replace(curves, with_valve=valve, assumed=())
            if not issubclass(spec.machine, VfdPump):
                assumed = ("has no VFD, so the VFD strategies give it one with the defaults of VfdPump",)
                curves = replace(curves, with_vfd=_sibling(spec, VfdPump), assumed=assumed)
    return curves


def _is_well(spec: Spec) -> bool:
    return issubclass(spec.machine, WellPump)


def _sibling(spec: Spec, machine: type[Machine]) -> PowerCurve:
    """The same pump in the same pipes under another control."""
    values = {name: value for name, value in spec.values.items() if name in machine.variables}
    return _SteadyPump(replace(spec, machine=machine, values=values)).curve()[0]


class _SteadyPump:
    """A machine that is asked for one flow after another."""

    def __init__(self, spec: Spec) -> None:
        settings = {"follow_speed": False, "hysteresis": 0.0, "pump_on": True}
        known = {name: value for name, value in settings.items() if name in spec.machine.variables}
        self.machine = spec.with_values(**known).instance()
        self.is_well = _is_well(spec)
        self.machine.evaluate()
        self.machine.evaluate_details()
        self.high = self.machine.flow_max
        self.low = max(self.machine.flow_min, LEAST_SHARE * self.high)
        self._points: dict[float, dict[str, float]] = {}

    def point(self, flow: float) -> dict[str, float]:
        if flow not in self._points:
            machine = self.machine
            if self.is_well:
                top = max(machine.max_speed, machine.synchronous_speed) * 1.01
                speed = find_root(self._excess, flow, 0.0, -flow, top, self._excess(top, flow))
                machine.speed = machine.speed_desired = speed
            else:
                machine.flow_desired = flow
            machine.evaluate()
            self._points[flow] = {
                name: getattr(machine, name) for name in ("flow", "power", "speed", "status")
            }
        return self._points[flow]

    def _excess(self, speed: float, flow: float) -> float:
        return float(self.machine.flow_at(speed) - flow)

    def output(self, name: str) -> Function:
        return np.vectorize(lambda flow: self.point(float(flow))[name], otypes=[float])

    def curve(self) -> tuple[PowerCurve, tuple[str, ...]]:
        """The curve over the highest unbroken range of flows that the machine can hold."""
        if self.high <= 0.0:
            raise DutypointError("the pump lifts no water. Check the levels under [inputs] in its spec")
        flows = np.linspace(self.low, self.high, CELLS + 1)
        held = np.abs(self.output("flow")(flows) - flows) <= 1e-6 * flows
        held &= self.output("status")(flows * (1.0 - 1e-9 * (flows == self.high))) != OVERLOAD
        if not held.any():
            raise DutypointError("the pump overloads its motor at every flow. Check motor_rated_power")
        last = int(np.flatnonzero(held)[-1])
        first = int(np.flatnonzero(~held[:last]).max(initial=-1)) + 1
        curve = checked_curve(self.output("power"), float(flows[first]), float(flows[last]))
        ends = " to ".join(format_measure(flow, FLOW, 5) for flow in (curve.low, curve.high))
        note = f"cannot hold every flow of its window, so it is kept from {ends}"
        return curve, () if held.all() else (note,)

    def system_head(self) -> Function | None:
        machine = self.machine
        if self.is_well or isinstance(machine, Pump):
            return np.vectorize(machine.system_head if self.is_well else machine.resistance, otypes=[float])
        return Polynomial([machine.head_desired]) if "head_desired" in machine.variables else None
