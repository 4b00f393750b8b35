"""Calibration on synthetic logs, whose true parameters are known."""

import tomllib

import numpy as np
import pytest
from synthetic_logs import STEP, logged, noise, wave, write_log

from dutypoint.errors import DutypointError
from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.quantities import M3_PER_H
from dutypoint.studies.calibration import calibrate
from dutypoint.tables import TableOptions

ROWS = 600
LEVEL = {"suction_level": wave(ROWS, -1.0, 1.0, 71)}
AIR = {"water_level": wave(ROWS, 4.5, 6.0, 71), "temperature": wave(ROWS, 275.0, 300.0, 288)}
WEAR = {"head_scale": 0.93, "efficiency_scale": 0.88}
PUMP = load_spec("eindhoven")


def speeds(low, rows=ROWS):
    return {"speed_desired": wave(rows, low, 1.0, 97)}


def flows(low, high):
    return {"flow_desired": wave(ROWS, low, high, 97) * M3_PER_H}


def worn_pump_log(**noise_options):
    return logged(PUMP.with_values(**WEAR), speeds(0.8) | LEVEL, ["flow", "power"], **noise_options)


@pytest.fixture
def run(tmp_path):
    def calibrate_on(spec, columns, **options):
        return calibrate(spec, write_log(tmp_path / "log.csv", spec, columns), **options)

    return calibrate_on


def values(result, names):
    return {name: result.estimates[name].value for name in names}


@pytest.mark.parametrize(
    ("model", "truth", "inputs", "outputs"),
    [
        ("eindhoven", WEAR | {"friction_scale": 1.6}, speeds(0.8) | LEVEL, ["flow", "head", "power"]),
        ("eindhoven", WEAR, speeds(0.8), ["power"]),
        ("eindhoven", {"efficiency_scale": 0.88}, flows(800, 1600), ["power"]),
        ("ThrottledPump", {"efficiency_scale": 0.88, "best_flow": 0.38}, flows(800, 1600), ["power"]),
        ("OnOffPump", WEAR, flows(1, 1) | LEVEL, ["flow", "head", "power"]),
        (
            "mekolalde-blower",
            {"displacement_scale": 0.9, "motor_best_efficiency": 0.75},
            speeds(0.5) | AIR,
            ["flow", "pressure_rise", "power"],
        ),
        (
            "VfdBlower",
            {"pressure_scale": 0.93, "best_efficiency": 0.72},
            speeds(0.95) | AIR,
            ["flow", "power"],
        ),
        ("GuideVaneBlower", {"best_efficiency": 0.72}, flows(2800, 3600) | AIR, ["pressure_rise", "power"]),
    ],
)
def test_known_parameters_are_chosen_and_recovered_from_noisy_data(model, truth, inputs, outputs, run):
    spec = load_spec(model)
    result = run(spec, logged(spec.with_values(**truth), inputs, outputs))
    assert values(result, truth) == pytest.approx(truth, rel=0.025)
    assert result.winning_baselines == []
    errors = {name: score.mean_absolute_error_kw for name, score in result.scores.items()}
    assert errors["calibrated"] < 0.5 * errors["uncalibrated"]


def test_flow_is_fitted_first_so_that_a_faulty_power_meter_cannot_move_it(run):
    log = worn_pump_log()
    sound, faulty = (run(PUMP, each, fit=list(WEAR)) for each in (log, log | {"power": 1.3 * log["power"]}))
    assert [each.fitted_to for each in sound.estimates.values()] == [("flow",), ("power",)]
    assert faulty.estimates["head_scale"].value == pytest.approx(
        sound.estimates["head_scale"].value, rel=1e-5
    )


def test_outliers_in_one_row_of_eight_hardly_move_the_fit_and_are_counted(run):
    log = worn_pump_log()
    log["power"][::16] *= 1.6
    log["flow"][8::16] *= 0.5
    result = run(PUMP, log, fit=list(WEAR), hold_out=0.0)
    assert values(result, WEAR) == pytest.approx(WEAR, rel=0.003)  # plain least squares is 3% off
    assert result.outliers == ROWS // 8
    assert any("are outliers" in each for each in result.warnings)


def test_stopped_starting_and_wild_rows_are_left_out(run):
    log, place = worn_pump_log(), np.arange(ROWS) % 10
    for name, standby in (("speed_desired", 0.0), ("flow", 1e-4), ("power", 300.0)):
        log[name][place < 4] = standby
    log["power"][(place == 4) | (place == 5)] *= 1.05  # too slight to count as outliers
    log["power"][7] = 99999e3
    result = run(PUMP, log, fit=list(WEAR), settle=2 * STEP, hold_out=0.0)
    # Of each run of six rows, two follow the start and one comes before the stop; the last run never stops.
    assert result.rows == {
        "fitted": 180,
        "held_out": 0,
        "stopped": 240,
        "starting": 179,
        "gaps": 0,
        "wild": 1,
    }
    assert values(result, WEAR) == pytest.approx(WEAR, rel=0.003)


def test_rows_with_a_gap_in_an_input_are_left_out_and_one_in_an_output_keeps_the_other(run):
    log = worn_pump_log()
    log["suction_level"] = np.where(np.arange(ROWS) // 10 == 3, np.nan, log["suction_level"])
    log["power"][np.arange(ROWS) % 3 > 0] = np.nan
    result = run(PUMP, log, fit=list(WEAR))
    assert (result.rows["gaps"], result.rows["fitted"] + result.rows["held_out"]) == (10, ROWS - 10)
    assert values(result, WEAR) == pytest.approx(WEAR, rel=0.005)


def test_a_long_log_is_fitted_on_all_its_rows(run):
    """With noise of 1%, 30000 rows fix a factor to 0.006%; the 4000 of the search, to 0.016%."""
    spec, rows = load_spec("Drive"), 30000
    inputs = {"shaft_power": np.full(rows, 5e4), "speed": np.ones(rows)}
    clean = logged(spec, inputs, ["power"], size=0.0)
    scatter = 0.01 * noise(np.random.default_rng(0), rows // 2)
    log = clean | {
        "power": clean["power"] / 0.9 * (1.0 + np.append(scatter, -scatter))
    }  # its centre is exact
    found = run(spec, log, fit="motor_best_efficiency", hold_out=0.0).estimates["motor_best_efficiency"]
    assert found.value == pytest.approx(0.9 * spec.value("motor_best_efficiency"), rel=1e-5)
    half_width = 1.96 * 0.01 / np.sqrt(0.95 * rows)  # the loss is 95% efficient
    assert 0.95 < (found.high / found.value - 1.0) / half_width < 1.4


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_intervals_cover_the_truth_at_about_the_stated_rate(memory, run):
    trials = 80 if memory else 40
    results = [
        run(PUMP, worn_pump_log(memory=memory, seed=seed), fit=list(WEAR), hold_out=0.0)
        for seed in range(trials)
    ]
    for name, truth in WEAR.items():
        low, value, high = np.array(
            [[getattr(each.estimates[name], end) for end in ("low", "value", "high")] for each in results]
        ).T
        assert np.mean((low <= truth) & (truth <= high)) >= 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / trials)
        assert np.mean(high - low) / 2.0 < 1.6 * 1.96 * np.std(value)  # and not by being needlessly wide
    worth = np.median([each.independent_samples for each in results])
    assert worth == pytest.approx(ROWS * (1.0 - memory) / (1.0 + memory), rel=0.3)


def test_the_stated_correlation_is_that_of_the_closed_form(run):
    """Power is c / (a b) in some rows and c / (a d) in the others. With d known, b is a ratio of means."""
    spec = load_spec("Drive")
    inputs = {"shaft_power": np.full(ROWS, 3e4), "speed": np.resize([1.0, 0.5], ROWS)}
    log = logged(spec, inputs, ["power"])
    result = run(spec, log, fit="motor_best_efficiency,vfd_half_speed_efficiency", hold_out=0.0)
    full, half = np.mean(log["power"].reshape(-1, 2), axis=0)
    assert result.correlation[0, 1] == pytest.approx(-half / np.hypot(full, half), abs=0.005)


class TestMekolaldeBlower:
    """Amerlinck et al. (2016) calibrated it twice, and both results give the same power at 60 kPa."""

    SPEC = load_spec("mekolalde-blower").with_values(motor_service_factor=1.5)  # the first takes 117% torque
    FIRST = SPEC.with_values(friction_fraction=0.36, motor_best_efficiency=0.80)
    PAIR = ("motor_best_efficiency", "friction_fraction")

    def test_friction_and_motor_efficiency_cannot_be_told_apart_at_one_pressure(self, run):
        result = run(self.SPEC, logged(self.FIRST, flows(2400, 3100), ["power"]), fit=self.PAIR)
        assert result.confounded == (self.PAIR,)
        assert any(" and ".join(self.PAIR) + " cannot be told apart" in each for each in result.warnings)
        assert result.correlation[0, 1] > 0.99
        assert result.winning_baselines == []

    def test_left_to_choose_it_fits_one_warns_of_the_other_and_lands_on_the_papers_second_result(self, run):
        start = self.SPEC.with_values(friction_fraction=0.0964)
        result = run(start, logged(self.FIRST, flows(2400, 3100), ["power"]))
        assert "friction_fraction" in result.not_fitted
        assert result.estimates["motor_best_efficiency"].value == pytest.approx(0.5502, rel=0.02)
        assert self.PAIR in result.confounded
        assert any("friction_fraction" in each and "must be right" in each for each in result.warnings)

    def test_a_wide_range_of_pressure_tells_them_apart(self, run):
        inputs = flows(2400, 3100) | {"water_level": wave(ROWS, 2.0, 6.0, 71)}
        result = run(self.SPEC, logged(self.FIRST, inputs, ["power"]), fit=self.PAIR)
        assert result.confounded == ()
        assert list(values(result, self.PAIR).values()) == pytest.approx([0.80, 0.36], rel=0.02)


@pytest.mark.parametrize("baseline", ["constant_specific_energy", "constant_power"])
def test_a_baseline_that_wins_is_named(baseline, run):
    flow = flows(800, 1600)["flow_desired"]
    power = 0.04 * 3.6e6 * flow if baseline == "constant_specific_energy" else np.full(ROWS, 45e3)
    result = run(PUMP, {"flow_desired": flow, "flow": flow, "power": power}, fit="efficiency_scale")
    assert baseline in result.winning_baselines
    assert result.warnings[0].startswith("A baseline wins")
    assert result.scores[baseline].rms_error_kw == pytest.approx(0.0, abs=1e-6)


def test_held_out_rows_are_the_last_and_touch_neither_the_fit_nor_the_baselines(run):
    log = worn_pump_log()
    later = np.arange(ROWS) >= 450
    changed = log | {"power": np.where(later, 0.88 * log["power"], log["power"])}  # as if overhauled
    plain, result = (run(PUMP, each, fit=list(WEAR), hold_out=0.25) for each in (log, changed))
    assert values(result, WEAR) == values(plain, WEAR)
    assert result.constant_kw == pytest.approx(log["power"][~later].mean() / 1e3)
    assert result.constant_kwh_per_m3 == pytest.approx(
        log["power"][~later].sum() / log["flow"][~later].sum() / 3.6e6
    )
    error = result.constant_kw - changed["power"][later] / 1e3
    assert result.scores["constant_power"].mean_absolute_error_kw == pytest.approx(np.abs(error).mean())
    assert result.scores["calibrated"].bias == pytest.approx(1.0 / 0.88 - 1.0, abs=0.005)
    assert any("better before" in each for each in result.warnings)


def test_a_bound_holds_and_is_reported(run):
    result = run(PUMP, worn_pump_log(), fit=["head_scale", "efficiency_scale=92%..1.1"])
    found = result.estimates["efficiency_scale"]
    assert (found.value, found.low, found.at_bound) == (pytest.approx(0.92), pytest.approx(0.92), True)
    assert any("efficiency_scale ended at its bound" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("values", "factors", "options", "cause"),
    [
        ({"discharge_level": 40.0}, {}, {}, "delivers 0% of the logged volume.*lift of 40 m.*shut-off head"),
        ({}, {"flow": 3.6}, {}, "of the logged volume.*the flow's unit is wrong"),
        ({}, {"speed_desired": 1.5}, {"fit": "efficiency_scale"}, "above the window.*--nominal-speed"),
        ({}, {}, {"fit": "efficiency_scale"}, "of the logged volume.*add --fit head_scale"),
        ({}, {"power": 1e-3}, {}, "of the logged energy.*Check its unit"),
    ],
)
def test_a_fit_that_misses_a_total_is_refused_with_the_likely_cause(values, factors, options, cause, run):
    log = logged(PUMP.with_values(head_scale=0.8), speeds(0.85), ["flow", "power"])
    log |= {name: factor * log[name] for name, factor in factors.items()}
    with pytest.raises(DutypointError, match=cause):
        run(PUMP.with_values(**values), log, **options)


def test_the_written_spec_keeps_the_users_text_and_gives_the_calibrated_power(tmp_path):
    source = tmp_path / "pump.toml"
    source.write_text(PUMP.document.text + "# my note\n", encoding="utf-8")
    truth = PUMP.with_values(**WEAR, discharge_level=6.0, pipe_fittings=[55.0, 300.0])
    log = logged(truth, speeds(0.8) | LEVEL, ["flow", "power"])
    table = TableOptions(constants={"discharge_level": "6 m"})
    path = write_log(tmp_path / "log.csv", PUMP, log)
    result = calibrate(source, path, fit=[*WEAR, "pipe_fittings[2]"], table=table)
    result.write(tmp_path / "fitted.toml")
    fitted = load_spec(tmp_path / "fitted.toml")
    assert "# my note" in fitted.document.text
    assert not fitted.value("follow_speed")
    assert fitted.value("pipe_fittings")[:2] == pytest.approx((55.0, 300.0), rel=0.03)
    again = run_arrays(fitted.with_values(follow_speed=True), np.arange(ROWS), speeds(0.8) | LEVEL, ["power"])
    assert again["power"] == pytest.approx(result.modelled["power"], rel=1e-4)
    record = tomllib.loads(fitted.document.text)["calibration"]
    assert (record["data"], record["rows_fitted"], record["rows_held_out"]) == ("log.csv", 420, 180)
    assert list(record["intervals"]) == list(result.estimates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": "head_scal"}, "Did you mean 'head_scale'"),
        ({"fit": "head_scale,head_scale"}, "named twice"),
        ({"fit": "head_scale=0.5"}, "LOW..HIGH"),
        ({"fit": "head_scale=1..0.5"}, "first value must be below"),
        ({"fit": "head_scale=0.5..9"}, "outside its range"),
        ({"fit": "best_flow=1000..2000"}, "unit"),
        ({"fit": "min_speed=1.5..2"}, "impossible within the ranges"),
        ({"fit": "reference_head"}, "No change of reference_head alters"),
        ({"hold_out": 30.0}, "--hold-out must be"),
        ({"settle": float("nan")}, "--settle"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(options, message, run):
    with pytest.raises(DutypointError, match=message):
        run(PUMP, worn_pump_log(), **options)


def test_a_log_with_nothing_to_fit_is_refused_with_its_cause(run):
    with pytest.raises(DutypointError, match="nothing to fit to"):
        run(PUMP, flows(800, 1600))
    with pytest.raises(DutypointError, match=f"fewer than 20 rows.*{ROWS} are stopped"):
        run(PUMP, {"speed_desired": np.zeros(ROWS), "power": np.full(ROWS, 40.0)})
