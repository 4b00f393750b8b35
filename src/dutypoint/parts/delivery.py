"""The ports that every pump and blower has."""

from dutypoint.declare import Part, input_port, integral, output_port
from dutypoint.parts.mover import Duty
from dutypoint.quantities import ENERGY, FLOW, M3_PER_H, POWER, RATIO, VOLUME


class Consumption(Part):
    """The electrical power that a machine draws."""

    power: float = output_port(POWER, "Electrical power", nominal=1e4)
    energy: float = integral("power", ENERGY, "Electrical energy since the start", nominal=1e7)


class Delivery(Consumption):
    """The demand on a pump or blower, and what it gives and takes.

    While it cycles, flow and powers are means over time. The rest hold while it runs.
    """

    flow_desired: float = input_port(882 * M3_PER_H, FLOW, "Flow asked for; 0 or less is off", -1e6, 1e6)

    flow: float = output_port(FLOW, "Flow delivered", nominal=0.1)
    speed: float = output_port(RATIO, "Speed over nominal speed")
    shaft_power: float = output_port(POWER, "Power at the shaft", nominal=1e4)
    efficiency: float = output_port(RATIO, "Power given to the fluid over electrical power")
    volume: float = integral("flow", VOLUME, "Volume delivered since the start", nominal=100.0)
    flow_min: float = output_port(FLOW, "Least flow while running", nominal=0.1, on_demand=True)
    flow_max: float = output_port(FLOW, "Greatest flow", nominal=0.1, on_demand=True)
    running_share: float = output_port(
        RATIO, "Share of the time for which it runs; between 0 and 1 only with cycling", added=1
    )

    def report(self, duty: Duty, speed: float, power: float, useful_power: float) -> None:
        """Set the outputs for a duty, given the speed and the powers while the machine runs."""
        self.running_share = duty.share
        self.flow = duty.share * duty.flow
        self.speed = speed if duty.setting > 0.0 else 0.0
        self.shaft_power = duty.share * duty.shaft_power
        self.power = duty.share * power
        self.efficiency = useful_power / power if useful_power > 0.0 else 0.0
