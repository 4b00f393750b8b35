"""What a pump's spec needs and a datasheet does not give: a motor and a system to start from."""

import math
from dataclasses import replace
from typing import Any

from dutypoint.files.units import format_measure
from dutypoint.physics.pipes import pipe_area
from dutypoint.quantities import BORE, HEAD, LENGTH, POWER
from dutypoint.specs.spec import Spec

ASSUMED_EFFICIENCY = 0.7
MOTOR_MARGIN = 1.1
VELOCITY = 1.5  # m/s in the pipe at the best flow
LIFT_SHARE = 0.5  # of the head at the best flow; the rest is friction
MIN_SPEED = 0.3


def rounded(value: float, digits: int) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")


def marked(spec: Spec, *keys: str) -> Spec:
    """The spec with those of the keys that its machine has on its list of assumed values."""
    known = [key for key in keys if {key, f"{key}_count"} & spec.machine.variables.keys()]
    return replace(spec, assumed=tuple(dict.fromkeys([*spec.assumed, *known])))


def with_motor(spec: Spec, greatest_power: float, least_power: float = math.inf) -> Spec:
    """A motor that no point overloads, and whose no-load loss stays below `least_power`."""
    rated = rounded(min(MOTOR_MARGIN * greatest_power, 6.0 * least_power), 2)
    factor = max(spec.value("motor_service_factor"), rounded(MOTOR_MARGIN * greatest_power / rated, 2))
    spec = marked(spec, "motor_rated_power")
    return spec.with_values(motor_rated_power=max(rated, 1.0), motor_service_factor=factor)


def with_system(spec: Spec, flow: float, head: float) -> tuple[Spec, str]:
    """A system of one pipe that the pump meets at this point, and a sentence that says so."""
    diameter = min(max(rounded(math.sqrt(flow / VELOCITY / pipe_area(1.0)), 2), 0.002), 10.0)
    lift = rounded(LIFT_SHARE * head, 2)
    values: dict[str, Any] = {
        "pipe_count": 1,
        "pipe_length": [1.0],
        "pipe_diameter": [diameter],
        "pipe_fittings": [0.0],
        "discharge_level": lift,
        "flow_desired": flow,
        "min_speed": MIN_SPEED,
        "reference_head": max(rounded(head, 3), 0.001),
        "valve_diameter": diameter,
    }
    spec = spec.with_values(**{name: each for name, each in values.items() if name in spec.machine.variables})
    spec = marked(spec, "min_speed", "pipe", "discharge_level", "valve_diameter")
    pump = spec.instance()
    pump.read_conditions()
    length = min(rounded((head - lift) / (pump.resistance(flow) - lift), 3), 1e6)
    speed = f", a lowest speed of {MIN_SPEED}" if "min_speed" in spec.machine.variables else ""
    return spec.with_values(pipe_length=[length]), (
        f"Assumed: a motor of {format_measure(spec.value('motor_rated_power'), POWER)}{speed}, a lift of "
        f"{format_measure(lift, HEAD)}, and a pipe of {format_measure(length, LENGTH)} by "
        f"{format_measure(diameter, BORE)}, which put the pump at its best flow. Enter your own; "
        "a calibration can correct the friction, but seldom the lift."
    )
