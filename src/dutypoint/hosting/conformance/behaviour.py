"""The checks that run an FMU near its start values. Each returns a note, or raises `DutypointError`."""

import contextlib
import math
from typing import Any

from dutypoint.errors import DutypointError
from dutypoint.hosting.conformance.results import NotApplicable, fail_on
from dutypoint.hosting.conformance.subject import Subject, bounds, is_real, is_same, is_within
from dutypoint.hosting.instance import WARNING
from dutypoint.hosting.running import Fmu

COMPARED_STEPS = 20
START_TOLERANCE = 1e-5  # some tools write start values with six digits
RANGE_TOLERANCE = 1e-3  # a solver may carry a real output a little past a bound
REPEAT_TOLERANCE = 1e-9
Rows = list[list[Any]]


def start_values(subject: Subject) -> str:
    """Parameters, inputs, constants, states and outputs hold the exact start values that they declare."""
    states = {each.derivative.name for each in subject.description.modelVariables if each.derivative}
    declared = [each for each in subject.variables if each.start is not None]
    known = [
        each
        for each in declared
        if each.causality in ("parameter", "input") or each.variability == "constant"
    ]
    # The first event may change these, so they are read before it.
    moving = [
        each
        for each in declared
        if each.initial == "exact"
        and each.variability in ("continuous", "discrete")
        and (each.causality == "output" or (each.name in states and each.causality == "local"))
    ]
    problems = []

    def compare(fmu: Fmu, variables: list[Any]) -> None:
        for variable, value in zip(variables, fmu.reader([each.name for each in variables])(), strict=True):
            start = _start_value(variable)
            if not is_same(value, start, START_TOLERANCE):
                problems.append(f"{variable.name} is {value!r}, but declares the start value {start!r}")
            elif not is_within(variable, start):
                problems.append(f"{variable.name} starts at {start!r}, outside its declared range")

    with subject.instance(during=lambda fmu: compare(fmu, moving)) as fmu:
        compare(fmu, known)
    fail_on(problems)
    return f"{len(known) + len(moving)} compared"


def run(subject: Subject) -> str:
    """The default experiment runs, with outputs that are finite and within their ranges."""
    with subject.instance() as fmu:
        bounded = {each.name for each in subject.outputs if bounds(each) != (-math.inf, math.inf)}
        for row in subject.rows(fmu, subject.steps):
            for each, value in zip(subject.outputs, row, strict=True):
                if isinstance(value, float) and not math.isfinite(value):
                    raise DutypointError(f"{each.name} is {value} at time {fmu.time:g}")
                if each.name in bounded and not is_within(each, value, RANGE_TOLERANCE):
                    low, high = bounds(each)
                    limit = (
                        f"above its maximum of {high:g}" if value > high else f"below its minimum of {low:g}"
                    )
                    raise DutypointError(f"{each.name} is {value:g} at time {fmu.time:g}, {limit}")
        ending = ", where the FMU ended the run" if fmu.instance.wants_to_stop else ""
        return f"in steps of {subject.step:g} to time {fmu.time:g}{ending}"


def reset(subject: Subject) -> str:
    """After a reset, the run repeats."""
    steps = min(subject.steps, COMPARED_STEPS)
    with subject.instance() as fmu:
        first = list(subject.rows(fmu, steps))
        _disturb(subject, fmu)
        fmu.reset()
        fmu.initialise({}, subject.start)
        _compare(subject, first, list(subject.rows(fmu, steps)), subject.start, "after a reset")
    return ""


def state_round_trip(subject: Subject) -> str:
    """From a restored state, also one that was serialised, the run repeats."""
    if not subject.interface.canGetAndSetFMUstate:
        raise NotApplicable("the FMU does not offer to save its state")
    steps = min(subject.steps, COMPARED_STEPS)
    before = min(3, steps // 2)
    with subject.instance() as fmu, fmu.instance.checked("a call on the saved state failed"):
        handle = fmu.instance.handle
        list(subject.rows(fmu, before))
        place, time = fmu.place(), fmu.time
        states = {"from a restored state": handle.getFMUState()}
        first = list(subject.rows(fmu, steps - before))
        if subject.interface.canSerializeFMUstate:
            serialised = handle.serializeFMUState(states["from a restored state"])
            states["from a serialised state"] = handle.deserializeFMUState(serialised)
        for when, state in states.items():
            _disturb(subject, fmu)
            handle.setFMUState(state)
            fmu.return_to(place)
            _compare(subject, first, list(subject.rows(fmu, steps - before)), time, when)
            handle.freeFMUState(state)
    return "" if subject.interface.canSerializeFMUstate else "the FMU does not offer to serialise its state"


def two_instances(subject: Subject) -> str:
    """An instance runs the same beside a second one, which has other inputs and is at another time."""
    if subject.interface.canBeInstantiatedOnlyOncePerProcess:
        raise NotApplicable("the FMU allows one instance in a process")
    steps = min(subject.steps, COMPARED_STEPS)
    with subject.instance() as fmu:
        alone = list(subject.rows(fmu, steps))
    with subject.instance() as fmu, subject.instance(strict=False) as other:
        _disturb(subject, other)
        others, beside = subject.rows(other, steps), []
        for row in subject.rows(fmu, steps):
            beside.append(row)
            with contextlib.suppress(DutypointError):  # the FMU is free to refuse our other inputs
                next(others, None)
                next(others, None)
    _compare(subject, alone, beside, subject.start, "beside a second instance")
    return ""


def _disturb(subject: Subject, fmu: Fmu) -> None:
    """Move each continuous input a little, within its range."""
    if fmu.instance.wants_to_stop or fmu.instance.worst_status > WARNING:
        return
    for each in subject.inputs:
        if each.variability == "continuous":
            value = fmu.get(each.name)
            change = 0.01 * (abs(value) or 1.0)
            moved = [new for new in (value + change, value - change) if is_within(each, new)]
            fmu.set({each.name: moved[0] if moved else value})


def _compare(subject: Subject, first: Rows, second: Rows, start: float, when: str) -> None:
    for number, (expected, row) in enumerate(zip(first, second, strict=False)):
        for each, wanted, value in zip(subject.outputs, expected, row, strict=True):
            if not is_same(value, wanted, REPEAT_TOLERANCE):
                time = start + number * subject.step
                raise DutypointError(
                    f"{when}, {each.name} is {value!r} at time {time:g}, where it was {wanted!r}"
                )
    if len(first) != len(second):
        raise DutypointError(f"{when}, the run ends after {len(second) - 1} steps, not {len(first) - 1}")


def _start_value(variable: Any) -> Any:
    if variable.type == "String":
        return variable.start
    if variable.type == "Boolean":
        return variable.start.strip() in ("true", "1")
    return float(variable.start) if is_real(variable) else int(variable.start)
