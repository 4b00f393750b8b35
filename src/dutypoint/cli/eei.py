"""`dutypoint eei`."""

from pathlib import Path

import click

from dutypoint.cli._checks import refuse_overwriting
from dutypoint.cli._output import FILE, present, show_progress, study_options
from dutypoint.cli._table_options import table_options
from dutypoint.report.eei import details, summary
from dutypoint.studies.eei import best_eei
from dutypoint.tables import TableOptions


@click.command("eei")
@click.argument("model")
@click.option("--profile", type=FILE, help="A table of loads: flow, time and optionally head.")
@click.option("--full-flow", metavar="FLOW", help='The 100% flow, such as "15 m3/h".')
@click.option("--full-head", metavar="HEAD", help='The 100% head, such as "86 m".')
@click.option("--reference-power", metavar="POWER", help='What the index is relative to, such as "6.27 kW".')
@study_options
@table_options(dates=False)
def command(
    model: str,
    profile: Path | None,
    as_json: bool,
    report: Path | None,
    table: TableOptions,
    **settings: str | None,
) -> None:
    """Find a booster station's best energy efficiency index.

    MODEL is a BoosterStation spec, or the case booster. Flags take the place of the spec's [eei] table.
    """
    refuse_overwriting([model, profile], [report])
    with show_progress() as progress:
        result = best_eei(model, profile=profile, table=table, progress=progress, **settings)
        plots = details(result, progress) if report else []
    title = f"Energy efficiency index of {result.spec.name}"
    present(title, summary(result), result.to_json(), lambda: plots, as_json=as_json, report=report)
