"""Fit a pump or a blower to its datasheet."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dutypoint.errors import DutypointError
from dutypoint.loading import load_spec
from dutypoint.machines._pump import Pump
from dutypoint.specs.spec import Model, identifier
from dutypoint.specs.warnings import spec_warnings
from dutypoint.specs.watching import warn, watching
from dutypoint.studies.curve_fitting.blower import fit_blower, is_blower
from dutypoint.studies.curve_fitting.pump import fit_pump
from dutypoint.studies.curve_fitting.result import CurveFit, Request
from dutypoint.tables import TableOptions


def fit_curve(
    path: str | os.PathLike[str],
    *,
    model: Model = "VfdPump",
    pump: str | None = None,
    keep_suspects: bool = False,
    table: TableOptions | None = None,
    impeller: str | None = None,
    values: Mapping[str, Any] | None = None,
) -> CurveFit:
    """Fit a machine to the datasheet points in the table, or the EPANET or SWMM file, at `path`.

    `model` is a kind of pump or blower, which also gets an assumed system, or a spec whose curves alone are
    replaced. `pump` and `impeller` each pick one of several. Suspect points are left out unless
    `keep_suspects`. `values` set other keys of the spec, such as the `datasheet_temperature` of a blower.
    """
    with watching():  # its curves are about to be replaced
        original = load_spec(model)
    if not (issubclass(original.machine, Pump) or is_blower(original)):
        raise DutypointError(
            f"{original.machine.__name__} takes no fitted curves. Name VfdPump, ThrottledPump, OnOffPump, "
            "MapBlower or a spec of one; other machines take their datasheet's points in the spec."
        )
    request = Request(Path(path), original, pump, impeller, keep_suspects, table, values or {})
    fit = fit_blower(request) if is_blower(original) else fit_pump(request)
    if request.is_new and fit.name:
        name = "".join(filter(str.isprintable, fit.name))
        fit = replace(
            fit, spec=replace(fit.spec, name=identifier(name), description=f"{name}, from its datasheet")
        )
    warn(found := spec_warnings(fit.spec))
    return replace(fit, notes=(*found, *fit.notes))
