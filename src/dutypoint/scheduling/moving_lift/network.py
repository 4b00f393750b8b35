"""A pumping problem whose flows and powers depend on the reservoirs' levels, and drafts of its schedule."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dutypoint.optimisation.constraints import joint_limits
from dutypoint.optimisation.power_curve import Array
from dutypoint.optimisation.problem import Costs, Duty, Store
from dutypoint.optimisation.programme import Indices
from dutypoint.scheduling.file.model import Shape
from dutypoint.scheduling.moving_lift.machinery import Machinery

_FLAT = 1e-6  # m: the height of a reservoir whose level does not matter


@dataclass(frozen=True, eq=False)
class Unit(Duty):
    """One `[[pump]]`. In a station, the limits on switching hold for each pump."""

    machinery: Machinery
    full_flow: bool = False  # whichever pumps run, run at their greatest flow

    @property
    def ends(self) -> list[int]:
        """The stores that it draws from or fills."""
        return [store for store in (self.source, self.target) if store is not None]


class Draft(NamedTuple):
    """By unit and step: the running set, and its place in its window from 0 to 1. Also the volumes."""

    sets: Indices
    shares: Array
    volumes: Array  # by store, at the start and after each step


@dataclass(frozen=True, eq=False)
class Network:
    """Units and stores over a horizon. A store with no shape has no effect on lift."""

    durations: Array
    units: Sequence[Unit]
    stores: Sequence[Store]
    shapes: Sequence[Shape | None]
    costs: Costs
    hold_price: float = 0.0  # for each m3 by which a store is off its first volume after a step

    @cached_property
    def joint_limits(self) -> list[tuple[list[int], float, float]]:
        return list(joint_limits(self.units, self.stores))

    @cached_property
    def bands(self) -> Array:
        """The volume between each store's limits."""
        return np.array([store.high - store.low for store in self.stores])

    @cached_property
    def outlines(self) -> list[Shape]:
        """Each store's shape between its limits, and straight on for as far again."""
        outlines = []
        for store, given, band in zip(self.stores, self.shapes, self.bands, strict=True):
            shape = given or Shape(np.array([0.0, _FLAT]), np.array([store.low, store.high]))
            inside = shape.volumes[(shape.volumes > store.low) & (shape.volumes < store.high)]
            volumes = np.array([store.low, *inside, store.high])
            levels = shape.level_at(volumes)
            below, above = (np.diff(levels) / np.diff(volumes))[[0, -1]] * band
            outlines.append(
                Shape(
                    np.array([levels[0] - below, *levels, levels[-1] + above]),
                    np.array([store.low - band, *volumes, store.high + band]),
                )
            )
        return outlines

    def levels(self, unit: Duty, volumes: Array) -> tuple[Array, Array]:
        """The levels that a unit draws from and delivers to, for volumes by store."""
        suction, discharge = (
            np.zeros(volumes.shape[1:]) if store is None else self.outlines[store].level_at(volumes[store])
            for store in (unit.source, unit.target)
        )
        return suction, discharge

    def extreme_levels(self, unit: Duty) -> tuple[Array, Array]:
        """The same two, at the unit's least lift and at its greatest."""
        ends = [
            (store.high, store.low) if number == unit.source else (store.low, store.high)
            for number, store in enumerate(self.stores)
        ]
        return self.levels(unit, np.array(ends))

    def place(self, unit: Duty, volumes: Array) -> Array:
        """Where a unit's lift is, from 0 at its least to 1 at its greatest."""
        least, greatest = -np.subtract(*self.extreme_levels(unit))
        return np.asarray((-np.subtract(*self.levels(unit, volumes)) - least) / (greatest - least))

    def mean_places(self, unit: Duty, volumes: Array) -> Array:
        """The mean place in each step, by Simpson's rule, for volumes at the steps' edges."""
        edges, middles = self.place(unit, volumes), self.place(unit, (volumes[:, :-1] + volumes[:, 1:]) / 2.0)
        return (edges[:-1] + 4.0 * middles + edges[1:]) / 6.0

    def cost(self, power: Array, volumes: Array) -> float:
        """What is to be made least, for the power of all units in each step."""
        return sum(self.costs.split(power)) + self.hold_price * float(np.abs(volumes - volumes[:, :1]).sum())
