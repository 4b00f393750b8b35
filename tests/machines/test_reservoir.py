import pytest
from hypothesis import given
from hypothesis import strategies as st

from dutypoint import status
from dutypoint.errors import DutypointError
from dutypoint.loading import load_spec


def tank(**values):
    return load_spec("Reservoir").with_values(**values).instance()


def step(machine, inflow, demand, seconds):
    machine.inflow, machine.outflow_desired = inflow, demand
    machine.evaluate()
    machine.advance(seconds)


flows = st.floats(-0.02, 0.1)


@given(st.lists(st.tuples(flows, flows, st.floats(0.0, 1e4)), min_size=1, max_size=20))
def test_mass_balances_and_all_demand_is_met_or_reported(steps):
    machine = tank()
    for each in steps:
        step(machine, *each)
        assert 0.0 <= machine.volume <= 40.0
    gained = machine.inflow_volume - machine.outflow_volume - machine.overflow_volume
    assert machine.volume == pytest.approx(20.0 + gained, abs=1e-9)
    asked = sum((max(demand, 0) + max(-inflow, 0)) * seconds for inflow, demand, seconds in steps)
    assert machine.outflow_volume + machine.shortfall_volume == pytest.approx(asked, abs=1e-9)


def test_a_tank_that_fills_within_a_step_spills_the_rest():
    machine = tank()
    step(machine, 0.03, 0.01, 3000.0)
    assert (machine.level, machine.status) == (4.0, status.OVERFLOW)
    assert (machine.overflow, machine.overflow_volume) == pytest.approx((0.02, 40.0))


def test_an_empty_tank_passes_on_its_inflow_and_reports_the_rest():
    machine = tank()
    step(machine, 0.01, 0.03, 3000.0)
    assert (machine.level, machine.status) == (0.0, status.SHORTFALL)
    assert (machine.outflow, machine.shortfall, machine.shortfall_volume) == pytest.approx((0.01, 0.02, 40.0))


@pytest.mark.parametrize(
    ("duty", "expected"),
    [("fill", [False, True, True, False, False, True]), ("empty", [False, False, False, True, True, False])],
)
def test_the_switch_keeps_its_state_between_its_levels(duty, expected):
    machine = tank(pump_duty=duty)
    seen = []
    for level in (0.6, 0.4, 3.4, 3.6, 0.6, 0.4):
        step(machine, (level - machine.level) * 10.0, 0.0, 1.0)
        seen.append(machine.pump_on)
        assert machine.pump_signal == machine.pump_on
    assert seen == expected
    assert machine.starts == (2 if duty == "fill" else 1)


def test_a_step_of_time_to_switch_lands_on_the_switch():
    machine = tank(outflow_desired=0.007)
    machine.evaluate()
    assert machine.time_to_switch == pytest.approx(15.0 / 0.007)
    machine.advance(machine.time_to_switch)
    assert machine.pump_on
    assert machine.time_to_switch == 366 * 86400


def test_a_shaped_tank_has_the_level_of_its_table():
    machine = tank(shape_count=1, shape_level=[2.0], shape_volume=[10.0], initial_level=1.0)
    assert machine.volume == 5.0
    step(machine, 1.0, 0.0, 20.0)
    assert machine.level == pytest.approx(3.0)


def test_water_above_a_lowered_brim_counts_as_overflow():
    machine = tank()
    machine.capacity = 15.0
    assert machine.prepare() == ""
    step(machine, 0.0, 0.0, 1.0)
    assert (machine.volume, machine.overflow_volume) == (15.0, 5.0)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"initial_level": 5.0}, "initial_level"),
        ({"high_level": 5.0}, "high_level"),
        ({"low_level": 3.5}, "low_level"),
        ({"shape_count": 1, "shape_level": [2.0], "shape_volume": [50.0]}, "shape"),
    ],
)
def test_impossible_levels_are_refused_by_name(values, named):
    with pytest.raises(DutypointError, match=named):
        tank(**values)
