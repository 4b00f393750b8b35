"""Scheduling against SciPy's differential evolution, a moving lift against a fixed one, and their growth."""

import statistics
import sys
import tempfile
import time
import timeit
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from _timing import report
from scipy.optimize import differential_evolution

from dutypoint.optimisation.power_curve import PowerCurve
from dutypoint.optimisation.problem import Problem, Pump
from dutypoint.optimisation.search import optimise
from dutypoint.scheduling.overrides import load_model
from dutypoint.scheduling.planning import Plan
from dutypoint.scheduling.schedule import best_schedule

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from synthetic_tunnel import write_tunnel

THREE_LEVELS = Path(__file__).parent.parent / "examples" / "three_levels.toml"
SEEDS = range(5)
PENALTY = 10.0  # R for each m3 past a limit: well above the cost of pumping one
TIME_LIMIT = 20.0
TUNNEL_GAP = 5e-3


def proven(problem: Problem) -> float:
    """The whole search, from the flow-power function on."""
    old = problem.pumps[0].curve
    pump = Pump(PowerCurve(old.power, old.low, old.high))
    solution = optimise(Problem(problem.durations, [pump], problem.stores, problem.costs), 1e-4)
    assert solution.gap <= 1e-4
    return solution.cost


def evolved(problem: Problem, target: float, seed: int, vectorized: bool) -> tuple[float, float]:
    """The seconds until the best member costs `target`, or SciPy gives up, and its cost then."""
    curve, store, hour = problem.pumps[0].curve, problem.stores[0], problem.durations[0]
    peak_price = problem.costs.charges[0].tiers[0][1]

    def cost(genes: np.ndarray) -> np.ndarray:
        """A gene below half of the least flow is a stop."""
        flows = np.where(curve.low / 2.0 > genes.T, 0.0, np.maximum(genes.T, curve.low))
        power = curve.power(flows) * (flows > 0.0)
        volumes = store.start + np.cumsum(flows - store.demand, axis=-1) * hour
        past = np.abs(volumes - np.clip(volumes, store.low, store.high)).sum(axis=-1)
        past += np.maximum(store.end_low - volumes[..., -1], 0.0)
        return power @ problem.costs.per_watt + peak_price * power.max(axis=-1) + PENALTY * past

    begin = time.process_time()
    result = differential_evolution(
        cost,
        [(0.0, curve.high)] * len(problem.durations),
        seed=seed,
        callback=lambda intermediate_result: intermediate_result.fun <= target,
        polish=False,
        vectorized=vectorized,
        updating="deferred" if vectorized else "immediate",
    )
    return time.process_time() - begin, result.fun


def against_evolution() -> None:
    problem = Plan(load_model("reservoir", {})).problem
    optimum = proven(problem)
    seconds = min(timeit.repeat(partial(proven, problem), timer=time.process_time, number=1, repeat=9))
    print(f"The 24-hour case, {optimum:.2f} R, is proven to 0.01% in {seconds:.3f} s of CPU")
    for label, vectorized, seeds in (("with its defaults", False, SEEDS[:3]), ("vectorised", True, SEEDS)):
        times, costs = zip(
            *(evolved(problem, 1.01 * optimum, seed, vectorized) for seed in seeds), strict=True
        )
        excess = ", ".join(f"{cost / optimum - 1.0:.1%}" for cost in costs)
        print(
            f"Differential evolution {label}: median {statistics.median(times):.2f} s, above the optimum by "
            f"{excess}"
        )
        report(f"Its time over ours, {label}", statistics.median(times) / seconds, at_least=10)


def growth() -> None:
    print(f"\nWith a time limit of {TIME_LIMIT:g} s, and from reading the file on:")
    print("Levels  Days  Seconds   Gap [%]")
    runs = [(model, days, TIME_LIMIT) for model in ("reservoir", THREE_LEVELS) for days in (1, 2, 4, 7)]
    for model, days, limit in [*runs, (THREE_LEVELS, 7, 1.0)]:
        begin = time.perf_counter()
        result = best_schedule(model, horizon=f"{days} d", time_limit=limit, compare=False)
        seconds, levels = time.perf_counter() - begin, len(result.optimum.flows)
        remark = "" if limit == TIME_LIMIT else f"  (limit {limit:g} s)"
        print(f"{levels:6}  {days:4}  {seconds:7.2f}  {100.0 * result.gap:8.4f}{remark}", flush=True)


def tunnel(seed: int, **settings: Any) -> tuple[float, float]:
    """The CPU seconds from reading a synthetic station's file to a gap of `TUNNEL_GAP`, and the gap then."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_tunnel(Path(folder), seed, **settings)
        begin = time.process_time()
        gap = best_schedule(path, gap=TUNNEL_GAP, time_limit=300, compare=False).gap
        return time.process_time() - begin, gap


def moving_lift() -> None:
    print(f"\nSeven unequal pumps and 96 steps, proven to {TUNNEL_GAP:.1%}, in seconds of CPU:")
    print("Seed  Tunnel [m3]  Fixed lift  Gap [%]  True level  Gap [%]")
    tunnel(0, pumps=2)  # compiles the pump, once for all runs
    ratios = []
    for seed, capacity in product(SEEDS[:3], (130_000, 20_000)):
        (old, old_gap), (new, gap) = (tunnel(seed, capacity=capacity, shaped=each) for each in (False, True))
        ratios.append(old / new if gap <= TUNNEL_GAP else 0.0)
        print(
            f"{seed:4}  {capacity:11}  {old:10.2f}  {100 * old_gap:7.3f}  {new:10.2f}  {100 * gap:7.3f}",
            flush=True,
        )
    print(f"The ratios run from {min(ratios):.3g} to {max(ratios):.3g}")
    report("The mixed-integer programme's time over ours, median", statistics.median(ratios), at_least=10)
    print("Days  Seconds  Gap [%]")
    for days in (1, 2, 4, 7):
        seconds, gap = tunnel(0, days=days)
        print(f"{days:4}  {seconds:7.2f}  {100 * gap:7.3f}", flush=True)


if __name__ == "__main__":
    against_evolution()
    growth()
    moving_lift()
