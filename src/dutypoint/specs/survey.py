"""Run a pump along its curve, through its declared ports alone."""

from typing import NamedTuple

from dutypoint.specs.spec import Spec

POINTS = 40
_BENCH = {
    "pipe_count": 0, "equipment_head_loss": 0.0, "suction_level": 0.0, "suction_elevation": 0.0,
    "discharge_elevation": 0.0, "discharge_level": 1e4, "temperature": 293.15, "suspended_solids": 0.0,
    "flow_desired": 1e6, "follow_speed": False, "min_speed": 1.0, "max_speed": 1.0,
    "motor_service_factor": 100.0,
}  # fmt: skip


class Point(NamedTuple):
    """An operating point at nominal speed, in SI."""

    flow: float
    head: float
    shaft_power: float
    pump_efficiency: float


def pump_points(spec: Spec) -> list[Point]:
    """From shut-off to run-out, with no pipe and a falling lift. A rising stretch of the curve is skipped."""
    bench = {name: value for name, value in _BENCH.items() if name in spec.machine.variables}
    pump = spec.with_values(**bench).instance()
    points: list[Point] = []
    for step in range(POINTS + 1):
        pump.evaluate()
        points.append(Point(*(getattr(pump, name) for name in Point._fields)))
        pump.discharge_level = points[0].head * (1.0 - ((step + 1) / POINTS) ** 2)
    return points
