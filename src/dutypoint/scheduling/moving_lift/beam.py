"""Choose a well's running sets step by step, keeping the most promising schedules so far.

Each one has its exact volume and the state of each pump's limits on switching. Its promise is its cost, plus
an estimate of the rest from dynamic programming over the volume.
"""

from typing import Any, NamedTuple

import numpy as np

from dutypoint.optimisation.power_curve import Array
from dutypoint.optimisation.programme import Indices
from dutypoint.scheduling.moving_lift.linearised import Limits, Prices
from dutypoint.scheduling.moving_lift.network import Draft
from dutypoint.scheduling.moving_lift.switching import FIRST, switching_of
from dutypoint.scheduling.moving_lift.well import Well

_ESTIMATED_BREACH = 10.0  # what a m3 past a limit costs in the estimate, in the dearest m3 pumped
_BREACH = 1e3  # and in a schedule
_START = 2e-3  # what a start costs, in one pump's mean step: of equal schedules, the calmest is taken
_SHORTLIST = 8  # steps that are worked out exactly, for each schedule that is kept
_FEW = 160  # points up to which the estimate tries every set


class Costing:
    """What the search takes a step to cost. Peaks are charged for where they pass the `billed` ones."""

    def __init__(self, well: Well, limits: Limits, billed: list[float]) -> None:
        network, table = well.network, well.cheapest
        # An end volume between two points of the table is left for the fit of the flows to meet.
        between = np.diff(table.flows).max() * network.durations[-1]
        slack = np.maximum(between - (limits.high[0] - limits.low[0]), 0.0) / 2.0
        self.well, self.low, self.high = well, limits.low[0] - slack, limits.high[0] + slack
        self.per_watt = network.costs.per_watt.copy()
        self.peaks: list[tuple[Array, float]] = []  # the power in each step that is paid for, and the price
        for charge, quantity in zip(network.costs.charges, billed, strict=True):
            price = [price for above, price in charge.tiers if above <= max(quantity, 0.0)][-1]
            counted = np.asarray(charge.weights.sum(axis=0)).ravel()
            if charge.is_demand:
                factor = float(charge.weights.sum(axis=1).max())
                self.peaks.append((np.where(counted > 0.0, quantity / factor, np.inf), price * factor))
            else:
                self.per_watt += price * counted
        watt = np.abs(self.per_watt).max() + sum(price for _, price in self.peaks) or 1.0
        moved = (float(table.flows.max()) or 1.0) * network.durations.max()
        self.dearest_m3 = watt * table.powers.max() / moved + network.hold_price * len(self.per_watt) or 1.0
        self.start = _START * np.abs(self.per_watt).mean() * table.powers.max() / well.sets.shape[1]

    def step(self, step: int, flows: Array, powers: Array, after: Array, breach_price: float) -> Array:
        """The cost of a step that ends at the volumes `after`."""
        well = self.well
        breach = np.maximum(np.maximum(self.low[step] - after, after - self.high[step]), 0.0)
        costs: Array = self.per_watt[step] * powers + breach_price * self.dearest_m3 * breach
        if well.network.joint_limits:
            costs += self.past_flow_limits(step, flows)
        if well.network.hold_price:
            costs += well.network.hold_price * np.abs(after - well.store.start)
        for free, price in self.peaks:
            costs += price * np.maximum(powers - free[step], 0.0)
        return costs

    def past_flow_limits(self, step: int, flows: Array) -> Array:
        return np.asarray(
            _BREACH * self.dearest_m3 * self.well.network.durations[step] * self.well.excess(flows)
        )


class Estimate:
    """The least cost from each volume and step on, interpolated between `nodes` volumes."""

    def __init__(self, costing: Costing, nodes: int) -> None:
        well, store = costing.well, costing.well.store
        exact = well.cheapest.flows[0].size <= _FEW
        reach = (
            well.cheapest.flows.max() * well.network.durations.sum()
            + np.abs(store.demand) @ well.network.durations
        )
        self.low, high = max(store.low, store.start - reach), min(store.high, store.start + reach)
        volumes, self.cell = np.linspace(self.low, high, nodes, retstep=True)
        self.values = np.zeros((len(costing.per_watt) + 1, nodes))
        places = well.place(volumes)
        for step in reversed(range(len(costing.per_watt))):
            table = well.step_table(well.table(costing.per_watt[step], exact=exact), step)
            flows, powers = table.at(places)
            after = volumes[:, None, None] + well.gain(step, flows)
            costs = costing.step(step, flows, powers, after, _ESTIMATED_BREACH) + self.at(step + 1, after)
            self.values[step] = costs.reshape(nodes, -1).min(axis=1)

    def at(self, step: int, volumes: Array) -> Array:
        values = self.values[step]
        nodes = np.minimum(np.maximum((volumes - self.low) / self.cell, 0.0), len(values) - 1.000001)
        below = nodes.astype(np.intp)
        return np.asarray(values[below] + (nodes - below) * (values[1:] - values[:-1])[below])


class _Commitments:
    """What the limits on switching allow each schedule, and what they will cost it later."""

    def __init__(self, costing: Costing, prices: Prices) -> None:
        self.costing, self.well = costing, costing.well
        well, network = self.well, self.well.network
        duties = [unit for unit in network.units for _ in unit.machinery.sets.T]
        self.pumps = [switching_of(duty, network.durations) for duty in duties]
        regrets = self._regrets(prices)
        self.afters, self.aheads = zip(
            *(pump.outlook(network.durations, own) for pump, own in zip(self.pumps, regrets, strict=True)),
            strict=True,
        )
        self.bits = 1 << np.arange(len(duties))
        # By lift and by pumps as bits: the least flow with those on, and the greatest with those off.
        self.least, self.most = np.full((2, len(well.knots), 1 << len(duties)), np.inf)
        self.least[:, well.sets @ self.bits] = well.cheapest.flows[..., 0]
        self.most[:, ~well.sets @ self.bits] = -well.cheapest.flows[..., -1]
        for bit in self.bits:
            for flows in (self.least, self.most):
                np.minimum(flows, flows[:, np.arange(flows.shape[1]) | bit], out=flows)
        self.most *= -1.0

    def _regrets(self, prices: Prices) -> Array:
        """By pump and step: how much dearer the best set is without it, and with it, at the water's price."""
        well, network = self.well, self.well.network
        flows, powers = well.cheapest.at(network.mean_places(network.units[0], prices.fit.draft.volumes))
        water = (
            np.clip(well.sign * prices.per_m3[0], -self.costing.dearest_m3, self.costing.dearest_m3)
            * network.durations
        )
        costs = (prices.per_watt[:, None, None] * powers - water[:, None, None] * flows).min(axis=2)
        costs -= costs.min(axis=1, keepdims=True)
        best = [
            [costs[:, own == on].min(axis=1, initial=np.inf) for on in (False, True)] for own in well.sets.T
        ]
        return np.array(best).swapaxes(1, 2)

    def of_sets(self, step: int, states: Indices) -> Array:
        """By schedule and set: the regret that is still to come, which is infinite if a rule forbids it."""
        costs = np.zeros((len(states), len(self.well.sets)))
        for ahead, own, running in zip(self.aheads, states.T, self.well.sets.T.astype(np.intp), strict=True):
            costs += ahead[step][own][:, running]
        return costs

    def after(self, step: int, states: Indices, sets: Indices) -> Indices:
        running = self.well.sets[sets].T.astype(np.intp)
        return np.array(
            [after[step][own, on] for after, own, on in zip(self.afters, states.T, running, strict=True)]
        ).T

    def forced_breach(self, step: int, states: Indices, volumes: Array) -> Array:
        """The price of the water past a limit that pumps which must stay on, or off, will bring about."""
        well, costing = self.well, self.costing
        on = np.array([pump.on[own] for pump, own in zip(self.pumps, states.T, strict=True)]).T
        locked = np.array([pump.locked[own] for pump, own in zip(self.pumps, states.T, strict=True)]).T
        steps = np.arange(step + 1, min(step + 1 + locked.max(), len(costing.low)))
        bound = locked[:, None] > np.arange(len(steps))[:, None]
        lifts = np.clip(np.rint(well.place(volumes) * (len(well.knots) - 1)), 0, len(well.knots) - 1).astype(
            np.intp
        )[:, None]
        top = well.cheapest.flows.max()
        ends = [
            volumes[:, None]
            + well.gain(steps, np.clip(flows[lifts, (bound & state[:, None]) @ self.bits], 0.0, top)).cumsum(
                axis=1
            )
            for flows, state in ((self.least, on), (self.most, ~on))
        ]
        breach = np.maximum(costing.low[steps] - np.maximum(*ends), np.minimum(*ends) - costing.high[steps])
        return np.asarray(_ESTIMATED_BREACH * costing.dearest_m3 * breach.max(axis=1, initial=0.0))


class _Beam(NamedTuple):
    """Schedules up to a step, with the number of each one's parent in the step before."""

    parents: Indices
    sets: Indices
    points: Indices
    volumes: Array
    costs: Array
    states: Indices


def choose_sets(costing: Costing, estimate: Estimate, prices: Prices | None, width: int) -> Draft | None:
    """The best draft that a beam of `width` schedules finds. `prices` are for limits on switching.

    It may break limits on volume and flow. None if it finds no way within those on switching.
    """
    well = costing.well
    commitments = _Commitments(costing, prices) if prices else None
    order_of_duty = 1.0 + 1e-3 * np.arange(well.sets.shape[1])  # of equal pumps, the first starts first
    starts = (well.sets & ~well.sets[:, None]) @ order_of_duty  # by the set before, and the set after
    first = np.zeros(1, np.intp)
    beams = [
        _Beam(
            first,
            first,
            first,
            np.array([well.store.start]),
            np.zeros(1),
            np.full((1, well.sets.shape[1]), FIRST),
        )
    ]
    grain = (
        min(float(well.network.bands[0]), well.cheapest.flows.max() * well.network.durations.max())
        / (4 * width)
        or 1.0
    )
    for step, price in enumerate(costing.per_watt):
        beam, table = beams[-1], well.table(price)
        paid = beam.costs[:, None] + costing.start * starts[beam.sets] * (1.0 if step else 1e-2)
        later = commitments.of_sets(step, beam.states) if commitments else np.zeros(paid.shape)
        flows, powers = table.at(well.place(beam.volumes))
        after = beam.volumes[:, None, None] + well.gain(step, flows)
        rough = costing.step(step, flows, powers, after, _ESTIMATED_BREACH) + estimate.at(step + 1, after)
        rough += (paid + later)[..., None]
        calm = [starts[beam.sets] == 0, starts.T[beam.sets] == 0] if commitments else []
        parents, sets, points = np.unravel_index(_shortlist(rough, _SHORTLIST * width, calm), rough.shape)
        if not len(parents):
            return None
        flows, powers = well.run(table, step, beam.volumes[parents], sets, points)
        after = beam.volumes[parents] + well.gain(step, flows)
        costs = paid[parents, sets] + costing.step(step, flows, powers, after, _BREACH)
        for volumes in (beam.volumes[parents], after) if well.network.joint_limits else ():
            costs += costing.past_flow_limits(step, table.at(well.place(volumes), sets, points)[0])
        promise, kinds = costs + later[parents, sets] + estimate.at(step + 1, after), np.floor(after / grain)
        states = beam.states[parents]
        if commitments:
            states = commitments.after(step, states, sets)
            promise += commitments.forced_breach(step, states, after)
            kinds += states @ np.sqrt(np.arange(states.shape[1]) + np.pi)  # tells unlike states apart
        order = promise.argsort()
        kept = order[np.sort(np.unique(kinds[order], return_index=True)[1])[:width]]
        beams.append(_Beam(*(each[kept] for each in (parents, sets, points, after, costs, states))))
    return _traced(well, beams)


def _shortlist(scores: Array, count: int, masks: list[Any]) -> Indices:
    """The flat indices of the best scores, and of each schedule's best among the sets of each mask."""
    flat = scores.ravel()
    chosen = [flat.argpartition(count)[:count] if count < flat.size else np.arange(flat.size)]
    for mask in masks:
        own = np.where(mask[..., None], scores, np.inf).reshape(len(scores), -1)
        chosen.append(own.argmin(axis=1) + own.shape[1] * np.arange(len(own)))
    indices = np.concatenate(chosen)
    return np.asarray(indices[flat[indices] < np.inf])


def _traced(well: Well, beams: list[_Beam]) -> Draft:
    """The first schedule of the last beam, which is its best."""
    rows, index = [], 0
    for beam in reversed(beams):
        rows.append((beam.sets[index], beam.points[index], beam.volumes[index]))
        index = beam.parents[index]
    sets, points, volumes = (np.array(each[::-1]) for each in zip(*rows, strict=True))
    shares = np.tile(points[1:] / (well.cheapest.flows.shape[2] - 1), (len(well.tables), 1))
    return Draft(well.parts[sets[1:]].T, shares, volumes[None])
