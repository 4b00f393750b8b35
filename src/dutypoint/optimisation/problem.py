"""A pumping problem and its true cost, in SI: Zhang, Xia and Zhang (2012), Eq. 1 to 3, 8 and 9."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dutypoint.optimisation.power_curve import Array, PowerCurve

Tiers: TypeAlias = Sequence[tuple[float, float]]  # the quantity above which a price holds, and that price
ANY_FLOW = (0.0, np.inf)
TYPICAL_COST = 1e3  # HiGHS has absolute tolerances, so costs are scaled to about this


class Past(NamedTuple):
    """What a pump did before a horizon that does not repeat."""

    run_steps: int  # since it last started, or 0 if it stands still
    starts: int  # since midnight
    time_of_day: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Duty:
    """Where a pump sends water, and when it may switch. `source` and `target` number the stores."""

    source: int | None = None  # None is the world outside
    target: int | None = 0
    min_run_steps: int = 1
    min_off_steps: int = 1
    max_starts: int | None = None  # in each day
    past: Past | None = None  # without one, a run may pass from the horizon's last step into its first

    @property
    def limits_starts(self) -> bool:
        return max(self.min_run_steps, self.min_off_steps) > 1 or self.max_starts is not None

    def sign(self, store: int) -> float:
        """1 if it fills a store, -1 if it draws from it, and else 0."""
        return float(self.target == store) - float(self.source == store)


@dataclass(frozen=True, eq=False)
class Pump(Duty):
    """One pumping level, whose lift is fixed."""

    curve: PowerCurve
    always_on: bool = False
    one_flow: bool = False  # it has the same flow whenever it runs, and that flow is to be chosen


@dataclass(frozen=True, eq=False)
class Store:
    """A reservoir. `demand` is the mean flow out in each step; a negative one flows in."""

    low: float
    high: float
    start: float
    demand: Array
    end_low: float = -np.inf
    end_high: float = np.inf
    supply: tuple[float, float] = ANY_FLOW  # least and greatest joint flow of the pumps that fill it
    outflow: tuple[float, float] = ANY_FLOW  # and of those that draw from it

    def limits(self) -> tuple[Array, Array]:
        """The lowest and highest volume after each step. Eq. 2."""
        low, high = np.full(len(self.demand), self.low), np.full(len(self.demand), self.high)
        low[-1], high[-1] = max(self.low, self.end_low), min(self.high, self.end_high)
        return low, high


@dataclass(frozen=True, eq=False)
class TieredCharge:
    """A charge on the largest of `weights @ power`: a peak over windows or, with one row, a total."""

    weights: Any  # a sparse matrix with a column for each step
    tiers: Tiers
    floor: float = 0.0  # what is billed already
    is_demand: bool = True

    def quantity(self, power: Array) -> float:
        return float(np.max(self.weights @ power, initial=self.floor))


@dataclass(frozen=True, eq=False)
class Costs:
    """What power costs in each step, and the charges that do not split by step."""

    per_watt: Array
    charges: Sequence[TieredCharge] = ()

    def split(self, power: Array) -> tuple[float, float]:
        """The energy cost and the demand cost of the total power in each step."""
        costs = [float(self.per_watt @ power), 0.0]
        for charge in self.charges:
            costs[charge.is_demand] += float(tiered_cost(charge.tiers, charge.quantity(power)))
        return costs[0], costs[1]

    def plain_bound(self, top_power: float) -> float:
        """A bound that needs no solver: full power wherever it is rewarded, and none elsewhere."""
        power = np.full(len(self.per_watt), 1.01 * top_power)
        rewards = [
            min(0.0, *(price for _, price in each.tiers)) * each.quantity(power) for each in self.charges
        ]
        return float(np.minimum(self.per_watt, 0.0) @ power + sum(rewards))

    def money_unit(self, top_power: float) -> float:
        """The amount in which a programme counts costs."""
        power = np.full(len(self.per_watt), top_power)
        charges = sum(abs(tiered_cost(each.tiers, each.quantity(power))) for each in self.charges)
        return (float(np.abs(self.per_watt) @ power + charges) or 1.0) / TYPICAL_COST


@dataclass(frozen=True, eq=False)
class Problem:
    """Pumps and stores over a horizon of steps, which have `durations`."""

    durations: Array
    pumps: Sequence[Pump]
    stores: Sequence[Store]
    costs: Costs
    limit_penalty: float | None = None  # for each m3 past a limit after a step; None makes limits hard

    def powers(self, flows: Array) -> Array:
        """The true power of each pump in each step."""
        return np.array([pump.curve.at(row) for pump, row in zip(self.pumps, flows, strict=True)])

    def volumes(self, flows: Array) -> Array:
        """The volume of each store at the start and after each step."""
        return volumes_after(flows, self.pumps, self.stores, self.durations)

    def breaches(self, flows: Array) -> Array:
        """How far each store is past its limits after each step."""
        volumes = self.volumes(flows)[:, 1:]
        low, high = np.array([store.limits() for store in self.stores]).swapaxes(0, 1)
        return np.asarray(np.maximum(low - volumes, 0.0) + np.maximum(volumes - high, 0.0))

    def cost(self, flows: Array) -> float:
        """The cost on the true flow-power functions, Eq. 8, with any penalty."""
        penalty = self.limit_penalty * float(self.breaches(flows).sum()) if self.limit_penalty else 0.0
        return sum(self.costs.split(self.powers(flows).sum(axis=0))) + penalty


def volumes_after(flows: Array, duties: Sequence[Duty], stores: Sequence[Store], durations: Array) -> Array:
    """The volume of each store at the start and after each step. Eq. 3."""
    signs = np.array([[duty.sign(number) for duty in duties] for number in range(len(stores))])
    net = signs @ flows - np.array([store.demand for store in stores])
    return np.asarray(np.cumsum(np.hstack([[[store.start] for store in stores], net * durations]), axis=1))


def tiered_cost(tiers: Tiers, quantity: Any) -> Any:
    """What a quantity, or each of an array, costs through all tiers."""
    total, below = 0.0, 0.0
    for above, price in tiers:
        total = total + (price - below) * np.maximum(quantity - above, 0.0)
        below = price
    return total
