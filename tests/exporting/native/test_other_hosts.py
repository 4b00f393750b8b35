"""The FMUs and the SSP file in ecospy, CasADi and OMSimulator, against FMPy."""

import csv
import importlib.util
import json
import shutil
import subprocess
import sys

import pytest
from native_support.compiling import run
from native_support.scenarios import NATIVE

from dutypoint import open_fmu
from dutypoint.studies.water_tower import tower_system, write_tower_ssp

TOWER = ["tower.level", "pump.energy", "pump.volume"]
FILLED = 5000  # s: the pump has stopped by then
needs_oms = pytest.mark.skipif(not shutil.which("OMSimulator"), reason="OMSimulator is not installed")

ECOS = """
import json, sys
from ecospy import EcosSimulation, EcosSimulationStructure

fmus, ssp, steps, names = json.loads(sys.argv[1])
with EcosSimulationStructure() as structure:
    for label, (path, _) in fmus.items():
        structure.add_model(label, path)
    with EcosSimulation(60.0, structure=structure) as simulation:
        simulation.init()
        simulation.step(10)
        found = {
            label: {name: simulation.get_real(f"{label}::{name}") for name in outputs}
            for label, (_, outputs) in fmus.items()
        }
with EcosSimulation(1.0, ssp_path=ssp) as simulation:
    simulation.init()
    simulation.step(steps)
    found["ssp"] = {name: simulation.get_real(name.replace(".", "::")) for name in names}
with open("values.json", "w") as file:
    json.dump(found, file)
"""


@pytest.fixture(scope="module")
def tower(tmp_path_factory):
    """The SSP file, and what our own master gives."""
    ours = tower_system().simulate(FILLED, 1.0, TOWER)
    return write_tower_ssp(tmp_path_factory.mktemp("ssp"), ["host"]), {name: ours[name][-1] for name in TOWER}


def after_ten_minutes(path, values=None):
    """The plain real outputs of a co-simulation in FMPy."""
    with open_fmu(path, values) as fmu:
        for _ in range(10):
            fmu.step(60.0)
        return {
            each.name: fmu.get(each.name)
            for each in fmu.description.modelVariables
            if each.causality == "output" and each.type in ("Real", "Float64") and each.name.isidentifier()
        }


def test_ecospy_gives_fmpys_results_in_every_runtime_and_runs_the_ssp(fmus, tower, python, tmp_path):
    if subprocess.run([sys.executable, "-c", "import ecospy"], capture_output=True).returncode:
        pytest.skip("ecospy is not installed, or lacks its library libtbb12")
    paths = [fmus / runtime / f"{name}.fmu" for runtime in ("fmi2", "fmi3") for name in NATIVE]
    expected = {f"{path.parent.name}_{path.stem}": after_ten_minutes(path) for path in paths}
    job = {label: (str(path), list(expected[label])) for label, path in zip(expected, paths, strict=True)}
    expected["slave"] = expected["fmi2_VfdPump"]
    job["slave"] = str(fmus / "python" / "VfdPump.fmu"), list(expected["slave"])
    python("-c", ECOS, json.dumps([job, str(tower[0]), FILLED, TOWER]))
    found = json.loads((tmp_path / "values.json").read_text())
    assert found.pop("ssp") == pytest.approx(tower[1], rel=1e-3)  # its master passes values a step later
    assert found == {label: pytest.approx(values, rel=1e-9) for label, values in expected.items()}


@pytest.mark.skipif(not importlib.util.find_spec("casadi"), reason="CasADi is not installed")
@pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])
def test_casadi_gives_fmpys_rates_and_their_slopes_in_model_exchange(fmus, runtime, tmp_path, monkeypatch):
    import casadi

    from dutypoint.files.archive import unpack

    path = fmus / runtime / "VfdPump.fmu"
    unpack(path, tmp_path / "pump")
    model = casadi.DaeBuilder("pump", str(tmp_path / "pump"))
    rates = model.create("rates", ["x", "u"], ["ode"])
    inputs, column = casadi.MX.sym("u", len(model.u())), model.u().index("flow_desired")
    given = rates([0.0] * len(model.x()), inputs)[model.x().index("energy")]
    power_and_slope = casadi.Function("f", [inputs], [given, casadi.jacobian(given, inputs)[column]])
    with open_fmu(path) as pump:

        def power(demand):
            pump.set({"flow_desired": demand})
            return pump.get("power")

        for demand in (0.35, -0.1, 0.1, 0.3, 2.0):  # through each regime, with no event
            values = [demand if name == "flow_desired" else pump.get(name) for name in model.u()]
            slope = (power(demand + 1e-6) - power(demand - 1e-6)) / 2e-6
            found = [float(each) for each in power_and_slope(values)]
            assert found == pytest.approx([power(demand), slope], rel=1e-6, abs=1e-6)


def last_row_in_oms(file, folder, *flags):
    run("OMSimulator", file, "--resultFile=result.csv", *flags, cwd=folder)
    with (folder / "result.csv").open() as text:
        *_, last = csv.DictReader(text, skipinitialspace=True)
    return {name.split(".", 2)[-1]: float(value) for name, value in last.items()}


@needs_oms
def test_omsimulator_runs_the_ssp_as_our_master_does(tower, tmp_path):
    found = last_row_in_oms(tower[0], tmp_path, f"--stopTime={FILLED}")
    assert {name: found[name] for name in TOWER} == pytest.approx(tower[1], rel=1e-9)


@needs_oms
@pytest.mark.parametrize(
    ("name", "kind"), [("VfdPump", "cs"), ("Reservoir", "cs"), ("VfdBlower", "me"), ("WellPump", "me")]
)
def test_omsimulator_gives_fmpys_results(fmus, tmp_path, name, kind):
    path = fmus / "fmi2" / f"{name}.fmu"
    found = last_row_in_oms(path, tmp_path, f"--mode={kind}", "--stopTime=600", "--tolerance=1e-8")
    expected = after_ten_minutes(path)
    tolerance = 1e-3 if name == "WellPump" else 1e-6  # its co-simulation steps through speed in cells
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=tolerance, abs=1e-6)
