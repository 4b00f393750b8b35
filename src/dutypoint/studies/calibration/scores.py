"""How well a model predicts rows of a log, and how well a constant would."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dutypoint.quantities import KW
from dutypoint.studies.calibration.estimation import Array

CALIBRATED, UNCALIBRATED = "calibrated", "uncalibrated"
FLOW_COMMANDED, AT_DUTY = "flow_commanded", "at_measured_duty"
BASELINES = {"constant_specific_energy": "constant kWh/m3", "constant_power": "constant kW"}


@dataclass(frozen=True)
class Score:
    """How far predicted power is from measured power in the held-out rows."""

    mean_absolute_error_kw: float
    rms_error_kw: float
    bias: float  # mean error over mean measured power


@dataclass(frozen=True)
class Errors:
    """A model's errors in some rows, as fractions. One that the log does not show is None."""

    flow_error: float | None  # the mean absolute error over the mean
    power_error: float | None
    volume_error: float | None  # the modelled total over the logged one, less 1
    energy_error: float | None


def errors(measured: Mapping[str, Array], modelled: Mapping[str, Array], seconds: Array) -> Errors:
    """The errors of flow and power. A row counts by its `seconds`, unless its measurement is NaN."""
    row_errors: list[float | None] = [None, None]
    total_errors = list(row_errors)
    for place, name in enumerate(("flow", "power")):
        if name in measured and name in modelled and (total := np.nansum(measured[name] * seconds)) > 0.0:
            misses = (modelled[name] - measured[name]) * seconds
            row_errors[place] = float(np.nansum(np.abs(misses)) / total)
            total_errors[place] = float(np.nansum(misses) / total)
    return Errors(*row_errors, *total_errors)


def scores(power: Array, predictions: Mapping[str, Array]) -> dict[str, Score]:
    """The score of each prediction, over the rows that have them all. Empty if there are none."""
    known = np.isfinite(power + sum(predictions.values()))
    misses = {name: (values - power)[known] for name, values in predictions.items() if known.any()}
    return {
        name: Score(
            mean_absolute_error_kw=float(np.abs(miss).mean()) / KW,
            rms_error_kw=float(np.sqrt(np.mean(miss**2))) / KW,
            bias=float(miss.sum() / power[known].sum()),
        )
        for name, miss in misses.items()
    }


def winning_baselines(scores: Mapping[str, Score]) -> list[str]:
    """The baselines among `scores` that the calibrated model does not beat."""
    return [
        name
        for name in BASELINES
        if name in scores and scores[name].mean_absolute_error_kw <= scores[CALIBRATED].mean_absolute_error_kw
    ]
