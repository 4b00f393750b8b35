"""The inputs and outputs of any FMU as quantities, and a run of it over arrays in SI."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dutypoint import quantities
from dutypoint.declare import UNBOUNDED, Variable, summary
from dutypoint.errors import DutypointError
from dutypoint.exporting.layout import layout
from dutypoint.files.units import Conversion, base_units, conversion
from dutypoint.hosting.running import is_scalar, open_fmu, read_description
from dutypoint.hosting.system import time_unit
from dutypoint.progress import Progress, silent
from dutypoint.quantities import TIME, Quantity
from dutypoint.specs.catalogue import machines
from dutypoint.specs.spec import Spec, identifier
from dutypoint.tables.machine_data import Port, machine_ports

NUMBER = Quantity("number", "1", "1")  # of a variable that declares no unit
_KINDS = (
    quantities.RATIO, TIME, quantities.HEAD, quantities.FLOW, quantities.AIR_FLOW, quantities.VOLUME,
    quantities.AIR_VOLUME, quantities.PRESSURE, quantities.POWER, quantities.TORQUE, quantities.ENERGY,
    quantities.TEMPERATURE,
)  # fmt: skip
_PROGRESS_ROWS = 4096


@dataclass(frozen=True)
class FmuPorts:
    """What a table needs to know of an FMU."""

    path: str | os.PathLike[str]
    name: str
    ports: Mapping[str, Port]
    wires: Mapping[str, Conversion]  # from each port's unit in the FMU
    second: float  # one second in the FMU's time
    even_steps: bool  # it cannot vary its step
    follow_speed: bool | None
    spec: Spec | None  # if it was built from a shipped machine


def read_ports(path: str | os.PathLike[str]) -> FmuPorts:
    """The numeric and Boolean scalar ports of an FMU."""
    description = read_description(path)
    variables = {each.name: each for each in description.modelVariables if is_scalar(each)}
    ours = (description.generationTool or "").startswith("dutypoint")
    spec = _spec_of(description.modelName, variables) if ours else None
    if spec:
        ports = machine_ports(spec)
    else:
        ports = {
            name: _port(each)
            for name, each in variables.items()
            if each.causality in ("input", "output") and each.type != "String"
        }
    wires = {name: _wire(variables[name], port.variable.quantity) for name, port in ports.items()}
    follows = variables.get("follow_speed") if ours else None
    stepping = description.coSimulation
    return FmuPorts(
        path,
        description.modelName,
        ports,
        wires,
        1.0 / conversion(time_unit(description), TIME).scale,
        stepping is not None and not stepping.canHandleVariableCommunicationStepSize,
        None if follows is None else bool(_start(follows)),
        spec,
    )


def _stated(variable: Any, attribute: str) -> Any:
    """An attribute of a variable, or else of its declared type."""
    return getattr(variable, attribute, None) or getattr(variable.declaredType, attribute, None)


def _start(variable: Any) -> float:
    return float({"true": 1, "false": 0, None: 0}.get(variable.start, variable.start))


def _wire(variable: Any, quantity: Quantity) -> Conversion:
    return conversion(_stated(variable, "unit") or quantity.unit, quantity)


def _spec_of(name: str, variables: Mapping[str, Any]) -> Spec | None:
    """The spec of the shipped machine that has just these variables, with their start values."""
    names = {each for each, variable in variables.items() if variable.causality != "independent"}
    for machine in machines().values():
        plain = Spec(machine, identifier(name), summary(machine))
        scalars = layout(plain)
        if names != {scalar.name for scalar in scalars}:
            continue
        values: dict[str, Any] = {}
        for scalar in scalars:
            if scalar.variable.causality in ("parameter", "input"):
                variable = variables[scalar.name]
                start = _wire(variable, scalar.variable.quantity).to_si(_start(variable))
                values[scalar.field] = (
                    start if scalar.index is None else [*values.get(scalar.field, []), start]
                )
        return plain.with_values(**values)
    return None


def _quantity(variable: Any) -> Quantity:
    """The kind of quantity that a variable's unit measures, or else that unit as it is."""
    unit = _stated(variable, "unit")
    if not unit:
        return NUMBER
    own = Quantity(unit, unit, unit)
    normal = "Nm3" in (_stated(variable, "displayUnit") or unit)
    for kind in sorted(
        _KINDS, key=lambda each: (each.normal != normal, each.unit != unit, each.unit == "N.m")
    ):
        try:
            conversion(unit, kind)
            if not _stated(variable, "relativeQuantity") and (
                kind.normal or base_units(own) == base_units(kind)
            ):
                return kind
        except (DutypointError, KeyError):
            continue
    return own


def _port(variable: Any) -> Port:
    kind = float if variable.type[:4] in ("Real", "Floa") else bool if variable.type == "Boolean" else int
    quantity = _quantity(variable)
    wire = _wire(variable, quantity)
    low, high = (
        wire.to_si(float(bound)) if (bound := _stated(variable, name)) else default
        for name, default in (
            ("min", 0 if kind is bool else -UNBOUNDED),
            ("max", 1 if kind is bool else UNBOUNDED),
        )
    )
    start = wire.to_si(_start(variable))
    return Port(
        Variable(variable.causality, start, quantity, variable.description or "", low, high), kind, start
    )


def run_fmu_arrays(
    fmu_ports: FmuPorts,
    time: NDArray[np.float64],
    inputs: Mapping[str, NDArray[np.float64]],
    values: Mapping[str, float],
    progress: Progress = silent,
) -> dict[str, NDArray[np.float64]]:
    """The outputs at each time, in SI. Each row's inputs hold until the next row; `values` are set once."""
    steps = np.diff(time)
    if fmu_ports.even_steps and steps.any() and np.ptp(steps[steps > 0]) > 1e-9 * steps.max():
        raise DutypointError(f"{fmu_ports.name} cannot vary its step. Give it evenly spaced rows.")
    wires, host_time = fmu_ports.wires, time * fmu_ports.second
    outputs = [name for name, port in fmu_ports.ports.items() if port.variable.causality == "output"]
    sent = np.array([wires[name].from_si(column) for name, column in inputs.items()]).reshape(-1, len(time)).T
    start = {name: wires.get(name, Conversion()).from_si(value) for name, value in values.items()}
    start |= dict(zip(inputs, sent[0].tolist(), strict=True))
    results = np.empty((len(time), len(outputs)), order="F")
    with open_fmu(fmu_ports.path, start, start_time=host_time[0]) as fmu:
        write, read = fmu.writer(list(inputs)), fmu.reader(outputs)
        reached = fmu.time
        for first in range(0, len(time), _PROGRESS_ROWS):
            progress(f"Running {fmu_ports.name}", first, len(time))
            rows, received = slice(first, first + _PROGRESS_ROWS), []
            for now, row in zip(host_time[rows].tolist(), sent[rows].tolist(), strict=True):
                if now > reached:
                    fmu.step(now - fmu.time)
                    reached = now
                write(row)
                received.append(read())
            results[rows] = received
    for index, name in enumerate(outputs):
        results[:, index] = wires[name].to_si(results[:, index])
    return dict(zip(outputs, results.T, strict=True))
