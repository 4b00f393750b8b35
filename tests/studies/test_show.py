"""`show`: its summary against closed forms, and its live page against the native FMUs, in Chromium."""

import json
import shutil
from itertools import pairwise

import pytest

from dutypoint import load_spec, open_fmu, show

PUMP = """format = 1
machine = "VfdPump"
description = "<script>document.title = 'run'</script>"
assumed = ["pipe"]
[parameters]
head_curve = [
  { flow = "0 gpm", head = "100 ft" },
  { flow = "1000 gpm", head = "75 ft" },
  { flow = "2000 gpm", head = "0 ft" },
]
best_flow = "1000 gpm"
best_efficiency = 0.8
motor_rated_power = "40 hp"
min_speed = 0.8
pipe = [{ length = "1 ft", diameter = "10 m" }]
[inputs]
flow_desired = "1200 gpm"
discharge_level = "48 ft"
"""
GPM, FOOT = 3.785411784e-3 / 60, 0.3048


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, cli, tmp_path):
    """Open a model's page offline. It may ask for no other file, and raise no error."""
    faults = []

    def open_page(model, **options):
        assert cli("show", model, "--report", "page.html").exit_code == 0
        assert (tmp_path / "page.html").stat().st_size < 1e6
        page = browser.new_page(offline=True, **options)
        page.on("pageerror", faults.append)
        page.on("request", lambda each: each.url.endswith("page.html") or faults.append(each.url))
        page.goto((tmp_path / "page.html").as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("[data-si]")
        return page

    (tmp_path / "pump.toml").write_text(PUMP)
    yield open_page
    for context in browser.contexts:
        context.close()
    assert faults == []


def readings(page):
    return dict(
        page.locator("[data-si]").evaluate_all("all => all.map(e => [e.dataset.name, +e.dataset.si])")
    )


def test_the_summary_gives_the_points_of_a_parabola_in_the_specs_units(cli, tmp_path):
    (tmp_path / "pump.toml").write_text(PUMP)
    found = json.loads(cli("show", "pump.toml", "--json").stdout)
    flows = {name: point["flow_m3_per_h"] / 3600 / GPM for name, point in found.items() if "_point" in name}
    assert flows == pytest.approx({"duty_point": 1200, "best_point": 1000}, rel=1e-3)
    assert found["best_pump_efficiency"] == pytest.approx(0.8)
    # H = 100 N² − 25 (Q / 1000)² meets a lift of 48.
    assert found["duty_point"]["speed"] == pytest.approx(0.84**0.5, rel=1e-4)
    assert found["least_flow"]["flow_m3_per_h"] == pytest.approx(800 * GPM * 3600, rel=1e-4)
    assert found["greatest_flow"]["flow_m3_per_h"] == pytest.approx(2.08**0.5 * 1000 * GPM * 3600, rel=1e-4)
    origins = {each["key"]: each["origin"] for each in found["assumed"]}
    assert (origins["pipe"], origins["max_speed"], origins.get("min_speed")) == ("assumed", "default", None)
    assert "delivers 1200 gpm against 48.00 ft" in cli("show", "pump.toml").stdout


@pytest.mark.parametrize("model", ["Reservoir", "PumpScheduler", "examples/screw_pump.py"])
def test_any_other_machine_lists_its_outputs(model, root):
    found = show(root / model if "/" in model else model).to_json()
    assert "duty_point" not in found
    assert "status" in found["outputs_si"]


MOVES = {
    "VfdPump": {"flow_desired": 1.7, "discharge_level": 0.8, "temperature": 1.03},
    "ThrottledPump": {"flow_desired": 1.4},
    "WellPump": {"speed_desired": 0.9},
    "BoosterStation": {"flow_desired": 1.6, "head_desired": 0.9},
    "PumpStation": {"flow_desired": 1.6, "discharge_level": 0.9},
    "LiftStation": {"discharge_level": 0.9, "initial_level": 1.6},
    "GuideVaneBlower": {"flow_desired": 1.2, "water_level": 0.9},
    "BlowerStation": {"flow_desired": 3.5, "temperature": 1.08},
    "MapBlower": {"flow_desired": 1.1, "water_level": 1.05},
    "AerationSystem": {"flow_desired[1]": 0.5, "water_level[2]": 0.95},
}


@pytest.mark.parametrize("model", MOVES)
def test_the_page_gives_the_native_fmus_numbers(visit, fmus, model):
    page, spec = visit(model), load_spec(model)
    before, duty = readings(page), page.locator("#duty").evaluate("e => e.outerHTML")
    values = {name: factor * spec.value(name) for name, factor in MOVES[model].items()}
    for name, value in values.items():
        field = page.locator(f'[data-input="{name}"]')
        scale, offset = (float(field.get_attribute(f"data-{each}")) for each in ("scale", "offset"))
        field.fill(repr((value - offset) / scale))
    found = readings(page)
    assert found["power"] != pytest.approx(before["power"], rel=1e-3)
    assert page.locator("#duty").evaluate("e => e.outerHTML") != duty
    with open_fmu(fmus / "fmi2" / f"{model}.fmu", values) as fmu:
        fmu.step(3600 if model == "WellPump" else 0)
        ports = {name: value for name, value in found.items() if not name.startswith("picture.")}
        assert ports == pytest.approx({name: fmu.get(name) for name in ports}, rel=1e-7, abs=1e-12)
        lamps = page.locator(".lamp.on").count()
        running = [
            name for name in spec.machine.variables if name.endswith(("pumps_running", "blowers_running"))
        ]
        assert lamps == sum(map(fmu.get, running))
    shares = [value for name, value in found.items() if name.startswith("picture.share")]
    assert sum(shares) == pytest.approx(found["power"], rel=1e-6)
    assert min(shares) > -1e-6 * found["power"]


@pytest.mark.parametrize("model", MOVES)
def test_the_duty_point_lies_on_the_curves_that_are_drawn(model):
    spec = load_spec(model)
    picture = show(spec.with_values(initial_level=3.5) if model == "LiftStation" else spec).machine.picture
    for start in (0, 48):  # the system's, and that of the machines as they run
        if model == "ThrottledPump" and start == 0:
            continue
        flows, rises = picture.flow[start : start + 48], picture.rise[start : start + 48]
        scaled = [
            (q / picture.duty_flow - 1, h / picture.duty_rise - 1) for q, h in zip(flows, rises, strict=True)
        ]
        between = [
            abs(complex(*a) + (complex(*b) - complex(*a)) * share / 100)
            for a, b in pairwise(scaled)
            for share in range(101)
        ]
        assert min(between) < 0.02


def test_a_narrow_page_works_by_keyboard_and_names_limits_and_bad_values(visit):
    page = visit("pump.toml", viewport={"width": 340, "height": 640})
    assert page.title() == "pump (VfdPump)"
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    assert page.inner_text("#limit") == "Limit that acts: demand above the window."
    assert page.inner_text('[data-name="flow"]') == "1442"
    page.fill('[data-input="temperature"]', "500")
    assert page.inner_text("#limit").startswith("No result: temperature must be from")
    assert page.inner_text('[data-name="power"]') == "–"
    page.press("[type=reset]", "Enter")
    page.wait_for_selector("#limit:not(.warning)")
    assert readings(page)["flow"] == pytest.approx(1200 * GPM)


def test_with_scripts_off_the_page_shows_the_same_curves_and_figures(visit):
    still, live = visit("pump.toml", java_script_enabled=False), visit("pump.toml")
    assert still.inner_text(".figures") == live.inner_text(".figures")
    assert still.is_visible("#still")
    for at in range(4):
        drawn = [
            [*map(float, page.get_attribute(f'[data-curve="{at}"]', "points").replace(",", " ").split())]
            for page in (still, live)
        ]
        assert drawn[0] == pytest.approx(drawn[1], abs=0.06)
