"""The checks of an FMU's files, on one that has a binary for every platform."""

import shutil

import pytest

from dutypoint import DutypointError, build
from dutypoint.files.archive import unpack
from dutypoint.hosting.conformance import contents
from dutypoint.hosting.conformance.results import Doubt
from dutypoint.hosting.running import read_description

DLL, DYLIB, SO = "win64/Drive.dll", "darwin64/Drive.dylib", "linux64/Drive.so"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    paths = build("Drive", tmp_path_factory.mktemp("all"), runtimes=["fmi2", "fmi3"], platforms=["all"])
    return {path.parent.name: path for path in paths}


@pytest.fixture
def unpacked(built, tmp_path):
    def make(runtime="fmi2"):
        unpack(built[runtime], tmp_path / runtime)
        return tmp_path / runtime, read_description(built[runtime])

    return make


@pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])
def test_a_sound_fmu_passes_with_every_platform(unpacked, runtime):
    fmu = unpacked(runtime)
    assert len(contents.binaries(*fmu).split(", ")) == 6 and "aarch64-darwin" in contents.binaries(*fmu)
    assert contents.sources(*fmu) == f"{len([*fmu[0].glob('sources/*.[ch]')])} files"
    assert contents.documentation(*fmu) == contents.modelica_names(*fmu) == ""


@pytest.mark.parametrize(
    ("target", "source", "share", "message"),
    [
        (DLL, "../modelDescription.xml", 1.0, "is no library for windows"),
        (DLL, SO, 1.0, "is no library for windows"),
        (DLL, "win32/Drive.dll", 1.0, "for another processor than x86_64"),
        ("aarch64-linux/Drive.so", SO, 1.0, "for another processor than aarch64"),
        (DYLIB, DYLIB, 0.0, "is no library for darwin"),
        *((each, each, 0.5, "is cut short") for each in (DLL, DYLIB, SO, "aarch64-darwin/Drive.dylib")),
        (DLL, "../../fmi3/binaries/x86_64-windows/Drive.dll", 1.0, "has no function of FMI 2"),
    ],
)
def test_a_junk_binary_of_any_platform_fails(unpacked, target, source, share, message):
    (folder, description), _ = unpacked(), unpacked("fmi3")
    data = (folder / "binaries" / source).read_bytes()
    (folder / "binaries" / target).write_bytes(data[: int(share * len(data))])
    with pytest.raises(DutypointError, match=f"^binaries/{target} .*{message}$"):
        contents.binaries(folder, description)


@pytest.mark.parametrize(
    ("runtime", "old", "new", "message"),
    [
        ("fmi2", DLL, "win64/drive.dll", "holds drive.dll, but no Drive.dll"),
        ("fmi2", DYLIB, "darwin64/Drive.so", "but no Drive.dylib"),
        ("fmi2", "win64", "x86_64-windows", "FMI 2 looks in binaries/win64"),
        ("fmi3", "x86_64-linux", "linux64", "FMI 3 looks in binaries/x86_64-linux"),
    ],
)
def test_a_binary_that_no_host_would_find_fails(unpacked, runtime, old, new, message):
    folder, description = unpacked(runtime)
    shutil.move(folder / "binaries" / old, folder / "binaries" / new)
    with pytest.raises(DutypointError, match=message):
        contents.binaries(folder, description)


@pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])
@pytest.mark.parametrize(
    ("path", "check", "kind", "message"),
    [
        ("sources/all.c", contents.sources, DutypointError, "all.c is listed, but missing"),
        ("sources/spec.c", contents.sources, DutypointError, "all.c includes spec.c, which is missing"),
        ("sources/state.h", contents.sources, Doubt, "fmi.h includes state.h, which is missing"),
        ("documentation/licenses/license.txt", contents.documentation, DutypointError, "no entry point"),
    ],
)
def test_a_missing_file_is_found(unpacked, runtime, path, check, kind, message):
    folder, description = unpacked(runtime)
    (folder / path).unlink()
    with pytest.raises(kind, match=message):
        check(folder, description)


def test_an_include_under_a_condition_or_in_a_comment_may_be_missing(unpacked):
    folder, description = unpacked()
    with (folder / "sources" / "all.c").open("a") as file:
        file.write(
            '#ifdef OTHER\n#include "other.c"\n#endif\n/*\n#include "old.c"\n*/\n#include "stdint.h"\n'
        )
    assert contents.sources(folder, description)
