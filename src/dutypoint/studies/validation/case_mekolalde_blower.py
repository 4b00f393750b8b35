"""The positive-displacement blower at Mekolalde."""

from typing import Any

from dutypoint.characteristics import characteristic_plots
from dutypoint.loading import load_spec
from dutypoint.pages.figures import Series
from dutypoint.quantities import KW, M3_PER_H
from dutypoint.specs.spec import Spec
from dutypoint.studies.validation._series import at_fixed_rise, run_daily_swing
from dutypoint.studies.validation.case import DERIVED, Bench, Case, Check, Outcome, expected_values

TABLE_2 = "Amerlinck 2016, Table 2"
PLANT = "Amerlinck 2016, plant data"


def _run(bench: Bench) -> Outcome:
    expected = expected_values("mekolalde-blower")
    spec = at_fixed_rise("mekolalde-blower", expected["pressure_rise"]).with_values(follow_speed=True)
    checks = []
    with bench.open(spec) as fmu:
        for point in expected["points"]:
            fmu.set({"speed_desired": point["rpm"] / expected["nominal_rpm"]})
            fmu.step(60.0)
            for name, unit, scale in (("flow", "Nm3/h", M3_PER_H), ("shaft_power", "kW", KW)):
                label = f"{name.replace('_', ' ').capitalize()} at {point['rpm']} rpm"
                result = fmu.get(name) / scale
                checks.append(
                    Check(label, TABLE_2, "published", point[name], result, unit, expected["tolerance"])
                )
    checks += _plant_checks(bench, spec, expected)
    with bench.open("mekolalde-blower") as fmu:
        run = run_daily_swing(fmu, 2765.0, 1150.0, hours=24)
    flows = [point["flow"] for point in expected["points"]]
    maker = Series("Maker's points", flows, [expected["pressure_rise"]] * len(flows), "points")
    plots = characteristic_plots(load_spec("mekolalde-blower").with_values(min_speed=1500 / 2900), [maker])
    plots += run.plots("Nm3/h", {"Best constant": run.energy[-1] / run.volume[-1]})
    note = (
        "The plant's flow is not published. Its spread is taken from that of the paper's constant factor, "
        f"whose power varies by {expected['constant_factor']['deviation']} kW where the plant's varies by "
        f"{expected['measured']['deviation']} kW."
    )
    return Outcome(checks, plots, [note])


def _plant_checks(bench: Bench, spec: Spec, expected: dict[str, Any]) -> list[Check]:
    """The paper's fits, which have one constant efficiency for motor and VFD together."""
    lines = []  # flow and power at two speeds; both are linear in speed
    for fit in expected["calibrations"]:
        fitted = spec.with_values(
            friction_fraction=fit["friction_fraction"],
            motor_curve_count=1,
            motor_curve_load=[0.001],
            motor_curve_efficiency=[fit["motor_efficiency"]],
            vfd_full_speed_efficiency=1.0,
            vfd_half_speed_efficiency=1.0,
        )
        with bench.open(fitted) as fmu:
            line = []
            for speed in (0.4, 0.6):
                fmu.set({"speed_desired": speed})
                line.append((fmu.get("flow"), fmu.get("power") / KW))
            lines.append(line)
    (low_flow, low_power), (high_flow, high_power) = lines[1]
    slope = (high_power - low_power) / (high_flow - low_flow)
    dynamic, constant = expected["dynamic_model"], expected["constant_factor"]
    mean_flow = low_flow + (dynamic["mean"] - low_power) / slope
    deviation = slope * mean_flow * constant["deviation"] / constant["mean"]
    ratio, tolerance = lines[0][0][1] / low_power, expected["calibration_tolerance"]
    return [
        Check("Power of the first plant fit over the second", PLANT, DERIVED, 1.0, ratio, "", tolerance),
        Check(
            "Spread of power against the paper's model",
            PLANT,
            DERIVED,
            dynamic["deviation"],
            deviation,
            "kW",
            None,
        ),
        Check(
            "Spread of power against a constant kWh/m3",
            PLANT,
            DERIVED,
            constant["deviation"],
            deviation,
            "kW",
            None,
        ),
    ]


CASE = Case("mekolalde-blower", "Aeration blower at Mekolalde", ["PdBlower"], _run, order=30)
