"""Try a fitted model on the rows of its log: those that it was fitted to, the held-out ones, and all."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dutypoint.studies._model_runs import RowRunner
from dutypoint.studies.calibration import duty, scores
from dutypoint.studies.calibration.estimation import Array
from dutypoint.studies.calibration.fitting import Fit
from dutypoint.studies.calibration.samples import Rows, Samples
from dutypoint.studies.calibration.scores import (
    AT_DUTY,
    CALIBRATED,
    FLOW_COMMANDED,
    UNCALIBRATED,
    Errors,
    Score,
)
from dutypoint.studies.running_share import RunningShare
from dutypoint.tables import MachineData


@dataclass(frozen=True)
class Trial:
    """`before` and `after` are the model's outputs in every row, as the log commands it."""

    data: MachineData
    samples: Samples
    found: Fit
    before: Mapping[str, Array]
    after: Mapping[str, Array]

    @property
    def fitted(self) -> Rows:
        return self.samples.used[: len(self.found.outliers)]

    @property
    def held_out(self) -> Rows:
        return self.samples.used[len(self.found.outliers) :]

    def fitted_errors(self) -> Errors:
        """In the fitted rows, without the meters' spikes."""
        rows, measured = self.fitted, _in(self.data.measured, self.fitted)
        counted = {name: np.where(each, measured[name], np.nan) for name, each in self.found.counted.items()}
        return scores.errors(counted, _in(self.after, rows), self.samples.seconds[rows])

    def steady_errors(self) -> Errors:
        """In the fitted and the held-out rows together."""
        rows = self.samples.used
        return scores.errors(_in(self.data.measured, rows), _in(self.after, rows), self.samples.seconds[rows])

    def whole_log_errors(self, part: RunningShare) -> Errors:
        """With stops and starts, as `simulate` runs it."""
        return scores.errors(self.data.measured, part.means(self.after), self.samples.seconds)

    def held_out_errors(self) -> dict[str, Errors]:
        """For each way in which the log lets the model be run."""
        rows, spec = self.held_out, self.found.applied(self.data.spec)
        if not len(rows):
            return {}
        runs = {CALIBRATED: _in(self.after, rows)}
        if flow_data := duty.by_flow(self.data):
            runs[FLOW_COMMANDED] = RowRunner(flow_data, rows)(
                duty.changed(spec, follow_speed=False), ["flow", "power"]
            )
        if at_duty := duty.measured_duty(self.data, rows):
            runs[AT_DUTY] = at_duty(spec, at_duty.levels(spec), ["power"])
        runs[UNCALIBRATED] = _in(self.before, rows)
        measured, seconds = _in(self.data.measured, rows), self.samples.seconds[rows]
        return {name: scores.errors(measured, each, seconds) for name, each in runs.items()}

    def baselines(self) -> tuple[float | None, float | None]:
        """The constant J/m3 and W of the fitted rows, without their outliers."""
        if "power" not in self.data.measured:
            return None, None
        power, flow = self.data.measured["power"], self._flow()
        rows = self.fitted[~self.found.outliers]
        rows = rows[np.isfinite((power + flow)[rows])]
        if not len(rows):
            return None, None
        mean_power, mean_flow = float(power[rows].mean()), float(flow[rows].mean())
        return mean_power / mean_flow if mean_flow > 0.0 else None, mean_power

    def power_scores(self) -> dict[str, Score]:
        """The models against the baselines, in the held-out rows."""
        per_volume, mean_power = self.baselines()
        if mean_power is None:
            return {}
        predictions = {CALIBRATED: self.after["power"], UNCALIBRATED: self.before["power"]}
        if per_volume:
            predictions["constant_specific_energy"] = per_volume * self._flow()
        predictions["constant_power"] = np.full(len(self.data.times), mean_power)
        return scores.scores(self.data.measured["power"][self.held_out], _in(predictions, self.held_out))

    def _flow(self) -> Array:
        """The measured flow, or else the model's, or else none."""
        return self.data.measured.get("flow", self.after.get("flow", np.zeros(len(self.data.times))))


def _in(columns: Mapping[str, Array], rows: Rows) -> dict[str, Array]:
    return {name: values[rows] for name, values in columns.items()}
