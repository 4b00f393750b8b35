"""What the binaries of every platform export and need, read from the files themselves."""

import re
import zipfile

import lief
import pytest
from native_support import every_construct
from native_support.compiling import exports
from native_support.scenarios import NATIVE

from dutypoint import DutypointError
from dutypoint.exporting.building import build
from dutypoint.exporting.native import compiler, resolve_platforms
from dutypoint.exporting.native.platforms import PLATFORMS
from dutypoint.files.archive import unpack

PROCESSORS = {"x86_64": ("X86_64", "AMD64"), "x86": ("I386",), "aarch64": ("AARCH64", "ARM64")}
SYSTEM_LIBRARIES = {"libc.so.6", "libm.so.6", "ucrtbase.dll", "/usr/lib/libSystem.B.dylib"}


@pytest.fixture(scope="module")
def everywhere(tmp_path_factory):
    """A machine that calls every function of `math`, unpacked, with binaries for all platforms."""
    folder = tmp_path_factory.mktemp("everywhere")
    for path in build(every_construct.__file__, folder, runtimes=["fmi2", "fmi3"], platforms=["all"]):
        unpack(path, path.parent / "unpacked")
    return folder


def fmi_functions(runtime):
    return set(
        re.findall(rf"{runtime.upper()}_Export\s+\w+\s+(\w+);", compiler.c_file(f"{runtime}Functions.h"))
    )


def check(binary, runtime):
    assert exports(binary) == fmi_functions(runtime) and len(exports(binary)) > 30
    assert {
        getattr(each, "name", each) for each in binary.libraries if not is_own_name(each)
    } <= SYSTEM_LIBRARIES
    if isinstance(binary, lief.ELF.Binary):
        versions = [
            each.name for need in binary.symbols_version_requirement for each in need.get_auxiliary_symbols()
        ]
        assert versions and all(int(name.split(".")[1]) <= 17 for name in versions)


def is_own_name(library):
    return isinstance(library, lief.MachO.DylibCommand) and library.name.startswith("@rpath/")


def processor(binary):
    header = binary.header
    return next(
        getattr(header, key).name for key in ("machine_type", "machine", "cpu_type") if hasattr(header, key)
    )


@pytest.mark.parametrize("platform", PLATFORMS)
def test_an_fmi3_binary_exports_the_fmi_functions_alone_and_needs_only_the_c_library(everywhere, platform):
    (path,) = (everywhere / "fmi3" / "unpacked" / "binaries" / platform).iterdir()
    binary = lief.parse(path)
    check(binary, "fmi3")
    assert processor(binary) in PROCESSORS[platform.split("-")[0]]


@pytest.mark.parametrize("folder", ["win32", "win64", "linux64", "aarch64-linux"])
def test_an_fmi2_binary_exports_the_fmi_functions_alone_and_needs_only_the_c_library(everywhere, folder):
    (path,) = (everywhere / "fmi2" / "unpacked" / "binaries" / folder).iterdir()
    check(lief.parse(path), "fmi2")


def test_the_fmi2_binary_for_macos_holds_intel_and_signed_arm_code(everywhere):
    universal = lief.MachO.parse(everywhere / "fmi2/unpacked/binaries/darwin64/EveryConstruct.dylib")
    by_processor = {processor(each): each for each in universal}
    assert by_processor.keys() == {"X86_64", "ARM64"} and by_processor["ARM64"].has_code_signature
    for binary in by_processor.values():
        check(binary, "fmi2")


@pytest.mark.parametrize("name", NATIVE)
def test_no_shipped_machine_exports_or_needs_more(fmus, name):
    with zipfile.ZipFile(fmus / "fmi2" / f"{name}.fmu") as archive:
        (member,) = (each for each in archive.namelist() if each.startswith("binaries/"))
        check(lief.parse(archive.read(member)), "fmi2")


def test_the_default_platforms_are_64_bit_windows_linux_and_macos():
    assert resolve_platforms(None) == ("x86_64-windows", "x86_64-linux", "x86_64-darwin", "aarch64-darwin")
    assert resolve_platforms(["win32", "aarch64-linux"]) == ("x86-windows", "aarch64-linux")
    with pytest.raises(DutypointError, match=r"'windos' is not a platform.*windows"):
        resolve_platforms(["windos"])


def test_an_unchanged_machine_is_not_compiled_again(everywhere, tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_zig", lambda *_: pytest.fail("the compiler ran"))
    (path,) = build(every_construct.__file__, tmp_path, runtimes=["fmi3"], platforms=["all"])
    assert path.read_bytes() == (everywhere / "fmi3" / path.name).read_bytes()
