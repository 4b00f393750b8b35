"""`PumpScheduler`: as a Python object, as an FMU, and in closed loop."""

import pytest

from dutypoint import DutypointError, load_spec, status
from dutypoint.exporting.building import cached_fmu
from dutypoint.optimisation import receding_horizon
from dutypoint.studies.validation.case import expected_values

HOUR = 3600.0
COMPUTED = expected_values("reservoir")["computed"]


def scheduler(time=0.0, model="PumpScheduler", **values):
    return load_spec(model).with_values(**values).instance(time)


def decision(machine):
    machine.evaluate_details()
    return machine.flow_desired * HOUR, machine.status


def run(machine, hours, demand):
    """Close the loop round a tank with upright walls."""
    flows = []
    for _ in range(hours):
        flows.append(decision(machine)[0])
        machine.advance(HOUR)
        machine.level += (flows[-1] - demand) / machine.area
    return flows


def test_a_plan_that_must_end_where_it_began_starts_as_the_best_schedule_does():
    """That schedule pumps 54 m3/h in the seven dear hours, and the rest evenly."""
    assert decision(scheduler(keep_end_volume=True, gap=1e-5)) == pytest.approx(
        ((1720 - 7 * 54) / 17, status.OK), rel=1e-3
    )


def test_the_flow_holds_within_an_interval_and_follows_the_level_at_its_start():
    machine = scheduler()
    first = decision(machine)
    machine.advance(HOUR / 2)
    machine.level = 1.0
    assert decision(machine) == first
    machine.advance(HOUR / 2)
    assert decision(machine) == pytest.approx((102, status.LEVEL_LIMIT))


def test_a_level_above_the_limit_stops_the_pump():
    assert decision(scheduler(level=5.0)) == (0.0, status.LEVEL_LIMIT)


def test_a_peak_that_is_billed_already_is_free_to_use():
    free, billed, fresh = (
        decision(scheduler(gap=1e-5, **values))[0]
        for values in ({"demand_charge": 0.0}, {"peak_demand": 6e3}, {})
    )
    assert billed == pytest.approx(free, rel=0.01)
    assert fresh < 0.95 * free


def test_its_own_peak_carries_over_until_the_billing_period_ends():
    def flow_after_a_peak(billing_period):
        machine = scheduler(23 * HOUR, level=1.0, billing_period=billing_period, demand_charge=1.0)
        machine.advance(HOUR)
        machine.level = 3.0
        return decision(machine)[0]

    assert flow_after_a_peak("1 d") == pytest.approx((1720 - 250) / 24, rel=0.01)
    assert flow_after_a_peak("2 d") > 80


def test_it_empties_a_wet_well_that_would_overflow():
    values = {"pump_duty": "empty", "forecast_count": 1, "forecast_demand": [-102 / HOUR], "level": 4.0}
    assert decision(scheduler(**values)) == pytest.approx((102, status.OK))


@pytest.mark.parametrize("limit", [{"min_run_time": "5 h"}, {"max_starts": 1}], ids=str)
def test_limits_on_run_time_and_starts_hold_across_plans(limit):
    """Every other hour is dear, so a free pump would stop in each."""
    prices = {
        "prices_count": 24,
        "prices_start": [HOUR * n for n in range(24)],
        "prices_price": ["0.1 /kWh", "2 /kWh"] * 12,
    }
    plant = {
        "forecast_count": 1,
        "forecast_demand": [40 / HOUR],
        "level": 2.0,
        "min_flow": "90 m3/h",
        "horizon": "8 h",
    }

    def runs(**values):
        return "".join(
            "x" if flow else " " for flow in run(scheduler(**prices, **plant, **values), 12, 40)
        ).split()

    assert len(runs()) > 2
    held = runs(**limit)
    assert len(held[0]) >= 5 if "min_run_time" in limit else len(held) == 1


@pytest.mark.parametrize(("level", "flow"), [(1.0, 102), (3.0, 55), (3.9, 0)])
def test_a_solver_that_fails_leaves_a_safe_flow_and_a_status(level, flow, monkeypatch):
    assert decision(scheduler(level=level, time_limit=0.0)) == pytest.approx((flow, status.SOLVER_FAILED))
    monkeypatch.setattr(receding_horizon, "optimise", lambda *_, **__: 1 / 0)
    assert decision(scheduler(level=level, time_limit=9.0)) == pytest.approx((flow, status.SOLVER_FAILED))


@pytest.mark.parametrize(
    "values",
    [
        {"min_volume": 2e3},
        {"min_flow": 1.0},
        {"horizon": "31 d"},
        {"end_volume": 1.0, "keep_end_volume": True},
        {"power_polynomial_coefficient": [-1e4]},
        {"power_curve_count": 1},
        {"forecast_start": [9 * HOUR]},
    ],
    ids=str,
)
def test_impossible_parameters_are_refused_by_name(values):
    with pytest.raises(DutypointError, match=next(iter(values)).rpartition("_")[0] or "horizon"):
        scheduler(**values)


def test_a_scheduling_file_sets_the_parameters_of_its_fmu(model):
    path = model(
        "demand =", 'area = "100 m2"\ndemand =', "[tariff]", "[parameters]\nkeep_end_volume = true\n[tariff]"
    )
    flows = run(scheduler(model=path, horizon="12 h"), 12, 50)
    assert sum(flows) == pytest.approx(800, rel=1e-3)  # full by noon, when the price rises


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('machine = "PumpScheduler"', "", 'Add a line such as machine = "PumpScheduler"'),
        ('area = "250 m2"', "", "needs the reservoir's 'area'"),
        ('hours = ["7-10", "18-22"]', 'hours = ["7-10", "18-22"], weekdays = "Mon-Fri"', "Pick the day"),
        ('"66.5 /kVA"', '"66.5 /kVA", hours = "8-18"', "cannot plan for the demand charge"),
        ('"16 h"', '"30 h"', "one day's demand"),
        ("[sizing]", '[[pump]]\nspec = "OnOffPump"\n[sizing]', "one pump and one reservoir"),
    ],
)
def test_what_a_scheduler_cannot_know_is_refused(old, new, message, model):
    with pytest.raises(DutypointError, match=message):
        load_spec(model(old, new, base="reservoir"))


def test_the_fmu_says_so_when_its_host_lacks_scipy(python):
    script = """
import sys
from dutypoint import DutypointError
from dutypoint.hosting.running import open_fmu
sys.modules.update(dict.fromkeys(["scipy", *(name for name in sys.modules if name.startswith("scipy."))]))
try:
    with open_fmu(sys.argv[1]):
        pass
except DutypointError as error:
    print(error)
"""
    assert "needs SciPy in the host's Python" in python("-c", script, cached_fmu("PumpScheduler"))


def test_four_fmus_make_up_for_the_papers_unforeseen_demand(python, root):
    lines = python(root / "examples" / "closed_loop.py").splitlines()
    pumped, final, _ = (float(line.split()[-2]) for line in lines)
    assert pumped == pytest.approx(COMPUTED["closed_loop"], rel=0.005)
    assert final == pytest.approx(COMPUTED["final_volume"], abs=1)


def test_plans_that_must_end_at_750_m3_leave_less_for_day_two():
    """The reference follows the exact optimum, and a looser gap may put the stops in other hours."""
    machine = scheduler(keep_end_volume=True, gap=1e-5)
    days = [[flow for demand in (55, 90, 70) for flow in run(machine, 8, demand + leak)] for leak in (0, 20)]
    assert sum(days[1]) == pytest.approx(COMPUTED["closed_loop_keeping_end"], rel=0.005)
    assert machine.level * machine.area == pytest.approx(COMPUTED["final_volume"], abs=1)
