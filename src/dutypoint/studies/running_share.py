"""Rows of a log that are means over a start or a stop, and so stand for a share of running time.

In such a row speed, flow and power are all the same share of their running values. Taken as a low speed it
would give far too little power, and often no flow.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dutypoint import status
from dutypoint.hosting.arrays import run_arrays
from dutypoint.quantities import HOUR
from dutypoint.specs.spec import Spec

Array: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

_DIP = 0.96  # of the rows around it: a command that is no lower cannot be told from their scatter
_REACH = 3  # running rows to each side, among which a whole one is sought
_PASSES = 3  # a row that seemed whole may itself turn out to be a share of another
_SCATTER = {"flow": 0.3, "power": 0.15}  # between a row and its neighbour; a stop can clear a clog
_FEW_ROWS = 20
_TOTALS = ("energy", "volume")


@dataclass(frozen=True)
class RunningShare:
    """For each row the share of its interval that the machine ran, and the inputs while it did."""

    share: Array  # 1 in a row that is running or stopped throughout
    inputs: Mapping[str, Array]
    rates: tuple[str, ...] = ()  # the outputs whose mean is in proportion to the share

    @property
    def notes(self) -> tuple[str, ...]:
        if not (count := np.count_nonzero(self.share < 1.0)):
            return ()
        rows = "1 row as a mean" if count == 1 else f"{count} rows as means"
        return (f"Took {rows} over a start or a stop: the machine ran for a share of the interval.",)

    def means(self, outputs: Mapping[str, Array]) -> dict[str, Array]:
        """The outputs of a run on `inputs`, as means over each row's interval."""
        means = dict(outputs)
        for name, values in outputs.items() if self.notes else ():
            if name in self.rates:
                means[name] = values * self.share
            elif name in _TOTALS:
                means[name] = np.cumsum(np.append(values[0], np.diff(values) * self.share[:-1]))
        return means


def running_share(
    spec: Spec | None, inputs: Mapping[str, Array], measured: Mapping[str, Array], logged: Array | None = None
) -> RunningShare:
    """Find the rows whose command dips because the machine stood still for a part of them.

    `measured` holds the logged speed, flow and power, as far as there are any. Inputs with none of them
    beside them are a schedule, and are taken as they stand. `logged` is the mean of a run bit in each row.
    """
    rows = max(map(len, [*inputs.values(), *measured.values()]), default=0)
    whole = RunningShare(np.ones(rows), inputs)
    name = next((each for each in ("speed_desired", "flow_desired") if each in inputs), None)
    if not (spec and name and {"flow", "power"} <= spec.machine.variables.keys()):
        return whole
    command = inputs[name]
    running = command > 0.0
    log = _Log(spec, inputs, measured, name, running)
    stated = np.zeros(rows, dtype=bool) if logged is None else running & (logged > 0.0) & (logged < 1.0)
    part = stated.copy()
    for _ in range(_PASSES if measured else 0):
        dips, tops = log.dips(np.flatnonzero(running & ~part))
        if not len(dips) or not (found := log.are_shares(dips, tops)).any():
            break
        part[dips[found]] = True
    if not part.any():
        return whole
    while_running = command.copy()
    if (running & ~part).any():
        while_running[part] = np.maximum(_around(command, running, part), command[part])
    rates = [
        port
        for port, each in spec.machine.variables.items()
        if (port == "speed" or each.quantity.unit in ("W", "m3/s")) and not each.on_demand
    ]
    share = np.divide(command, while_running, out=np.ones(rows), where=part)
    if logged is not None:
        share[stated] = logged[stated]
        # A command that is too high to be a mean is the value while running.
        most = command.max() if (running & ~stated).any() else np.inf
        is_mean = (command < share * most / _DIP) & (name.removesuffix("_desired") in measured)
        while_running[stated] = command[stated] / np.where(is_mean, share, 1.0)[stated]
    return RunningShare(share, {**inputs, name: while_running}, tuple(rates))


@dataclass(frozen=True)
class _Log:
    spec: Spec
    inputs: Mapping[str, Array]
    measured: Mapping[str, Array]
    command: str
    running: Mask

    def beside_stop(self, rows: Rows, side: int) -> Mask:
        return np.asarray(~self.running[np.clip(rows + side, 0, len(self.running) - 1)])

    def dips(self, rows: Rows) -> tuple[Rows, Rows]:
        """Those of `rows` that lie below others on both sides, and for each the lower of those two tops.

        At the start or the end of a run, only the run's own side counts.
        """
        values = np.pad(self.inputs[self.command][rows], _REACH)
        shifted = [values[shift : shift + len(rows)] for shift in range(2 * _REACH + 1)]
        low = np.flatnonzero(shifted[_REACH] < _DIP * np.maximum.reduce(shifted))
        steps = np.arange(1, _REACH + 1)
        before, after = (
            low + side * steps[values[_REACH + low[:, None] + side * steps].argmax(axis=1)]
            for side in (-1, 1)
        )
        first, last = self.beside_stop(rows[low], -1), self.beside_stop(rows[low], 1)
        first, last = first | (low == 0), last | (low == len(rows) - 1)
        top = np.where(values[_REACH + before] < values[_REACH + after], before, after)
        top = np.where(first == last, top, np.where(first, after, before))
        deep = values[_REACH + low] < _DIP * values[_REACH + top]
        return rows[low[deep]], rows[top[deep]]

    def are_shares(self, dips: Rows, tops: Rows) -> Mask:
        """Whether each dip is a share of its top, and not a true turn-down of the machine."""
        command = self.inputs[self.command]
        share = command[dips] / command[tops]
        turned_down, full = self.run(dips, command[dips]), self.run(dips, command[tops])
        as_share, as_turned_down = np.zeros((2, len(dips)))
        witnessed = np.zeros(len(dips), dtype=bool)
        for name, scatter in _SCATTER.items():
            if name not in self.measured or self.command.startswith(name):
                continue
            values = self.measured[name]
            known = (values[tops] > 0.0) & (full[name] > 0.0) & np.isfinite(values[dips])
            seen = values[dips[known]] / values[tops[known]]
            expected = turned_down[name][known] / full[name][known]
            as_share[known] += ((seen / share[known] - 1.0) / scatter) ** 2
            as_turned_down[known] += ((seen - expected) / share[known] / scatter) ** 2
            witnessed |= known
        at_stop = self.beside_stop(dips, -1) | self.beside_stop(dips, 1)
        # Away from a stop it takes clear evidence: a displacement blower's power also follows its speed.
        likelier = np.where(at_stop, as_share < as_turned_down, 4.0 * as_share + 0.2 < as_turned_down)
        shown = likelier & (as_share < np.where(at_stop, 8.0, 2.0))
        if witnessed.all() or self.command.removesuffix("_desired") not in self.measured:
            return np.asarray(shown)
        impossible = (turned_down["flow"] <= 0.0) | (turned_down["status"] == status.BELOW_MINIMUM)
        impossible &= (full["flow"] > turned_down["flow"]) | at_stop
        steady = np.delete(command, np.append(dips, np.flatnonzero(~self.running)))
        unseen = command[dips] < (_DIP * steady.min() if len(steady) >= _FEW_ROWS else 0.0)
        alone = (impossible & (at_stop | (self.command == "speed_desired"))) | (unseen & at_stop)
        return np.asarray(np.where(witnessed, shown, alone))

    def run(self, rows: Rows, command: Array) -> dict[str, Array]:
        inputs = {name: values[rows] for name, values in self.inputs.items()} | {self.command: command}
        return run_arrays(self.spec, HOUR * np.arange(len(rows)), inputs, ["flow", "power", "status"])


def _around(command: Array, running: Mask, part: Mask) -> Array:
    """For each row of `part`, the command of the nearest whole rows: those of its own run, if it has any."""
    rows, whole = np.flatnonzero(part), np.flatnonzero(running & ~part)
    place = np.searchsorted(whole, rows)
    sides = whole[np.clip([place - 1, place], 0, len(whole) - 1)]
    run = np.cumsum(~running)
    weights = np.where(run[sides] == run[rows], 1.0, 1e-9) / np.abs(sides - rows)
    return np.asarray(np.average(command[sides], axis=0, weights=weights))
