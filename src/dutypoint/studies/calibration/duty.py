"""Run a model otherwise than its log commands it: by the logged flow, or at the measured duty point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dutypoint.hosting.arrays import run_arrays
from dutypoint.physics.water import DATASHEET_DENSITY
from dutypoint.specs.spec import Spec
from dutypoint.studies._model_runs import RowRunner, rows_can_be_skipped
from dutypoint.studies.calibration.estimation import Array
from dutypoint.studies.calibration.samples import Rows
from dutypoint.tables import MachineData

RISES = {"head": 1.0, "pressure_rise": DATASHEET_DENSITY * 9.81}  # what a metre of water is in each
LEVELS = ("discharge_level", "water_level")  # inputs that add to the rise that the system needs
_NO_LIMITS = {
    "min_speed": 0.05,
    "max_speed": 1.5,
    "motor_service_factor": 100.0,
    "max_power": 0.0,
    "max_torque": 0.0,
    "max_pressure": 0.0,
}
_ITERATIONS, _TOLERANCE = 8, 1e-9
_OFF_THE_CURVE = 0.03  # of the head: more scatter than a gauge's about a system curve means a moving valve


def first_port(spec: Spec, names: Sequence[str]) -> str | None:
    """The first of `names` that the machine has."""
    return next((name for name in names if name in spec.machine.variables), None)


def changed(spec: Spec, **values: object) -> Spec:
    """The spec with those of these SI values that its machine has."""
    known = {name: value for name, value in values.items() if name in spec.machine.variables}
    return replace(spec, values={**spec.values, **known})


def unlimited(spec: Spec) -> Spec:
    """The model with no limit of speed or load, so that it goes wherever the real machine went."""
    return changed(spec, **_NO_LIMITS)


def follows_flow(spec: Spec) -> bool:
    """Whether the model delivers the flow that it is told to, so that flow says nothing about it."""
    if not {"flow_desired", "flow"} <= spec.machine.variables.keys():
        return False
    if "follow_speed" in spec.machine.variables:
        return not spec.value("follow_speed")
    least, most = run_arrays(spec, [0.0, 0.0], {"flow_desired": [1e-9, 1e3]}, ["flow"])["flow"]
    return bool(most > least)


def is_station(spec: Spec) -> bool:
    """Whether several machines stand behind the ports, so that one speed and one flow are no duty point."""
    return "hysteresis" in spec.machine.variables or "pump_count" in spec.machine.variables


def logged_speed(data: MachineData) -> Array | None:
    """The speed in each row, if that commands the model. A station's is that of its fastest pump."""
    if not data.spec.values.get("follow_speed"):
        return None
    speed = data.inputs.get("speed_desired", np.full(len(data.times), data.spec.value("speed_desired")))
    pumps = [values for name, values in data.inputs.items() if name.endswith(".speed_desired")]
    return speed * np.max(pumps, axis=0) if pumps else speed


def by_flow(data: MachineData) -> MachineData | None:
    """A log of speed and flow as a plant model would run it: commanded by the flow. None for other logs.

    Set `follow_speed` to false in the spec that runs it.
    """
    speed = logged_speed(data)
    if speed is None or "flow" not in data.measured:
        return None
    flow, rows = data.measured["flow"], np.arange(len(speed))
    known = np.isfinite(flow) & (speed > 0.0)
    if not known.any():
        return None
    inputs = {name: values for name, values in data.inputs.items() if name != "speed_desired"}
    filled = np.clip(np.interp(rows, rows[known], flow[known]), 0.0, 1e3)
    inputs["flow_desired"] = np.where(speed > 0.0, filled, 0.0)
    return replace(data, inputs=inputs, spec=changed(data.spec, follow_speed=False))


@dataclass(frozen=True)
class Duty:
    """Runs a model at each row's measured operating point, wherever its own system curve would put it.

    The level that the machine works against is moved, row by row, until `output` is the measured `target`.
    """

    run: RowRunner
    follow_speed: bool
    level: str
    logged_level: Array | None
    output: str
    target: Array

    def own_levels(self, spec: Spec) -> Array:
        """The levels of the log or the spec."""
        return (
            np.full(len(self.target), spec.value(self.level))
            if self.logged_level is None
            else self.logged_level
        )

    def levels(self, spec: Spec) -> Array:
        """The levels that put this model at the measured points, by the secant method."""
        variable, rise = spec.machine.variables[self.level], first_port(spec, list(RISES)) or "head"
        level = self.own_levels(spec)
        first = self(spec, level, [self.output, rise])
        reach = 0.3 * max(float(np.median(first[rise])) / RISES[rise], 1.0)
        value, slope, move = first[self.output], np.zeros_like(level), np.full_like(level, 0.01 * reach)
        for _ in range(_ITERATIONS):
            move = np.clip(level + move, variable.low, variable.high) - level
            level, before = level + move, value
            value = self(spec, level, [self.output])[self.output]
            np.divide(value - before, move, out=slope, where=np.abs(move) > _TOLERANCE * reach)
            miss = np.nan_to_num(self.target - value)
            move = np.clip(np.divide(miss, slope, out=np.zeros_like(miss), where=slope != 0.0), -reach, reach)
            if np.abs(move).max() < _TOLERANCE * reach:
                break
        return level

    def __call__(self, spec: Spec, levels: Array, outputs: Sequence[str]) -> dict[str, Array]:
        spec = changed(unlimited(spec), follow_speed=self.follow_speed)
        return self.run(spec, outputs, **{self.level: levels})


def measured_duty(data: MachineData, rows: Rows) -> Duty | None:
    """The duty from flow and speed, or else from the head or pressure. None if the log does not give it."""
    spec, level = data.spec, first_port(data.spec, LEVELS)
    rise = next((name for name in RISES if name in data.measured), None)
    if not level or not rows_can_be_skipped(spec):
        return None
    speed, flow_data = logged_speed(data), by_flow(data)
    if speed is not None and flow_data and is_centrifugal(spec) and not is_station(spec):
        data, output, target = flow_data, "speed", np.where(np.isnan(data.measured["flow"]), np.nan, speed)
    elif "flow" in data.measured and is_centrifugal(spec) and not follows_flow(spec):
        output, target = "flow", data.measured["flow"]
    elif rise:
        output, target = rise, data.measured[rise]
    else:
        return None
    logged = data.inputs[level][rows] if level in data.inputs else None
    return Duty(
        RowRunner(data, rows), bool(data.spec.values.get("follow_speed")), level, logged, output, target[rows]
    )


def is_centrifugal(spec: Spec) -> bool:
    """Whether flow and speed tell the head. A displacement blower gives much the same flow at any."""
    kind = spec.machine.variables.get("kind")
    if kind and kind.choices:
        return kind.choices[int(spec.value("kind"))] != "displacement"
    return first_port(spec, ("head_scale", "pressure_scale")) is not None


def against_measured_head(data: MachineData, rows: Rows) -> MachineData | None:
    """The log with its measured head or pressure in place of the system, if no system curve lies behind it.

    That is so on a test rig, whose valve is moved from row to row, and for a booster that holds a head.
    """
    spec = data.spec
    rise = next((name for name in RISES if name in data.measured), None)
    level = first_port(spec, (*LEVELS, "head_desired"))
    if not rise or not level or "flow" not in data.measured or "valve_opening" in spec.machine.variables:
        return None
    values, every = data.measured[rise], np.arange(len(data.times))
    rows = rows[np.isfinite((values + data.measured["flow"])[rows])]
    if not len(rows) or level in data.inputs:
        return None
    if level != "head_desired" and data.timed and _follows_a_system_curve(data, rows, values):
        return None
    filled = np.where(np.isfinite(values), values, np.interp(every, rows, values[rows]))
    variable, inputs = spec.machine.variables[level], dict(data.inputs)
    if rise == "head":
        zeros = (
            "pipe_count",
            "suction_level",
            "suction_elevation",
            "discharge_elevation",
            "equipment_head_loss",
        )
        spec = changed(spec, **dict.fromkeys(zeros, 0))
        inputs.pop("suction_level", None)
        inputs[level] = np.clip(filled, variable.low, variable.high)
    elif rows_can_be_skipped(spec):
        run = RowRunner(by_flow(data) or data, every)
        inputs[level] = Duty(run, False, level, None, rise, filled).levels(spec)
    else:
        return None
    measured = {name: each for name, each in data.measured.items() if name != rise}
    return replace(data, spec=spec, inputs=inputs, measured=measured, filled=data.filled | np.isnan(values))


def _follows_a_system_curve(data: MachineData, rows: Rows, rise: Array) -> bool:
    terms = [values[rows] for name, values in data.inputs.items() if not name.endswith("_desired")]
    design = np.column_stack([np.ones(len(rows)), data.measured["flow"][rows] ** 2, *terms])
    weights = np.linalg.lstsq(design, rise[rows], rcond=None)[0]
    return bool(np.median(np.abs(design @ weights - rise[rows])) < _OFF_THE_CURVE * np.median(rise[rows]))
