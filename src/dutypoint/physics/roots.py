"""Root finding. No search starts from an earlier result, so no result depends on history."""

from collections.abc import Callable
from typing import TypeVar

TOLERANCE = 1e-11  # on the last step, which convergence makes far larger than the error left
MAX_ITERATIONS = 200
BISECTIONS = 50

Given = TypeVar("Given")


def find_root(
    residual: Callable[[float, Given], float],
    given: Given,
    low: float,
    at_low: float,
    high: float,
    at_high: float,
) -> float:
    """The x between `low` and `high` at which `residual(x, given)` is zero.

    `at_low` and `at_high` are the residuals at the ends, and differ in sign. The method is regula falsi
    with the weights of Anderson and Björck, and a bisection in place of every eighth step.

    >>> round(find_root(lambda x, square: x * x - square, 2.0, 0.0, -2.0, 2.0, 2.0), 12)
    1.414213562373
    """
    if at_low == 0.0:
        return low
    kept = low
    at_kept = at_low
    latest = high
    at_latest = at_high
    for iteration in range(MAX_ITERATIONS):
        if at_latest == 0.0 or at_latest == at_kept:
            break
        x = latest - at_latest * (latest - kept) / (at_latest - at_kept)
        if abs(x - latest) <= TOLERANCE * abs(x):
            return x
        if iteration % 8 == 7:
            x = 0.5 * (kept + latest)
        at_x = residual(x, given)
        if (at_x > 0.0) == (at_latest > 0.0):
            weight = 1.0 - at_x / at_latest
            at_kept *= weight if weight > 0.01 else 0.5
        else:
            kept = latest
            at_kept = at_latest
        latest = x
        at_latest = at_x
    return latest


def find_jump(
    residual: Callable[[float, Given], float], given: Given, above: float, below: float
) -> tuple[float, float]:
    """Narrow a bracket by bisection, for a residual that may jump past zero.

    `residual(x, given)` is above zero at `above` and not at `below`, and so it is at the two ends returned.

    >>> [round(each, 9) for each in find_jump(lambda x, edge: float(x > edge), 0.3, 1.0, 0.0)]
    [0.3, 0.3]
    """
    for _ in range(BISECTIONS):
        middle = 0.5 * (above + below)
        if residual(middle, given) > 0.0:
            above = middle
        else:
            below = middle
    return above, below
