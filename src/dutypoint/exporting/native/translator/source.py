"""Find the source of a Python function, and refuse it by file and line."""

import ast
import linecache
import re
import sys
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from dutypoint.errors import DutypointError
from dutypoint.exporting.native.translator.values import Unsupported


class TranslationError(DutypointError):
    """A machine's code is outside the translatable subset."""


def refusal(file: str, line: int, reason: object) -> TranslationError:
    return TranslationError(f"{file}, line {line}: cannot be translated to C: {reason}.")


@lru_cache(maxsize=64)
def _parse(text: str) -> tuple[dict[int, ast.FunctionDef], dict[str, tuple[str, str]]]:
    """A file's functions by first line, and the module and first name of each name that it imports."""
    functions = {}
    imports: dict[str, tuple[str, str]] = {}
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.FunctionDef):
            functions[min([node.lineno, *(each.lineno for each in node.decorator_list)])] = node
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            imports |= {each.asname or each.name: (node.module, each.name) for each in node.names}
    return functions, imports


def _essence(code: CodeType) -> Hashable:
    constants = tuple(repr(each) for each in code.co_consts if not isinstance(each, CodeType))
    return code.co_name, code.co_firstlineno, code.co_code, code.co_names, constants


@lru_cache(maxsize=64)
def _compiled(text: str) -> set[Hashable]:
    """What Python would now make of each function in a file."""
    try:
        waiting = [compile(text, "", "exec", dont_inherit=True)]
    except (SyntaxError, ValueError):
        return set()
    for code in waiting:
        waiting += [each for each in code.co_consts if isinstance(each, CodeType)]
    return set(map(_essence, waiting))


def _text(file: str) -> str:
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


def definition(function: FunctionType) -> ast.FunctionDef:
    """The syntax tree of a function."""
    code = function.__code__
    text = _text(code.co_filename)
    if text and Path(code.co_filename).is_file() and _essence(code) not in _compiled(text):
        raise Unsupported(f"the file of {function.__name__} has changed since Python read it. Restart Python")
    node = _parse(text)[0].get(code.co_firstlineno)
    if node is None or node.name != code.co_name:
        raise Unsupported(f"the source of {function.__name__} was not found. Define it with def, in a file")
    return node


def module_name(namespace: dict[str, Any]) -> str:
    """A module's short name. It comes from the file, as a user's module is named for its whole path."""
    name = Path(namespace["__file__"]).stem if namespace.get("__file__") else namespace["__name__"]
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name.partition(".")[0]).strip("_")
    return plain if plain[:1].isalpha() else f"module{plain}"


def origin(namespace: dict[str, Any], name: str) -> tuple[str, str]:
    """The short name of the module that defines a constant, and the constant's name there."""
    file = namespace.get("__file__") or ""
    module, first_name = _parse(_text(file) if file.endswith(".py") else "")[1].get(name, ("", ""))
    source = vars(sys.modules[module]) if module in sys.modules else namespace
    if source is not namespace and source.get(first_name) is namespace.get(name):
        return origin(source, first_name)
    return module_name(namespace), name
