"""`dutypoint check`, on our FMUs and on FMUs made to fail."""

import io
import json
import re
import shlex
import shutil
import struct
import sys
import zipfile
from pathlib import Path

import pytest
from fmu_support.hosting import files_of
from fmu_support.tank import BINARY, tank_files, write_fmu
from lxml import etree

from dutypoint.files import archive

BEHAVIOUR = ("start values", "run", "reset", "state round trip", "two instances")
XML = "modelDescription.xml"


@pytest.fixture
def findings(cli):
    """Check one FMU, given as its files or its bytes. Returns "outcome: message" by check."""

    def run(content, *flags):
        Path("it.fmu").write_bytes(content if isinstance(content, bytes) else archive.zip_bytes(content))
        result = cli("check", "it.fmu", "--json", *flags)
        (fmu,) = json.loads(result.stdout)["fmus"]
        assert result.exit_code == any(each["outcome"] == "failed" for each in fmu["findings"])
        return {
            each["check"].removeprefix("co-simulation: "): f"{each['outcome']}: {each['message']}"
            for each in fmu["findings"]
        }

    return run


def failed(found):
    return [check for check, text in found.items() if text.startswith("failed")]


@pytest.mark.skipif(sys.platform == "darwin", reason="PythonFMU has no binary for macOS")
def test_the_example_workflows_command_passes_our_fmus_in_every_runtime(cli, fmus, root):
    for runtime, name in [
        ("python", "VfdPump"),
        ("fmi2", "WellPump"),
        ("fmi3", "VfdPump"),
        ("fmi3", "Reservoir"),
    ]:
        Path("fmus", runtime).mkdir(parents=True, exist_ok=True)
        shutil.copy(fmus / runtime / f"{name}.fmu", Path("fmus", runtime))
    workflow = (root / "examples" / "ci" / "validate-fmus.yml").read_text(encoding="utf-8")
    (command,) = re.findall(r"(?m)^ +run: dutypoint (.*)$", workflow)
    result = cli(*shlex.split(command.replace("$FMUS", "fmus")))
    assert result.exit_code == 0 and "4 of 4 FMUs passed" in result.stdout
    report = etree.parse(re.search(r"path: (\S+)", workflow)[1]).getroot()
    assert [suite.get("tests") for suite in report] == ["22", "14", "22", "14"]
    assert {each.getparent().get("name") for each in report.iter("system-out")} == {"Modelica names"}
    assert (report.get("failures"), report.get("skipped")) == ("0", "0")


def test_a_sound_fmu_of_another_make_passes_in_both_kinds(findings):
    found = findings(tank_files(kinds=["ModelExchange", "CoSimulation"]))
    assert all(text.startswith("passed") for text in found.values()), found
    assert {*BEHAVIOUR, *(f"model exchange: {each}" for each in BEHAVIOUR)} < found.keys()
    assert found["run"] == "passed: in steps of 0.25 to time 5"


def test_each_fault_of_behaviour_is_found_by_its_own_check(findings):
    found = findings(tank_files("wrong-start no-reset half-state one-global"))
    assert failed(found) == ["start values", "reset", "state round trip", "two instances"]
    assert "leak is 0.3, but declares the start value 0.25" in found["start values"]
    assert "after a reset, level is" in found["reset"]
    assert "from a restored state, level is" in found["state round trip"]
    assert "beside a second instance, level is" in found["two instances"]


def edited(files, *pairs):
    text = files[XML]
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return files | {XML: text}


def test_each_untruth_in_a_description_is_found_by_its_own_check(findings):
    found = findings(
        edited(
            tank_files(kinds=["ModelExchange"]),
            (b'<Real start="1"/>', b'<Real start="2"/>'),
            (b'<Derivatives><Unknown index="2"/>', b'<Derivatives><Unknown index="2" dependencies="1"/>'),
            (b'Indicators="1"', b'Indicators="2"'),
        )
    )
    assert failed(found) == [f"model exchange: {each}" for each in ("start values", "feedthrough", "events")]
    assert "level is 1.0, but declares the start value 2.0" in found["model exchange: start values"]
    assert "der(level) follows inflow at once" in found["model exchange: feedthrough"]
    assert "is 2, but the FMU gives 1" in found["model exchange: events"]


def test_an_output_past_its_maximum_and_an_undeclared_indicator_fail(findings):
    files = tank_files(kinds=["ModelExchange", "CoSimulation"])
    found = findings(
        edited(files, (b"<Integer/>", b'<Integer max="0"/>'), (b'Indicators="1"', b'Indicators="0"'))
    )
    assert found["run"] == "failed: refills is 1 at time 2.75, above its maximum of 0"
    assert "is 0, but the FMU gives 1" in found["model exchange: events"]


def test_a_discrete_output_that_changes_with_no_event_fails(findings):
    found = findings(tank_files("eager", ["ModelExchange"]))
    assert failed(found) == ["model exchange: events"]
    assert "rung is discrete, but changes with inflow between events" in found["model exchange: events"]


def test_what_the_standard_allows_but_a_host_suffers_from_is_a_warning(findings, cli):
    files = tank_files("jump brittle", ["ModelExchange", "CoSimulation"], 'needsExecutionTool="true"')
    renamed = (b'name="leak"', b'name="flow"'), (b'name="label"', b'name="der_level_"')
    found = findings(edited(files, *renamed, (b'<Real start="0"/>', b'<Real start="0" min="0"/>')))
    assert failed(found) == []
    assert "'flow' is a reserved word" in found["Modelica names"] and "both become" in found["Modelica names"]
    assert "externalDependencies.txt" in found["documentation"]
    assert "level jumps where inflow is 0.3, and no event" in found["model exchange: events"]
    for slip in ("round-off past a bound ends the run, for inflow", "outputs read 0", "is taken twice"):
        assert slip in found["host's slips"]
    assert "1 of 1 FMUs passed. There are warnings for 1." in cli("check", "it.fmu").stdout


def test_an_output_that_is_not_finite_fails_the_run(findings):
    assert findings(tank_files("nan"))["run"] == "failed: level is nan at time 1.25"


def test_an_fmu_may_end_the_run_itself_and_is_not_held_to_what_it_does_not_offer(findings):
    found = findings(tank_files("finish one-global", flags='canBeInstantiatedOnlyOncePerProcess="true"'))
    assert failed(found) == []
    assert "to time 1, where the FMU ended the run" in found["run"]
    assert found["state round trip"].startswith("skipped") and found["two instances"].startswith("skipped")


def test_a_crash_is_a_finding_and_the_other_checks_go_on(findings):
    found = findings(tank_files("crash", ["ModelExchange", "CoSimulation"]))
    assert failed(found) == ["run"]
    assert re.search("SIGSEGV|access violation", found["run"])
    assert found["reset"] == "skipped: the run failed"
    assert found["model exchange: two instances"].startswith("passed")


def test_a_hang_is_a_finding(findings):
    found = findings(tank_files("hang"), "--time-limit", "0.05 min")
    (check,) = failed(found)  # on a busy machine, the limit may pass before the run begins
    assert "no end within the time limit of 3 s" in found[check]
    assert found["exit"] == "skipped: the time limit had passed"


@pytest.mark.skipif(sys.platform == "darwin", reason="PythonFMU has no binary for macOS")
def test_an_fmu_that_spoils_the_hosts_exit_is_a_finding(findings, fmus):
    files = files_of(fmus / "python" / "Drive.fmu")
    entry = f"resources/{files['resources/slavemodule.txt'].decode()}.py"
    files[entry] += b"import atexit, os\natexit.register(os._exit, 3)\n"
    found = findings(files)
    assert failed(found) == ["exit"] and "ended with code 3" in found["exit"]


def test_an_fmus_own_words_stay_text_in_junit_and_on_the_terminal(cli):
    write_fmu(Path("a&b.fmu"), tank_files("error"))
    Path("broken.fmu").write_text("no zip")
    result = cli("check", ".", "--junit", "out/junit.xml")
    assert result.exit_code == 1 and "0 of 2 FMUs passed" in result.stdout
    assert "<dry> &  [2J7%" in result.stdout and "\033" not in result.stdout
    report = etree.parse("out/junit.xml").getroot()
    assert dict(report.attrib).items() >= {"tests": "15", "failures": "2", "skipped": "5"}.items()
    (failure,) = report.xpath("testsuite[@name='a&b.fmu']/testcase[@name='co-simulation: run']/failure")
    assert failure.get("message") == "Tank: the step from time 1 failed: <dry> &  [2J7%"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'causality="input"', b'causality="inlet"', "inlet"),
        (b'<Outputs><Unknown index="1"/>', b"<Outputs>", "Outputs"),
        (b'name="leak"', b'name="le ak"', "le ak"),
        (b"</fmiModelDescription>", b"", "cannot be read"),
    ],
)
def test_a_wrong_description_is_a_finding(findings, old, new, message):
    files = tank_files()
    found = findings(files | {XML: files[XML].replace(old, new)})["model description"]
    assert found.startswith("failed") and message in found


def test_an_fmu_for_another_platform_is_said_not_to_have_run(cli):
    files = tank_files()
    write_fmu(Path("it.fmu"), {XML: files[XML], "binaries/other64/Tank.so": files[BINARY]})
    result = cli("check", "it.fmu")
    assert result.exit_code == 0 and "only other64" in result.stdout
    assert "1 of 1 FMUs passed, of which 1 could not be run here." in result.stdout


def test_an_fmu_with_no_code_fails(findings):
    assert "neither a binary nor sources" in findings({XML: tank_files()[XML]})["run"]


def zipped(name, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as writer:
        entry = zipfile.ZipInfo()
        entry.filename = name  # as given, on Windows too
        writer.writestr(entry, b"data" * 1000, method)
        if name != XML:
            writer.writestr(XML, b"<a/>")
    return buffer.getvalue()


def declaring(size, data):
    """An archive whose first file claims another size."""
    at = data.index(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


BAD_ARCHIVES = {
    "empty": (b"", "not a readable zip archive"),
    "cut short": (zipped("a")[:-30], "not a readable zip archive"),
    "damaged": (zipped("a", zipfile.ZIP_STORED).replace(b"data", b"date", 1), "Bad CRC"),
    "in a folder": (
        archive.zip_bytes({f"Tank/{XML}": b""}),
        "holds no modelDescription.xml at its top level",
    ),
    "parent": (zipped("resources/../../escaped"), "leads out of its folder"),
    "parent on Windows": (zipped("..\\escaped"), "leads out of its folder"),
    "absolute": (zipped("/escaped"), "leads out of its folder"),
    "drive": (zipped("C:escaped"), "leads out of its folder"),
    "backslash": (zipped("binaries\\a.dll"), "forward slashes"),
    "bzip2": (zipped("a", zipfile.ZIP_BZIP2), "not compressed with deflate"),
    "oversize": (declaring(3 * 1024**3, zipped("a")), "would unpack to 3.0 GiB, and the limit is 2 GiB"),
    "oversize description": (declaring(1024**3, zipped(XML)), "larger than 256 MiB"),
    "larger than declared": (declaring(10, zipped("a")), "Bad CRC"),
}


@pytest.mark.parametrize("kind", BAD_ARCHIVES)
def test_an_archive_that_is_broken_or_out_of_bounds_is_refused_before_anything_runs(findings, kind):
    content, message = BAD_ARCHIVES[kind]
    found = findings(content)
    assert list(found) == failed(found) == ["archive"]
    assert "it.fmu" in found["archive"] and message in found["archive"]


def test_an_archive_of_too_many_files_is_refused(findings, monkeypatch):
    monkeypatch.setattr(archive, "MAX_ENTRIES", 1)
    assert "holds 2 files, and the limit is 1" in findings(zipped("a"))["archive"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.fmu"], "no such file or folder"),
        (["empty"], "holds no .fmu file"),
        (["it.zip", "--time-limit", "0"], "above 0 s"),
        (["it.zip", "--time-limit", "3 m3"], "--time-limit"),
        (["it.zip", "--junit", "other.fmu"], "is an FMU"),
        (["it.zip", "--junit", "it.zip"], "would be overwritten"),
    ],
)
def test_a_bad_argument_is_an_error_and_no_finding(cli, arguments, message):
    Path("empty").mkdir()
    Path("it.zip").write_text("kept")
    result = cli("check", *arguments)
    assert result.exit_code != 0 and message in result.stderr and not result.stdout
    assert Path("it.zip").read_text() == "kept"
