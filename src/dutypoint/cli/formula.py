"""`dutypoint formula`."""

from pathlib import Path

import click

from dutypoint.cli._checks import refuse_overwriting
from dutypoint.cli._output import FILE, print_json, study_options, write_report
from dutypoint.files.atomic import write_file
from dutypoint.report.formula import blocks
from dutypoint.studies.formula.languages import LANGUAGES
from dutypoint.studies.formula.study import formula


@click.command("formula")
@click.argument("model")
@click.option(
    "--language",
    type=click.Choice(list(LANGUAGES), case_sensitive=False),
    default="c",
    help="c serves any C-like language, and spreadsheet gives rows to paste at A1.",
    show_default=True,
)
@click.option(
    "--flow", metavar="RANGE", help='Such as "500..2500 m3/h". By default, all that it can deliver.'
)
@click.option("--level", metavar="RANGE", help='Such as "0..3 m". By default, 1 m each way from the spec\'s.')
@click.option(
    "--level-input", metavar="NAME", help="The input that varies: suction_level or water_level, if not given."
)
@click.option("--flow-unit", metavar="UNIT", help="The formula's unit of flow, such as m3/d.")
@click.option("--level-unit", metavar="UNIT", help="The formula's unit of level, such as ft.")
@click.option("--power-unit", metavar="UNIT", help="The formula's unit of power, such as kWh/d.")
@click.option("--out", type=FILE, help="Write the formula to this file.")
@study_options
def command(
    model: str, language: str, out: Path | None, as_json: bool, report: Path | None, **settings: str | None
) -> None:
    """Write a pump or blower as short equations, for a simulator or spreadsheet that takes no FMU.

    They give power, and the least and greatest flow, from the desired flow and one level.
    """
    refuse_overwriting([model], [out, report])
    found = formula(model, **settings)
    if out:
        write_file(out, found.text(language))
        click.echo(f"Wrote {out}", err=True)
    if as_json:
        print_json(found.to_json())
    else:
        click.echo("\n".join(found.remarks()) if out else found.text(language).rstrip())
        for note in found.notes:
            click.echo(f"Warning: {note}", err=True)
    if report:
        write_report(report, f"Formula for {found.name}", blocks(found))
