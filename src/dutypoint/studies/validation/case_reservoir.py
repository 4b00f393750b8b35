"""Sizing and scheduling for the reservoir of Zhang, Xia and Zhang."""

from typing import Any

from dutypoint.pages.figures import Plot, Series
from dutypoint.studies.validation.case import Bench, Case, Check, Outcome, expected_values

SIZING = "Zhang 2012, section 2.1"
SCHEDULING = "Zhang 2012, section 3.1"
FIGURE = "Zhang 2012, Figure 6"
DAYS = 30


def _run(bench: Bench) -> Outcome:
    from dutypoint.scheduling.closed_loop import reservoir_system, run_days
    from dutypoint.scheduling.schedule import best_schedule

    expected = expected_values("reservoir")
    computed, tolerance = expected["computed"], expected["tolerance"]
    schedule = best_schedule("reservoir", compare=bench.with_studies)
    system = reservoir_system(bench.paths)
    run = run_days(system, DAYS, 0.0, schedule.optimum.flows[0], model_exchange=bench.model_exchange)
    metered = run["meter.energy_cost"][-1] + run["meter.demand_cost"][-1]
    volumes, tank = run["reservoir.volume"], schedule.optimum.plan.model.tanks[0]
    breach = max(tank.min_volume - volumes.min(), volumes.max() - tank.max_volume, 0.0)
    checks = [
        Check(
            "Metered cost of the best schedule",
            SCHEDULING,
            "assumed",
            computed["total_cost"],
            metered,
            "R",
            tolerance["metered_cost"],
        ),
        Check("Volume past the limits", SCHEDULING, "published", 0.0, breach, "m3", 0.01, relative=False),
    ]
    notes = [
        "The paper shows its prices only in a figure, so they are assumed. Its pump is stood in for by "
        "reservoir-pump."
    ]
    if not bench.with_studies:
        return Outcome(checks, notes=notes)
    notes.append(
        "The capacities, the least costs and the strategies come from the studies, which use no FMU."
    )
    return Outcome(
        checks, _plots(schedule), notes, [*_schedule_checks(schedule, expected), *_sizing_checks(expected)]
    )


def _schedule_checks(schedule: Any, expected: dict[str, Any]) -> list[Check]:
    computed, tolerance = expected["computed"], expected["tolerance"]["cost"]
    costs = {each.tariff: [one.cost.total_cost for one in each.strategies] for each in schedule.comparisons}
    rows, slack = costs.values(), 1.0 + tolerance
    counts = {
        "the valve is dearest": sum(valve > max(others) for valve, *others in rows),
        "the level switch is second": sum(row[2] * slack >= max(row[1:]) for row in rows),
        "VFD with on/off is cheapest": sum(row[-1] <= min(row) * slack for row in rows),
    }
    return [
        Check(
            "Least cost", SCHEDULING, "assumed", computed["total_cost"], schedule.total_cost, "R", tolerance
        ),
        Check(
            "The same with no demand charge",
            SCHEDULING,
            "assumed",
            computed["energy_only_cost"],
            costs["High season"][-1],
            "R",
            tolerance,
        ),
        *(
            Check(f"Tariffs under which {claim}", FIGURE, "published", 6, count, "", 0.0, relative=False)
            for claim, count in counts.items()
        ),
    ]


def _sizing_checks(expected: dict[str, Any]) -> list[Check]:
    from dutypoint.scheduling.sizing import best_capacity

    published, tolerance = expected["published"], expected["tolerance"]["capacity"]
    large, small = (
        best_capacity("reservoir", max_volume=top).capacity_m3_per_h[0] for top in (1000.0, 700.0)
    )
    return [
        Check(
            "Best capacity, 700 m3",
            SIZING,
            "published",
            published["small_capacity"],
            small,
            "m3/h",
            tolerance,
            relative=False,
        ),
        Check(
            "Best capacity, 1000 m3",
            SIZING,
            "assumed",
            expected["computed"]["capacity"],
            large,
            "m3/h",
            tolerance,
            relative=False,
        ),
        Check(
            "The same against the particle swarm",
            SIZING,
            "published",
            published["capacity"],
            large,
            "m3/h",
            None,
        ),
    ]


def _plots(schedule: Any) -> list[Plot]:
    from dutypoint.scheduling.strategies import STRATEGIES

    tariffs = [each.tariff for each in schedule.comparisons]
    bars = [
        Series(
            label, tariffs, [each.strategies[number].cost.total_cost for each in schedule.comparisons], "bars"
        )
        for number, label in enumerate(STRATEGIES.values())
    ]
    return [Plot("Five strategies under six assumed tariffs", "Tariff", "Cost of 30 days [R]", bars)]


CASE = Case(
    "reservoir",
    "Sizing and scheduling for a reservoir",
    ["VfdPump", "Reservoir", "TariffMeter"],
    _run,
    order=60,
)
