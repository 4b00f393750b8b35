"""What `python build_fmus.py` does: build every FMU, validate them, and write the report."""

from pathlib import Path

import click

from dutypoint.cli import build, validate
from dutypoint.cli._output import FOLDER
from dutypoint.errors import DutypointError
from dutypoint.studies.water_tower import write_tower_ssp


@click.command()
@click.option("--out", type=FOLDER, help="The folder to build into, if not fmus/.")
@click.option("--platform", "platforms", multiple=True, metavar="NAME", help="As for `dutypoint build`.")
@click.pass_context
def command(context: click.Context, out: Path, platforms: tuple[str, ...]) -> None:
    """Build every FMU, run the built files against the case studies, and write report.html beside them."""
    try:
        context.invoke(build.command, out=out, platforms=platforms)
        click.echo(write_tower_ssp(out, platforms))
        context.invoke(validate.command, folder=out, report=out / "report.html")
    except DutypointError as error:
        raise click.ClickException(str(error)) from error
