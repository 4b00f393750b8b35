"""Write specs: a new one with every parameter explained, or a user's own with some values changed."""

import inspect
import json
import os
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from dutypoint.declare import UNBOUNDED, Machine, Variable, summary
from dutypoint.files.units import Inlet, conversion, format_measure, to_display
from dutypoint.specs.catalogue import machines
from dutypoint.specs.reading import FORMAT
from dutypoint.specs.spec import Spec
from dutypoint.specs.values import inlet_of, spec_keys, table_columns

WIDTH = 100
_ASSUMED = "# These values are guesses. Take a key off the list once you have entered its true value."
_WIRE_EXAMPLES = {"flow": "m3/d", "power": "kW", "energy": "kWh", "temperature": "degC"}
_PLAIN_SIGNS = str.maketrans(
    {"°": "deg", "×": "x", "−": "-", "–": "-", "—": "-", "µ": "u", "·": ".", "’": "'", "“": '"', "”": '"'}
)
_NUMBER = re.compile(r"\s*[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_COMMENT_OR_TEXT = re.compile(r"""(#.*)|"{3}(?s:.*?)"{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'""")


def commented_spec(spec: Spec, notes: Iterable[str] = (), folder: Path = Path()) -> str:
    """A spec in ASCII with every parameter and what it means, for a file in `folder`."""
    machine = spec.machine
    lines = [
        *_comment(f"{machine.__name__}: {summary(machine)}"),
        *(line for note in notes for line in _comment(note)),
        "# A value goes in quotes with its unit, metric or US. One that is left out takes its default.",
        f"format = {FORMAT}",
        f"machine = {_quoted(_machine_reference(machine, folder))}",
        f'# name = "My{machine.__name__}"  # the name of the FMU; without it, the name of this file',
        *([] if spec.description == summary(machine) else [f"description = {_quoted(spec.description)}"]),
        *([_ASSUMED, f"assumed = {json.dumps(spec.assumed)}"] if spec.assumed else []),
        "",
        "[parameters]",
    ]
    for key in _in_reading_order(machine):
        lines += ["", *(_table_lines(spec, key) if table_columns(machine, key) else _scalar_lines(spec, key))]
    if inputs := spec_keys(machine, "input"):
        lines += ["", "# Start values of the inputs. Studies also use them for inputs that a table lacks."]
        lines.append("[inputs]")
        for key in inputs:
            *explanation, entry = _scalar_lines(spec, key)
            lines += ["", *explanation, entry if key in spec.values else f"# {entry}"]
    used = {each.quantity.name for each in machine.variables.values()}
    examples = {name: unit for name, unit in _WIRE_EXAMPLES.items() if name in used} | {"time": "d"}
    lines += [
        "",
        "# The FMU exchanges SI units and counts in seconds, unless you choose others here.",
        "[wire]",
    ]
    for name, unit in (examples | dict(spec.wire)).items():
        lines.append(f"{'' if name in spec.wire else '# '}{name} = {_quoted(unit)}")
    return "\n".join(lines) + "\n"


def ascii_toml(text: str) -> str:
    """The same TOML in ASCII, which every shell redirects unharmed: text is escaped, comments simplified."""

    def convert(match: re.Match[str]) -> str:
        if match[1]:
            return _plain(match[1])
        return match[0] if match[0].isascii() else _quoted(tomlkit.parse(f"x = {match[0]}").unwrap()["x"])

    return _COMMENT_OR_TEXT.sub(convert, text)


def revised_spec(
    original: Spec, revised: Spec, path: Path, tables: Mapping[str, Mapping[str, Any]] | None = None
) -> str:
    """The text of `original` with the values of `revised`, for a file at `path`.

    Comments, units and everything else stay as the user wrote them. `tables` replace those of their name,
    and an empty one removes it.
    """
    source = original.document
    document = tomlkit.parse(source.text if source else commented_spec(original, folder=path.parent))
    if source and source.path.resolve().parent != path.resolve().parent:
        keys = ["machine", *original.machine.spec_sections]
        _move_paths(document, keys, source.path.parent, path.resolve().parent)
    for section, causality in (("parameters", "parameter"), ("inputs", "input")):
        for name, variable in original.machine.variables.items():
            if variable.causality == causality and revised.value(name) != original.value(name):
                _revise(_section(document, section), original, revised, name)
    if revised.assumed != original.assumed:
        if revised.assumed:
            document["assumed"] = list(revised.assumed)
        else:
            document.pop("assumed", None)
            document = tomlkit.parse(tomlkit.dumps(document).replace(f"{_ASSUMED}\n", ""))
    for name, table in (tables or {}).items():
        document.pop(name, None)
        if table:
            document = tomlkit.parse(f"{tomlkit.dumps(document).rstrip()}\n\n{tomlkit.dumps({name: table})}")
    return tomlkit.dumps(document)


def _section(document: tomlkit.TOMLDocument, name: str) -> Any:
    if name not in document:
        document[name] = tomlkit.table()
    return document[name]


def _revise(section: Any, original: Spec, revised: Spec, name: str) -> None:
    variable, kind = revised.machine.variables[name], revised.machine.fields[name].type
    table, inlet = variable.table, inlet_of(revised.machine, name, revised.values)
    if not table:
        section[name] = _like(section.get(name), revised.value(name), kind, variable, inlet)
        return
    count = revised.value(f"{table}_count")
    if table not in section or count != original.value(f"{table}_count"):
        section[table] = tomlkit.value("\n".join(_rows(revised, table)).removeprefix(f"{table} = "))
        return
    column, rows = name.removeprefix(f"{table}_"), section[table]
    for index, (old, new) in enumerate(zip(original.value(name)[:count], revised.value(name), strict=False)):
        if old != new:
            holder, key = (rows[index], column) if isinstance(rows[index], Mapping) else (rows, index)
            written = holder[key] if holder is rows else holder.get(key)
            holder[key] = _like(written, new, kind, variable, inlet)


def _like(written: object, value: Any, kind: type, variable: Variable, inlet: Inlet | None) -> Any:
    """A value for a spec, to six digits and in the unit of the one that the user had `written`."""
    number = _NUMBER.match(written) if isinstance(written, str) and kind is float else None
    unit = str(written)[number.end() :].strip() if number else ""
    if kind is not float:
        return tomlkit.value(_literal(value, kind, variable))
    unit = unit or variable.quantity.display
    scale = conversion("1" + unit if unit.startswith("/") else unit, variable.quantity, inlet)
    text = f"{scale.from_si(value):.6g}"
    if not variable.low <= scale.to_si(float(text)) <= variable.high:  # rounded past a bound
        text = f"{scale.from_si(value):.15g}"
    return tomlkit.value(text) if unit == "1" else f"{text} {unit}"


def _move_paths(table: Any, keys: Iterable[str | int], old: Path, new: Path) -> None:
    """Make each value under `keys` that names a file from the folder `old` name it from `new`."""
    for key in keys:
        value = table.get(key) if isinstance(table, MutableMapping) else table[key]
        if isinstance(value, MutableMapping | list):
            _move_paths(value, range(len(value)) if isinstance(value, list) else list(value), old, new)
        elif isinstance(value, str):
            file, name = re.fullmatch(r"(?s)(.*?)((?<=\.py):\w+)?", value).groups("")  # type: ignore[union-attr]
            if Path(file).suffix and not Path(file).is_absolute() and os.path.isfile(old / file):  # noqa: PTH113 (never raises)
                table[key] = _relative(old / file, new) + name


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive on Windows
        return file.resolve().as_posix()


def _machine_reference(machine: type[Machine], folder: Path) -> str:
    if machines().get(machine.__name__) is machine:
        return machine.__name__
    return f"{_relative(Path(inspect.getfile(machine)), folder)}:{machine.__name__}"


def _in_reading_order(machine: type[Machine]) -> list[str]:
    """Parameters as declared, but for those of the part with the machine's curve, which come first."""
    parameters = {name: each for name, each in machine.variables.items() if each.causality == "parameter"}
    owners = {name: machine.fields[name].path[:-1] for name in parameters}
    leading = {
        owners[name] for name, each in parameters.items() if name == f"{each.table}_count" and each.low > 0
    }
    names = sorted(parameters, key=lambda name: owners[name] not in leading)
    return list(dict.fromkeys(parameters[name].table or name for name in names))


def _scalar_lines(spec: Spec, name: str) -> list[str]:
    variable, kind = spec.machine.variables[name], spec.machine.fields[name].type
    return [*_comment(_explained(variable, kind)), f"{name} = {_literal(spec.value(name), kind, variable)}"]


def _table_lines(spec: Spec, table: str) -> list[str]:
    count = spec.machine.variables[f"{table}_count"]
    columns = table_columns(spec.machine, table)
    lines = _comment(f"{count.description} ({count.low:g} to {count.high:g} rows)")
    samples = {}
    for name, column in columns.items():
        kind = spec.machine.fields[f"{table}_{name}"].type
        optional = "" if column.fill is None else f"; if left out, {_literal(column.fill, kind, column)}"
        lines += _comment(f"{name}: {_explained(column, kind)}{optional}", indent=2)
        samples[name] = "..." if column.quantity.display == "1" else f'"... {column.quantity.display}"'
        if column.catalogue:
            first, last = next(iter(column.catalogue)), list(column.catalogue)[-1]
            known = ", ".join(f"{key}={value:g}" for key, value in column.catalogue.items())
            forms = f"[{_quoted(first)}, {_quoted(last)}] or {{ {tomlkit.key(first).as_string()} = 2 }}"
            lines += _comment(f"Give a number, or names that add up: {forms}", indent=6)
            lines += _comment(f"The names are {known}", indent=6)
    if not spec.value(f"{table}_count"):
        lines += _comment(f"Write it as {table} = [{_row(samples)}, ...]", indent=2)
    return lines + _rows(spec, table)


def _rows(spec: Spec, table: str) -> list[str]:
    fields = {name: f"{table}_{name}" for name in table_columns(spec.machine, table)}
    rows = [
        _row(
            {
                name: _literal(
                    spec.value(field)[index], spec.machine.fields[field].type, spec.machine.variables[field]
                )
                for name, field in fields.items()
            }
        )
        for index in range(spec.value(f"{table}_count"))
    ]
    if len(fields) == 1 or not rows:
        return [f"{table} = [{', '.join(rows)}]"]
    return [f"{table} = [", *(f"    {row}," for row in rows), "]"]


def _row(cells: Mapping[str, str]) -> str:
    if len(cells) == 1:
        return next(iter(cells.values()))
    return "{ " + ", ".join(f"{name} = {cell}" for name, cell in cells.items()) + " }"


def _explained(variable: Variable, kind: type) -> str:
    if kind is bool:
        return f"{variable.description} (true or false)"
    if variable.choices:
        return f"{variable.description} ({' or '.join(map(_quoted, variable.choices))})"
    if variable.low <= -UNBOUNDED and variable.high >= UNBOUNDED:
        return variable.description
    low, high = (
        to_display(variable.low, variable.quantity),
        format_measure(variable.high, variable.quantity, 6),
    )
    return f"{variable.description} ({low:g} to {high})"


def _literal(value: Any, kind: type, variable: Variable) -> str:
    if kind is bool:
        return "true" if value else "false"
    if variable.choices:
        return _quoted(variable.choices[int(value)])
    text = format_measure(value, variable.quantity)
    return text if variable.quantity.display == "1" else _quoted(text)


def _quoted(text: str) -> str:
    escaped = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[^ -~]", lambda letter: f"\\U{ord(letter[0]):08x}", escaped)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_PLAIN_SIGNS))
    return re.sub(r"[^ -~]", lambda letter: "" if unicodedata.combining(letter[0]) else "?", letters)


def _comment(text: str, indent: int = 0) -> list[str]:
    start = "# " + " " * indent
    return textwrap.wrap(
        _plain(" ".join(text.split())),
        WIDTH,
        initial_indent=start,
        subsequent_indent=start + ("    " if indent == 2 else ""),
        break_on_hyphens=False,
    )
