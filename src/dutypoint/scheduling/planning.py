"""Lay a pumping model out in steps, find its least-cost flows, and explain it if there are none."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from dutypoint.errors import DutypointError
from dutypoint.optimisation.power_curve import Array
from dutypoint.optimisation.problem import Problem, Pump, Store
from dutypoint.optimisation.search import GRACE, Solution, optimise
from dutypoint.progress import Progress
from dutypoint.quantities import DAY, HOUR, KW, KWH
from dutypoint.scheduling.file.model import PumpingModel, Tank
from dutypoint.scheduling.pricing import Cost, Pricing
from dutypoint.scheduling.shortfall import find_shortfall
from dutypoint.tariffs.clock import tariff_clock
from dutypoint.tariffs.tariff import Tariff

MAX_DECISIONS = 20_000  # pumps, or reservoirs, times steps
WEEK = 7 * DAY
_TICK = 0.2  # s
Result = TypeVar("Result")


class Infeasible(DutypointError):
    """No schedule was found."""


class Plan:
    """A model under one tariff, in steps."""

    def __init__(self, model: PumpingModel, tariff: Tariff | None = None, edges: Array | None = None) -> None:
        tariff = tariff or model.tariff
        if tariff is None:
            raise DutypointError(f"{model.name} has no prices. Add a [tariff], or give --tariff or --prices.")
        self.model, self.tariff = model, tariff
        self.edges = _edges(model, tariff) if edges is None else edges
        self.durations = np.diff(self.edges)
        self.clock = tariff_clock(tariff, model.start)
        self.time_of_day = float(self.clock.local(np.zeros(1))[0] % DAY)
        self.pricing = Pricing(tariff, self.clock, self.edges, model.billing_period)
        pumps = [
            Pump(
                level.curves.installed,
                source=level.source,
                target=level.target,
                min_run_steps=math.ceil(level.min_run_time / model.step - 1e-9),
                max_starts=level.max_starts,
            )
            for level in model.levels
        ]
        self.problem = Problem(
            self.durations, pumps, list(map(self._store, model.tanks)), self.pricing.costs()
        )

    def _store(self, tank: Tank) -> Store:
        ends = (tank.min_end_volume, tank.max_end_volume)
        if ends == (None, None):
            ends = (None, tank.initial_volume) if self.model.drains else (tank.initial_volume, None)
        return Store(
            tank.min_volume,
            tank.max_volume,
            tank.initial_volume,
            tank.net_demand(self.edges + self.time_of_day),
            -np.inf if ends[0] is None else ends[0],
            np.inf if ends[1] is None else ends[1],
        )

    def notes(self) -> list[str]:
        """What the user should know about how the model and the tariff were taken."""
        notes = [*self.model.notes, *self.tariff.notes, *self.clock.notes]
        horizon = float(self.edges[-1])
        if horizon < WEEK and replace(self.tariff, spot=None).depends_on_date():
            notes.append(
                f"The horizon's {horizon / HOUR:g} h stand for the whole billing period. If weekdays differ, "
                'give --horizon "7 d".'
            )
        if self.pricing.has_timed_tiers():
            notes.append(
                "A price for only some hours has tiers. The plan, and its gap, take that price at its mean "
                "for the period's energy."
            )
        return notes

    def cost(self, problem: Problem, flows: Array) -> Cost:
        """The cost of flows on the true flow-power functions."""
        return self.pricing.price(self.edges, problem.powers(flows).sum(axis=0))

    def solve(self, problem: Problem, gap: float, time_limit: float, grace: float = GRACE) -> "Optimum":
        """The best flows of this plan's problem, or of one with other pumps or stores."""
        deadline = time.monotonic() + time_limit
        if self.pricing.has_timed_tiers():
            rough = self._flows(problem, optimise(problem, 0.01, time_limit / 4.0, grace=grace), grace)
            problem = replace(problem, costs=self.pricing.costs(self.cost(problem, rough).energy_kwh * KWH))
        solution = optimise(problem, gap, max(deadline - time.monotonic(), 0.0), grace=grace)
        flows = self._flows(problem, solution, grace)
        return Optimum(self, problem, flows, self.cost(problem, flows), solution.gap, solution.slack, gap)

    def _flows(self, problem: Problem, solution: Solution, grace: float) -> Array:
        if solution.is_impossible:
            raise Infeasible(self._explain(problem, grace))
        if solution.flows is None:
            raise Infeasible("No schedule was found within the time limit. Raise it, or take longer steps.")
        return solution.flows

    def _explain(self, problem: Problem, time_limit: float) -> str:
        found = find_shortfall(problem, time_limit) if time_limit else None
        if found is None:
            return (
                "No schedule keeps every reservoir within its limits and reaches its end volume. Check the "
                "end volumes, the pumps' least flows and run times, and the step."
            )
        name, number = self.model.tanks[found.store].name, found.store
        begin, end = self.edges[found.step : found.step + 2]
        when = f"in hour {begin / HOUR:g} ({self.clock_text(begin)} to {self.clock_text(end)})"
        pumps = [pump for pump in problem.pumps if pump.sign(number)]
        if found.kind == "end":
            drawn = float(problem.stores[number].demand @ self.durations) >= 0.0
            message = (
                f"Reservoir '{name}' ends hour {end / HOUR:g} with {_m3(found.volume)} m3 too "
                f"{'little' if drawn else 'much'}, so the horizon could not repeat. To allow that, set "
                f"{'min' if drawn else 'max'}_end_volume; otherwise add pump capacity."
            )
        elif found.kind == "short":
            message = (
                f"Reservoir '{name}' cannot meet its demand {when}: the shortfall is {_m3(found.volume)} m3 "
                f"then, and {_m3(found.total)} m3 over the horizon. Add pump capacity or storage, or lower "
                "the demand."
            )
        else:
            message = (
                f"Reservoir '{name}' overflows {when}: by {_m3(found.volume)} m3 then, and "
                f"{_m3(found.total)} m3 over the horizon. Add pump capacity or storage, or lower the inflow."
            )
        return message + _coarse_hint(pumps, problem.stores[number], self.model.step)

    def clock_text(self, time: float) -> str:
        """What the local clock reads, such as 14:00."""
        minutes = int(self.clock.local(np.array([time]))[0] % DAY) // 60
        return f"{minutes // 60:02}:{minutes % 60:02}"


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best flows that were found, in m3/s by pump and step."""

    plan: Plan
    problem: Problem
    flows: Array
    cost: Cost
    gap: float  # by how much, as a share of its cost, the true optimum could be cheaper
    slack: float  # the same in money
    wanted_gap: float

    @property
    def proven(self) -> bool:
        return bool(self.gap <= self.wanted_gap)

    def notes(self) -> list[str]:
        unproven = (
            f"The search ended at a gap of {100 * self.gap:.3g}%, short of {100 * self.wanted_gap:g}%. This "
            "is the best schedule so far; a longer --time-limit may improve it, or prove it."
        )
        return self.plan.notes() + ([] if self.proven else [unproven])

    def starts(self) -> list[int]:
        """Each pump's starts in a horizon that repeats."""
        running = self.flows > 0.0
        return [int(each) for each in (running & ~np.roll(running, 1, axis=1)).sum(axis=1)]

    def to_json(self) -> dict[str, Any]:
        """What sizing and scheduling both report."""
        plan, model = self.plan, self.plan.model
        powers, volumes = self.problem.powers(self.flows), self.problem.volumes(self.flows)
        return {
            "model": model.name,
            "tariff": plan.tariff.name,
            "currency": plan.tariff.currency,
            **self.cost.to_json(),
            "gap": self.gap,
            "lower_bound": self.cost.total_cost - self.slack,
            "proven": self.proven,
            "billing_period_d": model.billing_period / DAY,
            "time_h": (plan.edges / HOUR).tolist(),
            "price_per_kwh": (self.prices() * KWH).tolist(),
            "pumps": [
                {
                    "name": level.name,
                    "starts": starts,
                    "flow_m3_per_h": (flows * HOUR).tolist(),
                    "power_kw": (power / KW).tolist(),
                    "speed": None if speeds is None else speeds.tolist(),
                }
                for level, starts, flows, power, speeds in zip(
                    model.levels, self.starts(), self.flows, powers, self.speeds(), strict=True
                )
            ],
            "reservoirs": [
                {"name": tank.name, "volume_m3": row.tolist()}
                for tank, row in zip(model.tanks, volumes, strict=True)
            ],
        }

    def prices(self) -> Array:
        """The price of energy in each step, per joule."""
        return self.plan.pricing.step_prices(self.cost.energy_kwh * KWH)

    def speeds(self) -> list[Array | None]:
        """Each pump's speed in each step, where the model knows it."""
        speeds: list[Array | None] = []
        for level, flows in zip(self.plan.model.levels, self.flows, strict=True):
            speed, low = level.curves.speed, level.curves.installed.low
            speeds.append(None if speed is None else speed(np.maximum(flows, low)) * (flows > 0.0))
        return speeds


def watched(work: Callable[[], Result], label: str, seconds: float, progress: Progress) -> Result:
    """Run a solver in a thread, so that progress shows and Ctrl-C works meanwhile."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    begin = time.monotonic()
    threading.Thread(target=run, daemon=True).start()
    while not wait([future], _TICK).done:
        progress(label, min(time.monotonic() - begin, seconds), seconds)
    return future.result()


def _edges(model: PumpingModel, tariff: Tariff) -> Array:
    """The steps. Without a horizon, they cover the longest profile or table of prices, up to a week."""
    periods = [profile.period for tank in model.tanks for profile in (tank.demand, tank.inflow)]
    if tariff.spot and tariff.spot.start:
        begin = tariff_clock(tariff, model.start).origin - tariff_clock(tariff, None).origin
        longest = max(float(tariff.spot.edges[-1]) - begin, model.step) // model.step * model.step
    else:
        longest = max(*periods, float(tariff.spot.edges[-1]) if tariff.spot else DAY)
    horizon = model.horizon or min(longest, WEEK, model.billing_period)
    count = round(horizon / model.step)
    if count < 1 or abs(count * model.step - horizon) > 1.0:
        raise DutypointError(
            f"The horizon, {horizon / HOUR:g} h, is not a whole number of steps of {model.step / HOUR:g} h. "
            "Change one of them."
        )
    if horizon > model.billing_period:
        raise DutypointError(
            f"The horizon is longer than the billing period, {model.billing_period / DAY:g} d. Shorten it."
        )
    if count * (rows := max(len(model.levels), len(model.tanks))) > MAX_DECISIONS:
        raise DutypointError(
            f"{count} steps for {rows} pumps or reservoirs are more than the limit of {MAX_DECISIONS} in "
            "all. Take longer steps or a shorter horizon."
        )
    return np.linspace(0.0, horizon, count + 1)


def _m3(volume: float) -> str:
    return f"{volume:.1f}" if volume >= 1.0 else f"{volume:.2g}"


def _coarse_hint(pumps: Sequence[Pump], store: Store, step: float) -> str:
    """A pump that runs for whole steps may be too strong for a small reservoir."""
    if not pumps:
        return " No pump is connected to it."
    least = min(pump.curve.low * max(pump.min_run_steps, 1) for pump in pumps) * step
    if least > store.high - store.low:
        return f" A pump's shortest run moves {_m3(least)} m3, more than fits: try a shorter --step."
    limited = any(pump.max_starts is not None or pump.min_run_steps > 1 for pump in pumps)
    return " The limits on starts and run times may be the cause." if limited else ""
