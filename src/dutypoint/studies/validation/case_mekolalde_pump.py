"""The intermediate pump at Mekolalde, with a polynomial curve and the additive speed law."""

from dutypoint.characteristics import characteristic_plots
from dutypoint.loading import load_spec
from dutypoint.pages.figures import Series
from dutypoint.quantities import KW, M3_PER_H
from dutypoint.studies.validation._series import run_daily_swing
from dutypoint.studies.validation.case import Bench, Case, Check, Outcome, expected_values

SOURCE = "De Keyser 2014, case 2"
TABLE_5 = "De Keyser 2014, Table 5"
OUTPUTS = {"speed": ("", 1.0), "head": ("m", 1.0), "power": ("kW", KW)}


def _run(bench: Bench) -> Outcome:
    expected, spec = expected_values("mekolalde-pump"), load_spec("mekolalde-pump")
    tolerance, checks, flows, heads = expected["tolerance"], [], [], []
    with bench.open(spec) as fmu:
        run = run_daily_swing(fmu, 225.0, 75.0, hours=24)
        for point in expected["points"]:
            fmu.set({"flow_desired": point["flow"] * M3_PER_H})
            flows.append(fmu.get("flow") / M3_PER_H)
            heads.append(fmu.get("head"))
            for name, (unit, scale) in OUTPUTS.items():
                label = f"{name.capitalize()} at {point['flow']} m3/h"
                checks.append(
                    Check(label, SOURCE, "assumed", point[name], fmu.get(name) / scale, unit, tolerance)
                )
    with bench.open(spec.with_values(follow_speed=True)) as fmu:
        for row in expected["vfd_efficiency"]:
            fmu.set({"speed_desired": row["speed"]})
            label, result = f"VFD efficiency at speed {row['speed']}", fmu.get("vfd_efficiency")
            checks.append(Check(label, TABLE_5, "published", row["efficiency"], result, "", tolerance))
    with bench.open(spec.with_values(min_speed=1.0, discharge_level=3.0)) as fmu:
        for _ in range(30):  # raise the level until the pump sits at its best flow
            excess = fmu.get("flow") / M3_PER_H / expected["best_flow"] - 1.0
            fmu.set({"discharge_level": fmu.get("discharge_level") + 2.0 * excess})
        label, result = f"Pump efficiency at {expected['best_flow']} m3/h", fmu.get("pump_efficiency")
        checks.append(Check(label, TABLE_5, "published", expected["best_efficiency"], result, "", tolerance))
    bsm1, specific = expected["bsm1_kwh_per_m3"], run.energy[-1] / run.volume[-1]
    label = "Synthetic day against BSM1's factor"
    checks.append(Check(label, "De Keyser 2014, Table 1", "assumed", bsm1, specific, "kWh/m3", None))
    plots = characteristic_plots(spec, [Series("FMU", flows, heads, "points")])
    plots += run.plots("m3/h", {"BSM1": bsm1, "Best constant": specific})
    note = (
        "The paper does not give its polynomial, so the head curve is assumed. "
        "This case shows the polynomial form, not agreement with measurements."
    )
    return Outcome(checks, plots, [note])


CASE = Case("mekolalde-pump", "Intermediate pump at Mekolalde", ["VfdPump"], _run, order=20)
