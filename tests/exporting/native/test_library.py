"""The plain C library, and a user's own machine."""

import ctypes
import math

import lief
import pytest
from native_support.compiling import WARNINGS, cc, exports, needs_cc, run
from native_support.scenarios import PythonRun, result_names

from dutypoint import load_spec
from dutypoint.exporting.native import resolve_platforms, write_c_library
from dutypoint.exporting.native.library import library_sources
from dutypoint.exporting.native.platforms import PLATFORMS, host_platform
from dutypoint.machines.vfd_pump import VfdPump

FUNCTIONS = ("create", "step", "set_time", "set", "get", "message", "free")
SCREW = """
import sys
from dutypoint.hosting.running import open_fmu
for path in sys.argv[1:]:
    with open_fmu(path, {"inflow": 1.0}) as screw:
        screw.step(3600.0)
        print(screw.get("energy") / 3.6e6, screw.get("status"))
"""


@needs_cc
def test_the_example_runs_from_the_source_and_from_the_shared_library(cli, tmp_path):
    assert cli("build", "VfdPump", "--c-library", "--platform", "host", "--out", "out").exit_code == 0
    folder, pump = tmp_path / "out" / "c" / "VfdPump", PythonRun(VfdPump)
    assert {each.name for each in folder.iterdir()} == {
        "VfdPump.h",
        "VfdPump.c",
        "example.c",
        host_platform(),
    }
    pump.initialise({})
    pump.step(3600.0)
    libraries = folder / host_platform()
    for parts in (["VfdPump.c", "-lm"], [f"-L{libraries}", "-lVfdPump", f"-Wl,-rpath,{libraries}"]):
        cc("-std=c99", *WARNINGS, "example.c", *parts, "-o", "example", cwd=folder)
        printed = {
            line.split()[0]: float(line.split()[2]) for line in run(folder / "example").stdout.splitlines()
        }
        outputs = [name for name in result_names(VfdPump) if not name.startswith("der(")]
        assert printed == pytest.approx({name: pump.get(name) for name in outputs}, rel=1e-5)


@needs_cc
def test_two_machines_link_into_one_program(root, tmp_path):
    for model in ("Drive", root / "examples" / "screw_pump.py"):
        for name, text in library_sources(load_spec(model)).items():
            (tmp_path / name).write_text(text)
    cc("example.c", "Drive.c", "ScrewPump.c", "-lm", "-o", "example", cwd=tmp_path)
    assert "flow = 0.166667 m3/s" in run(tmp_path / "example").stdout


def test_the_library_sets_gets_and_explains_its_failures(root, tmp_path):
    spec = load_spec(root / "examples" / "screw_pump.py")
    write_c_library(spec, tmp_path, resolve_platforms(None))
    for platform in resolve_platforms(None):
        (path,) = (tmp_path / platform).glob(f"*{PLATFORMS[platform].suffix}")
        assert exports(lief.parse(path)) == {f"ScrewPump_{name}" for name in FUNCTIONS}
    write_c_library(spec, tmp_path, [host_platform()])
    library = ctypes.CDLL(
        str(next((tmp_path / host_platform()).glob(f"*{PLATFORMS[host_platform()].suffix}")))
    )
    create, step, _, set_, get, message, free = (getattr(library, f"ScrewPump_{name}") for name in FUNCTIONS)
    create.restype, message.restype, real = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_double
    screw, energy = ctypes.c_void_p(create(real(0.0))), real()
    assert set_(screw, b"idle_power", real(500.0)) == step(screw, real(10.0), (real * 1)(0.0), None) == 0
    assert step(screw, real(10.0), (real * 1)(math.nan), None) and b"inflow = nan" in message(screw)
    assert set_(screw, b"lfit", real(1.0)) and b"no variable 'lfit'" in message(screw)
    assert set_(screw, b"power", real(1.0)) and b"cannot be set" in message(screw)
    assert get(screw, b"energy", ctypes.byref(energy)) == 0 and energy.value == 5000.0
    free(screw)


def test_the_example_machine_builds_and_runs_in_all_three_runtimes(root, cli, python):
    assert (
        cli("build", root / "examples" / "screw_pump.py", "--platform", "host", "--out", "out").exit_code == 0
    )
    printed = python("-c", SCREW, *(f"out/{runtime}/ScrewPump.fmu" for runtime in ("python", "fmi2", "fmi3")))
    full_load_kw = 9.81 * (1000 / 3600) * 4.0 / 0.7
    assert [float(word) for word in printed.split()] == pytest.approx([full_load_kw, 2] * 3, rel=1e-12)
