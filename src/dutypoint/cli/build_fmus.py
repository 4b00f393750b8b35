"""What `python build_fmus.py` does: build every FMU, validate them, and write the report."""

from collections import Counter
from pathlib import Path

import click

from dutypoint.cli import validate
from dutypoint.cli._output import FOLDER, show_progress
from dutypoint.errors import DutypointError
from dutypoint.exporting.building import build, plan, write_changed, write_package
from dutypoint.studies.water_tower import write_tower_ssp


@click.command()
@click.option("--out", type=FOLDER, help="The folder to build into, if not fmus/.")
@click.option("--platform", "platforms", multiple=True, metavar="NAME", help="As for `dutypoint build`.")
@validate.verbose_option
@click.pass_context
def command(context: click.Context, out: Path, platforms: tuple[str, ...], verbose: bool) -> None:
    """Build every FMU, run the built files against the case studies, and write report.html beside them."""
    try:
        with show_progress() as progress:
            fmus = build((), out, platforms=platforms, progress=progress)
            importable = plan((), out / "modelica", None, platforms, progress, "modelica")
            write_changed(importable, progress)
            write_package([], out)
        counts = Counter(path.parent.name for path in fmus)
        made = [f"{count} FMUs in {runtime}/" for runtime, count in counts.items()]
        made.append(f"a Modelica package and {len(importable)} FMUs to import in modelica/")
        made.append(write_tower_ssp(out, platforms).name)
        click.echo(f"Built in {out}: {', '.join(made)}.")
        context.invoke(validate.command, folder=out, verbose=verbose, report=out / "report.html")
    except DutypointError as error:
        raise click.ClickException(str(error)) from error
