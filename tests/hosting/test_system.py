import math
from dataclasses import replace

import pytest
from random_machines import evaluated
from scipy.integrate import solve_ivp

from dutypoint import DutypointError, load_spec
from dutypoint.hosting.system import System

H = 3600


@pytest.fixture
def system_of(fmus):
    """A system of built FMUs, by the name of the component."""

    def make(runtime="fmi2", **machines):
        system = System()
        for name, machine in machines.items():
            system.add(name, fmus / runtime / f"{machine}.fmu")
        return system

    return make


@pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])
def test_a_change_crosses_the_system_at_once_in_whatever_order_it_was_added(system_of, runtime):
    system = system_of(runtime, tank="OxygenTransfer", blowers="BlowerStation", demand="OxygenTransfer")
    system.connect("blowers.flow", "tank.flow")
    system.connect("demand.flow_desired", "blowers.flow_desired")
    assert system.order() == ["demand", "blowers", "tank"]
    with system.start() as run:
        for kla in (1e-3, 3e-3):
            run.set({"demand.kla_desired": kla})
            assert run.get("tank.kla") == pytest.approx(kla)
            run.step(60.0)


def test_a_list_of_outputs_is_summed(system_of):
    system = system_of(meter="TariffMeter", pump="VfdPump", blower="PdBlower")
    system.connect(["pump.power", "blower.power"], "meter.power")
    energy = system.simulate(H, 700.0, ["meter.energy"])["meter.energy"]
    assert energy[-1] == pytest.approx(H * (evaluated("VfdPump").power + evaluated("PdBlower").power))


def test_simulate_includes_both_ends_and_holds_inputs_over_each_step(system_of):
    inputs = {"meter.power": lambda time: time}
    result = system_of(meter="TariffMeter").simulate(35.0, 10.0, ["meter.energy"], inputs, start_time=10.0)
    assert list(result["time"]) == [10, 20, 30, 35]
    assert list(result["meter.energy"]) == [0, 100, 300, 450]


@pytest.mark.parametrize(("delayed", "energy"), [(False, [1, 1, 1]), (True, [1, 2, 2])])
def test_a_delayed_connection_passes_a_change_on_a_step_later(system_of, delayed, energy):
    system = system_of(blower="PdBlower", meter="TariffMeter")
    system.connect("blower.power", "meter.power", delayed=delayed)
    inputs = {"blower.flow_desired": lambda time: 2765 / H if time < 1 else 0.0}
    result = system.simulate(3.0, 1.0, ["meter.energy"], inputs)
    assert list(result["meter.energy"][1:] / evaluated("PdBlower").power) == pytest.approx(energy)


def test_a_loop_starts_at_its_first_member_and_converges_on_a_fine_step(system_of):
    """A tank is filled from below, so that its level slows the pump."""
    system = system_of(meter="TariffMeter", pump="OnOffPump")
    system.add("tank", "Reservoir", {"capacity": 2000.0, "height": 20.0, "outflow_desired": 0.0})
    system.connect("pump.power", "meter.power")
    system.connect("tank.level", "pump.discharge_level")
    system.connect("pump.flow", "tank.inflow")
    assert system.order() == ["pump", "meter", "tank"]

    def rate(time, level):
        return evaluated("OnOffPump", discharge_level=level[0]).flow / 100.0

    exact = solve_ivp(rate, (0.0, 900.0), [2.0], rtol=1e-8).y[0, -1]
    assert system.simulate(900.0, 1.0, ["tank.level"])["tank.level"][-1] == pytest.approx(exact, rel=2e-4)


def test_a_failed_step_names_the_component_its_file_the_time_and_the_cause(system_of):
    system = system_of(meter="TariffMeter", lift="VfdPump")
    inputs = {"lift.temperature": lambda time: 0.0 if time >= 120 else 290.0}
    with pytest.raises(DutypointError, match=r"'lift' \(VfdPump.fmu\) failed at time 120: .*temperature"):
        system.simulate(600.0, 60.0, ["lift.power"], inputs)


def test_a_component_that_cannot_start_is_named(fmus):
    system = System()
    system.add("tank", fmus / "fmi2" / "Reservoir.fmu", {"low_level": 3.9})
    with pytest.raises(DutypointError, match=r"'tank' did not start: .*low_level"):
        system.simulate(1.0, 1.0, [])


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("pump.power", "tank.inflow", "pump.power is in W, but tank.inflow takes m3/s"),
        ("pump.flw", "tank.inflow", "Did you mean 'flow'"),
        ("pmp.flow", "tank.inflow", "Did you mean 'pump'"),
        ("pump.flow", "tank.level", "tank has no input 'level'"),
        ("pump.speed", "well.pump_on", "is a real number and cannot feed"),
        ([], "tank.inflow", "at least one output"),
    ],
)
def test_a_wrong_connection_is_refused(system_of, source, target, message):
    system = system_of(pump="VfdPump", tank="Reservoir", well="WellPump")
    with pytest.raises(DutypointError, match=message):
        system.connect(source, target)


def test_one_quantity_in_two_units_is_refused(system_of):
    system = system_of(pump="VfdPump")
    system.add("tank", replace(load_spec("Reservoir"), wire={"flow": "m3/d"}))
    with pytest.raises(DutypointError, match=r"in m3/s, but tank.inflow takes m3/d.*\[wire\]"):
        system.connect("pump.flow", "tank.inflow")


def test_fmus_that_count_time_differently_are_refused(system_of):
    system = system_of(pump="VfdPump")
    with pytest.raises(DutypointError, match="'tank' counts time in d, but 'pump' in s"):
        system.add("tank", replace(load_spec("Reservoir"), wire={"time": "d"}))


def test_an_input_has_one_source(system_of):
    system = system_of(pump="VfdPump", tank="Reservoir")
    system.connect("pump.flow", "tank.inflow")
    with pytest.raises(DutypointError, match="connected already"):
        system.connect("pump.flow", "tank.inflow")
    with system.start() as run, pytest.raises(DutypointError, match=r"fed by pump\.flow"):
        run.set({"tank.inflow": 1.0})


@pytest.mark.parametrize(("name", "message"), [("pump", "already has"), ("../a", "cannot name")])
def test_a_component_needs_a_plain_name_of_its_own(system_of, name, message):
    with pytest.raises(DutypointError, match=message):
        system_of(pump="VfdPump").add(name, "VfdPump")


@pytest.mark.parametrize(
    ("stop", "step"), [(1, 0), (1, -1), (-1, 1), (1, math.nan), (1e12, 1), (math.inf, 1)]
)
def test_an_impossible_run_is_refused(stop, step):
    with pytest.raises(DutypointError, match="positive step"):
        System().simulate(stop, step, [])


def test_a_python_fmu_runs_beside_a_native_one(fmus, python):
    script = f"""
from dutypoint.hosting.system import System
system = System()
system.add("blowers", {str(fmus / "python" / "BlowerStation.fmu")!r})
system.add("meter", {str(fmus / "fmi3" / "TariffMeter.fmu")!r})
system.connect("blowers.power", "meter.power")
print(system.simulate(60.0, 10.0, ["meter.energy"])["meter.energy"][-1])
"""
    assert float(python("-c", script)) == pytest.approx(60 * evaluated("BlowerStation").power)


def test_the_example_of_an_own_plant_holds_its_oxygen(root, python):
    *rows, energy = python(root / "examples" / "own_plant.py").splitlines()[1:]
    oxygen, air, power = zip(*([float(cell) for cell in row.split()[1:]] for row in rows), strict=True)
    assert oxygen == pytest.approx([2.0] * 8, abs=0.2)
    assert max(air) > 2 * min(air)
    assert float(energy.split()[1]) == pytest.approx(24 * sum(power) / 8, rel=0.03)
