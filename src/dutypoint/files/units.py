"""Units as people write them, converted to and from SI."""

import math
import re
from functools import cache
from typing import Any, NamedTuple

from dutypoint.errors import DutypointError
from dutypoint.files.unit_names import ACTUAL, NORMAL, Unit, parse_unit
from dutypoint.quantities import HEAD, ROTATION, Quantity

_MEASURE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


class Conversion(NamedTuple):
    """SI value = `scale` × value + `offset`. Both methods also take arrays."""

    scale: float = 1.0
    offset: float = 0.0

    def to_si(self, value: Any) -> Any:
        return value * self.scale + self.offset

    def from_si(self, value: Any) -> Any:
        return (value - self.offset) / self.scale


class Inlet(NamedTuple):
    """The air that a blower draws, which gives a meaning to units such as `psia` and `acfm`."""

    pressure: float  # Pa, absolute: where a pressure rise counts from
    expansion: float = 1.0  # its volume over the volume that the quantity counts


VACUUM = Inlet(0.0)  # where an absolute pressure counts from


@cache
def conversion(unit: str, quantity: Quantity, inlet: Inlet | None = None) -> Conversion:
    """How a value in `unit` becomes the SI value of `quantity`.

    An absolute pressure, and an actual flow of air, can be read only if the `inlet` is known.
    """
    if unit == quantity.unit:
        return Conversion()
    source, target = parse_unit(unit), parse_unit(quantity.unit)
    scale, given, wanted = source.scale / target.scale, dict(source.exponents), dict(target.exponents)
    water = parse_unit("mH2O")
    if quantity == HEAD and given == water.exponents:
        scale, given = scale / water.scale, wanted
    elif quantity.unit == "Pa" and given == {"m": 1}:
        scale, given = scale * water.scale, wanted
    elif quantity == ROTATION and "rad" not in given:  # 1/min and Hz count turns
        scale, given = scale * 2.0 * math.pi, given | {"rad": 1}
    if quantity.normal:
        given = {base: power for base, power in given.items() if base not in (NORMAL, ACTUAL)}
    if given != wanted:
        like = ": expected a plain number or %" if quantity.unit == "1" else f", as {quantity.display} is"
        raise DutypointError(f"'{unit}' is not a unit of {quantity.name.replace('_', ' ')}{like}")
    if quantity.normal and is_actual(unit):
        if inlet is None:
            raise DutypointError(
                f"'{unit}' is an actual volume, of air whose state is not known here. Convert the numbers to "
                f"{quantity.display}, by that air's temperature, pressure and humidity"
            )
        scale /= inlet.expansion
    return Conversion(_tidy(scale), _tidy(source.offset) - _datum(unit, source, inlet))


def is_actual(unit: str) -> bool:
    """Whether a volume of air in this unit is an actual one, as in `acfm`, `icfm` and `Am3/h`."""
    found = parse_unit(unit)
    return ACTUAL in found.exponents or (found.in_feet and NORMAL not in found.exponents)


def is_standard(unit: str) -> bool:
    """Whether a volume of air in this unit is at fixed conditions, as in `Nm3/h`, `Sm3/h` and `scfm`."""
    return NORMAL in parse_unit(unit).exponents


def _datum(unit: str, source: Unit, inlet: Inlet | None) -> float:
    """What must come off a pressure in this unit."""
    if source.datum == "gauge" and inlet == VACUUM:
        raise DutypointError(
            f"'{unit}' is a gauge pressure, and this is an absolute one. Add the site's air pressure to the "
            "number, and then write it in psia or bar(a)"
        )
    if source.datum != "absolute":
        return 0.0
    if inlet is None:
        raise DutypointError(
            f"'{unit}' is an absolute pressure, and this one counts from that of the air. Take the site's "
            "air pressure off the numbers, and then write them in psig or bar(g)"
        )
    return inlet.pressure


def _tidy(factor: float) -> float:
    """Undo rounding in a factor that is a short decimal, so that 1 l is 0.001 m3 exactly."""
    short = float(f"{factor:.10g}")
    return short if math.isclose(short, factor, rel_tol=1e-14) else float(factor)


def base_units(quantity: Quantity) -> dict[str, int]:
    """The exponents of a quantity's SI base units, under FMI's names."""
    return dict(parse_unit(quantity.unit).exponents)


def split_measure(text: str) -> tuple[str, str] | None:
    """The number and the unit of a text such as "1500 m3/h"."""
    match = _MEASURE.fullmatch(text.replace("−", "-")) if len(text) < 200 else None
    return (match[1], match[2]) if match and math.isfinite(float(match[1])) else None


def parse_measure(value: object, quantity: Quantity, inlet: Inlet | None = None) -> float:
    """The SI value of a number with its unit, such as "1500 m3/h". A ratio needs no unit."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise DutypointError(f"expected {example(quantity)}")
    text = str(value)
    if not (parts := split_measure(text)):
        raise DutypointError(f"'{text[:40]}' is not {example(quantity)}")
    number, unit = parts
    if re.match(r"[,.'’_]\d|\d(?!/)", unit):
        raise DutypointError(f"'{text}' is ambiguous: write a decimal point and no thousands separator")
    if not unit and quantity.unit != "1":
        raise DutypointError(
            f'the unit is missing. Add the one that the number is in, as in "{number} {quantity.display}"'
        )
    unit = "1" + unit if unit.startswith("/") else unit
    return float(conversion(unit, quantity, inlet).to_si(float(number)))


def example(quantity: Quantity) -> str:
    """What a value of this quantity looks like, for messages."""
    return "a number" if quantity.unit == "1" else f'a number with its unit, such as "12 {quantity.display}"'


def to_display(value: Any, quantity: Quantity) -> Any:
    """An SI value or array in the quantity's display unit."""
    return conversion(quantity.display, quantity).from_si(value)


def format_measure(value: float, quantity: Quantity, digits: int = 12) -> str:
    """An SI value as text in the display unit, which `parse_measure` reads back."""
    number = re.sub(
        r".*e\+0[1-5]", lambda big: f"{float(big[0]):.0f}", f"{to_display(value, quantity):.{digits}g}"
    )
    return number if quantity.display == "1" else f"{number} {quantity.display}"
