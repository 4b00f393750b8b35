"""The `TariffMeter` FMU."""

from dutypoint import status
from dutypoint.declare import input_port, integral, memory, output_port, parameter, switch
from dutypoint.machines._tariff import CLOCK_SLACK, MAX_PRICE, DailyTariff
from dutypoint.quantities import ENERGY, ENERGY_PRICE, KWH, MONEY, POWER, RATIO


class TariffMeter(DailyTariff):
    """An electricity meter: power in; energy cost, peak demand and total cost out."""

    power: float = input_port(0.0, POWER, "Electrical power; export counts as 0", -1e10, 1e10)
    price: float = input_port(
        0.5 / KWH,
        ENERGY_PRICE,
        "Price of energy, used if follow_price is set",
        -MAX_PRICE,
        MAX_PRICE,
        used_if="follow_price",
    )

    energy: float = integral("drawn", ENERGY, "Electrical energy since the start", nominal=1e7)
    energy_cost: float = memory(MONEY, "Cost of energy since the start", output=True)
    peak_demand: float = memory(POWER, "Highest mean power of a window in this billing period", output=True)
    demand_cost: float = memory(MONEY, "Demand charges since the start", output=True)
    total_cost: float = memory(MONEY, "Energy cost, demand charges and fixed charges", output=True)
    current_price: float = output_port(ENERGY_PRICE, "Price of energy at this time", nominal=1.0 / KWH)

    follow_price: bool = switch(False, "Take the price from the input, not from the daily table")
    fixed_charge: float = parameter(0.0, MONEY, "Charge for each billing period that has begun", -1e12, 1e12)

    window: float = memory(RATIO, "Number of the demand window that is being filled")
    window_energy: float = memory(ENERGY, "Energy drawn in that window so far")
    closed_demand_cost: float = memory(MONEY, "Demand charges of the billing periods that are over")
    fixed_cost: float = memory(MONEY, "Fixed charges since the start")

    drawn: float = 0.0
    windows_per_period: float = 1.0
    peak_price: float = 0.0

    def prepare(self) -> str:
        self.windows_per_period = (self.billing_period + 0.5 * self.demand_window) // self.demand_window
        self.peak_price = self.demand_charge / self.power_factor
        return self.prepare_prices()

    def start(self) -> None:
        self.open_window()
        self.fixed_cost = self.fixed_charge
        self.total_cost = self.fixed_charge

    def evaluate(self) -> None:
        self.status = status.OK
        self.drawn = max(self.power, 0.0)
        self.current_price = (
            self.price if self.follow_price else self.table_price(self.time + self.clock_offset)
        )

    def advance(self, step: float) -> None:
        clock = self.time + self.clock_offset
        if self.follow_price:
            self.energy_cost += self.drawn * self.price * step
        else:
            self.energy_cost += self.drawn * self.price_integral(clock, step)
        self.fill_windows(clock, step)
        self.demand_cost = self.closed_demand_cost + self.peak_price * self.peak_demand
        self.total_cost = self.energy_cost + self.demand_cost + self.fixed_cost
        self.integrate(step)
        self.evaluate()

    def fill_windows(self, clock: float, step: float) -> None:
        """Spread a step's energy over the windows that it spans, in a time that is the same for any step."""
        if abs(clock - (self.window + 0.5) * self.demand_window) > 0.5 * self.demand_window + 1.0:
            self.open_window()  # the host has changed the window or the clock
        last = (clock + step - CLOCK_SLACK) // self.demand_window
        rest = step
        if last > self.window:
            self.add_to_window(min(max((self.window + 1.0) * self.demand_window - clock, 0.0), step))
            self.pass_windows(self.window + 1.0, last)
            self.window = last
            self.window_energy = 0.0
            rest = min(clock + step - last * self.demand_window, step)
        self.add_to_window(rest)

    def open_window(self) -> None:
        self.window = (self.time + self.clock_offset + CLOCK_SLACK) // self.demand_window
        self.window_energy = 0.0

    def add_to_window(self, duration: float) -> None:
        """A window counts as soon as its energy so far sets a peak, since that energy can only grow."""
        self.window_energy += self.drawn * duration
        self.peak_demand = max(self.peak_demand, self.window_energy / self.demand_window)

    def pass_windows(self, first: float, last: float) -> None:
        """Count the whole windows from `first` up to `last`, and close each billing period on the way."""
        period = (first - 1.0) // self.windows_per_period
        last_period = last // self.windows_per_period
        if first < min(last, (period + 1.0) * self.windows_per_period):
            self.peak_demand = max(self.peak_demand, self.drawn)
        if last_period > period:
            whole_periods = last_period - period - 1.0
            self.closed_demand_cost += self.peak_price * (self.peak_demand + whole_periods * self.drawn)
            self.fixed_cost += (last_period - period) * self.fixed_charge
            self.peak_demand = self.drawn if last > last_period * self.windows_per_period else 0.0
