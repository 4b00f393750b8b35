"""Defences against faults in the binary of PythonFMU 0.7.0. This file runs inside the FMU.

These are the faults of that release, each with its defence here or in the modules beside this one.

- Its model description is invalid and has no units, ranges or dependencies, and its builder caches modules
  and stamps a random GUID and the time. dutypoint uses neither.
- Outputs are 0 at the start, and stale until the next step. So reading one evaluates the machine.
- An exception in a step is fatal. So it is caught and logged, and the step fails with the state kept.
- After an exception the binary releases three objects twice, so a refused call first adds a reference to
  each. It also logs while the exception is pending, which breaks a Python logger on 3.13, so a refused call
  empties the queue of messages, and its reason travels in the exception.
- A failed step looks like a wish to stop, which FMPy takes for a good end. So `fmi2Terminate` then fails.
- With logging off, not even errors are logged. So standard error gets a copy.
- A `%` in a message is read as a format and crashes, so it is escaped. Each message leaks memory, so a
  lasting condition is logged once.
- Of two FMUs with a package of one name, the second runs the first one's code. So names hold a hash.
- Each instantiation drops a reference to the entry module's globals, so that module adds one each time.
- A saved state covers only registered variables. So the slave saves all of it, with a checksum.
- A few runs in a hundred abort at exit on Linux, unless `finalizePythonInterpreter` is called first.
- An unpack path with any escape but `%20` crashes. `open_fmu` takes a plain path; other hosts must too.
- A host that is not Python fails with `undefined symbol`. docs/building.md says what such a host needs.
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
