"""A pumping system as data, in SI."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from dutypoint.optimisation.power_curve import Array, PowerCurve
from dutypoint.quantities import DAY, HOUR
from dutypoint.tariffs.tariff import Tariff

MAX_HORIZON = 31 * DAY
MAX_VOLUME = 1e10
MAX_FLOW = 1e3
MAX_STARTS = 1440


@dataclass(frozen=True, eq=False)
class Profile:
    """Each flow holds from its edge to the next. Edges count from a midnight, and the profile repeats."""

    edges: Array = field(default_factory=lambda: np.array([0.0, DAY]))
    flows: Array = field(default_factory=lambda: np.zeros(1))

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    def means(self, edges: Array) -> Array:
        """The mean flow between each two of other edges."""
        passed = np.concatenate([[0.0], np.cumsum(self.flows * np.diff(self.edges))])
        periods, rest = np.divmod(edges, self.period)
        return np.asarray(
            np.diff(periods * passed[-1] + np.interp(rest, self.edges, passed)) / np.diff(edges)
        )

    def changes(self, begin: float, end: float) -> Array:
        """The times between `begin` and `end` at which the flow can change."""
        periods = np.arange(begin // self.period, end // self.period + 1.0)
        times = np.add.outer(periods * self.period, self.edges[:-1]).ravel()
        return np.asarray(times[(times > begin) & (times < end)])


@dataclass(frozen=True, eq=False)
class Tank:
    """A reservoir. With neither end volume, it must end no worse than it began."""

    name: str
    min_volume: float
    max_volume: float
    initial_volume: float
    demand: Profile = field(default_factory=Profile)
    inflow: Profile = field(default_factory=Profile)
    min_end_volume: float | None = None
    max_end_volume: float | None = None
    area: float | None = None

    def net_demand(self, edges: Array) -> Array:
        """The mean of demand less inflow between each two edges."""
        return self.demand.means(edges) - self.inflow.means(edges)

    def changes(self, begin: float, end: float) -> Array:
        """The times between `begin` and `end` at which demand or inflow can change."""
        return np.union1d(self.demand.changes(begin, end), self.inflow.changes(begin, end))


@dataclass(frozen=True, eq=False)
class Curves:
    """A pump's power against its flow: as it is installed, behind a VFD, and behind a valve."""

    installed: PowerCurve
    with_vfd: PowerCurve
    with_valve: PowerCurve
    speed: Callable[[Array], Array] | None = None  # as installed, over nominal speed
    system_head: Callable[[Array], Array] | None = None
    assumed: tuple[str, ...] = ()  # what a comparison of strategies rests on
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Level:
    """One pumping level. `source` and `target` number the tanks; None is the world outside."""

    name: str
    curves: Curves  # for sizing, `installed` is power against capacity
    source: int | None
    target: int | None
    min_run_time: float = 0.0
    max_starts: int | None = None  # in each day


@dataclass(frozen=True, eq=False)
class PumpingModel:
    """All that a scheduling file holds."""

    name: str
    levels: tuple[Level, ...]
    tanks: tuple[Tank, ...]
    tariff: Tariff | None
    comparisons: tuple[Tariff, ...] = ()
    horizon: float | None = None  # None takes it from the longest profile or price table
    step: float = HOUR
    billing_period: float = 30 * DAY
    start: datetime | None = None
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()  # those that it was read from
    description: str = ""

    @property
    def drains(self) -> bool:
        """Whether the pumps are there to take water away, as from a wet well or a mine."""
        means = [
            sign * float(profile.means(np.array([0.0, profile.period]))[0])
            for tank in self.tanks
            for sign, profile in ((1.0, tank.inflow), (-1.0, tank.demand))
        ]
        return sum(means) > 0.0
