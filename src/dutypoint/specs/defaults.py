"""Which of a spec's values nobody entered, and which of those do not fit its machine.

The defaults describe one published installation for each kind of machine.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from dutypoint.files.units import format_measure
from dutypoint.physics import air
from dutypoint.physics.pipes import hydraulic_power, pipe_area
from dutypoint.physics.water import DATASHEET_DENSITY
from dutypoint.quantities import AIR_FLOW, BORE, FLOW, HEAD, KW, LENGTH, POWER
from dutypoint.specs.spec import Spec, default_spec
from dutypoint.specs.survey import Point, pump_points
from dutypoint.specs.values import spec_keys, table_columns

ALIKE = 1.3  # flows or heads within this factor of each other suit the same equipment
OVERSIZED = 2.0  # a motor's rating over the most that its machine takes
SMALL_MOTOR = 3.0 * KW  # IEC 60034-30-1 asks 87.7% of a four-pole IE3 motor of this size
AIR_VELOCITIES = (5.0, 30.0)  # m/s of normal air in a line that suits its blower
BLOWER_EFFICIENCY = 0.7  # to estimate a blower's shaft power

Finding = tuple[str, str]  # a key of the spec, and a sentence about it


class Unconfirmed(NamedTuple):
    """A value that comes from no datasheet or log."""

    key: str
    value: str  # with its unit; for a table, its number of rows
    origin: Literal["assumed", "default"]
    description: str


def unconfirmed_values(spec: Spec) -> list[Unconfirmed]:
    """Every parameter and start value that the spec lists as `assumed`, and then those at their defaults."""
    found, is_template = [], _is_template(spec)
    for key in (*spec_keys(spec.machine, "parameter"), *spec_keys(spec.machine, "input")):
        field = _fields(spec, key)[0]
        part, _, own = key.partition(".")
        source = spec.sources.get(part)
        is_assumed = key in spec.assumed or (source is not None and own in source.assumed)
        if spec.in_use(field) and (is_assumed or not _is_entered(spec, key, is_template)):
            origin: Literal["assumed", "default"] = "assumed" if is_assumed else "default"
            found.append(
                Unconfirmed(key, _shown(spec, key), origin, spec.machine.variables[field].description)
            )
    return sorted(found, key=lambda each: each.origin)


def is_given(spec: Spec, key: str) -> bool:
    """Whether the spec sets a key. For a part that another spec fills, whether that one does."""
    part, _, own = key.partition(".")
    if (source := spec.sources.get(part)) and _fields(source, own)[0] in source.machine.variables:
        fields = zip(_fields(spec, key), _fields(source, own), strict=False)
        if all(spec.value(mine) == source.value(theirs) for mine, theirs in fields):
            return is_given(source, own)
    return any(field in spec.values for field in _fields(spec, key))


def _is_template(spec: Spec) -> bool:
    """Whether a spec spells out every parameter, as those of `new` and `fit-curve` do."""
    keys = [key for key in spec_keys(spec.machine, "parameter") if "." not in key]
    return sum(is_given(spec, key) for key in keys) > 0.8 * len(keys)


def _is_entered(spec: Spec, key: str, is_template: bool) -> bool:
    return is_given(spec, key) and not (is_template and is_default(spec, key))


def is_default(spec: Spec, key: str) -> bool:
    """Whether the machine has this key at its default, which a spec from `dutypoint new` may spell out."""
    fields = _fields(spec, key)
    if fields[0] not in spec.machine.variables:
        return False
    rows = spec.value(fields[0])
    for field in fields:
        value, default = spec.value(field), spec.machine.fields[field].default
        pairs = zip(value[:rows], default, strict=False) if field != fields[0] else [(value, default)]
        if not all(math.isclose(*pair, rel_tol=1e-9) for pair in pairs):
            return False
    return True


def _fields(spec: Spec, key: str) -> list[str]:
    columns = table_columns(spec.machine, key)
    return [f"{key}_{name}" for name in ("count", *columns)] if columns else [key]


def _shown(spec: Spec, key: str) -> str:
    field = _fields(spec, key)[0]
    value, variable = spec.value(field), spec.machine.variables[field]
    if field != key:
        return f"{value} row{'s' * (value != 1)}"
    if isinstance(value, bool):
        return str(value).lower()
    return variable.choices[value] if variable.choices else format_measure(value, variable.quantity, 6)


def _misfit(spec: Spec, key: str, reason: str) -> Iterator[Finding]:
    if is_default(spec, key):
        yield key, f"{key} is the default, {_shown(spec, key)}, {reason}."


def _alike(one: float, other: float) -> bool:
    return one <= ALIKE * other and other <= ALIKE * one


def _motor(spec: Spec, need: float, *, has_losses: bool = True) -> Iterator[Finding]:
    if "motor_rated_power" not in spec.machine.variables:
        return
    rated = spec.value("motor_rated_power")
    takes = f"but this machine takes up to {format_measure(need, POWER, 3)}"
    if need > rated * spec.value("motor_service_factor"):
        yield from _misfit(spec, "motor_rated_power", f"{takes} and overloads it. Enter your motor's rating")
    elif has_losses and rated > OVERSIZED * need:
        reason = f"{takes}, so the motor's losses come out wrong. Enter your motor's rating"
        yield from _misfit(spec, "motor_rated_power", reason)
    is_measured = spec.values.get("motor_curve_count") or spec.values.get("power_curve_is_electrical")
    if rated <= SMALL_MOTOR and not (is_measured or spec.values.get("drive_losses")):
        reason = f"which a motor of {format_measure(rated, POWER, 3)} does not reach. Enter its nameplate's"
        yield from _misfit(spec, "motor_best_efficiency", reason)


def _is_fitted(spec: Spec) -> bool:
    """Whether a factor suits the pipe's friction to the plant. It would be wrong for the true pipe."""
    return bool(spec.values.get("friction_scale", 1.0) != 1.0)


def _pipe(spec: Spec, flow: float) -> Iterator[Finding]:
    if is_default(spec, "pipe") and not _is_fitted(spec) and (count := spec.value("pipe_count")):
        bore, length = min(spec.value("pipe_diameter")[:count]), sum(spec.value("pipe_length")[:count])
        size = f"{format_measure(length, LENGTH, 3)} of {format_measure(bore, BORE, 4)}"
        yield (
            "pipe",
            f"pipe is the default, {size}, which belongs to another machine: this one would drive "
            f"{flow / pipe_area(bore):.2g} m/s through it. Enter your pipes, or pipe = [] for no friction.",
        )


def _design_point(points: list[Point]) -> Point:
    """Where a pump gives the water most power, which is near its best efficiency."""
    return max(points, key=lambda point: point.flow * point.head)


def pump_misfits(spec: Spec, points: list[Point]) -> Iterator[Finding]:
    """For a centrifugal pump, whose `points` at nominal speed are given."""
    design, usual = _design_point(points), _design_point(pump_points(default_spec(spec.machine)))
    duty = f"about {format_measure(design.flow, FLOW, 3)} at {format_measure(design.head, HEAD, 3)}"
    has_parabola = not (spec.value("power_curve_count") or spec.value("efficiency_curve_count"))
    is_other = not (_alike(design.flow, usual.flow) and _alike(design.head, usual.head))
    if is_other or not has_parabola:
        yield from _motor(
            spec, max(point.shaft_power for point in points if point.flow <= ALIKE * design.flow)
        )
    if not is_other:
        return
    if has_parabola and not _alike(spec.value("best_flow"), design.flow):
        yield from _misfit(
            spec, "best_flow", f"but this curve is for {duty}. Enter the datasheet's best flow"
        )
    if has_parabola:
        reason = "which is that of another pump. Enter the datasheet's, or a power_curve"
        yield from _misfit(spec, "best_efficiency", reason)
    yield from _pipe(spec, design.flow)
    if "min_speed" in spec.machine.variables:
        lift = spec.value("discharge_level") + spec.value("discharge_elevation")
        lift -= spec.value("suction_level") + spec.value("suction_elevation")
        if is_default(spec, "discharge_level") or spec.value("min_speed") ** 2 * points[0].head > lift:
            reason = "which is that of another pump, and can limit this one's turndown. Enter your drive's"
            yield from _misfit(spec, "min_speed", reason)
    if "speed_law" in spec.machine.variables and not is_default(spec, "speed_law"):
        yield from _misfit(spec, "reference_head", f"but this curve is for {duty}. Enter your own")


def _blower_duty(spec: Spec, table: str, rise: str) -> tuple[float, float]:
    rows = zip(spec.value(f"{table}_flow"), spec.value(f"{table}_{rise}"), strict=True)
    flow, pressure = max(list(rows)[: spec.value(f"{table}_count")], key=math.prod)
    return flow, pressure


def blower_misfits(spec: Spec, table: str, rise: str) -> Iterator[Finding]:
    """For a blower whose datasheet is `table`, with the pressure in its column `rise`."""
    if is_default(spec, table):
        return
    flow, pressure = _blower_duty(spec, table, rise)
    need = air.adiabatic_power(flow, air.STANDARD_PRESSURE, pressure, 0.283) / BLOWER_EFFICIENCY
    yield from _motor(spec, need, has_losses="motor_best_efficiency" in spec.machine.variables)
    if _alike(flow, _blower_duty(default_spec(spec.machine), table, rise)[0]):
        return
    duty = f"this blower gives about {format_measure(flow, AIR_FLOW, 4)}"
    if "best_flow" in spec.machine.variables and not _alike(spec.value("best_flow"), flow):
        yield from _misfit(spec, "best_flow", f"but {duty}. Enter the datasheet's best flow")
    counts = [
        spec.value(name) for name in ("vfd_blowers", "on_off_blowers") if name in spec.machine.variables
    ]
    total = flow * (sum(counts) or 1)
    velocity = total / pipe_area(spec.value("pipe_diameter")[0])
    if not (is_given(spec, "pipe") and AIR_VELOCITIES[0] < velocity < AIR_VELOCITIES[1]):
        yield from _pipe(spec, total)
    yield from _misfit(spec, "diffuser_area", f"which serves another blower: {duty}. Enter your diffusers'")


def well_misfits(spec: Spec) -> Iterator[Finding]:
    """For a well pump that is known from its nameplate."""
    flow, head = spec.value("nominal_flow"), spec.value("nominal_head")
    usual = default_spec(spec.machine)
    if _alike(flow, usual.value("nominal_flow")) and _alike(head, usual.value("nominal_head")):
        return
    useful = hydraulic_power(flow, head, DATASHEET_DENSITY, spec.value("gravity"))
    yield from _motor(spec, useful / spec.value("nominal_efficiency"))
    for key in ("nominal_efficiency", "static_level", "delivery_height"):
        if not _is_entered(spec, key, _is_template(spec)):
            yield from _misfit(spec, key, "which is that of another well. Enter your own")


def booster_misfits(spec: Spec) -> Iterator[Finding]:
    """For a booster station, whose types of pump each have a curve and a count."""
    own = [kind for kind in "abc" if not is_default(spec, f"curve_{kind}")]
    for kind in "abc" if own else ():
        count = spec.value(f"count_{kind}")
        if kind in own and not is_given(spec, f"count_{kind}"):
            yield from _misfit(spec, f"count_{kind}", f"for your curve_{kind}. Enter how many pumps have it")
        elif count and kind not in own:
            reason = f"so {count} pumps of another station run beside yours. Enter it, or count_{kind} = 0"
            yield from _misfit(spec, f"curve_{kind}", reason)


def station_misfits(spec: Spec, parts: Sequence[str]) -> Iterator[Finding]:
    """For what the `parts` of a station share, once a pump or a blower among them is the user's own."""
    curves = [
        f"{part}.{curve}" for part in parts for curve in ("head_curve", "head_polynomial", "blower_map")
    ]
    if all(is_default(spec, key) for key in curves if f"{key}_count" in spec.machine.variables):
        return
    for name, held in spec.machine.named_parts.items():
        if held.size and not any(key.startswith((f"{name}[", f"{name}_count")) for key in spec.values):
            count = spec.value(f"{name}_count")
            yield (
                name,
                f"there is no [[{name}]] table, so the {count} of the default station serve. Enter yours.",
            )
    mains = () if spec.values.get("system_point_count") or _is_fitted(spec) else ("pipe", "header.pipe")
    is_template = _is_template(spec)
    for key in (*mains, "capacity", "duty"):
        if is_default(spec, key) and not _is_entered(spec, key, is_template):
            yield from _misfit(spec, key, "which is that of another station. Enter your own")
