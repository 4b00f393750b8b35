"""The meter against sums done by hand, and against `bill_power`."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dutypoint.errors import DutypointError
from dutypoint.exporting.building import build
from dutypoint.hosting.arrays import run_arrays
from dutypoint.hosting.running import open_fmu
from dutypoint.loading import load_spec
from dutypoint.tariffs.billing import bill_power
from dutypoint.tariffs.meter_spec import meter_setup

DAY_PRICE = 8 * 0.3 + 9 * 0.5 + 7 * 1.8  # of one kilowatt, under the default table
DAILY = """
power_factor = 0.8
energy = [{ price = 0.4, hours = "07:10-21:45" }, { price = -0.1 }]
demand = [{ price = "7 /kVA", window = "15 min" }, { price = 2, window = "15 min" }]
fixed = [{ price = 50 }]
"""


def metered(hours, kilowatts, **values):
    """The outputs at the last of the hours."""
    spec = load_spec("TariffMeter").with_values(**values)
    outputs = run_arrays(spec, 3600 * np.array(hours), {"power": 1000 * np.array([*kilowatts, 0])})
    return {name: column[-1] for name, column in outputs.items()}


@pytest.fixture
def tariff(tmp_path):
    def written(text):
        (tmp_path / "tariff.toml").write_text(f"format = 1\n{text}")
        return tmp_path / "tariff.toml"

    return written


def test_one_step_across_price_changes_is_exact():
    assert metered([5.5, 7.25], [10])["energy_cost"] == pytest.approx(10 * (0.15 + 0.5 + 0.45), rel=1e-12)
    assert metered([23, 23 + 72], [10])["energy_cost"] == pytest.approx(30 * DAY_PRICE, rel=1e-12)


@pytest.mark.parametrize(
    ("hours", "peak"),
    [([0, 0.5, 1, 2], 90), ([0, 0.25, 0.75, 2], 45), ([0, 0.4, 1.1, 2], 90), ([0, 0.4, 0.8, 2], 54)],
)
def test_a_step_is_shared_among_the_windows_that_it_spans(hours, peak):
    outputs = metered(hours, [0, 90, 0], power_factor=0.9)
    assert (outputs["peak_demand"], outputs["demand_cost"]) == pytest.approx((1000 * peak, 66.5 * peak / 0.9))


def test_each_billing_period_pays_for_its_own_peak_and_its_fixed_charge():
    outputs = metered([0, 1, 100 * 24], [80, 10], fixed_charge=5.0)
    assert (outputs["peak_demand"], outputs["demand_cost"]) == pytest.approx((10_000, 66.5 * (80 + 30)))
    energy_cost = 1000 * DAY_PRICE + 70 * 0.3
    assert outputs["total_cost"] == pytest.approx(energy_cost + 66.5 * 110 + 4 * 5)


def test_a_run_that_ends_with_a_billing_period_does_not_begin_the_next():
    outputs = metered([0, 720], [10], fixed_charge=5.0)
    assert outputs["total_cost"] == pytest.approx(300 * DAY_PRICE + 665 + 5)


def test_the_price_input_may_be_negative_and_export_counts_as_zero():
    spec = load_spec("TariffMeter").with_values(follow_price=True)
    inputs = {"power": [2000, 4000, -9000, 0], "price": np.array([0.5, -1, 3, 0]) / 3.6e6}
    assert run_arrays(spec, [0, 3600, 7200, 9000], inputs)["energy_cost"] == pytest.approx([0, 1, -3, -3])


def test_the_clock_offset_moves_prices_and_windows():
    outputs = metered([0, 0.5], [10], clock_offset="6.75 h")
    assert (outputs["energy_cost"], outputs["peak_demand"]) == pytest.approx((2.5 * (0.5 + 1.8), 5000))


def test_prices_out_of_order_are_refused():
    with pytest.raises(DutypointError, match="must rise"):
        metered([0, 1], [1], prices_count=2, prices_start=["6 h", "2 h"])


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 3000), st.integers(0, 100)), min_size=1, max_size=8))
def test_long_steps_give_the_result_of_one_minute_steps(rows):
    minutes, kilowatts = np.array(rows).T
    values = {"billing_period": "1 d", "fixed_charge": 3.0}
    coarse = metered(np.append(0, np.cumsum(minutes)) / 60, kilowatts, **values)
    fine = metered(np.arange(minutes.sum() + 1) / 60, np.repeat(kilowatts, minutes), **values)
    assert coarse == pytest.approx(fine, rel=1e-9, abs=1e-6)


def uneven_power(days):
    random = np.random.default_rng(1)
    time = np.sort([0, *random.uniform(0, days * 86400, 300), days * 86400])
    return time, random.uniform(-1e4, 1e5, len(time))


@pytest.fixture(scope="module")
def meters(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meters")
    build(["TariffMeter"], folder, platforms=["host"])
    return folder


@pytest.mark.parametrize("runtime", ["python", "fmi2", "fmi3"])
def test_each_runtime_gives_the_bill_across_the_end_of_a_month(meters, tariff, runtime):
    start, (time, power) = datetime(2025, 1, 29, 13, 7), uneven_power(6)
    values = {
        "prices_count": 2,
        "prices_start[1]": 430 * 60,
        "prices_start[2]": 1305 * 60,
        "prices_price[1]": 0.4 / 3.6e6,
        "prices_price[2]": -0.1 / 3.6e6,
        "demand_charge": (7 + 2 * 0.8) / 1000,
        "power_factor": 0.8,
        "demand_window": 900,
        "fixed_charge": 50,
        "billing_period": 31 * 86400,
        "clock_offset": (start - datetime(2025, 1, 1)).total_seconds(),
    }
    with open_fmu(meters / runtime / "TariffMeter.fmu", values) as fmu:
        for step, watts in zip(np.diff(time).tolist(), power.tolist(), strict=False):
            fmu.set({"power": watts})
            fmu.step(step)
        found = [fmu.get(name) for name in ("energy_cost", "demand_cost", "total_cost", "peak_demand")]
    bill = bill_power(tariff(DAILY), time, power, start=start)
    expected = [
        bill.cost("energy"),
        bill.cost("demand"),
        bill.total_cost,
        1e3 * bill.months[1].peak_demand_kw,
    ]
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_window_that_the_host_changes_in_mid_run_still_gives_the_mean_power(meters):
    with open_fmu(meters / "fmi2" / "TariffMeter.fmu", {"power": 1000.0}) as fmu:
        fmu.step(36000.0)
        fmu.set({"demand_window": 3600.0, "power": 2000.0})
        fmu.step(7200.0)
        assert fmu.get("peak_demand") == pytest.approx(2000)


@pytest.mark.parametrize(
    ("text", "start", "follows"),
    [
        (DAILY, datetime(2025, 1, 29, 13, 7), False),
        (DAILY.replace("hours", 'weekdays = "Mon-Fri", hours'), datetime(2025, 1, 29), True),
        (f'timezone = "Europe/Berlin"\n{DAILY}', datetime(2025, 3, 28), True),
        (f'timezone = "Europe/Berlin"\n{DAILY}', datetime(2025, 3, 31), False),
    ],
)
def test_a_meter_that_is_set_up_for_a_tariff_gives_its_bill(tariff, text, start, follows):
    setup = meter_setup(tariff(text), 6 * 86400, start=start)
    time = np.union1d(uneven_power(6)[0], setup.edges if follows else [])
    power = 1e5 - time / 10  # it falls, so a month's peak shows when that month begins
    prices = [setup.price(each) for each in time]
    total = run_arrays(setup.spec, time, {"power": power, "price": prices})["total_cost"][-1]
    assert (setup.follow_price, setup.left_out) == (follows, ())
    assert total == pytest.approx(bill_power(tariff(text), time, power, start=start).total_cost, rel=1e-9)


def test_the_set_up_names_each_charge_that_the_meter_cannot_carry(tariff):
    text = """
    energy = [{ name = "A", price = 1, tiers = [{ above = "9 kWh", price = 2 }] }]
    demand = [{ name = "B", price = 1, hours = "8-18" }]
    fixed = [{ name = "C", price = "1 /day" }]
    """
    left_out = meter_setup(tariff(text), 86400).left_out
    assert left_out == ("the tiers of 'A'", "the daily charge 'C'", "the demand charge 'B'")
