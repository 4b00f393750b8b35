"""Calibrate a model on the earlier part of a log, and try it on the later part."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dutypoint import status
from dutypoint.errors import DutypointError
from dutypoint.files.units import format_measure
from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.physics.water import DATASHEET_DENSITY
from dutypoint.progress import Progress, silent
from dutypoint.quantities import KW, KWH, MINUTE
from dutypoint.specs.spec import Model
from dutypoint.studies._model_runs import RowRunner
from dutypoint.studies._parameters import named_adjustables
from dutypoint.studies.calibration.candidates import plausible_change, usual_parameters
from dutypoint.studies.calibration.estimation import Array
from dutypoint.studies.calibration.fitting import Fit, fit_parameters
from dutypoint.studies.calibration.result import (
    BASELINES,
    CALIBRATED,
    UNCALIBRATED,
    Calibration,
    Score,
    winning_baselines,
)
from dutypoint.studies.calibration.samples import steady_rows
from dutypoint.studies.calibration.selection import listed
from dutypoint.tables import MachineData, TableOptions, read_machine_data

MEASURED = ("flow", "head", "pressure_rise", "power")
MIN_ROWS = 20
MAX_PARAMETERS = 12
FEW_INDEPENDENT_SAMPLES = 30
_NOTABLE_SHARE = 0.1  # of the rows
_WORSE = 1.1  # an error over another, past what chance would explain


def calibrate(
    model: Model,
    path: str | os.PathLike[str],
    *,
    fit: Sequence[str] = (),
    hold_out: float = 0.3,
    settle: float = 2 * MINUTE,
    table: TableOptions | None = None,
    progress: Progress = silent,
) -> Calibration:
    """Fit a model to the flow, head or pressure, and power in the table at `path`.

    `fit` names parameters as `NAME` or `NAME=LOW..HIGH`; without it, those are fitted that the data can
    identify. The last `hold_out` of the usable rows is kept for the comparison with the baselines. Rows
    within `settle` seconds of a start are left out.
    """
    if not 0.0 <= hold_out <= 0.9:
        raise DutypointError(f"--hold-out must be from 0 to 0.9, or 0% to 90%, not {hold_out:g}.")
    if not settle >= 0.0:
        raise DutypointError("--settle must not be negative.")
    original = load_spec(model)
    named = named_adjustables(original, [fit] if isinstance(fit, str) else fit)
    if len(named) > MAX_PARAMETERS:
        raise DutypointError(f"--fit takes at most {MAX_PARAMETERS} parameters, not {len(named)}.")
    candidates = named or usual_parameters(original)
    data = read_machine_data(path, original, table, measured=MEASURED, prefer_speed=True, progress=progress)
    follows_flow = _follows_flow(data)
    outputs = [name for name in MEASURED if name in data.measured and not (name == "flow" and follows_flow)]
    if not outputs:
        raise DutypointError(
            f"{os.fspath(path)}: there is nothing to fit to. Calibration needs a column of power, or of flow "
            'beside speed. Name one as in --map "power=COLUMN [kW]".'
        )
    ports = [name for name in MEASURED if name in original.machine.variables]
    before = run_arrays(data.spec, data.times.seconds, data.inputs, ports)
    used, left_out = steady_rows(data, before, settle)
    split = round(len(used) * (1.0 - hold_out))
    logged = [name for name in outputs if np.isfinite(data.measured[name][used[:split]]).sum() >= MIN_ROWS]
    if not logged:
        raise DutypointError(
            f"{os.fspath(path)}: fewer than {MIN_ROWS} rows of steady running are there to fit. Of "
            f"{len(data.times)} rows, {left_out['stopped']} are stopped, {left_out['starting']} starting or "
            f"stopping (--settle), {left_out['gaps']} have gaps and {len(used) - split} are held out "
            "(--hold-out)."
        )
    before = {name: values[used] for name, values in before.items()}
    head = _typical_head(before)
    changes = {each: plausible_change(each, head) for each in candidates}
    found = fit_parameters(data, used[:split], logged, changes, choose=not named, progress=progress)

    after = RowRunner(data, used)(found.spec, [*ports, "status"])
    measured = {name: values[used] for name, values in data.measured.items()}
    scores, per_volume, mean_power = _compare(measured, before, after, found.outliers)
    notes = [*data.notes, *(f"Too few rows hold {name} to fit it." for name in outputs if name not in logged)]
    if per_volume and "flow" not in measured:
        notes.append("Flow is not logged, so the constant kWh/m3 is applied to the model's flow.")
    # The log's way of commanding the machine is no property of the machine.
    as_given = {name: original.value(name) for name in data.settings if name == "follow_speed"}
    return Calibration(
        spec=replace(found.spec, values={**found.spec.values, **as_given}),
        original=original,
        source=Path(path).name,
        estimates={each.name: each for each in found.estimates},
        correlation=found.correlation,
        not_fitted=found.not_fitted,
        confounded=found.confounded,
        rows={"fitted": split, "held_out": len(used) - split, **left_out},
        outliers=int(found.outliers.sum()),
        independent_samples=found.independent_samples,
        scores=scores,
        constant_kwh_per_m3=per_volume and per_volume / KWH,
        constant_kw=mean_power and mean_power / KW,
        times=data.times,
        used=used,
        measured=measured,
        modelled={name: after[name] for name in logged},
        uncalibrated={name: before[name] for name in logged},
        warnings=(*_warnings(found, scores), *_limit_warnings(data, after["status"], follows_flow)),
        notes=tuple(notes),
    )


def _follows_flow(data: MachineData) -> bool:
    """Whether the model delivers the flow that it is told to, so that flow says nothing about it."""
    spec = data.spec
    if not {"flow_desired", "flow"} <= spec.machine.variables.keys():
        return False
    if "follow_speed" in spec.machine.variables:
        return not spec.value("follow_speed")
    least, most = run_arrays(spec, [0.0, 0.0], {"flow_desired": [1e-9, 1e3]}, ["flow"])["flow"]
    return bool(most > least)


def _typical_head(modelled: Mapping[str, Array]) -> float:
    if "pressure_rise" in modelled:
        return float(np.median(modelled["pressure_rise"])) / (DATASHEET_DENSITY * 9.81)
    return float(np.median(modelled.get("head", 0.0)))


def _compare(
    measured: Mapping[str, Array],
    before: Mapping[str, Array],
    after: Mapping[str, Array],
    outliers: NDArray[np.bool_],
) -> tuple[dict[str, Score], float | None, float | None]:
    """The held-out scores, and the baselines' J/m3 and W. The fitted rows are those of `outliers`."""
    if "power" not in measured:
        return {}, None, None
    power, flow = measured["power"], measured.get("flow", after.get("flow"))
    known = np.isfinite(power if flow is None else power + flow)
    fitted = np.flatnonzero(known[: len(outliers)] & ~outliers)
    later = np.flatnonzero(known[len(outliers) :]) + len(outliers)
    if not len(fitted):
        return {}, None, None
    mean_power, per_volume = float(power[fitted].mean()), None
    predictions = {CALIBRATED: after["power"], UNCALIBRATED: before["power"]}
    if flow is not None and flow[fitted].sum() > 0.0:
        per_volume = mean_power / float(flow[fitted].mean())
        predictions["constant_specific_energy"] = per_volume * flow
    predictions["constant_power"] = np.full(len(power), mean_power)
    errors = {name: values[later] - power[later] for name, values in predictions.items() if len(later)}
    scores = {
        name: Score(
            mean_absolute_error_kw=float(np.abs(error).mean()) / KW,
            rms_error_kw=float(np.sqrt(np.mean(error**2))) / KW,
            bias=float(error.sum() / power[later].sum()),
        )
        for name, error in errors.items()
    }
    return scores, per_volume, mean_power


def _warnings(found: Fit, scores: Mapping[str, Score]) -> Iterator[str]:
    if winners := winning_baselines(scores):
        yield (
            f"A baseline wins: on the held-out rows the calibrated model is no better than "
            f"{listed([BASELINES[name] for name in winners])}."
        )
    if (
        scores
        and scores[CALIBRATED].mean_absolute_error_kw > _WORSE * scores[UNCALIBRATED].mean_absolute_error_kw
    ):
        yield (
            "On the held-out rows the model was better before the calibration. The plant may have changed "
            "within the log: calibrate on its later part."
        )
    yield from _confounding_warnings(found)
    for each in found.estimates:
        if each.at_bound:
            yield (
                f"{each.name} ended at its bound, {format_measure(each.value, each.quantity, 3)}. "
                "Check the columns' units and the values that the spec assumes."
            )
    if found.independent_samples < FEW_INDEPENDENT_SAMPLES:
        yield (
            f"The fitted rows are worth only about {found.independent_samples:.0f} independent samples, so "
            "the intervals may be too narrow. The log is short, or the model misses a slow change."
        )
    if found.outliers.mean() > _NOTABLE_SHARE:
        yield (
            f"{found.outliers.mean():.0%} of the fitted rows are outliers, which the fit all but ignores. "
            "The log may hold a second state of the plant, such as another machine running."
        )


def _confounding_warnings(found: Fit) -> Iterator[str]:
    held = [group for group in found.confounded if group[-1] in found.not_fitted]
    if held:
        absorbing = list(dict.fromkeys(name for group in held for name in group[:-1]))
        yield (
            f"The spec's {listed([group[-1] for group in held])} must be right: these data cannot tell an "
            f"error there from one in {listed(absorbing)}, and the intervals do not allow for it. "
            "The fit to this log is as good either way."
        )
    for group in found.confounded:
        if group not in held:
            yield (
                f"{listed(group)} cannot be told apart in these data: other values of them fit as well. "
                "Fit one fewer, or log a wider range of operation."
            )


def _limit_warnings(data: MachineData, codes: Array, follows_flow: bool) -> Iterator[str]:
    """A real machine ran in each of these rows, so a limit that often acts in the model is suspect."""
    remedies = {status.NO_LIFT: "the levels and the curve", status.OVERLOAD: "motor_rated_power"}
    if follows_flow or "speed_desired" in data.inputs:
        remedies |= {
            status.BELOW_MINIMUM: "the lowest speed or flow in the spec",
            status.ABOVE_MAXIMUM: "the highest speed, the levels and the curve",
        }
    for code, remedy in remedies.items():
        if (share := np.mean(codes == code)) > _NOTABLE_SHARE:
            meaning = status.MEANINGS[code]
            yield f"In {share:.0%} of the rows the model is at a limit: {meaning}. Check {remedy}."
