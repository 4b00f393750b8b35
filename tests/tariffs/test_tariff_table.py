"""Tariffs with one charge a row."""

from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from dutypoint.errors import DutypointError
from dutypoint.tariffs.billing import bill_power
from dutypoint.tariffs.reading import load_tariff

TABLE = """\
plant,utility,type,period,basic_charge_limit,month_start,month_end,hour_start,hour_end,\
weekday_start,weekday_end,charge,units
007,electric,customer,,,,,,,,,100,$/month
007,electric,energy,,0,1,12,0,24,0,6,0.1,$/kWh
007,electric,energy,,1000,1,12,0,24,0,6,0.05,$/kWh
007,electric,demand,peak,0,6,6,8,10,0,4,3,$/kW
007,electric,demand,peak,0,6,6,18,20,0,4,3,$/kW
007,electric,demand,always,0,1,12,0,24,0,6,2,$/kW
007,gas,energy,,0,1,12,0,24,0,6,9,$/therm
008,electric,energy,,0,1,12,0,12,0,6,1,$/kWh
"""


@pytest.fixture
def table(tmp_path):
    def written(text=TABLE):
        (tmp_path / "tariffs.csv").write_text(text)
        return tmp_path / "tariffs.csv"

    return written


def test_rows_of_one_period_form_one_charge_and_a_limit_starts_a_tier(table):
    hours, kilowatts = np.array([0, 8, 10, 18, 20, 24]), np.array([100, 40, 0, 60, 0])
    bill = bill_power(f"{table()}:7", 3600 * hours, 1000 * kilowatts * 2, start=datetime(2025, 6, 2))
    assert [bill.cost(kind) for kind in ("energy", "demand", "fixed")] == pytest.approx(
        [1000 * 0.1 + 1000 * 0.05, 120 * 3 + 200 * 2, 100]
    )
    assert bill.currency == "$"
    assert "'gas' are left out" in bill.notes[0]


def test_hours_with_no_price_are_reported_and_itemised(table):
    bill = bill_power(load_tariff(table(), "008"), [0, 86400], [1000])
    assert "no price from 12:00 to 24:00" in bill.notes[0]
    assert [item.quantity for item in bill.months[0].items] == pytest.approx([12, 12])
    assert bill.total_cost == pytest.approx(12)


@pytest.mark.parametrize(
    ("old", "new", "plant", "message"),
    [
        ("", "", None, "2 plants. Pick one"),
        ("", "", "9", "has no plant '9'"),
        ("customer", "costumer", "7", "line 2: .*Did you mean 'customer'"),
        ("6,6,8,10", "6,13,8,10", "7", "line 5: month_end must be a number from 1 to 12"),
        ("6,6,8,10", "6,6,8,8", "7", "line 5: .*no time between"),
        ("0.1,$/kWh", ",$/kWh", "7", "line 3: the charge must be a number"),
        ("0.1,$/kWh", "0.1,$/kW", "7", "line 3: .*not a unit of energy price"),
        ("0.1,$/kWh", "0.1x1,$/kWh", "7", "line 3: .*plain number"),
        ("0.1,$/kWh", "ca. 0.1,$/kWh", "7", "line 3: .*takes no such flag"),
        ("electric,customer", "elec,customer", "7", "line 2: the utility 'elec'"),
        ("$/month", "$/year", "7", "per month or per day"),
        (",type,", ",kind,", "7", "no column 'type'"),
    ],
)
def test_a_bad_table_gets_its_line_and_cause(table, old, new, plant, message):
    with pytest.raises(DutypointError, match=message):
        load_tariff(table(TABLE.replace(old, new)), plant)


def month_by_rows(rows, power):
    """One month's energy, demand and fixed cost, straight from the rows, for half-hourly kilowatts."""
    month, weekday, hour = power.index.month, power.index.day_of_week, power.index.hour
    energy_cost, peaks, prices = 0.0, {}, {}
    for row in rows[rows.type != "customer"].itertuples():
        holds = (month >= row.month_start) & (month <= row.month_end)
        holds &= (weekday >= row.weekday_start) & (weekday <= row.weekday_end)
        holds &= (hour >= row.hour_start) & (hour < row.hour_end)
        if row.type == "energy":
            assert row.limit == 0  # no plant has tiers of energy
            energy_cost += row.charge * power.to_numpy()[holds].sum() / 2
        elif holds.any():
            peaks[row.period] = max(peaks.get(row.period, 0.0), power.to_numpy()[holds].max())
            assert prices.setdefault(row.period, {}).setdefault(row.limit, row.charge) == row.charge
    demand_cost = 0.0
    for period, peak in peaks.items():
        for limit in sorted(prices[period], reverse=True):
            demand_cost += prices[period][limit] * max(peak - limit, 0.0)
            peak = min(peak, limit)
    return energy_cost, demand_cost, rows[rows.type == "customer"].charge.sum()


def test_each_month_of_all_twenty_us_plants_matches_a_sum_over_the_rows(public_data):
    path = public_data / "us_wwtp_tariffs.csv"
    names = {"charge (metric)": "charge", "basic_charge_limit (metric)": "limit"}
    plants = pd.read_csv(path).rename(columns=names).fillna({"period": ""}).groupby("plant")
    stamps = pd.date_range("2024-01-01", "2025-01-01", freq="15min")
    # Synthetic. The monthly peaks lie on both sides of every tier's limit.
    kilowatts = np.random.default_rng(0).uniform(0, 800, len(stamps) - 1) * stamps[:-1].month.to_numpy()
    halves = pd.Series(kilowatts, stamps[:-1]).resample("30min").mean()
    months = [power for _, power in halves.groupby(halves.index.month)]
    assert len(plants) == 20
    for plant, rows in plants:
        tariff = load_tariff(path, plant)
        bill = bill_power(tariff, 900 * np.arange(len(stamps)), 1000 * kilowatts, start=datetime(2024, 1, 1))
        for month, power in zip(bill.months, months, strict=True):
            found = [month.cost(kind) for kind in ("energy", "demand", "fixed")]
            assert found == pytest.approx(month_by_rows(rows, power), rel=1e-9), (plant, month.month)


HEADER = TABLE.splitlines()[0].removeprefix("plant,utility,").removesuffix(",units")


@pytest.mark.parametrize(
    ("rows", "cost", "note"),
    [
        (["0,1,12,0,24,0,6,2", "0,1,12,8,12,0,4,5"], 50 * 2 + 50 * 5, "overlap from 08:00 to 12:00"),
        (["0,1,12,0,14,0,6,2", "0,1,12,10,24,0,6,5", "0,1,12,12,20,0,6,2"], 50 * 2 + 50 * 5, "overlap"),
        (["0,1,12,0,24,0,6,2", "0,1,12,8,12,0,4,5", "30,1,12,0,24,0,6,1"], 30 * 2 + 20 + 50 * 5, "overlap"),
        (["0,1,12,0,24,0,6,2", "30,1,12,8,12,0,6,1"], 30 * 2 + 20, "differ from its own"),
    ],
)
def test_a_demand_charge_is_paid_once_whatever_overlaps_it(table, rows, cost, note):
    path = table("\n".join([HEADER, *(f"demand,peak,{row}" for row in rows)]))
    bill = bill_power(path, [0, 86400], [50e3], start=datetime(2025, 6, 2))
    assert bill.total_cost == pytest.approx(cost)
    assert note in bill.notes[0]


def test_a_workbook_may_have_a_sheet_for_each_plant_and_text_in_unused_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Synthetic tariffs"])
    for plant, price in (("041", 0.25), ("042", 0.5)):
        sheet = book.create_sheet(plant)
        sheet.append(["utility", *HEADER.split(",")])
        sheet.append(["electric", "customer", None, "2 meters", "as in rider 4", *[None] * 5, 10])
        sheet.append(["gas", "energy", None, 0, 1, 12, 0, 24, 0, 6, "0.4 to 0.6"])
        sheet.append(["electric", "energy", None, 0, 1, 12, 0, 24, 0, 6, price])
    book.save(tmp_path / "plants.xlsx")
    assert bill_power(
        load_tariff(tmp_path / "plants.xlsx", 42), [0, 3600], [8e3]
    ).total_cost == pytest.approx(14)
    with pytest.raises(DutypointError, match=r"2 plants\. Pick one.*They are: 41, 42"):
        load_tariff(tmp_path / "plants.xlsx")
