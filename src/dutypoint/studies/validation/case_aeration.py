"""The five blowers of Mekolalde on one header, and the oxygen that air brings."""

from dutypoint.loading import load_spec
from dutypoint.pages.figures import Plot, Series
from dutypoint.physics.air import STANDARD_TEMPERATURE
from dutypoint.quantities import HOUR, KW, M3_PER_H
from dutypoint.studies.validation._series import at_fixed_rise
from dutypoint.studies.validation.case import DERIVED, Bench, Case, Check, Outcome, expected_values

TABLE_2 = "Amerlinck 2016, Table 2"
DEMANDS = range(1000, 21001, 200)  # Nm3/h


def _run(bench: Bench) -> Outcome:
    note = (
        "Neither a station's power nor the oxygen transfer is published. The station is held to sums of the "
        "maker's figures for one blower, and the diffusers to a closed form."
    )
    if not bench.tests("BlowerStation"):
        return Outcome(_transfer_checks(bench))
    return Outcome([*_station_checks(bench), *_transfer_checks(bench)], [_staging_plot(bench)], [note])


def _station_checks(bench: Bench) -> list[Check]:
    expected, checks = expected_values("mekolalde-blower"), []
    spec = at_fixed_rise("BlowerStation", expected["pressure_rise"]).with_values(follow_speed=True)
    varied, fixed = spec.value("vfd_blowers"), spec.value("on_off_blowers")
    nominal = next(each for each in expected["points"] if each["rpm"] == expected["nominal_rpm"])
    with bench.open(spec) as fmu:
        for point in expected["points"]:
            fmu.set({"speed_desired": point["rpm"] / nominal["rpm"]})
            for name, unit, scale in (("flow", "Nm3/h", M3_PER_H), ("shaft_power", "kW", KW)):
                label = (
                    f"{name.replace('_', ' ').capitalize()}, {varied} at {point['rpm']} rpm and {fixed} on"
                )
                total, result = varied * point[name] + fixed * nominal[name], fmu.get(name) / scale
                checks.append(Check(label, TABLE_2, DERIVED, total, result, unit, expected["tolerance"]))
    return checks


def _transfer_checks(bench: Bench) -> list[Check]:
    expected = expected_values("aeration")
    spec = load_spec("OxygenTransfer").with_values(
        flow=expected["air"] * M3_PER_H,
        kla_desired=expected["kla"] / HOUR,
        water_level=expected["water_level"],
        tank_volume=expected["tank_volume"],
        temperature=STANDARD_TEMPERATURE,
        alpha=1.0,
    )
    with bench.open(spec) as fmu:
        return [
            Check(
                label,
                "Closed form",
                "assumed",
                expected[key],
                fmu.get(name) * HOUR,
                unit,
                expected["tolerance"],
            )
            for label, key, name, unit in (
                (
                    "Oxygen transfer in clean water",
                    "standard_transfer_rate",
                    "standard_transfer_rate",
                    "kg/h",
                ),
                ("KLa of that air", "kla", "kla", "1/h"),
                ("Air for that KLa", "air", "flow_desired", "Nm3/h"),
            )
        ]


def _staging_plot(bench: Bench) -> Plot:
    series: list[Series] = []
    with bench.open("BlowerStation") as fmu:
        for label, demands in (("Rising demand", DEMANDS), ("Falling demand", DEMANDS[::-1])):
            specific = []
            for demand in demands:
                fmu.set({"flow_desired": demand * M3_PER_H})
                specific.append(fmu.get("power") / fmu.get("flow") / HOUR)
                fmu.step(60.0)
            series.append(Series(label, list(demands), specific, "dashed" if series else "line"))
    return Plot("Staging under a synthetic demand", "Flow [Nm3/h]", "Specific energy [Wh/Nm3]", series)


CASE = Case(
    "aeration", "Blower station and oxygen transfer", ["BlowerStation", "OxygenTransfer"], _run, order=90
)
