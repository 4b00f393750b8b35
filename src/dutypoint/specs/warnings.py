"""What is probably wrong with a spec that can be read and run."""

import inspect
from collections.abc import Iterator
from itertools import pairwise

from dutypoint.declare import Machine
from dutypoint.errors import DutypointError
from dutypoint.files.units import format_measure, is_actual, is_standard, split_measure
from dutypoint.physics.pipes import hydraulic_power
from dutypoint.physics.water import DATASHEET_DENSITY
from dutypoint.quantities import FLOW, POWER, TEMPERATURE, ZERO_CELSIUS
from dutypoint.specs import defaults
from dutypoint.specs.catalogue import machines
from dutypoint.specs.defaults import Finding, is_default, is_given
from dutypoint.specs.limits import limit_findings
from dutypoint.specs.spec import Spec
from dutypoint.specs.survey import Point, pump_points
from dutypoint.specs.values import spec_keys

_PUMP_CURVES = ("head_curve", "head_polynomial", "head_scale", "power_curve", "efficiency_scale")
_BLOWER_CURVES = {"pressure_curve": "rise", "blower_map": "pressure"}
# Methods that shipped machines once called on themselves, and now ask of their parts.
_MOVED_METHODS = """
    affinity_head air_power drive_input electrical_power flow_at follow_flow head_at motor_input
    pressure_at reach read_liquid resistance rise run run_at setting_for shaft_power_at shaft_power_for
    sludge_friction stop volume_at
"""


def spec_warnings(spec: Spec) -> tuple[str, ...]:
    """Sentences on each default that does not fit the machine, and each value that cannot be meant."""
    found = [f"{label(spec)}: {sentence}" for _, sentence in _findings(spec)]
    for part in _parts(spec):
        source = spec.sources.get(part)
        place = label(source) if source else f"{label(spec)}, {part}"
        found += [f"{place}: {sentence}" for sentence in _part_warnings(spec, part)]
    return tuple(dict.fromkeys(found))


def label(spec: Spec) -> str:
    """How remarks name a spec."""
    return spec.document.path.name if spec.document else spec.name


def _findings(spec: Spec) -> Iterator[Finding]:
    has = spec.machine.variables.keys()
    if {"head_curve_count", "discharge_level", "pump_efficiency"} <= has:
        yield from _pump(spec)
    for table, rise in _BLOWER_CURVES.items():
        if f"{table}_count" in has:
            yield from defaults.blower_misfits(spec, table, rise)
            yield from _inlet_air(spec, table)
    if {"nominal_flow", "nominal_head", "static_level"} <= has:
        yield from defaults.well_misfits(spec)
    if "curve_a_count" in has:
        yield from defaults.booster_misfits(spec)
    yield from defaults.station_misfits(spec, _parts(spec))
    yield from limit_findings(spec)
    yield from _idle_overrides(spec.machine)


def _idle_overrides(machine: type[Machine]) -> Iterator[Finding]:
    """A user's machine that derives from a shipped one may replace a method that nothing calls any more."""
    own = [base for base in machine.__mro__[:-1] if not base.__module__.startswith("dutypoint.")]
    if not own or not issubclass(machine, tuple(machines().values())):
        return
    methods = {name: each for base in own for name, each in vars(base).items() if inspect.isfunction(each)}
    called = {name for each in methods.values() for name in each.__code__.co_names if name != each.__name__}
    inherited = {name for base in machine.__mro__ if base not in own for name in vars(base)}
    for name in _MOVED_METHODS.split():
        if name in methods.keys() - called - inherited:
            yield (
                "machine",
                (
                    f"{machine.__name__}.{name} is never called, since the shipped machine asks its parts. "
                    "Put the change into evaluate, or into a part of your own."
                ),
            )


def _parts(spec: Spec) -> list[str]:
    """Those in use, by labels such as `pump[2]`."""
    return [
        f"{name}[{row}]" if held.size else name
        for name, held in spec.machine.named_parts.items()
        for row in range(1, spec.value(f"{name}_count") + 1 if held.size else 2)
    ]


def _part_warnings(spec: Spec, part: str) -> Iterator[str]:
    """A part is judged as the machine that filled it, with the values that it ends up with."""
    values = {
        name.removeprefix(f"{part}."): spec.value(name)
        for name, each in spec.machine.variables.items()
        if name.startswith(f"{part}.") and each.causality == "parameter"
    }
    alone = spec.sources.get(part)
    if alone is None and "head_curve_count" in values:
        alone = Spec(machines()["VfdPump"], part, "")
    if alone is None:
        return
    changed = {
        name: value
        for name, value in values.items()
        if name in alone.machine.variables and value != alone.value(name)
    }
    keys = set(spec_keys(spec.machine, "parameter"))
    if not values.get("has_vfd", True):
        keys.discard(f"{part}.min_speed")
    try:
        findings = list(_findings(alone.with_values(**changed)))
    except DutypointError:  # the part takes values that the machine alone does not
        findings = list(_findings(alone))
    yield from (sentence for key, sentence in findings if f"{part}.{key}" in keys)


def _pump(spec: Spec) -> Iterator[Finding]:
    if all(is_default(spec, key) for key in _PUMP_CURVES):
        return
    points = pump_points(spec)
    yield from defaults.pump_misfits(spec, points)
    if spec.value("head_polynomial_count") and not is_default(spec, "head_curve"):
        yield "head_curve", "head_curve has no effect, since head_polynomial replaces it. Keep one of them."
    has_head = is_given(spec, "head_curve") or spec.value("head_polynomial_count")
    if spec.value("power_curve_count") and not has_head:
        yield "head_curve", "head_curve is the default, though power_curve is your own. Enter both."
    yield from _impossible_power(spec, points)


def _impossible_power(spec: Spec, points: list[Point]) -> Iterator[Finding]:
    """Where the water would get more power than the shaft, the machine runs at an efficiency of 1."""
    count = spec.value("power_curve_count")
    flows, powers = spec.value("power_curve_flow")[:count], spec.value("power_curve_power")
    rows = []
    for row, flow in enumerate(flows):
        head = _head_at(points, flow) / spec.value("head_scale")
        useful = hydraulic_power(flow, head, DATASHEET_DENSITY, spec.value("gravity"))
        if useful > powers[row]:
            rows.append(
                f"row {row + 1} gives {format_measure(powers[row], POWER, 4)} at "
                f"{format_measure(flow, FLOW, 5)}, where the water gets {format_measure(useful, POWER, 3)}"
            )
    consequence = "The pump runs at an efficiency of 1 there, and takes too little energy"
    lossless = [point.flow for point in points if point.pump_efficiency > 1.0 - 1e-9]
    if rows:
        shown = "; ".join(rows[:4]) + (f"; and {len(rows) - 4} more rows" if len(rows) > 4 else "")
        yield (
            "power_curve",
            f"power_curve is impossible: {shown}. {consequence}. Check the numbers and units.",
        )
    elif lossless and (count or spec.value("efficiency_scale") > 1.0):
        scales = [key for key in ("head_scale", "efficiency_scale") if spec.value(key) > 1.0]
        causes = [*["power_curve"] * bool(count), *scales]
        low, high = (format_measure(flow, FLOW, 3) for flow in (lossless[0], lossless[-1]))
        yield (
            causes[0],
            f"from {low} to {high}, the water would get more power than the shaft. {consequence}. "
            f"Check {' and '.join(causes)}.",
        )


def _head_at(points: list[Point], flow: float) -> float:
    for left, right in pairwise(points):
        if left.flow < flow <= right.flow:
            return left.head + (right.head - left.head) * (flow - left.flow) / (right.flow - left.flow)
    return 0.0


def _inlet_air(spec: Spec, table: str) -> Iterator[Finding]:
    """Whether the units that a datasheet's flows are written in agree with the air that the spec states."""
    rows = spec.document.table("parameters").get(table, []) if spec.document else []
    units = [parts[1] for row in rows if (parts := split_measure(str(row.get("flow"))))]
    warm = [unit for unit in units if is_actual(unit) or unit.lower().startswith(("scf", "sm"))]
    key = "datasheet_temperature"
    is_freezing = abs(spec.value(key) - ZERO_CELSIUS) < 1e-6
    if warm and is_default(spec, key) and (is_freezing or not is_given(spec, key)):
        yield (
            key,
            f"{table} is in {warm[0]}, but the datasheet's inlet air is the default, at "
            f"{format_measure(spec.value(key), TEMPERATURE, 4)}. Enter the datasheet_temperature, "
            "datasheet_humidity and datasheet_pressure that it states: US standard air has "
            '"68 degF", 0.36 and "14.696 psia".',
        )
    standard = next(filter(is_standard, units), None)
    if standard and spec.value("datasheet_gives_inlet_flow") and (warm or not is_freezing):
        yield (
            table,
            f"{table} is in {standard}, but datasheet_gives_inlet_flow takes its flows as actual ones. "
            f"If the datasheet gives {standard}, remove that key. If it gives actual flows, write its "
            "numbers in its own unit, such as acfm or m3/h.",
        )
