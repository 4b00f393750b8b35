"""`dutypoint validate`."""

from pathlib import Path

import click

from dutypoint.cli._output import FOLDER, print_blocks, print_json, show_progress, study_options, write_report
from dutypoint.report.validation import TITLE, report_blocks, summary_blocks
from dutypoint.studies.validation.runner import validate

verbose_option = click.option(
    "--verbose", is_flag=True, help="Print every check, and not only those of a case that fails."
)


@click.command("validate")
@click.argument("folder", metavar="[DIR]", type=FOLDER, default="fmus")
@verbose_option
@study_options
def command(folder: Path, verbose: bool, as_json: bool, report: Path | None) -> None:
    """Run the FMUs in DIR (default: fmus) against the published case studies.

    The exit code is 1 if a check fails.
    """
    with show_progress() as progress:
        validation = validate(folder, progress=progress)
    if as_json:
        print_json(validation.to_json())
    else:
        print_blocks(summary_blocks(validation, verbose=verbose))
    if report:
        write_report(report, TITLE, report_blocks(validation))
    if not validation.passed:
        raise SystemExit(1)
