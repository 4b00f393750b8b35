"""The printed text of a formula is evaluated, by each language's own tools where they are installed."""

import csv
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

from dutypoint import DutypointError, formula, load_spec, run_arrays

RESULTS = ["flow_min", "flow_max", "flow_delivered", "power", "in_range"]
MGD, FOOT = 3785.411784 / 86400, 0.3048
# MGD and ft: off, below the window, inside it, above it, and at a level out of range.
POINTS = [(0.0, 1.0), (1.0, 2.5), (6.3, -0.4), (8.8, 1.7), (11.0, 3.0), (20.0, 0.2), (8.0, 3.5)]


@pytest.fixture(scope="module")
def pump():
    return formula("eindhoven", level="-1..3 ft", flow_unit="MGD", power_unit="kWh/d")


def run(tool, *arguments, cwd):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    done = subprocess.run([tool, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def by_c(text, folder):
    calls = "".join(f"show({flow}, {level});" for flow, level in POINTS)
    (folder / "f.c").write_text(
        "#include <math.h>\n#include <stdio.h>\nvoid show(double flow_desired, double level) {\n"
        f'{text}printf("{"%.17g " * 5}", {", ".join(RESULTS)});}}\nint main(void) {{{calls}}}\n'
    )
    compiler = ["cc"] if shutil.which("cc") else [sys.executable, "-m", "ziglang", "cc"]
    run(*compiler, "f.c", "-lm", "-o", "f.exe", cwd=folder)
    return run(str(folder / "f.exe"), cwd=folder).split()


def by_fortran(text, folder):
    names = "a, b, c, d, e"
    calls = "".join(f"call eindhoven_formula({q}d0, {h}d0, {names})\nprint *, {names}\n" for q, h in POINTS)
    (folder / "f.f90").write_text(f"{text}program main\ndouble precision {names}\n{calls}end program\n")
    run("gfortran", "-std=f2008", "f.f90", "-o", "f.exe", cwd=folder)
    return run(str(folder / "f.exe"), cwd=folder).split()


def by_octave(text, folder):
    (folder / "eindhoven_formula.m").write_text(text)
    flows, levels = ([*each] for each in zip(*POINTS, strict=True))
    script = f"[a, b, c, d, e] = eindhoven_formula({flows}, {levels}); printf('%.17g ', [a; b; c; d; e])"
    return run("octave-cli", "--norc", "--eval", script, cwd=folder).split()


def by_omc(text, folder):
    (folder / "f.mo").write_text(text)
    calls = "".join(f"eindhoven_formula({flow}, {level});\n" for flow, level in POINTS)
    (folder / "f.mos").write_text(f'loadFile("f.mo");\n{calls}')
    return re.findall(r"[-+\d.e]{3,}", run("omc", "f.mos", cwd=folder).removeprefix("true"))


def by_libreoffice(text, folder):
    book = openpyxl.Workbook()
    rows = [line.split("\t") for line in text.splitlines()]
    for column, point in zip("BCDEFGH", POINTS, strict=True):
        for row, (name, cell, _) in enumerate(rows, start=1):
            book.active[f"A{row}"] = name
            book.active[f"{column}{row}"] = point[row - 1] if row < 3 else re.sub(r"B(?=\d)", column, cell)
    book.save(folder / "f.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", "csv", "f.xlsx", cwd=folder)
    cells = {name: row for name, *row in csv.reader((folder / "f.csv").read_text().splitlines())}
    return [cells[name][at] for at in range(len(POINTS)) for name in RESULTS]


def by_reading(text, _):
    """Any of the five languages, read as Python once its spellings are replaced."""
    cells = [line.split("\t") for line in text.splitlines() if "\t=" in line]
    if cells:
        names = [line.split("\t")[0] for line in text.splitlines()]
        text = "\n".join(f"{name} {cell}" for name, cell, _ in cells)
        text = re.sub(r"B(\d+)", lambda cell: names[int(cell[1]) - 1], text).lower()
    for pattern, python in {
        r"(&|\.\.\.)?\n +(?=[-+])": "",
        r"(?<=\d)d(?=[-+]?\d)": "e",
        r"\.?\^": "**",
        r" \.(?=[*/])": "",
        r"double |:(?==)|\bf(?=m[ia][nx]\()": "",
        r"\bif ([^()]*) then 1.0 else 0.0": r"\1",
        r"\bif\(([^(),]*), 1, 0\)|merge\(1e0, 0e0, ([^()]*)\)": r"(\1\2)",
        r" \? 1.0 : 0.0": "",
    }.items():
        text = re.sub(pattern, python, text)
    program = "\n".join(re.findall(r"(?m)^ *(\w+ =.*)", text))
    for flow, level in POINTS:
        values = {"flow_desired": flow, "level": level}
        exec(program, values)
        yield from (values[name] for name in RESULTS)


TOOLS = {
    "c": by_c,
    "fortran": by_fortran,
    "matlab": by_octave,
    "modelica": by_omc,
    "spreadsheet": by_libreoffice,
}


@pytest.mark.parametrize(("language", "tool"), [*TOOLS.items(), *((each, by_reading) for each in TOOLS)])
def test_the_printed_text_gives_the_machines_results_within_its_stated_error(pump, language, tool, tmp_path):
    printed = np.array([*map(float, tool(pump.text(language), tmp_path))]).reshape(len(POINTS), -1)
    assert printed[:, 4].tolist() == [1, 1, 1, 1, 1, 1, 0]
    flows, levels = np.array(POINTS[:-1]).T
    true = run_arrays("eindhoven", 0 * flows, {"flow_desired": flows * MGD, "suction_level": levels * FOOT})
    worst = pump.worst_errors
    assert max(worst.values()) < 0.01
    assert printed[:-1, 3] == pytest.approx(true["power"] * 24 / 1000, rel=worst["power"])
    for column, name in enumerate(RESULTS[:3]):
        error = printed[:-1, column] * MGD - true[name.removesuffix("_delivered")]
        assert (np.abs(error) <= 1.001 * worst[name] * true["flow_max"]).all()


@pytest.mark.parametrize(
    "model",
    [
        "eindhoven",
        "mekolalde-pump",
        "mekolalde-blower",
        "ThrottledPump",
        "OnOffPump",
        "VfdBlower",
        "GuideVaneBlower",
    ],
)
def test_a_single_machine_takes_few_terms_for_one_per_cent(model):
    found = formula(model)
    assert max(found.worst_errors.values()) < 0.01
    assert max(len(line.expression) for line in found.lines) < 400


def test_staging_that_no_short_formula_follows_draws_a_warning_whose_remedy_works(cli):
    done = cli("formula", "BlowerStation")
    assert re.search(r"Warning: The formula's power is off by up to \d", done.stderr)
    narrow = json.loads(cli("formula", "BlowerStation", "--flow", "1500..4000 Nm3/h", "--json").stdout)
    assert narrow["worst_error"]["power"] < 0.01
    assert not any("off by" in note for note in narrow["notes"])


def test_levels_far_above_the_datum_lose_no_digits():
    high = load_spec("eindhoven").with_values(suction_level=1352.4, discharge_level=1359.4)
    assert formula(high).worst_errors["power"] < 0.01


def test_a_cycling_pump_gives_its_share_of_the_least_flows_power():
    found = formula(load_spec("mekolalde-pump").with_values(cycling=True))
    assert "flow_desired)/" in found.text("c")
    assert found.worst_errors["power"] < 0.01


def test_the_command_writes_a_file_and_a_report(cli, tmp_path):
    done = cli("formula", "eindhoven", "--language", "Modelica", "--out", "pump.mo", "--report", "pump.html")
    assert "worst error on 4000 points that were not fitted" in done.stdout
    assert "end eindhoven_formula;" in (tmp_path / "pump.mo").read_text()
    assert (tmp_path / "pump.html").read_text(encoding="utf-8").count("<pre>") == 5


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("Reservoir", {}, "needs a pump, a blower or a station"),
        ("eindhoven", {"level": "-20..0 m"}, "delivers nothing with suction_level at -20 to"),
        ("eindhoven", {"level": "2..1 m"}, "level: the first value"),
        ("eindhoven", {"level": "1..2"}, "level: the unit is missing"),
        ("eindhoven", {"flow": "5000..6000 m3/h"}, "delivers 0 to 18"),
        ("eindhoven", {"flow": "100 m3/h"}, "write the range as in"),
        ("eindhoven", {"power_unit": "kWh"}, "power: 'kWh' is not a unit of power"),
        ("eindhoven", {"level_input": "suction"}, "suction_level"),
        ("PdBlower", {"level": "-5..1 m"}, "outside its range"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(model, settings, message):
    with pytest.raises(DutypointError, match=message):
        formula(model, **settings)
