"""The user's cache of files that are slow to make. Each is named by a hash of all that it is made from."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import platformdirs

from dutypoint.declare import Machine
from dutypoint.errors import DutypointError
from dutypoint.files.atomic import write_file

Result = TypeVar("Result")


def per_machine(function: Callable[[type[Machine]], Result]) -> Callable[[type[Machine]], Result]:
    """`functools.cache`, which keeps results in memory. mypy would take a class to be unhashable there."""
    return cast("Callable[[type[Machine]], Result]", cache(function))


def cache_folder() -> Path:
    """The folder that `DUTYPOINT_CACHE` names, or else the platform's. It is safe to delete."""
    return Path(
        os.environ.get("DUTYPOINT_CACHE") or platformdirs.user_cache_dir("dutypoint", False)
    ).absolute()


def cached(name: str, make: Callable[[], bytes]) -> Path:
    """The path of a file in the cache, made if it is missing. A temporary folder stands in if need be."""
    path = cache_folder() / name
    if os.path.isfile(path):  # noqa: PTH113, since Path.is_file raises in a folder that cannot be read
        return path
    if path in _stand_ins:
        return _stand_ins[path]
    content = make()
    try:
        write_file(path, content)
    except (DutypointError, OSError):
        write_file(_temporary_folder() / name, content)
        return _stand_ins.setdefault(path, _temporary_folder() / name)
    return path


_stand_ins: dict[Path, Path] = {}


@cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="dutypoint_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
