"""What holds for every pump and blower over its whole range."""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_machines import BLOWERS, PUMPS, between, curve, evaluated, movers, outputs

from dutypoint import status

every_mover = pytest.mark.parametrize("name", [*PUMPS, *BLOWERS])
shares = st.one_of(between(1e-3, 2.5), st.sampled_from([1e-300, 1e-9, 1e4]))


def fluid_power(machine):
    if hasattr(machine, "head"):
        return machine.unit.liquid.density * 9.81 * machine.flow * machine.head
    inlet = 101325 * (1 - 2.26e-5 * machine.altitude) ** 5.2559
    isothermal = math.log1p(machine.pressure_rise / inlet)  # the least that any compression takes
    return machine.flow * 101325 * machine.temperature / 273.15 * isothermal


@every_mover
@given(data=st.data())
def test_outputs_are_finite_and_power_covers_the_fluid_power(name, data):
    spec, flow = data.draw(movers(name))
    machine = evaluated(spec, flow_desired=flow * data.draw(shares))
    assert all(math.isfinite(value) and value >= 0 for value in outputs(machine).values())
    assert machine.power >= machine.shaft_power * (1 - 1e-12)
    assert machine.shaft_power >= fluid_power(machine) * (1 - 1e-12)
    assert machine.efficiency <= 1
    assert machine.flow_min - 1e-6 * flow <= machine.flow <= machine.flow_max + 1e-6 * flow


@every_mover
@settings(max_examples=60)
@given(data=st.data())
def test_flow_never_falls_as_demand_rises(name, data):
    spec, flow = data.draw(movers(name))
    machine, flows = spec.instance(), []
    for share in (-1, 0, 0.01, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1, 1.2, 1.5, 2, 5):
        machine.flow_desired = share * flow
        machine.evaluate()
        flows.append(machine.flow)
        if machine.status == status.OK and share > 0:
            assert machine.flow == pytest.approx(share * flow, rel=1e-9)
    assert flows[:2] == [0, 0]
    assert all(later >= earlier - 1e-7 * flow for earlier, later in pairwise(flows))


@pytest.mark.parametrize("name", ["VfdPump", "PdBlower", "VfdBlower"])
@given(data=st.data())
def test_commanding_the_resulting_speed_gives_the_same_flow(name, data):
    spec, flow = data.draw(movers(name))
    by_flow = evaluated(spec, flow_desired=flow * data.draw(between(0.01, 2)))
    by_speed = evaluated(spec, follow_speed=True, speed_desired=by_flow.speed)
    assert by_speed.flow == pytest.approx(by_flow.flow, abs=1e-6 * flow)
    assert by_speed.power == pytest.approx(by_flow.power, rel=1e-6)


@every_mover
@settings(max_examples=25)
@given(data=st.data(), steps=st.lists(between(1e-3, 1e5), min_size=2, max_size=6))
def test_energy_and_volume_do_not_depend_on_the_step_size(name, data, steps):
    spec, flow = data.draw(movers(name))
    once, in_steps = (evaluated(spec, flow_desired=0.8 * flow) for _ in range(2))
    power = once.power
    once.advance(sum(steps))
    for step in steps:
        in_steps.advance(step)
    assert in_steps.energy == pytest.approx(once.energy, rel=1e-12)
    assert in_steps.volume == pytest.approx(once.volume, rel=1e-12)
    assert once.energy == pytest.approx(power * sum(steps), rel=1e-12)


@every_mover
@settings(max_examples=25)
@given(data=st.data())
def test_results_do_not_depend_on_what_was_evaluated_before(name, data):
    spec, flow = data.draw(movers(name))
    used = evaluated(spec, flow_desired=flow * data.draw(shares))
    used.flow_desired = flow * data.draw(between(-0.5, 2))
    used.evaluate()
    used.evaluate_details()
    assert outputs(used) == outputs(evaluated(spec, flow_desired=used.flow_desired))


@pytest.mark.parametrize("demand", [0.1, 0.5, 0.8, 1.0, 1.3, 5.0])
def test_a_motor_too_weak_for_any_stable_point_on_a_hump_lifts_nothing(demand):
    """The least stable flow, near 0.36 m3/s at 12 m, takes over 160 kW at this efficiency."""
    pump = evaluated(
        "VfdPump",
        **curve("head_polynomial", coefficient=[11.0, 3.0, -4.0]),
        **curve("pipe", length=[10.0], diameter=[1.0]),
        polynomial_unit_flow=1.0,
        polynomial_max_flow=1.7,
        best_flow=1.0,
        best_efficiency=0.4375,
        motor_rated_power=114450.0,
        discharge_level=11.875,
        max_speed=1.125,
        flow_desired=demand,
    )
    assert (pump.flow, pump.flow_max, pump.status) == (0, 0, status.NO_LIFT)


@every_mover
def test_no_demand_means_no_flow_and_no_power(name):
    machine = evaluated(name, flow_desired=-1.0)
    assert (machine.flow, machine.power, machine.speed, machine.status) == (0, 0, 0, status.OK)
    assert machine.flow_max > 0
