"""The schedule with the least cost: Zhang, Xia and Zhang (2012), Eq. 8 and 9."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Unpack

from dutypoint.optimisation.search import GAP
from dutypoint.progress import Progress, silent
from dutypoint.scheduling.overrides import TIME_LIMIT, Changes, load_model, search_limits
from dutypoint.scheduling.planning import Optimum, Plan, watched
from dutypoint.scheduling.strategies import SEARCHES, Comparer, Strategy
from dutypoint.specs.spec import Model

_LEAST_SECONDS = 2.0  # for one search of a comparison


class Comparison(NamedTuple):
    """The five strategies under one tariff."""

    tariff: str
    currency: str
    strategies: tuple[Strategy, ...]


@dataclass(frozen=True, eq=False)
class Schedule:
    """The best schedule. The first of the `comparisons` is under its own tariff."""

    optimum: Optimum
    comparisons: tuple[Comparison, ...]
    notes: tuple[str, ...]

    @property
    def total_cost(self) -> float:
        """The cost of one billing period, on the true flow-power functions."""
        return self.optimum.cost.total_cost

    @property
    def gap(self) -> float:
        """The share of its cost by which another schedule could at most be cheaper."""
        return self.optimum.gap

    def to_json(self) -> dict[str, Any]:
        comparisons = [
            {"tariff": name, "currency": currency, "strategies": [each.to_json() for each in strategies]}
            for name, currency, strategies in self.comparisons
        ]
        return self.optimum.to_json() | {"comparisons": comparisons, "notes": list(self.notes)}


def best_schedule(
    model: Model,
    *,
    gap: float = GAP,
    time_limit: float | str = TIME_LIMIT,
    compare: bool = True,
    progress: Progress = silent,
    **changes: Unpack[Changes],
) -> Schedule:
    """Find the flows and stops with the least cost, and `compare` five strategies of control.

    The search ends once it has proven the `gap`, or after `time_limit` seconds with the best so far. The
    comparisons together get half as long again.
    """
    gap, seconds = search_limits(gap, time_limit)
    loaded = load_model(model, changes)
    plan = Plan(loaded)
    plans = [plan, *(Plan(loaded, tariff, plan.edges) for tariff in loaded.comparisons)] if compare else []
    optimum = watched(partial(plan.solve, plan.problem, gap, seconds), "Scheduling", seconds, progress)
    comparer = Comparer(optimum, max(seconds / (2 * SEARCHES * max(len(plans), 1)), _LEAST_SECONDS))
    comparisons, notes = [], optimum.notes()
    for each in plans:
        label = f"Comparing strategies under {each.tariff.name}"
        strategies = watched(partial(comparer.under, each), label, SEARCHES * comparer.seconds, progress)
        comparisons.append(Comparison(each.tariff.name, each.tariff.currency, strategies))
        notes += each.notes()
    if compare:
        notes += [f"Pump '{level.name}' {each}." for level in loaded.levels for each in level.curves.assumed]
    return Schedule(optimum, tuple(comparisons), tuple(dict.fromkeys(notes)))
