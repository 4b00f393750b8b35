"""The file through which a worker reports. What it has written survives its crash."""

import contextlib
import json
from pathlib import Path
from typing import Any

from dutypoint.hosting.conformance.results import Finding

DESCRIPTION = "model description"  # the first check of every plan


class Journal:
    """JSON lines, each with one of the keys `plan`, `finding` and `leaving`."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, **entry: Any) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(f"\n{json.dumps(entry)}")

    def findings(self) -> list[Finding]:
        return [Finding(**entry["finding"]) for entry in self._entries() if "finding" in entry]

    def to_do(self) -> list[str]:
        """The planned checks that have no finding."""
        plans = [entry["plan"] for entry in self._entries() if "plan" in entry] or [[DESCRIPTION]]
        done = {finding.check for finding in self.findings()}
        return [check for check in plans[-1] if check not in done]

    def left_in_order(self) -> bool:
        """Whether the last worker got as far as it meant to."""
        return any(entry.get("leaving") for entry in self._entries()[-1:])

    def _entries(self) -> list[dict[str, Any]]:
        entries = []
        with contextlib.suppress(FileNotFoundError):
            for line in self.path.read_text(encoding="utf-8").splitlines():
                with contextlib.suppress(ValueError):  # a line that a crash has cut short
                    entries.append(json.loads(line))
        return entries
