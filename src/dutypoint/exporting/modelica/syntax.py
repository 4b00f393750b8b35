"""Names, strings and numbers as Modelica writes them."""

import re
from collections.abc import Iterable
from typing import Any

from dutypoint.specs.spec import identifier

# Modelica 3.6, section 2.3.3, with the names of its built-in types and of its time.
RESERVED = re.compile(
    r"algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der|discrete|each"
    r"|else|elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends|external|false|final"
    r"|flow|for|function|if|import|impure|in|initial|inner|input|loop|model|not|operator|or|outer|output"
    r"|package|parameter|partial|protected|public|pure|record|redeclare|replaceable|return|stream|then|true"
    r"|type|when|while|within|Real|Integer|Boolean|String|time"
)
# What the blocks, and the models that OpenModelica makes of FMUs, call or declare.
_IN_USE = re.compile(
    r"abs|cardinality|cat|change|fill|floor|getInstanceName|max|noEvent|pre|reinit|sample|size|terminal"
    r"|DutyPoint|Modelica|i|logLevel|debugLogging"
)
_RENAMED = {"flow": "flow_delivered"}


class Scope:
    """Gives out names that Modelica accepts, each once. A name that needs no change keeps it."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._taken = set(names)
        self._given = {name: name for name in self._taken if _is_usable(name)}

    def __getitem__(self, name: str) -> str:
        """What stands for one of the names that the scope was made with."""
        if name not in self._given:
            self._given[name] = self.new(_RENAMED.get(name, name))
        return self._given[name]

    def new(self, wanted: str) -> str:
        """The nearest name that nothing has yet."""
        name = wanted if re.fullmatch(r"[A-Za-z_]\w*", wanted, re.ASCII) else identifier(wanted)
        while name in self._taken or not _is_usable(name):
            name += "_"
        self._taken.add(name)
        return name


def _is_usable(name: str) -> bool:
    return (
        name.isascii() and name.isidentifier() and not (RESERVED.fullmatch(name) or _IN_USE.fullmatch(name))
    )


def string(text: str) -> str:
    """A string literal."""
    return '"' + " ".join(text.split()).replace("\\", "\\\\").replace('"', '\\"') + '"'


def literal(value: Any) -> str:
    """A Boolean, whole or real number."""
    return str(value).lower()


def vector(items: Iterable[Any]) -> str:
    """An array of numbers, or of expressions."""
    return "{" + ", ".join(each if isinstance(each, str) else literal(each) for each in items) + "}"


def modifiers(values: dict[str, str]) -> str:
    """Attributes or bindings in brackets, or nothing if there are none."""
    return f"({', '.join(f'{name}={value}' for name, value in values.items())})" if values else ""


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else "" for text in lines for line in text.split("\n")]
