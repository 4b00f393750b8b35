"""Blowers from tables. The tables are synthetic: a turbo by similarity, and a lobe blower with slip."""

import json

import numpy as np
import pytest

from dutypoint import DutypointError, fit_curve, load_spec, run_arrays

P, N = 101325.0, 0.283
WARM = 293.15 / 273.15  # inlet over normal volume, for dry air at 20 degC
PSI, CFM = 6894.757, 0.3048**3 / 60


def turbo(speed, share):
    """Normal flow in m3/s, rise in Pa and power in W."""
    flow, head = 1.5 * speed * share, 0.16 * speed**2 * (1.2 - 0.25 * share**3)
    efficiency = 0.74 - 0.4 * (share - 1.0) ** 2
    return flow, P * ((1.0 + head) ** (1 / N) - 1.0), flow * WARM * P * head / N / efficiency


def lobe(speed, rise):
    return speed - 0.12 * np.sqrt(rise / 6e4), rise, speed * (1.15 * rise + 5e3)


TURBO = [(s, *turbo(s, share)) for s in (0.7, 0.85, 1.0) for share in np.linspace(0.6, 1.25, 8)]
LOBE = [(s, *lobe(s, rise)) for s in (0.4, 0.7, 1.0) for rise in (3e4, 5e4, 7e4, 9e4)]
METRIC = "speed [rpm],flow [Nm3/h],pressure [kPa],power [kW]"


def metric(rows):
    return [(24000 * s, 3600 * q, dp / 1e3, w / 1e3) for s, q, dp, w in rows]


@pytest.fixture
def table(tmp_path):
    def written(header, rows):
        lines = [header, *(",".join(f"{cell:.6g}" for cell in row) for row in rows)]
        (tmp_path / "map.csv").write_text("\n".join(lines))
        return tmp_path / "map.csv"

    return written


def at(spec, speed, rise):
    """Flow and power against water alone."""
    bare = spec.with_values(
        follow_speed=True, pipe_count=0, diffuser_opening_head=0.0, diffuser_head_rise=0.0
    )
    run = run_arrays(bare, [0], {"speed_desired": [speed], "water_level": [rise / 9810.0]})
    return run["flow"][0], run["power"][0]


@pytest.mark.parametrize(
    ("rows", "kind", "point"), [(TURBO, 0, turbo(0.92, 1.05)), (LOBE, 1, lobe(0.92, 6e4))]
)
def test_the_written_blower_gives_a_point_between_the_lines(rows, kind, point, table, cli, tmp_path):
    done = cli("fit-curve", table(METRIC, metric(rows)), "--model", "MapBlower", "--out", "b.toml", "--json")
    assert json.loads(done.stdout)["warnings"] == []
    spec = load_spec("b.toml")
    assert (spec.value("kind"), "water_level" in spec.assumed) == (kind, True)
    assert at(spec, 0.92, point[1]) == pytest.approx((point[0], point[2]), rel=0.005)
    blower = spec.instance()
    blower.evaluate()
    assert blower.status == 0


@pytest.mark.parametrize(
    ("header", "cells", "values"),
    [
        (
            "rpm,flow [icfm],pressure [psia],power [hp]",
            lambda q, dp, w: (q * WARM / CFM, (dp + P) / PSI, w / 745.7),
            {},
        ),
        (
            "speed,inlet flow [m3/min],dp [bar(g)],P1 [kW]",
            lambda q, dp, w: (60 * q * WARM, dp / 1e5, w / 1e3),
            {},
        ),
        (
            "speed,Q [Sm3/h],discharge pressure [mbar],P2 [W]",
            lambda q, dp, w: (q * 3600 * 288.15 / 273.15, dp / 100, 0.9 * w),
            {},
        ),
        (
            "speed,Q [m3/s],dp [Pa],P [W]",
            lambda q, dp, w: (q * WARM, dp, w),
            {"datasheet_gives_inlet_flow": True},
        ),
    ],
)
def test_other_units_give_the_same_blower(header, cells, values, table):
    path = table(header, [(3000 * s, *cells(*rest)) for s, *rest in TURBO])
    flow, rise, power = turbo(0.85, 1.0)
    assert at(fit_curve(path, model="MapBlower", values=values).spec, 0.85, rise) == pytest.approx(
        (flow, power), rel=0.003
    )


def test_a_column_of_inlet_air_is_taken_or_refused_but_never_ignored(table):
    header = f"{METRIC},inlet temperature [degC]"
    fit = fit_curve(table(header, [(*row, 35) for row in metric(TURBO)]), model="MapBlower")
    assert fit.spec.value("datasheet_temperature") == pytest.approx(308.15)
    with pytest.raises(DutypointError, match="different curves, by the column 'inlet temperature"):
        fit_curve(table(header, [(*row, t) for t in (0, 35) for row in metric(TURBO)]), model="MapBlower")


def test_scattered_speeds_form_lines_and_a_misprint_is_left_out(table):
    rows = np.array(metric(TURBO))
    rows[:, 0] *= np.random.default_rng(0).uniform(0.998, 1.002, len(rows))
    rows[19, 2] *= 0.85
    fit = fit_curve(table(METRIC, rows), model="MapBlower")
    assert list(fit.lines) == pytest.approx([1.0, 0.85, 0.7], abs=0.003)
    (warning,) = fit.warnings
    assert "(line 21) is suspect" in warning


def test_one_line_for_another_kind_of_blower_becomes_a_map_through_its_points(table, cli, tmp_path):
    path = table("flow [Nm3/h],pressure [kPa],P1 [kW]", [row[1:] for row in metric(TURBO[-8:])])
    done = cli("fit-curve", path, "--model", "VfdBlower", "--out", "b.toml", "--report", "map.html")
    assert "the result is a MapBlower" in done.stdout
    assert "Pressure rise" in (tmp_path / "map.html").read_text(encoding="utf-8")
    for speed in (1.0, 0.8):
        flow, rise, power = turbo(speed, 1.1)
        assert at(load_spec("b.toml"), speed, rise) == pytest.approx((flow, power), rel=0.005)


def test_absolute_pressures_that_pass_for_rises_are_refused(table):
    rows = metric([(s, q, dp + P, w) for s, q, dp, w in TURBO])
    with pytest.raises(DutypointError, match="absolute"):
        fit_curve(table(METRIC, rows), model="MapBlower")
