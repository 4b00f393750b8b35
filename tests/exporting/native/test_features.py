"""Saved states, reset, tunable parameters, derivatives, model exchange and wire units."""

import ctypes

import fmpy
import pytest
from native_support.scenarios import (
    CONTINUOUS,
    NATIVE,
    PythonRun,
    play,
    random_rows,
    results,
    scalars,
    seeded,
)

from dutypoint import DutypointError
from dutypoint.exporting.building import build
from dutypoint.hosting.running import open_fmu, read_description
from dutypoint.specs.catalogue import machines

pytestmark = pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])


def state_call(fmu, pattern):
    """One of FMPy's methods for saved states, which it spells differently for FMI 2 and 3."""
    handle = fmu.instance.handle
    return getattr(handle, next(each for each in dir(handle) if each.lower() == pattern.format("fmustate")))


def slope(fmu, unknown, known):
    references = {each.name: each.valueReference for each in fmu.description.modelVariables}
    return fmu.instance.handle.getDirectionalDerivative([references[unknown]], [references[known]], [1.0])[0]


@pytest.mark.parametrize("name", NATIVE)
def test_a_run_goes_on_alike_from_a_saved_state_a_serialised_one_and_a_reset(fmus, runtime, name):
    machine, draw, path = machines()[name], seeded(name), fmus / runtime / f"{name}.fmu"
    before, after = (random_rows(machine, draw, 10) for _ in range(2))
    with open_fmu(path) as fmu, open_fmu(path) as other:
        play(fmu, machine, before)
        state = state_call(fmu, "get{}")()
        first = play(fmu, machine, after)
        state_call(fmu, "set{}")(state)
        assert play(fmu, machine, after) == first
        data = state_call(fmu, "serialize{}")(state)
        state_call(other, "set{}")(state_call(other, "deserialize{}")(data))
        assert play(other, machine, after) == first
        fmu.reset()
        fmu.initialise({})
        assert play(fmu, machine, before + after)[3 * len(before) :] == first


def test_the_state_of_another_fmu_is_refused(fmus, runtime):
    with (
        open_fmu(fmus / runtime / "VfdPump.fmu") as pump,
        open_fmu(fmus / runtime / "Drive.fmu") as drive,
        pytest.raises(DutypointError, match="belongs to another FMU"),
        pump.instance.checked(""),
    ):
        state_call(pump, "set{}")(state_call(drive, "get{}")())


def test_a_parameter_can_be_tuned_during_a_run(fmus, runtime):
    with open_fmu(fmus / runtime / "VfdPump.fmu") as pump:
        pump.step(100.0)
        power = pump.get("power")
        pump.set({"motor_best_efficiency": 0.5 * pump.get("motor_best_efficiency")})
        pump.step(100.0)
        assert (pump.get("power"), pump.get("energy")) == pytest.approx((2 * power, 300 * power), rel=1e-12)
        pump.set({"min_speed": 1.5})
        with pytest.raises(DutypointError, match="min_speed must not exceed max_speed"):
            pump.step(100.0)
        assert pump.get("energy") == pytest.approx(300 * power, rel=1e-12)


def test_derivatives_match_closed_forms(fmus, runtime):
    with open_fmu(fmus / runtime / "VfdPump.fmu", {"flow_desired": 0.3}) as pump:
        assert slope(pump, "flow", "flow_desired") == pytest.approx(1.0, rel=1e-8)
        assert slope(pump, "head", "suction_level") == pytest.approx(-1.0, rel=1e-6)
        by_motor = -pump.get("power") / pump.get("motor_best_efficiency")
        assert slope(pump, "der(energy)", "motor_best_efficiency") == pytest.approx(by_motor, rel=1e-8)
        pump.set({"flow_desired": 0.0})  # the jump from off to the least flow is no slope
        assert slope(pump, "flow", "flow_desired") == 0.0


@pytest.mark.parametrize("name", NATIVE)
def test_derivatives_match_differences_in_python_and_change_nothing(fmus, runtime, name):
    machine, python = machines()[name], PythonRun(machines()[name])
    inputs = {each.name: 0.97 * each.start + 1e-5 for each in scalars(machine, "input") if each.type is float}
    outputs = [each for each in scalars(machine, "output") if each.type is float]
    switches = {"follow_price": True} if name == "TariffMeter" else {}  # or no output follows an input
    python.initialise(inputs | switches)
    python.step(60.0)
    with open_fmu(fmus / runtime / f"{name}.fmu", inputs | switches) as fmu:
        fmu.step(60.0)
        before, slopes = results(fmu, machine), []
        for known, value in inputs.items():
            nudge, sides = min(0.5 * value, 1e-5 * max(value, 0.01)), []
            for each in (value + nudge, value - nudge, value):
                python.set({known: each})
                sides.append(results(python, machine))
            for output in outputs:
                expected = (sides[0][output.name] - sides[1][output.name]) / (2 * nudge)
                noise = 1e-10 * abs(before[output.name]) / nudge
                slopes.append(slope(fmu, output.name, known))
                assert slopes[-1] == pytest.approx(expected, rel=1e-3, abs=noise), (output.name, known)
        assert results(fmu, machine) == before and any(slopes)


@pytest.mark.parametrize("name", NATIVE)
def test_model_exchange_is_offered_unless_a_machine_has_memory(fmus, runtime, name):
    description = read_description(fmus / runtime / f"{name}.fmu")
    assert description.coSimulation and bool(description.modelExchange) == (name in CONTINUOUS)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_fmpys_solver_gives_the_co_simulations_results_in_model_exchange(fmus, runtime, name):
    stepped, solved = (
        fmpy.simulate_fmu(
            fmus / runtime / f"{name}.fmu",
            fmi_type=kind,
            stop_time=120,
            relative_tolerance=1e-8,
            validate=False,
        )[-1]
        for kind in ("CoSimulation", "ModelExchange")
    )
    assert tuple(solved) == pytest.approx(tuple(stepped), rel=1e-3 if name == "WellPump" else 1e-6)


def test_an_impossible_input_asks_a_solver_for_a_shorter_step(fmus, runtime):
    with open_fmu(fmus / runtime / "VfdPump.fmu", model_exchange=True) as pump:
        pump.set({"temperature": 0.0})
        function = "GetDerivatives" if runtime == "fmi2" else "GetContinuousStateDerivatives"
        rates = (ctypes.c_double * 2)(1.0, 1.0)
        assert pump.instance.function(function)(pump.instance.handle.component, rates, 2) == 2  # discard
        assert list(rates) == [0.0, 0.0] and "temperature = 0 K" in pump.instance.log[-1][1]


@pytest.mark.parametrize("model_exchange", [False, True])
def test_wire_units_hold_for_values_time_and_derivatives(fmus, tmp_path, runtime, model_exchange):
    wire = 'flow = "m3/d"\npower = "kW"\nenergy = "kWh"\ntemperature = "degC"\ntime = "d"'
    (tmp_path / "days.toml").write_text(f'format = 1\nmachine = "VfdPump"\n[wire]\n{wire}\n')
    (path,) = build(tmp_path / "days.toml", tmp_path, runtimes=[runtime], platforms=["host"])
    with (
        open_fmu(
            path, {"flow_desired": 0.3 * 86400, "temperature": 20.0}, model_exchange=model_exchange
        ) as days,
        open_fmu(fmus / runtime / "VfdPump.fmu", {"flow_desired": 0.3, "temperature": 293.15}) as si,
    ):
        days.step(0.5)
        assert days.get("energy") == pytest.approx(12 * si.get("power") / 1000, rel=1e-9)
        expected = slope(si, "power", "flow_desired") / 1000 / 86400
        assert slope(days, "power", "flow_desired") == pytest.approx(expected, rel=1e-6)
