"""The station against single `PdBlower`s, which know nothing of line-ups."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_machines import between, evaluated, outputs

from dutypoint import DutypointError, load_spec, status

H = 3600
NO_HYSTERESIS = {"flow_hysteresis": 0.0, "power_hysteresis": 0.0}
NO_VFD = {"vfd_full_speed_efficiency": 1.0, "vfd_half_speed_efficiency": 1.0}


def single(rise, **values):
    """One blower against a pressure rise."""
    bare = {"pipe_count": 0, "diffuser_opening_head": 0.0, "diffuser_head_rise": 0.0}
    return evaluated("PdBlower", water_level=rise / 9810, **bare, **values)


def brute_force(demand, rise, vfd_blowers, on_off_blowers, **values):
    """The power of every line-up that meets a demand."""
    fixed = single(rise, follow_speed=True, speed_desired=1.0, **values | NO_VFD)
    powers = {}
    for varied, on_off in itertools.product(range(1, vfd_blowers + 1), range(on_off_blowers + 1)):
        share = (demand - on_off * fixed.flow) / varied
        blower = single(rise, flow_desired=share, **values)
        if share > 0 and blower.status == status.OK and (on_off == 0 or fixed.status == status.OK):
            powers[varied, on_off] = varied * blower.power + on_off * fixed.power
    return powers


def line_up(station):
    return station.vfd_blowers_running, station.on_off_blowers_running


def follow(demands, **values):
    """The line-up at each of a series of demands, a minute apart, and the station after it."""
    station, line_ups = load_spec("BlowerStation").with_values(**values).instance(), []
    for demand in demands:
        station.flow_desired = demand / H
        station.evaluate()
        line_ups.append(line_up(station))
        station.advance(60.0)
    return line_ups, station


@pytest.mark.parametrize(
    ("counts", "values"),
    [
        ((3, 2), {}),
        ((1, 4), {"min_speed": 0.5}),
        ((4, 0), {"max_speed": 1.1}),
        ((2, 2), {"vfd_half_speed_efficiency": 0.95, "temperature": 303.15, "humidity": 0.7}),
        ((2, 3), {"motor_rated_power": 75e3}),
    ],
)
def test_staging_finds_the_least_power_of_all_line_ups(counts, values):
    sizes = dict(zip(("vfd_blowers", "on_off_blowers"), counts, strict=True))
    met = 0
    for demand in np.linspace(500, 4600 * sum(counts), 40) / H:
        station = evaluated("BlowerStation", flow_desired=demand, water_level=5.0, **sizes, **values)
        powers = brute_force(demand, station.unit.resistance(demand), *counts, **values)
        assert (station.status == status.OK) == bool(powers)
        if powers:
            met += 1
            assert station.flow == pytest.approx(demand)
            assert station.power == pytest.approx(min(powers.values()), rel=1e-7)
            assert station.power == pytest.approx(powers[line_up(station)], rel=1e-7)
    assert met >= 15


def test_one_vfd_blower_is_a_pd_blower():
    for demand in (500, 2765, 6000):
        alike = {"flow_desired": demand / H, "pipe_diameter": [0.25]}
        blower = outputs(evaluated("PdBlower", **alike))
        station = outputs(evaluated("BlowerStation", vfd_blowers=1, on_off_blowers=0, **alike))
        assert {name: station[name] for name in blower} == pytest.approx(blower)


@pytest.mark.parametrize(("demand", "running"), [(1000, 1), (6000, 1), (7000, 2), (11500, 3), (30000, 3)])
def test_on_off_blowers_alone_give_the_nearest_flow(demand, running):
    station = evaluated("BlowerStation", vfd_blowers=0, on_off_blowers=3, flow_desired=demand / H)
    blower = single(station.pressure_rise, follow_speed=True, speed_desired=1.0, **NO_VFD)
    assert line_up(station) == (0, running)
    assert (station.flow, station.power) == pytest.approx((running * blower.flow, running * blower.power))
    assert station.status == (status.BELOW_MINIMUM if station.flow * H > demand else status.ABOVE_MAXIMUM)


def test_a_demand_outside_the_window_gets_its_edge():
    low, high = (evaluated("BlowerStation", flow_desired=demand / H) for demand in (10, 1e5))
    assert (low.flow, low.status) == (pytest.approx(low.flow_min), status.BELOW_MINIMUM)
    assert (high.flow, high.status) == (pytest.approx(high.flow_max), status.ABOVE_MAXIMUM)
    assert (line_up(low), line_up(high)) == ((1, 0), (3, 2))


def test_hysteresis_stops_the_chatter_of_a_demand_around_a_switch_point():
    switch = evaluated("BlowerStation", vfd_blowers=1, on_off_blowers=0).flow_max * H
    demands = [switch * (1 + 0.02 * (-1) ** step) for step in range(40)]
    assert follow(demands, **NO_HYSTERESIS)[1].starts == 21
    assert follow(demands)[1].starts == 2


def test_hysteresis_never_leaves_a_demand_unmet_and_costs_little():
    ramp = [*range(1500, 21000, 100), *range(21000, 1500, -100)]
    station, used, least = load_spec("BlowerStation").instance(), 0.0, 0.0
    for demand in ramp:
        station.flow_desired = demand / H
        station.evaluate()
        assert (station.flow * H, station.status) == (pytest.approx(demand), status.OK)
        used += station.power
        least += min(brute_force(demand / H, station.pressure_rise, 3, 2).values())
        station.advance(60.0)
    assert least < used < 1.01 * least  # the default power_hysteresis


def test_starts_count_each_blower_that_comes_on():
    line_ups, station = follow([0, 3000, 3000, 1e5, 0, 3000])
    assert line_ups == [(0, 0), (1, 0), (1, 0), (3, 2), (0, 0), (1, 0)]
    assert station.starts == 6


def test_reading_outputs_between_steps_stages_nothing():
    _, station = follow([3000])
    before = outputs(station)
    for demand in (20000, 3000):
        station.flow_desired = demand / H
        station.evaluate()
    assert outputs(station) == pytest.approx(before)


def test_a_speed_command_runs_every_blower():
    station = evaluated("BlowerStation", follow_speed=True, speed_desired=0.6)
    varied = single(station.pressure_rise, follow_speed=True, speed_desired=0.6)
    fixed = single(station.pressure_rise, follow_speed=True, speed_desired=1.0, **NO_VFD)
    assert station.flow == pytest.approx(3 * varied.flow + 2 * fixed.flow)
    assert station.power == pytest.approx(3 * varied.power + 2 * fixed.power)


def test_a_station_needs_a_blower():
    with pytest.raises(DutypointError, match="must not both be 0"):
        evaluated("BlowerStation", vfd_blowers=0, on_off_blowers=0)


@settings(max_examples=60)
@given(
    st.tuples(st.integers(0, 3), st.integers(0, 3)).filter(any),
    between(0.05, 1.0),
    between(2e4, 2e5),
    st.lists(st.tuples(between(-1, 10), between(0, 100)), min_size=1, max_size=4),
)
def test_any_duty_gives_finite_outputs_and_no_free_energy(counts, min_speed, rating, duties):
    values = {"vfd_blowers": counts[0], "on_off_blowers": counts[1], "motor_rated_power": rating}
    station = load_spec("BlowerStation").with_values(min_speed=min_speed, **values).instance()
    for station.flow_desired, station.water_level in duties:
        station.evaluate()
        station.evaluate_details()
        assert all(math.isfinite(value) and value >= 0 for value in outputs(station).values())
        assert station.shaft_power <= station.power and station.efficiency <= 1
        if station.status == status.OK and station.flow_desired > 1e-9:
            assert station.flow == pytest.approx(station.flow_desired)
        station.advance(60.0)


def test_cycling_in_a_gap_gives_the_mean_of_the_line_ups_on_both_sides():
    sizes = {"vfd_blowers": 0, "on_off_blowers": 3}
    one, two = (evaluated("BlowerStation", flow_desired=demand / H, **sizes) for demand in (4000, 8500))
    mean = evaluated("BlowerStation", flow_desired=0.75 * one.flow + 0.25 * two.flow, cycling=True, **sizes)
    assert (mean.flow, mean.power) == pytest.approx((mean.flow_desired, 0.75 * one.power + 0.25 * two.power))
    assert mean.running_share == 1
