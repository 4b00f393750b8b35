"""The TOML form of a tariff, and tables of spot prices."""

import pytest

from dutypoint.errors import DutypointError
from dutypoint.tariffs.reading import load_tariff
from dutypoint.tariffs.tariff import Period

SPOT = 'spot_prices = "spot.csv"'


@pytest.fixture
def load(tmp_path):
    def loaded(text, spot=""):
        (tmp_path / "spot.csv").write_text(spot, "utf-8")
        (tmp_path / "tariff.toml").write_text(f'format = 1\ncurrency = "EUR"\n{text}\n', "utf-8")
        return load_tariff(tmp_path / "tariff.toml")

    return loaded


@pytest.mark.parametrize(
    "price", ["0.25", '"0.25"', '"0.25 /kWh"', '"250 EUR/MWh"', '"25 ct/kWh"', '"€0.25 per kWh"']
)
def test_each_form_of_an_energy_price_gives_the_same_price(load, price):
    assert load(f"[[energy]]\nprice = {price}").energy[0].tiers[0].price * 3.6e6 == pytest.approx(0.25)


@pytest.mark.parametrize("price", ["8", '"8 /kW"', '"8000 EUR/MW"', '"8 EUR/kW/month"', '"8 /kVA per month"'])
def test_each_form_of_a_demand_price_gives_the_same_price_over_half_an_hour(load, price):
    (charge,) = load(f"[[demand]]\nprice = {price}").demand
    assert (charge.tiers[0].price, charge.window) == pytest.approx((0.008, 1800))


@pytest.mark.parametrize(
    ("price", "daily"),
    [("85", False), ('"85 EUR"', False), ('"€85/month"', False), ('"85 per day"', True)],
)
def test_a_fixed_charge_may_name_its_money_and_its_period(load, price, daily):
    assert load(f"[[fixed]]\nprice = {price}").fixed[0][1:] == (85, daily)


@pytest.mark.parametrize(
    "times",
    [
        'months = "Dec-Jan"\nweekdays = "Sat-Sun"\nhours = "07:00-24:00"',
        'months = [1, 12]\nweekdays = ["saturday", "SUN"]\nhours = ["7-0"]',
        'months = "January, december"\nweekdays = "Sat to Sun"\nhours = "7 – 24"',
    ],
)
def test_each_form_of_times_gives_the_same_period(load, times):
    assert load(f"[[demand]]\nprice = 1\n{times}").demand[0].periods == (Period((0, 11), (5, 6), 420, 1440),)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('[[demand]]\nprice = "1 /kVA"', "taken as 1"),
        ("power_factor = 0.9\n[[demand]]\nprice = 1", "has no effect"),
    ],
)
def test_a_power_factor_that_is_missing_or_idle_is_reported(load, text, note):
    assert note in load(text).notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no charge"),
        ("[[energy]]\nprise = 1", "line 4: .*Did you mean 'price'"),
        ('[[energy]]\nname = "Day"', "'price' is missing"),
        ('[[energy]]\nprice = "0,25 /kWh"', "line 4: .*ambiguous"),
        ('[[energy]]\nprice = "1 /kW"', "not a unit of energy price"),
        ('[[energy]]\nprice = "1 USD/kWh"', "one currency"),
        ('[[energy]]\nprice = "$1/kWh"', "one currency"),
        ("[[energy]]\nprice = nan", "line 4"),
        ("[[energy]]\nprice = true", "line 4"),
        ('[[energy]]\nprice = 1\nhours = "7-22"', "nothing prices 00:00 to 07:00"),
        ('energy = [{ price = 1, hours = "7-22" }, { price = 2, hours = "21-7" }]', "prices 21:00 to 22:00"),
        ("energy = [{ price = 1 }, { price = 2 }]", "surcharge = true"),
        ('[[energy]]\nprice = 1\nhours = "7-25"', "line 5: .*24-hour clock"),
        ('[[energy]]\nprice = 1\nweekdays = "0-4"', "Write names"),
        ("[[energy]]\nprice = 1\ntiers = [{ above = 5, price = 2 }]", "unit is missing"),
        ('[[energy]]\nprice = 1\ntiers = [{ above = "0 kWh", price = 2 }]', "rise from tier to tier"),
        ("[[demand]]\nprice = -1", "cannot be negative"),
        ('[[demand]]\nprice = "96 /kW/year"', "not a unit of demand price"),
        ('[[demand]]\nprice = 1\nwindow = "25 min"', "divide an hour"),
        ("[[demand]]\nprice = 1\npower_factor = 0.9", "needs a price per kVA"),
        ('[[demand]]\nprice = 1\ntiers = [{ above = "5 kW", price = "2 /kVA" }]', "mixes prices"),
        ('[[fixed]]\nprice = "9 /year"', "each month or day"),
        ('[[fixed]]\nprice = "9 /day"\nper = "month"', "says per day"),
        ('timezone = "berlin"', "line 3: .*Did you mean 'Europe/Berlin'"),
        ('spot_prices = "absent.csv"', "absent.csv: cannot be read"),
        ('spot_prices = { file = "spot.csv", decimal = ";" }', "line 3: spot_prices.decimal"),
    ],
)
def test_a_bad_tariff_gets_its_line_and_cause(load, text, message):
    with pytest.raises(DutypointError, match=message):
        load(text)


@pytest.mark.parametrize(
    "spot",
    [
        "hour,price\n0,0.1\n12,-0.2\n",
        "Hour;Price (ct/kWh)\n12:00;-20\n00:00;10,0\n",
        "HOUR,PRICE [EUR/MWH]\n0,€100\n12,€-200\n",
        "time [min],price [EUR/MWh]\n0,100\n720,-200\n",
    ],
)
def test_each_form_of_a_days_prices_gives_the_same_day(load, spot):
    prices = load(SPOT, spot).spot
    assert (prices.edges / 3600).tolist() == [0, 12, 24]
    assert prices.prices * 3.6e6 == pytest.approx([0.1, -0.2])


def hourly(hours, header="hour", form="{}"):
    return f"{header},price\n" + "".join(f"{form.format(hour)},0.1\n" for hour in hours)


@pytest.mark.parametrize(
    ("spot", "note"),
    [
        (hourly(range(1, 25)), "hour 1 is taken as 00:00 to 01:00"),
        (hourly(range(20)), "holds until hour 24"),
        ("hour,price\n0,80\n12,95\n", "If ct/kWh or EUR/MWh is meant"),
        (hourly([0, 1, 3, 4], "time", "2025-01-20 0{}:00"), "missing in 1 place (first after line 3)"),
    ],
)
def test_what_is_assumed_of_spot_prices_is_reported_with_their_file(load, spot, note):
    (found,) = load(SPOT, spot).notes
    assert found.startswith("spot.csv: ") and note in found


@pytest.mark.parametrize(
    ("spot", "message"),
    [
        (hourly([0, 5, 5]), "line 4: this hour is given twice"),
        (hourly([6, 22]), "must start at 0"),
        (hourly([-9, -5], "time [h]"), "must start at 0"),
        (hourly(range(25)), "begins another day"),
        ("hour,price\n0,0.1\n1,Bad\n", "line 3: .*not a number"),
        ("hour,price\n0,0.1\n1,(0.2)\n", "line 3: .*write a minus sign"),
        ("hour;price\n0;1\n1;-€1,500\n", "line 3: .*ambiguous"),
        ("price\n0.1\n", "needs the columns"),
        (hourly([1, 2], "time", "01/0{}/2025 00:00"), "ambiguous.*give that in the tariff"),
    ],
)
def test_bad_spot_prices_get_their_line_and_cause(load, spot, message):
    with pytest.raises(DutypointError, match=message):
        load(SPOT, spot)


def test_the_tariff_says_how_to_read_an_exchanges_table(load):
    spot = "MTU,Day-ahead [EUR/MWh]\n01/02/2025 00:00 - 01/02/2025 01:00,-5\n01/02/2025 01:00 - 02:00,7\n"
    source = 'file = "spot.csv"\ntime = "MTU"\nprice = "Day-ahead"\ndate_order = "dmy"\ntime_zone = "UTC+1"'
    prices = load(f"[spot_prices]\n{source}", spot).spot
    assert (prices.start.isoformat(), prices.edges.tolist()) == ("2025-02-01T00:00:00+01:00", [0, 3600, 7200])
    assert prices.prices * 3.6e9 == pytest.approx([-5, 7])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ('[[energy]]\nprice = "12 EUR/kWh"', "far above"),
        ("[[energy]]\nprice = 2.5", "far above"),
        ('[[energy]]\nprice = 0.2\ntiers = [{ above = "9 kWh", price = 18 }]', "far above"),
        ('[[energy]]\nprice = "0.12 EUR/MWh"', "far below"),
        ('[[energy]]\nprice = "12 ct/kWh"\n[[energy]]\nprice = 0.001\nsurcharge = true', None),
    ],
)
def test_a_price_that_suggests_another_unit_gets_a_warning(load, text, doubt):
    assert [doubt in note for note in load(text).notes] == [True] * bool(doubt)
