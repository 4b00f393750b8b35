"""The exact motion of a state whose rate is linear in it: a rotor's speed, or the water in a wet well."""

from math import expm1, log1p


def cross(gap: float, rate: float, end_rate: float, limit: float) -> tuple[float, float, float]:
    """Follow a state exactly over a `gap` in which its rate is linear, for at most `limit` seconds.

    Returns the time taken, the share of the gap covered, and the mean of that share over the time.

    >>> cross(4.0, 2.0, 2.0, 10.0)
    (2.0, 1.0, 0.5)
    >>> [round(each, 4) for each in cross(1.0, 1.0, 0.0, 1.0)]  # 1 - exp(-t)
    [1.0, 0.6321, 0.3679]
    """
    pace = rate / gap
    change = end_rate / rate - 1.0
    needed = limit + 1.0
    if change > -1.0:
        needed = (log1p(change) / change if change != 0.0 else 1.0) / pace
    time = min(needed, limit)
    exponent = change * pace * time
    bend = 0.5 + exponent / 6.0 + exponent * exponent / 24.0
    if abs(exponent) > 1e-3:
        bend = (expm1(exponent) / exponent - 1.0) / exponent
    mean = pace * time * bend
    if needed <= limit:
        return time, 1.0, mean
    return time, expm1(exponent) / change if change != 0.0 else pace * time, mean
