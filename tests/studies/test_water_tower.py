import math
import re

import numpy as np
import pytest

from dutypoint.hosting.arrays import run_arrays
from dutypoint.loading import load_spec
from dutypoint.studies.water_tower import run_tower, tower_system

DEMAND = 7634 / 8760  # m3/h


def test_the_examples_year_agrees_with_the_closed_forms(python, root):
    printed = python(root / "examples" / "water_tower.py")
    rows = [list(map(float, re.findall(r"[\d.]+", line))) for line in printed.splitlines()[-2:]]
    for (_, starts, closed_starts, energy, closed_energy), head in zip(rows, (100, 65), strict=True):
        flow = 25 * math.sqrt((head - 50) / 50)
        moody = 1 - 0.258 / math.sqrt((head + (head - 50) / 2) / 125) ** 0.36
        assert closed_starts == pytest.approx(7634 / 30 * (1 - DEMAND / flow), abs=0.05)
        assert starts == math.ceil(closed_starts)
        assert energy == pytest.approx(closed_energy, rel=5e-4)
        assert 7634 < energy / (9.81 * head / 3600 / moody / 0.822) < 7634 + 30


def test_the_tower_gets_what_the_pump_gives_and_stays_between_its_switch_levels():
    with tower_system().start() as run:
        series = run_tower(run, 10 * 86400.0)
        assert run.get("tower.inflow_volume") == pytest.approx(run.get("pump.volume"), rel=1e-4)
    assert (series["tower.level"].min(), series["tower.level"].max()) == pytest.approx((0.5, 3.5), abs=1e-3)


def test_a_pump_too_slow_to_lift_leaves_the_tower_dry_in_few_steps():
    with tower_system(speed=0.62).start() as run:
        series = run_tower(run, 86400.0)
        assert run.get("tower.shortfall_volume") == pytest.approx(24 * DEMAND - 5)
    assert len(series["time"]) < 100


@pytest.mark.parametrize("starter", ["direct", "vfd"])
def test_compiled_steps_of_a_minute_and_a_millisecond_give_one_energy(starter):
    spec = load_spec("water-tower").with_values(starter=starter)
    long, short = (run_arrays(spec, np.linspace(0, 60, rows), {}, ["energy"]) for rows in (2, 60_001))
    assert long["energy"][-1] == pytest.approx(short["energy"][-1], rel=1e-4)
