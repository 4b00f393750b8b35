"""Pumps on a common main: the four at Mekolalde, and a made-up lift station."""

from collections.abc import Iterator

from dutypoint.characteristics import characteristic_plots
from dutypoint.loading import load_spec
from dutypoint.pages.figures import Plot, Series
from dutypoint.quantities import DAY, HOUR, KW, M3_PER_H, MINUTE
from dutypoint.studies.validation.case import Bench, Case, Check, Outcome, expected_values

MEKOLALDE = "De Keyser 2014, case 2"
EPANET = "EPANET 2.2"
LITRE = 1e-3


def _mekolalde(bench: Bench) -> Iterator[Check]:
    expected = expected_values("stations")["mekolalde"]
    tolerance = expected["tolerance"]
    with bench.open("mekolalde-station") as fmu:
        for point in expected_values("mekolalde-pump")["points"]:
            fmu.set({"flow_desired": point["flow"] * M3_PER_H})
            label, power = f"Mekolalde: power at {point['flow']} m3/h", fmu.get("power") / KW
            yield Check(label, MEKOLALDE, "assumed", point["power"], power, "kW", tolerance)
        fmu.set({"flow_desired": 10.0})
        for count, flow in enumerate(expected["full_flows"], start=1):
            fmu.set({f"pump[{row}].available": row <= count for row in range(1, 5)})
            label, result = f"Mekolalde: greatest flow of {count} of 4 pumps", fmu.get("flow") / M3_PER_H
            yield Check(label, MEKOLALDE, "assumed", flow, result, "m3/h", tolerance)


def _lift_station(bench: Bench) -> Iterator[Check]:
    expected, spec = expected_values("stations")["lift"], load_spec("lift-station")
    with bench.open(spec.with_values(duty_start_level=[1.5, 1.5])) as fmu:
        for count, flow in enumerate(expected["flows"], start=1):
            fmu.set({"pump[2].available": count == 2})
            label, result = f"Lift station: flow of {count} of 2 pumps", fmu.get("flow") / LITRE
            yield Check(label, EPANET, "assumed", flow, result, "l/s", expected["flow_tolerance"])
    tolerance, dry, wet = expected["day_tolerance"], expected["dry_day"], expected["wet_day"]
    with bench.open(spec.with_values(inflow=dry["inflow"] * LITRE)) as fmu:
        fmu.step(DAY)
        label = f"Lift station: starts in a day at {dry['inflow']} l/s"
        yield Check(label, "The cycle time", "assumed", dry["starts"], fmu.get("starts"), "", tolerance)
        yield Check(
            f"{label}, against SWMM", "SWMM", "assumed", dry["swmm_starts"], fmu.get("starts"), "", None
        )
    with bench.open(spec.with_values(inflow=wet["inflow"] * LITRE)) as fmu:
        fmu.step(DAY)
        day = f"in a day at {wet['inflow']} l/s"
        label, starts = f"Lift station: starts of the lag pump {day}", fmu.get("pump[2].starts")
        yield Check(label, EPANET, "assumed", wet["lag_starts"], starts, "", tolerance)
        for row, volume in enumerate(wet["volumes"], start=1):
            label, result = f"Lift station: volume of pump {row} {day}", fmu.get(f"pump[{row}].volume")
            yield Check(label, EPANET, "assumed", volume, result, "m3", tolerance)


def _level_plot(bench: Bench) -> Plot:
    hours, levels = [], []
    with bench.open("lift-station") as fmu:
        for step in range(3 * 120):
            hours.append(step * 0.5 * MINUTE / HOUR)
            levels.append(fmu.get("level"))
            fmu.set({"inflow": (50 if hours[-1] < 1.0 else 115) * LITRE})
            fmu.step(0.5 * MINUTE)
    title = "The wet well at 50 l/s, and from the second hour at 115 l/s"
    return Plot(title, "Time [h]", "Level [m]", [Series("", hours, levels)], (0.0, None))


def _run(bench: Bench) -> Outcome:
    plots = [characteristic_plots(load_spec(name))[0] for name in ("mekolalde-station", "lift-station")]
    note = (
        "Mekolalde's pipes are published, but its head curve is assumed, and the lift station is made up. "
        "These checks show agreement with other calculations, not with measurements."
    )
    return Outcome([*_mekolalde(bench), *_lift_station(bench)], [*plots, _level_plot(bench)], [note])


CASE = Case("stations", "Pumps on a common main", ["PumpStation", "LiftStation"], _run, order=25)
