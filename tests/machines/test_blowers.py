import math

import pytest
from random_machines import curve, evaluated

from dutypoint import DutypointError, load_spec, status

H = 3600
DAY = 86400
NO_DIFFUSER = {"diffuser_opening_head": 0.0, "diffuser_head_rise": 0.0}
AT_60_KPA = {"pipe_count": 0, "water_level": 60 / 9.81, **NO_DIFFUSER}
FULL_SPEED = {"follow_speed": True, "speed_desired": 1.0}


@pytest.mark.parametrize(
    ("rpm", "flow", "power"), [(2900, 4287.9, 83.95), (2000, 2815.0, 57.90), (1500, 1996.8, 43.42)]
)
def test_the_mekolalde_blower_matches_an_independent_calculation_at_5_per_cent_friction(rpm, flow, power):
    blower = evaluated(
        "PdBlower", follow_speed=True, speed_desired=rpm / 2900, friction_fraction=0.05, **AT_60_KPA
    )
    assert (round(blower.flow * H, 1), round(blower.shaft_power / 1000, 2)) == (flow, power)


@pytest.mark.parametrize(("share", "flow"), [(1.0, 1.0), (0.5, 1.1), (0.1, 1.2)])
def test_one_displacement_point_gives_the_three_of_eq_24_to_27(share, flow):
    point = curve("pressure_curve", flow=[1.0], rise=[60e3])
    blower = evaluated("PdBlower", **FULL_SPEED, **point, **AT_60_KPA | {"water_level": share * 60 / 9.81})
    assert blower.flow == pytest.approx(flow)


def test_a_straight_displacement_curve_sweeps_its_flow_at_zero_rise():
    points = curve("pressure_curve", flow=[1.0, 1.1, 1.2], rise=[60e3, 40e3, 20e3])
    assert evaluated(
        "PdBlower", **FULL_SPEED, **points, **AT_60_KPA | {"water_level": 0.0}
    ).flow == pytest.approx(1.3)


def test_thin_air_costs_a_displacement_blower_normal_flow_by_the_gas_law():
    sea = evaluated("PdBlower", **FULL_SPEED, **AT_60_KPA)
    high = evaluated("PdBlower", altitude=1500.0, temperature=303.15, humidity=0.5, **FULL_SPEED, **AT_60_KPA)
    dry_pressure = 84556 - 0.5 * 4247  # the standard atmosphere, and steam tables at 30 °C
    assert high.flow / sea.flow == pytest.approx(dry_pressure / 101325 * 273.15 / 303.15, rel=1e-3)
    assert high.shaft_power == pytest.approx(sea.shaft_power)


def test_a_centrifugal_rise_falls_with_the_inlet_density():
    warm = evaluated(
        "ThrottledBlower", temperature=313.15, flow_desired=4290 / H * 273.15 / 313.15, water_level=3.0
    )
    assert warm.pressure_rise == pytest.approx(60e3 * 273.15 / 313.15)


@pytest.mark.parametrize(("at_inlet", "flow"), [(False, 4290), (True, 4290 * 273.15 / 293.15)])
def test_a_datasheet_at_20_degrees_is_met_at_20_degrees(at_inlet, flow):
    sheet = {"datasheet_temperature": 293.15, "datasheet_gives_inlet_flow": at_inlet}
    blower = evaluated("VfdBlower", temperature=293.15, **sheet, **FULL_SPEED, **AT_60_KPA)
    assert (blower.flow * H, blower.efficiency) == pytest.approx((flow, 0.8))


def test_line_and_valve_loss_solve_eq_8_and_9():
    blower = evaluated(
        "PdBlower", flow_desired=4000 / H, line_valve_kv=900 / H, temperature=293.15, **NO_DIFFUSER
    )
    loss, outlet = blower.pressure_rise / 1000 - 5.7 * 9.81, 101.325 + blower.pressure_rise / 1000
    flow = blower.flow * H
    pipe = 4e7 * flow**1.85 / (250**5 * (outlet - loss / 2)) * 293.15 / 273.15 * 145 / 100
    assert loss == pytest.approx(pipe + (flow / (4.78 * 900)) ** 2 * 293.15 / outlet, rel=1e-10)


def test_fouling_raises_the_wet_pressure_until_the_next_cleaning():
    fouling = {
        "max_fouling_factor": 3.0,
        "cleaning_interval": 100 * DAY,
        "pipe_count": 0,
        "flow_desired": 3661.5 / H,
    }
    blower, wet = evaluated("PdBlower", **fouling), []
    for _ in range(3):
        wet.append(blower.pressure_rise / 9810 - 5.7)
        blower.advance(60 * DAY)
    clean = 0.16 + 0.15 * 0.5  # at 50 Nm3/h/m2
    assert wet == pytest.approx([clean, 2.2 * clean, 1.4 * clean])


@pytest.mark.parametrize("name", ["PdBlower", "VfdBlower", "GuideVaneBlower", "ThrottledBlower"])
def test_energy_under_fouling_does_not_depend_on_the_step_size(name):
    fouling = {"max_fouling_factor": 4.0, "cleaning_interval": 10 * DAY, "last_cleaning": -1.234 * DAY}
    once, hourly, clean = evaluated(name, **fouling), evaluated(name, **fouling), evaluated(name)
    once.advance(25 * DAY)
    clean.advance(25 * DAY)
    for _ in range(25 * 24):
        hourly.advance(3600.0)
    assert hourly.energy == pytest.approx(once.energy, rel=1e-7)
    assert (hourly.time, hourly.power) == pytest.approx((once.time, once.power))
    assert once.energy >= clean.energy * (1.02 if name != "ThrottledBlower" else 1 - 1e-9)


def test_one_centrifugal_point_gives_the_power_law_of_the_paper():
    exponent = math.log(1.45 / 0.45) / math.log(1.5)
    blower = evaluated("ThrottledBlower", flow_desired=0.8 * 4290 / H)
    assert blower.pressure_rise == pytest.approx(60e3 * (1.45 - 0.45 * 0.8**exponent))


@pytest.mark.parametrize("name", ["VfdBlower", "ThrottledBlower"])
def test_below_the_surge_flow_the_rest_is_blown_off_and_power_stays(name):
    low, lower = (evaluated(name, flow_desired=flow / H, **AT_60_KPA) for flow in (1500, 500))
    assert (lower.status, lower.flow) == (status.SURGE, 500 / H)
    assert lower.flow + lower.blow_off_flow == pytest.approx(0.5 * 4290 / H * lower.speed)
    assert lower.power == pytest.approx(low.power)


def test_guide_vanes_close_in_proportion_to_flow_and_stop_at_their_limit():
    assert evaluated(
        "GuideVaneBlower", flow_desired=0.8 * 4290 / H, **AT_60_KPA
    ).vane_opening == pytest.approx(0.8)
    shut = evaluated("GuideVaneBlower", flow_desired=100 / H, **AT_60_KPA)
    assert (shut.status, shut.flow * H) == (status.BELOW_MINIMUM, pytest.approx(0.6 * 4290))


def test_guide_vane_factors_follow_eq_37_and_38():
    k, alpha, beta = 1.1, 0.9, 1.25
    factors = {"vane_flow_scale": k, "vane_efficiency_scale": alpha, "vane_best_flow_scale": beta}
    blower = evaluated("GuideVaneBlower", flow_desired=3600 / H, **factors, **AT_60_KPA)
    opening = 3600 / k / 4290
    ratio = 3600 / (beta * opening * 4290)
    assert blower.vane_opening == pytest.approx(opening)
    assert blower.efficiency == pytest.approx(0.2 * opening * alpha * (2 * ratio - ratio**2) + 0.6)


def test_water_too_deep_takes_no_air():
    blower = evaluated("VfdBlower", water_level=10.0)
    assert (blower.flow, blower.status) == (0, status.NO_LIFT)


@pytest.mark.parametrize(
    "points",
    [
        curve("pressure_curve", flow=[1.0, 1.1], rise=[6e4, 4e4]),
        curve("pressure_curve", flow=[1.0, 1.1, 1.2], rise=[4e4, 6e4, 1e4]),
        curve("pressure_curve", flow=[1.0, 1.1, 2.0], rise=[6e4, 1e4, 9e3]),
    ],
)
def test_an_impossible_curve_is_refused_by_name(points):
    with pytest.raises(DutypointError, match="pressure_curve"):
        load_spec("PdBlower").with_values(**points).instance()


def test_a_pressure_past_the_end_of_the_datasheets_curve_is_reported():
    strong = {"motor_rated_power": 5e5, **AT_60_KPA}
    points = curve("pressure_curve", flow=[0.5, 1.0, 1.2], rise=[75e3, 60e3, 45e3]) | {"best_flow": 1.0}
    for name, values, inside, outside in (
        ("PdBlower", strong, 70, 71),
        ("BlowerStation", strong, 70, 71),
        ("VfdBlower", strong | points | FULL_SPEED, 45, 44),
    ):
        codes = [evaluated(name, **values | {"water_level": kpa / 9.81}).status for kpa in (inside, outside)]
        assert codes == [status.OK, status.RUN_OUT]


@pytest.mark.parametrize("name", ["PdBlower", "BlowerStation"])
def test_a_slow_displacement_blower_is_overloaded_by_its_torque(name):
    blower = evaluated(name, flow_desired=1500 / H, water_level=12.0)
    assert blower.status == status.OVERLOAD and blower.shaft_power < 110e3
    assert blower.flow * H == pytest.approx(1500)  # slowing down would not relieve it


@pytest.mark.parametrize("name", ["PdBlower", "BlowerStation", "GuideVaneBlower", "MapBlower"])
def test_a_blower_that_cycles_gives_the_mean_of_its_least_flow_and_none(name):
    asked = {"flow_desired": 300 / H, "water_level": 2.0}
    least, cycling = evaluated(name, **asked), evaluated(name, cycling=True, **asked)
    share = 300 / H / least.flow
    assert (cycling.flow * H, cycling.running_share) == pytest.approx((300, share)) and share < 0.5
    assert cycling.power == pytest.approx(share * least.power)
