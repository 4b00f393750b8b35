"""Pack `tank.c` as an FMU, with or without faults."""

from pathlib import Path

import fmpy

from dutypoint.exporting.native.compiler import compile_object, link
from dutypoint.exporting.native.platforms import host_platform
from dutypoint.files.archive import zip_bytes

_DESCRIPTION = """\
<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Tank" guid="{faults}" numberOfEventIndicators="1"
    variableNamingConvention="structured">
  {interfaces}
  <DefaultExperiment startTime="0" stopTime="5" stepSize="0.25"/>
  <ModelVariables>
    <ScalarVariable name="level" valueReference="0" causality="output" initial="exact">
      <Real start="1"/></ScalarVariable>
    <ScalarVariable name="der(level)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="inflow" valueReference="2" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="leak" valueReference="3" causality="parameter" variability="fixed">
      <Real start="0.25" min="0"/></ScalarVariable>
    <ScalarVariable name="refills" valueReference="0" causality="output" variability="discrete">
      <Integer/></ScalarVariable>
    <ScalarVariable name="rung" valueReference="0" causality="output" variability="discrete">
      <Boolean/></ScalarVariable>
    <ScalarVariable name="label" valueReference="0" variability="constant">
      <String start="tank"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="1"/><Unknown index="5"/><Unknown index="6"/></Outputs>
    <Derivatives><Unknown index="2"/></Derivatives>
    <InitialUnknowns><Unknown index="2"/><Unknown index="5"/><Unknown index="6"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"""
BINARY = f"binaries/{fmpy.platform}/Tank{fmpy.sharedLibraryExtension}"


def tank_files(faults="none", kinds=("CoSimulation",), flags='canGetAndSetFMUstate="true"'):
    source, platform = Path(__file__).with_suffix(".c").read_text(encoding="utf-8"), host_platform()
    library = link(Path(BINARY).name, [compile_object("tank.c", source, platform)], platform)
    interfaces = "".join(f'<{kind} modelIdentifier="Tank" {flags}/>' for kind in kinds)
    description = _DESCRIPTION.format(faults=faults, interfaces=interfaces)
    return {"modelDescription.xml": description.encode(), BINARY: library.read_bytes()}


def write_fmu(path, files):
    path.write_bytes(zip_bytes(files))
    return path
