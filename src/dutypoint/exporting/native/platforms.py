"""The platforms that binaries are built for."""

import platform
import struct
import sys
import sysconfig
from collections.abc import Iterable
from typing import NamedTuple

from dutypoint.errors import DutypointError, suggestion


class Platform(NamedTuple):
    """Its name is the one that FMI 3 gives it."""

    target: str  # the compiler's name for it
    fmi2_folder: str
    suffix: str


PLATFORMS = {
    "x86_64-windows": Platform("x86_64-windows-gnu", "win64", ".dll"),
    "x86_64-linux": Platform("x86_64-linux-gnu.2.17", "linux64", ".so"),
    "x86_64-darwin": Platform("x86_64-macos.11.0", "darwin64", ".dylib"),
    "aarch64-darwin": Platform("aarch64-macos.11.0", "darwin64", ".dylib"),
    "x86-windows": Platform("x86-windows-gnu", "win32", ".dll"),
    "aarch64-linux": Platform("aarch64-linux-gnu.2.17", "aarch64-linux", ".so"),
}
DEFAULT_PLATFORMS = tuple(PLATFORMS)[:4]
_GROUPS = {
    "all": tuple(PLATFORMS),
    "default": DEFAULT_PLATFORMS,
    "windows": ("x86_64-windows",),
    "win64": ("x86_64-windows",),
    "win32": ("x86-windows",),
    "linux": ("x86_64-linux",),
    "linux64": ("x86_64-linux",),
    "macos": ("x86_64-darwin", "aarch64-darwin"),
    "darwin64": ("x86_64-darwin", "aarch64-darwin"),
}


def host_platform() -> str:
    """The platform of this Python process."""
    system = "windows" if sys.platform == "win32" else sys.platform
    # On Windows, platform.machine() tells of the processor, even when Python is emulated.
    machine = sysconfig.get_platform() if system == "windows" else platform.machine()
    is_arm, is_64_bit = any(word in machine.lower() for word in ("arm", "aarch")), struct.calcsize("P") == 8
    is_intel = any(word in machine.lower() for word in ("86", "amd64", "win32"))
    processor = (
        "aarch64" if is_arm and is_64_bit else ("x86_64" if is_64_bit else "x86") if is_intel else machine
    )
    if f"{processor}-{system}" not in PLATFORMS:
        raise DutypointError(f"There is no native build for this computer ({processor}-{system}).")
    return f"{processor}-{system}"


def resolve_platforms(names: Iterable[str] | None) -> tuple[str, ...]:
    """The platforms that these names stand for. No names stand for 64-bit Windows, Linux and macOS."""
    chosen: set[str] = set()
    for name in ([names] if isinstance(names, str) else list(names or ())) or ["default"]:
        key = name.strip().lower()
        if key not in ("host", *_GROUPS, *PLATFORMS):
            raise DutypointError(
                f"'{name}' is not a platform. {suggestion(name, ['host', *_GROUPS, *PLATFORMS])}"
            )
        chosen.update([host_platform()] if key == "host" else _GROUPS.get(key, [key]))
    return tuple(name for name in PLATFORMS if name in chosen)
