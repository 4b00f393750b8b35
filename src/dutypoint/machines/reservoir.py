"""The `Reservoir` FMU."""

from dutypoint import status
from dutypoint.declare import Machine, choice, input_port, integral, memory, output_port, parameter, part
from dutypoint.parts.basin import Basin
from dutypoint.quantities import DAY, FLOW, HEAD, M3_PER_H, RATIO, TIME, VOLUME

FILL = 0
NEVER = 366.0 * DAY
SWITCH_TOLERANCE = 1e-9  # of the capacity, so that a step of `time_to_switch` does switch


class Reservoir(Machine):
    """A tank, water tower or wet well, with a level switch."""

    inflow: float = input_port(0.0, FLOW, "Flow in; a negative one adds to the demand", -1e4, 1e4)
    outflow_desired: float = input_port(2.0 * M3_PER_H, FLOW, "Demand; 0 or less is none", -1e4, 1e4)

    level: float = output_port(HEAD, "Water level above the floor", from_states=True)
    volume: float = integral("net_flow", VOLUME, "Water held", nominal=10.0)
    outflow: float = output_port(FLOW, "The part of the demand that is met", nominal=0.01)
    overflow: float = output_port(FLOW, "Flow over the brim", nominal=0.01)
    shortfall: float = output_port(FLOW, "The part of the demand that is not met", nominal=0.01)
    inflow_volume: float = integral("supply", VOLUME, "Inflow since the start", nominal=1e3)
    outflow_volume: float = integral("outflow", VOLUME, "Outflow since the start", nominal=1e3)
    overflow_volume: float = integral("overflow", VOLUME, "Overflow since the start", nominal=1e3)
    shortfall_volume: float = integral("shortfall", VOLUME, "Shortfall since the start", nominal=1e3)
    pump_on: bool = output_port(RATIO, "The level switch calls for the pump", from_states=True)
    pump_signal: float = output_port(
        RATIO, "The level switch as 1 or 0, for a pump's speed_desired", from_states=True
    )
    starts: int = output_port(RATIO, "Times that the level switch has called for the pump", from_states=True)
    time_to_switch: float = output_port(
        TIME, "Time until the switch changes at the present flows; at most 366 days", nominal=1e4
    )

    basin: Basin = part(flat=True)
    low_level: float = parameter(0.5, HEAD, "Lower level of the switch", 0.0, 1e3)
    high_level: float = parameter(3.5, HEAD, "Upper level of the switch", 0.0, 1e3)
    pump_duty: int = choice(
        FILL, ("fill", "empty"), "Whether the pump starts at low_level (a tower) or high_level (a wet well)"
    )

    was_on: bool = memory(RATIO, "The level switch during the last step")
    past_starts: int = memory(RATIO, "Starts before the present step")

    start_volume: float = 0.0
    stop_volume: float = 0.0
    supply: float = 0.0
    demand: float = 0.0
    net_flow: float = 0.0

    def prepare(self) -> str:
        problem = self.basin.prepare()
        if problem:
            return problem
        if self.high_level > self.basin.height:
            return "high_level must not be above height"
        if self.low_level >= self.high_level:
            return "low_level must be below high_level"
        low = self.basin.volume_at(self.low_level)
        high = self.basin.volume_at(self.high_level)
        if high - low <= 4.0 * SWITCH_TOLERANCE * self.basin.capacity:
            return "low_level and high_level must have some volume between them"
        self.start_volume = low if self.pump_duty == FILL else high
        self.stop_volume = high if self.pump_duty == FILL else low
        return ""

    def start(self) -> None:
        self.volume = self.basin.volume_at(self.basin.initial_level)

    def evaluate(self) -> None:
        self.level = self.basin.level_at(self.volume)
        self.supply = max(self.inflow, 0.0)
        self.demand = max(self.outflow_desired, 0.0) + max(-self.inflow, 0.0)
        surplus = self.supply - self.demand
        self.overflow = 0.0
        self.shortfall = 0.0
        self.net_flow = 0.0
        self.outflow = self.demand
        self.status = status.OK
        if surplus > 0.0 and self.volume >= self.basin.capacity:
            self.overflow = surplus
            self.status = status.OVERFLOW
        elif surplus < 0.0 and self.volume <= 0.0:
            self.shortfall = -surplus
            self.outflow = self.supply
            self.status = status.SHORTFALL
        else:
            self.net_flow = surplus
        self.read_switch()

    def read_switch(self) -> None:
        pumping = 1.0 if self.pump_duty == FILL else -1.0  # the way that the pump moves the level
        slack = SWITCH_TOLERANCE * self.basin.capacity
        if self.was_on:
            self.pump_on = pumping * (self.stop_volume - self.volume) > slack
        else:
            self.pump_on = pumping * (self.volume - self.start_volume) <= slack
        self.pump_signal = 1.0 if self.pump_on else 0.0
        self.starts = self.past_starts + (1 if self.pump_on and not self.was_on else 0)
        gap = (self.stop_volume if self.pump_on else self.start_volume) - self.volume
        self.time_to_switch = NEVER
        if gap * self.net_flow > 0.0 and abs(gap) < NEVER * abs(self.net_flow):
            self.time_to_switch = gap / self.net_flow

    def advance(self, step: float) -> None:
        """The level moves one way within a step, so its end shows all that spilt, lacked or switched."""
        self.was_on = self.pump_on
        self.past_starts = self.starts
        unbounded = self.volume + (self.supply - self.demand) * step
        lacking = max(-unbounded, 0.0)
        self.volume = min(max(unbounded, 0.0), self.basin.capacity)
        self.inflow_volume += self.supply * step
        self.outflow_volume += self.demand * step - lacking
        self.overflow_volume += max(unbounded - self.basin.capacity, 0.0)
        self.shortfall_volume += lacking
        self.time += step
        self.evaluate()
