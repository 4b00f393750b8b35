import json

import pytest


def test_schedule_prints_json_alone_and_writes_a_table_that_bill_agrees_with(python, cli, tmp_path):
    (tmp_path / "prices.csv").write_text("hour,price\n0,0.3\n6,0.5\n7,1.8\n10,0.5\n18,1.8\n22,0.3\n")
    flags = ["--prices", "prices.csv", "--demand-charge", "0", "--no-compare", "--json", "--out", "day.csv"]
    data = json.loads(python("-m", "dutypoint", "schedule", "reservoir", *flags))
    assert data["total_cost"] == pytest.approx(1105.54, abs=0.005)
    assert data["gap"] <= 1e-4
    (tmp_path / "spot.toml").write_text('format = 1\nspot_prices = "prices.csv"')
    bill = json.loads(cli("bill", "day.csv", "--tariff", "spot.toml", "--json").stdout)
    assert 30 * bill["total_cost"] == pytest.approx(data["total_cost"])


def test_the_report_has_the_strategies_and_keeps_names_as_text(cli, model, tmp_path):
    result = cli("schedule", model('"tower"', '"<b>&"'), "--report", "page.html")
    assert "1680.00" in result.stdout
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "On/off load shifting" in page
    assert "Volume of &lt;b&gt;&amp;" in page


def test_size_gives_a_list_of_capacities_and_plots_cost_against_them(cli, tmp_path):
    data = json.loads(cli("size", "reservoir", "--json", "--report", "page.html").stdout)
    assert data["capacity_m3_per_h"] == pytest.approx([102.667], abs=5e-4)
    assert "Cost against the capacity" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["eindhoven"], "needs a scheduling file"),
        (["reservior"], "Did you mean"),
        (["reservoir", "--demand-charge", "-1"], "cannot be negative"),
        (["reservoir", "--min-run-time", "2"], "unit is missing"),
        (["reservoir", "--max-starts", "0"], "outside its range"),
        (["reservoir", "--gap", "nan"], "gap"),
        (["reservoir", "--time-limit", "-1"], "outside its range"),
        (["reservoir", "--max-volume", "700 m3"], "holds 750 m3"),
        (["reservoir", "--max-volume", "tank=900 m3"], "no reservoir 'tank'"),
        (["reservoir", "--plant", "7"], "needs --tariff"),
        (["reservoir", "--prices", "absent.csv"], "absent.csv"),
    ],
)
def test_a_wrong_flag_is_refused_with_its_cause(flags, message, cli):
    result = cli("schedule", *flags)
    assert result.exit_code != 0
    assert message in result.stderr


def test_no_output_replaces_a_file_that_the_model_names(cli, model, tmp_path):
    text = "hour,demand [m3/h]\n0,50\n"
    (tmp_path / "demand.csv").write_text(text)
    result = cli(
        "schedule", model('"50 m3/h"', '{ file = "demand.csv" }'), "--out", "demand.csv", "--no-compare"
    )
    assert "would be overwritten" in result.stderr
    assert (tmp_path / "demand.csv").read_text() == text
