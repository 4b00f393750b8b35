"""`dutypoint fit-curve`."""

from pathlib import Path

import click

from dutypoint.cli._checks import refuse_overwriting
from dutypoint.cli._output import FILE, present, study_options
from dutypoint.cli._table_options import table_options
from dutypoint.report.fit_curve import detail_blocks, summary_blocks
from dutypoint.studies.curve_fitting import fit_curve
from dutypoint.tables import TableOptions


@click.command()
@click.argument("path", metavar="POINTS", type=FILE)
@click.option("--out", type=FILE, help="Write the pump's spec to this file.")
@click.option(
    "--model",
    default="VfdPump",
    show_default=True,
    metavar="MODEL",
    help="The kind of pump, or a spec whose curves alone are replaced.",
)
@click.option("--pump", metavar="NAME", help="Pick one pump from a table of several.")
@click.option("--keep-suspects", is_flag=True, help="Also fit the points that look like misprints.")
@study_options
@table_options(dates=False)
def command(
    path: Path,
    out: Path | None,
    model: str,
    pump: str | None,
    keep_suspects: bool,
    table: TableOptions,
    as_json: bool,
    report: Path | None,
) -> None:
    """Fit a pump's curves to the datasheet points in the table POINTS. --report plots the fit.

    POINTS has the columns `flow` and `head` or `pressure`, and may have `shaft_power`, `electrical_power`
    or `efficiency`, each with its unit, as in `flow [m3/h]`.
    """
    refuse_overwriting([model, path], [out, report])
    fit = fit_curve(path, model=model, pump=pump, keep_suspects=keep_suspects, table=table)
    if out:
        fit.write(out)
    title = f"Curves fitted to {pump or path.name}"
    present(
        title, summary_blocks(fit), fit.to_json(), lambda: detail_blocks(fit), as_json=as_json, report=report
    )
    click.echo(f"Wrote {out}" if out else "No spec was written: name one with --out.", err=True)
