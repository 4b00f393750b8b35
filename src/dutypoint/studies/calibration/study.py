"""Calibrate a model on the earlier part of a log, and try it on the later part."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dutypoint.errors import DutypointError
from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.progress import Progress, silent
from dutypoint.quantities import KW, KWH, MINUTE
from dutypoint.specs.spec import Model, Spec
from dutypoint.specs.watching import warns_of_specs
from dutypoint.studies._parameters import Adjustable, named_adjustables
from dutypoint.studies.calibration import diagnosis, duty
from dutypoint.studies.calibration.assumptions import informed, without_assumptions
from dutypoint.studies.calibration.candidates import (
    CURVE_FACTORS,
    Candidate,
    named_candidates,
    usual_candidates,
)
from dutypoint.studies.calibration.comparison import is_power
from dutypoint.studies.calibration.drift import drift
from dutypoint.studies.calibration.estimation import Array
from dutypoint.studies.calibration.fitting import fit_model
from dutypoint.studies.calibration.reading import MEASURED, commanded_pumps, read_log
from dutypoint.studies.calibration.result import Calibration
from dutypoint.studies.calibration.samples import Rows, Samples, steady_rows
from dutypoint.studies.calibration.selection import listed
from dutypoint.studies.calibration.shapes import shapes
from dutypoint.studies.calibration.trial import Trial
from dutypoint.studies.running_share import RunningShare
from dutypoint.tables import MachineData, Paths, TableOptions

MIN_ROWS, MIN_RIG_ROWS = 20, 5
MAX_PARAMETERS = 12
HOLD_OUT = 0.3
DRIFT = (0.005, 0.05)  # errors of the log's totals between which the fit is repeated on all rows
_OF_THE_TRIAL = ("rows", "outliers", "scores", "errors", "modelled", "constant_kwh_per_m3", "constant_kw")


@warns_of_specs
def calibrate(
    model: Model,
    path: Paths,
    *,
    fit: Sequence[str] = (),
    hold_out: float | None = None,
    settle: float = 2 * MINUTE,
    table: TableOptions | None = None,
    progress: Progress = silent,
) -> Calibration:
    """Fit a model to the flow, head or pressure, and power in the table at `path`, or in several.

    `fit` names parameters as `NAME` or `NAME=LOW..HIGH`; without it, those are fitted that the data can
    identify. The last `hold_out` of the usable rows is kept for the comparison with the baselines. If
    that is not given it is 30%, and a machine that drifted in them is then fitted again to all rows. Rows
    within `settle` seconds of a start are left out. A fit that misses the logged volume is refused.
    """
    may_refit, hold_out = hold_out is None, HOLD_OUT if hold_out is None else hold_out
    if not 0.0 <= hold_out <= 0.9:
        raise DutypointError(f"--hold-out must be from 0 to 0.9, or 0% to 90%, not {hold_out:g}.")
    if not settle >= 0.0:
        raise DutypointError("--settle must not be negative.")
    original = load_spec(model)
    if {"inflow", "pump_count"} <= original.machine.variables.keys():
        raise DutypointError(
            "A LiftStation starts its pumps at other moments than the plant, so its rows cannot be fitted. "
            "Calibrate the same pumps and main as a PumpStation, with the well's level as suction_level."
        )
    named = named_adjustables(original, [fit] if isinstance(fit, str) else fit)
    if len(named) > MAX_PARAMETERS:
        raise DutypointError(f"--fit takes at most {MAX_PARAMETERS} parameters, not {len(named)}.")
    data, part = read_log(path, original, table, progress)
    before = _run(data, data.spec)
    samples = steady_rows(data, before, part.rows, settle if data.timed else 0.0)
    split = round(len(samples.used) * (1.0 - hold_out))
    _outputs(data, samples, split)
    plant = data = informed(data, samples.used[:split])
    if on_rig := duty.against_measured_head(data, samples.used):
        note = "The measured head or pressure stands in for the system, which is not calibrated."
        data = replace(on_rig, notes=(*data.notes, note))
        samples = steady_rows(data, before, part.rows, settle if data.timed else 0.0)
        split = round(len(samples.used) * (1.0 - hold_out))
    if data.spec.values != original.with_values(**data.settings).values or on_rig:
        before = _run(data, data.spec)
    rows, outputs = samples.used[:split], _outputs(data, samples, split)
    candidates = _candidates(data, rows, named, before, on_rig=bool(on_rig))

    def fitted(rows: Rows) -> Trial:
        found = fit_model(data, samples, rows, outputs, candidates, progress)
        return Trial(data, samples, found, before, _run(data, found.applied(data.spec)))

    def summed_up(trial: Trial) -> Calibration:
        spec = without_assumptions(trial.found.applied(plant.spec), trial.found.settled())
        if "follow_speed" in data.settings:  # how the log commands the machine is no property of the machine
            spec = duty.changed(spec, follow_speed=original.value("follow_speed"))
        return _result(original, spec, trial, part, outputs)

    trial = fitted(rows)
    if reason := diagnosis.refusal(trial, chosen=not named):
        raise DutypointError(f"{data.name}: {reason}")
    result = summed_up(trial)
    if may_refit and _has_drifted(trial):
        whole = fitted(samples.used)
        if not diagnosis.refusal(whole, chosen=not named):
            result = _with_trial_of(result, summed_up(whole))
    return replace(result, warnings=tuple(diagnosis.warnings(result, trial)))


def _has_drifted(trial: Trial) -> bool:
    """Whether the held-out rows move the totals as clogging does. More than that is a change or a fault."""
    errors = trial.steady_errors()
    return DRIFT[0] < max(abs(errors.volume_error or 0.0), abs(errors.energy_error or 0.0)) < DRIFT[1]


def _with_trial_of(first: Calibration, whole: Calibration) -> Calibration:
    """The fit to all rows, with the errors that the first fit made on rows that it had not seen."""
    note = (
        "The machine drifted in the held-out rows, so the values were fitted again to all rows. The held-out "
        "errors are those of the first fit."
    )
    return replace(
        whole,
        **{name: getattr(first, name) for name in _OF_THE_TRIAL},
        notes=(*whole.notes, note),
        refitted=True,
    )


def _run(data: MachineData, spec: Spec) -> dict[str, Array]:
    ports = [
        name for name in (*MEASURED, "speed", "status", *data.measured) if name in spec.machine.variables
    ]
    outputs = [name for name in ports if spec.machine.variables[name].causality == "output"]
    return run_arrays(spec, data.times.seconds, data.inputs, outputs)


def _wanted(data: MachineData) -> list[str]:
    follows_flow = duty.follows_flow(data.spec)
    return [name for name in data.measured if not (name == "flow" and follows_flow)]


def _outputs(data: MachineData, samples: Samples, split: int) -> list[str]:
    """The outputs that enough of the first `split` steady rows hold."""
    if not (wanted := _wanted(data)):
        raise DutypointError(
            f"{data.name}: there is nothing to fit to. Calibration needs a column of power, or of flow "
            'beside speed. Name one as in --map "power=COLUMN [kW]".'
        )
    least, left_out = MIN_ROWS if data.timed else MIN_RIG_ROWS, samples.left_out
    outputs = [
        name for name in wanted if np.isfinite(data.measured[name][samples.used[:split]]).sum() >= least
    ]
    if not outputs:
        raise DutypointError(
            f"{data.name}: fewer than {least} rows of steady running are there to fit. Of "
            f"{len(data.times)} rows, {left_out['stopped']} are stopped (no flow, power or command), "
            f"{left_out['starting']} starting or stopping (--settle), {left_out['gaps']} have gaps and "
            f"{len(samples.used) - split} are held out (--hold-out)."
        )
    return outputs


def _candidates(
    data: MachineData, rows: Rows, named: Sequence[Adjustable], before: Mapping[str, Array], *, on_rig: bool
) -> list[Candidate]:
    rise = next((name for name in duty.RISES if name in before), None)
    head = float(np.median(before[rise][rows])) / duty.RISES[rise] if rise else 0.0
    head = head or 1.0  # at the end of its curve, a machine gives none
    if named:
        return named_candidates(named, head)
    curves = []
    if "flow" in before and "speed" in before:
        speed = duty.logged_speed(data)
        flows = data.measured.get("flow", before["flow"])[rows] / np.maximum(
            (before["speed"] if speed is None else speed)[rows], 0.1
        )
        curves = shapes(data.spec, flows[np.isfinite(flows)]) if np.isfinite(flows).any() else []
    shown = [] if all(map(is_power, data.measured)) else list(CURVE_FACTORS)
    shown += ["friction_scale"] if "flow" in _wanted(data) else []
    found = usual_candidates(data.spec, head, curves, shown=shown, pumps=commanded_pumps(data))
    return [each for each in found if not on_rig or not each.is_of_system]


def _result(
    original: Spec, spec: Spec, trial: Trial, part: RunningShare, outputs: Sequence[str]
) -> Calibration:
    data, found, used = trial.data, trial.found, trial.samples.used
    per_volume, mean_power = trial.baselines()
    notes = [
        *data.notes,
        *(f"Too few rows hold {name} to fit it." for name in _wanted(data) if name not in outputs),
    ]
    if per_volume and "flow" not in data.measured:
        notes.append("Flow is not logged, so the constant kWh/m3 is applied to the model's flow.")
    if duty.is_station(spec) and duty.follows_flow(data.spec):
        notes.append(
            "The model stages the machines itself. Other line-ups in the plant show as wear or drift."
        )
    if spec.assumed:
        notes.append(f"Still assumed, since the log does not show it: {listed(spec.assumed)}.")
    plain = [place for place, each in enumerate(found.candidates) if not each.shape]
    return Calibration(
        spec=spec,
        original=original,
        source=data.name,
        estimates={each.name: each for place, each in enumerate(found.estimates) if place in plain},
        correlation=found.correlation[np.ix_(plain, plain)],
        not_fitted=found.not_fitted,
        confounded=found.confounded,
        rows={"fitted": len(trial.fitted), "held_out": len(trial.held_out), **trial.samples.left_out},
        outliers=int(found.outliers.sum()),
        independent_samples=found.independent_samples,
        scores=trial.power_scores(),
        constant_kwh_per_m3=per_volume and per_volume / KWH,
        constant_kw=mean_power and mean_power / KW,
        times=data.times,
        timed=data.timed,
        used=used,
        measured={name: values[used] for name, values in data.measured.items()},
        modelled={name: trial.after[name][used] for name in outputs},
        uncalibrated={name: trial.before[name][used] for name in outputs},
        warnings=(),
        notes=tuple(notes),
        shapes={each.name: each for place, each in enumerate(found.estimates) if place not in plain},
        errors=trial.held_out_errors(),
        whole_log=trial.whole_log_errors(part),
        drift=drift(data, trial.samples, found.applied(data.spec), found.system_applied(data.spec)),
    )
