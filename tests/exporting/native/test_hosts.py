"""The native FMUs in other hosts: a C program, the same under Wine, libcosimpy, and FMPy's own build."""

import contextlib
import importlib.util
import json
import os
import shutil
import struct
import subprocess
import sys
import sysconfig
from array import array

import fmpy
import pytest
from native_support.compiling import HERE, cc, needs_cc, run
from native_support.scenarios import (
    NATIVE,
    PythonRun,
    assert_agree,
    play,
    random_rows,
    result_names,
    scalars,
    seeded,
)

from dutypoint.exporting.building import build
from dutypoint.exporting.native import compiler
from dutypoint.exporting.native.generate import plain_layout
from dutypoint.files.archive import unpack
from dutypoint.hosting.running import read_description
from dutypoint.specs.catalogue import machines

OPEN, INITIALISE, STEP, SET, GET, CLOSE = 0, 1, 2, 3, 6, 9  # the commands of host.c
TYPES = (float, int, bool)


def check_in_c_host(folder, paths, binaries, command, **options):
    """Have host.c take each FMU through random rows in one process, and compare with Python."""
    job, expected = [], []

    def add(code, at=0, real=0.0, text=b""):
        job.append(struct.pack("IId", code, at, real) + text)

    for number, path in enumerate(paths):
        machine, description = machines()[path.stem], read_description(path)
        by_name = {each.name: each for each in plain_layout(machine)}
        unpack(path, folder / str(number))
        (library,) = (each for pattern in binaries for each in folder.glob(f"{number}/binaries/{pattern}"))
        names = struct.pack("256s256s", bytes(library.relative_to(folder)), description.guid.encode())
        add(OPEN, int(description.fmiVersion[0]), text=names)
        add(INITIALISE)
        rows, python = random_rows(machine, seeded(path.stem), 40), PythonRun(machine)
        for row in rows:
            for name, value in row.values.items():
                add(SET + TYPES.index(by_name[name].type), by_name[name].reference, value)
            add(STEP, real=row.step)
            for name in result_names(machine):
                add(GET + TYPES.index(by_name[name].type), by_name[name].reference)
        add(CLOSE)
        python.initialise({})
        expected.append((machine, rows, play(python, machine, rows)))

    (folder / "job.bin").write_bytes(b"".join(job))
    subprocess.run(command, cwd=folder, check=True, timeout=300, stdin=subprocess.DEVNULL, **options)
    numbers = iter(array("d", (folder / "results.bin").read_bytes()))
    for machine, rows, history in expected:
        assert (next(numbers), next(numbers)) == (0, 0), machine
        for row, failure, results in zip(rows, history[1::3], history[2::3], strict=True):
            statuses = [next(numbers) for _ in range(len(row.values) + 1)]
            assert statuses == [0] * len(row.values) + [3 if failure else 0]
            assert_agree([{name: next(numbers) for name in results}], [results], machine, machine.__name__)
        next(numbers)


@needs_cc
def test_every_fmu_runs_in_a_c_host_without_python(fmus, tmp_path):
    cc(HERE / "host.c", "-ldl", "-o", "host", cwd=tmp_path)
    paths = [fmus / runtime / f"{name}.fmu" for runtime in ("fmi2", "fmi3") for name in NATIVE]
    check_in_c_host(tmp_path, paths, ["*linux*/*.so"], ["./host"], env={})


@pytest.mark.skipif(
    not shutil.which("wine"), reason="Wine is not installed, so the Windows DLLs cannot be run"
)
def test_every_windows_dll_runs_under_wine(tmp_path):
    platform = "x86_64-windows"
    paths = build(NATIVE, tmp_path / "fmus", runtimes=["fmi2", "fmi3"], platforms=[platform])
    parts = [
        compiler.compile_object("host.c", (HERE / "host.c").read_text(), platform),
        compiler.import_library("kernel32.dll", ["LoadLibraryA", "GetProcAddress"], platform),
        compiler.import_library("ucrtbase.dll", ["exit", "fclose", "fopen", "fread", "fwrite"], platform),
    ]
    options = ["-entry:run", "-subsystem:console", "-nodefaultlib", "-lldmingw", "-out:host.exe"]
    run(sys.executable, "-m", "ziglang", "lld-link", *options, *parts, cwd=tmp_path)
    prefix = tmp_path / "wine"
    quiet = {"WINEDEBUG": "-all", "DISPLAY": "", "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe="}
    environment = os.environ | quiet | {"WINEPREFIX": str(prefix)}
    try:
        check_in_c_host(tmp_path, paths, ["*win*/*.dll"], ["wine", "host.exe"], env=environment)
    finally:
        with contextlib.suppress(OSError):  # the server of this prefix alone
            subprocess.run(["wineserver", "-k"], env=environment, timeout=60)
        shutil.rmtree(prefix, ignore_errors=True)  # it holds 700 MB


LIBCOSIM = """
import json, os, sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

fmus, (source, output, target, input_) = json.loads(sys.argv[1])
execution, observer = CosimExecution.from_step_size(60e9), CosimObserver.create_last_value()
slaves = [CosimLocalSlave(path, f"fmu{number}") for number, (path, _) in enumerate(fmus)]
indices = [execution.add_local_slave(slave) for slave in slaves]
execution.connect_real_variables(indices[source], output, indices[target], input_)
execution.add_observer(observer)
assert execution.step(10)
values = [observer.last_real_values(index, references) for index, (_, references) in zip(indices, fmus)]
with open("values.json", "w") as file:
    json.dump(values, file)
"""


@pytest.mark.skipif(not importlib.util.find_spec("libcosimpy"), reason="libcosimpy is not installed")
def test_every_fmu_runs_in_libcosimpy_with_a_pump_wired_to_a_meter(fmus, python, tmp_path):
    outputs = {
        name: {
            each.name: each.reference for each in scalars(machines()[name], "output") if each.type is float
        }
        for name in NATIVE
    }
    job = [(str(fmus / "fmi2" / f"{name}.fmu"), list(outputs[name].values())) for name in NATIVE]
    metered = PythonRun(machines()["TariffMeter"]).scalars["power"].reference
    wire = NATIVE.index("VfdPump"), outputs["VfdPump"]["power"], NATIVE.index("TariffMeter"), metered
    python("-c", LIBCOSIM, json.dumps([job, wire]))
    values = json.loads((tmp_path / "values.json").read_text())
    found = {
        name: dict(zip(outputs[name], each, strict=True)) for name, each in zip(NATIVE, values, strict=True)
    }
    for name in NATIVE:
        reference = PythonRun(machines()[name])
        reference.initialise({"power": found["VfdPump"]["power"]} if name == "TariffMeter" else {})
        for _ in range(10):
            reference.step(60.0)
        assert_agree(
            [found[name]], [{each: reference.get(each) for each in found[name]}], machines()[name], name
        )


@needs_cc
@pytest.mark.parametrize(("runtime", "name"), [("fmi2", "Drive"), ("fmi3", "WellPump")])
def test_fmpy_compiles_the_included_sources_without_warnings(fmus, tmp_path, runtime, name):
    if not shutil.which("make"):
        pytest.skip("FMPy's build needs make")
    shipped, folder = fmus / runtime / f"{name}.fmu", tmp_path / "unpacked"
    unpack(shipped, folder)
    shutil.rmtree(folder / "binaries")
    rebuilt = shutil.move(shutil.make_archive(tmp_path / name, "zip", folder), tmp_path / f"{name}.fmu")
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]  # FMPy's own cmake
    done = run(
        sys.executable, "-m", "fmpy", "compile", "--all-warnings", rebuilt, env=os.environ | {"PATH": path}
    )
    assert "warning:" not in done.stdout + done.stderr
    ours, theirs = (fmpy.simulate_fmu(each, stop_time=600)["energy"][-1] for each in (shipped, rebuilt))
    assert theirs == pytest.approx(ours, rel=1e-9) and ours > 0
