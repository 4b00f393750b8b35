"""Rows of a log that are means over a start or a stop, and so stand for a share of running time.

In such a row speed, flow and power are all the same share of their running values. Taken as a low speed it
would give far too little power, and often no flow.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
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
_TOTALS = {"energy": "power", "volume": "flow"}


@dataclass(frozen=True)
class RunningShare:
    """For each row the share of its interval that the machine ran, and the inputs while it did."""

    share: Array  # 1 in a row that is running or stopped throughout
    inputs: Mapping[str, Array]
    rows: Rows = field(
        default_factory=lambda: np.empty(0, np.intp)
    )  # in which it, or one of its pumps, ran a part
    factors: Mapping[str, Array] = field(
        default_factory=dict
    )  # in those rows, a rate's mean over its running value

    @property
    def notes(self) -> tuple[str, ...]:
        if not len(self.rows):
            return ()
        rows = "1 row as a mean" if len(self.rows) == 1 else f"{len(self.rows)} rows as means"
        return (f"Took {rows} over a start or a stop: the machine ran for a share of the interval.",)

    def means(self, outputs: Mapping[str, Array]) -> dict[str, Array]:
        """The outputs of a run on `inputs`, as means over each row's interval."""
        means = dict(outputs)
        for name, values in outputs.items():
            part, dot, port = name.rpartition(".")
            if (rate := part + dot + _TOTALS.get(port, port)) in self.factors:
                factors, inside = np.ones(len(values)), self.rows < len(values)
                factors[self.rows[inside]] = self.factors[rate][inside]
                steps = np.append(values[0], np.diff(values) * factors[:-1])
                means[name] = np.cumsum(steps) if port in _TOTALS else values * factors
        return means


def running_share(
    spec: Spec | None, inputs: Mapping[str, Array], measured: Mapping[str, Array], logged: Array | None = None
) -> RunningShare:
    """Find the rows whose command dips because the machine stood still for a part of them.

    `measured` holds the logged speed, flow and power, as far as there are any. Inputs with none of them
    beside them are a schedule, and are taken as they stand. `logged` is the mean of a run bit in each row.
    """
    whole = RunningShare(np.ones(max(map(len, [*inputs.values(), *measured.values()]), default=0)), inputs)
    if not (spec and {"flow", "power", "status"} <= spec.machine.variables.keys()):
        return whole
    if pumps := [
        name for name in inputs if name.endswith(".speed_desired") and spec.values.get("follow_speed")
    ]:
        return _of_pumps(spec, inputs, measured, pumps)
    name = next((each for each in ("speed_desired", "flow_desired") if each in inputs), None)
    if not name:
        return whole
    share, while_running = _Log(spec, inputs, measured, name).shares(logged)
    if not len(rows := np.flatnonzero(share < 1.0)):
        return whole
    factors = dict.fromkeys(["speed", *_rates(spec)], share[rows])
    return RunningShare(share, {**inputs, name: while_running}, rows, factors)


def _rates(spec: Spec) -> list[str]:
    """The outputs that are flows or powers, and the speeds of a station's pumps."""
    return [
        name
        for name, each in spec.machine.variables.items()
        if each.causality == "output" and not each.on_demand and spec.in_use(name)
        if each.quantity.unit in ("W", "m3/s") or name.endswith(".speed")
    ]


def _of_pumps(
    spec: Spec, inputs: Mapping[str, Array], measured: Mapping[str, Array], commands: Sequence[str]
) -> RunningShare:
    """A station's means lack, for each pump, what the station gives less while that one stands."""
    found = {name: _Log(spec, inputs, measured, name).shares(None) for name in commands}
    inputs = {**inputs, **{name: while_running for name, (_, while_running) in found.items()}}
    rows = np.flatnonzero(np.any([share < 1.0 for share, _ in found.values()], axis=0))
    together = _run(spec, inputs, rows, _rates(spec), {})
    factors = {name: np.ones(len(rows)) for name in together}
    for command, (share, _) in found.items():
        for name, without in _run(spec, inputs, rows, list(together), {command: np.zeros(len(rows))}).items():
            left = np.divide(without, together[name], out=np.ones(len(rows)), where=together[name] > 0.0)
            factors[name] -= (1.0 - share[rows]) * (1.0 - left)
    ran = np.sum([share * (while_running > 0.0) for share, while_running in found.values()], axis=0)
    return RunningShare(np.where(ran > 0.0, np.minimum(ran, 1.0), 1.0), inputs, rows, factors)


def _run(
    spec: Spec, inputs: Mapping[str, Array], rows: Rows, outputs: Sequence[str], commands: Mapping[str, Array]
) -> dict[str, Array]:
    picked = {name: values[rows] for name, values in inputs.items()}
    return run_arrays(spec, HOUR * np.arange(len(rows)), {**picked, **commands}, outputs)


@dataclass(frozen=True)
class _Log:
    spec: Spec
    inputs: Mapping[str, Array]
    measured: Mapping[str, Array]
    command: str

    @cached_property
    def running(self) -> Mask:
        return self.inputs[self.command] > 0.0

    @property
    def is_metered(self) -> bool:
        """Whether the command is a measurement, and so may be a mean."""
        return self.command.removesuffix("_desired") in self.measured

    def own(self, port: str) -> str:
        """The name of a port of the machine or pump that the command is for."""
        part, dot, _ = self.command.rpartition(".")
        return part + dot + port

    def shares(self, logged: Array | None) -> tuple[Array, Array]:
        """Each row's share of running time, and the command while running."""
        command, running = self.inputs[self.command], self.running
        stated = np.zeros_like(running) if logged is None else running & (logged > 0.0) & (logged < 1.0)
        part = stated.copy()
        for _ in range(_PASSES if self.measured else 0):
            dips, tops = self.dips(np.flatnonzero(running & ~part))
            if not len(dips) or not (found := self.are_shares(dips, tops)).any():
                break
            part[dips[found]] = True
        while_running = command.copy()
        if part.any() and (running & ~part).any():
            while_running[part] = np.maximum(_around(command, running, part), command[part])
        share = np.divide(command, while_running, out=np.ones(len(command)), where=part)
        if logged is not None:
            share[stated] = logged[stated]
            # A command that is too high to be a mean is the value while running.
            most = command.max() if (running & ~stated).any() else np.inf
            is_mean = (command < share * most / _DIP) & self.is_metered
            while_running[stated] = command[stated] / np.where(is_mean, share, 1.0)[stated]
        return share, while_running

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
            if self.own(name) not in self.measured or self.command.startswith(name):
                continue
            values = self.measured[self.own(name)]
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
        if witnessed.all() or not self.is_metered:
            return np.asarray(shown)
        impossible = (turned_down["flow"] <= 0.0) | (turned_down["status"] == status.BELOW_MINIMUM)
        impossible &= (full["flow"] > turned_down["flow"]) | at_stop
        steady = np.delete(command, np.append(dips, np.flatnonzero(~self.running)))
        unseen = command[dips] < (_DIP * steady.min() if len(steady) >= _FEW_ROWS else 0.0)
        alone = (impossible & (at_stop | self.command.endswith("speed_desired"))) | (unseen & at_stop)
        return np.asarray(np.where(witnessed, shown, alone))

    def run(self, rows: Rows, command: Array) -> dict[str, Array]:
        ports = {self.own(name): name for name in ("flow", "power", "status")}
        outputs = _run(self.spec, self.inputs, rows, list(ports), {self.command: command})
        return {name: outputs[port] for port, name in ports.items()}


def _around(command: Array, running: Mask, part: Mask) -> Array:
    """For each row of `part`, the command of the nearest whole rows: those of its own run, if it has any."""
    rows, whole = np.flatnonzero(part), np.flatnonzero(running & ~part)
    place = np.searchsorted(whole, rows)
    sides = whole[np.clip([place - 1, place], 0, len(whole) - 1)]
    run = np.cumsum(~running)
    weights = np.where(run[sides] == run[rows], 1.0, 1e-9) / np.abs(sides - rows)
    return np.asarray(np.average(command[sides], axis=0, weights=weights))
