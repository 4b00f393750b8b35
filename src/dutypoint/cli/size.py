"""`dutypoint size`."""

from pathlib import Path
from typing import Any

import click

from dutypoint.cli._output import present, show_progress
from dutypoint.cli._pumping_options import pumping_options, quiet_solver, write_steps
from dutypoint.report.schedule import step_plots
from dutypoint.report.size import cost_plots, summary
from dutypoint.scheduling.sizing import best_capacity


@click.command("size")
@pumping_options
def command(model: str, out: Path | None, as_json: bool, report: Path | None, **settings: Any) -> None:
    """Find the fixed-speed capacity of each pumping level with the least cost.

    MODEL is a scheduling file, or the case reservoir. `dutypoint new reservoir` prints one to start from.
    Flags take the place of the file's values. The report plots cost against capacity.
    """
    with quiet_solver(), show_progress() as progress:
        result = best_capacity(model, progress=progress, **settings)
        write_steps(result.optimum, out, report)
        plots = cost_plots(result, progress) if report else []
    title = f"Pump sizing: {result.optimum.plan.model.name}"
    present(
        title,
        summary(result, plots),
        result.to_json(),
        lambda: step_plots(result.optimum),
        as_json=as_json,
        report=report,
    )
