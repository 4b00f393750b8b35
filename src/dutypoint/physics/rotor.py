"""An induction motor's torque, and the motion of a rotor whose acceleration depends on its speed alone."""

from collections.abc import Callable
from math import ceil, floor, sqrt

from dutypoint.physics.roots import find_root

SPEED_CELL = 1.0 / 512.0  # of nominal speed; a power of two, so that its multiples are exact
JUMP_WIDTH = 1e-8
SETTLED = 1e-11  # of nominal speed


def critical_slip(rated_slip: float, breakdown_ratio: float) -> float:
    """The slip of the greatest torque: the one that puts the rated point on Kloss's curve.

    >>> round(critical_slip(1 / 30, 2.2), 4)
    0.1387
    """
    return rated_slip * (breakdown_ratio + sqrt(breakdown_ratio * breakdown_ratio - 1.0))


def kloss_torque(slip: float, critical: float, breakdown_torque: float) -> float:
    """Kloss's formula, written to hold at zero slip too. Hruntovich et al., Eq. 15.

    >>> round(kloss_torque(1 / 30, critical_slip(1 / 30, 2.2), 2.2), 12)
    1.0
    """
    return 2.0 * breakdown_torque * slip * critical / (slip * slip + critical * critical)


def kloss_slip(torque: float, critical: float, breakdown_torque: float) -> float:
    """The slip that gives a torque, on the stable side of Kloss's curve.

    >>> round(1 / kloss_slip(1.0, critical_slip(1 / 30, 2.2), 2.2), 9)
    30.0
    """
    share = min(torque / breakdown_torque, 1.0)
    return critical * share / (1.0 + sqrt(1.0 - share * share))


def next_speed(
    acceleration: Callable[[float, float], float], speed: float, rate: float, jump: float
) -> tuple[float, float]:
    """The next multiple of `SPEED_CELL` that the rotor meets, or its steady speed if that comes first.

    `rate` is the acceleration at `speed`, and is not zero. Also returns the acceleration there.
    The load jumps at the speed `jump`, so there is a stop just before it and just after it.
    """
    cells = speed / SPEED_CELL
    edge = (floor(cells + 1e-6) + 1.0 if rate > 0.0 else max(ceil(cells - 1e-6) - 1.0, 0.0)) * SPEED_CELL
    for side in range(2):
        stop = jump + (2 * side - 1) * JUMP_WIDTH
        if min(speed, edge) < stop < max(speed, edge):
            edge = stop
    at_edge = acceleration(edge, 0.0)
    if at_edge == 0.0 or (at_edge > 0.0) == (rate > 0.0):
        return edge, at_edge
    return find_root(acceleration, 0.0, speed, rate, edge, at_edge), 0.0
