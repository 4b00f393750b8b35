"""What a conformance check finds, as JSON and as JUnit XML."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from lxml import etree

from dutypoint.errors import DutypointError

Outcome: TypeAlias = Literal["passed", "failed", "skipped"]
MAX_MESSAGE = 2000
MOST_LISTED = 5


class NotApplicable(Exception):
    """A check that the FMU does not claim to pass."""


class Doubt(Exception):
    """A check passes, with a warning."""


def fail_on(problems: Sequence[str]) -> None:
    if problems:
        raise DutypointError(_listed(problems))


def warn_of(doubts: Sequence[str], consequence: str = "") -> None:
    if doubts:
        raise Doubt(_listed(doubts) + consequence)


def _listed(remarks: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(remarks))
    more = [f"and {len(distinct) - MOST_LISTED} more"] if len(distinct) > MOST_LISTED else []
    return "; ".join(distinct[:MOST_LISTED] + more)


@dataclass(frozen=True)
class Finding:
    """The outcome of one check on one FMU."""

    check: str
    outcome: Outcome
    message: str = ""
    seconds: float = 0.0
    is_warning: bool = False  # it has passed, but the message says what may go wrong


@dataclass(frozen=True)
class CheckedFmu:
    """The findings on one FMU."""

    path: Path
    findings: Sequence[Finding]

    @property
    def passed(self) -> bool:
        return all(finding.outcome != "failed" for finding in self.findings)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(each.message for each in self.findings if each.is_warning))

    @property
    def was_run(self) -> bool:
        """False if only the archive and the description could be checked, as for another platform's FMU."""
        return any(each.check.endswith(": run") and each.outcome != "skipped" for each in self.findings)


@dataclass(frozen=True)
class Conformance:
    """The findings on all FMUs."""

    fmus: Sequence[CheckedFmu]

    @property
    def passed(self) -> bool:
        return all(fmu.passed for fmu in self.fmus)

    def to_json(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "fmus": [
                {
                    "path": str(fmu.path),
                    "passed": fmu.passed,
                    "was_run": fmu.was_run,
                    "warnings": fmu.warnings,
                    "findings": [
                        {
                            "check": each.check,
                            "outcome": each.outcome,
                            "message": each.message,
                            "duration_s": round(each.seconds, 3),
                        }
                        for each in fmu.findings
                    ],
                }
                for fmu in self.fmus
            ],
        }

    def to_junit(self) -> bytes:
        """JUnit XML, with a test suite for each FMU."""
        everything = [finding for fmu in self.fmus for finding in fmu.findings]
        root = etree.Element("testsuites", {"name": "dutypoint check"} | _counts(everything))
        for fmu in self.fmus:
            name = printable(fmu.path.as_posix())
            suite = etree.SubElement(root, "testsuite", {"name": name} | _counts(fmu.findings))
            for each in fmu.findings:
                case = etree.SubElement(suite, "testcase", classname=name, name=each.check)
                case.set("time", f"{each.seconds:.3f}")
                if each.is_warning:
                    etree.SubElement(case, "system-out").text = f"Warning: {printable(each.message)}"
                elif each.outcome != "passed":
                    tag = "failure" if each.outcome == "failed" else "skipped"
                    etree.SubElement(case, tag, message=printable(each.message)).text = printable(
                        each.message
                    )
        return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def printable(text: str) -> str:
    """An FMU's text, cut to length, and without the characters that break XML or steer a terminal."""
    text = text if len(text) <= MAX_MESSAGE else f"{text[: MAX_MESSAGE - 1]}…"
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def _counts(findings: Sequence[Finding]) -> dict[str, str]:
    outcomes = [finding.outcome for finding in findings]
    return {
        "tests": str(len(outcomes)),
        "failures": str(outcomes.count("failed")),
        "errors": "0",
        "skipped": str(outcomes.count("skipped")),
        "time": f"{sum(finding.seconds for finding in findings):.3f}",
    }
