"""Sobol indices against closed forms, over synthetic inputs."""

import math

import numpy as np
import pytest
from synthetic_logs import STEP, wave, write_log

from dutypoint.errors import DutypointError
from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.quantities import KW, KWH, M3_PER_H
from dutypoint.studies.sensitivity import sensitivity

DRIVE = load_spec("Drive")


@pytest.fixture
def run(tmp_path):
    def study(spec, columns, **options):
        return sensitivity(spec, write_log(tmp_path / "inputs.csv", spec, columns), **options)

    return study


def test_the_indices_of_a_product_are_those_of_the_closed_form(run):
    """At full speed, power is a constant over the motor's and the VFD's efficiency."""
    ranges = {"motor_best_efficiency": (0.15, 1.0), "vfd_full_speed_efficiency": (0.3, 1.0)}
    # Of 1 / x, for a uniform x.
    squared_mean = {name: (math.log(high / low) / (high - low)) ** 2 for name, (low, high) in ranges.items()}
    mean_square = {name: 1.0 / (low * high) for name, (low, high) in ranges.items()}
    variance = math.prod(mean_square.values()) - math.prod(squared_mean.values())
    vary = [*(f"{name}={low}..{high}" for name, (low, high) in ranges.items()), "vfd_half_speed_efficiency"]
    result = run(DRIVE, {"shaft_power": wave(5, 2e4, 6e4, 7), "speed": np.ones(5)}, vary=vary, samples=1024)
    for name, other in (list(ranges), list(ranges)[::-1]):
        own = (mean_square[name] - squared_mean[name]) / variance
        for found in (result.energy[name], result.peak_power[name]):
            assert found.first_order == pytest.approx(own * squared_mean[other], abs=0.015)
            assert found.total == pytest.approx(own * mean_square[other], abs=0.015)
    assert result.energy["vfd_half_speed_efficiency"].total == pytest.approx(0.0, abs=1e-12)
    assert list(result.parameters) == [*ranges, "vfd_half_speed_efficiency"]


def test_a_brief_peak_in_a_long_table_has_other_causes_than_the_energy(run):
    peak = np.arange(5000) == 1234
    inputs = {"shaft_power": np.where(peak, 7e4, 1e4), "speed": np.where(peak, 1.0, 0.5)}
    result = run(DRIVE, inputs, vary="vfd_full_speed_efficiency,vfd_half_speed_efficiency", samples=128)
    assert result.energy["vfd_half_speed_efficiency"].total == pytest.approx(1.0, abs=0.03)
    assert result.peak_power["vfd_full_speed_efficiency"].total == pytest.approx(1.0, abs=0.03)


def test_the_rows_that_stand_for_a_long_table_give_its_totals(run):
    spec, rows = load_spec("eindhoven"), 20000
    inputs = {"flow_desired": wave(rows, -400, 1700, 288) * M3_PER_H, "suction_level": wave(rows, -1, 1, 71)}
    result = run(spec, inputs, vary="discharge_elevation=1 m..1.000001 m", samples=16)
    whole = run_arrays(spec.with_values(discharge_elevation=1.0), STEP * np.arange(rows), inputs)
    assert any("stand for all 20000" in each for each in result.notes)
    assert result.energy_range_kwh[0] == pytest.approx(whole["energy"][-1] / KWH, rel=0.003)
    assert result.peak_power_range_kw[0] == pytest.approx(whole["power"].max() / KW, rel=0.003)


@pytest.mark.parametrize(
    ("model", "low", "high", "expected"),
    [("eindhoven", 800, 1500, "efficiency_scale"), ("mekolalde-blower", 2000, 3500, "motor_best_efficiency")],
)
def test_by_default_the_ten_parameters_with_most_effect_vary(model, low, high, expected, run):
    inputs = {"flow_desired": wave(8, low, high, 8) * M3_PER_H}
    result, again = (run(load_spec(model), inputs, samples=32) for _ in range(2))
    assert (len(result.parameters), result.runs) == (10, 32 * 12)
    assert expected in list(result.parameters)[:3]
    assert result.to_json() == again.to_json()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 100}, "power of two"),
        ({"spread": 10.0}, "--spread must lie"),
        ({"seed": -1}, "--seed"),
        ({"vary": "suction_elevation"}, "a share of it is no range"),
        ({"vary": "min_speed=0.5..1.5", "samples": 16}, "allow an impossible machine: min_speed"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(options, message, run):
    with pytest.raises(DutypointError, match=message):
        run(load_spec("eindhoven"), {"flow_desired": np.full(3, 0.3)}, **options)


def test_a_machine_that_draws_no_energy_is_refused(run):
    with pytest.raises(DutypointError, match="never runs"):
        run(load_spec("eindhoven"), {"flow_desired": np.zeros(3)})
    with pytest.raises(DutypointError, match="draws no power"):
        run(load_spec("Reservoir"), {"inflow": np.ones(3)})
