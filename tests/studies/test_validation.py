"""Validation runs the built files, and can fail."""

import json
import shutil
import zipfile

import pytest
from lxml import html
from native_support.scenarios import CONTINUOUS

from dutypoint import DutypointError, build, load_spec, validate
from dutypoint.studies.validation import _worker


def test_build_fmus_passes_every_case_in_every_runtime_and_writes_the_report(python, tmp_path, root):
    printed = python(root / "build_fmus.py", "--out", tmp_path, "--platform", "host")
    assert "Passed: all" in printed
    assert "Skipped" not in printed
    page = html.fromstring((tmp_path / "report.html").read_bytes())
    verdicts = {row[0].text: (row[2].text, row[3].text) for row in page.xpath("(//table)[1]//tr[td]")}
    for case in _worker.cases():
        offered = any(name in CONTINUOUS for name in case.machines)
        runtimes = "python, fmi2, fmi2-me, fmi3, fmi3-me" if offered else "python, fmi2, fmi3"
        assert verdicts[case.title] == (runtimes, "pass")
    assert "python, fmi2, fmi3" in printed and len(printed.splitlines()) < 25
    rows = [[cell.text for cell in row] for row in page.xpath("//details//tr[td]")]
    held = [row for row in rows if row[6] == "pass" and not row[0].endswith("(no FMU)")]
    assert f"Passed: all {len(held)} checks of the FMUs" in printed and len(held) < len(rows)
    assert len(page.xpath("//img")) >= len(verdicts)
    assert list(tmp_path.glob("*.ssp"))


@pytest.mark.parametrize("runtime", ["python", "fmi2"])
def test_an_fmu_with_a_wrong_parameter_fails(cli, tmp_path, runtime):
    wrong = load_spec("VfdPump").with_values(best_efficiency=0.865)  # the paper's is 0.875
    build([wrong], tmp_path, runtimes=[runtime], platforms=["host"])
    result = cli("validate", tmp_path, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["passed"], found["errors"]) == (1, False, [])
    failed = [check for check in found["checks"] if not check["passed"]]
    assert {check["case"] for check in failed} == {"eindhoven"}
    assert {check["unit"] for check in failed} == {"kW", "kWh/m3"}


def test_a_runtime_is_named_only_for_the_checks_that_ran_in_it(cli, fmus, tmp_path):
    (tmp_path / "fmi2").mkdir()
    for name in ("BoosterStation", "BlowerStation", "OxygenTransfer"):
        shutil.copy(fmus / "fmi2" / f"{name}.fmu", tmp_path / "fmi2")
    checks = json.loads(cli("validate", tmp_path, "--json").stdout)["checks"]
    assert {each["runtime"] for each in checks if each["case"] == "booster"} == {"fmi2"}
    assert {each["source"] for each in checks if each["runtime"] == "fmi2-me"} == {"Closed form"}
    assert "EEI, unrounded" in cli("validate", tmp_path, "--verbose").stdout


def test_a_crashing_fmu_fails_its_case_and_the_others_still_run(fmus, tmp_path):
    (tmp_path / "python").mkdir()
    shutil.copy(fmus / "python" / "PdBlower.fmu", tmp_path / "python")
    with (
        zipfile.ZipFile(fmus / "python" / "VfdPump.fmu") as good,
        zipfile.ZipFile(tmp_path / "python" / "VfdPump.fmu", "w") as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, "import os; os._exit(9)" if name.endswith(".py") else good.read(name))
    cases = {case.name: case for case in validate(tmp_path).cases}
    assert "exit code 9" in cases["eindhoven"].errors["python"]
    assert cases["mekolalde-blower"].passed


def test_a_folder_with_no_fmus_is_an_error_and_no_pass(tmp_path):
    with pytest.raises(DutypointError, match="holds no FMU"):
        validate(tmp_path)
