"""`open_fmu`, on our FMUs and on one of another make."""

import math
import sys
from unittest import mock

import pytest
from fmu_support.hosting import isolated
from fmu_support.tank import BINARY, tank_files, write_fmu

from dutypoint.errors import DutypointError
from dutypoint.hosting.instance import RunEnded
from dutypoint.hosting.model_exchange import STIFF_STEPS
from dutypoint.hosting.running import open_fmu

RUNTIMES = ("fmi2", "fmi3") if sys.platform == "darwin" else ("python", "fmi2", "fmi3")


@isolated
def test_a_failed_step_raises_with_the_fmus_reason_and_the_run_can_go_on(fmus):
    for runtime in RUNTIMES:
        with open_fmu(fmus / runtime / "VfdPump.fmu", {"flow_desired": 0.3}) as pump:
            pump.step(100.0)
            pump.set({"temperature": 0.0})
            with pytest.raises(
                DutypointError, match="step from time 100 failed: temperature = 0 K is outside"
            ):
                pump.step(100.0)
            assert (pump.time, pump.get("volume")) == (100.0, pytest.approx(30.0))
            pump.set({"temperature": 290.0})
            pump.step(100.0)
            assert pump.get("volume") == pytest.approx(60.0)
        with (
            pytest.raises(DutypointError, match="initialisation failed: min_speed must not exceed max_speed"),
            open_fmu(fmus / runtime / "VfdPump.fmu", {"min_speed": 1.5}),
        ):
            pass


def test_misuse_gets_a_message(fmus):
    with open_fmu(fmus / "fmi3" / "VfdPump.fmu") as pump:
        for call, message in (
            (lambda: pump.get("pwer"), "Did you mean 'power'"),
            (lambda: pump.set({"power": 1.0}), "neither an input nor a parameter"),
            (lambda: pump.set({"flow_desired": "much"}), "cannot set flow_desired = 'much'"),
            (lambda: pump.set({"pipe_count": 1.5}), "cannot hold that"),
            (lambda: pump.writer(["flow_desired"])([1.0, 2.0]), "2 values were given for 1"),
            (lambda: pump.step(math.nan), "impossible"),
        ):
            with pytest.raises(DutypointError, match=message):
                call()
        read = pump.reader(["flow"])
    for call in (read, lambda: pump.step(1.0), lambda: pump.get("head"), pump.reset, pump.terminate):
        with pytest.raises(DutypointError, match="is closed"):
            call()


def test_model_exchange_follows_the_closed_form_through_state_and_time_events(tmp_path):
    path = write_fmu(tmp_path / "tank.fmu", tank_files(kinds=["ModelExchange"]))
    with open_fmu(path, {"leak": 0.5}) as tank:
        read, half_life = tank.reader(["level", "refills", "rung", "label"]), math.log(2.0) / 0.5
        for size in (1.0, 1.4, 0.2, 7.4):
            tank.step(size)
            refills, since = divmod(tank.time, half_life)
            assert read() == [
                pytest.approx(math.exp(-0.5 * since), rel=1e-6),
                refills,
                tank.time > 2.5,
                "tank",
            ]


def test_a_stiff_model_exchange_reaches_its_steady_state_and_is_found_stiff_only_once(tmp_path):
    path = write_fmu(tmp_path / "tank.fmu", tank_files(kinds=["ModelExchange"]))
    with open_fmu(path, {"leak": 1e7, "inflow": 0.75e7}) as tank:
        tank.step(2.0)
        assert tank.get("level") == pytest.approx(0.75)
        with mock.patch.object(tank.instance.handle, "setTime", wraps=tank.instance.handle.setTime) as moves:
            tank.set({"inflow": 0.7500001e7})
            tank.step(0.25)
        assert tank.get("level") == pytest.approx(0.7500001, rel=1e-8)
        assert 0 < moves.call_count < STIFF_STEPS


@pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])
def test_model_exchange_integrates_held_inputs_exactly(fmus, runtime):
    with open_fmu(fmus / runtime / "VfdPump.fmu", model_exchange=True, start_time=50.0) as pump:
        for flow in (0.3, 0.4):
            pump.set({"flow_desired": flow, "best_efficiency": 2 * flow})
            pump.step(100.0)
        assert pump.model_exchange and pump.time == 250.0
        assert pump.get("volume") == pytest.approx(70.0, rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda files: files.pop(BINARY), "has no binary for this platform"),
        (lambda files: files.update({BINARY: b"text"}), "cannot be loaded"),
        (lambda files: files.update({"modelDescription.xml": b"<a"}), "modelDescription.xml cannot be read"),
    ],
)
def test_an_fmu_that_cannot_start_gets_a_message(tmp_path, change, message):
    files = tank_files()
    change(files)
    with pytest.raises(DutypointError, match=message), open_fmu(write_fmu(tmp_path / "tank.fmu", files)):
        pass


def test_an_fmu_that_ends_its_run_has_not_failed_and_can_still_be_read(tmp_path):
    with open_fmu(write_fmu(tmp_path / "tank.fmu", tank_files("finish"))) as tank:
        tank.step(1.0)
        with pytest.raises(RunEnded, match="asked to end the simulation at time 1") as ended:
            tank.step(1.0)
        assert (ended.value.time, tank.time, tank.get("level")) == (1.0, 1.0, 0.75)
        tank.terminate()
