"""Read a tariff from a table with one charge a row, the form of the WE3 Lab's US wastewater tariffs."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dutypoint.errors import DutypointError, suggestion
from dutypoint.quantities import DEMAND_PRICE, ENERGY_PRICE, KW, KWH
from dutypoint.tables import DataTable, read_table
from dutypoint.tables.cells import quoted
from dutypoint.tables.header import key
from dutypoint.tariffs.prices import parse_price
from dutypoint.tariffs.tariff import (
    MAX_CHARGES,
    Charge,
    FixedCharge,
    Period,
    Tariff,
    Tier,
    coverage,
    cyclic_range,
    daily_periods,
    describe,
    periods_of,
)

_RANGES = {"month": (1, 12), "weekday": (0, 6), "hour": (0, 24)}
_TIMES = [f"{name}_{end}" for name in _RANGES for end in ("start", "end")]
_OTHER_UTILITIES = ("gas", "naturalgas", "water", "sewer", "steam", "heat")
_TYPES = ("customer", "energy", "demand")


class _Row(NamedTuple):
    number: int
    name: str
    tier: Tier
    periods: tuple[Period, ...]


def read_tariff_table(path: Path, plant: str | None) -> Tariff:
    """The electric charges of one plant."""
    table = read_table(path, expect=("plant", "utility", "type", "period", "units", *_TIMES))
    if not table.has("type"):
        raise table.error(
            None, "has no column 'type'. A tariff is a .toml file, or a table with one charge a row"
        )
    rows, name = _plant_rows(table, plant, path)
    notes = []
    if table.has("utility"):
        utilities = [key(cell) for cell in table.text("utility")]
        for row in rows:
            if not utilities[row].startswith("electric") and utilities[row] not in _OTHER_UTILITIES:
                known = ", ".join(("electric", *_OTHER_UTILITIES))
                raise table.error(row, f"the utility {quoted(table.text('utility')[row])} is none of {known}")
        if others := sorted({utilities[row] for row in rows if not utilities[row].startswith("electric")}):
            notes.append(
                f"Only electricity is billed: the rows for {', '.join(map(repr, others))} are left out."
            )
        rows = [row for row in rows if utilities[row].startswith("electric")]
    if not 0 < len(rows) <= MAX_CHARGES:
        raise table.error(
            None, f"has {len(rows)} electric charges for this plant, and 1 to {MAX_CHARGES} are needed"
        )
    found = _read_rows(table, rows)
    energy = _energy_charges(found["energy"])
    if energy and (gaps := periods_of(~coverage(period for charge in energy for period in charge.periods))):
        notes.append(
            f"The table gives energy no price from {'; '.join(map(describe, gaps[:3]))}: it is free then."
        )
    units = table.text("units") if table.has("units") else [""] * len(table)
    return Tariff(
        name,
        energy,
        _demand_charges(found["demand"]),
        tuple(
            FixedCharge("Customer charge", row.tier.price, "day" in units[row.number].lower())
            for row in found["customer"]
        ),
        currency=units[rows[0]].split("/")[0].strip() if "/" in units[rows[0]] else "",
        notes=(*(f"{path.name}: {note}" for note in table.notes), *notes),
        files=(path,),
    )


def _plant_rows(table: DataTable, plant: str | None, path: Path) -> tuple[list[int], str]:
    cells = table.text("plant") if table.has("plant") else [""] * len(table)
    plants = [_plant_name(cell) for cell in cells]
    known = list(dict.fromkeys(plants))
    if plant is None and len(known) > 1:
        raise DutypointError(
            f"{path} holds the tariffs of {len(known)} plants. Pick one, as in {path}:{known[0]}. "
            f"They are: {', '.join(known[:50])}{' and more' * (len(known) > 50)}."
        )
    wanted = known[0] if plant is None else _plant_name(plant)
    if wanted not in known:
        raise table.error(None, f"has no plant '{plant}'. {suggestion(wanted, known[:200])}")
    return [
        row for row, each in enumerate(plants) if each == wanted
    ], f"Plant {wanted}" if wanted else path.stem


def _plant_name(cell: str) -> str:
    """Spreadsheets drop the leading zeros of a number, and may add decimals."""
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", cell.strip())
    return number[1] if number else cell.strip()


def _column(table: DataTable, name: str) -> str:
    """Electric rows are the same in both systems of units."""
    return next((each for each in (f"{name} (metric)", f"{name} (imperial)") if table.has(each)), name)


def _read_rows(table: DataTable, rows: Sequence[int]) -> dict[str, list[_Row]]:
    blank = [""] * len(table)
    types, names, units = (
        table.text(name) if table.has(name) else blank for name in ("type", "period", "units")
    )
    prices = table.numbers(_column(table, "charge"), gaps=True)
    limit = _column(table, "basic_charge_limit")
    numbers = {
        name: table.numbers(name, gaps=True) for name in (*_TIMES, limit) if name != limit or table.has(name)
    }
    limits = numbers.get(limit, np.zeros(len(table)))
    limit_cells = table.text(limit) if table.has(limit) else blank
    found: dict[str, list[_Row]] = {kind: [] for kind in _TYPES}
    for row in rows:
        kind = key(types[row])
        if kind not in _TYPES:
            raise table.error(row, f"'{types[row]}' is not a type of charge. {suggestion(kind, _TYPES)}")
        if not abs(prices[row]) < 1e12:
            raise table.error(row, "the charge must be a number")
        if kind == "customer":
            if not re.search(r"^$|/\s*(month|day)$", units[row].lower()):
                raise table.error(row, f"a customer charge is per month or per day, not '{units[row]}'")
            found[kind].append(_Row(row, "", Tier(0.0, float(prices[row])), ()))
            continue
        if limit_cells[row] and not limits[row] >= 0.0:
            raise table.error(row, "basic_charge_limit must be a number, 0 or more")
        quantity, size = (ENERGY_PRICE, KWH) if kind == "energy" else (DEMAND_PRICE, KW)
        try:
            price = parse_price(f"{prices[row]} {units[row].removeprefix('1')}", quantity)
        except DutypointError as error:
            raise table.error(row, str(error)) from None
        periods = _periods(table, row, [float(numbers[name][row]) for name in _TIMES])
        found[kind].append(
            _Row(row, names[row], Tier(float(np.nan_to_num(limits[row])) * size, price), periods)
        )
    return found


def _periods(table: DataTable, row: int, values: Sequence[float]) -> tuple[Period, ...]:
    for name, value in zip(_TIMES, values, strict=True):
        low, high = _RANGES[name.split("_")[0]]
        if not (low <= value <= high and (name.startswith("hour") or value.is_integer())):
            raise table.error(row, f"{name} must be a number from {low} to {high}")
    months = cyclic_range(int(values[0]) - 1, int(values[1]) - 1, 12)
    start, end = round(values[4] * 60), round(values[5] * 60)
    if start == end or (start, end) == (24 * 60, 0):
        raise table.error(row, "hour_start and hour_end leave no time between them. A whole day is 0 to 24")
    return tuple(daily_periods(months, cyclic_range(int(values[2]), int(values[3]), 7), start, end))


def _stacks(rows: Sequence[_Row]) -> dict[tuple[Tier, ...], tuple[Period, ...]]:
    """The times at which each set of tiers is in force."""
    labels = np.zeros(coverage(()).shape, dtype=np.int32)
    stacks: list[tuple[Tier, ...]] = [()]
    for row in rows:
        covered = coverage(row.periods)
        for label in np.unique(labels[covered]):
            labels[covered & (labels == label)] = len(stacks)
            stacks.append((*stacks[label], row.tier))
    merged: dict[tuple[Tier, ...], list[int]] = {}
    for label in np.unique(labels[labels > 0]):
        merged.setdefault(_tiers(stacks[label]), []).append(int(label))
    return {stack: periods_of(np.isin(labels, each)) for stack, each in merged.items()}


def _tiers(stack: Sequence[Tier]) -> tuple[Tier, ...]:
    """Prices with the same limit add up, and nothing is paid below the first limit."""
    prices = {0.0: 0.0}
    for above, price in stack:
        prices[above] = prices.get(above, 0.0) + price
    return tuple(Tier(*each) for each in sorted(prices.items()))


def _energy_charges(rows: Sequence[_Row]) -> tuple[Charge, ...]:
    return tuple(
        Charge(f"Energy at {tiers[0].price * KWH:.6g}", tiers, periods)
        for tiers, periods in _stacks(rows).items()
    )


def _demand_charges(rows: Sequence[_Row]) -> tuple[Charge, ...]:
    """Rows with the same period form one charge, even where they overlap. Its price may differ by month."""
    groups: dict[str, list[_Row]] = {}
    for row in rows:
        groups.setdefault(key(row.name), []).append(row)
    charges = []
    for group in groups.values():
        distinct: dict[Tier, list[Period]] = {}
        for row in group:
            distinct.setdefault(row.tier, []).extend(row.periods)
        stacks = _stacks([_Row(0, "", tier, tuple(periods)) for tier, periods in distinct.items()])
        charges += [Charge(group[0].name or "Demand", tiers, periods) for tiers, periods in stacks.items()]
    return tuple(charges)
