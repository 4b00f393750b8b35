import csv
import math
from itertools import pairwise

import pytest
from fluids.pump import VFD_efficiency
from hypothesis import given
from random_machines import between, curve, evaluated, outputs

from dutypoint import status

TABLES = curve("motor_curve", load=[0.25, 0.5, 1.0], efficiency=[0.8, 0.9, 0.95]) | curve(
    "vfd_curve", load=[0.25, 1.0], efficiency=[0.9, 0.97]
)


def test_the_formulas_are_those_of_the_paper():
    drive = evaluated("Drive", shaft_power=10e3, speed=0.8)
    assert drive.motor_efficiency == pytest.approx(0.937 * (1 - math.exp(-0.0904 * 100 * 10 / (75 * 0.8**3))))
    assert drive.vfd_efficiency == pytest.approx(0.87 + 0.11 * (0.8**4 - 0.5**4) / (1 - 0.5**4))


def test_an_unloaded_motor_draws_the_limit_of_the_formula():
    assert evaluated("Drive", shaft_power=0.0, speed=1.0).power == pytest.approx(75e3 / (9.04 * 0.937 * 0.98))


def test_part_load_tables_replace_the_formulas():
    assert evaluated("Drive", shaft_power=75e3, speed=1.0, **TABLES).efficiency == pytest.approx(0.95 * 0.97)
    assert evaluated("Drive", shaft_power=37.5e3, speed=1.0, **TABLES).motor_efficiency == pytest.approx(0.9)


def test_below_a_table_the_loss_stays_that_of_its_first_row():
    drive = evaluated("Drive", shaft_power=5e3, speed=1.0, **TABLES)
    assert 5e3 / drive.motor_efficiency - 5e3 == pytest.approx(18.75e3 * (1 / 0.8 - 1))


def test_an_overload_is_flagged_and_capped():
    drive = evaluated("Drive", shaft_power=200e3, speed=1.0)
    assert drive.status == status.OVERLOAD
    assert drive.power * drive.efficiency == pytest.approx(1.15 * 75e3)


def test_the_pump_has_the_same_losses():
    pump = evaluated("VfdPump")
    assert evaluated("Drive", shaft_power=pump.shaft_power, speed=pump.speed).power == pump.power


@pytest.mark.parametrize("tables", [{}, TABLES])
@given(shaft_power=between(-1e9, 86e3), speed=between(-10, 10))
def test_power_is_finite_and_covers_the_shaft_power(tables, shaft_power, speed):
    drive = evaluated("Drive", shaft_power=shaft_power, speed=speed, **tables)
    assert all(map(math.isfinite, outputs(drive).values()))
    assert drive.power >= max(shaft_power, 0) if speed >= 1e-6 else drive.power == 0


def test_published_part_load_tables_come_back_and_never_overshoot(public_data):
    def rows(name):
        return list(csv.reader((public_data / name).read_text().splitlines()))

    motors, vfds = list(zip(*rows("motor_part_load.csv"), strict=True)), rows("vfd_part_load.csv")
    for part, (loads, *tables) in (("motor", motors), ("vfd", vfds)):
        loads = [float(load) for load in loads[1:]]
        for table in tables:
            given = [min(float(cell), 1.0) for cell in table[1:]]
            values = curve("motor_curve", load=[1.0], efficiency=[1.0])  # so the VFD's load is the shaft's
            values |= curve(f"{part}_curve", load=loads, efficiency=given)

            def efficiency(load, part=part, values=values):
                drive = evaluated("Drive", shaft_power=load * 75e3, speed=1.0, **values)
                return getattr(drive, f"{part}_efficiency")

            assert list(map(efficiency, loads)) == pytest.approx(given)
            for span, ends in zip(pairwise(loads), pairwise(given), strict=True):
                assert min(ends) - 1e-12 <= efficiency(sum(span) / 2) <= max(ends) + 1e-12


def by_torque(horsepower, load, speed=1.0, **values):
    rated = 746.0 * horsepower
    return evaluated(
        "Drive", drive_losses=1, motor_rated_power=rated, shaft_power=load * rated, speed=speed, **values
    )


# Energy-efficient motors with four poles, at 25 to 100% load, from the DOE's program MEASUR. The sizes
# of 7.5, 15 and 150 hp are not among those that the losses were fitted to.
MEASUR = {
    7.5: (0.8474, 0.8955, 0.9035, 0.8985),
    15: (0.8785, 0.9157, 0.9221, 0.9175),
    100: (0.9215, 0.9460, 0.9510, 0.9494),
    150: (0.9267, 0.9479, 0.9550, 0.9542),
    200: (0.9304, 0.9495, 0.9569, 0.9563),
}


@pytest.mark.parametrize("horsepower", MEASUR)
def test_motors_are_within_a_point_of_the_doe_from_quarter_load_up(horsepower):
    results = [by_torque(horsepower, load).motor_efficiency for load in (0.25, 0.5, 0.75, 1.0)]
    assert results == pytest.approx(MEASUR[horsepower], abs=0.01)


@pytest.mark.parametrize("horsepower", [3, 5, 10, 20, 30, 50, 60, 75, 100, 200, 400])
def test_vfds_are_within_a_point_of_the_doe_from_quarter_load_up(horsepower):
    for load in (0.25, 0.42, 0.5, 0.75, 1.0):
        expected = VFD_efficiency(745.7 * horsepower, load)
        assert by_torque(horsepower, load).vfd_efficiency == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("points", [{}, curve("motor_curve", load=[0.25, 1.0], efficiency=[0.99, 0.95])])
@pytest.mark.parametrize("torque", [0.0, 0.1, 0.5, 1.1])
def test_losses_never_rise_as_a_drive_slows_at_one_torque(torque, points):
    drives = [by_torque(50, torque * speed, speed, **points) for speed in (1.0, 0.9, 0.7, 0.5, 0.2, 0.01)]
    motor_inputs = [each.power * each.vfd_efficiency for each in drives]
    motor = [drawn - each.shaft_power for drawn, each in zip(motor_inputs, drives, strict=True)]
    vfd = [each.power - drawn for drawn, each in zip(motor_inputs, drives, strict=True)]
    assert motor == sorted(motor, reverse=True)
    assert vfd == sorted(vfd, reverse=True)
    assert min(motor + vfd) > 0


def test_nameplate_efficiencies_and_datasheet_points_are_met():
    drive = by_torque(20, 1.0, motor_nominal_efficiency=0.9, vfd_nominal_efficiency=0.95)
    assert (drive.motor_efficiency, drive.vfd_efficiency) == pytest.approx((0.9, 0.95))
    points = curve("motor_curve", load=[0.5, 0.75, 1.0], efficiency=[0.9, 0.92, 0.91])
    assert by_torque(20, 0.75, **points).motor_efficiency == pytest.approx(0.92)


@pytest.mark.parametrize(("speed", "limit"), [(0.4, 0.4 * 1.15), (1.0, 1.15), (1.5, 1.15)])
def test_torque_limits_a_motor_below_nominal_speed_and_power_above_it(speed, limit):
    assert by_torque(100, 0.99 * limit, speed).status == status.OK
    assert by_torque(100, 1.01 * limit, speed).status == status.OVERLOAD
