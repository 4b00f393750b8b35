"""`simulate` with an FMU as its model."""

import zipfile

import pytest
from fmu_support.tank import tank_files, write_fmu
from lxml import etree

from dutypoint.errors import DutypointError
from dutypoint.exporting.building import build
from dutypoint.studies.simulate import simulate
from dutypoint.tables import TableOptions

SPEC = """format = 1
machine = "VfdPump"
[parameters]
best_flow = "1400 m3/h"
[wire]
flow = "m3/d"
power = "kW"
energy = "kWh"
temperature = "degC"
time = "d"
"""
TABLE = "time [h],speed [%],temperature [degF]\n1,80,50\n3,Bad,60\n2,95,55\n3,0,60\n4,70,70\n5.5,90,50\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A spec with other wire units, its FMUs, and a table."""
    made = tmp_path_factory.mktemp("ports")
    (made / "pump.toml").write_text(SPEC)
    (made / "in.csv").write_text(TABLE)
    build([made / "pump.toml"], made, platforms=["host"])
    return made


def rewritten(source, target, change):
    """A copy of an FMU whose description `change` has edited."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for entry in old.infolist():
            content = old.read(entry)
            if entry.filename == "modelDescription.xml":
                change(root := etree.fromstring(content))
                content = etree.tostring(root)
            new.writestr(entry, content)
    return target


@pytest.mark.parametrize("runtime", ["python", "fmi2", "fmi3"])
def test_an_fmu_with_other_wire_units_gives_the_result_of_its_spec(folder, runtime):
    options = TableOptions(constants={"discharge_level": "20 ft"})
    expected, result = (
        simulate(folder / model, folder / "in.csv", table=options)
        for model in ("pump.toml", f"{runtime}/pump.fmu")
    )
    assert list(result.columns) == list(expected.columns)
    for name, values in expected.columns.items():
        assert result.columns[name] == pytest.approx(values, rel=1e-9), name
    assert result.best_flow_share == pytest.approx(expected.best_flow_share, nan_ok=True)
    assert result.notes == expected.notes


def test_a_foreign_fmu_is_known_by_its_names_and_units(folder, tmp_path):
    def disguise(root):
        root.set("generationTool", "another tool")
        for old, new in (("flow_desired", "u.q"), ("energy", "E"), ("suction_level", "v")):
            root.find(f".//*[@name='{old}']").set("name", new)
        root.find(".//*[@name='v']").set("unit", "m/s")

    fmu = rewritten(folder / "fmi3/pump.fmu", tmp_path / "foreign.fmu", disguise)
    (tmp_path / "theirs.csv").write_text("time [h],u.q [l/s],v [km/h]\n0,300,3.6\n2,400,1.8\n3,0,0\n")
    (tmp_path / "ours.csv").write_text(
        "time [h],flow_desired [l/s],suction_level [m]\n0,300,1\n2,400,0.5\n3,0,0\n"
    )
    result, expected = (
        simulate(fmu, tmp_path / "theirs.csv"),
        simulate(folder / "pump.toml", tmp_path / "ours.csv"),
    )
    assert result.spec is None
    assert (result.energy_kwh, result.volume_m3) == pytest.approx((expected.energy_kwh, expected.volume_m3))
    assert result.columns["E"] == pytest.approx(expected.columns["energy"])


def test_an_fmu_with_a_fixed_step_refuses_uneven_rows(folder, tmp_path):
    def fix_step(root):
        root.find("CoSimulation").set("canHandleVariableCommunicationStepSize", "false")

    with pytest.raises(DutypointError, match="cannot vary its step"):
        simulate(rewritten(folder / "fmi2/pump.fmu", tmp_path / "fixed.fmu", fix_step), folder / "in.csv")


def test_a_damaged_fmu_is_named(folder, tmp_path):
    (tmp_path / "bad.fmu").write_text("not a zip archive")
    with pytest.raises(DutypointError, match=r"bad\.fmu"):
        simulate(tmp_path / "bad.fmu", folder / "in.csv")


def test_array_ports_are_left_out_with_a_note(folder, tmp_path):
    def make_array(root):
        root.set("generationTool", "another tool")
        etree.SubElement(root.find(".//*[@name='head']"), "Dimension", start="1")

    fmu = rewritten(folder / "fmi3/pump.fmu", tmp_path / "arrays.fmu", make_array)
    (tmp_path / "in.csv").write_text("time [h],flow_desired [l/s]\n0,300\n1,300\n")
    result = simulate(fmu, tmp_path / "in.csv")
    assert "head" not in result.columns and "Left out the ports 'head'" in " ".join(result.notes)


def test_an_fmu_that_ends_its_run_gives_the_rows_so_far(tmp_path):
    (tmp_path / "in.csv").write_text("time [s],inflow\n" + "".join(f"{row / 2},0\n" for row in range(20)))
    whole, ended = (
        simulate(write_fmu(tmp_path / f"{fault}.fmu", tank_files(fault)), tmp_path / "in.csv")
        for fault in ("none", "finish")
    )
    rows = len(ended.times)
    assert 1 < rows < 20 and f"first {rows} of 20 rows" in ended.notes[-1]
    assert ended.columns["level"] == pytest.approx(whole.columns["level"][:rows])
    ended.write(tmp_path / "out.csv")


def test_an_fmu_that_lacks_later_outputs_is_still_known_as_its_machine(folder, tmp_path):
    def drop(root):
        root.find(".//*[@name='running_share']").set("causality", "local")
        root.find(".//*[@name='running_share']").set("name", "hidden")

    result = simulate(rewritten(folder / "fmi2/pump.fmu", tmp_path / "old.fmu", drop), folder / "in.csv")
    assert result.spec.machine.__name__ == "VfdPump" and "running_share" not in result.columns
