"""`dutypoint bill`."""

from datetime import datetime
from pathlib import Path

import click

from dutypoint.cli._checks import refuse_overwriting
from dutypoint.cli._output import FILE, present, show_progress, study_options
from dutypoint.cli._table_options import table_options
from dutypoint.cli._tariff_options import tariff_options
from dutypoint.report.bill import bill_blocks
from dutypoint.studies.bill import bill
from dutypoint.tables import TableOptions
from dutypoint.tariffs.reading import load_tariff


@click.command("bill")
@click.argument("power", nargs=-1, required=True, type=FILE)
@tariff_options
@click.option(
    "--prorate", is_flag=True, help="Scale a partial month's demand and fixed charges to its share."
)
@study_options
@table_options
def command(
    power: tuple[Path, ...],
    tariff: str | None,
    plant: str | None,
    start: datetime | None,
    prorate: bool,
    as_json: bool,
    report: Path | None,
    table: TableOptions,
) -> None:
    """Itemise the electricity bill of a power series, month by month.

    POWER is a table with the columns `time` and `power [kW]`, in one file or several. Each row holds
    until the next. --map can name a tag, an energy counter or a sum.
    """
    if tariff is None:
        raise click.UsageError("Missing option '--tariff'.")
    prices = load_tariff(tariff, plant)
    refuse_overwriting([*power, *prices.files], [report])
    with show_progress() as progress:
        result = bill(power, prices, start=start, prorate=prorate, table=table, progress=progress)
    present(
        f"Bill: {result.tariff}", bill_blocks(result), result.to_json(), list, as_json=as_json, report=report
    )
