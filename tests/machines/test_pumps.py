import math

import pytest
from random_machines import SHAPES, curve, evaluated
from scipy.optimize import brentq

from dutypoint import DutypointError, load_spec, status

H = 3600
WATER = {"water_density": 1000.0, "water_viscosity": 0.0012}
BARE = {"pipe_count": 0, **WATER}
HUMP = curve("head_curve", flow=[i / 10 for i in range(7)], head=[10 * h for h in SHAPES["hump"]])


def eindhoven_head(flow_m3_per_h):
    return 16.7 - 2.4103e-9 * flow_m3_per_h**2.9096


def test_three_points_give_the_power_law_of_the_paper():
    pump = evaluated("ThrottledPump", flow_desired=1000 / H)
    assert pump.head == pytest.approx(eindhoven_head(1000), rel=1e-4)


def test_three_points_need_not_start_at_zero_flow():
    flows = [400, 1500, 2000]
    points = curve("head_curve", flow=[q / H for q in flows], head=[eindhoven_head(q) for q in flows])
    assert evaluated("ThrottledPump", flow_desired=100 / H, **points).head == pytest.approx(
        eindhoven_head(100)
    )


def test_one_point_gives_a_third_more_head_at_shut_off_and_none_at_twice_the_flow():
    point = curve("head_curve", flow=[0.4], head=[10.0]) | BARE
    assert evaluated("OnOffPump", discharge_level=20.0, **point).head == pytest.approx(13.3)
    assert evaluated("OnOffPump", discharge_level=10.0, **point).flow == pytest.approx(0.4)
    assert evaluated("OnOffPump", discharge_level=0.0, **point).flow == pytest.approx(0.8)


def test_the_affinity_laws_hold_without_lift():
    point = {"follow_speed": True, "min_speed": 0.3, "discharge_level": 0.0, "friction_scale": 0.0, **WATER}
    full, half = (evaluated("VfdPump", speed_desired=speed, **point) for speed in (1.0, 0.5))
    assert (half.flow, half.head, half.shaft_power) == pytest.approx(
        (full.flow / 2, full.head / 4, full.shaft_power / 8)
    )


def test_laminar_loss_is_hagen_poiseuille():
    pipe = curve("pipe", length=[100.0], diameter=[0.1], fittings=[0.0])
    pump = evaluated("ThrottledPump", flow_desired=1e-3, water_viscosity=0.5, water_density=1000.0, **pipe)
    loss = 128 * 0.5 * 100 * 1e-3 / (math.pi * 1000 * 9.81 * 0.1**4)
    assert pump.head - pump.valve_head_loss == pytest.approx(7 + loss)


def test_laminar_sludge_follows_the_exact_solution_for_a_power_law_fluid():
    pipe = curve("pipe", length=[100.0], diameter=[0.1], fittings=[0.0])
    pump = evaluated(
        "ThrottledPump", flow_desired=1e-3, sludge_rheology=True, suspended_solids=20.0, **pipe, **WATER
    )
    k, n, velocity = 0.001 * math.exp(2 * 20**0.41), 1 - 0.23 * 20**0.37, 1e-3 / (math.pi / 400)
    wall_stress = k * ((3 * n + 1) / (4 * n) * 8 * velocity / 0.1) ** n
    assert pump.head - pump.valve_head_loss == pytest.approx(7 + 4 * wall_stress * 100 / 0.1 / (1004 * 9.81))


def test_turbulent_sludge_without_solids_is_blasius():
    pipe = curve("pipe", length=[100.0], diameter=[0.1], fittings=[0.0], roughness=[0.0])
    water = WATER | {"water_viscosity": 0.001}
    pump = evaluated("ThrottledPump", flow_desired=math.pi / 800, sludge_rheology=True, **pipe, **water)
    loss = 0.3164 * 5e4**-0.25 * 1000 * 0.5**2 / (2 * 9.81)
    assert pump.head - pump.valve_head_loss - 7 == pytest.approx(loss, rel=2e-3)


def test_system_head_has_no_jump_at_the_laminar_limit():
    pump = evaluated("OnOffPump", discharge_level=0.0, **WATER)
    losses = [pump.unit.resistance(5e-4 * 1.002**i) for i in range(1200)]  # Reynolds numbers 1300 to 14000
    assert all(1 < losses[i + 1] / losses[i] < 1.008 for i in range(len(losses) - 1))


def test_a_closed_check_valve_leaves_the_finite_shut_off_power():
    pump = evaluated("VfdPump", discharge_level=20.0, **WATER)
    assert (pump.flow, pump.status, pump.flow_max) == (0, status.NO_LIFT, 0)
    assert pump.shaft_power == pytest.approx(9810 * 16.7 * (1500 / H) / (2 * 0.875))


def test_a_pump_that_runs_downhill_stops_at_run_out_and_still_draws_power():
    pump = evaluated("VfdPump", flow_desired=2000 / H, discharge_level=-20.0)
    assert (pump.head, pump.status) == (0, status.RUN_OUT)
    assert pump.speed == pytest.approx(2000 / brentq(eindhoven_head, 1, 4000), rel=1e-4)
    assert pump.shaft_power > 5e3


def test_on_a_hump_the_pump_settles_on_the_falling_side():
    pump = evaluated("OnOffPump", discharge_level=11.2, best_flow=0.4, **HUMP, **BARE)
    assert pump.flow == pytest.approx(0.3)  # the curve also passes 11.2 m near 0.07 m3/s


def test_a_vfd_cannot_hold_a_flow_left_of_the_hump_against_pure_lift():
    pump = evaluated("VfdPump", flow_desired=0.05, discharge_level=8.0, best_flow=0.4, **HUMP, **BARE)
    speed = math.sqrt(8 / 11.7)  # at which the peak just reaches the lift
    assert pump.status == status.BELOW_MINIMUM
    assert pump.speed == pytest.approx(speed, rel=1e-4)
    assert pump.flow == pytest.approx(0.2 * speed, rel=0.03)
    assert pump.flow_min == pytest.approx(pump.flow)


@pytest.mark.parametrize("name", ["VfdPump", "ThrottledPump"])
def test_an_overloaded_motor_cuts_the_flow(name):
    pump = evaluated(name, flow_desired=1700 / H, motor_rated_power=45e3, motor_service_factor=1.0)
    assert pump.status == status.OVERLOAD
    assert pump.shaft_power == pytest.approx(45e3 * pump.speed)
    assert pump.flow == pytest.approx(pump.flow_max)
    assert pump.flow < 1700 / H


def test_efficiency_points_are_met():
    points = curve("efficiency_curve", flow=[0.1, 0.3, 0.5], efficiency=[0.4, 0.8, 0.7])
    assert evaluated("ThrottledPump", flow_desired=0.3, **points).pump_efficiency == pytest.approx(0.8)


@pytest.mark.parametrize(("electrical", "output"), [(False, "shaft_power"), (True, "power")])
def test_power_points_are_met(electrical, output):
    points = curve("power_curve", flow=[0.1, 0.3, 0.5], power=[45e3, 60e3, 65e3])
    pump = evaluated(
        "ThrottledPump", flow_desired=0.3, power_curve_is_electrical=electrical, water_density=998.2, **points
    )
    assert getattr(pump, output) == pytest.approx(60e3)


def test_throttling_never_beats_a_vfd_at_half_flow():
    assert (
        evaluated("ThrottledPump", flow_desired=900 / H).power
        > 2 * evaluated("VfdPump", flow_desired=900 / H).power
    )


def test_the_valve_opening_gives_the_head_that_the_valve_takes():
    pump = evaluated("ThrottledPump", flow_desired=0.25)
    velocity_head = (0.25 / (math.pi * 0.04)) ** 2 / (2 * 9.81)
    assert velocity_head * (pump.valve_opening**-2 - 1) == pytest.approx(pump.valve_head_loss)
    assert evaluated("ThrottledPump", flow_desired=10.0).valve_opening == 1


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"min_speed": 1.0, "max_speed": 0.9}, "min_speed"),
        ({"best_efficiency": 87.5}, "best_efficiency"),
        ({"best_flow": 5.0}, "best_flow"),
        ({"pipe_diameter": [0.0]}, r"pipe_diameter\[1\]"),
        ({"head_curve_flow": [0.0, 0.5, 0.4]}, "head_curve"),
        ({"head_curve_head": [7.0, 12.5, 16.7]}, "head_curve"),
        (curve("head_polynomial", coefficient=[10.0, -0.001]), "polynomial_max_flow"),
        (curve("efficiency_curve", flow=[0.1, 0.2], efficiency=[0.5, 0.0]), "efficiency_curve"),
        (
            curve("power_curve", flow=[0.1], power=[100.0]) | {"power_curve_is_electrical": True},
            "motor_rated_power",
        ),
    ],
)
def test_impossible_parameters_are_refused_by_name(values, named):
    with pytest.raises(DutypointError, match=named):
        load_spec("VfdPump").with_values(**values).instance()
