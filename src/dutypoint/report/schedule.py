"""A schedule, and the comparison of strategies, as blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dutypoint.pages.figures import Plot, Series
from dutypoint.pages.page import Block, Heading, Table, Text
from dutypoint.quantities import DAY, FLOW, HOUR, HOURS, KW, KWH, POWER, RATIO, VOLUME
from dutypoint.report.bill import cost_label, money
from dutypoint.scheduling.planning import Optimum
from dutypoint.scheduling.schedule import Comparison, Schedule
from dutypoint.scheduling.strategies import STRATEGIES
from dutypoint.tables import display_column

MAX_PRINTED_STEPS = 48
MAX_PRINTED_COLUMNS = 8
TIME_AXIS = "Time [h]"


def summary(schedule: Schedule) -> list[Block]:
    """The cost, the schedule and the strategies."""
    blocks = cost_blocks(schedule.optimum) + step_blocks(schedule.optimum)
    if schedule.comparisons:
        blocks += [Heading("Strategies at equal pumped volume"), *_strategy_blocks(schedule.comparisons[0])]
    if len(schedule.comparisons) > 1:
        rows = [
            [
                cost_label(each.tariff, each.currency),
                *(None if np.isnan(cost) else money(cost) for cost in _costs(each)),
            ]
            for each in schedule.comparisons
        ]
        blocks += [Heading("Total cost by tariff"), Table(["Tariff", *STRATEGIES.values()], rows)]
    return blocks + [Text(note, warning=True) for note in schedule.notes]


def details(schedule: Schedule) -> list[Block]:
    """The plots."""
    blocks = step_plots(schedule.optimum)
    levels = schedule.optimum.plan.model.levels
    curves = [
        Series(
            level.name, curve.flows * HOUR, curve.powers / KW, "line" if curve.low < curve.high else "points"
        )
        for level in levels
        for curve in [level.curves.installed]
    ]
    blocks.append(Plot("Flow-power functions", "Flow [m3/h]", "Power [kW]", curves, (0.0, None)))
    if comparisons := schedule.comparisons:
        costs = np.array([_costs(each) for each in comparisons]).T
        names = [each.tariff for each in comparisons]
        bars = [
            Series(label, names, row, "bars") for label, row in zip(STRATEGIES.values(), costs, strict=True)
        ]
        currencies = {each.currency for each in comparisons}
        label = cost_label("Total cost", currencies.pop() if len(currencies) == 1 else "")
        blocks.append(Plot("Cost of each strategy", "Tariff", label, bars))
    return blocks


def cost_blocks(optimum: Optimum) -> list[Block]:
    """What a billing period costs, and how near to the optimum that is."""
    plan, cost = optimum.plan, optimum.cost
    currency = plan.tariff.currency
    rows = [
        ["Total cost", money(cost.total_cost), currency],
        ["Energy cost", money(cost.energy_cost), currency],
        ["Demand charges", money(cost.demand_cost), currency],
        *([["Fixed charges", money(cost.fixed_cost), currency]] if cost.fixed_cost else []),
        ["Energy", f"{cost.energy_kwh:.1f}", "kWh"],
        ["Peak demand", f"{cost.peak_demand_kw:.2f}", "kW"],
        ["Gap to the proven bound", f"{100.0 * optimum.gap:.4f}", "%"],
    ]
    period = (
        f"Tariff: {plan.tariff.name}. Figures are for {plan.model.billing_period / DAY:g} days, in which "
        f"a horizon of {plan.edges[-1] / HOUR:g} h repeats."
    )
    return [*(Text(each) for each in (plan.model.description, period) if each), Table(["", "", ""], rows)]


def step_blocks(optimum: Optimum) -> list[Block]:
    """Each step or, if they are many, each pump."""
    plan, model = optimum.plan, optimum.plan.model
    if len(plan.durations) > MAX_PRINTED_STEPS or len(model.levels) + len(model.tanks) > MAX_PRINTED_COLUMNS:
        rows: list[list[object]] = [
            [
                level.name,
                starts,
                float((flows > 0.0) @ plan.durations) / HOUR,
                float(flows @ plan.durations),
                flows.max() * HOUR,
            ]
            for level, starts, flows in zip(model.levels, optimum.starts(), optimum.flows, strict=True)
        ]
        header = ["Pump", "Starts", "Running [h]", "Volume [m3]", "Greatest flow [m3/h]"]
        return [Table(header, rows), Text("Those figures are for one horizon. --out writes each step.")]
    volumes = optimum.problem.volumes(optimum.flows)
    columns = [
        ("From", [plan.clock_text(time) for time in plan.edges[:-1]]),
        (f"Price [{plan.tariff.currency or 1}/kWh]", [f"{price * KWH:.3f}" for price in optimum.prices()]),
        *(
            (f"{level.name} [m3/h]", _cells(row * HOUR))
            for level, row in zip(model.levels, optimum.flows, strict=True)
        ),
        ("Power [kW]", _cells(optimum.problem.powers(optimum.flows).sum(axis=0) / KW)),
        *(
            (f"{tank.name} after [m3]", _cells(row[1:], 1))
            for tank, row in zip(model.tanks, volumes, strict=True)
        ),
    ]
    return [Table([name for name, _ in columns], list(zip(*(cells for _, cells in columns), strict=True)))]


def step_plots(optimum: Optimum) -> list[Block]:
    """Prices, flows, power and volumes over the horizon."""
    plan, model = optimum.plan, optimum.plan.model
    hours = plan.edges / HOUR

    def steps(label: str, values: Any) -> Series:
        return Series(label, hours, np.append(values, values[-1]), "steps")

    flows = [steps(level.name, row * HOUR) for level, row in zip(model.levels, optimum.flows, strict=True)]
    flows.append(
        steps(
            "Inflow less demand" if model.drains else "Demand",
            HOUR * np.abs(sum(store.demand for store in optimum.problem.stores)),
        )
    )
    power = steps("Power", optimum.problem.powers(optimum.flows).sum(axis=0) / KW)
    price_axis = f"Price [{plan.tariff.currency or 1}/kWh]"
    blocks: list[Block] = [
        Plot("Price of energy", TIME_AXIS, price_axis, [steps("Price", optimum.prices() * KWH)]),
        Plot("Flows", TIME_AXIS, "Flow [m3/h]", flows),
        Plot("Power of all pumps", TIME_AXIS, "Power [kW]", [power]),
    ]
    for tank, row in zip(model.tanks, optimum.problem.volumes(optimum.flows), strict=True):
        limits = [
            Series(label, hours[[0, -1]], [volume] * 2, "limit")
            for label, volume in (("Limits", tank.min_volume), ("", tank.max_volume))
        ]
        blocks.append(
            Plot(f"Volume of {tank.name}", TIME_AXIS, "Volume [m3]", [Series("Volume", hours, row), *limits])
        )
    return blocks


def step_columns(optimum: Optimum) -> dict[str, Any]:
    """The table that `--out` writes. Each row holds until the next; the last begins the horizon again."""
    plan, model = optimum.plan, optimum.plan.model
    powers = optimum.problem.powers(optimum.flows)

    def closed(values: Any) -> Any:
        return np.append(values, values[0])

    columns = [
        display_column("time", plan.edges, HOURS),
        ("price [1/kWh]", closed(optimum.prices()) * KWH),
        display_column("power", closed(powers.sum(axis=0)), POWER),
    ]
    for level, flows, power, speeds in zip(
        model.levels, optimum.flows, powers, optimum.speeds(), strict=True
    ):
        prefix = f"{level.name}." if len(model.levels) > 1 else ""
        columns.append(display_column(f"{prefix}flow_desired", closed(flows), FLOW))
        if speeds is not None:
            columns.append(display_column(f"{prefix}speed", closed(speeds), RATIO))
        if prefix:
            columns.append(display_column(f"{prefix}power", closed(power), POWER))
    for tank, volumes in zip(model.tanks, optimum.problem.volumes(optimum.flows), strict=True):
        columns.append(display_column(f"{tank.name}.volume", volumes, VOLUME))
    return dict(columns)


def _cells(values: Sequence[float] | Any, decimals: int = 2) -> list[str]:
    return [f"{value:z.{decimals}f}" for value in values]


def _costs(comparison: Comparison) -> list[float]:
    return [each.cost.total_cost if each.cost else np.nan for each in comparison.strategies]


def _strategy_blocks(comparison: Comparison) -> list[Block]:
    valve = comparison.strategies[0].cost
    rows: list[list[object]] = []
    remarks: list[Block] = []
    for each in comparison.strategies:
        label, cost = STRATEGIES[each.name], each.cost
        unproven = f"Its search ended at a gap of {each.gap:.2%}." if (each.gap or 0.0) > 1e-3 else ""
        if remark := f"{each.remark} {unproven}".strip():
            remarks.append(Text(f"{label}: {remark}"))
        if cost is None:
            rows.append([label, *[None] * 6])
            continue
        saving = (
            f"{1.0 - cost.total_cost / valve.total_cost:z.1%}" if valve and valve.total_cost > 0.0 else None
        )
        amounts = map(money, (cost.energy_cost, cost.demand_cost, cost.total_cost))
        rows.append([label, f"{cost.energy_kwh:.1f}", f"{cost.peak_demand_kw:.2f}", *amounts, saving])
    costs = [cost_label(name, comparison.currency) for name in ("Energy", "Demand", "Total")]
    return [Table(["Strategy", "Energy [kWh]", "Peak [kW]", *costs, "Saving on valve"], rows), *remarks]
