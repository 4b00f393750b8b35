"""The native runtime: machines translated to C, under a hand-written FMI layer, compiled by `ziglang`."""

from dutypoint.exporting.native.fmu import native_files, precompile, source_files
from dutypoint.exporting.native.generate import machine_source
from dutypoint.exporting.native.library import write_c_library
from dutypoint.exporting.native.platforms import resolve_platforms

__all__ = [
    "machine_source",
    "native_files",
    "precompile",
    "resolve_platforms",
    "source_files",
    "write_c_library",
]
