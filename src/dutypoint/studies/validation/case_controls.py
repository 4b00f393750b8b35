"""The machines that no paper measured, held to the papers' equations at points with a closed form."""

from dutypoint.loading import load_spec
from dutypoint.pages.figures import Plot, Series
from dutypoint.quantities import KW, M3_PER_H
from dutypoint.studies.validation._series import at_fixed_rise
from dutypoint.studies.validation.case import DERIVED, Bench, Case, Check, Outcome, expected_values

PUMPS = ("VfdPump", "ThrottledPump", "OnOffPump")
BLOWERS = ("PdBlower", "VfdBlower", "GuideVaneBlower", "ThrottledBlower")
EINDHOVEN = "De Keyser 2014, case 1"


def _run(bench: Bench) -> Outcome:
    expected = expected_values("controls")
    tolerance = expected["tolerance"]
    checks, pumps, blowers = [], [], []
    for name in PUMPS:
        spec = load_spec(name).with_values(
            water_density=1000.0, water_viscosity=0.0012, discharge_level=expected["lift"]
        )
        with bench.open(spec) as fmu:
            flows, powers = [], []
            for demand in (*range(100, 1800, 100), 2500):
                fmu.set({"flow_desired": demand * M3_PER_H})
                flows.append(fmu.get("flow") / M3_PER_H)
                powers.append(fmu.get("power") / KW)
            pumps.append(Series(name, flows, powers, "points" if name == "OnOffPump" else "line"))
            if name != "VfdPump":
                checks += [
                    Check(
                        f"{name}: full flow",
                        EINDHOVEN,
                        DERIVED,
                        expected["full_flow"],
                        flows[-1],
                        "m3/h",
                        tolerance,
                    ),
                    Check(
                        f"{name}: full power",
                        EINDHOVEN,
                        DERIVED,
                        expected["full_power"],
                        powers[-1],
                        "kW",
                        tolerance,
                    ),
                ]
            if name == "ThrottledPump":
                fmu.set({"flow_desired": expected["best_flow"] * M3_PER_H})
                head, shaft = fmu.get("head"), fmu.get("shaft_power") / KW
                checks += [
                    Check(
                        f"{name}: head at best flow",
                        EINDHOVEN,
                        "published",
                        expected["best_head"],
                        head,
                        "m",
                        tolerance,
                    ),
                    Check(
                        f"{name}: shaft power there",
                        EINDHOVEN,
                        DERIVED,
                        expected["best_shaft_power"],
                        shaft,
                        "kW",
                        tolerance,
                    ),
                ]
    with bench.open(
        load_spec("Drive").with_values(shaft_power=expected["drive_shaft_power"] * KW, speed=1.0)
    ) as fmu:
        source, power = "De Keyser 2014, Eq. 22 to 24", fmu.get("power") / KW
        checks.append(
            Check(
                "Drive: power at quarter load",
                source,
                DERIVED,
                expected["drive_power"],
                power,
                "kW",
                tolerance,
            )
        )
    for name in BLOWERS:
        with bench.open(at_fixed_rise(name, expected["blower_rise"])) as fmu:
            flows, powers = [], []
            for twentieths in range(2, 21):
                fmu.set({"flow_desired": twentieths / 20 * expected["blower_flow"] * M3_PER_H})
                flows.append(fmu.get("flow") / M3_PER_H)
                powers.append(fmu.get("power") / KW)
            blowers.append(Series(name, flows, powers))
            if name != "PdBlower":
                label, source = f"{name}: power at the design point", "Amerlinck 2016, Eq. 1"
                checks.append(
                    Check(label, source, "assumed", expected["blower_power"], powers[-1], "kW", tolerance)
                )
            for row in expected["vane_efficiency"] if name == "GuideVaneBlower" else ():
                fmu.set({"flow_desired": row["share"] * expected["blower_flow"] * M3_PER_H})
                label, source = f"{name}: efficiency at {row['share']:.0%} flow", "Amerlinck 2016, Eq. 38"
                checks.append(
                    Check(label, source, "assumed", row["efficiency"], fmu.get("efficiency"), "", tolerance)
                )
    plots = [
        Plot("Three ways to control the Eindhoven pump", "Flow [m3/h]", "Power [kW]", pumps, (0.0, None)),
        Plot("Four blowers at 60 kPa", "Flow [Nm3/h]", "Power [kW]", blowers, (0.0, None)),
    ]
    note = (
        "No paper measured these machines. The centrifugal blowers' curves and efficiencies are assumed, "
        "and the guide vanes' were chosen to span the range that the paper quotes."
    )
    return Outcome(checks, plots, [note])


CASE = Case("controls", "Valves, guide vanes and the drive", [*PUMPS, *BLOWERS, "Drive"], _run, order=35)
