"""What the standard asks at its edges, and what hosts do there, in all three runtimes."""

import ctypes
import math
import shutil
import sys

import fmpy
import pytest
from fmu_support.hosting import files_of
from native_support.compiling import run

from dutypoint import DutypointError, load_spec, open_fmu, run_arrays, status
from dutypoint.exporting.native.library import library_sources
from dutypoint.hosting.instance import WARNING

RUNTIMES = ["fmi2", "fmi3", *["python"] * (sys.platform != "darwin")]
each_runtime = pytest.mark.parametrize("runtime", RUNTIMES)
HARMLESS = [
    ("VfdPump", "suspended_solids", -1.5e-11, 0.0),
    ("VfdPump", "speed_desired", 50.0, 1.0),
    ("VfdPump", "speed_desired", math.nan, 1.0),
    ("PdBlower", "water_level", -1e-12, 0.0),
    ("VfdBlower", "humidity", 1.0 + 1e-7, 1.0),
    ("TariffMeter", "price", 1e30, 0.0),
]
MAIN = """
#include <cstdio>
#include <initializer_list>
#include "PdBlower.h"
int main() {
    double outputs[PdBlower_OUTPUTS];
    PdBlower_Instance *blower = PdBlower_create(0.0);
    for (double time : {5e5, 2.5e5}) {
        if (PdBlower_set_time(blower, time) || PdBlower_step(blower, 0.0, nullptr, outputs)) return 1;
        std::printf("%g\\n", outputs[PdBlower_out_fouling_factor]);
    }
    PdBlower_free(blower);
}
"""


@each_runtime
@pytest.mark.parametrize(("machine", "name", "value", "plain"), HARMLESS)
def test_round_off_and_unused_inputs_end_no_run(fmus, runtime, machine, name, value, plain):
    energies = []
    for given in (value, plain):
        with open_fmu(fmus / runtime / f"{machine}.fmu", {"power": 5.0} if name == "price" else {}) as fmu:
            fmu.set({name: given})
            fmu.step(60.0)
            energies.append(fmu.get("energy"))
            assert not fmu.instance.log
    assert energies[0] == energies[1] > 0.0


@pytest.mark.parametrize(("machine", "name", "value", "plain"), HARMLESS)
def test_nor_do_they_end_a_run_over_arrays(machine, name, value, plain):
    ours, theirs = (run_arrays(machine, [0.0, 60.0], {name: [each] * 2}) for each in (value, plain))
    assert all(list(ours[key]) == list(theirs[key]) for key in theirs)


@each_runtime
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"suspended_solids": -1e-3}, "suspended_solids = -0.001 kg/m3 is outside"),
        ({"follow_speed": True, "speed_desired": 50.0}, "speed_desired = 50 is outside"),
        ({"best_efficiency": 1.0000001}, r"best_efficiency = 1.0000001\d* is outside its range, \S+ to 1$"),
    ],
)
def test_more_than_round_off_on_what_is_in_use_still_fails(fmus, runtime, values, message):
    with open_fmu(fmus / runtime / "VfdPump.fmu") as pump, pytest.raises(DutypointError, match=message):
        pump.set(values)
        pump.step(60.0)


def test_the_slope_at_a_bound_is_that_from_within(fmus):
    with open_fmu(fmus / "fmi2" / "VfdBlower.fmu", {"humidity": 0.0}) as blower:
        references = {each.name: each.valueReference for each in blower.description.modelVariables}
        (slope,) = blower.instance.handle.getDirectionalDerivative(
            [references["power"]], [references["humidity"]], [1.0]
        )
        dry = blower.get("power")
        blower.set({"humidity": 1e-4})
        assert slope == pytest.approx((blower.get("power") - dry) / 1e-4, rel=1e-3) and slope


@each_runtime
def test_a_bad_input_is_logged_when_a_result_is_read_and_spares_the_level(fmus, runtime):
    with open_fmu(fmus / runtime / "Reservoir.fmu", {"initial_level": 3.0}) as tank:
        tank.set({"inflow": math.nan})
        assert tank.get("level") == 3.0 and not tank.instance.log
        assert (tank.get("outflow"), tank.get("status")) == (0.0, status.INVALID_INPUT)
        level, message = tank.instance.log[-1]
        assert level == WARNING and "inflow = nan" in message and math.isnan(tank.get("inflow"))


@each_runtime
@pytest.mark.parametrize("time", [0.0, 120.0])
def test_a_step_that_repeats_or_skips_time_is_refused(fmus, runtime, time):
    with open_fmu(fmus / runtime / "VfdPump.fmu") as pump:
        pump.step(60.0)
        pump.time = time
        with pytest.raises(DutypointError, match=f"starts at time {time:g}, but the FMU is at time 60"):
            pump.step(60.0)
        pump.time = 60.0 + 1e-7
        pump.step(60.0)
        assert pump.get("energy") == pytest.approx(120.0 * pump.get("power"), rel=1e-12)


@pytest.mark.parametrize(
    ("runtime", "model_exchange"), [*((each, False) for each in RUNTIMES), ("fmi2", True), ("fmi3", True)]
)
def test_a_parameter_acts_on_the_start_until_time_advances(fmus, runtime, model_exchange):
    with open_fmu(fmus / runtime / "WellPump.fmu", model_exchange=model_exchange) as pump:
        pump.step(0.0)
        pump.set({"initial_speed": 0.8})
        pump.step(1.0)
        assert pump.get("speed") == pytest.approx(0.9, rel=1e-3)  # on a ramp of 10 s
        pump.set({"initial_speed": 0.2})
        assert pump.get("speed") == pytest.approx(0.9, rel=1e-3)


def test_a_state_that_the_host_has_set_outlasts_a_new_parameter(fmus):
    with open_fmu(fmus / "fmi2" / "VfdPump.fmu", model_exchange=True) as pump:
        pump.instance.handle.setContinuousStates((ctypes.c_double * 2)(7.0, 7.0), 2)
        pump.set({"best_efficiency": 0.8})
        assert pump.get("energy") == 7.0


def test_fmi3_logs_only_what_the_host_has_switched_on(fmus):
    with open_fmu(fmus / "fmi3" / "VfdPump.fmu") as pump:
        handle, logged = pump.instance.handle, []
        pump.set({"temperature": 0.0})
        for on, categories in ((False, []), (True, ["logStatusError"]), (True, ["logStatusWarning"])):
            handle.setDebugLogging(on, categories)
            pump.get("power")
            logged.append(len(pump.instance.log))
        assert logged == [0, 0, 1]
    path, messages = fmus / "fmi3" / "VfdPump.fmu", []
    with pytest.raises(fmpy.fmi1.FMICallException):
        fmpy.simulate_fmu(
            path,
            start_values={"temperature": 0.0},
            logger=lambda *each: messages.append(each),
            validate=False,
        )
    assert not messages


@each_runtime
def test_an_fmu_carries_its_licences_and_says_what_it_needs(fmus, root, runtime):
    files = files_of(fmus / runtime / "Drive.fmu")
    entry = files["documentation/licenses/license.txt"].decode()
    assert entry.endswith((root / "LICENSE").read_text(encoding="utf-8"))
    other = "pythonfmu.txt" if runtime == "python" else "fmi-headers.txt"
    assert other in entry and b"Copyright" in files[f"documentation/licenses/{other}"]
    assert ("documentation/externalDependencies.txt" in files) == (runtime == "python")


@pytest.mark.skipif(not shutil.which("g++"), reason="g++ is not installed")
def test_the_c_library_compiles_as_c_plus_plus_and_follows_the_time_that_it_is_given(tmp_path):
    spec = load_spec("PdBlower").with_values(max_fouling_factor=3.0, cleaning_interval=1e6)
    for model in (spec, load_spec("BoosterStation"), load_spec("AerationSystem")):
        for name, text in library_sources(model).items():
            (tmp_path / name).write_text(text)
    (tmp_path / "main.cpp").write_text(MAIN)
    compiler = ["g++", "-std=c++11", "-Wall", "-Wextra", "-pedantic", "-Werror", "-x", "c++"]
    run(*compiler, "-fsyntax-only", "BoosterStation.c", "AerationSystem.c", "example.c", cwd=tmp_path)
    run(*compiler, "main.cpp", "PdBlower.c", "-o", "main", cwd=tmp_path)
    assert run(tmp_path / "main").stdout.split() == ["2", "1.5"]
