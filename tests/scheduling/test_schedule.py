from datetime import datetime

import numpy as np
import pytest

from dutypoint import DutypointError, load_spec
from dutypoint.scheduling.schedule import best_schedule
from dutypoint.studies.validation.case import expected_values
from dutypoint.tariffs.billing import bill_power
from dutypoint.tariffs.reading import load_tariff

COMPUTED = expected_values("reservoir")["computed"]
PRICES = np.array([0.3] * 6 + [0.5] + [1.8] * 3 + [0.5] * 8 + [1.8] * 4 + [0.3] * 2)
POLYNOMIAL = 'power_polynomial = [0, 0.1]\nmin_flow = "20 m3/h"\nmax_flow = "100 m3/h"'


def equation_17(flow):
    return np.where(flow > 0, 3.8969e-6 * flow**3 + 2.1851e-5 * flow**2 + 0.01117 * flow + 0.13102, 0.0)


def solve(model, **settings):
    return best_schedule(model, compare=False, **settings)


def strategies(schedule):
    return {each.name: each for each in schedule.comparisons[0].strategies}


@pytest.fixture(scope="module")
def paper():
    return best_schedule("reservoir")


def test_the_papers_case_has_the_computed_cost_on_the_true_function(paper):
    flows = paper.optimum.flows[0] * 3600
    assert paper.total_cost == pytest.approx(COMPUTED["total_cost"], abs=0.005)
    assert paper.total_cost == pytest.approx(
        30 * PRICES @ equation_17(flows) + 66.5 * equation_17(flows).max()
    )
    assert paper.gap <= 1e-4
    volumes = 750 + np.cumsum(flows - np.repeat([55, 90, 70], 8))
    assert 500 <= volumes.min() <= volumes.max() <= 1000
    assert volumes[-1] >= 750 - 1e-6


def test_the_strategies_rank_as_in_figure_6_under_six_tariffs(paper):
    assert len(paper.comparisons) == 6
    thirds = set()
    for comparison in paper.comparisons:
        valve, vfd, switch, shifting, both = (each.cost.total_cost for each in comparison.strategies)
        assert valve > switch >= max(vfd, shifting) * (1 - 1e-6)
        assert both <= min(vfd, shifting) * (1 + 1e-4)
        thirds.add(vfd > shifting)
    assert thirds == {True, False}


def test_every_strategy_takes_the_energy_of_the_same_volume(paper):
    found, steady = strategies(paper), 1720 / 24
    assert found["vfd"].cost.total_cost == pytest.approx(equation_17(steady) * (30 * PRICES.sum() + 66.5))
    assert found["valve"].cost.energy_kwh == pytest.approx(720 * (1.794 + 0.037638 * steady), rel=1e-5)
    for name in ("level_switch", "load_shifting"):
        assert found[name].cost.energy_kwh == pytest.approx(30 * 1720 / 102 * equation_17(102.0), rel=1e-4)


def test_load_shifting_cuts_a_run_short_to_pump_no_more_than_the_optimum(model):
    """By noon at most 600 + 200 m3 fit. Whole hours of 90 m3 make that 720, leaving 480 dear ones."""
    found = strategies(best_schedule(model('"100 m3/h"', '"90 m3/h"')))
    assert found["vfd_on_off"].cost.total_cost == pytest.approx(3 * (0.2 * 800 + 400))
    assert found["load_shifting"].cost.total_cost == pytest.approx(3 * (0.2 * 720 + 480), rel=1e-5)


def test_a_level_switch_runs_between_the_limits_whatever_the_price(model):
    """It stands for 4 h, then runs and stands for 8 h in turn: in two days, 12 cheap and 12 dear hours."""
    path = model('hours = "12-24"', 'hours = "4-12"')  # dear for 8 h of the first day, and none of the second
    cost = strategies(best_schedule(path))["level_switch"].cost
    assert cost.energy_cost == pytest.approx(15 * 10 * (8 * 1.0 + 16 * 0.2))


def test_a_strategy_that_cannot_run_the_system_says_so(model):
    found = strategies(best_schedule(model('"20 m3/h"', '"90 m3/h"')))
    assert found["vfd"].cost is None
    assert "never stop" in found["vfd"].remark


def test_a_wet_well_is_emptied_when_power_is_cheap_and_ends_no_fuller(model):
    schedule = best_schedule(model("demand =", "inflow ="))
    assert schedule.total_cost == pytest.approx(3 * (0.2 * 800 + 400))
    assert schedule.to_json()["reservoirs"][0]["volume_m3"][12::12] == pytest.approx([0, 200], abs=1e-6)
    assert [each.cost.energy_kwh for each in schedule.comparisons[0].strategies[1:]] == pytest.approx(
        [3600] * 4, rel=1e-4
    )


def test_negative_prices_fill_the_reservoir_to_its_limit(model, tmp_path):
    (tmp_path / "prices.csv").write_text("hour,price\n0,0.5\n18,-0.1\n")
    schedule = solve(model(), prices=tmp_path / "prices.csv")
    assert schedule.total_cost == pytest.approx(3 * (0.5 * 700 - 0.1 * 600))


def test_the_horizon_follows_a_longer_table_of_prices(model, tmp_path):
    (tmp_path / "prices.csv").write_text("hour,price\n0,0.2\n24,1.0\n")
    schedule = solve(model(), prices=tmp_path / "prices.csv")
    assert schedule.total_cost == pytest.approx(1.5 * (0.2 * 1400 + 1000))


def test_dated_prices_set_the_start_and_the_horizon(model, tmp_path):
    rows = "".join(f"2025-07-01 {hour:02}:00,{0.2 if hour < 12 else 1.0}\n" for hour in range(6, 18))
    (tmp_path / "prices.csv").write_text("time,price\n" + rows)
    schedule = solve(
        model('"50 m3/h"', '[{start = "6 h", flow = "50 m3/h"}, {start = "18 h", flow = "0 m3/h"}]'),
        prices=tmp_path / "prices.csv",
    )
    assert schedule.total_cost == pytest.approx(6 * (0.2 * 500 + 100))


@pytest.mark.parametrize("step", ["1 h", "20 min"])
def test_the_cost_is_what_bill_charges_for_the_same_power(step, root):
    tariff, start = load_tariff(root / "examples" / "tariff.toml"), datetime(2026, 2, 1)
    week = solve("reservoir", tariff=tariff, start=start, horizon="7 d", step=step, gap=0.05).optimum
    power = np.tile(week.problem.powers(week.flows).sum(axis=0), 4)
    bill = bill_power(tariff, np.linspace(0, 28 * 86400, len(power) + 1), power, start=start)
    assert week.cost.energy_cost == pytest.approx(bill.cost("energy") * 30 / 28)
    assert (week.cost.demand_cost, week.cost.fixed_cost) == pytest.approx(
        (bill.cost("demand"), bill.cost("fixed"))
    )
    assert week.problem.cost(week.flows) == pytest.approx(week.cost.total_cost - 85)


def test_tiers_count_the_whole_billing_periods_energy(model):
    tiers = 'tiers = [{ above = "1200 kWh", price = 0.4 }]'
    flat = solve(model('{ price = 1.0, hours = "12-24" }, { price = 0.2 }', f"{{ price = 1.0, {tiers} }}"))
    assert flat.total_cost == pytest.approx(1200 + 0.4 * 2400)
    timed = solve(model('hours = "12-24"', f'hours = "12-24", {tiers}'))
    assert timed.total_cost == pytest.approx(3 * (0.2 * 800 + 0.6 * 400))
    assert "at its mean" in timed.notes[0]


def test_without_the_demand_charge_the_case_costs_what_was_computed():
    cost = solve("reservoir", demand_charge=0).total_cost
    assert cost == pytest.approx(COMPUTED["energy_only_cost"], abs=0.005)


@pytest.mark.parametrize(
    ("limit", "starts", "dear_hours"),
    [({}, 2, 0), ({"max_starts": 1}, 1, 6), ({"min_run_time": "13 h"}, 1, 6)],
)
def test_limits_on_run_time_and_starts_bridge_a_dear_spell(limit, starts, dear_hours, model):
    """Two cheap spells of 6 h can pump the day's 1200 m3. One run must bridge 6 dear hours at 20 m3/h."""
    found = solve(
        model(
            'hours = "12-24"', 'hours = ["6-12", "18-24"]', '"400 m3"', '"2000 m3"', '"200 m3"', '"1000 m3"'
        ),
        **limit,
    )
    dear = 20 * dear_hours
    assert found.optimum.starts() == [starts]
    assert found.total_cost == pytest.approx(3 * (0.2 * (1200 - dear) + dear), rel=1e-4)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (
            (
                '"50 m3/h"',
                '[{start = "0 h", flow = "0 m3/h"}, {start = "9 h", flow = "250 m3/h"}, '
                '{start = "13 h", flow = "0 m3/h"}]',
            ),
            r"'tower' cannot meet its demand in hour 11 \(11:00 to 12:00\): "
            r"the shortfall is 50.0 m3 then, and 200.0",
        ),
        (('"50 m3/h"', '"105 m3/h"'), "'tower' ends hour 24 with 120.0 m3 too little"),
        (('demand = "50', 'inflow = "130'), r"'tower' overflows in hour 6 .* by 10.0 m3"),
        (('"20 m3/h"', '"900 m3/h"', '"100 m3/h"', '"900 m3/h"'), "try a shorter --step"),
    ],
)
def test_a_demand_that_cannot_be_met_names_reservoir_hour_and_shortfall(edits, message, model):
    with pytest.raises(DutypointError, match=message):
        solve(model(*edits))


@pytest.mark.parametrize("name", ["eindhoven", "ThrottledPump", "OnOffPump", "water-tower", "booster"])
def test_any_pump_spec_is_scheduled_on_the_power_that_its_machine_draws(name, model):
    machine = load_spec(name).instance()
    machine.evaluate()
    machine.evaluate_details()
    top = machine.flow_max
    path = model(
        POLYNOMIAL,
        f'spec = "{name}"',
        '"400 m3',
        f'"{2e4 * top} m3',
        '"200 m3',
        f'"{1e4 * top} m3',
        '"50 m3/h',
        f'"{0.55 * top} m3/s',
    )
    schedule = solve(path)
    assert schedule.gap <= 1e-4
    pump = schedule.to_json()["pumps"][0]
    for flow, power, speed in zip(pump["flow_m3_per_h"], pump["power_kw"], pump["speed"], strict=True):
        if name == "water-tower":
            machine.speed_desired = speed
            machine.evaluate()
            machine.advance(600.0)
        else:
            machine.flow_desired = flow / 3600
            machine.evaluate()
        assert (machine.flow * 3600, machine.power / 1000) == pytest.approx((flow, power), rel=1e-6, abs=1e-6)


def test_three_levels_keep_every_balance_and_limit(root):
    data = solve(root / "examples" / "three_levels.toml").to_json()
    intake, main, booster = (np.array(pump["flow_m3_per_h"]) for pump in data["pumps"])
    town = np.loadtxt(root / "examples" / "town_demand.csv", delimiter=",", skiprows=1)[:, 1]
    hill = np.array([6] * 6 + [24] * 16 + [6] * 2)
    nets = (intake - main - 8, main - booster - town, booster - hill)
    for tank, net, (low, high) in zip(
        data["reservoirs"], nets, ((200, 1200), (300, 900), (60, 260)), strict=True
    ):
        assert np.diff(tank["volume_m3"]) == pytest.approx(net)
        assert low - 1e-4 <= min(tank["volume_m3"]) <= max(tank["volume_m3"]) <= high + 1e-4
        assert net.sum() >= -1e-4
    assert data["proven"]


def test_a_time_limit_gives_the_best_so_far_with_its_gap(paper):
    hurried = solve("reservoir", time_limit=0).to_json()
    assert not hurried["proven"]
    assert hurried["lower_bound"] <= paper.total_cost <= hurried["total_cost"] * (1 + 1e-4)
    assert "best schedule so far" in hurried["notes"][0]


def test_a_schedulers_own_parameters_describe_the_papers_case():
    assert solve("PumpScheduler").total_cost == pytest.approx(COMPUTED["total_cost"], abs=0.005)
    free = load_spec("PumpScheduler").with_values(demand_charge=0.0)
    assert solve(free).total_cost == pytest.approx(COMPUTED["energy_only_cost"], abs=0.005)


def test_every_published_us_tariff_can_be_planned_for(public_data):
    table = public_data / "us_wwtp_tariffs.csv"
    plants = {line.split(",")[0] for line in table.read_text().splitlines()[1:]}
    assert len(plants) == 20
    for plant in sorted(plants):
        optimum = solve("reservoir", tariff=load_tariff(table, plant), gap=0.01).optimum
        assert optimum.proven
        assert optimum.problem.cost(optimum.flows) == pytest.approx(
            optimum.cost.total_cost - optimum.cost.fixed_cost
        )
