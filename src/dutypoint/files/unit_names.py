"""What the text of a unit stands for. Pint, which is slow to start, is asked about unusual names alone."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from dutypoint.errors import DutypointError

# Besides SI's base units: the radian, and marks on volumes of gas that say in what state they are measured.
NORMAL, ACTUAL = "normal", "actual"
_BASES = ("kg", "m", "s", "K", "A", "rad", NORMAL, ACTUAL)
_PINT_BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K", "[current]": "A"}
# A standard cubic foot is US wastewater practice: 68 °F, 14.696 psia and 36% humidity (841.9 Pa of vapour).
# A standard cubic metre is dry air at 15 °C and 101.325 kPa, as in ISO 2533.
_DEFINITIONS = {
    "mm": (1e-3, "m"), "cm": (1e-2, "m"), "km": (1e3, "m"), "ft": (0.3048, "m"), "in": (0.0254, "m"),
    "min": (60.0, "s"), "h": (3600.0, "s"), "d": (86400.0, "s"), "Hz": (1.0, "1/s"),
    "rpm": (2.0 * math.pi, "rad/min"), "percent": (0.01, "1"), "g": (1e-3, "kg"), "mg": (1e-6, "kg"),
    "l": (1e-3, "m3"), "lps": (1.0, "l/s"), "lpm": (1.0, "l/min"), "MLD": (1e6, "l/d"), "cmh": (1.0, "m3/h"),
    "gal": (231.0, "in3"), "gpm": (1.0, "gal/min"), "gph": (1.0, "gal/h"), "gpd": (1.0, "gal/d"),
    "MGD": (1e6, "gal/d"), "cfs": (1.0, "ft3/s"), "cfm": (1.0, "ft3/min"), "cfh": (1.0, "ft3/h"),
    "Nm3": (1.0, "m3.normal"), "Sm3": (273.15 / 288.15, "Nm3"), "Am3": (1.0, "m3.actual"),
    "scf": (0.3048**3 * 273.15 / 293.15 * (101325 - 841.9) / 101325, "Nm3"),
    "scfm": (1.0, "scf/min"), "scfh": (1.0, "scf/h"),
    "N": (1.0, "kg.m/s2"), "Pa": (1.0, "N/m2"), "mPa": (1e-3, "Pa"), "kPa": (1e3, "Pa"), "bar": (1e5, "Pa"),
    "mbar": (100.0, "Pa"), "psi": (0.45359237 * 9.80665, "N/in2"), "mH2O": (9806.65, "Pa"),
    "mmH2O": (1e-3, "mH2O"), "inH2O": (0.0254, "mH2O"), "ftH2O": (0.3048, "mH2O"),
    "J": (1.0, "N.m"), "W": (1.0, "J/s"), "kW": (1e3, "W"), "MW": (1e6, "W"),
    "Wh": (1.0, "W.h"), "kWh": (1.0, "kW.h"), "MWh": (1.0, "MW.h"),
}  # fmt: skip
# Spellings matched in any letter case. None of them has a second meaning in this field.
_SPELLINGS = {
    spelling.lower(): meaning
    for meaning, spellings in {
        "Nm3": "Nm3 Ncm", "Sm3": "Sm3", "Am3": "Am3", "m": "m mWC mWS mWK mtr", "ft": "ft feet",
        "h": "h hr hrs", "s": "s sec secs", "d": "d", "min": "min mins", "l": "l", "degC": "degC C celsius",
        "degF": "degF F fahrenheit", "K": "K", "W": "W", "kW": "kW", "kWh": "kWh", "hp": "hp bhp", "Pa": "Pa",
        "kPa": "kPa", "bar": "bar", "mbar": "mbar", "psi": "psi", "Hz": "Hz", "rpm": "rpm", "kg": "kg",
        "g": "g", "mg": "mg", "mm": "mm", "cm": "cm", "gpm": "gpm usgpm", "MGD": "MGD", "MLD": "MLD",
        "scfm": "scfm", "scfh": "scfh", "cfm": "cfm acfm icfm", "cfh": "cfh acfh icfh", "cfs": "cfs",
        "cmh": "cmh", "lps": "lps", "percent": "pct percent", "kVA": "kVA", "mH2O": "mH2O", "mmH2O": "mmH2O",
        "inH2O": "inH2O inWC", "ftH2O": "ftH2O",
    }.items()
    for spelling in spellings.split()
}  # fmt: skip
_WORD = re.compile(r"([A-Za-z_μ]+(?:2[Oo])?)(?:\^|\*\*)?(-?\d)?")
_UNIT = re.compile(rf"(?:1(?=/)|{_WORD.pattern})(?:[ ./*]{_WORD.pattern}){{0,5}}")
_PRESSURE = re.compile(r"(?i)(m?bar|psi|[khm]?pa)[ _]?\(?(?:(g|gauge|ü)|(a|abs)\.?|d)\)?")
_CUBIC_FEET = re.compile(r"(?i)(?<!s)cf[mh]|\b(?:ft|feet|foot)|cu_ft|cubic_f")


class Unit(NamedTuple):
    """SI value = `scale` × value + `offset`. A pressure's `datum` is "gauge", "absolute" or not said."""

    scale: float
    exponents: Mapping[str, int]
    offset: float = 0.0
    datum: str = ""
    in_feet: bool = False  # as a volume of air, such a unit is an actual one unless it is marked standard


_TEMPERATURES = {"degC": Unit(1.0, {"K": 1}, 273.15), "degF": Unit(5 / 9, {"K": 1}, 459.67 * 5 / 9)}


@cache
def parse_unit(unit: str) -> Unit:
    """Read a unit such as `m3/h`, `kg m-3` or `bar(g)`."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    text = re.sub(r"(?i)°\s*|deg\s+", "deg", text).replace("−", "-").replace("%", "percent")
    text = re.sub(r"\s*([./*])\s*", r"\1", re.sub(r"\s+", " ", text.replace("·", "*"))).replace("m^3", "m3")
    if text in ("", "1", "-"):
        return Unit(1.0, {})
    if marked := _PRESSURE.fullmatch(text):
        return parse_unit(marked[1])._replace(datum="gauge" if marked[2] else "absolute" if marked[3] else "")
    unknown = DutypointError(f"'{unit}' is not a known unit")
    if len(text) > 40 or not _UNIT.fullmatch(text):
        raise unknown
    above, below, exponents = 1.0, 1.0, Counter[str]()
    for word in _WORD.finditer(text):
        name, power = (word[0], 1) if word[0].lower() in _SPELLINGS else (word[1], int(word[2] or 1))
        power *= -1 if text[: word.start()].endswith("/") else 1
        named = _named(_SPELLINGS.get(name.lower(), name))
        if named is None or abs(math.log10(named.scale) * power) > 40.0:
            raise unknown
        if name == text:
            return named._replace(in_feet=bool(_CUBIC_FEET.search(text)))
        above, below = above * named.scale ** max(power, 0), below * named.scale ** max(-power, 0)
        exponents.update({base: each * power for base, each in named.exponents.items()})
    left = {base: power for base, power in exponents.items() if power}
    return Unit(above / below, left, in_feet=bool(_CUBIC_FEET.search(text)))


def _named(name: str) -> Unit | None:
    if name in _BASES:
        return Unit(1.0, {name: 1})
    if name in _DEFINITIONS:
        factor, definition = _DEFINITIONS[name]
        unit = parse_unit(definition)
        return Unit(factor * unit.scale, unit.exponents)
    return _TEMPERATURES.get(name) or _from_pint(name)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(name: str) -> Unit | None:
    try:
        zero, one = (_registry().Quantity(each, name).to_base_units() for each in (0.0, 1.0))
        exponents = {_PINT_BASES[base]: power for base, power in one.dimensionality.items()}
    except Exception:  # pint's parser raises many unrelated types
        return None
    scale = one.magnitude - zero.magnitude
    if not scale > 0.0 or (zero.magnitude and exponents != {"K": 1}):  # a constant, or a decibel
        return None
    return Unit(scale, exponents | ({"rad": 1} if "radian" in str(one.units) else {}), zero.magnitude)
