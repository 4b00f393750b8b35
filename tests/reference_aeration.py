"""An aeration system solved with SciPy and `fluids`, from formulas. It shares no code with the package."""

import itertools
import math
from typing import NamedTuple

from fluids import Colebrook, size_control_valve_g
from scipy.optimize import brentq, fixed_point

H, P0, N, R, MOLAR_MASS = 3600, 101325.0, 0.283, 287.055, 28.9647
SURGE, END, MIN_SPEED = 0.55, 1.45, 0.7  # the first two over the best flow
BUTTERFLY = {0.25: 0.093, 0.5: 0.266, 0.75: 0.645, 1.0: 1.0}


def lift(rise):
    return (1 + rise / P0) ** N - 1


class Turbo(NamedTuple):
    """A synthetic blower that obeys similarity exactly. Flows are inlet flows."""

    best_flow: float
    best_head: float  # at 20 °C
    best_efficiency: float

    def head(self, flow, speed):
        return self.best_head * speed**2 * (1.15 - 0.5 * (flow / (speed * self.best_flow) - 0.45) ** 2)

    def power(self, flow, speed):
        share = flow / (speed * self.best_flow)
        return (
            self.best_flow * self.best_head * P0 / N / self.best_efficiency * speed**3 * (0.3 + 0.7 * share)
        )

    def window(self, head):
        """The least and the greatest flow at a head, or None."""
        surge_speed = math.sqrt(head / self.head(SURGE * self.best_flow, 1.0))
        if surge_speed > 1:
            return None

        def flow(speed):
            low = SURGE * self.best_flow * speed
            return brentq(lambda flow: self.head(flow, speed) - head, low, 4 * low)

        return SURGE * self.best_flow * surge_speed if surge_speed > MIN_SPEED else flow(MIN_SPEED), flow(1.0)

    def power_at(self, flow, head):
        return self.power(flow, brentq(lambda speed: self.head(flow, speed) - head, 0.5, 1.01))

    def values(self):
        points = [
            (self.best_flow * speed * (SURGE + (END - SURGE) * i / 6), speed)
            for speed in (MIN_SPEED, 0.85, 1.0)
            for i in range(7)
        ]
        return {
            "blower_map_count": len(points),
            "blower_map_speed": [speed for _, speed in points],
            "blower_map_flow": [flow for flow, _ in points],
            "blower_map_pressure": [P0 * ((1 + self.head(*point)) ** (1 / N) - 1) for point in points],
            "blower_map_power": [self.power(*point) for point in points],
            "datasheet_gives_inlet_flow": True,
        }


class Pipe(NamedTuple):
    length: float
    diameter: float

    def inlet(self, outlet, flow, temperature):
        """The absolute pressure before the pipe, with the density at its mean pressure."""
        flux = 1.29226 * flow / (math.pi / 4 * self.diameter**2)
        viscosity = 1.716e-5 * (temperature / 273.15) ** 1.5 * 383.55 / (temperature + 110.4)
        friction = Colebrook(max(flux * self.diameter / viscosity, 100), 4.5e-5 / self.diameter)
        return math.sqrt(outlet**2 + friction * self.length / self.diameter * flux**2 * R * temperature)

    def values(self):
        return {"pipe_length": [self.length], "pipe_diameter": [self.diameter], "pipe_fittings": [0.0]}


def kv(flow, inlet, outlet, temperature):
    return size_control_valve_g(temperature, MOLAR_MASS, 2e-5, 1.4, 1.0, inlet, outlet, flow, xT=0.35) / H


class Zone(NamedTuple):
    pipe: Pipe
    open_kv: float
    area: float
    fouling: float
    level: float
    demand: float
    opening: float  # if the valves are commanded

    def header_for(self, flow, valve_kv, temperature):
        behind = P0 + 9810 * (self.level + self.fouling * (0.16 + 0.15 * flow * H / self.area / 100))

        def excess(before):
            return (valve_kv / kv(1.0, before, behind, temperature) if before > behind else 0.0) - flow

        before = brentq(excess, behind, behind * (1.1 + (flow / valve_kv / 10) ** 2))
        return self.pipe.inlet(before, flow, temperature)

    def flow(self, header, temperature, commanded):
        valve_kv, most = (
            (BUTTERFLY[self.opening] * self.open_kv, 5.0) if commanded else (self.open_kv, self.demand)
        )

        def excess(flow):
            return self.header_for(flow, valve_kv, temperature) - header

        return most if excess(most) <= 0 else 0.0 if excess(1e-5) >= 0 else brentq(excess, 1e-5, most)


class Solution(NamedTuple):
    header_pressure: float
    flows: list
    power: float
    blow_off_flow: float
    discharge_temperature: float


class System(NamedTuple):
    blowers: list
    header: Pipe
    zones: list
    temperature: float
    mode: str  # "pressure", "most_open_valve" or "follow_valves"
    pressure: float

    def values(self):
        """The same system as values of an `AerationSystem`."""
        values = {"blower_count": len(self.blowers), "zone_count": len(self.zones)}
        values |= {"temperature": self.temperature, "pressure_desired": self.pressure}
        values |= {} if self.mode == "pressure" else {self.mode: True}
        values |= {f"header.{name}": value for name, value in self.header.values().items()}
        for i, blower in enumerate(self.blowers, start=1):
            values |= {f"blower[{i}].{name}": value for name, value in blower.values().items()}
        for i, zone in enumerate(self.zones, start=1):
            own = {"valve_kv": zone.open_kv, "diffuser_area": zone.area, "fouling_factor": zone.fouling}
            values |= {f"zone[{i}].{name}": value for name, value in (own | zone.pipe.values()).items()}
            inputs = {"water_level": zone.level, "flow_desired": zone.demand, "valve_desired": zone.opening}
            values |= {f"{name}[{i}]": value for name, value in inputs.items()}
        return values

    def solve(self):
        temperature = fixed_point(
            lambda each: self.at(float(each)).discharge_temperature, 330.0, xtol=1e-6, method="iteration"
        )
        return self.at(float(temperature))

    def at(self, hot):
        """The solution if the air in the pipes has a temperature."""
        warmth, swell = self.temperature / 293.15, self.temperature / 273.15

        def state(header):
            flows = [zone.flow(header, hot, self.mode == "follow_valves") for zone in self.zones]
            head = warmth * lift(self.header.inlet(header, sum(flows), hot) - P0)
            windows = {blower: window for blower in self.blowers if (window := blower.window(head))}
            return flows, head, windows

        def spare(header):
            flows, _, windows = state(header)
            return sum(most for _, most in windows.values()) - swell * sum(flows) - 1e-9

        header = P0 + self.pressure
        if self.mode == "most_open_valve":
            header = max(zone.header_for(zone.demand, zone.open_kv, hot) for zone in self.zones)
        if spare(header) < 0:
            header = brentq(spare, P0 + 3e4, header, xtol=1e-4) - 1e-3
        flows, head, windows = state(header)
        demand, options = swell * sum(flows), []
        for count in range(1, len(windows) + 1):
            for line_up in itertools.combinations(windows, count):
                least, most = (sum(windows[each][end] for each in line_up) for end in (0, 1))
                if demand <= most:
                    share = max(demand - least, 0) / (most - least)
                    own = [(1 - share) * windows[each][0] + share * windows[each][1] for each in line_up]
                    power = sum(each.power_at(flow, head) for each, flow in zip(line_up, own, strict=True))
                    options.append((power / warmth, sum(own)))
        power, through = min(options)
        heated = self.temperature * (1 + 0.9 * power * N / (P0 * through))
        return Solution(header - P0, flows, power, (through - demand) / swell, heated)


def random_system(draw, blowers, zones, load, mode):
    """`draw` is a `random.Random`, and `load` the zones' demand over the blowers' best flows."""
    between = draw.uniform
    turbos = [Turbo(between(0.5, 1.5), between(0.125, 0.145), between(0.65, 0.78)) for _ in range(blowers)]
    mean = load * sum(each.best_flow for each in turbos) / zones
    sized = [
        Zone(
            Pipe(between(10, 150), math.sqrt(mean / between(6, 14))),
            mean * between(0.4, 1.0),
            mean * between(40, 90),
            between(1, 2),
            between(3.8, 4.2),
            mean * between(0.5, 1.5),
            draw.choice([*BUTTERFLY]),
        )
        for _ in range(zones)
    ]
    header = Pipe(between(20, 200), math.sqrt(mean * zones / between(6, 12)))
    return System(turbos, header, sized, between(270, 310), mode, between(44e3, 54e3))
