"""A synthetic sewage pump and its plant's log, made without any of dutypoint's code.

The pump differs from its datasheet in the size and shape of both curves, and has a motor and a drive of its
own. Rags clog it until it stops, and a controller chases the flow that it loses. Other pumps on the main move
the head unseen. Rows are 15-minute means, with noise, gaps and spikes. Units are m3/h, m and kW.
"""

import csv
import datetime
import math
import random
from dataclasses import dataclass

ROW = 0.25  # h
STEPS = 3  # in a row
HERTZ = 50.0


@dataclass
class Station:
    """What a log was made from, and its true totals."""

    discharge_level: float
    friction: float  # over the head at the design point
    head_factor: float  # the mean at the design flow, over the datasheet's
    volume: float
    energy: float
    clogging_energy: float  # what a pump that never clogs would have saved, on the same flows


class Pump:
    """Flows are over the design flow, and heads over the design head."""

    def __init__(self, draw):
        self.flow, self.head = draw(300, 3000), draw(12, 40)
        self.rated = self.flow * self.head / 367.0 / draw(0.72, 0.86)
        self.shutoff, self.linear, self.power_slope = draw(1.2, 1.55), draw(0.0, 0.5), draw(0.05, 0.5)
        self.wear, self.steepness = draw(0.88, 1.0), draw(0.9, 1.15)
        self.power_factor, self.power_tilt = draw(0.98, 1.15), draw(-0.15, 0.15)
        self.motor = self.rated * draw(1.15, 1.5)

    def datasheet_head(self, flow):
        return self.shutoff - (self.shutoff - 1.0) * (self.linear * flow + (1.0 - self.linear) * flow**2.3)

    def datasheet_power(self, flow):
        return self.rated * (1.0 + self.power_slope * (flow - 1.0) - 0.12 * (flow - 1.0) ** 2)

    def true_head(self, flow, speed, clog):
        """Rags narrow the impeller's passages, and take some head at any flow."""
        drop = self.datasheet_head(flow / speed / (1.0 - clog)) - 1.0
        return speed**2 * self.wear * (1.0 + self.steepness * drop) * (1.0 - 0.2 * clog)

    def true_power(self, flow, speed, clog, drag):
        factor = self.power_factor * (1.0 + self.power_tilt * (flow / speed - 1.0) + drag * clog)
        return self.electrical(factor * speed**3 * self.datasheet_power(flow / speed), speed)

    def electrical(self, shaft, speed):
        torque = shaft / speed / self.motor
        motor = shaft + self.motor * (0.02 * speed**1.5 + 0.035 * torque**2)
        return motor + self.motor * (0.008 + 0.018 * torque)


def root(excess, start):
    """By Newton's method, for a smooth function and a good start."""
    for _ in range(4):
        here = excess(start)
        start = max(start - here * 1e-4 / (excess(start + 1e-4) - here), 0.05)
    return start


def write_station(folder, seed, *, days=7, swing=1.0):
    """Write `sheet.csv` and `log.csv`. Even seeds have little friction, and odd ones much.

    `swing` scales how far the level and the demand move.
    """
    chance = random.Random(seed)
    draw = chance.uniform
    pump = Pump(draw)
    friction = draw(0.25, 0.6) if seed % 2 else draw(0.01, 0.08)
    lowest = draw(0.6, 0.85) if seed % 2 else 0.94
    lift = pump.true_head(0.95, 0.975, 0.0) - friction * 0.95**2
    level_swing, demand_swing = draw(0.005, 0.04), draw(0.1, 0.25) if seed % 2 else draw(0.02, 0.1)
    demand_mean = 0.92 - demand_swing
    chase, drag = chance.choice([0.05, 0.3, 1.0]), draw(-0.1, 0.25)
    run_hours, neighbours = chance.choice([2.0, 6.0, 20.0]), draw(0.0, 0.006)
    flow_noise, power_noise = draw(0.003, 0.015), draw(0.002, 0.01)

    step, rows = ROW / STEPS, []
    speed, flow, clog, rate, wander, others = 0.97, 0.9, 0.0, 0.0, 0.0, 0.0
    stop_at, start_at = draw(1.0, run_hours), 0.0
    volume = energy = clean_energy = running = head_sum = 0.0
    for row in range(round(days * 24 / ROW)):
        means = [0.0, 0.0, 0.0, 0.0]
        for part in range(STEPS):
            hour = (row * STEPS + part) * step
            if hour >= stop_at:
                start_at = stop_at + 0.05 + chance.expovariate(1.0)
                stop_at = start_at + 0.3 + chance.expovariate(1.0 / run_hours)
                clog, rate = clog * draw(0.0, 0.2), chance.expovariate(1.0 / 0.015)
            share = max(min(hour + step, stop_at) - max(hour, start_at), 0.0) / step
            level = swing * level_swing * (math.sin(hour / 3.82 + seed) + 0.4 * math.sin(hour / 0.9))
            means[1] += level / STEPS
            if not share:
                continue
            clog += rate * step * (1.0 - clog / 0.13) + chance.gauss(0.0, 0.0012)
            clog = max(clog * (0.3 if chance.random() < 0.002 else 1.0), 0.0)
            wander += -0.02 * wander + chance.gauss(0.0, 0.005)
            others += -0.03 * others + chance.gauss(0.0, 0.25 * neighbours)
            static = lift - level + others

            def surplus(flow, speed, clog, static=static):
                return pump.true_head(flow, speed, clog) - static - friction * flow**2

            demand = demand_mean + swing * (demand_swing * math.sin(hour / 3.82 + 2.0 * seed) + wander)
            needed = root(lambda speed: surplus(demand, speed, clog), speed)  # noqa: B023 (called at once)
            speed = min(max(speed + chase * (needed - speed), lowest), 1.0)
            flow = root(lambda flow: surplus(flow, speed, clog), max(flow, 0.5))  # noqa: B023
            power = pump.true_power(flow, speed, clog, drag)
            clean_speed = root(lambda speed: surplus(flow, speed, 0.0), speed)  # noqa: B023
            for place, value in ((0, speed), (2, flow), (3, power)):
                means[place] += share * value / STEPS
            volume += share * step * flow * pump.flow
            energy += share * step * power
            clean_energy += share * step * pump.true_power(flow, clean_speed, 0.0, drag)
            running += share
            head_sum += share * pump.true_head(0.9, 1.0, clog) / pump.datasheet_head(0.9)
        speed_mean, level_mean, flow_mean, power_mean = means
        flow_cell = (flow_mean * chance.gauss(1.0, flow_noise) + chance.gauss(0.0, 0.002)) * pump.flow
        power_cell = power_mean * chance.gauss(1.0, power_noise) + 0.002 * pump.rated
        fault = chance.random()
        rows.append(
            [
                datetime.datetime(2024, 2, 5) + datetime.timedelta(hours=row * ROW),
                f"{HERTZ * speed_mean:.2f}",
                f"{2.0 + level_mean * pump.head + chance.gauss(0.0, 0.005):.3f}",
                "Bad" if fault < 0.01 else "99999" if fault < 0.012 else f"{flow_cell:.1f}",
                f"{power_cell * (1.6 if fault > 0.997 else 1.0):.2f}",
            ]
        )
    rows.append([rows[-1][0] + datetime.timedelta(hours=ROW), *rows[-1][1:]])

    electrical = seed % 3 == 0
    sheet = [["Q [m3/h]", "H [m]", "P1 [kW]" if electrical else "P2 [kW]"]]
    for tenths in range(2 * (seed % 4 > 0), 15, 2):
        shaft = pump.datasheet_power(tenths / 10)
        power = pump.electrical(shaft, 1.0) if electrical else shaft
        head = pump.datasheet_head(tenths / 10) * pump.head
        sheet.append([f"{tenths / 10 * pump.flow:.0f}", f"{head:.1f}", f"{power:.1f}"])
    header = ["time", "speed [Hz]", "suction_level [m]", "flow [m3/h]", "power [kW]"]
    for name, table in (("sheet.csv", sheet), ("log.csv", [header, *rows])):
        with (folder / name).open("w", newline="", encoding="ascii") as file:
            csv.writer(file).writerows(table)
    return Station(
        2.0 + lift * pump.head, friction, head_sum / running, volume, energy, energy - clean_energy
    )
