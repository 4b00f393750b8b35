import csv
import json
import re

import pytest
from lxml import html


def keys(data):
    if isinstance(data, dict):
        return {*data, *(key for value in data.values() for key in keys(value))}
    return {key for value in data for key in keys(value)} if isinstance(data, list) else set()


def test_eei_prints_the_index_and_draws_both_maps(cli, tmp_path):
    done = cli("eei", "booster", "--report", "eei.html")
    assert re.search(r"Least power +0\.31", done.stdout)
    page = (tmp_path / "eei.html").read_text(encoding="utf-8")
    assert re.search(r"Running pumps of 3xA\b[^+]*<", page)
    assert "Running pumps of 3xA + 1xB" in page


def test_eei_gives_the_ten_loads_as_json(cli):
    data = json.loads(cli("eei", "booster", "--json").stdout)
    assert round(data["eei"], 2) == 0.31
    assert [point["pumps_running"] for point in data["load_points"]] == [1, 1, 1, 2, 2, 2, 3, 3, 3, 3]
    assert data["load_points"][-1]["flow_m3_per_h"] == pytest.approx(3 * 5.0308)


def test_the_example_profile_gives_an_index(cli, root):
    done = cli("eei", "booster", "--profile", root / "examples" / "load_profile.csv", "--json")
    data = json.loads(done.stdout)
    assert [point["time_share"] * 24 for point in data["load_points"]] == pytest.approx([6, 9, 6, 2.5, 0.5])
    assert 0 < data["eei"] <= data["staging_eei"]


def test_well_gives_the_saving_and_the_papers_figures(cli, tmp_path):
    data = json.loads(cli("well", "water-tower", "--json", "--report", "well.html").stdout)
    assert 0.32 < data["saving_fraction"] < 0.33
    assert data["before"]["specific_energy_kwh_per_m3"] == pytest.approx(0.4465, rel=1e-3)
    page = (tmp_path / "well.html").read_text(encoding="utf-8")
    assert set(re.findall(r"\(Figure (\d)\)", page)) == set("2345")


def test_the_example_wells_are_ranked_into_a_table(cli, root, tmp_path):
    assert cli("well", root / "examples" / "wells.csv", "--out", "ranked.csv").exit_code == 0
    rows = list(csv.DictReader((tmp_path / "ranked.csv").read_text(encoding="utf-8").splitlines()))
    savings = [float(row["saving [kWh]"]) for row in rows]
    assert savings == sorted(savings, reverse=True)
    (paper,) = (row for row in rows if row["name"] == "Synthetic 1")
    assert 32 < float(paper["saving_fraction [%]"]) < 33


def test_a_wells_name_stays_text(cli, tmp_path):
    (tmp_path / "wells.csv").write_text("name,required_head [m]\n=<b>$x$,70\n", encoding="utf-8")
    assert "=<b>$x$" in cli("well", "wells.csv", "--out", "out.csv", "--report", "out.html").stdout
    assert "'=<b>" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert "=&lt;b&gt;$x$" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "arguments",
    [("well", "in.csv", "--out", "in.csv"), ("eei", "booster", "--profile", "in.csv", "--report", "in.csv")],
)
def test_no_output_takes_the_place_of_an_input(cli, tmp_path, arguments):
    text = "flow [%],time [h],required_head [m]\n50,1,70\n"
    (tmp_path / "in.csv").write_text(text)
    done = cli(*arguments)
    assert (done.exit_code, (tmp_path / "in.csv").read_text()) == (1, text)
    assert "overwritten" in done.stderr


@pytest.mark.parametrize(("command", "model"), [("eei", "booster"), ("well", "examples/wells.csv")])
def test_the_manual_names_every_json_key(cli, root, command, model):
    data = json.loads(cli(command, root / model if "/" in model else model, "--json").stdout)
    manual = (root / "docs" / "results.md").read_text(encoding="utf-8")
    assert {key for key in keys(data) if f"`{key}`" not in manual} == set()


@pytest.mark.parametrize(
    ("line", "answer"), [("eei booster", "EEI of 0.311"), ("well water-tower", "saves 32.6%")]
)
def test_a_report_opens_with_the_answer_and_a_picture(cli, tmp_path, line, answer):
    cli(*line.split(), "--report", "page.html")
    first, second, *_ = html.fromstring((tmp_path / "page.html").read_bytes()).xpath("//main/*")
    assert answer in first.text and second.tag == "figure"
