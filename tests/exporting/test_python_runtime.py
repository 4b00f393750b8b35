"""What a host can do with the Python FMU of any machine."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import fmpy
import pytest
from fmu_support.hosting import PROBE, Host, isolated

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="PythonFMU has no binary for macOS")


def test_every_slave_that_needs_no_package_runs_in_a_bare_python_as_its_machine_does(fmus):
    from dutypoint.loading import load_spec
    from dutypoint.specs.catalogue import machines

    names = [name for name, machine in machines().items() if machine.translatable]
    paths = [fmus / "python" / f"{name}.fmu" for name in names]
    command = [sys.executable, "-S", "-I", PROBE.with_name("bare_host.py"), *paths]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    for name in names:
        machine = load_spec(name).instance()
        machine.evaluate()
        machine.advance(3600.0)
        machine.evaluate_details()
        assert results[name]
        assert results[name] == pytest.approx({port: getattr(machine, port) for port in results[name]}), name


@isolated
def test_steps_of_any_size_integrate_exactly_and_a_reset_forgets_everything(fmus):
    host = Host(fmus / "python" / "VfdPump.fmu")
    fresh = host.outputs()
    host.set(flow_desired=0.4, best_efficiency=0.7)
    for size in (1e-6, 0.0, 0.5, 86400.0, 13.0):
        host.step(size)
    assert host["volume"] == pytest.approx(0.4 * host.time, rel=1e-12)
    assert host["energy"] == pytest.approx(host["power"] * host.time, rel=1e-12)
    host.fmu.reset()
    host.start()
    assert host.outputs() == fresh and host["best_efficiency"] == 0.875


@isolated
def test_many_instances_of_many_fmus_share_a_process_and_its_threads(fmus):
    folders = [fmpy.extract(fmus / "python" / f"{name}.fmu") for name in ("VfdPump", "ThrottledPump")]
    flows = [0.25 + 0.01 * number for number in range(12)]
    hosts = [Host(folders[number % 2], flow_desired=flow) for number, flow in enumerate(flows)]
    blower = Host(fmus / "python" / "VfdBlower.fmu", flow_desired=0.8)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda host: [host.step(10.0) for _ in range(10)], [*hosts, blower]))
    assert [host["volume"] for host in [*hosts, blower]] == pytest.approx([100.0 * q for q in [*flows, 0.8]])


@isolated
def test_tables_switches_and_choices_can_be_set_during_a_run(fmus):
    host = Host(fmus / "python" / "VfdPump.fmu", follow_speed=True, speed_desired=1.0, pipe_count=0)
    assert host["flow"] == pytest.approx(2000 / 3600)  # with no pipes, the datasheet's point at 7 m
    host.step(60.0, **{"head_curve_flow[3]": 2200 / 3600})
    assert host["flow"] == pytest.approx(2200 / 3600)
    assert (host["follow_speed"], host["pipe_count"], host["head_curve_head[2]"]) == (True, 0, 12.5)


@pytest.fixture(scope="module")
def wired(tmp_path_factory):
    """The default pump, counting as BSM and WEST models do."""
    from dutypoint.exporting.building import build

    spec = tmp_path_factory.mktemp("wired") / "wired.toml"
    spec.write_text(
        'format = 1\nmachine = "VfdPump"\n[wire]\n'
        'flow = "m³/d"\ntime = "d"\npower = "kW"\nenergy = "kWh"\ntemperature = "°C"\nhead = "ft"\n',
        encoding="utf-8",
    )
    return build(spec, spec.parent, platforms=["host"])


@isolated
def test_an_fmu_in_cubic_metres_a_day_and_days_gives_the_same_physics_in_every_runtime(wired, fmus):
    si = Host(fmus / "python" / "VfdPump.fmu", flow_desired=30000 / 86400, temperature=293.15)
    for path in wired:
        for kind in ["CoSimulation"] + ["ModelExchange"] * (path.parent.name != "python"):
            start = {"flow_desired": 30000.0, "temperature": 20.0}
            result = fmpy.simulate_fmu(
                str(path), fmi_type=kind, start_values=start, output_interval=0.25, validate=False
            )
            last = dict(zip(result.dtype.names, result[-1], strict=True))
            expected = {
                "time": 1.0,
                "flow": 30000.0,
                "volume": 30000.0,
                "head": si["head"] / 0.3048,
                "power": si["power"] / 1000,
                "energy": si["power"] / 1000 * 24,
            }
            assert {name: last[name] for name in expected} == pytest.approx(expected), (path, kind)


def test_the_description_declares_the_wire_units(wired):
    for path in wired:
        description = fmpy.read_model_description(path, validate_model_structure=True)
        variables = {each.name: each for each in description.modelVariables}
        units = {each.name: each.baseUnit for each in description.unitDefinitions}
        flow, temperature = variables["flow_desired"], variables["temperature"]
        assert (flow.unit, float(flow.start)) == ("m3/d", pytest.approx(882 * 24))
        assert (temperature.unit, float(temperature.start)) == ("degC", pytest.approx(13.0))
        assert (units["m3/d"].m, units["m3/d"].s, units["degC"].offset) == (3, -1, 273.15)
        assert math.isclose(units["m3/d"].factor, 1 / 86400)
        assert math.isclose(units[variables["der(energy)"].unit].factor, 3.6e6 / 86400)
        assert description.description.endswith("The host's time is counted in d.")


@isolated
def test_a_host_may_send_back_every_start_value_and_bound_in_wire_units(wired):
    host = Host(wired[0], start=False)
    reals = [each for each in host.variables.values() if each.type == "Real" and each.start is not None]
    host.start(**{each.name: float(each.start) for each in reals})
    for each in reals:
        for bound in (each.min, each.max) if each.causality == "input" else ():
            host.step(1.0, **{each.name: float(bound)})
            assert host["status"] != 6
        host.set(**{each.name: float(each.start)})


@isolated
def test_steps_leave_no_memory_behind(fmus):
    host = Host(fmus / "python" / "VfdPump.fmu")
    blocks = []
    for _ in range(2):
        for number in range(2000):
            host.step(60.0, flow_desired=0.2 + 1e-4 * number)
            assert host["flow_max"] > host["flow"]
        blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < 200
