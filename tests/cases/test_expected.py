"""The expected values that no paper prints follow from a calculation that shares no code with the models."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from dutypoint import load_spec
from dutypoint.studies.validation.case import expected_values


def mekolalde_head(flow_m3_per_h, pumps=1):
    """What each of some equal pumps works against."""
    head = 3.97 + 0.05
    for length, diameter, sharing in ((6 + 32.5, 0.25, 1), (6.6, 0.5, pumps)):
        velocity = sharing * flow_m3_per_h / 3600 / (math.pi / 4 * diameter**2)
        reynolds, friction = 999.1 * velocity * diameter / 0.001139, 0.02
        for _ in range(50):  # Colebrook
            friction = (2 * math.log10(1.5e-4 / diameter / 3.7 + 2.51 / reynolds / math.sqrt(friction))) ** -2
        head += friction * length / diameter * velocity**2 / (2 * 9.81)
    return head


def mekolalde_full_flow(pumps):
    curve = np.polynomial.Polynomial(load_spec("mekolalde-pump").value("head_polynomial_coefficient"))
    return pumps * brentq(lambda flow: curve(flow / 100) - mekolalde_head(flow, pumps), 1, 700)


def mekolalde_pump(flow_m3_per_h):
    flow, density, head = flow_m3_per_h / 3600, 999.1, mekolalde_head(flow_m3_per_h)
    curve = np.polynomial.Polynomial(load_spec("mekolalde-pump").value("head_polynomial_coefficient"))
    speed = brentq(lambda n: curve(flow_m3_per_h / 100) + 1.5 * (n**2 - 1) - head, 0.1, 2)
    ratio = flow_m3_per_h / speed / 425
    shaft = density * 9.81 * flow * head / (0.88 * (2 * ratio - ratio**2)) / 1000
    motor = 0.9 * (1 - math.exp(-0.0904 * 100 * shaft / (9 * speed**3)))
    vfd = 0.94 + 0.02 * (speed**4 - 0.5**4) / (1 - 0.5**4)
    return {"flow": flow_m3_per_h, "speed": speed, "head": head, "power": shaft / motor / vfd}


def test_the_mekolalde_pump_points_follow_from_colebrook_and_the_assumed_curve():
    for point in expected_values("mekolalde-pump")["points"]:
        assert point == pytest.approx(mekolalde_pump(point["flow"]), rel=1e-4)


def test_the_flows_of_mekolaldes_four_pumps_follow_from_the_same():
    flows = [mekolalde_full_flow(pumps) for pumps in (1, 2, 3, 4)]
    assert expected_values("stations")["mekolalde"]["full_flows"] == pytest.approx(flows, rel=1e-4)


def test_the_closed_forms_of_the_other_machines_are_worked_out_right():
    expected = expected_values("controls")
    assert expected["full_power"] == pytest.approx(0.98 * 61.600, rel=1e-4)
    assert expected["best_shaft_power"] == pytest.approx(9.81 * 1500 / 3600 * 12.5 / 0.875, rel=1e-4)
    assert expected["drive_power"] == pytest.approx(
        18.75 / (0.98 * 0.937 * (1 - math.exp(-0.0904 * 25))), rel=1e-4
    )
    blower = 9.816e-4 * 4290 * 101.325 / 0.8 * ((161.325 / 101.325) ** 0.283 - 1)
    assert expected["blower_power"] == pytest.approx(blower, rel=1e-4)
