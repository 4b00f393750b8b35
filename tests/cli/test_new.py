import tomllib

import pytest

from dutypoint.loading import load_spec
from dutypoint.specs.reading import CASES, case_names


def test_an_edited_new_spec_is_read_with_the_edit(cli, tmp_path):
    text = cli("new", "Drive").stdout.replace('"75 kW"', '"20 hp"')
    (tmp_path / "drive.toml").write_text(text, encoding="utf-16")  # as Windows PowerShell redirects
    assert load_spec("drive.toml").value("motor_rated_power") == pytest.approx(20 * 745.7, rel=1e-5)


@pytest.mark.parametrize("case", case_names())
def test_a_case_is_printed_in_ascii_and_works_from_any_folder(case, cli, tmp_path):
    text = cli("new", case).stdout
    assert text.isascii()
    assert tomllib.loads(text) == tomllib.loads((CASES / f"{case}.toml").read_text(encoding="utf-8"))
    (tmp_path / "copy.toml").write_text(text, encoding="ascii")
    if "machine" in tomllib.loads(text):  # a scheduling file need not be a spec
        assert load_spec("copy.toml").values == load_spec(case).values


@pytest.mark.parametrize(
    ("name", "advice"), [("drve", "Did you mean 'Drive'?"), ("a.toml", "Name a machine")]
)
def test_what_is_no_machine_is_refused_with_advice(name, advice, cli):
    result = cli("new", name)
    assert (result.exit_code, result.stdout) == (1, "")
    assert advice in result.stderr


def test_a_new_spec_starts_with_what_to_enter_and_has_the_better_physics(cli):
    spec = tomllib.loads(cli("new", "VfdPump").stdout)
    first = ["head_curve", "best_flow", "best_efficiency", "motor_rated_power", "min_speed", "pipe"]
    assert (list(spec["inputs"]), list(spec["parameters"])[:6]) == (["discharge_level"], first)
    assert (spec["parameters"]["drive_losses"], spec["parameters"]["count_velocity_head"]) == (
        "torque_speed",
        False,
    )
