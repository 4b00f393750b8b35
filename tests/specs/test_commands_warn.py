"""Every command passes on its spec's warnings, and names a Python file before running it."""

import json

import pytest

import dutypoint

SMALL_PUMP = """format = 1
machine = "VfdPump"
[parameters]
head_curve = [{ flow = "900 m3/h", head = "6 m" }]
best_flow = "900 m3/h"
[inputs]
discharge_level = "4 m"
"""
SYSTEM = """format = 1
[[reservoir]]
max_volume = "6000 m3"
initial_volume = "3000 m3"
demand = "500 m3/h"
[[pump]]
spec = "pump.toml"
[tariff]
energy = [{ price = 0.2 }]
"""
OWN_PUMP = '''
import pathlib, sys
from dutypoint.machines.vfd_pump import VfdPump

pathlib.Path(__file__).with_suffix(".ran").touch()
print("now running", file=sys.stderr)


class OwnPump(VfdPump):
    """A pump."""
'''
WARNING = "pump.toml: motor_rated_power is the default, 75 kW"


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "pump.toml").write_text(SMALL_PUMP)
    (tmp_path / "system.toml").write_text(SYSTEM)
    (tmp_path / "hour.csv").write_text("time [h],flow_desired [m3/h]\n0,800\n1,800\n")
    (tmp_path / "points.csv").write_text("flow [m3/h],head [m]\n800,6\n")
    (tmp_path / "own.py").write_text(OWN_PUMP)


@pytest.mark.parametrize(
    "command",
    ["simulate pump.toml hour.csv", "schedule system.toml", "fit-curve points.csv --model pump.toml"],
)
def test_a_study_shows_a_warning_once_in_its_summary_and_in_its_notes(command, cli):
    shown = cli(*command.split())
    assert (shown.stdout.count(WARNING), shown.stderr.count(WARNING)) == (1, 0)
    assert f"Warning: {WARNING}" in shown.stdout
    assert sum(WARNING in note for note in json.loads(cli(*command.split(), "--json").stdout)["notes"]) == 1


def test_a_command_with_no_summary_warns_on_standard_error(cli):
    assert f"Warning: {WARNING}" in cli("build", "pump.toml", "--runtime", "python").stderr


def test_a_result_in_python_starts_with_the_warnings_of_a_file_or_of_a_spec(tmp_path):
    for model in (tmp_path / "pump.toml", dutypoint.load_spec(tmp_path / "pump.toml")):
        assert dutypoint.simulate(model, tmp_path / "hour.csv").notes[0].startswith(WARNING)


def test_a_python_file_is_named_before_it_runs_and_can_be_forbidden(cli, tmp_path, monkeypatch):
    (tmp_path / "pump.toml").write_text('format = 1\nmachine = "own.py"\n')
    refusals = [cli("schedule", "system.toml", "--no-python")]
    with monkeypatch.context() as patch:
        patch.setenv("DUTYPOINT_NO_PYTHON", "1")
        refusals.append(cli("build", "pump.toml"))
    assert [(each.exit_code, "own.py is a Python program" in each.stderr) for each in refusals] == [
        (1, True)
    ] * 2
    assert not (tmp_path / "own.ran").exists()
    first, second, *_ = cli("simulate", "pump.toml", "hour.csv").stderr.splitlines()
    assert ("own.py" in first, second) == (True, "now running")
