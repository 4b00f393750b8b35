"""The units in which a spec is written, so that its machine is shown in them."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from dutypoint.errors import DutypointError
from dutypoint.files.units import conversion, split_measure
from dutypoint.quantities import POWER, Quantity
from dutypoint.specs.spec import Spec


def written_units(spec: Spec) -> dict[Quantity, str]:
    """For each quantity, the unit that the spec uses most, or else its wire unit.

    Power is left out, as a motor rated in hp still draws kW, and so are the few millimetres of diffusers.
    """
    counts: dict[Quantity, Counter[str]] = {}
    for each in (spec, *spec.sources.values()):
        for name, text in _entries(each.document.data if each.document else {}):
            variable, measure = each.machine.variables.get(name), split_measure(text)
            if variable and measure and measure[1] and variable.quantity != POWER and "diffuser" not in name:
                with contextlib.suppress(DutypointError):  # acfm and psia mean nothing without their inlet
                    conversion(measure[1], variable.quantity)
                    counts.setdefault(variable.quantity, Counter())[measure[1]] += 1
    quantities = {each.quantity for each in spec.machine.variables.values()}
    wired = {each: spec.wire[each.name] for each in quantities if each.name in spec.wire}
    return wired | {each: count.most_common(1)[0][0] for each, count in counts.items() if each.unit != "1"}


def _entries(data: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each text under [parameters] and [inputs], with the name of its variable."""
    for section in ("parameters", "inputs"):
        for key, entry in data.get(section, {}).items():
            for row in entry if isinstance(entry, list) else [entry]:
                label = f"{key}[1]" if isinstance(entry, list) else key
                cells = (
                    {f"{key}_{n}": cell for n, cell in row.items()} if isinstance(row, dict) else {label: row}
                )
                yield from ((name, cell) for name, cell in cells.items() if isinstance(cell, str))
