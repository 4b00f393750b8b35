"""Which rows of a log show the machine in steady running."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dutypoint.studies.calibration.estimation import Array
from dutypoint.tables import MachineData

Mask = NDArray[np.bool_]
STOPPED_SHARE = 0.03  # of a typical running value; meters and standby loads seldom read exactly zero
WILD_FACTOR = 10.0  # times what nine running rows in ten stay below: a code such as 99999, not a reading


def steady_rows(
    data: MachineData, modelled: Mapping[str, Array], settle: float
) -> tuple[NDArray[np.intp], dict[str, int]]:
    """The rows to use, and how many are left out for each reason. `modelled` comes from the given spec."""
    signals = {name: data.measured[name] for name in ("flow", "power") if name in data.measured}
    for command in ("flow_desired", "speed_desired", "speed", "pump_on"):
        if command in data.inputs:
            signals.setdefault(command.removesuffix("_desired"), data.inputs[command])
    stopped = np.zeros(len(data.times), dtype=bool)
    for name, signal in signals.items():
        typical = min(_typical(signal), _typical(modelled.get(name, signal)) or np.inf)
        stopped |= signal <= STOPPED_SHARE * typical
    wild = np.zeros_like(stopped)
    for values in data.measured.values():
        if len(running := values[~stopped & (values > 0.0)]):
            wild |= np.abs(values) > WILD_FACTOR * np.quantile(running, 0.9)
    reasons = {
        "stopped": stopped,
        "starting": _transient(data.times.seconds, stopped, settle),
        "gaps": data.filled | np.all([np.isnan(values) for values in data.measured.values()], axis=0),
        "wild": wild,
    }
    usable, counts = np.ones_like(stopped), {}
    for reason, rows in reasons.items():
        counts[reason] = int(np.count_nonzero(rows & usable))
        usable &= ~rows
    return np.flatnonzero(usable), counts


def _typical(signal: Array) -> float:
    """The median weighted by size, which long stops do not pull down. Wild readings can push it up."""
    values = np.sort(signal[signal > 0.0])
    sums = np.cumsum(values)
    return float(values[np.searchsorted(sums, sums[-1] / 2.0)]) if len(values) else 0.0


def _transient(time: Array, stopped: Mask, settle: float) -> Mask:
    """The running rows within `settle` seconds of a start, and the last before each stop.

    A logger's mean over the interval that holds a start or a stop mixes running with standing still.
    """
    if settle <= 0.0:
        return np.zeros_like(stopped)
    starts = ~stopped & np.append(False, stopped[:-1])
    last_start = np.maximum.accumulate(np.where(starts, time, -np.inf))
    return np.asarray(~stopped & ((time - last_start < settle) | np.append(stopped[1:], False)))


def evenly_spread(rows: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    """At most `count` of the rows, one at random from each stretch, so as not to keep step with a cycle."""
    if len(rows) <= count:
        return rows
    edges = np.linspace(0, len(rows), count + 1).astype(int)
    return rows[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
