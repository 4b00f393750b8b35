"""Curves fitted to published and to synthetic datasheet points."""

import csv

import numpy as np
import pytest

from dutypoint.errors import DutypointError
from dutypoint.exporting.building import build
from dutypoint.hosting.arrays import run_arrays
from dutypoint.hosting.running import open_fmu
from dutypoint.loading import load_spec
from dutypoint.quantities import M3_PER_H
from dutypoint.studies.curve_fitting import fit_curve

WEIGHT = 998.2 * 9.81  # N/m3, of water at 20 degC
FLOW = np.linspace(0.0, 200.0, 9)  # m3/h
HEAD = 30.0 - 20.0 * (FLOW / 200.0) ** 2
SHAFT_POWER = 5.0 + 0.03 * FLOW  # kW
EFFICIENCY = WEIGHT * FLOW * M3_PER_H * HEAD / (1e3 * SHAFT_POWER)
UNITS = {"flow": "m3/h", "head": "m", "efficiency": "-"}


@pytest.fixture
def fit(tmp_path):
    def fit_points(options=None, **columns):
        lines = [
            [f"{name} [{UNITS.get(name, 'kW')}]" for name in columns],
            *zip(*columns.values(), strict=True),
        ]
        path = tmp_path / "points.csv"
        path.write_text("\n".join(",".join(map(str, line)) for line in lines), encoding="utf-8")
        return fit_curve(path, **options or {})

    return fit_points


def test_all_nine_wilo_pumps_come_back_through_their_fmus_within_3_per_cent(public_data, tmp_path):
    """The FMU's valve holds each flow against no lift; so a level stretch of a curve is tested too."""
    path = public_data / "wilo_pump_curves.csv"
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    pumps = sorted({row["model"] for row in rows})
    assert len(pumps) == 9
    for pump in pumps:
        fit_curve(path, pump=pump, model="ThrottledPump").write(tmp_path / f"{pump}.toml")
    specs = [tmp_path / f"{pump}.toml" for pump in pumps]
    built = build(specs, tmp_path, runtimes=["fmi2"], platforms=["host"])
    for pump, file in zip(pumps, built, strict=True):
        with open_fmu(file, {"friction_scale": 0.0, "discharge_level": 0.0, "temperature": 293.15}) as fmu:
            for quantity, output, factor in (("dp_Pa", "head", WEIGHT), ("electric_power_W", "power", 1.0)):
                own = [row for row in rows if (row["model"], row["quantity"]) == (pump, quantity)]
                flows, given = np.array([(row["flow_m3_s"], row["value"]) for row in own], dtype=float).T
                for flow, value in zip(flows, given, strict=True):
                    fmu.set({"flow_desired": max(flow, 1e-13)})  # asked for no flow at all, a pump is off
                    assert fmu.get("flow") == pytest.approx(flow, rel=0.001), pump
                    assert factor * fmu.get(output) == pytest.approx(value, abs=0.03 * given.max()), pump


def test_the_nine_wilo_pumps_also_come_back_behind_a_vfd(public_data):
    """Here the lift sets the operating point, so the points on a level stretch cannot be asked for."""
    path = public_data / "wilo_pump_curves.csv"
    with path.open(encoding="utf-8") as file:
        pumps = {row["model"] for row in csv.DictReader(file)}
    for pump in pumps:
        result = fit_curve(path, pump=pump)
        head, power = (result.curves[name].points for name in ("head", "electrical_power"))
        assert result.warnings == ()
        spec = result.spec.with_values(friction_scale=0.0, temperature=293.15)
        inputs = {"flow_desired": head.flow, "discharge_level": head.value}
        found = run_arrays(spec, np.arange(len(head.flow)), inputs)
        falling = head.value < 0.95 * head.value.max()
        assert falling.sum() >= 3
        assert found["flow"][falling] == pytest.approx(head.flow[falling], abs=0.03 * head.flow.max()), pump
        expected = np.interp(head.flow, power.flow, power.value)
        assert found["power"][falling] == pytest.approx(expected[falling], abs=0.03 * power.value.max()), pump


def test_the_misprints_in_table_5_of_poettgen_and_pelz_are_flagged(fit):
    table = {
        "flow": [0.0, 0.6, 1.2215, 1.6223, 1.8152, 1.9219, 2.0529, 2.4428, 2.6902, 3.0266],
        "head": [123.86, 120.8, 114.09, 107.3, 103.55, 101.3, 86.11, 72.11, 75.95, 59.32],
        "power": [0.4597, 0.6289, 0.793, 0.9069, 0.9673, 0.9887, 1.0242, 1.1013, 1.1334, 1.1545],
    }
    result = fit(**table)
    assert [table["head"][index] for index in result.curves["head"].suspect] == [86.11, 72.11]
    assert not result.curves["electrical_power"].suspect
    assert "86.11 m at 2.0529 m3/h (line 8) is suspect" in result.warnings[0]
    assert np.all(np.diff(result.sweep["head"]) <= 0.0)


@pytest.mark.parametrize("keep", [False, True])
def test_a_suspect_point_is_left_out_unless_it_is_kept(keep, fit):
    misprinted = np.where(FLOW == 100.0, 23.5, HEAD)  # for 25
    curve = fit({"keep_suspects": keep}, flow=FLOW, head=misprinted).curves["head"]
    assert curve.suspect == {4: pytest.approx(25.0)}
    assert curve.fitted[4] == pytest.approx(23.5 if keep else 25.0, abs=1e-3)


def test_scattered_points_give_a_curve_that_does_not_oscillate_and_few_false_alarms(fit):
    random, flow, alarms = np.random.default_rng(0), np.linspace(0.0, 200.0, 30), 0
    for _ in range(12):
        result = fit(flow=flow, head=np.interp(flow, FLOW, HEAD) + random.normal(0.0, 0.5, len(flow)))
        slopes = np.sign(np.diff(result.sweep["head"]).round(9))
        assert np.count_nonzero(np.diff(slopes[slopes != 0.0])) <= 1
        assert result.sweep["head"] == pytest.approx(
            np.interp(result.sweep["flow"] / M3_PER_H, FLOW, HEAD), abs=1.2
        )
        alarms += bool(result.curves["head"].suspect)
    assert alarms <= 1


def test_a_plateau_with_a_knee_is_followed_without_overshoot(fit):
    head = np.minimum(HEAD, 25.0)
    result = fit(flow=FLOW, head=head)
    assert result.curves["head"].fitted == pytest.approx(head)
    assert result.sweep["head"].max() == pytest.approx(25.0)


def test_more_points_than_a_spec_takes_are_thinned(fit):
    flow = np.linspace(0.0, 200.0, 200)
    result = fit(flow=flow, head=np.minimum(30.0 - 20.0 * (flow / 200.0) ** 2, 27.0))
    assert result.spec.value("head_curve_count") == 24
    assert result.curves["head"].largest_error < 0.002


@pytest.mark.parametrize("losses", [{"shaft_power": SHAFT_POWER}, {"efficiency": EFFICIENCY}])
def test_power_and_efficiency_give_the_same_pump(losses, fit):
    result = fit(flow=FLOW, head=HEAD, **losses)
    assert result.curves["head"].form == "power law"
    flow = result.sweep["flow"][50:] / M3_PER_H
    assert result.sweep["shaft_power"][50:] == pytest.approx(5e3 + 30.0 * flow, rel=0.01)
    assert result.best_efficiency == pytest.approx(EFFICIENCY.max(), abs=0.01)


def test_plain_power_is_shaft_power_only_if_the_efficiency_says_so(fit):
    shaft, electrical = (
        fit(flow=FLOW, head=HEAD, power=power, efficiency=EFFICIENCY)
        for power in (SHAFT_POWER, SHAFT_POWER / 0.92)
    )
    assert "shaft_power" in shaft.curves
    assert "electrical_power" in electrical.curves
    assert any("taken as electrical power" in each for each in electrical.notes)


@pytest.mark.parametrize("model", ["VfdPump", "ThrottledPump", "OnOffPump"])
def test_the_written_spec_runs_at_a_single_design_point(model, fit, tmp_path):
    fit({"model": model}, flow=[100.0], head=[20.0], shaft_power=[7.0]).write(tmp_path / "pump.toml")
    pump = load_spec(tmp_path / "pump.toml").instance()
    pump.evaluate()
    assert (pump.flow / M3_PER_H, pump.head, pump.shaft_power) == pytest.approx((100.0, 20.0, 7e3), rel=0.005)


def test_what_is_assumed_is_said_in_the_result_and_in_the_spec(fit, tmp_path):
    result = fit(flow=FLOW, head=HEAD)
    result.write(tmp_path / "pump.toml")
    assert ["efficiency of 0.7" in result.assumed[0], "a lift of" in result.assumed[1]] == [True, True]
    assert (tmp_path / "pump.toml").read_text(encoding="ascii").count("# Assumed") == 2
    invented = {"motor_rated_power", "min_speed", "pipe", "discharge_level"}
    assert set(load_spec(tmp_path / "pump.toml").assumed) == invented | {"best_flow", "best_efficiency"}
    fit({"model": tmp_path / "pump.toml"}, flow=FLOW, head=HEAD, efficiency=EFFICIENCY).write(
        tmp_path / "b.toml"
    )
    assert set(load_spec(tmp_path / "b.toml").assumed) == invented


def test_a_users_spec_keeps_all_but_its_curves_and_their_calibration_record(fit, tmp_path):
    given = load_spec("eindhoven")
    (tmp_path / "old.toml").write_text(
        given.document.text + '[calibration]\ndata = "a.csv"\n', encoding="utf-8"
    )
    fit({"model": tmp_path / "old.toml"}, flow=FLOW, head=HEAD, efficiency=EFFICIENCY).write(
        tmp_path / "new.toml"
    )
    new = load_spec(tmp_path / "new.toml")
    assert new.value("head_curve_head")[0] == pytest.approx(30.0)
    assert {name: value for name, value in new.values.items() if "_curve_" not in name} == {
        name: value for name, value in given.values.items() if "_curve_" not in name
    }
    assert "calibration" not in new.document.data


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"head": HEAD, "shaft_power": SHAFT_POWER / 10.0}, "more power than the pump. Check the units"),
        ({"head": HEAD[::-1]}, "make no possible pump"),
        ({"head": HEAD, "options": {"model": "WellPump"}}, "WellPump takes no fitted curves"),
    ],
)
def test_points_that_make_no_pump_are_refused(arguments, message, fit):
    with pytest.raises(DutypointError, match=message):
        fit(flow=FLOW, **arguments)
