"""What a case study is made of. Each `case_*.py` beside this file defines one `CASE`."""

import math
import tomllib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from dutypoint.exporting.layout import changed_values
from dutypoint.hosting.running import Fmu, open_fmu, read_description
from dutypoint.loading import load_spec
from dutypoint.pages.figures import Plot
from dutypoint.specs.reading import CASES
from dutypoint.specs.spec import Model

Evidence: TypeAlias = Literal["published", "derived from published figures", "assumed"]
DERIVED: Evidence = "derived from published figures"


@dataclass(frozen=True)
class Check:
    """One result beside the figure that it is held to. With no `tolerance`, the gap is only reported."""

    name: str
    source: str
    evidence: Evidence
    expected: float
    result: float
    unit: str
    tolerance: float | None
    relative: bool = True  # the tolerance is a fraction of `expected`; else it is in `unit`

    @property
    def passed(self) -> bool:
        if self.tolerance is None:
            return math.isfinite(self.result)
        allowed = self.tolerance * (abs(self.expected) if self.relative else 1.0)
        return bool(abs(self.result - self.expected) <= allowed)


@dataclass(frozen=True)
class Outcome:
    """What a case gives in one runtime."""

    checks: Sequence[Check]
    plots: Sequence[Plot] = ()
    notes: Sequence[str] = ()
    study_checks: Sequence[Check] = ()  # those that use no FMU


@dataclass(frozen=True)
class Bench:
    """The built FMUs of one runtime, and those that exist as a PythonFMU alone. All have SI on the wire."""

    paths: dict[str, Path] = field(default_factory=dict)  # by machine
    model_exchange: bool = False  # where an FMU offers it
    with_studies: bool = False  # true of one bench for each case, which also makes the checks that use no FMU

    def tests(self, machine: str) -> bool:
        """Whether a machine's FMU runs as this runtime says. If not, its checks would only be repeats."""
        return not self.model_exchange or read_description(self.paths[machine]).modelExchange is not None

    def open(self, model: Model) -> AbstractContextManager[Fmu]:
        """The FMU of the model's machine. Only values that differ from the defaults are set on it."""
        spec = load_spec(model)
        path = self.paths[spec.machine.__name__]
        return open_fmu(path, changed_values(spec), model_exchange=self.model_exchange)


@dataclass(frozen=True)
class Case:
    """A case study. It runs once in each runtime that holds its `machines`."""

    name: str
    title: str
    machines: Sequence[str]
    run: Callable[[Bench], Outcome]
    order: int  # its place in the report


def expected_values(name: str) -> dict[str, Any]:
    """The figures that a case is held to, from `cases/expected/NAME.toml`."""
    return tomllib.loads((CASES / "expected" / f"{name}.toml").read_text(encoding="utf-8"))
