"""The subprocess of a check: `python -m` this module, with the unpacked FMU and the journal.

To the journal the worker adds its plan, each finding, and that it means to leave. It skips the checks that
the journal holds already, so that a new worker can go on where one has crashed.
"""

import re
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import fmpy
from fmpy.model_description import ValidationError

from dutypoint.errors import DutypointError
from dutypoint.hosting.conformance.behaviour import Behaviour, NotApplicable
from dutypoint.hosting.conformance.journal import DESCRIPTION, Journal
from dutypoint.hosting.conformance.results import Finding, Outcome
from dutypoint.hosting.instance import major_version

_CHECKS: dict[str, Callable[[Behaviour], str]] = {
    "start values": Behaviour.start_values,
    "run": Behaviour.run,
    "reset": Behaviour.reset,
    "state round trip": Behaviour.state_round_trip,
    "two instances": Behaviour.two_instances,
}
_INTERFACES = {"co-simulation": "coSimulation", "model exchange": "modelExchange"}
_PART = r"[A-Za-z_]\w*(?:\[\d+(?:,\d+)*\])?"
_PLAIN_NAME = re.compile(rf"{_PART}(?:\.{_PART})*|der\({_PART}(?:\.{_PART})*\)", re.ASCII)


def main(folder: Path, journal: Journal) -> None:
    """Run the checks that are still to do."""
    try:
        description = fmpy.read_model_description(folder, validate=False)
    except Exception:  # the check of the description says why
        description = None
    kinds = [kind for kind, name in _INTERFACES.items() if getattr(description, name, None)]
    journal.add(plan=[DESCRIPTION, *(f"{kind}: {check}" for kind in kinds for check in _CHECKS)])
    outcomes = {finding.check: finding.outcome for finding in journal.findings()}

    def record(name: str, check: Callable[[], str]) -> None:
        finding = _attempt(name, check)
        outcomes[name] = finding.outcome
        journal.add(finding=asdict(finding))

    def behave(kind: str, check: str) -> str:
        _require_binary(folder, description)
        if outcomes.get(f"{kind}: run") == "failed":
            raise NotApplicable("the run failed")
        return _CHECKS[check](Behaviour(folder, description, kind == "model exchange"))

    if DESCRIPTION not in outcomes:
        record(DESCRIPTION, partial(_validate, folder, description))
    for kind in kinds:
        for check in [each for each in _CHECKS if f"{kind}: {each}" not in outcomes]:
            record(f"{kind}: {check}", partial(behave, kind, check))
            if getattr(getattr(description, _INTERFACES[kind]), "canBeInstantiatedOnlyOncePerProcess", False):
                journal.add(leaving=True)
                return
    journal.add(leaving=True)


def _attempt(name: str, check: Callable[[], str]) -> Finding:
    start = time.perf_counter()
    outcome: Outcome = "failed"
    try:
        message, outcome = check(), "passed"
    except NotApplicable as reason:
        message, outcome = str(reason), "skipped"
    except DutypointError as error:
        message = str(error)
    except Exception as error:  # a description that makes no sense, or a fault that Windows has caught
        message = f"{type(error).__name__}: {error}"
    return Finding(name, outcome, message, time.perf_counter() - start)


def _validate(folder: Path, description: Any) -> str:
    """FMPy's validation. Its parser of names is slow, and so gets only descriptions with an unusual name."""
    plain = description and all(_PLAIN_NAME.fullmatch(each.name or "") for each in description.modelVariables)
    try:
        valid = fmpy.read_model_description(
            folder, validate=True, validate_variable_names=not plain, validate_model_structure=True
        )
    except ValidationError as error:
        raise DutypointError("\n".join(error.problems)) from None
    except Exception as error:
        reason = getattr(error, "msg", error)  # lxml's, without the name of the temporary folder
        raise DutypointError(f"modelDescription.xml cannot be read: {reason}") from None
    return f"FMI {valid.fmiVersion}"


def _require_binary(folder: Path, description: Any) -> None:
    if major_version(description) == 1:
        raise NotApplicable("FMI 1 is not run")
    platform = fmpy.platform if major_version(description) == 2 else fmpy.platform_tuple
    offered = [
        each.name for each in sorted(folder.glob("binaries/*")) if each.is_dir() and any(each.iterdir())
    ]
    offered += ["sources"] if any(folder.glob("sources/*")) else []
    if not offered:
        raise DutypointError("the FMU holds neither a binary nor sources")
    if platform not in offered:
        raise NotApplicable(f"there is no binary for {platform}, only {', '.join(offered)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Journal(Path(sys.argv[2])))
