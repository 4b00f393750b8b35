"""Each fault of PythonFMU that wrapper.py lists, met through FMPy in a process of its own."""

import atexit
import contextlib
import gc
import io
import math
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmu_support.hosting import PROBE, STRICT_MEMORY, Host, files_of, isolated

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="PythonFMU has no binary for macOS")
DISCARD, FATAL = 2, 4


@pytest.fixture(scope="module")
def probes(tmp_path_factory):
    """Two FMUs from files and classes of the same name: one doubles its signal, the other triples it."""
    from dutypoint.exporting.building import build

    paths = []
    for factor in ("2.0", "3.0"):
        file = tmp_path_factory.mktemp("probe") / "probe.py"
        file.write_text(PROBE.read_text("utf-8").replace("FACTOR = 2.0", f"FACTOR = {factor}"), "utf-8")
        paths += build(file, file.parent)
    return paths


@pytest.fixture
def probe(probes):
    return probes[0]


@pytest.fixture
def pump(fmus):
    return fmus / "python" / "VfdPump.fmu"


def failure(call, *arguments, **values):
    """The status of an FMI call that must fail, and what it wrote to standard error."""
    with contextlib.redirect_stderr(io.StringIO()) as stream, pytest.raises(FMICallException) as caught:
        call(*arguments, **values)
    return caught.value.status, stream.getvalue()


@isolated
def test_outputs_are_right_at_the_start_and_follow_inputs_and_parameters_without_a_step(probe):
    host = Host(probe, signal=8.0)
    assert (host["scaled"], host["root"]) == (16.0, 4.0)
    host.set(signal=4.5)
    assert (host["root"], host["scaled"]) == (3.0, 9.0)
    host.set(gain=4.0)
    assert (host["scaled"], host["root"], host["area"]) == (36.0, 6.0, 0.0)


@isolated
def test_an_exception_fails_the_step_keeps_the_state_and_leaves_the_instance_usable(probe):
    host = Host(probe)
    host.step(1.0, signal=5.0)
    for fault, reason in ((1, "ValueError: 100% broken"), (2, "half-way"), (3, "scaled is not finite")):
        status, printed = failure(host.step, 1.0, signal=7.0, fault=fault)
        assert status == DISCARD and reason in printed
        assert (host["area"], host["history[2]"], host["history[3]"]) == (10.0, 0.0, 5.0)
        assert all(map(math.isfinite, host.outputs().values()))
    host.step(1.0, fault=4)  # only an output on demand fails
    assert (host["area"], host["root"]) == (24.0, 0.0)
    host.fmu.terminate()
    host.fmu.freeInstance()


@isolated
def test_a_refused_call_gives_its_reason_and_the_instance_can_be_freed(pump):
    folder = fmpy.extract(pump)
    for call, reason in (
        (lambda host: host.start(best_efficiency=7.0), "best_efficiency = 7 is outside its range, 0.01 to 1"),
        (lambda host: host.start(min_speed=1.5), "min_speed must not exceed max_speed"),
        (lambda host: host.set(power=1.0), "power cannot be set"),
        (lambda host: host.fmu.getReal([99999]), "99999"),
        (lambda host: host.fmu.getString([0]), "no variable of this type"),
        (lambda host: host.fmu.setFMUstate(host.fmu.deSerializeFMUstate(b"rubbish")), "damaged"),
    ):
        for logging in (False, True):
            host = Host(folder, start=False, logging=logging)
            status, printed = failure(call, host)
            assert status == FATAL and reason in printed
            assert not logging or reason in host.log[0]
            host.fmu.freeInstance()
            gc.collect()


@isolated
def test_a_failed_step_is_not_silent_under_simulate_fmu(pump):
    signals = np.array(
        [(0.0, 290.0), (120.0, 290.0), (120.0, 0.0), (600.0, 0.0)],
        dtype=[("time", float), ("temperature", float)],
    )
    _, printed = failure(fmpy.simulate_fmu, str(pump), stop_time=600.0, input=signals, validate=False)
    assert "temperature = 0 K is outside its range, 268.15 to 373.15 K" in printed


@isolated
def test_zeros_during_initialisation_are_a_warning_and_leave_the_machine_off(pump):
    with contextlib.redirect_stderr(io.StringIO()) as stream:
        host = Host(pump, temperature=0.0)
    assert "warning: temperature = 0 K" in stream.getvalue()
    assert (host["status"], host["power"], host["flow"]) == (6, 0.0, 0.0)
    assert "flow_desired = nan" in failure(host.step, 60.0, temperature=290.0, flow_desired=math.nan)[1]
    assert "a step of -1 s is impossible" in failure(host.step, -1.0, flow_desired=0.3)[1]
    host.step(60.0)
    assert host["volume"] == pytest.approx(18.0)


@isolated
def test_a_percent_sign_reaches_the_log_as_text_and_a_lasting_condition_is_logged_once(probe):
    host = Host(probe, logging=True)
    for _ in range(50):
        failure(host.step, 1.0, fault=1)
    assert host.log == ["ValueError: 100% broken %s%s%s%n   ä"]
    host.step(1.0, fault=0)
    failure(host.step, 1.0, fault=1)
    assert len(host.log) == 2


@isolated
def test_fmus_with_other_code_under_the_same_names_each_run_their_own(probes):
    path_before = list(sys.path)
    hosts = [Host(path, signal=1.0) for path in [*probes, *probes]]
    assert [host["scaled"] for host in hosts] == [2.0, 3.0, 2.0, 3.0]
    assert sys.path == path_before and "dutypoint" not in sys.modules


@isolated
def test_an_fmu_can_be_instantiated_again_and_again_from_folders_that_come_and_go(probe):
    for number in range(12):
        host = Host(probe, signal=float(number))
        assert host["scaled"] == 2.0 * number
        host.fmu.freeInstance()
        shutil.rmtree(host.folder, ignore_errors=True)
        if number % 4 == 0:
            gc.collect()


@isolated
def test_a_saved_state_holds_memory_integrals_inputs_and_parameters(probe):
    host = Host(probe, gain=0.5)
    for signal in (1.0, 2.0, 3.0):
        host.step(1.0, signal=signal)
    state = host.fmu.getFMUstate()
    other = Host(probe, start=False)
    for target, saved in (
        (host, state),
        (host, state),
        (other, other.fmu.deSerializeFMUstate(host.fmu.serializeFMUstate(state))),
    ):
        target.fmu.setFMUstate(saved)
        target.step(1.0)
        assert (target["oldest"], target["area"], target["scaled"]) == (2.0, 9.0, 3.0)
        target.step(1.0, signal=50.0, gain=7.0)


@isolated
def test_the_state_of_another_fmu_is_refused(probes):
    first, second = map(Host, probes)
    foreign = second.fmu.deSerializeFMUstate(first.fmu.serializeFMUstate(first.fmu.getFMUstate()))
    assert "belongs to another FMU" in failure(second.fmu.setFMUstate, foreign)[1]


@pytest.mark.skipif(sys.platform != "linux", reason="the fault is the Linux binary's")
@isolated
def test_a_binary_that_is_still_loaded_is_finalised_before_the_host_exits(probes):
    """The abort comes in only a few runs of a hundred, so this watches for the call that prevents it."""
    symbols = []
    sys.addaudithook(lambda event, arguments: event == "ctypes.dlsym" and symbols.append(arguments[1]))
    atexit.register(lambda: "finalizePythonInterpreter" in symbols or os._exit(1))  # the last to run
    assert fmpy.simulate_fmu(str(probes[0]), stop_time=120.0, validate=False)["area"][-1] == 960.0
    assert Host(probes[1])["scaled"] == 12.0  # and never freed


@isolated
def test_our_runner_copes_with_folders_whose_names_need_escaping(probe, tmp_path):
    from dutypoint.hosting.running import open_fmu

    awkward = tmp_path / "Klärwerk (86) 100%"
    awkward.mkdir()
    tempfile.tempdir = str(awkward)
    with open_fmu(shutil.copy(probe, awkward)) as fmu:
        assert fmu.get("scaled") == 8.0


# A host in C, which starts with no interpreter: the FMU's binary has to start one.
C_HOST = r"""
#include <dlfcn.h>
#include <stdio.h>
#include "fmi2Functions.h"
#define CALL(name) ((name##TYPE *)dlsym(library, #name))
static void quiet(void *host, fmi2String name, fmi2Status status, fmi2String kind, fmi2String text, ...) {}
int main(int count, char **arguments) {
    void *library = dlopen(arguments[1], RTLD_NOW);
    if (!library) return puts(dlerror()), 1;
    fmi2CallbackFunctions callbacks = {quiet};
    void *fmu = CALL(fmi2Instantiate)("probe", fmi2CoSimulation, "", arguments[2], &callbacks, 0, 0);
    fmi2ValueReference area = 5;
    double value;
    CALL(fmi2ExitInitializationMode)(fmu);
    CALL(fmi2DoStep)(fmu, 0, 3, 1);
    CALL(fmi2GetReal)(fmu, &area, 1, &value);
    CALL(fmi2FreeInstance)(fmu);
    printf("%g\n", value);
    return 0;
}
"""
LIBPYTHON = Path(sysconfig.get_config_var("LIBDIR") or "", sysconfig.get_config_var("INSTSONAME") or "")


@pytest.mark.skipif(
    ".so" not in LIBPYTHON.name or not LIBPYTHON.is_file() or not shutil.which("cc"),
    reason="needs Linux, a shared libpython and cc",
)
def test_a_host_that_is_not_python_runs_the_fmu_once_libpython_is_preloaded(probe, tmp_path):
    folder = Path(fmpy.extract(probe, tmp_path / "fmu"))
    headers = Path(fmpy.__file__).parent / "c-code"
    compiler = ["cc", "-x", "c", "-", f"-I{headers}", "-ldl", "-o", tmp_path / "host"]
    subprocess.run(compiler, input=C_HOST, text=True, check=True)
    command = [tmp_path / "host", folder / "binaries/linux64/Probe.so", (folder / "resources").as_uri()]
    plain = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "undefined symbol" in plain.stdout
    preloaded = os.environ | STRICT_MEMORY | {"LD_PRELOAD": str(LIBPYTHON), "PYTHONHOME": sys.base_prefix}
    done = subprocess.run(command, env=preloaded, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "24\n"), done.stderr


def test_a_build_does_not_depend_on_earlier_builds_in_the_process(probes, cli):
    assert b"FACTOR = 3.0" in b"".join(files_of(probes[1]).values())
    guids = {fmpy.read_model_description(path, validate=False).guid for path in probes}
    assert len(guids) == 2
    Path("probe.py").write_text(PROBE.read_text("utf-8"), "utf-8")
    assert cli("build", "probe.py").exit_code == 0
    assert Path("fmus/python/Probe.fmu").read_bytes() == probes[0].read_bytes()
