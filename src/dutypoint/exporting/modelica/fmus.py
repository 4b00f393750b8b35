"""FMI 2 descriptions that OpenModelica's importer takes as they are. docs/modelica.md gives the reasons."""

import re

from lxml import etree

from dutypoint.exporting.description import model_description
from dutypoint.exporting.modelica.syntax import Scope
from dutypoint.specs.spec import Spec

LAYER = "fmi2_modelica"  # the C file that takes every input as a Real
_WORD = re.compile(r"(?!der\()\b[^\W\d]\w*")


def description(spec: Spec, guid: str) -> bytes:
    """No name is a keyword, parameters are fixed, and every input is a Real."""
    root = etree.fromstring(model_description(spec, "fmi2", guid))
    variables = list(root.iter("ScalarVariable"))
    scope = Scope(word for each in variables for word in _WORD.findall(each.get("name", "")))
    for variable in variables:
        variable.set("name", _WORD.sub(lambda word: scope[word[0]], variable.get("name", "")))
        value = variable[0]
        if variable.get("causality") == "parameter":
            variable.set("variability", "fixed")
        elif variable.get("causality") == "input" and value.tag != "Real":
            if value.tag == "Boolean":
                value.set("start", str(int(value.get("start") == "true")))
                variable.set("description", f"{variable.get('description')} (1 = true, 0 = false)")
            value.tag = "Real"
            variable.set("variability", "continuous")
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)
