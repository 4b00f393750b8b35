"""Step BSM1 and the FMUs together."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from dutypoint.errors import DutypointError
from dutypoint.exporting.building import cached_fmu
from dutypoint.exporting.layout import changed_values
from dutypoint.hosting.system import System
from dutypoint.progress import Progress
from dutypoint.quantities import DAY, ZERO_CELSIUS
from dutypoint.specs.spec import Spec
from dutypoint.studies.plant import bsm1
from dutypoint.studies.plant.bsm1 import FIXED_KLA, FLOW, OXYGEN, SOLIDS, STEP, TEMPERATURE, Array
from dutypoint.studies.plant.scenario import Scenario
from dutypoint.tariffs.meter_spec import MeterSetup

PUMPS = ("influent_pump", "recycle_pump", "return_pump")
CONSUMERS = ("blowers", *PUMPS)
_SENT = (
    "demand.kla_desired",
    "influent_pump.flow_desired",
    "recycle_pump.suspended_solids",
    "return_pump.suspended_solids",
    *(f"{pump}.temperature" for pump in PUMPS),
    "meter.price",
)
_READ = (
    "diffusers.kla",
    *(f"{pump}.flow" for pump in PUMPS),
    "blowers.flow",
    "demand.flow_desired",
    *(f"{role}.{output}" for role in CONSUMERS for output in ("power", "status")),
    "meter.total_cost",
)
_PLANT = ("kla_last", "spilled", "oxygen", "quality_index", "aeration_factor_kw")


def machine_fmu(spec: Spec) -> Path:
    """The FMU of a spec's machine with its defaults, so that other parameters need no new build."""
    return cached_fmu(replace(spec, name=spec.machine.__name__, values={}))


def _system(specs: Mapping[str, Spec]) -> System:
    """The diffusers take part twice: from the KLa asked for to air, and from the air delivered to KLa."""
    system = System("bsm1")
    for name, spec in {"demand": specs["diffusers"], **specs}.items():
        system.add(name, machine_fmu(spec), changed_values(spec))
    system.connect("demand.flow_desired", "blowers.flow_desired")
    system.connect("blowers.flow", "diffusers.flow")
    system.connect([f"{role}.power" for role in CONSUMERS], "meter.power")
    return system


def run_coupled(scenario: Scenario, meter: MeterSetup, progress: Progress) -> tuple[dict[str, Array], Any]:
    """The record of each step, by name, and the plant. FMU values are SI, and hold during the step."""
    from scipy.integrate import ODEintWarning

    progress("Preparing the FMUs", 0, 0)
    specs = {role: each.spec() for role, each in scenario.equipment.items()} | {"meter": meter.spec}
    specs["recycle_pump"] = specs["recycle_pump"].with_values(flow_desired=bsm1.RECYCLE_FLOW / DAY)
    specs["return_pump"] = specs["return_pump"].with_values(flow_desired=bsm1.RETURN_FLOW / DAY)
    system = _system(specs)
    inputs = {
        f"{role}.{name}"
        for role, spec in {"demand": specs["diffusers"], **specs}.items()
        for name, variable in spec.machine.variables.items()
        if variable.causality == "input"
    }
    taken = itemgetter(*(place for place, name in enumerate(_SENT) if name in inputs))
    progress("Compiling and warming up the plant", 0, 0)
    influent = scenario.influent
    plant = bsm1.new_plant(bsm1.mean_stream(influent))
    streams = bsm1.influent_streams(influent)
    times = np.arange(scenario.steps, dtype=np.float64) * STEP
    # The benchmark's files round their times, to a little more or less than the minute.
    rows = np.searchsorted(influent.seconds, (times + 0.5) % influent.duration, side="right") - 1
    prices = meter.prices[np.searchsorted(meter.edges[1:-1], times, side="right")]

    record = np.empty((scenario.steps, len(_READ) + len(_PLANT)))
    effluent = np.empty((scenario.steps, bsm1.STREAM))
    controller = bsm1.OxygenController(1000.0 * scenario.oxygen_setpoint)
    inflow, oxygen, ahead = plant.y_in[0], float(plant.y_out5[OXYGEN]), 0.0
    with system.start() as run, warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        write, read = run.writer([name for name in _SENT if name in inputs]), run.reader(_READ)
        for step, (row, price) in enumerate(zip(rows.tolist(), prices.tolist(), strict=True)):
            if step % 256 == 0:
                progress("Simulating the plant", step, scenario.steps)
            inflow[:] = streams[row]
            kla_last = controller.kla(oxygen)
            mean_kla = (2.0 * FIXED_KLA + kla_last) / (3.0 * DAY)
            # A pump that cannot turn down draws the wet well `ahead` of the sewer, and then rests.
            due = inflow.item(FLOW) / DAY - ahead
            water = inflow.item(TEMPERATURE) + ZERO_CELSIUS
            mixed, settled = plant.y_out5.item(SOLIDS) / 1000.0, plant.ys_out.item(SOLIDS) / 1000.0
            write(taken((mean_kla, due, mixed, settled, water, water, water, price)))
            values = read()
            run.step(STEP)

            kla, lifted, recycled, returned = values[:4]
            ahead = max(lifted - due, 0.0)
            share = kla / mean_kla
            inflow[FLOW], plant.qintr, plant.settler.q_r = lifted * DAY, recycled * DAY, returned * DAY
            try:
                plant.step(0, np.array((0.0, 0.0, share * FIXED_KLA, share * FIXED_KLA, share * kla_last)))
                oxygen = plant.y_out5.item(OXYGEN)
                if not isfinite(oxygen):
                    raise ArithmeticError
            except (ArithmeticError, ValueError, ODEintWarning) as error:
                raise DutypointError(
                    f"BSM1 could not be solved at {step * STEP / DAY:.5g} d, with {lifted * DAY:.0f} m3/d of "
                    f"influent, {recycled * DAY:.0f} of recycle and {returned * DAY:.0f} of return sludge. "
                    "Check the influent, and that the pumps can deliver."
                ) from error
            spilled = max(due - lifted, 0.0)
            record[step] = (*values, share * kla_last, spilled, oxygen, plant.eqi_all.item(0), plant.ae)
            effluent[step] = plant.ys_eff
        total_cost = run.get("meter.total_cost")
    columns = dict(zip((*_READ, *_PLANT), record.T, strict=True))
    columns["meter.total_cost"] = np.append(columns["meter.total_cost"][1:], total_cost)  # as each step ends
    return columns | {"time": times, "effluent": effluent}, plant
