"""Defences against faults in the binary of PythonFMU 0.7.0. This file runs inside the FMU.

docs/python-fmus.md lists the faults.
"""

import atexit
import contextlib
import ctypes
import os
import sys
from pathlib import Path

_libraries: set[str] = set()


class Refusal(RuntimeError):
    """Fails an FMI call. The binary logs its `repr`, after a line of its own."""

    def __repr__(self) -> str:
        return str(self)


def lend(*objects: object) -> None:
    """Add a reference to each object, for the binary to drop: it drops some that it never took.

    A list of the objects would not do, since it would go on to release references that are gone.
    """
    for each in objects:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(each))


def escaped(message: str) -> str:
    """A message that survives being used as a printf format."""
    return message.replace("%", "%%").replace("\0", " ").encode(errors="replace").decode()


def tidy_import_paths(resources: str, package: str) -> None:
    """Take the FMU's folder off the host's `sys.path`, and let lazy imports find it.

    The package may have been loaded from another copy of the FMU, whose folder is gone.
    """
    with contextlib.suppress(ValueError):
        sys.path.remove(resources)
    sys.path_importer_cache.pop(resources, None)
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == package and hasattr(module, "__path__"):
            folders = dict.fromkeys([str(Path(resources, *name.split("."))), *module.__path__])
            module.__path__ = [folder for folder in folders if Path(folder).is_dir()]


def finalise_at_exit(resources: str, identifier: str) -> None:
    """Have the binary release its interpreter handle before a Python host exits, when it would do so twice.

    Where the binary started the interpreter itself, `sys.orig_argv` is empty and the release would end it.
    """
    if sys.platform == "linux" and sys.orig_argv:
        _libraries.add(str(Path(resources).parent / "binaries" / "linux64" / f"{identifier}.so"))


@atexit.register
def _finalise() -> None:
    if sys.platform == "linux":
        for path in _libraries:
            with contextlib.suppress(OSError, AttributeError):  # the host has unloaded it
                ctypes.CDLL(path, os.RTLD_NOLOAD).finalizePythonInterpreter()
