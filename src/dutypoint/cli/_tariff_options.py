"""The flags of the commands that take a tariff."""

from datetime import datetime

import click

from dutypoint.cli._output import Command
from dutypoint.tariffs.reading import load_tariff
from dutypoint.tariffs.tariff import Tariff


def _date(context: click.Context, option: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text.strip())
    except ValueError:
        raise click.BadParameter(
            f"expected a date such as 2025-07-01 or 2025-07-01T06:00, not '{text}'."
        ) from None


def chosen_tariff(tariff: str | None, plant: str | None) -> Tariff | None:
    """What `--tariff` and `--plant` name."""
    if plant is not None and tariff is None:
        raise click.UsageError("--plant picks from a table of tariffs, so it needs --tariff.")
    return None if tariff is None else load_tariff(tariff, plant)


def tariff_options(command: Command) -> Command:
    """Give a command the parameters `tariff`, `plant` and `start`."""
    for option in (
        click.option(
            "--start", metavar="DATE", callback=_date, help="The date at time zero, such as 2025-07-01."
        ),
        click.option("--plant", metavar="ID", help="The plant to take from a table of several tariffs."),
        click.option("--tariff", metavar="FILE", help="A TOML tariff, or a table with one charge a row."),
    ):
        command = option(command)
    return command
