"""Compile and link C with the `ziglang` package, and keep each result under a hash of what made it."""

import importlib.metadata
import importlib.util
import os
import re
import subprocess
import tempfile
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from dutypoint.errors import DutypointError
from dutypoint.exporting.native.platforms import PLATFORMS
from dutypoint.files.archive import digest
from dutypoint.files.cache import cached

# Without contraction into fused multiply-adds, the results are Python's on every processor.
FLAGS = (
    "-std=c99",
    "-O2",
    "-g0",
    "-fPIC",
    "-fvisibility=hidden",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fwrapv",
)
_INCLUDE = re.compile(r'^#include "([\w.]+)"\n', re.MULTILINE)
# All that the Windows binaries may take from the system: see c/windows.c.
_UCRT = """
    __acrt_iob_func __stdio_common_vfprintf __stdio_common_vsprintf calloc free lldiv malloc memcmp memcpy
    memmove memset strcmp strlen acos acosh asin asinh atan atan2 atanh cbrt ceil cos cosh erf erfc exp exp2
    expm1 floor fmod hypot ldexp log log10 log1p log2 pow rint sin sinh sqrt tan tanh trunc
"""
_SEARCH_PATHS = ("CPATH", "C_INCLUDE_PATH", "LIBRARY_PATH", "LIB", "LINK")  # would let other files in
_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


class CompilerError(DutypointError):
    """The compiler is missing, or failed."""


def _package_folder(name: str) -> Path:
    found = importlib.util.find_spec(name)
    if found is None or found.origin is None:
        raise CompilerError(f"Native builds need the {name} package. Install it with: pip install {name}")
    return Path(found.origin).parent


@cache
def c_file(name: str) -> str:
    """One of our hand-written C files, or one of the FMI standard's headers, which FMPy ships."""
    ours = Path(__file__).parent / "c" / name
    return (ours if ours.exists() else _package_folder("fmpy") / "c-code" / name).read_text(encoding="utf-8")


def with_includes(files: Mapping[str, str]) -> dict[str, str]:
    """These files, and all that they include by a name in quotes."""
    found, waiting = dict(files), list(files)
    while waiting:
        for name in _INCLUDE.findall(found[waiting.pop()]):
            if name not in found:
                found[name] = c_file(name)
                waiting.append(name)
    return found


def as_one_file(name: str, files: Mapping[str, str], done: set[str]) -> str:
    """A file with each of its includes written out once, but for those that are `done`."""
    if name in done:
        return ""
    done.add(name)
    return _INCLUDE.sub(lambda match: as_one_file(match[1], files, done), files[name])


def _zig(arguments: Sequence[str], folder: Path) -> None:
    shared = cached("zig/README.txt", lambda: b"The C compiler keeps its start-up libraries here.\n").parent
    caches = {"ZIG_GLOBAL_CACHE_DIR": str(shared), "ZIG_LOCAL_CACHE_DIR": str(folder / "zig")}
    done = subprocess.run(
        [str(_package_folder("ziglang") / "zig"), *arguments],
        cwd=folder,
        env={name: value for name, value in os.environ.items() if name not in _SEARCH_PATHS} | caches,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    if done.returncode:
        raise CompilerError(f"The C compiler failed:\n{done.stderr.decode(errors='replace')[:2000].strip()}")


@cache
def _version() -> str:
    return "".join(each.version for each in importlib.metadata.distributions(name="ziglang"))


def _made(output: str, inputs: Mapping[str, bytes], arguments: Sequence[str]) -> Path:
    """What the compiler makes of these files, from the cache if it has been asked before.

    It works on copies under relative names, which keeps this computer's paths out of the result.
    """
    key = digest({**inputs, "": repr((_version(), output, arguments))})[:32]

    def make() -> bytes:
        try:
            with tempfile.TemporaryDirectory(prefix="dutypoint_", ignore_cleanup_errors=True) as work:
                for name, content in inputs.items():
                    Path(work, name).write_bytes(content)
                _zig(arguments, Path(work))
                return Path(work, output).read_bytes()
        except OSError as error:
            raise CompilerError(f"The C compiler cannot be run: {error}.") from error

    with _locks[key]:  # other processes may do the same work, and write the same bytes
        return cached(f"native/{key}/{output}", make)


def compile_object(name: str, text: str, platform: str, others: Mapping[str, str] | None = None) -> Path:
    """Compile one C file. What it includes comes from `others`, or else from `c_file`."""
    files = {
        file: content.encode() for file, content in with_includes({name: text, **(others or {})}).items()
    }
    output = f"{Path(name).stem}.o"
    # No frame comes near the size of a page, and the probe would need MinGW's library.
    extra = ["-mno-stack-arg-probe"] if platform.endswith("windows") else []
    target = ["-target", PLATFORMS[platform].target, "-mcpu=baseline", "-fno-stack-protector"]
    return _made(output, files, ["cc", *target, *FLAGS, *extra, "-c", name, "-o", output])


def link(output: str, objects: Sequence[Path], platform: str) -> Path:
    """Link a shared library."""
    if platform.endswith("windows"):
        system = import_library("ucrtbase.dll", _UCRT.split(), platform)
        objects = [*objects, compile_object("windows.c", c_file("windows.c"), platform), system]
    inputs = {f"{position}{path.suffix}": path.read_bytes() for position, path in enumerate(objects)}
    if platform.endswith("windows"):
        options = ["lld-link", "-dll", "-noentry", "-nodefaultlib", "-lldmingw", "-Brepro"]
        return _made(output, inputs, [*options, *inputs, f"-out:{output}"])
    own_name = f"-install_name,@rpath/{output}" if platform.endswith("darwin") else f"-soname,{output}"
    options = ["cc", "-target", PLATFORMS[platform].target, "-shared", "-O2", "-s", f"-Wl,{own_name}"]
    return _made(output, inputs, [*options, *inputs, "-lm", "-o", output])


def import_library(dll: str, functions: Sequence[str], platform: str) -> Path:
    """What a Windows linker needs in order to call these functions of a DLL."""
    output = f"{Path(dll).stem}.lib"
    exports = "\n".join([f'LIBRARY "{dll}"', "EXPORTS", *functions]).encode()
    processor = "i386" if platform.startswith("x86-") else "i386:x86-64"
    return _made(
        output, {"exports.def": exports}, ["dlltool", "-m", processor, "-d", "exports.def", "-l", output]
    )


def web_assembly(name: str, text: str, others: Mapping[str, str]) -> Path:
    """A module for a browser. It holds no C library: the page lends it the mathematical functions."""
    files = {file: content.encode() for file, content in with_includes({name: text, **others}).items()}
    flags = [*(flag for flag in FLAGS if flag not in ("-fPIC", "-O2")), "-Oz"]  # quick to compile
    target = ["-target", "wasm32-wasi", "-mcpu=mvp+bulk_memory", "-fno-stack-protector"]
    compiled = _made("module.o", files, ["cc", *target, *flags, "-c", name, "-o", "module.o"])
    options = ["wasm-ld", "--no-entry", "--allow-undefined", "--strip-all", "module.o", "-o", "module.wasm"]
    return _made("module.wasm", {"module.o": compiled.read_bytes()}, options)
