"""The checks that run an FMU. Each returns a note, or raises `DutypointError` with what is wrong."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dutypoint.errors import DutypointError
from dutypoint.hosting.instance import WARNING
from dutypoint.hosting.running import Fmu, is_scalar

RUN_STEPS = 2000  # at most; a shorter default experiment runs whole
COMPARED_STEPS = 20
START_TOLERANCE = 1e-5  # some tools write start values with six digits
REPEAT_TOLERANCE = 1e-9
Row = list[Any]


class NotApplicable(Exception):
    """A check that the FMU does not claim to pass."""


class Behaviour:
    """The checks on one interface of an unpacked FMU."""

    def __init__(self, folder: Path, description: Any, model_exchange: bool) -> None:
        self._folder, self._description, self._model_exchange = folder, description, model_exchange
        self.interface = description.modelExchange if model_exchange else description.coSimulation
        self._variables = [each for each in description.modelVariables if is_scalar(each)]
        self._outputs = [each.name for each in self._variables if each.causality == "output"]
        experiment = description.defaultExperiment
        self._start = float(getattr(experiment, "startTime", None) or 0.0)
        span = float(getattr(experiment, "stopTime", None) or self._start) - self._start
        step = float(
            getattr(experiment, "stepSize", None)
            or getattr(self.interface, "fixedInternalStepSize", None)
            or 0.0
        )
        self._step = step if 0.0 < step < math.inf else (span if 0.0 < span < math.inf else 1.0) / 100
        self._steps = max(1, int(min(span / self._step + 1e-9, RUN_STEPS))) if span > 0.0 else 100
        self._compared = min(self._steps, COMPARED_STEPS)

    def start_values(self) -> str:
        """Parameters, inputs and constants hold the start values that they declare, within their ranges."""
        declared = [
            each
            for each in self._variables
            if each.start is not None
            and (each.causality in ("parameter", "input") or each.variability == "constant")
        ]
        problems = []
        with self._instance() as fmu:
            for variable, value in zip(declared, fmu.reader([each.name for each in declared])(), strict=True):
                start = _start_value(variable)
                if not _same(value, start, START_TOLERANCE):
                    problems.append(f"{variable.name} is {value!r}, but declares the start value {start!r}")
                elif not _within(variable, start):
                    problems.append(f"{variable.name} starts at {start!r}, outside its declared range")
        if problems:
            more = [f"and {len(problems) - 5} more"] if len(problems) > 5 else []
            raise DutypointError("; ".join(problems[:5] + more))
        return f"{len(declared)} compared"

    def run(self) -> str:
        """The default experiment runs, with finite outputs."""
        with self._instance() as fmu:
            for row in self._rows(fmu, self._steps):
                for name, value in zip(self._outputs, row, strict=True):
                    if isinstance(value, float) and not math.isfinite(value):
                        raise DutypointError(f"{name} is {value} at time {fmu.time:g}")
            ending = ", where the FMU ended the run" if fmu.instance.wants_to_stop else ""
            return f"in steps of {self._step:g} to time {fmu.time:g}{ending}"

    def reset(self) -> str:
        """After a reset, the run repeats."""
        with self._instance() as fmu:
            first = list(self._rows(fmu, self._compared))
            self._disturb(fmu)
            fmu.reset()
            fmu.initialise({}, self._start)
            self._compare(first, list(self._rows(fmu, self._compared)), self._start, "after a reset")
        return ""

    def state_round_trip(self) -> str:
        """From a restored state, also one that was serialised, the run repeats."""
        if not self.interface.canGetAndSetFMUstate:
            raise NotApplicable("the FMU does not offer to save its state")
        before = min(3, self._compared // 2)
        with self._instance() as fmu, fmu.instance.checked("a call on the saved state failed"):
            handle = fmu.instance.handle
            list(self._rows(fmu, before))
            place, time = fmu.place(), fmu.time
            states = {"from a restored state": handle.getFMUState()}
            first = list(self._rows(fmu, self._compared - before))
            if self.interface.canSerializeFMUstate:
                serialised = handle.serializeFMUState(states["from a restored state"])
                states["from a serialised state"] = handle.deserializeFMUState(serialised)
            for when, state in states.items():
                self._disturb(fmu)
                handle.setFMUState(state)
                fmu.return_to(place)
                self._compare(first, list(self._rows(fmu, self._compared - before)), time, when)
                handle.freeFMUState(state)
        return "" if self.interface.canSerializeFMUstate else "the FMU does not offer to serialise its state"

    def two_instances(self) -> str:
        """An instance runs the same beside a second one, which has other inputs and is at another time."""
        if self.interface.canBeInstantiatedOnlyOncePerProcess:
            raise NotApplicable("the FMU allows one instance in a process")
        with self._instance() as fmu:
            alone = list(self._rows(fmu, self._compared))
        with self._instance() as fmu, self._instance(strict=False) as other:
            self._disturb(other)
            others, beside = self._rows(other, self._compared), []
            for row in self._rows(fmu, self._compared):
                beside.append(row)
                with contextlib.suppress(DutypointError):  # the FMU is free to refuse our other inputs
                    next(others, None)
                    next(others, None)
        self._compare(alone, beside, self._start, "beside a second instance")
        return ""

    @contextlib.contextmanager
    def _instance(self, strict: bool = True) -> Iterator[Fmu]:
        with contextlib.closing(Fmu(self._folder, self._description, self._model_exchange)) as fmu:
            fmu.initialise({}, self._start)
            yield fmu
            if strict:
                fmu.terminate()

    def _rows(self, fmu: Fmu, steps: int) -> Iterator[Row]:
        """The outputs now and after each step, until the FMU ends the run."""
        read = fmu.reader(self._outputs)
        yield read()
        for _ in range(steps):
            try:
                fmu.step(self._step)
            except DutypointError:
                if fmu.instance.wants_to_stop:
                    return
                raise
            yield read()

    def _disturb(self, fmu: Fmu) -> None:
        """Move each continuous input a little, within its range."""
        if fmu.instance.wants_to_stop or fmu.instance.worst_status > WARNING:
            return
        for each in self._variables:
            if each.causality == "input" and each.variability == "continuous":
                value = fmu.get(each.name)
                change = 0.01 * (abs(value) or 1.0)
                moved = [new for new in (value + change, value - change) if _within(each, new)]
                fmu.set({each.name: moved[0] if moved else value})

    def _compare(self, first: list[Row], second: list[Row], start: float, when: str) -> None:
        for number, (expected, row) in enumerate(zip(first, second, strict=False)):
            for name, wanted, value in zip(self._outputs, expected, row, strict=True):
                if not _same(value, wanted, REPEAT_TOLERANCE):
                    time = start + number * self._step
                    raise DutypointError(
                        f"{when}, {name} is {value!r} at time {time:g}, where it was {wanted!r}"
                    )
        if len(first) != len(second):
            raise DutypointError(f"{when}, the run ends after {len(second) - 1} steps, not {len(first) - 1}")


def _start_value(variable: Any) -> Any:
    if variable.type == "String":
        return variable.start
    if variable.type == "Boolean":
        return variable.start.strip() in ("true", "1")
    return float(variable.start) if variable.type.startswith(("Real", "Float")) else int(variable.start)


def _within(variable: Any, value: Any) -> bool:
    if variable.type in ("String", "Boolean"):
        return True
    low, high = (
        getattr(variable, name) or getattr(variable.declaredType, name, None) for name in ("min", "max")
    )
    return not (low is not None and float(value) < float(low)) and not (
        high is not None and float(value) > float(high)
    )


def _same(value: Any, wanted: Any, tolerance: float) -> bool:
    if isinstance(value, float):
        return math.isclose(value, wanted, rel_tol=tolerance) or (math.isnan(value) and math.isnan(wanted))
    return bool(value == wanted)
