"""The five ways to control pumps in Figure 6 of Zhang, Xia and Zhang (2012), at equal pumped volume."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import identity

from dutypoint.optimisation.power_curve import Array, PowerCurve
from dutypoint.optimisation.problem import Costs, Problem, TieredCharge
from dutypoint.optimisation.search import optimise
from dutypoint.scheduling.level_switch import switch_by_level
from dutypoint.scheduling.planning import Infeasible, Optimum, Plan
from dutypoint.scheduling.pricing import Cost
from dutypoint.scheduling.trimming import trimmed

STRATEGIES = {
    "valve": "Valve",
    "vfd": "VFD only",
    "level_switch": "Level switch",
    "load_shifting": "On/off load shifting",
    "vfd_on_off": "VFD with on/off",
}
SEARCHES = 4  # in one comparison, at most
_ROUGH_GAP = 1e-3
_SAME_VOLUME = 1e-6


@dataclass(frozen=True)
class Strategy:
    """What one strategy costs. Without a `cost` it cannot run the system, and `remark` says why."""

    name: str  # a key of `STRATEGIES`
    cost: Cost | None = None
    volume_m3: float | None = None  # pumped in a billing period, by all levels together
    gap: float | None = None  # of the search, for a strategy that seeks the least cost
    remark: str = ""

    def to_json(self) -> dict[str, Any]:
        costs = (self.cost or Cost(0.0, 0.0, 0.0, 0.0, 0.0)).to_json()
        figures = costs if self.cost else dict.fromkeys(costs)
        return {
            "name": self.name,
            **figures,
            "volume_m3": self.volume_m3,
            "gap": self.gap,
            "remark": self.remark,
        }


class _Run(NamedTuple):
    """The flow and power of all pumps together, between `times` that span whole horizons."""

    times: Array
    flow: Array
    power: Array
    gap: float | None = None
    remark: str = ""


class Comparer:
    """Every strategy pumps what the optimum does. Those that ignore prices are worked out once."""

    def __init__(self, optimum: Optimum, seconds_each: float) -> None:
        self.optimum, self.seconds = optimum, seconds_each
        self.model, self.edges = optimum.plan.model, optimum.plan.edges
        self.end_volumes = optimum.problem.volumes(optimum.flows)[:, -1]
        self.volume = float(optimum.flows.sum(axis=0) @ optimum.plan.durations)
        self.with_vfd = [level.curves.with_vfd for level in self.model.levels]
        self.with_valve = [level.curves.with_valve for level in self.model.levels]
        self.fixed = [PowerCurve(curve.power, curve.high, curve.high) for curve in self.with_valve]

    def under(self, plan: Plan) -> tuple[Strategy, ...]:
        """The strategies under the tariff of a plan."""
        is_known = plan is self.optimum.plan and self.with_vfd == [pump.curve for pump in plan.problem.pumps]
        runs = [
            *self._blind_runs,
            self._least_cost(plan, self.fixed, max(self.optimum.wanted_gap, _ROUGH_GAP)),
            self._run_of(self.optimum)
            if is_known
            else self._least_cost(plan, self.with_vfd, self.optimum.wanted_gap),
        ]
        return tuple(self._priced(name, run, plan) for name, run in zip(STRATEGIES, runs, strict=True))

    @cached_property
    def _blind_runs(self) -> list[_Run | str]:
        return [self._steady(self.with_valve), self._steady(self.with_vfd), self._level_switch()]

    def _priced(self, name: str, run: _Run | str, plan: Plan) -> Strategy:
        """Energy is scaled for any difference in volume that is left, as by a level switch's last cycle."""
        if isinstance(run, str):
            return Strategy(name, remark=run)
        pumped = float(run.flow @ np.diff(run.times)) * self.edges[-1] / run.times[-1]
        if self.volume and not pumped:
            return Strategy(name, remark="The pumps never start.")
        scale = float(self.volume / pumped) if pumped else 1.0
        scaled = f"Its energy is scaled by {scale:.3f} to the same volume." if abs(scale - 1.0) > 0.02 else ""
        cost = plan.pricing.price(run.times, run.power, scale)
        return Strategy(
            name, cost, self.volume * plan.pricing.repeats, run.gap, f"{run.remark} {scaled}".strip()
        )

    def _problem(
        self, plan: Plan, curves: Sequence[PowerCurve], *, exact_end: bool, **changes: Any
    ) -> Problem:
        """The problem with other pumps. Stores end where the optimum's do or, unless exact, better."""
        problem, drains, stores = self.optimum.problem, self.model.drains, []
        for store, volume in zip(problem.stores, self.end_volumes, strict=True):
            slack = _SAME_VOLUME * (store.high - store.low)
            low = volume - slack if exact_end or not drains else -np.inf
            stores.append(
                replace(store, end_low=low, end_high=volume + slack if exact_end or drains else np.inf)
            )
        pumps = [
            replace(pump, curve=curve, **changes) for pump, curve in zip(problem.pumps, curves, strict=True)
        ]
        return replace(problem, pumps=pumps, stores=stores, costs=plan.problem.costs)

    def _steady(self, curves: Sequence[PowerCurve]) -> _Run | str:
        """The pumps never stop, and their flows are as even as the reservoirs allow."""
        plan = self.optimum.plan
        squares = [PowerCurve(np.square, curve.low, curve.high) for curve in curves]
        problem = self._problem(plan, squares, exact_end=True, always_on=True)
        # A sum of squares is so flat at its least that flows wobble. A charge on their peak settles them.
        peak = TieredCharge(identity(len(plan.durations), format="csr"), [(0.0, 0.1 * self.edges[-1])])
        solution = optimise(
            replace(problem, costs=Costs(plan.durations, [peak])), 1e-4, self.seconds, grace=0.0
        )
        if solution.flows is None:
            return (
                "Pumps that never stop cannot keep the limits." if solution.is_impossible else "Time ran out."
            )
        powers = self._problem(plan, curves, exact_end=True).powers(solution.flows)
        return _Run(self.edges, solution.flows.sum(axis=0), powers.sum(axis=0))

    def _level_switch(self) -> _Run | str:
        problem = self._problem(self.optimum.plan, self.fixed, exact_end=False)
        horizons = math.ceil(self.optimum.plan.pricing.repeats - 1e-9)
        found = switch_by_level(problem, horizons, self.model.drains)
        if found is None:
            return "The pumps would switch too often to simulate."
        flows, powers = np.array([(curve.high, curve.powers[0]) for curve in self.fixed]).T
        remarks = [
            f"'{tank.name}' passes a limit by {breach:.3g} m3."
            for tank, breach in zip(self.model.tanks, found.breach, strict=True)
            if breach > 1e-6 * tank.max_volume
        ]
        return _Run(found.times, flows @ found.running, powers @ found.running, remark=" ".join(remarks))

    def _least_cost(self, plan: Plan, curves: Sequence[PowerCurve], gap: float) -> _Run | str:
        begin = time.monotonic()
        try:
            return self._run_of(
                plan.solve(self._problem(plan, curves, exact_end=False), gap, self.seconds, 0.0)
            )
        except Infeasible:
            late = time.monotonic() - begin >= self.seconds
            return "Time ran out." if late else "No schedule in whole steps keeps the limits."

    def _run_of(self, optimum: Optimum) -> _Run:
        """Whole steps can pump too much, so runs are cut short: each step is split where a pump stops."""
        problem, flows = optimum.problem, optimum.flows
        bands = np.array([store.high - store.low for store in problem.stores])
        surplus = np.abs(problem.volumes(flows)[:, -1] - self.end_volumes) > 10.0 * _SAME_VOLUME * bands
        shares = trimmed(problem, flows, self.end_volumes) if surplus.any() else None
        stops = self.edges[:-1] + (np.ones(flows.shape) if shares is None else shares) * problem.durations
        times = np.union1d(self.edges, stops)
        middles = (times[:-1] + times[1:]) / 2.0
        steps = np.clip(np.searchsorted(self.edges, middles) - 1, 0, len(problem.durations) - 1)
        running = middles < stops[:, steps]
        flow, power = ((each[:, steps] * running).sum(axis=0) for each in (flows, problem.powers(flows)))
        return _Run(times, flow, power, optimum.gap)
