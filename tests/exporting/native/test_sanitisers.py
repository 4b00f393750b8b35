"""Each machine's C compiles without warnings, and stands misuse under the sanitisers."""

from pathlib import Path

import lief
import pytest
from native_support.compiling import HERE, WARNINGS, cc, needs_cc, run
from native_support.every_construct import EveryConstruct
from native_support.scenarios import NATIVE

from dutypoint import Spec, load_spec
from dutypoint.exporting import native
from dutypoint.exporting.native.generate import spec_source

pytestmark = needs_cc
OURS = Path(native.__file__).parent / "c"
# Older sanitisers collide at random with a program that is loaded at a random address.
FLAGS = (
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
    "-no-pie",
    f"-I{OURS}",
)


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    for version in (2, 3):
        cc(*FLAGS, "-std=c99", *WARNINGS, "-c", OURS / f"fmi{version}.c", cwd=folder)
        cc(*FLAGS, f"-DFMI={version}", "-c", HERE / "misuse.c", "-o", f"misuse{version}.o", cwd=folder)
    return folder


@pytest.mark.parametrize("name", [*NATIVE, "EveryConstruct"])
def test_misuse_gets_an_error_and_a_message_and_threads_do_not_interfere(layers, tmp_path, name):
    spec = load_spec(name) if name in NATIVE else Spec(EveryConstruct, name, "")
    (tmp_path / "machine.c").write_text(native.machine_source(spec.machine))
    (tmp_path / "spec.c").write_text(spec_source(spec, "guid"))
    cc(*FLAGS, "-std=c99", *WARNINGS, "-c", "machine.c", "spec.c", cwd=tmp_path)
    for version in (2, 3):
        objects = ["machine.o", "spec.o", layers / f"fmi{version}.o", layers / f"misuse{version}.o"]
        cc(*FLAGS, *objects, "-pthread", "-lm", "-o", "misuse", cwd=tmp_path)
        done = run(tmp_path / "misuse")
        assert done.stdout == "done\n"
        assert [line.split(": ")[-1] for line in done.stderr.splitlines()] == 2 * [
            "the instance is a null pointer"
        ]


@pytest.mark.parametrize("runtime", ["fmi2", "fmi3"])
def test_instances_have_no_global_variable_to_share(tmp_path, runtime):
    for path, content in native.source_files(load_spec("VfdPump"), runtime).items():
        (tmp_path / Path(path).name).write_bytes(content)
    cc("-std=c99", *WARNINGS, "-fno-pic", "-c", "all.c", cwd=tmp_path)
    compiled = lief.ELF.parse(tmp_path / "all.o")
    writable = [each.size for each in compiled.sections if each.has(lief.ELF.Section.FLAGS.WRITE)]
    assert writable and not any(writable)
