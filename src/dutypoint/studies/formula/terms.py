"""Find a short sum of terms that follows sampled values. Terms and sums are Python expressions, as text."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
DIGITS = 7
_FUNCTIONS = {"min": np.minimum, "max": np.maximum, "__builtins__": {}}
_REWEIGHTINGS = 40


def evaluate(expression: str, values: Mapping[str, Any]) -> Any:
    """The value of an expression that this package wrote, over arrays."""
    return eval(expression, _FUNCTIONS, values)


def powers(name: str, highest: int) -> list[str]:
    """A variable's powers from the zeroth on."""
    return ["1", name, *(f"{name}**{power}" for power in range(2, highest + 1))][: highest + 1]


def hinges(name: str, values: Floats, count: int) -> list[str]:
    """Terms that bend at even steps through the range of a variable."""
    knots = np.linspace(values.min(), values.max(), count + 2)[1:-1]
    return [f"max(0, {shifted(name, float(f'{knot:.4g}'))})" for knot in knots]


def shifted(name: str, origin: float) -> str:
    """A variable less a number."""
    return f"{name} {'-' if origin > 0 else '+'} {abs(origin):.12g}" if origin else name


def product(first: str, second: str) -> str:
    return second if first == "1" else first if second == "1" else f"{first}*{second}"


def short_sum(
    terms: Sequence[str], values: Mapping[str, Floats], target: Floats, scale: Floats, goal: float, most: int
) -> str:
    """A sum of at most `most` terms, and no more than bring its worst error over `scale` to `goal`.

    It is a plain polynomial unless terms that bend make it clearly shorter or closer.
    """
    plain = [term for term in terms if "(" not in term]
    sums = [_grown(each, values, target, scale, goal, most) for each in (plain, terms)]
    return best_of(sums, values, target, scale, goal)


def best_of(
    sums: Sequence[str], values: Mapping[str, Floats], target: Floats, scale: Floats, goal: float
) -> str:
    """The shortest expression that meets the goal, or else the closest."""

    def merit(text: str) -> tuple[float, int]:
        return max(np.abs((evaluate(text, values) - target) / scale).max(), goal), len(
            text
        ) + 20 * text.count("(")

    return min(sums, key=merit)


def _grown(
    terms: Sequence[str], values: Mapping[str, Floats], target: Floats, scale: Floats, goal: float, most: int
) -> str:
    """Terms join one at a time, and after each any of them is exchanged for one that fits better.

    Earlier terms are preferred where the fit is about as good.
    """
    wanted = target / scale
    if np.abs(wanted).max() <= goal:
        return "0"
    columns = np.column_stack([evaluate(term, values) / scale for term in terms])
    sizes = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    columns /= sizes
    chosen: list[int] = []
    best = np.inf, "0"
    while len(chosen) < min(most, len(terms)):
        chosen.append(_best_addition(columns, chosen, wanted))
        for place in [*range(len(chosen))] * 2:
            chosen[place] = _best_addition(columns, chosen[:place] + chosen[place + 1 :], wanted)
        order = sorted(set(chosen))
        factors = _least_worst(columns[:, order], wanted) / sizes[order]
        parts = [
            product(f"{factor:.{DIGITS}g}", terms[at]) for factor, at in zip(factors, order, strict=True)
        ]
        text = " + ".join(parts).replace("+ -", "- ")
        error = np.abs(evaluate(text, values) / scale - wanted).max()
        if error <= goal:
            return text
        if error < 0.9 * best[0]:  # a longer sum must earn its length
            best = error, text
    return best[1]


def _best_addition(columns: Floats, chosen: list[int], wanted: Floats) -> int:
    basis = np.linalg.qr(columns[:, chosen])[0]
    rest, missing = columns - basis @ (basis.T @ columns), wanted - basis @ (basis.T @ wanted)
    sizes = np.einsum("ij,ij->j", rest, rest)
    is_new = sizes > 1e-9  # a nearly dependent term would need more digits than are printed
    left = missing @ missing - np.where(is_new, (missing @ rest) ** 2 / np.maximum(sizes, 1e-9), 0.0)
    return int(np.argmin((np.abs(left) + 1e-20) * np.linspace(1.0, 1.5, len(left))))


def _least_worst(columns: Floats, wanted: Floats) -> Floats:
    """The factors with nearly the least worst error, by Lawson's reweighted least squares."""
    weights, found = np.ones(len(wanted)), []
    for _ in range(_REWEIGHTINGS):
        root = np.sqrt(weights)
        factors = np.linalg.lstsq(columns * root[:, None], wanted * root, rcond=None)[0]
        errors = np.abs(columns @ factors - wanted)
        found.append((errors.max(), factors))
        weights *= errors + 1e-12
        weights /= weights.max()
    return np.asarray(min(found, key=lambda each: each[0])[1])
