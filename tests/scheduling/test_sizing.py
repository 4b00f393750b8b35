import numpy as np
import pytest

from dutypoint.scheduling.sizing import best_capacity

NEW_PUMP = (
    'power_polynomial = [0, 0.1]\nmin_flow = "20 m3/h"\nmax_flow = "100 m3/h"',
    "system_polynomial = [20, 0, 0.004]\n"
    'sizing = { efficiency = 0.7, min_capacity = "40 m3/h", max_capacity = "150 m3/h" }',
)


def least_cost(capacity, power, prices, demand, start, high):
    """Dynamic programming over the hours pumped so far; volumes count from the lower limit."""
    costs = {0: 0.0}
    for hour, price in enumerate(prices, start=1):
        options = [
            (runs + on, cost + on * 30 * price * power) for runs, cost in costs.items() for on in (0, 1)
        ]
        costs = {}
        for runs, cost in sorted(options, reverse=True):
            if -1e-6 <= start + runs * capacity - hour * demand <= high + 1e-6:
                costs[runs] = cost
    return min(
        (cost for runs, cost in costs.items() if runs * capacity >= 24 * demand - 1e-6), default=np.nan
    )


@pytest.mark.parametrize(("top", "capacity"), [(None, 102.667), ("700 m3", 90.588)])
def test_the_papers_two_reservoirs_get_their_capacities(top, capacity):
    sizing = best_capacity("reservoir", max_volume=top)
    assert sizing.capacity_m3_per_h == pytest.approx([capacity], abs=5e-4)
    assert sizing.gap <= 1e-4


def test_a_pump_sized_by_equation_6_and_its_cost_curve_match_dynamic_programming(model):
    sizing = best_capacity(model(*NEW_PUMP))

    def cost(flow):
        power = 9.81 * (20 + 0.004 * flow**2) * flow / (3.6 * 0.7) / 1000
        return least_cost(flow, power, [0.2] * 12 + [1.0] * 12, 50, 200, 400)

    ((capacities, costs),) = sizing.cost_curves()
    assert costs == pytest.approx([cost(each) for each in capacities], rel=1e-3, nan_ok=True)
    assert sizing.total_cost <= np.nanmin([cost(each) for each in np.linspace(40, 150, 1101)]) * (1 + 1e-4)
    assert sizing.total_cost == pytest.approx(cost(sizing.capacity_m3_per_h[0]))


def test_each_level_gets_a_capacity_of_its_own(model):
    """Under one price, the least power is that of pumps which never stop."""
    second = (
        '[[reservoir]]\nname = "hill"\nmax_volume = "90 m3"\ninitial_volume = "40 m3"\ndemand = "20 m3/h"\n'
    )
    pump = '[[pump]]\nfrom = "tower"\nto = "hill"\n' + NEW_PUMP[1].replace('"40 m3/h', '"10 m3/h')
    path = model(
        *NEW_PUMP,
        "[[pump]]",
        f'{second}[[pump]]\nto = "tower"',
        "[tariff]",
        f"{pump}\n[tariff]",
        "1.0",
        "0.2",
    )
    assert best_capacity(path, horizon="8 h").capacity_m3_per_h == pytest.approx([70, 20], rel=1e-4)


def test_a_best_capacity_at_the_end_of_its_range_is_flagged(model):
    sizing = best_capacity(model(*NEW_PUMP, '"40 m3/h"', '"100 m3/h"'))
    assert sizing.capacity_m3_per_h == pytest.approx([100])
    assert "min_capacity" in sizing.notes[0]
