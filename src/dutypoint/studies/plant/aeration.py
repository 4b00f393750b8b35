"""How the plant's oxygen becomes a demand for air, and the air delivered becomes the plant's KLa.

BSM1 applies KLa against 8 g/m3, though air under 4 m of water holds about 11. So a real tank's KLa is never
handed to the plant as it is: the plant gets the KLa that dissolves the same mass.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from dutypoint.quantities import DAY, ZERO_CELSIUS
from dutypoint.specs.spec import Spec
from dutypoint.studies.plant import bsm1
from dutypoint.studies.plant.bsm1 import FIXED_KLA, TEMPERATURE


def true_saturation(diffusers: Spec) -> float:
    """The saturation that diffusers report, in g/m3, or 0 if a user's own machine reports none."""
    machine = diffusers.instance()
    machine.evaluate()
    return 1000.0 * getattr(machine, "saturation", 0.0)


class SharedAir:
    """BSM1's own control: a fixed KLa in two tanks and an oxygen loop in the last, from one supply of air.

    The diffusers take part twice: from the KLa asked for to air, and from the air delivered to KLa.
    """

    connections = (("demand.flow_desired", "blowers.flow_desired"), ("blowers.flow", "diffusers.flow"))

    def __init__(self, specs: Mapping[str, Spec], setpoint: float, temperature: float) -> None:
        diffusers = specs["diffusers"]
        self.components = {"demand": diffusers, "blowers": specs["blowers"], "diffusers": diffusers}
        self.controller = bsm1.OxygenController(setpoint)
        self.sent: tuple[str, ...] = ("demand.kla_desired",)
        self.read: tuple[str, ...] = ("diffusers.kla",)
        self.saturation = true_saturation(diffusers)
        if self.saturation:
            self.sent += ("demand.temperature", "diffusers.temperature")
            self.read += ("diffusers.saturation",)
            self.saturation = true_saturation(diffusers.with_values(temperature=temperature + ZERO_CELSIUS))
        self.read += ("blowers.flow", "demand.flow_desired")

    def commands(self, plant: Any) -> tuple[float, ...]:
        """The values of `sent` for the next step."""
        oxygen, temperature = bsm1.aerated_oxygen(plant), plant.y_out5.item(TEMPERATURE)
        self.wanted = (FIXED_KLA, FIXED_KLA, self.controller.kla(oxygen[2]))
        if not self.saturation:
            self.mean_kla = sum(self.wanted) / (3.0 * DAY)
            return (self.mean_kla,)
        first, second, third = bsm1.true_kla_ratios(oxygen, (self.saturation,) * 3, temperature)
        self.mean_kla = (FIXED_KLA * (first + second) + self.wanted[2] * third) / (3.0 * DAY)
        return self.mean_kla, temperature + ZERO_CELSIUS, temperature + ZERO_CELSIUS

    def klas(self, values: Sequence[float]) -> list[float]:
        """The plant's KLa in each aerated tank, from the values of `read`."""
        if self.saturation:
            self.saturation = 1000.0 * values[1]
        share = values[0] / self.mean_kla
        return [share * kla for kla in self.wanted]
