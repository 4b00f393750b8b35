"""The well pump and water tower of Hruntovich et al."""

from contextlib import ExitStack
from math import nan, sqrt
from typing import Any

import numpy as np

from dutypoint.hosting.running import open_fmu
from dutypoint.hosting.system import Run
from dutypoint.loading import load_spec
from dutypoint.pages.figures import Plot, Series
from dutypoint.quantities import DAY, KW, KWH
from dutypoint.studies.validation._series import kwh_per_m3
from dutypoint.studies.validation.case import DERIVED, Bench, Case, Check, Outcome, expected_values
from dutypoint.studies.water_tower import run_tower, tower_system
from dutypoint.studies.well.saving import STARTED, YEAR, paper_settings

PRESSURE = "Hruntovich, section 3"
STARTING = "Hruntovich, section 4"
START_STEP, START_STEPS = 0.02, 100


def _run(bench: Bench) -> Outcome:
    expected = expected_values("water-tower")
    published, computed = expected["published"], expected["computed"]
    start_checks, start_plot = _direct_start(bench, published, computed)
    tower_checks, tower_plot = _tower(bench, computed)
    notes = [
        "The paper gives no static lift; 50 m is assumed unless a row names another. Its headline saving is "
        "that at the end of the speed range, not at the required head of 65 m.",
        "Nor does it give the critical slip, which sets the start time. That is taken from the nameplate, "
        "and no parameter was fitted to the paper's time or saving.",
        "The year's starts and energy are scaled from one whole cycle of pump and tower.",
    ]
    checks = [*_less_pressure(bench, published, computed), *start_checks, *tower_checks]
    return Outcome(checks, [start_plot, tower_plot], notes)


def _within(name: str, source: str, bounds: list[float], result: float, unit: str) -> Check:
    low, high = bounds
    return Check(name, source, DERIVED, (low + high) / 2, result, unit, (high - low) / 2, relative=False)


def _steady(bench: Bench, lift: float, speed: float) -> tuple[float, float]:
    """kW and kWh/m3."""
    spec = load_spec("water-tower")
    level = lift - spec.value("delivery_height")
    with bench.open(spec.with_values(static_level=level, speed_desired=speed, initial_speed=speed)) as fmu:
        fmu.step(10.0)
        return fmu.get("power") / KW, kwh_per_m3(fmu)


def _less_pressure(bench: Bench, published: dict[str, Any], computed: dict[str, Any]) -> list[Check]:
    spec, required = load_spec("water-tower"), paper_settings()["required_head"]
    nominal, shutoff = spec.value("nominal_head"), spec.value("nominal_head") * spec.value("shutoff_ratio")
    lowest, tolerance = min(computed["lifts"]), computed["tolerance"]
    power, before = _steady(bench, lowest, 1.0)  # the nameplate point, whatever the lift
    checks = [
        Check("Power at nominal speed", PRESSURE, DERIVED, computed["power"], power, "kW", tolerance),
        Check(
            "Specific energy there", PRESSURE, DERIVED, computed["kwh_per_m3"], before, "kWh/m3", tolerance
        ),
    ]
    for lift in computed["lifts"]:
        speed = sqrt(
            (required + (shutoff - nominal) * (required - lift) / (nominal - lift)) / shutoff
        )  # Eq. 9
        saving = 100.0 * (1.0 - _steady(bench, lift, speed)[1] / before)
        name = f"Saving at {required:g} m head, {lift} m lift"
        checks.append(_within(name, PRESSURE, computed["saving"], saving, "%"))
    saving = 100.0 * (1.0 - _steady(bench, lowest, 0.5)[1] / before)  # the VFD stops at min_frequency
    name = f"Saving at {spec.value('min_frequency'):g} Hz, {lowest} m lift"
    return [*checks, Check(name, PRESSURE, "published", published["greatest_saving"], saving, "%", None)]


def _direct_start(
    bench: Bench, published: dict[str, Any], computed: dict[str, Any]
) -> tuple[list[Check], Plot]:
    with bench.open(load_spec("water-tower").with_values(starter="direct")) as fmu:
        read = fmu.reader(["speed", "rotor_loss"])
        rows = [read()]
        for _ in range(START_STEPS):
            fmu.step(START_STEP)
            rows.append(read())
    times, (speeds, losses) = START_STEP * np.arange(len(rows)), np.transpose(rows)
    time, loss = (float(np.interp(STARTED * speeds[-1], speeds, each)) for each in (times, losses))
    loss *= computed["starts"] / KWH
    checks = [
        _within("Time of a direct start", STARTING, computed["start_time"], time, "s"),
        Check("That time against the paper", STARTING, "published", published["start_time"], time, "s", None),
        _within("Rotor loss of a year's direct starts", STARTING, computed["rotor_loss"], loss, "kWh"),
        Check(
            "That loss against the paper", STARTING, "published", published["start_saving"], loss, "kWh", None
        ),
    ]
    return checks, Plot("A direct start", "Time [s]", "Speed [%]", [Series("FMU", times, 100.0 * speeds)])


def _tower(bench: Bench, computed: dict[str, Any]) -> tuple[list[Check], Plot]:
    system = tower_system(fmus=bench.paths)
    with ExitStack() as stack:
        fmus = {}
        for name in system.order():
            part = system.components[name]
            fmus[name] = stack.enter_context(
                open_fmu(part.path, part.values, model_exchange=bench.model_exchange)
            )
        series = run_tower(Run(system, fmus, 0.0), 2.0 * DAY)
    second = int(np.argmax(series["tower.starts"] > 1))
    starts = YEAR / series["time"][second] if second else nan
    energy, tolerance = starts * series["pump.energy"][second] / KWH, computed["tolerance"]
    checks = [
        Check("Starts in a year", STARTING, DERIVED, computed["starts_with_draw"], starts, "", tolerance),
        Check(
            "The same against Eq. 14, with no draw", STARTING, DERIVED, computed["starts"], starts, "", None
        ),
        Check("Energy in a year", PRESSURE, DERIVED, computed["energy"], energy, "kWh", tolerance),
    ]
    level = Series("FMUs", series["time"] / DAY, series["tower.level"])
    return checks, Plot(
        "The tower under a steady synthetic demand", "Time [d]", "Level [m]", [level], (0.0, None)
    )


CASE = Case("water-tower", "Well pump and water tower", ["WellPump", "Reservoir"], _run, order=50)
