"""Fit parameters to the rows of a log: flow first, then power."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dutypoint.errors import DutypointError
from dutypoint.progress import Progress
from dutypoint.specs.spec import Spec
from dutypoint.studies._model_runs import RowRunner, rows_stand_alone
from dutypoint.studies._parameters import Adjustable, adjusted
from dutypoint.studies.calibration import estimation, selection
from dutypoint.studies.calibration.estimation import Array, Problem, Stage
from dutypoint.studies.calibration.result import Estimate
from dutypoint.studies.calibration.samples import evenly_spread
from dutypoint.tables import MachineData

SEARCH_ROWS = 4000  # the search runs on this many rows; only its last steps need all
FLOW_STAGE_SHARE = 0.25  # a parameter is fitted to flow if it moves flow by this much of what it moves power
_NO_EFFECT = 1e-7  # of a typical measurement, for a plausible change


@dataclass(frozen=True)
class Fit:
    """`spec` is the one that ran over the log, with the fitted values."""

    spec: Spec
    estimates: tuple[Estimate, ...]
    correlation: Array
    independent_samples: float
    not_fitted: Mapping[str, str]  # why, by name
    confounded: tuple[tuple[str, ...], ...]
    outliers: NDArray[np.bool_]  # for each row


@dataclass(frozen=True)
class _Setup:
    data: MachineData
    outputs: Sequence[str]
    parameters: Sequence[Adjustable]
    changes: Array  # the SI size of a scaled unit of each parameter

    def only(self, columns: Sequence[int]) -> "_Setup":
        kept = [self.parameters[each] for each in columns]
        return replace(self, parameters=kept, changes=self.changes[list(columns)])

    def values(self, x: Array) -> Array:
        start, low, high = np.array([(each.value, each.low, each.high) for each in self.parameters]).T
        return np.asarray(np.clip(start + x * self.changes, low, high))

    def problem(self, rows: NDArray[np.intp]) -> Problem:
        run = RowRunner(self.data, rows)
        measured = np.column_stack([self.data.measured[name][rows] for name in self.outputs])
        typical = np.maximum(np.nanmedian(np.abs(measured), axis=0), 1e-30)

        def errors(x: Array) -> Array | None:
            try:
                modelled = run(adjusted(self.data.spec, self.parameters, self.values(x)), self.outputs)
            except DutypointError:
                return None
            return np.asarray(
                (np.column_stack([modelled[name] for name in self.outputs]) - measured) / typical
            )

        low, high = np.array([(each.low - each.value, each.high - each.value) for each in self.parameters]).T
        return Problem(errors, low / self.changes, high / self.changes)


def fit_parameters(
    data: MachineData,
    rows: NDArray[np.intp],
    outputs: Sequence[str],
    candidates: Mapping[Adjustable, float],
    *,
    choose: bool,
    progress: Progress,
) -> Fit:
    """Fit `outputs`, with power last among them. `candidates` have their plausible changes.

    With `choose`, only those candidates are fitted that the data can identify.
    """
    setup = _Setup(data, outputs, list(candidates), np.array(list(candidates.values())))
    few = _search_rows(data, rows, outputs)
    progress("Finding what the data can identify", 0, 3)
    problem, everything = setup.problem(few), Stage(range(len(candidates)), range(len(outputs)))
    x = np.clip(0.0, problem.low, problem.high)
    if problem.errors(x) is None:
        raise DutypointError("The model is impossible within the ranges of --fit. Widen them to its values.")
    x = problem.fit(x, everything, anchored=True)
    errors = problem.errors_at(x)
    slopes = problem.slopes(x, errors, everything.parameters)
    names = [each.name for each in setup.parameters]
    stages, not_fitted, confounded = _plan(errors, slopes, names, outputs, choose)
    kept = [column for stage in stages for column in stage.parameters]
    if not kept:
        raise DutypointError(
            f"No change of {selection.listed(names)} alters the modelled {selection.listed(outputs)} in "
            "these data. Check that the model runs at the logged levels and speeds, or name others "
            "with --fit."
        )

    progress("Fitting", 1, 3)
    setup, x = setup.only(kept), x[kept]
    stages = [Stage([kept.index(each) for each in stage.parameters], stage.outputs) for stage in stages]
    problem = setup.problem(few)
    if problem.errors(x) is None:
        x = np.clip(0.0, problem.low, problem.high)
    anchored = bool(confounded) and not choose
    for stage in stages:
        x = problem.fit(x, stage, anchored=anchored)
    progress("Fitting all rows", 2, 3)
    problem = setup.problem(rows)
    for stage in stages:
        x = problem.refine(x, stage, anchored=anchored)
    errors = problem.errors_at(x)
    doubt = estimation.uncertainty(errors, problem.slopes(x, errors, range(len(kept))), stages)
    values, lows, highs = (setup.values(x + side * doubt.half_width) for side in (0.0, -1.0, 1.0))
    at_bound = np.minimum(x - problem.low, problem.high - x) < 1e-3
    estimates = tuple(
        Estimate(
            name=parameter.name,
            quantity=parameter.quantity,
            start=parameter.value,
            value=float(values[index]),
            low=float(lows[index]),
            high=float(highs[index]),
            fitted_to=tuple(outputs[each] for each in stage.outputs),
            at_bound=bool(at_bound[index]),
        )
        for stage in stages
        for index, parameter in [(each, setup.parameters[each]) for each in stage.parameters]
    )
    return Fit(
        spec=adjusted(data.spec, setup.parameters, values),
        estimates=estimates,
        correlation=doubt.correlation,
        independent_samples=doubt.independent_samples,
        not_fitted=not_fitted,
        confounded=confounded,
        outliers=estimation.outliers(errors),
    )


def _search_rows(data: MachineData, rows: NDArray[np.intp], outputs: Sequence[str]) -> NDArray[np.intp]:
    """Few rows that still show each output, even one that is logged less often than the others."""
    if not rows_stand_alone(data.spec):
        return rows
    few = evenly_spread(rows, SEARCH_ROWS)
    for name in outputs:
        if np.isfinite(data.measured[name][few]).mean() < 0.5:
            logged = rows[np.isfinite(data.measured[name][rows])]
            few = np.union1d(few, evenly_spread(logged, SEARCH_ROWS // 2))
    return few


def _plan(
    errors: Array, slopes: Array, names: Sequence[str], outputs: Sequence[str], choose: bool
) -> tuple[list[Stage], dict[str, str], tuple[tuple[str, ...], ...]]:
    """The stages, why parameters are left out, and the groups that cannot be told apart."""
    is_power = np.array(outputs) == "power"
    effects = np.sqrt(np.sum(slopes**2, axis=0) / np.isfinite(errors).sum(axis=0)[:, None])
    on_flow, on_power = (effects[part].max(axis=0, initial=0.0) for part in (~is_power, is_power))
    matters = np.maximum(on_flow, on_power) > _NO_EFFECT
    not_fitted = {name: "has no effect here" for name, does in zip(names, matters, strict=True) if not does}
    stages, confounded = [], []
    for part, belongs in ((~is_power, np.greater), (is_power, np.less_equal)):
        columns = np.flatnonzero(matters & belongs(on_flow, FLOW_STAGE_SHARE * on_power))
        if not len(columns):
            continue
        scatter = estimation.noise(errors[:, part]) * np.sqrt(estimation.correlation_length(errors[:, part]))
        scaled = (slopes[:, part][..., columns] / scatter[:, None]).reshape(-1, len(columns))
        own = [names[each] for each in columns.tolist()]
        if choose:
            chosen, rivals = selection.identifiable(scaled)
            columns = columns[chosen]
            for column, others in rivals.items():
                fitted = [own[each] for each in others]
                not_fitted[own[column]] = (
                    f"cannot be told apart from {selection.listed(fitted)}"
                    if fitted
                    else "has too little effect to be found"
                )
                confounded += [(*fitted, own[column])] if fitted else []
        else:
            confounded += [
                tuple(own[each] for each in group) for group in selection.confounded_groups(scaled)
            ]
        stages.append(Stage(columns.tolist(), np.flatnonzero(part).tolist()))
    return stages, not_fitted, tuple(confounded)
