"""Rows that are means over a start or a stop, in synthetic logs."""

import numpy as np
import pytest

from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.studies.running_share import running_share

PUMP = load_spec("eindhoven").with_values(follow_speed=True, min_speed=0.3)
# A stop, a start, a short stop inside a row, two such rows together, and a run shorter than a row.
SHARES = np.array([1, 1, 0.4, 0, 0, 0.9, 1, 1, 0.55, 1, 1, 0.3, 0.7, 1, 1, 0, 0.5, 0, 1, 1])


def means(shares, speed=0.97):
    return {"speed": shares * speed, "flow": shares * 0.4, "power": shares * 60e3 * speed**3}


@pytest.mark.parametrize("columns", [("speed", "flow", "power"), ("speed", "power"), ("speed", "flow")])
def test_a_mean_over_a_start_or_a_stop_is_a_share_of_time_at_its_neighbours_speed(columns):
    log = means(SHARES)
    found = running_share(PUMP, {"speed_desired": log["speed"]}, {name: log[name] for name in columns})
    assert found.share == pytest.approx(np.where(SHARES > 0, SHARES, 1.0))
    assert found.inputs["speed_desired"] == pytest.approx(0.97 * (SHARES > 0))
    assert found.notes[0].startswith("Took 6 rows")


def test_totals_and_rates_are_in_proportion_to_the_share():
    log = means(SHARES)
    found = running_share(PUMP, {"speed_desired": log["speed"]}, log)
    outputs = run_arrays(PUMP, 900.0 * np.arange(len(SHARES)), found.inputs)
    mean = found.means(outputs)
    assert mean["power"] == pytest.approx(SHARES * outputs["power"][0])
    assert mean["volume"][-1] == pytest.approx(900.0 * SHARES[:-1].sum() * outputs["flow"][0])
    assert mean["head"] == pytest.approx(outputs["head"])


def test_with_speed_alone_a_dip_is_a_share_only_if_the_pump_could_not_lift_at_it():
    speed = np.array([1, 1, 0.5, 1, 1, 0.85, 1, 1])
    found = running_share(PUMP, {"speed_desired": speed}, {"speed": speed})
    assert found.share.tolist() == [1, 1, 0.5, 1, 1, 1, 1, 1]
    assert running_share(PUMP, {"speed_desired": speed}, {}).notes == ()  # a schedule stands as it is


@pytest.mark.parametrize("model", ["eindhoven", "mekolalde-blower", "VfdBlower"])
def test_a_true_turn_down_is_no_share_even_where_power_follows_speed(model):
    spec, random = load_spec(model).with_values(follow_speed=True), np.random.default_rng(0)
    speed = random.uniform(0.9 if model == "VfdBlower" else 0.75, 1.0, 300)
    outputs = run_arrays(spec, np.arange(300), {"speed_desired": speed}, ["flow", "power"])
    log = {name: values * random.normal(1.0, 0.01, 300) for name, values in outputs.items()}
    assert running_share(spec, {"speed_desired": speed}, log | {"speed": speed}).notes == ()


def test_a_fixed_speed_pumps_mean_flow_is_a_share_too():
    log = means(SHARES)
    found = running_share(
        load_spec("OnOffPump"), {"flow_desired": log["flow"]}, {"flow": log["flow"], "power": log["power"]}
    )
    assert found.share == pytest.approx(np.where(SHARES > 0, SHARES, 1.0))


def test_a_logged_share_serves_where_no_row_runs_throughout():
    shares = np.resize([0.4, 0.6, 0.5], 12)
    log = means(shares)
    found = running_share(PUMP, {"speed_desired": log["speed"]}, log, shares)
    assert found.share == pytest.approx(shares)
    assert found.inputs["speed_desired"] == pytest.approx(0.97)
