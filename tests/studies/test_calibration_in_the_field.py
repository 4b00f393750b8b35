"""From a datasheet and an untouched log to a model, for synthetic machines that are not the model."""

import json

import numpy as np
import pytest
from synthetic_station import write_station

from dutypoint import calibrate, fit_curve, load_spec, run_arrays, simulate
from dutypoint.quantities import M3_PER_H
from dutypoint.tables import TableOptions, write_table

FLOWS = np.arange(0.0, 901.0, 100.0)  # m3/h


def calibrated(folder, station=None, **options):
    """The result, with `fitted.toml` written from it, and the options that read the log."""
    level = {"discharge_level": f"{station.discharge_level} m"} if station else {}
    table = TableOptions(constants=level, nominal_speed="50 Hz")
    fit_curve(folder / "sheet.csv").write(folder / "pump.toml")
    result = calibrate(folder / "pump.toml", folder / "log.csv", table=table, **options)
    result.write(folder / "fitted.toml")
    return result, table


def without_speed(folder):
    lines = [
        line.split(",") for line in (folder / "log.csv").read_text().replace("99999", "Bad").splitlines()
    ]
    (folder / "flows.csv").write_text("\n".join(",".join([each[0], *each[2:]]) for each in lines))
    return folder / "flows.csv"


@pytest.mark.parametrize("seed", range(50))
def test_a_clogging_pumps_volume_and_energy_come_back(seed, tmp_path):
    station = write_station(tmp_path, seed)
    result, table = calibrated(tmp_path, station)
    for log in (tmp_path / "log.csv", without_speed(tmp_path)):  # commanded by speed, and by flow
        run = simulate(tmp_path / "fitted.toml", log, table=table)
        assert run.volume_m3 == pytest.approx(station.volume, rel=0.03)
        assert run.energy_kwh == pytest.approx(station.energy, rel=0.015)
    # The totals are right for the right reason: the controller's chase has not passed for friction.
    assert result.spec.value("head_scale") == pytest.approx(station.head_factor, abs=0.12)
    assert result.errors["at_measured_duty"].power_error < 0.025
    assert 0.5 < result.drift.cost_kwh / station.clogging_energy < 2.5


def test_speed_that_rises_as_flow_falls_still_gives_a_pump(tmp_path):
    station = write_station(tmp_path, 0, swing=0.0)
    result, table = calibrated(tmp_path, station)
    run = simulate(tmp_path / "fitted.toml", tmp_path / "log.csv", table=table)
    assert (
        np.ma.corrcoef(run.columns["speed"][result.used], np.ma.masked_invalid(result.measured["flow"]))[0, 1]
        < 0.0
    )
    assert run.volume_m3 == pytest.approx(station.volume, rel=0.03)
    assert run.energy_kwh == pytest.approx(station.energy, rel=0.015)
    assert result.spec.value("head_scale") == pytest.approx(station.head_factor, abs=0.12)


def test_the_fit_holds_when_commanded_by_flow_and_by_the_papers_losses(tmp_path):
    station = write_station(tmp_path, 2)
    fit_curve(tmp_path / "sheet.csv").write(tmp_path / "pump.toml")
    spec = load_spec(tmp_path / "pump.toml").with_values(drive_losses="paper")
    table = TableOptions(constants={"discharge_level": f"{station.discharge_level} m"}, nominal_speed="50 Hz")
    result = calibrate(spec, tmp_path / "log.csv", table=table, hold_out=0.0)
    run = simulate(result.spec, without_speed(tmp_path), table=table)
    assert run.volume_m3 == pytest.approx(station.volume, rel=0.03)
    assert run.energy_kwh == pytest.approx(station.energy, rel=0.015)


def test_an_assumed_lift_gives_way_before_the_datasheet_does(tmp_path):
    station = write_station(tmp_path, 4)
    result, table = calibrated(tmp_path)
    fitted = load_spec(tmp_path / "fitted.toml")
    assert {"pipe", "discharge_level"} <= set(result.original.assumed) - set(fitted.assumed)
    assert "min_speed" in fitted.assumed
    assert 0.85 < fitted.value("head_scale") < 1.03
    assert simulate(fitted, tmp_path / "log.csv", table=table).volume_m3 == pytest.approx(
        station.volume, rel=0.03
    )
    assert run_arrays(fitted, [0.0], {}, ["flow"])["flow"] > 0.0  # the FMU pumps at its start values


def head(flow, speed, drop=2.2e-5):
    return 26.0 * speed**2 - drop * flow**2


def power(flow, speed, slope=0.02):
    """Electrical, with 1.5 kW of losses that do not fall with speed."""
    return 1.5 + speed**3 * (41.0 + slope * (flow / speed - 500.0))


def write_sheet(folder):
    write_table(
        folder / "sheet.csv", {"Q [m3/h]": FLOWS, "H [m]": head(FLOWS, 1.0), "P1 [kW]": power(FLOWS, 1.0)}
    )


def write_steady_log(folder, *, wear=0.92, drop=2.2e-5, slope=0.02, columns=("speed", "flow", "power")):
    """A pump that never clogs, on a short pipe."""
    hours, random = np.arange(600) / 4.0, np.random.default_rng(0)
    speed, level = 0.92 + 0.07 * np.sin(hours / 3.0), np.sin(hours / 1.3)
    flow = np.sqrt((wear * head(0.0, speed) - 14.0 + level) / (wear * drop + 2e-6))
    log = {
        "speed": ("speed [Hz]", 50.0 * speed),
        "flow": ("flow [m3/h]", flow * random.normal(1.0, 0.005, 600)),
        "power": ("power [kW]", power(flow, speed, slope) * random.normal(1.0, 0.005, 600)),
    }
    levels = {"suction_level [m]": level, "discharge_level [m]": np.full(600, 14.0)}
    write_table(folder / "log.csv", {"time [h]": hours} | levels | dict(log[name] for name in columns))
    write_sheet(folder)


def test_a_pump_with_the_datasheets_shapes_keeps_its_head_curve_and_shows_no_drift(tmp_path):
    write_steady_log(tmp_path)
    result, _ = calibrated(tmp_path)
    assert result.spec.value("head_scale") == pytest.approx(0.92, abs=0.005)
    assert result.spec.value("head_curve_flow") == result.original.value("head_curve_flow")
    assert np.nanmedian(result.drift.head) == pytest.approx(0.92, abs=0.005)
    assert result.drift.cost_kwh < 0.005 * result.drift.energy_kwh


def test_curves_of_another_shape_are_found_and_written_as_plain_tables(tmp_path):
    write_steady_log(tmp_path, drop=1.5e-5, slope=0.005)
    result, table = calibrated(tmp_path)
    assert {"head_curve_stretch", "power_curve_tilt"} <= result.shapes.keys()
    run = simulate(tmp_path / "fitted.toml", tmp_path / "log.csv", table=table)
    for name in ("flow", "power"):  # the noise alone gives 0.4%
        assert np.mean(np.abs(run.columns[name] / run.measured[name] - 1.0)) < 0.006


def test_without_speed_an_assumed_pipe_is_shortened_until_the_logged_flow_passes(tmp_path):
    write_steady_log(tmp_path, columns=("flow", "power"))
    result, _ = calibrated(tmp_path)
    assert abs(result.whole_log.volume_error) < 0.005
    assert result.errors["calibrated"].power_error < 0.015


def test_a_rigs_points_need_no_time_and_no_system(tmp_path):
    speed, reduced = (
        each.ravel() for each in np.meshgrid([1.0, 0.8, 0.9], [200.0, 350.0, 500.0, 650.0, 800.0])
    )
    flow = speed * reduced
    points = {
        "flow [m3/h]": flow,
        "head [m]": 0.9 * head(flow, speed),
        "power [kW]": power(flow, speed) / 0.8,
    }
    write_table(tmp_path / "log.csv", {"speed [Hz]": 50.0 * speed} | points)
    write_sheet(tmp_path)
    result, _ = calibrated(tmp_path)
    assert result.spec.value("head_scale") == pytest.approx(0.9, rel=0.005)
    assert result.spec.value("efficiency_scale") == pytest.approx(0.8, rel=0.03)
    assert result.errors["at_measured_duty"].power_error < 0.01
    assert "pipe" in result.spec.assumed
    assert result.spec.value("pipe_count") == 1


def test_a_booster_station_needs_no_fit_option(tmp_path):
    flow = np.linspace(300.0, 800.0, 40)
    curve = {"flow": FLOWS[1:] * M3_PER_H, "head": head(FLOWS[1:], 1.0), "power": 1e3 * power(FLOWS[1:], 1.0)}
    spec = load_spec("BoosterStation").with_values(
        count_a=1, curve_a_count=9, **{f"curve_a_{name}": values for name, values in curve.items()}
    )
    points = {"flow [m3/h]": flow, "head [m]": head(flow, 1.0), "power [kW]": power(flow, 1.0) / 0.85}
    write_table(tmp_path / "log.csv", points)
    assert calibrate(spec, tmp_path / "log.csv").spec.value("efficiency_scale") == pytest.approx(
        0.85, rel=1e-3
    )


def test_a_refused_fit_writes_no_spec_and_the_report_of_a_good_one_shows_the_drift(cli, tmp_path):
    station = write_station(tmp_path, 6, days=3)
    assert cli("fit-curve", "sheet.csv", "--out", "pump.toml").exit_code == 0
    command = [
        "calibrate",
        "pump.toml",
        "log.csv",
        "--nominal-speed",
        "50 Hz",
        "--out",
        "fitted.toml",
        "--set",
    ]
    refused = cli(*command, f"discharge_level={3 * station.discharge_level} m")
    assert (refused.exit_code, (tmp_path / "fitted.toml").exists()) == (1, False)
    assert "above the shut-off head" in refused.stderr
    good = cli(*command, f"discharge_level={station.discharge_level} m", "--json", "--report", "page.html")
    errors = json.loads(good.stdout)["held_out_errors"]
    # Only the measured duty knows of the clog.
    assert errors["at_measured_duty"]["power_error"] < errors["flow_commanded"]["power_error"]
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(each in page for each in ("Head against the datasheet", "Efficiency against", "cost about"))


def turbo(flow, speed):
    """The kPa and kW of a synthetic blower at a flow in Nm3/h, by similarity in isentropic head."""
    reduced = flow / speed / 3000.0
    work = speed**2 * (0.175 - 0.025 * reduced**3)
    return 101.325 * ((1.0 + work) ** 3.5 - 1.0), speed**3 * (40.0 + 36.0 * reduced)


@pytest.mark.parametrize("columns", ["speed flow pressure power", "speed flow power", "flow pressure power"])
def test_a_blower_from_its_vendors_map_needs_no_fit_option(columns, tmp_path):
    speed, reduced = (each.ravel() for each in np.meshgrid([0.85, 1.0], np.arange(2000.0, 4001.0, 500.0)))
    points = dict(zip(("pressure [kPa]", "power [kW]"), turbo(speed * reduced, speed), strict=True))
    write_table(tmp_path / "map.csv", {"speed": speed, "flow [Nm3/h]": speed * reduced} | points)
    fit_curve(tmp_path / "map.csv", model="MapBlower").write(tmp_path / "blower.toml")

    hours, random = np.arange(300) / 4.0, np.random.default_rng(0)
    flow = 2900.0 + 500.0 * np.sin(hours / 3.0)
    rise = 46.0 + 6e-7 * flow**2
    speeds = np.linspace(0.7, 1.1, 400)
    speed = np.array(
        [
            np.interp(need, 0.94 * turbo(each, speeds)[0], speeds)
            for each, need in zip(flow, rise, strict=True)
        ]
    )
    log = {
        "speed": ("speed [%]", 100.0 * speed),
        "flow": ("flow [Nm3/h]", flow * random.normal(1.0, 0.005, 300)),
        "pressure": ("pressure_rise [kPa]", rise * random.normal(1.0, 0.003, 300)),
        "power": ("power [kW]", 1.08 * turbo(flow, speed)[1] * random.normal(1.0, 0.005, 300)),
    }
    write_table(tmp_path / "log.csv", {"time [h]": hours} | dict(log[name] for name in columns.split()))
    result = calibrate(tmp_path / "blower.toml", tmp_path / "log.csv")
    errors = result.errors["calibrated"]
    assert max(errors.flow_error, errors.power_error) < 0.01
    if len(columns.split()) == len(log):
        assert result.spec.value("pressure_scale") == pytest.approx(0.94, abs=0.01)
        assert result.spec.value("power_scale") == pytest.approx(1.08, abs=0.01)
        assert "water_level" not in result.spec.assumed


STATION = """format = 1
machine = "PumpStation"
[parameters]
pipe = [{ length = "400 m", diameter = "500 mm" }]
[inputs]
discharge_level = "14 m"
[[pump]]
spec = "pump.toml"
count = 2
pipe = []
"""
WEAR, EFFICIENCY = np.array([[0.97], [0.88]]), np.array([[0.95], [0.85]])


def write_station_log(folder, columns):
    """Two unequally worn pumps on one main that take turns, in means of three 5-minute steps."""
    write_sheet(folder)
    fit_curve(folder / "sheet.csv").write(folder / "pump.toml")
    (folder / "station.toml").write_text(STATION, encoding="utf-8")
    steps, random = np.arange(900), np.random.default_rng(0)
    runs = np.array([steps % 70 < 47, (steps + 40) % 70 < 44])
    speed = runs * (0.96 + 0.03 * np.sin(steps / [[31.0], [47.0]]))
    level, low, high = np.sin(steps / 17.0), np.zeros(900), np.full(900, 30.0)
    for _ in range(40):
        common = 0.5 * (low + high)
        flow = np.sqrt(np.maximum(head(0.0, speed) - common / WEAR, 0.0) / 2.2e-5)
        is_low = common < 14.0 - level + 2e-6 * flow.sum(axis=0) ** 2
        low, high = np.where(is_low, common, low), np.where(is_low, high, common)
    powers = runs * power(flow, np.maximum(speed, 0.1)) / EFFICIENCY
    log = {"suction_level [m]": level, "flow [m3/h]": flow.sum(axis=0), "power [kW]": powers.sum(axis=0)}
    for pump in (0, 1):
        own = {"speed [%]": 100.0 * speed[pump], "flow [m3/h]": flow[pump], "power [kW]": powers[pump]}
        log |= {f"pump[{pump + 1}].{name}": each for name, each in own.items() if name.split()[0] in columns}
    means = {name: each.reshape(-1, 3).mean(axis=1) for name, each in log.items()}
    means |= {
        name: each * random.normal(1.0, 0.005, 300)
        for name, each in means.items()
        if "flow" in name or "power" in name
    }
    write_table(folder / "log.csv", {"time [h]": np.arange(300) / 4.0} | means)


@pytest.mark.parametrize("columns", [("speed",), ("speed", "power"), ("speed", "flow", "power")])
def test_each_pump_of_a_station_is_found_even_from_the_joint_flow(columns, tmp_path):
    write_station_log(tmp_path, columns)
    calibrate(tmp_path / "station.toml", tmp_path / "log.csv").write(tmp_path / "new" / "fitted.toml")
    fitted = load_spec(tmp_path / "new" / "fitted.toml")
    for name, truth in (("head_scale", WEAR), ("efficiency_scale", EFFICIENCY)):
        assert [fitted.value(f"pump[{pump}].{name}") for pump in (1, 2)] == pytest.approx(
            truth.ravel().tolist(), abs=0.015
        )
    run = simulate(fitted, tmp_path / "log.csv")
    for name in ("flow", "power"):  # rows over a pump's start or stop included
        assert np.mean(np.abs(run.columns[name] / run.measured[name] - 1.0)) < 0.01


def test_a_station_with_only_its_joint_flow_and_power_gets_joint_factors(tmp_path):
    write_station_log(tmp_path, ())
    result = calibrate(tmp_path / "station.toml", tmp_path / "log.csv")
    assert "efficiency_scale" in result.estimates
    assert max(abs(result.whole_log.volume_error), abs(result.whole_log.energy_error)) < 0.015
