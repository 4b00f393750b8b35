"""Ask a pump, or a set of a station's pumps, for its flow and power at many levels at once."""

from itertools import product
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dutypoint.hosting.arrays import run_arrays
from dutypoint.optimisation.power_curve import Array, PowerCurve
from dutypoint.optimisation.programme import Indices
from dutypoint.scheduling.file.model import IN_SERVICE, LEVEL_PORTS, station_pumps, steady
from dutypoint.scheduling.file.polynomial_pump import Function
from dutypoint.specs.spec import Spec

Sets: TypeAlias = NDArray[np.bool_]  # by set and pump: whether it runs. In set 0, none does


class Asked(NamedTuple):
    """Unrelated operating points, one in each row of the four arrays."""

    sets: Indices
    demands: Array
    suction: Array
    discharge: Array


class Detail(NamedTuple):
    """By pump and row, and the machine's status by row."""

    flows: Array
    powers: Array
    speeds: Array | None
    statuses: Array


class Machinery(Protocol):
    """The machine behind one `[[pump]]`. A demand outside its window gives the window's nearest end."""

    sets: Sets

    def run(self, asked: Asked) -> tuple[Array, Array]:
        """The joint flow and power."""

    def detail(self, asked: Asked) -> Detail:
        """What each pump does."""


class CurveMachinery:
    """A pump with one flow-power function, whatever the level."""

    sets = np.array([[False], [True]])

    def __init__(self, curve: PowerCurve, speed: Function | None = None) -> None:
        self.curve, self.speed = curve, speed

    def run(self, asked: Asked) -> tuple[Array, Array]:
        flows = np.clip(asked.demands, self.curve.low, self.curve.high) * asked.sets
        return flows, self.curve.at(flows)

    def detail(self, asked: Asked) -> Detail:
        flows, powers = self.run(asked)
        speeds = self.speed(np.maximum(flows, self.curve.low))[None] * asked.sets if self.speed else None
        return Detail(flows[None], powers[None], speeds, np.zeros(len(flows)))


class SpecMachinery:
    """A pump or a station, in its own code. `follows` says which of its two levels are the reservoirs'."""

    def __init__(self, spec: Spec, follows: tuple[bool, bool]) -> None:
        self.spec, self.follows = steady(spec), follows
        self.numbers = station_pumps(spec)
        if self.numbers:
            self.spec = self.spec.with_values(staging="all")
        choices = [(False, bool(spec.value(IN_SERVICE.format(each)))) for each in self.numbers]
        self.sets: Sets = np.unique(list(product(*choices or [(False, True)])), axis=0)

    def run(self, asked: Asked) -> tuple[Array, Array]:
        flows, powers = self._outputs(asked, ["flow", "power"])
        return flows, powers

    def detail(self, asked: Asked) -> Detail:
        names = [
            name
            for port in ("flow", "power", "speed")
            for name in [f"pump[{each}].{port}" for each in self.numbers] or [port]
        ]
        rows = self._outputs(asked, [*names, "status"])
        flows, powers, speeds = np.split(rows[:-1], 3)
        return Detail(flows, powers, speeds, rows[-1])

    def _outputs(self, asked: Asked, names: list[str]) -> Array:
        rows = np.flatnonzero(asked.sets)
        inputs = {"flow_desired": asked.demands[rows]}
        for port, follows, levels in zip(LEVEL_PORTS, self.follows, asked[2:], strict=True):
            inputs |= {port: levels[rows]} if follows else {}
        for number, running in zip(self.numbers, self.sets.T, strict=False):
            inputs[IN_SERVICE.format(number)] = running[asked.sets[rows]]
        values = np.zeros((len(names), len(asked.sets)))
        if len(rows):
            values[:, rows] = list(run_arrays(self.spec, np.zeros(len(rows)), inputs, names).values())
        return values
