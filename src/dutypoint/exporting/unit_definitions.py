"""The `UnitDefinitions` of a model description."""

import re
import unicodedata
from dataclasses import dataclass, field

from lxml import etree

from dutypoint.errors import DutypointError
from dutypoint.files.units import Conversion, base_units, conversion
from dutypoint.quantities import HEAD, LENGTH, PRESSURE, Quantity


def unit_name(unit: str) -> str:
    """A unit in the spelling that Modelica tools parse: m3/d for m³/d, degC for °C, kW.h for kW*h."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").replace("μ", "u")
    text = re.sub(r"°\s*|deg\s+", "deg", re.sub(r"\^|\*\*", "", text))
    return re.sub(r"\s*[*·.]\s*|\s+", ".", re.sub(r"\s*/\s*", "/", text))


@dataclass
class _Unit:
    exponents: dict[str, int]
    to_base: Conversion
    displays: dict[str, Conversion] = field(default_factory=dict)  # from the unit to each display unit


class UnitDefinitions:
    """Collects the units that variables use."""

    def __init__(self) -> None:
        self._units: dict[str, _Unit] = {}

    def add(self, unit: str, quantity: Quantity, wire: Conversion) -> dict[str, str]:
        """Define a wire unit and the quantity's display unit. Returns the attributes that name them."""
        name = unit_name(unit)
        measured = _measured(unit, quantity)
        entry = self._units.setdefault(name, _Unit(base_units(measured), conversion(unit, measured)))
        display = unit_name(quantity.display)
        if display == name or unit != quantity.unit:  # a unit that the user chose is shown as it is
            return {"unit": name}
        shown = conversion(quantity.display, quantity)
        entry.displays[display] = Conversion(wire.scale / shown.scale, shown.from_si(wire.offset))
        return {"unit": name, "displayUnit": display}

    def add_rate(self, unit: str, state_unit: str, seconds: float) -> dict[str, str]:
        """Define the unit of a derivative: that of its state, which is defined, per so many seconds."""
        state = self._units[unit_name(state_unit)]
        exponents = state.exponents | {"s": state.exponents.get("s", 0) - 1}
        self._units.setdefault(unit_name(unit), _Unit(exponents, Conversion(state.to_base.scale / seconds)))
        return {"unit": unit_name(unit)}

    def element(self) -> etree._Element:
        """The XML of all units so far."""
        root = etree.Element("UnitDefinitions")
        for name, unit in sorted(self._units.items()):
            element = etree.SubElement(root, "Unit", name=name)
            exponents = {base: str(power) for base, power in sorted(unit.exponents.items()) if power}
            etree.SubElement(element, "BaseUnit", exponents | _factors(unit.to_base))
            for display, factors in sorted(unit.displays.items()):
                etree.SubElement(element, "DisplayUnit", {"name": display} | _factors(factors))
        return root


def _measured(unit: str, quantity: Quantity) -> Quantity:
    """What a unit itself measures, since a head may travel in bar and a pressure in metres of water."""
    if quantity != HEAD and quantity.unit != PRESSURE.unit:
        return quantity
    try:
        conversion(unit, LENGTH)
    except DutypointError:
        return PRESSURE
    return LENGTH


def _factors(factors: Conversion) -> dict[str, str]:
    attributes = {"factor": repr(factors.scale)} if factors.scale != 1.0 else {}
    return attributes | ({"offset": repr(factors.offset)} if factors.offset else {})
