import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

from dutypoint import status
from dutypoint.errors import DutypointError
from dutypoint.loading import load_spec

SPEC = load_spec("BoosterStation")


def station(**values):
    return SPEC.with_values(**values).instance()


def ask(machine, flow_m3_h, head):
    machine.flow_desired, machine.head_desired = flow_m3_h / 3600, head
    machine.evaluate()
    return machine


class RandomPump:
    """A synthetic pump whose curves are exact polynomials, so that the search below needs no fit."""

    def __init__(self, random, most):
        self.count = int(random.integers(1, most + 1))
        self.end, shutoff = random.uniform(2, 20) / 3600, random.uniform(60, 130)
        rise, cubic, fall = random.uniform(-0.3, 0.2), random.uniform(0, 1), random.uniform(0.5, 0.8)
        self.head = shutoff * Polynomial([1, rise, -(fall + rise) * (1 - cubic), -(fall + rise) * cubic])
        shape = Polynomial([random.uniform(0.4, 0.8), random.uniform(0.2, 1), *random.uniform(-0.2, 0.3, 3)])
        self.points = np.linspace(0, 1, 9)
        self.best = random.uniform(0.4, 0.8)
        useful = 9810 * self.points * self.end * self.head(self.points)
        self.power = shape * (useful / shape(self.points)).max() / self.best
        self.speeds = random.uniform(0.2, 0.8), random.uniform(0.9, 1.1)

    def values(self, letter):
        return {
            f"count_{letter}": self.count,
            f"min_speed_{letter}": self.speeds[0],
            f"max_speed_{letter}": self.speeds[1],
            f"curve_{letter}_count": 9,
            f"curve_{letter}_flow": self.points * self.end,
            f"curve_{letter}_head": self.head(self.points),
            f"curve_{letter}_power": self.power(self.points),
        }

    def power_at(self, share, speed):
        return speed**3 * self.power(share) * self.best / (1 - (1 - self.best) * speed**-0.1)

    def table(self, head, size):
        """Flow and power along the curve at a head, limits included. Power is NaN outside the speed range."""
        limits = np.concatenate([(self.head - head / speed**2).roots() for speed in self.speeds])
        limits = limits[limits.imag == 0].real
        share = np.unique(
            np.clip([*np.linspace(0, 1, size).tolist(), *(limits - 1e-9), *(limits + 1e-9)], 0, 1)
        )
        speed = np.sqrt(head / self.head(share))
        allowed = (speed >= self.speeds[0]) & (speed <= self.speeds[1])
        return share * speed * self.end, np.where(allowed, self.power_at(share, speed), np.nan)


def brute_force(pumps, flow, head):
    """The least power over all line-ups and a dense grid of flow splits; infinite if there is none."""
    best = math.inf
    for counts in product(*(range(pump.count + 1) for pump in pumps)):
        running = [(count, pump) for count, pump in zip(counts, pumps, strict=True) if count]
        for last in range(len(running)):  # each type in turn takes the rest, so all limits are approached
            rest, power = np.array(flow), np.array(0.0)
            for count, pump in running[:last] + running[last + 1 :]:
                flows, powers = pump.table(head, 1000 if len(running) == 2 else 200)
                rest, power = np.subtract.outer(rest, count * flows), np.add.outer(power, count * powers)
            count, pump = running[last]
            power = power + count * np.interp(rest / count, *pump.table(head, 1000), np.nan, np.nan)
            best = min(best, np.nan_to_num(power, nan=math.inf).min())
    return best


def compare_with_brute_force(seed, types):
    random = np.random.default_rng(seed)
    pumps = [RandomPump(random, 3 if types == 2 else 2) for _ in range(types)]
    machine = station(
        **{k: v for pump, letter in zip(pumps, "abc", strict=False) for k, v in pump.values(letter).items()}
    )
    for _ in range(6):
        head = random.uniform(0.2, 1.0) * min(pump.head(0) for pump in pumps)
        flow = random.uniform(0.02, 0.8) * sum(pump.count * pump.end for pump in pumps)
        least = brute_force(pumps, flow, head)
        ask(machine, flow * 3600, head)
        assert (machine.status == status.OK) == math.isfinite(least)
        if machine.status == status.OK:
            assert machine.power == pytest.approx(least, rel=1e-3)
            assert_on_the_curves(machine, pumps)
            yield sum(count > 0 for count in machine.chosen)


def assert_on_the_curves(machine, pumps):
    power = 0.0
    for pump, letter in zip(pumps, "abc", strict=False):
        count, speed, flow = (
            getattr(machine, f"{name}_{letter}") for name in ("pumps_running", "speed", "flow")
        )
        if count:
            share = flow / count / speed / pump.end
            assert speed**2 * pump.head(share) == pytest.approx(machine.head)
            power += count * pump.power_at(share, speed)
    assert machine.power == pytest.approx(power)
    assert machine.flow == pytest.approx(machine.flow_a + machine.flow_b + machine.flow_c)


@pytest.mark.parametrize(("types", "stations"), [(2, 30), (3, 4)])
def test_no_dense_search_beats_the_optimum_of_a_random_mixed_station(types, stations):
    mixes = [mix for seed in range(stations) for mix in compare_with_brute_force(seed, types)]
    assert mixes.count(types) >= stations


def test_the_fitted_curves_are_those_of_table_3():
    pump = station().station.types[0]
    head = Polynomial([124.9, -3.197, 0.3421, -0.2448])
    power = Polynomial([0.59811, 0.2196, 0.09047, -0.02259, 0.001357])
    for flow in np.linspace(0, 6.5, 14):
        assert pump.head_curve.at(flow / 3600) == pytest.approx(head(flow), abs=0.05)
        assert pump.power_curve.at(flow / 3600) == pytest.approx(1000 * power(flow), abs=1.0)
    assert pump.best_efficiency == pytest.approx(0.610, abs=5e-4)


@pytest.mark.parametrize(
    ("demand", "flow", "head", "limit"),
    [
        ((25.0, 86.19), 3 * 5.0308, 86.19, status.ABOVE_MAXIMUM),
        ((5.0, 130.0), 0.0, 124.87, status.NO_LIFT),
        ((0.01, 0.3**2 * 86.19), 0.3 * 5.0308, 0.3**2 * 86.19, status.BELOW_MINIMUM),
        ((0.5 * 19.5, 1.0), 0.5 * 19.5, 0.25 * 51.49, status.RUN_OUT),
        ((30.0, 10.0), 19.5, 51.49, status.ABOVE_MAXIMUM),
        ((0.0, 80.0), 0.0, 0.0, status.OK),
    ],
)
def test_an_impossible_demand_gives_the_nearest_measured_point(demand, flow, head, limit):
    machine = ask(station(), *demand)
    assert (machine.flow * 3600, machine.head) == pytest.approx((flow, head), rel=5e-3)
    assert machine.status == limit


def test_fixed_speed_pumps_give_the_nearest_whole_number_of_pumps():
    machine = ask(station(min_speed_a=1.0), 9.0, 86.19)
    assert (machine.pumps_running, machine.speed, machine.status) == (2, 1.0, status.BELOW_MINIMUM)


def test_a_fixed_speed_pump_takes_the_base_load_beside_a_variable_one():
    machine = ask(station(count_a=1, min_speed_a=1.0, count_b=1), 6.5, 86.19)
    assert (machine.flow_a * 3600, machine.flow * 3600) == pytest.approx((5.0308, 6.5), rel=2e-3)


def test_pumps_out_of_service_shrink_the_window():
    machine = ask(station(out_of_service_a=1), 15.0, 86.19)
    machine.evaluate_details()
    assert (machine.pumps_running, machine.status) == (2, status.ABOVE_MAXIMUM)
    assert machine.flow_max == machine.flow == pytest.approx(2 * 5.0308 / 3600, rel=2e-3)
    machine.out_of_service_a = 3
    machine.evaluate()
    assert (machine.flow, machine.power, machine.status) == (0.0, 0.0, status.ABOVE_MAXIMUM)


@pytest.mark.parametrize(
    "head", [60.0, 110.0], ids=["where a pump saves power", "where one reaches full speed"]
)
def test_hysteresis_stops_hunting_at_a_switching_point(head):
    plain = station()
    switch = next(flow for flow in np.arange(1, 9, 0.01) if ask(plain, flow, head).pumps_running == 2)
    starts = []
    for machine in (plain, station(hysteresis=0.05)):
        for factor in [0.98, 1.02] * 10:
            assert ask(machine, switch * factor, head).status == status.OK
            machine.advance(60.0)
        starts.append(machine.starts)
        assert ask(machine, switch * 0.9, head).pumps_running == 1
        machine.advance(60.0)
        assert ask(machine, switch * 1.1, head).pumps_running == 2
    assert starts[0] == 11
    assert starts[1] <= 2


def test_reading_outputs_counts_no_start():
    machine = station()
    for flow in (15.0, 1.0, 15.0, 1.0):
        ask(machine, flow, 80.0)
    assert machine.starts == 1


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.floats(-1, 40), st.floats(-10, 150)), max_size=5),
    st.floats(0.05, 1),
    st.floats(0, 0.5),
)
def test_any_demand_gives_a_real_point_that_a_step_leaves_unchanged(demands, slowest, hysteresis):
    machine = station(count_b=2, min_speed_b=slowest, hysteresis=hysteresis)
    for demand in demands:
        before = (ask(machine, *demand).power, machine.starts)
        assert 0.0 <= machine.power < 9e3
        assert 0.0 <= machine.efficiency < 0.62
        machine.advance(1.0)
        assert (ask(machine, *demand).power, machine.starts) == before


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"count_a": 0}, "count_a"),
        ({"min_speed_b": 1.1}, "min_speed_b"),
        ({"count_c": 1}, "curve_c"),
        ({"curve_a_flow": [0.001]}, "curve_a"),
        ({"curve_a_power": [100.0] * 10}, "curve_a"),
        ({"curve_a_head": [10.0] * 9}, "curve_a"),
    ],
)
def test_impossible_pumps_are_refused_by_name(values, named):
    with pytest.raises(DutypointError, match=named):
        station(**values)
