"""A sizing as blocks."""

from dutypoint.pages.figures import Plot, Series
from dutypoint.pages.page import Block, Table, Text
from dutypoint.progress import Progress, silent
from dutypoint.report.bill import cost_label
from dutypoint.report.schedule import cost_blocks, step_blocks, step_plots
from dutypoint.scheduling.sizing import Sizing


def summary(sizing: Sizing) -> list[Block]:
    """The capacities, their cost and their schedule."""
    optimum = sizing.optimum
    rows = [
        [level.name, f"{capacity:.3f}", f"{power:.2f}"]
        for level, capacity, power in zip(
            optimum.plan.model.levels, sizing.capacity_m3_per_h, sizing.power_kw, strict=True
        )
    ]
    return [
        Table(["Pump", "Capacity [m3/h]", "Power [kW]"], rows),
        *cost_blocks(optimum),
        *step_blocks(optimum),
        *(Text(note, warning=True) for note in sizing.notes),
    ]


def details(sizing: Sizing, progress: Progress = silent) -> list[Block]:
    """Cost against capacity for each level, and the schedule's plots."""
    plan = sizing.optimum.plan
    plots: list[Block] = [
        Plot(
            f"Cost against the capacity of {level.name}",
            "Capacity [m3/h]",
            cost_label("Total cost", plan.tariff.currency),
            [
                Series("Best schedule at each capacity", *curve),
                Series("Least cost", [best], [sizing.total_cost], "points"),
            ],
        )
        for level, best, curve in zip(
            plan.model.levels, sizing.capacity_m3_per_h, sizing.cost_curves(progress), strict=True
        )
    ]
    return plots + step_plots(sizing.optimum)
