"""`dutypoint build`."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import fmpy
import pytest
from fmu_support.hosting import PROBE, files_of
from lxml import html

from dutypoint.errors import DutypointError
from dutypoint.exporting.building import build, cached_fmu
from dutypoint.files.cache import cached
from dutypoint.loading import load_spec

HOST = ("--platform", "host")
needs_pythonfmu = pytest.mark.skipif(sys.platform == "darwin", reason="PythonFMU has no binary for macOS")


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def written():
    return sorted(path.as_posix() for path in Path().rglob("*.fmu"))


@needs_pythonfmu
def test_a_user_goes_from_a_new_spec_to_a_run_in_fmpy(cli, python):
    spec = cli("new", "VfdPump").stdout
    assert spec.count('# flow_desired = "882 m3/h"') == 1
    write("pump.toml", spec.replace('# flow_desired = "882 m3/h"', 'flow_desired = "5000 gpm"'))
    result = cli("build", "pump.toml", *HOST)
    assert [Path(line).as_posix() for line in result.stdout.splitlines()] == [
        f"fmus/{runtime}/pump.fmu" for runtime in ("python", "fmi2", "fmi3")
    ]
    run = "import fmpy, sys\nfor path in sys.argv[1:]:\n"
    run += "    print(fmpy.simulate_fmu(path, stop_time=600.0)['volume'][-1])"
    volumes = [float(line) for line in python("-c", run, *written()).split()]
    assert volumes == pytest.approx([5000 * 10 * 0.003785411784] * 3)


def test_only_what_has_changed_or_is_damaged_is_built_again(cli):
    spec = 'format = 1\nmachine = "Drive"\n[parameters]\nmotor_rated_power = "{} kW"\n'
    command = ("build", write("a.toml", spec.format(75)), "Drive", *HOST)
    assert "6 built, 0 unchanged" in cli(*command).stderr
    for path in written():
        os.utime(path, (0, 0))
    assert "0 built, 6 unchanged" in cli(*command).stderr
    assert {Path(path).stat().st_mtime for path in written()} == {0}
    write("a.toml", spec.format(90))
    damaged = Path("fmus/fmi2/Drive.fmu")
    good = damaged.read_bytes()
    damaged.write_bytes(good[:500] + bytes(100) + good[600:])
    assert "4 built, 2 unchanged" in cli(*command).stderr
    assert damaged.read_bytes() == good


def test_another_process_folder_time_zone_and_cache_give_the_same_bytes(fmus, tmp_path):
    settings = {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo", "DUTYPOINT_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "dutypoint", "build", "VfdPump", "--runtime", "python", "--out", "x"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | settings, check=True, capture_output=True)
    assert (tmp_path / "x/python/VfdPump.fmu").read_bytes() == (fmus / "python/VfdPump.fmu").read_bytes()


def test_runtime_and_platform_choose_what_is_built(cli):
    assert cli("build", "Drive", "--runtime", "fmi3", "--out", "here", *HOST).exit_code == 0
    assert written() == ["here/fmi3/Drive.fmu"]
    assert fmpy.supported_platforms("here/fmi3/Drive.fmu") == ["c-code", fmpy.platform]
    other = "linux" if sys.platform == "win32" else "windows"
    result = cli("build", "Drive", "--runtime", "fmi3", "--out", "here", *HOST, "--platform", other)
    assert "1 built" in result.stderr
    assert len([name for name in files_of("here/fmi3/Drive.fmu") if name.startswith("binaries/")]) == 2


def test_a_c_library_comes_alone_or_with_the_runtimes_named(cli):
    paths = [Path(line) for line in cli("build", "Drive", "--c-library", *HOST).stdout.splitlines()]
    assert {".h", ".c", fmpy.sharedLibraryExtension} <= {path.suffix for path in paths if path.is_file()}
    assert written() == []
    cli("build", "Drive", "--c-library", "--runtime", "python", *HOST)
    assert written() == ["fmus/python/Drive.fmu"]


def test_progress_names_each_stage(tmp_path):
    calls = []
    build("Drive", tmp_path, platforms=["host"], progress=lambda *call: calls.append(call))
    assert list(dict.fromkeys(label.split()[0] for label, _, _ in calls)) == [
        "Preparing",
        "Compiling",
        "Building",
    ]
    assert all(0 <= done <= total for _, done, total in calls)


@needs_pythonfmu
def test_a_users_text_stays_text_in_xml_html_python_and_file_names(cli, python):
    text = '''</x> & <script>alert(1)</script> """ \\N {name} %s */ ]]> Kläranlage 泵\nimport os'''
    name = '../../con/"; import os #<b> Süd'
    write("odd.toml", f"format = 1\nmachine = 'Drive'\nname = '{name}'\ndescription = '''{text}'''\n")
    assert cli("build", "odd.toml", *HOST).exit_code == 0
    assert written() == [f"fmus/{each}/con_import_os_b_Sud.fmu" for each in ("fmi2", "fmi3", "python")]
    for path in written():
        assert fmpy.read_model_description(path).description == text
        page = html.fromstring(files_of(path)["documentation/index.html"])
        assert text in page.xpath("//p/text()") and not page.xpath("//script")
    run = "import fmpy, sys; print(fmpy.simulate_fmu(sys.argv[1], stop_time=60.0)['status'][-1])"
    assert python("-c", run, written()[2]) == "0\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["VfdPmp"], "Did you mean 'VfdPump'?"),
        (["Drive", "missing.toml"], "missing.toml"),
        (["Drive", "--runtime", "fmi4"], "'fmi4' is not one of"),
        (["Drive", "--platform", "windos"], "Did you mean 'windows'?"),
        (["Drive", "drive.toml"], "would both be built as drive.fmu"),
        (["Drive", "--out", "drive.toml"], "is a file"),
        (["Drive", "--out", "drive.toml/x", "--runtime", "python"], "cannot be written"),
        ([PROBE, "--runtime", "fmi2"], "Probe has no native build. Use --runtime python."),
        (["Drive", "strict.py", *HOST], "Rewrite it, or use --runtime python."),
        (["broken.py"], "broken.py: it fails to start: ZeroDivisionError"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_no_fmu(cli, arguments, message):
    probe = PROBE.read_text("utf-8")
    write("drive.toml", 'format = 1\nmachine = "VfdPump"\n')
    write("strict.py", probe.replace("translatable = False", ""))
    write("broken.py", probe + "\n    def start(self) -> None:\n        self.oldest = 1 / 0\n")
    result = cli("build", *arguments)
    assert result.exit_code != 0 and message in result.stderr
    assert written() == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda spec: replace(spec, name="../x"), "cannot name an FMU"),
        (lambda spec: replace(spec, description="bell \a"), "XML cannot carry"),
        (lambda spec: spec.with_values(speed=float("nan")), "speed = nan is outside its range"),
        (lambda spec: spec.with_values(motor_best_efficiency=2.0), "motor_best_efficiency = 2"),
    ],
)
def test_a_spec_made_in_python_is_checked_too(tmp_path, change, message):
    with pytest.raises(DutypointError, match=message):
        build(change(load_spec("Drive")), tmp_path, runtimes=["python"])


def test_the_cache_gives_a_native_fmu_where_there_is_one_and_tells_specs_apart():
    drive = load_spec("Drive")
    assert "sources/all.c" in files_of(cached_fmu(drive))
    assert "resources/slavemodule.txt" in files_of(cached_fmu(PROBE))
    assert cached_fmu("Drive") == cached_fmu(drive) != cached_fmu(drive.with_values(speed=0.5))


def test_a_cache_that_cannot_be_written_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DUTYPOINT_CACHE", str(tmp_path / "file" / "cache"))
    assert cached("thing", lambda: b"first") == cached("thing", lambda: b"second")
    assert cached("thing", lambda: b"third").read_bytes() == b"first"
