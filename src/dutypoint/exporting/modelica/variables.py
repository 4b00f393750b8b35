"""What a block's ports and parameters have in common: their types, units, ranges and values."""

from typing import Any

from dutypoint.declare import UNBOUNDED
from dutypoint.exporting.layout import Scalar
from dutypoint.exporting.modelica.syntax import literal, string
from dutypoint.exporting.unit_definitions import unit_name

TYPES = {float: "Real", int: "Integer", bool: "Boolean"}
_SPELLINGS = {"kWh": "kW.h", "1/kWh": "1/(kW.h)", "Nm3": "m3", "Nm3/h": "m3/h", "rpm": "rev/min"}


def on_wire(scalar: Scalar, value: Any) -> str:
    """An SI value of a variable, in the unit that the block exchanges."""
    if scalar.type is not float:
        return literal(scalar.type(value))
    number = float(scalar.wire.from_si(value))
    short = float(f"{number:.12g}")
    return literal(short if scalar.wire.to_si(short) == value else number)


def as_real(scalar: Scalar, expression: str) -> str:
    """A variable as the number that the C library takes."""
    return f"(if {expression} then 1 else 0)" if scalar.type is bool else expression


def unit_attributes(scalar: Scalar) -> dict[str, str]:
    """The unit, and the one that dialogs and plots show. A unit that the user chose is shown as it is."""
    if scalar.type is not float:
        return {}
    quantity = scalar.variable.quantity
    unit, display = (_SPELLINGS.get(each, unit_name(each)) for each in (scalar.unit, quantity.display))
    shown = {"displayUnit": string(display)} if scalar.unit == quantity.unit and display != unit else {}
    return {"unit": string(unit)} | shown


def range_attributes(scalar: Scalar) -> dict[str, str]:
    bounds = {} if scalar.type is bool else {"min": scalar.variable.low, "max": scalar.variable.high}
    return {name: on_wire(scalar, bound) for name, bound in bounds.items() if abs(bound) < UNBOUNDED}


def for_each(attributes: dict[str, str]) -> dict[str, str]:
    """The same attributes for every element of an array."""
    return {f"each {name}": value for name, value in attributes.items()}
