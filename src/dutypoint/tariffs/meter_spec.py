"""Set a `TariffMeter` up for a tariff."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from dutypoint.machines._tariff import PRICES
from dutypoint.quantities import DAY
from dutypoint.specs.reading import read_spec
from dutypoint.specs.spec import Spec
from dutypoint.tariffs.clock import cut_slots, tariff_clock
from dutypoint.tariffs.reading import TariffSource, load_tariff
from dutypoint.tariffs.tariff import DEFAULT_WINDOW, Tariff


@dataclass(frozen=True, eq=False)
class MeterSetup:
    """A meter for one run. It gives the tariff's bill unless something is `left_out`."""

    spec: Spec
    edges: NDArray[np.float64]  # s: the times at which the price changes, and the run's two ends
    prices: NDArray[np.float64]  # 1/J
    left_out: tuple[str, ...]  # the charges that only `bill_power` can bill

    @property
    def follow_price(self) -> bool:
        """Whether the days differ, so that the host must send `price(time)` to the meter's `price`."""
        return bool(self.spec.value("follow_price"))

    def price(self, time: float) -> float:
        """The price of energy in 1/J."""
        return float(self.prices[np.searchsorted(self.edges[1:-1], time, side="right")])


def meter_setup(tariff: TariffSource, duration: float, *, start: datetime | None = None) -> MeterSetup:
    """The `TariffMeter` for a run of `duration` seconds, whose time zero is `start`."""
    tariff = load_tariff(tariff)
    clock = tariff_clock(tariff, start)
    slots = cut_slots(tariff, clock, 0.0, max(duration, DAY))
    prices = slots.spot + sum(charge.tiers[0].price * charge.applies(slots.local) for charge in tariff.energy)
    now = int(clock.local(np.zeros(1))[0])
    offset = float(now - np.datetime64(now, "s").astype("datetime64[M]").astype("datetime64[s]").astype(int))
    period = offset + clock.month_ends(now)[1]  # the clocks may change before the month is over
    values, left_out = _monthly_charges(tariff, slots.local)
    if offset + duration > period + 28 * DAY:
        left_out.append("the differing lengths of the months")
    time_of_day = (slots.edges[:-1] + offset) % DAY
    starts, first = np.unique(time_of_day, return_index=True)
    daily = prices[first]
    changes = np.diff(daily, prepend=np.nan) != 0.0
    if changes.sum() <= PRICES.size and (daily[np.searchsorted(starts, time_of_day)] == prices).all():
        values |= {
            "prices_count": changes.sum(),
            "prices_start": starts[changes],
            "prices_price": daily[changes],
        }
    else:
        values |= {"follow_price": True, "price": prices[0]}
    spec = read_spec("TariffMeter").with_values(clock_offset=offset, billing_period=period, **values)
    kept = np.diff(prices, prepend=np.nan) != 0.0
    return MeterSetup(spec, np.append(slots.edges[:-1][kept], slots.edges[-1]), prices[kept], tuple(left_out))


def _monthly_charges(tariff: Tariff, local: NDArray[np.int64]) -> tuple[dict[str, object], list[str]]:
    """The meter has one demand charge, for all hours: the sum of those that are alike."""
    left_out = [f"the tiers of '{charge.name}'" for charge in tariff.energy if len(charge.tiers) > 1]
    left_out += [f"the daily charge '{fixed.name}'" for fixed in tariff.fixed if fixed.daily]
    constant = [charge for charge in tariff.demand if charge.applies(local).all()]
    window = constant[0].window if constant else DEFAULT_WINDOW
    price = 0.0
    for charge in tariff.demand:
        if charge in constant and charge.window == window:
            price += charge.tiers[0].price / charge.power_factor
            left_out += [f"the tiers of '{charge.name}'"] * (len(charge.tiers) > 1)
        elif charge.applies(local).any():
            left_out.append(f"the demand charge '{charge.name}'")
    fixed_charge = sum(fixed.price for fixed in tariff.fixed if not fixed.daily)
    return {"demand_charge": price, "demand_window": window, "fixed_charge": fixed_charge}, left_out
