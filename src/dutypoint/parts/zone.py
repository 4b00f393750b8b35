"""An aeration zone: from the header through a line and a control valve to diffusers in a tank."""

from math import sqrt

from dutypoint.declare import Part, parameter, part
from dutypoint.parts.air_line import AirLine
from dutypoint.parts.control_valve import ControlValve
from dutypoint.parts.diffusers import Diffusers
from dutypoint.parts.oxygen import AeratedTank
from dutypoint.physics.gas import Gas
from dutypoint.physics.roots import find_root
from dutypoint.quantities import RATIO

WATER_WEIGHT = 1000.0 * 9.81  # N/m3, as the single blowers' defaults have it


class Zone(Part):
    """Pressures are absolute, and flows are normal flows. Call `fill` first, then `ask` or `set_valve`."""

    line: AirLine = part(flat=True, defaults={"pipe_length": (30.0,), "pipe_fittings": (100.0,)})
    valve: ControlValve = part(flat=True)
    diffusers: Diffusers = part(flat=True)
    fouling_factor: float = parameter(
        1.0, RATIO, "Wet pressure of the fouled diffusers over that of clean ones", 1.0, 20.0
    )
    tank: AeratedTank = part(flat=True)

    depth_pressure: float = 0.0  # of the water at the diffusers
    present_fouling: float = 1.0
    demand: float = 0.0  # what the valve seeks to let through,
    least_kv: float = 0.0  # between these two
    most_kv: float = 0.0

    def prepare(self) -> str:
        return self.line.prepare() or self.valve.prepare() or self.tank.prepare()

    def fill(self, level: float, temperature: float, barometer: float, fouled: float) -> None:
        """Set the water, and the share of the fouling that acts."""
        self.depth_pressure = barometer + WATER_WEIGHT * level
        self.present_fouling = 1.0 + fouled * (self.fouling_factor - 1.0)
        self.tank.fill(self.diffusers.diffuser_area, level, temperature, barometer, fouled)

    def ask(self, flow: float) -> None:
        """Let the valve control the flow."""
        self.demand = max(flow, 0.0)
        self.least_kv = self.valve.kv(0.0)
        self.most_kv = self.valve.kv(1.0)

    def set_valve(self, opening: float) -> None:
        """Hold the valve at an opening."""
        self.demand = 0.0
        self.least_kv = self.valve.kv(opening)
        self.most_kv = self.least_kv

    def behind_valve(self, flow: float) -> float:
        return self.depth_pressure + WATER_WEIGHT * self.diffusers.head(flow, self.present_fouling)

    def before_valve(self, gas: Gas, flow: float, header: float) -> float:
        return sqrt(max(header * header - self.line.drop(gas, flow), 0.0))

    def flow_per_kv(self, gas: Gas, flow: float, header: float) -> float:
        """What the pressure that a flow leaves for the valve would drive through it."""
        inlet = self.before_valve(gas, flow, header)
        return gas.flow_per_kv(inlet, self.behind_valve(flow), self.valve.valve_choke_ratio)

    def header_for(self, gas: Gas, opening: float) -> float:
        """The header pressure that meets the demand with the valve at an opening."""
        per_kv = self.demand / self.valve.kv(opening)
        inlet = gas.valve_inlet(per_kv, self.behind_valve(self.demand), self.valve.valve_choke_ratio)
        return sqrt(inlet * inlet + self.line.drop(gas, self.demand))

    def flow(self, gas: Gas, header: float) -> float:
        """The demand, or the nearest flow that the valve can set."""
        per_kv = self.flow_per_kv(gas, self.demand, header)
        if self.demand > (1.0 + 1e-9) * self.most_kv * per_kv:
            return self.flow_through(gas, header, self.most_kv)
        if self.demand < self.least_kv * per_kv:
            return self.flow_through(gas, header, self.least_kv)
        return self.demand

    def flow_through(self, gas: Gas, header: float, kv: float) -> float:
        """The flow at a fixed Kv. The pressure that it needs is nearly straight in its square."""
        high = kv * self.flow_per_kv(gas, 0.0, header)
        if high == 0.0:
            return 0.0
        self.gas.set_like(gas)
        return high
