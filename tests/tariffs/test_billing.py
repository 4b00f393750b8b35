"""Bills whose sums can be done by hand."""

from datetime import UTC, datetime

import numpy as np
import pytest

from dutypoint.errors import DutypointError
from dutypoint.tariffs.billing import bill_power

MONDAY = datetime(2025, 6, 2)
BERLIN = 'timezone = "Europe/Berlin"\n'
FLAT = "energy = [{ price = 0.2 }]\n"
NIGHT = 'energy = [{ price = 1, hours = "02:00-03:00" }, { price = 0 }]\n'


@pytest.fixture
def bill(tmp_path):
    """Bill kilowatts that hold between hours."""

    def billed(tariff, hours, kilowatts, start=MONDAY, spot=None, **options):
        if spot:
            (tmp_path / "spot.csv").write_text(spot)
            tariff = f'spot_prices = "spot.csv"\n{tariff}'
        (tmp_path / "tariff.toml").write_text(f"format = 1\n{tariff}")
        time, power = 3600 * np.array(hours), 1000 * np.array(kilowatts)
        return bill_power(tmp_path / "tariff.toml", time, power, start=start, **options)

    return billed


def costs(bill):
    return [month.cost() for month in bill.months]


def test_a_flat_price_is_split_at_the_ends_of_months(bill):
    result = bill(FLAT, [0, 24 * 31], [10], datetime(2024, 1, 31))
    assert [month.month for month in result.months] == ["2024-01", "2024-02", "2024-03"]
    assert costs(result) == pytest.approx([48, 29 * 48, 48])
    assert [month.share for month in result.months] == pytest.approx([1 / 31, 1, 1 / 31])


def test_a_step_that_spans_price_changes_is_cut_at_them(bill):
    tariff = 'energy = [{ price = 0.5, hours = "07:10-09:00" }, { price = 0.1 }]'
    expected = 6 * (7 / 6 * 0.1 + 5 / 6 * 0.5) + 30 * (0.5 + 2 * 0.1)
    assert bill(tariff, [6, 8, 11], [6, 30]).total_cost == pytest.approx(expected)


def test_weekdays_and_weekends_have_their_own_prices(bill):
    tariff = 'energy = [{ price = 0.3, weekdays = "Mon-Fri", hours = "8-20" }, { price = 0.1 }]'
    assert bill(tariff, [0, 168], [1]).total_cost == pytest.approx(60 * 0.3 + 108 * 0.1)
    assert bill(tariff, [5 * 24, 168], [1]).total_cost == pytest.approx(48 * 0.1)


def test_hours_past_midnight_hold_at_both_ends_of_the_named_day(bill):
    tariff = 'energy = [{ price = 1, weekdays = "Mon", hours = "22-6" }, { price = 0 }]'
    assert [bill(tariff, day, [1]).total_cost for day in ([0, 24], [24, 48])] == pytest.approx([8, 0])


def test_a_season_may_pass_the_new_year(bill):
    tariff = 'energy = [{ price = 2, months = "Nov-Feb" }, { price = 1 }]'
    days = [62, 56, 31, 30, 31, 30, 31, 31, 30, 31, 60, 62]  # those of the season count twice
    assert costs(bill(tariff, [0, 8760], [1], datetime(2025, 1, 1))) == pytest.approx(24 * np.array(days))


def test_energy_tiers_start_afresh_each_month(bill):
    tiers = '[{ above = "1 MWh", price = 0.2 }, { above = "5 MWh", price = 0.1 }]'
    result = bill(f"energy = [{{ price = 0.3, tiers = {tiers} }}]", [0, 840], [10], datetime(2025, 6, 1))
    assert costs(result) == pytest.approx([300 + 800 + 220, 300 + 40])
    assert [item.quantity for item in result.months[0].items] == pytest.approx([1000, 4000, 2200])


def test_a_tier_counts_the_energy_of_all_hours(bill):
    peak = '{ price = 1, hours = "12-24", tiers = [{ above = "15 kWh", price = 2 }] }'
    assert bill(f"energy = [{peak}, {{ price = 0 }}]", [0, 24], [1]).total_cost == pytest.approx(3 + 9 * 2)


def test_a_surcharge_comes_on_top(bill):
    tariff = 'energy = [{ price = 0.2 }, { price = 0.05, hours = "0-6", surcharge = true }]'
    assert bill(tariff, [0, 24], [10]).total_cost == pytest.approx(48 + 3)


def test_demand_charges_side_by_side_each_have_their_window_hours_and_power_factor(bill):
    tariff = """power_factor = 0.8
    demand = [
        { price = 1 },
        { price = 2, window = "15 min" },
        { price = 3, hours = "12-18" },
        { price = "4 /kVA", window = "1 h" },
        { price = "5 /kVA", power_factor = 0.5 },
        { price = 6, months = "Dec" },
    ]"""
    items = bill(tariff, [0, 3, 3.25, 12, 13, 24], [0, 400, 0, 60, 0]).months[0].items
    assert [item.quantity for item in items] == pytest.approx([200, 400, 60, 125, 400])
    assert [item.cost for item in items] == pytest.approx([200, 800, 180, 500, 2000])
    assert [item.unit for item in items] == ["kW", "kW", "kW", "kVA", "kVA"]


def test_windows_are_fixed_to_the_clock_and_do_not_slide(bill):
    start = datetime(2025, 6, 2, 0, 15)
    assert bill("demand = [{ price = 1 }]", [0, 0.5, 2], [100, 0], start).total_cost == pytest.approx(50)


def test_demand_tiers_price_each_part_of_the_peak(bill):
    tariff = 'demand = [{ price = 10, tiers = [{ above = "100 kW", price = 4 }] }]'
    assert bill(tariff, [0, 1], [250]).total_cost == pytest.approx(1000 + 600)


def test_each_month_pays_for_its_own_peak(bill):
    result = bill("demand = [{ price = 1 }]", [0, 24, 48], [90, 20], datetime(2025, 6, 30))
    assert costs(result) == pytest.approx([90, 20])


def test_part_of_a_month_pays_monthly_charges_in_full_unless_prorated(bill):
    tariff = 'demand = [{ price = 3 }]\nfixed = [{ price = 60 }, { price = 2, per = "day" }]'
    full, shared = (bill(tariff, [0, 72], [10], prorate=prorate) for prorate in (False, True))
    assert (full.total_cost, shared.total_cost) == pytest.approx((30 + 60 + 6, 3 + 6 + 6))
    assert "only part of 2025-06 (10.0%)" in full.notes[-1]


def test_export_earns_nothing_and_the_bill_says_so(bill):
    result = bill(FLAT, [0, 1, 3], [10, -7])
    assert result.total_cost == pytest.approx(2)
    assert "14 kWh of export" in result.notes[0]


def test_negative_spot_prices_are_a_credit_and_hourly_ones_repeat(bill):
    result = bill("", [0, 48], [10], spot="hour,price [EUR/MWh]\n0,50\n6,-100\n20,25\n")
    assert result.total_cost == pytest.approx(2 * 10 * (0.3 - 1.4 + 0.1))


def test_dated_spot_prices_meet_the_power_at_the_same_instant(bill):
    spot = "time,price\n2025-06-01T22:00Z,0.1\n2025-06-01T23:00Z,-0.4\n2025-06-02T00:00Z,0.7\n"
    result = bill(BERLIN + FLAT, [0.5, 2, 3], [10, 20], spot=spot)
    assert result.total_cost == pytest.approx(0.5 - 4 + 14 + 35 * 0.2)
    with pytest.raises(DutypointError, match="has prices from 2025-06-02 00:00 to 2025-06-02 03:00"):
        bill(BERLIN, [0, 4], [10], spot=spot)
    assert "zone" in bill("", [0, 1], [10], spot=spot).notes[0]


@pytest.mark.parametrize(("day", "hours"), [(datetime(2025, 3, 30), 23), (datetime(2025, 10, 26), 25)])
def test_the_hour_that_clocks_skip_is_not_paid_and_the_one_they_repeat_is_paid_twice(bill, day, hours):
    assert bill(BERLIN + NIGHT, [0, hours], [1], day).total_cost == pytest.approx(hours - 23)
    spot = "hour,price\n0,0\n2,1\n3,0\n"
    assert bill(BERLIN, [0, hours], [1], day, spot).total_cost == pytest.approx(hours - 23)


def test_the_repeated_hour_has_demand_windows_of_its_own(bill):
    tariff = BERLIN + 'demand = [{ price = 1, window = "1 h" }]'
    assert bill(tariff, [0, 25], [40], datetime(2025, 10, 26)).total_cost == pytest.approx(40)


@pytest.mark.parametrize(
    ("month", "hours", "share"), [(3, 743, 1), (10, 745, 1), (10, 744.5, 744.5 / 745), (3, 100, 100 / 743)]
)
def test_a_month_has_its_true_length_when_the_clocks_change(bill, month, hours, share):
    result = bill(BERLIN + FLAT, [0, hours], [1], datetime(2025, month, 1))
    assert [each.share for each in result.months] == pytest.approx([share])


@pytest.mark.parametrize(
    ("zone", "month", "cost"),
    [("Europe/Berlin", 1, 0), ("Europe/Berlin", 7, 1), ("UTC+2", 1, 1), ("Asia/Kathmandu", 1, 0)],
)
def test_prices_go_by_the_tariffs_own_clock(bill, zone, month, cost):
    start = datetime(2025, month, 10, tzinfo=UTC)
    assert bill(f'timezone = "{zone}"\n{NIGHT}', [0, 1], [1], start).total_cost == pytest.approx(cost)


def test_a_missing_date_is_reported_only_if_it_matters(bill):
    assert bill(NIGHT, [0, 1], [1], None).notes == ()
    weekly = 'energy = [{ price = 1, weekdays = "Mon" }, { price = 0 }]'
    assert "Monday 2018-01-01" in bill(weekly, [0, 1], [1], None).notes[0]


@pytest.mark.parametrize(
    ("hours", "kilowatts", "message"),
    [
        ([0, 1], [np.nan], "finite"),
        ([1, 0], [1], "rising"),
        ([0], [1], "two times"),
        ([0, 1], [1, 2, 3], "one power"),
        ([0, 1e7], [1], "1900 to 2199"),
    ],
)
def test_an_impossible_series_is_refused(bill, hours, kilowatts, message):
    with pytest.raises(DutypointError, match=message):
        bill(FLAT, hours, kilowatts)
