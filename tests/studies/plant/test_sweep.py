import csv
import importlib.util
import json
import operator
import os
import socket
import sys
from functools import partial

import pytest

from dutypoint import DutypointError
from dutypoint.studies.plant import sweep as module
from dutypoint.studies.plant import workers
from dutypoint.studies.plant.cosim import cosim_bsm1
from dutypoint.studies.plant.sweep import sweep

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("bsm2_python"), reason="needs the extra 'plant'")
HEAD = 'format = 1\n[fixed]\nduration = "20 min"\n[vary]\n'
SETPOINTS = ("1 mg/l", "2 mg/l", "3 mg/l")
THREE = f"oxygen_setpoint = {json.dumps(SETPOINTS)}\n"
# The second level is above the pump's shut-off head, which only the run finds out.
WITH_FAILURES = THREE + 'influent_pump.discharge_level = ["7 m", "90 m"]\n'


@pytest.fixture
def run(tmp_path):
    """Sweep over the lines of a `[vary]` table."""

    def run(lines, **options):
        (tmp_path / "sweep.toml").write_text(HEAD + lines, encoding="utf-8")
        return sweep(tmp_path / "sweep.toml", tmp_path / "out.csv", **options)

    return run


@pytest.fixture(scope="module")
def alone():
    """What `cosim` gives for each set-point."""
    return [cosim_bsm1(duration="20 min", oxygen_setpoint=each).to_json() for each in SETPOINTS]


@pytest.fixture
def counted(monkeypatch):
    """The set-points that this process runs, in mg/l."""
    seen, run_scenario = [], module.run_scenario

    def counting(scenario):
        seen.append(round(1000 * scenario.oxygen_setpoint, 6))
        return run_scenario(scenario)

    monkeypatch.setattr(module, "run_scenario", counting)
    return seen


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def assert_matches(result, alone):
    assert [row.result for row in result.rows[::2]] == alone
    assert all(row.result is None and "pump" in row.reason for row in result.rows[1::2])


def test_local_processes_give_the_results_of_cosim(run, alone, counted, tmp_path):
    assert_matches(run(WITH_FAILURES, jobs=2), alone)
    assert counted == []
    rows = table(tmp_path / "out.csv")
    assert [row["failed"] for row in rows] == ["false", "true"] * 3
    assert float(rows[2]["cost [1/d]"]) == pytest.approx(alone[1]["cost_per_day"])


@pytest.fixture
def cluster(tmp_path):
    """A Dask cluster on loopback, with no worker yet. Workers are threads, which share the compiled plant."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path / "dask"),
        memory_limit=0,
    ) as cluster:
        yield cluster


def test_a_dask_cluster_gives_the_results_of_cosim_once_it_has_a_worker(run, alone, cluster):
    def progress(label, done, total):
        if "first worker" in label:
            cluster.scale(1)

    assert_matches(run(WITH_FAILURES, scheduler=cluster.scheduler_address, progress=progress), alone)
    assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 6


def test_a_scheduler_that_does_not_answer_is_an_error(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent, pytest.raises(DutypointError, match="cannot reach"):
        silent.bind(("127.0.0.1", 0))
        run(THREE, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_message_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(DutypointError, match="pip install distributed"):
        run(THREE, scheduler="unused")


def test_a_process_that_dies_costs_only_its_own_task():
    tasks = {"dies": partial(os._exit, 1), "fails": partial(int, "x"), "works": partial(abs, -2)}
    outcomes = dict(workers.run_in_processes(operator.call, tasks, 1))
    assert "process died" in str(outcomes["dies"]) and isinstance(outcomes["fails"], ValueError)
    assert outcomes["works"] == 2


def test_an_interrupted_sweep_resumes_without_repeating_a_finished_run(run, alone, counted, tmp_path):
    def interrupt(label, done, total):
        if label.startswith("Running") and done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(THREE, jobs=1, progress=interrupt)
    assert counted == [1, 2] and not (tmp_path / "out.csv").exists()
    result = run(THREE, jobs=1)
    assert counted == [1, 2, 3] and result.resumed == 2
    assert [row.result for row in result.rows] == alone


def test_a_kept_run_is_repeated_if_its_file_is_damaged_or_an_input_changed(run, counted, tmp_path):
    def cost(price):
        (tmp_path / "flat.toml").write_text(f'format = 1\n[[energy]]\nprice = "{price} /kWh"\n')
        return run('tariff = ["flat.toml"]\n').rows[0].result["cost_per_day"]

    first = cost(0.1)
    assert cost(0.1) == first and len(counted) == 1
    (kept,) = (tmp_path / "out.csv.runs").iterdir()
    kept.write_text('{"format": 1')
    assert cost(0.1) == first and len(counted) == 2
    assert cost(0.2) == pytest.approx(2 * first)


def test_a_run_from_before_the_right_saturation_is_kept_but_not_used(run, cli, tmp_path):
    right = run('oxygen_setpoint = ["1 mg/l"]').rows[0].result
    (new,) = (tmp_path / "out.csv.runs").iterdir()
    old = new.rename(new.with_name(f"{new.name[:32]}.json"))
    stored = json.dumps({"format": 1, "version": "0.1.0", "result": right | {"aeration_kwh_per_day": 4254.0}})
    old.write_text(stored)
    assert "holds 1 that overstate the air" in cli("sweep", "sweep.toml", "--out", "out.csv").stdout
    again = run('oxygen_setpoint = ["1 mg/l"]')
    assert (again.rows[0].result, old.read_text()) == (right, stored)
    assert again.to_json()["outdated_runs"] == [
        {"file": old.name, "version": "0.1.0", "result": json.loads(stored)["result"]}
    ]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ('blowers = ["absent.toml"]', "absent.toml"),
        ('blowers = ["eindhoven"]', "Give a blower"),
        ("oxygen_setpoint = [2]", "unit"),
        ("blowers.min_sped = [0.5]", "Did you mean 'min_speed'"),
        ("blowers.water_level = [4]", "unit"),
        ("blowers.min_speed = [1.5]", "must not exceed max_speed"),
        ('start = ["soon"]', "expected a date"),
        ('tariff = ["absent.toml"]', "absent.toml"),
    ],
)
def test_a_scenario_that_cannot_be_read_is_a_row_with_its_reason(run, tmp_path, line, reason):
    assert run(line).failed == 1
    assert reason in table(tmp_path / "out.csv")[0]["reason"]


def test_the_command_runs_the_example_and_plots_cost_against_quality(cli, root, tmp_path):
    example = (root / "examples" / "sweep.toml").read_text(encoding="utf-8")
    (tmp_path / "sweep.toml").write_text(example.replace('"2 d"', '"10 min"'), encoding="utf-8")
    command = ("sweep", "sweep.toml", "--out", "out.csv", "--jobs", 1)
    assert "12, of which 0 failed" in cli(*command, "--report", "page.html").stdout
    assert "Cost against effluent quality" in (tmp_path / "page.html").read_text(encoding="utf-8")
    result = json.loads(cli(*command, "--json").stdout)
    assert result["resumed"] == len({each["cost_per_day"] for each in result["scenarios"]}) == 12


def test_the_command_fails_only_if_every_scenario_does(cli, tmp_path):
    for setpoints, code in (('["2 mg/l", "-1 mg/l"]', 0), ('["-1 mg/l"]', 1)):
        (tmp_path / "sweep.toml").write_text(f"{HEAD}oxygen_setpoint = {setpoints}")
        done = cli("sweep", "sweep.toml", "--out", "out.csv", "--report", "page.html")
        assert done.exit_code == code and "Failed: oxygen_setpoint" in done.stdout


@pytest.mark.parametrize("flags", [("--out", "in.csv"), ("--out", "out.csv", "--report", "in.csv")])
def test_no_output_takes_the_place_of_a_scenarios_file(cli, tmp_path, flags):
    (tmp_path / "sweep.toml").write_text(HEAD + 'influent = ["in.csv"]')
    (tmp_path / "in.csv").write_text("mine")
    assert "overwritten" in cli("sweep", "sweep.toml", *flags).stderr
    assert (tmp_path / "in.csv").read_text() == "mine"


def test_the_shipped_comparison_of_air_controls_ranks_them(root, tmp_path):
    text = (root / "examples" / "aeration" / "control_sweep.toml").read_text(encoding="utf-8")
    (tmp_path / "sweep.toml").write_text(text.replace('"2 d"', '"1 h"'), encoding="utf-8")
    rows = sweep(tmp_path / "sweep.toml", tmp_path / "out.csv", jobs=1).rows
    cost = {tuple(row.settings.values()): row.result["cost_per_day"] for row in rows}
    assert cost[False, "off"] > cost[True, "off"] > cost[True, "3 mg/l"]
