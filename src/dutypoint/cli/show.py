"""`dutypoint show`."""

from pathlib import Path

import click

from dutypoint.cli._checks import refuse_overwriting
from dutypoint.cli._output import print_blocks, print_json, study_options
from dutypoint.files.atomic import write_file
from dutypoint.pages.page import Heading, Text
from dutypoint.report.show.summary import assumptions, points
from dutypoint.specs.watching import take_remarks
from dutypoint.studies.show.study import show


@click.command("show")
@click.argument("model")
@study_options
def command(model: str, as_json: bool, report: Path | None) -> None:
    """See whether MODEL is your machine: its duty point, window, best point and assumptions.

    The report is one offline page on which the machine runs live, with sliders for its inputs.
    """
    refuse_overwriting([model], [report])
    overview = show(model)
    name, machine = overview.spec.name, overview.spec.machine.__name__
    title = name if name == machine else f"{name} ({machine})"
    remarks = [Text(text, warning=is_warning) for text, is_warning in take_remarks().items()]
    if as_json:
        print_json(overview.to_json())
    else:
        print_blocks([Heading(title), *points(overview), *assumptions(overview, on_page=False), *remarks])
    if report:
        from dutypoint.report.show.page import live_page  # slow to import

        write_file(report, live_page(title, overview, remarks))
        click.echo(f"Wrote {report}", err=True)
