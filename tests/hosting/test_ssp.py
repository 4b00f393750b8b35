"""SSP files against the standard's schemas, which FMPy ships, and in FMPy's own master."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import fmpy.ssp
import pytest
from fmpy.ssp.simulation import simulate_ssp
from lxml import etree

from dutypoint import DutypointError, load_spec
from dutypoint.hosting.ssp import write_ssp
from dutypoint.hosting.system import System
from dutypoint.studies.water_tower import OUTPUTS, tower_system, write_tower_ssp

SCHEMAS = Path(fmpy.ssp.__file__).parent / "schema"


@pytest.fixture(scope="module")
def tower(tmp_path_factory):
    return write_tower_ssp(tmp_path_factory.mktemp("ssp"), ["host"])


def valid_structure(path):
    with zipfile.ZipFile(path) as archive:
        root = etree.fromstring(archive.read("SystemStructure.ssd"))
    etree.XMLSchema(file=str(SCHEMAS / "SystemStructureDescription.xsd")).assertValid(root)
    for values in root.iter("{*}ParameterSet"):  # which the first schema lets through unread
        etree.XMLSchema(file=str(SCHEMAS / "SystemStructureParameterValues.xsd")).assertValid(values)
    return root


def test_the_tower_passes_the_schemas_and_holds_its_fmus(tower):
    root = valid_structure(tower)
    sources = {each.get("source") for each in root.iter("{*}Component")}
    with zipfile.ZipFile(tower) as archive:
        assert set(archive.namelist()) == {"SystemStructure.ssd", *sources}
    assert sources == {"resources/pump.fmu", "resources/tower.fmu"}
    assert len(list(root.iter("{*}ParameterSet"))) >= 1


def test_the_tower_fills_in_fmpy_as_in_our_master(tower):
    """FMPy feeds zeros during its first step, so the pump starts a step later there."""
    theirs = simulate_ssp(str(tower), stop_time=6000.0, step_size=1.0)
    ours = tower_system().simulate(6000.0, 1.0, OUTPUTS)
    assert ours["pump.volume"][-1] > 30.0 and ours["pump.flow"][-1] == 0.0
    for name in OUTPUTS:
        assert theirs[name][-1] == pytest.approx(ours[name][-1], rel=1 / 4000)  # a step of the filling


def test_a_tower_that_starts_at_rest_gives_the_same_rows_in_fmpy(tmp_path):
    system = System()
    system.add("pump", "water-tower", {"pump_on": False})
    system.add("tower", "Reservoir", {"capacity": 1.0, "outflow_desired": 2e-3})
    system.connect("pump.flow", "tower.inflow")
    system.connect("tower.pump_on", "pump.pump_on", delayed=True)
    path = write_ssp(system, tmp_path / "small.ssp", OUTPUTS, platforms=["host"])
    theirs, ours = (
        simulate_ssp(str(path), stop_time=1200.0, step_size=0.5),
        system.simulate(1200.0, 0.5, OUTPUTS),
    )
    assert ours["tower.starts"][-1] >= 2
    for name in ("tower.level", "tower.starts", "pump.flow", "pump.energy", "pump.volume"):
        assert theirs[name] == pytest.approx(
            ours[name][1:], rel=1e-12
        )  # FMPy labels a row by its step's start


def test_a_models_values_become_its_fmus_start_values_in_wire_units(tmp_path):
    system = System('A & "B" <tank>')
    values = {"outflow_desired": 48.0, "shape_count": 2, "shape_level[2]": 3.0, "shape_volume[2]": 20.0}
    values |= {"shape_level[1]": 1.0, "shape_volume[1]": 5.0, "pump_duty": 1}
    system.add("tank", replace(load_spec("Reservoir"), wire={"flow": "m3/d"}), values)
    path = write_ssp(system, tmp_path / "tank.ssp", platforms=["host"])
    assert valid_structure(path).get("name") == system.name
    with zipfile.ZipFile(path) as archive:
        description = fmpy.read_model_description(io.BytesIO(archive.read("resources/tank.fmu")))
    starts = {each.name: float(each.start) for each in description.modelVariables if each.name in values}
    assert starts == pytest.approx(values)


def test_an_fmu_file_goes_in_unchanged_with_its_values_bound(fmus, tmp_path):
    system, file = System(), fmus / "fmi2" / "VfdPump.fmu"
    system.add("pump", file, {"min_speed": 0.5, "follow_speed": True, "pipe_count": 1})
    path = write_ssp(system, tmp_path / "pump.ssp")
    bound = {each.get("name"): each[0].get("value") for each in valid_structure(path).iter("{*}Parameter")}
    assert bound == {"min_speed": "0.5", "follow_speed": "true", "pipe_count": "1"}
    with zipfile.ZipFile(path) as archive:
        assert archive.read("resources/pump.fmu") == file.read_bytes()
    with pytest.raises(DutypointError, match="one of the system's FMUs"):
        write_ssp(system, file)


def test_the_same_system_gives_the_same_bytes(tower, tmp_path):
    assert write_tower_ssp(tmp_path, ["host"]).read_bytes() == tower.read_bytes()


def test_what_ssp_cannot_hold_is_refused_and_leaves_no_file(fmus, tmp_path):
    summed, newer = System(), System()
    for name, machine in (("pump", "VfdPump"), ("blower", "PdBlower"), ("meter", "TariffMeter")):
        summed.add(name, fmus / "fmi2" / f"{machine}.fmu")
    summed.connect(["pump.power", "blower.power"], "meter.power")
    newer.add("pump", fmus / "fmi3" / "VfdPump.fmu")
    for system, message in ((summed, "sum of outputs"), (newer, "--runtime fmi2"), (System(), "empty")):
        with pytest.raises(DutypointError, match=message):
            write_ssp(system, tmp_path / "system.ssp")
    assert list(tmp_path.iterdir()) == []
