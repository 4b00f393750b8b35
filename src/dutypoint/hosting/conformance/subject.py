"""One interface of an FMU under test: its experiment, its variables, and instances of it."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from dutypoint.hosting.instance import RunEnded
from dutypoint.hosting.running import Fmu, is_scalar

RUN_STEPS = 2000  # at most; a shorter default experiment runs whole


class Subject:
    """Co-simulation or model exchange of an unpacked FMU."""

    def __init__(self, folder: Path, description: Any, model_exchange: bool) -> None:
        self.folder, self.description, self.model_exchange = folder, description, model_exchange
        self.interface = description.modelExchange if model_exchange else description.coSimulation
        self.variables = [each for each in description.modelVariables if is_scalar(each)]
        self.inputs = [each for each in self.variables if each.causality == "input"]
        self.outputs = [each for each in self.variables if each.causality == "output"]
        experiment = description.defaultExperiment
        self.start = float(getattr(experiment, "startTime", None) or 0.0)
        span = float(getattr(experiment, "stopTime", None) or self.start) - self.start
        step = float(
            getattr(experiment, "stepSize", None)
            or getattr(self.interface, "fixedInternalStepSize", None)
            or 0.0
        )
        self.step = step if 0.0 < step < math.inf else (span if 0.0 < span < math.inf else 1.0) / 100
        self.steps = max(1, int(min(span / self.step + 1e-9, RUN_STEPS))) if span > 0.0 else 100

    @contextlib.contextmanager
    def instance(self, *, strict: bool = True, during: Callable[[Fmu], None] | None = None) -> Iterator[Fmu]:
        """An initialised instance. If `strict`, it must also terminate. `during` sees its initialisation."""
        with contextlib.closing(Fmu(self.folder, self.description, self.model_exchange)) as fmu:
            fmu.initialise({}, self.start, during)
            yield fmu
            if strict:
                fmu.terminate()

    def rows(self, fmu: Fmu, steps: int) -> Iterator[list[Any]]:
        """The outputs now and after each step, until the FMU ends the run."""
        read = fmu.reader([each.name for each in self.outputs])
        yield read()
        for _ in range(steps):
            try:
                fmu.step(self.step)
            except RunEnded:
                return
            yield read()


def is_real(variable: Any) -> bool:
    return bool(variable.type.startswith(("Real", "Float")))


def bounds(variable: Any) -> tuple[float, float]:
    """The least and greatest value that a variable, or its type, declares."""
    low, high = (
        getattr(variable, name) or getattr(variable.declaredType, name, None) for name in ("min", "max")
    )
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def is_within(variable: Any, value: Any, slack: float = 0.0) -> bool:
    """Whether a value is in its variable's range, or past it by no more than `slack` times its size."""
    if variable.type in ("String", "Boolean"):
        return True
    low, high = bounds(variable)
    room = slack * size(variable, value) if is_real(variable) else 0.0
    return not (float(value) < low - room or float(value) > high + room)


def size(variable: Any, value: float) -> float:
    """What a change in a real variable is to be compared with."""
    return max(abs(value), abs(float(variable.nominal or 1.0)))


def is_same(value: Any, wanted: Any, tolerance: float) -> bool:
    if isinstance(value, float):
        return math.isclose(value, wanted, rel_tol=tolerance) or (math.isnan(value) and math.isnan(wanted))
    return bool(value == wanted)
