"""Find machines by name: the shipped ones, and those in a user's own file."""

import hashlib
import importlib
import importlib.util
import os
import pkgutil
import re
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType

import dutypoint.machines
from dutypoint.declare import Machine
from dutypoint.errors import DutypointError, suggestion

NO_PYTHON = "DUTYPOINT_NO_PYTHON"  # the environment variable that forbids machines from Python files


def _defined_in(module: ModuleType) -> dict[str, type[Machine]]:
    return {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, Machine)
        and value.__module__ == module.__name__
        and not name.startswith("_")
    }


@cache
def machines() -> dict[str, type[Machine]]:
    """Every shipped machine, by name."""
    found: dict[str, type[Machine]] = {}
    for module in pkgutil.iter_modules(dutypoint.machines.__path__):
        if not module.name.startswith("_"):
            found |= _defined_in(importlib.import_module(f"dutypoint.machines.{module.name}"))
    return dict(sorted(found.items()))


def shipped_machine(name: str) -> type[Machine] | None:
    """The shipped machine of this name, if there is one. It imports no other, which saves time."""
    module = re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower()
    if name.startswith("_") or module not in {
        each.name for each in pkgutil.iter_modules(dutypoint.machines.__path__)
    }:
        return None
    return _defined_in(importlib.import_module(f"dutypoint.machines.{module}")).get(name)


def machine_from_file(path: Path, name: str = "") -> type[Machine]:
    """Run a user's Python file and return its machine; `name` picks one of several."""
    if os.environ.get(NO_PYTHON, "").strip().lower() not in ("", "0", "false", "no"):
        raise DutypointError(f"{path} is a Python program, which --no-python or {NO_PYTHON} forbids running.")
    try:
        digest = hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()[:16]
    except OSError as error:
        raise DutypointError(f"{path}: cannot be read: {error.strerror}.") from error
    module_name = f"dutypoint_user_{digest}"
    if module_name not in sys.modules:
        print(f"Running the Python file {path}; --no-python forbids that.", file=sys.stderr, flush=True)
        _run(path, module_name)
    found = _defined_in(sys.modules[module_name])
    if not found:
        raise DutypointError(f"{path} defines no machine. Derive a class from dutypoint.declare.Machine.")
    if not name and len(found) > 1:
        raise DutypointError(
            f"{path} defines {', '.join(found)}. Pick one, as in {path}:{next(iter(found))}."
        )
    if name and name not in found:
        raise DutypointError(f"{path} defines no machine '{name}'. {suggestion(name, found)}")
    return found[name] if name else next(iter(found.values()))


def _run(path: Path, module_name: str) -> None:
    origin = str(path.resolve())
    spec = importlib.util.spec_from_file_location(module_name, origin)
    assert spec is not None
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(path.read_bytes(), origin, "exec"), vars(module))
    except Exception as error:
        del sys.modules[module_name]
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == origin
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise DutypointError(f"{path}, line {line}: {type(error).__name__}: {error}") from error
