"""Expected factors are the definitions in NIST SP 811."""

import pint
import pytest

from dutypoint import DutypointError
from dutypoint import quantities as q
from dutypoint.files.unit_names import parse_unit
from dutypoint.files.units import Inlet, conversion, format_measure, parse_measure

GALLON = 231 * 0.0254**3
PSI = 0.45359237 * 9.80665 / 0.0254**2


@pytest.mark.parametrize(
    ("text", "quantity", "si"),
    [
        ("1800 m3/h", q.FLOW, 0.5),
        ("1800 m³/h", q.FLOW, 0.5),
        ("1800 M3/HR", q.FLOW, 0.5),
        ("1800 m^3 / h", q.FLOW, 0.5),
        ("1800 m3 h-1", q.FLOW, 0.5),
        ("43200m3/d", q.FLOW, 0.5),
        ("25 l/s", q.FLOW, 0.025),
        ("60 gpm", q.FLOW, GALLON),
        ("8.64 MGD", q.FLOW, 100 * GALLON),
        ("10 ft", q.HEAD, 3.048),
        ("10 psi", q.HEAD, 10 * PSI / 9806.65),
        ("10 psi", q.PRESSURE, 10 * PSI),
        ("6 mH2O", q.PRESSURE, 6 * 9806.65),
        ("16 in", q.BORE, 0.4064),
        ("100 hp", q.POWER, 100 * 550 * 0.3048 * 0.45359237 * 9.80665),
        ("3600 Nm3/h", q.AIR_FLOW, 1.0),
        ("13 °C", q.TEMPERATURE, 286.15),
        ("−40 degF", q.TEMPERATURE, 233.15),
        ("3500 mg/l", q.CONCENTRATION, 3.5),
        ("87.5 %", q.RATIO, 0.875),
        ("3000 rpm", q.ROTATION, 314.1592653589793),
        ("3000 1/min", q.ROTATION, 314.1592653589793),
        ("0.36 /kWh", q.ENERGY_PRICE, 1e-7),
    ],
)
def test_units_convert_by_their_definitions(text, quantity, si):
    assert parse_measure(text, quantity) == pytest.approx(si, rel=1e-12)


def test_a_standard_cubic_foot_holds_the_dry_air_of_us_practice():
    """Standard air weighs 0.075 lb/ft3, and 1 scfm is 1.57 Nm3/h once its vapour is left out."""
    vapour = 0.36 * 2339.0  # Pa: the steam table at 20 °C
    expected = 0.3048**3 / 60 * 273.15 / 293.15 * (1 - vapour / 101325)
    assert parse_measure("1 scfm", q.AIR_FLOW) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "quantity", "cause"),
    [
        (1500, q.FLOW, "unit is missing"),
        ("1,500 m3/h", q.FLOW, "ambiguous"),
        ("1 500 m3/h", q.FLOW, "ambiguous"),
        ("12 kW", q.FLOW, "not a unit of flow"),
        ("12 Nm3/h", q.FLOW, "not a unit of flow"),
        ("12 cfm", q.AIR_FLOW, "Convert the numbers"),
        ("23 psia", q.PRESSURE, "Take the site's air pressure off"),
        ("12 rpm", q.RATIO, "plain number"),
        ("12 wombats", q.FLOW, "not a known unit"),
        ("12 m**9**9**9", q.FLOW, "not a known unit"),
        ("1e999 m", q.HEAD, "is not a number"),
        ("nan", q.RATIO, "is not a number"),
        (True, q.RATIO, "expected a number"),
    ],
)
def test_a_doubtful_value_is_refused_with_its_cause(text, quantity, cause):
    with pytest.raises(DutypointError, match=cause):
        parse_measure(text, quantity)


@pytest.mark.parametrize("quantity", [each for each in vars(q).values() if isinstance(each, q.Quantity)])
def test_a_formatted_value_reads_back(quantity):
    assert parse_measure(format_measure(301.25, quantity), quantity) == pytest.approx(301.25, rel=1e-11)


def test_celsius_converts_with_no_rounding_in_its_scale():
    assert conversion("degC", q.TEMPERATURE) == (1.0, 273.15)


def test_the_units_that_are_read_without_pint_are_the_same_there():
    registry = pint.UnitRegistry()
    names = "mm cm km ft in min h d Hz rpm percent g mg l gal N Pa mPa kPa bar mbar psi J W kW MW Wh kWh MWh"
    for name in [*names.split(), "mH2O", "inH2O", "ftH2O"]:
        expected = registry.Quantity(1.0, name.replace("mH2O", "meter_H2O")).to_base_units().magnitude
        assert parse_unit(name).scale == pytest.approx(expected, rel=1e-12), name


@pytest.mark.parametrize(
    ("text", "quantity", "si"),
    [
        ("0.6 bar(g)", q.PRESSURE, 6e4),
        ("0.6 BARG", q.PRESSURE, 6e4),
        ("1.5 bar (a)", q.PRESSURE, 6e4),
        ("20 psia", q.PRESSURE, 20 * PSI - 9e4),
        ("60 icfm", q.AIR_FLOW, 0.3048**3 / 1.25),
        ("3600 Am3/h", q.AIR_FLOW, 1 / 1.25),
        ("3600 Sm³/h", q.AIR_FLOW, 273.15 / 288.15),
    ],
)
def test_the_inlet_air_gives_absolute_pressures_and_actual_flows_their_meaning(text, quantity, si):
    assert parse_measure(text, quantity, Inlet(9e4, 1.25)) == pytest.approx(si, rel=1e-12)
