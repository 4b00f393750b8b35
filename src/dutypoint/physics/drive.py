"""Losses in induction motors and variable-frequency drives."""

from collections.abc import Sequence
from math import exp, expm1, log

MIN_SPEED = 1e-6  # a slower command is a stop
MIN_LOAD = 1e-9  # keeps input power at its no-load limit, where shaft power and efficiency both vanish

# Losses over rated output at nominal speed, by rated horsepower. Each pair is fitted to the efficiencies
# from quarter to full load that the US Department of Energy (DOE) gives for that size: for motors, the
# energy-efficient class with four poles in its program MEASUR; for VFDs, its table as `fluids` 1.3.1 has it.
HORSEPOWER = 746.0
SIZES = (3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 75.0, 100.0, 200.0, 500.0)
MOTOR_IDLE_LOSS = (0.0508, 0.0454, 0.0363, 0.0277, 0.0241, 0.0215, 0.0202, 0.0194, 0.0175, 0.0144)
MOTOR_LOAD_LOSS = (0.0952, 0.0819, 0.0655, 0.0554, 0.0519, 0.0451, 0.0386, 0.0348, 0.0310, 0.0310)
VFD_IDLE_LOSS = (0.0369, 0.0315, 0.0256, 0.0176, 0.0172, 0.0190, 0.0177, 0.0143, 0.0104, 0.0104)
VFD_LOAD_LOSS = (0.0297, 0.0262, 0.0185, 0.0205, 0.0182, 0.0151, 0.0111, 0.0192, 0.0233, 0.0233)


def motor_load(shaft_power: float, rated_power: float, speed: float) -> float:
    """Shaft power over the rated power scaled to this speed. De Keyser et al. (2014), Eq. 23.

    >>> motor_load(5.0, 80.0, 0.5)
    0.5
    """
    return shaft_power / (rated_power * speed * speed * speed)


def motor_efficiency(load: float, best_efficiency: float) -> float:
    """Efficiency of an induction motor at part load.

    De Keyser et al. (2014), Eq. 22, which takes load in per cent.

    >>> round(motor_efficiency(0.25, 0.937), 3)
    0.839
    """
    exponent = -9.04 * load  # expm1 is slow, and only a slight load needs its precision
    return best_efficiency * (1.0 - exp(exponent) if load > 0.01 else -expm1(exponent))


def vfd_efficiency(speed: float, half_speed_efficiency: float, full_speed_efficiency: float) -> float:
    """Efficiency of a VFD at a relative speed. De Keyser et al. (2014), Eq. 24.

    The paper advises against extrapolation, so the end values hold below half and above full speed.

    >>> round(vfd_efficiency(0.5, 0.87, 0.95), 3), round(vfd_efficiency(1.0, 0.87, 0.95), 3)
    (0.87, 0.95)
    """
    if speed <= 0.5:
        return half_speed_efficiency
    if speed >= 1.0:
        return full_speed_efficiency
    square = speed * speed
    share = (square * square - 0.5**4) / (1.0 - 0.5**4)
    return half_speed_efficiency + share * (full_speed_efficiency - half_speed_efficiency)


def by_size(losses: Sequence[float], rated_power: float) -> float:
    """One of the losses above for a motor's rating: straight in its logarithm, and level past both ends.

    >>> by_size(MOTOR_IDLE_LOSS, 74600.0)
    0.0194
    """
    size = max(rated_power / HORSEPOWER, SIZES[0])
    for i in range(1, len(SIZES)):
        if size < SIZES[i]:
            share = log(size / SIZES[i - 1]) / log(SIZES[i] / SIZES[i - 1])
            return losses[i - 1] + share * (losses[i] - losses[i - 1])
    return losses[len(SIZES) - 1]


def idle_share(speed: float) -> float:
    """The share of a motor's idle loss that is left at a speed, with its flux held constant.

    The split is assumed: the magnetising current's loss stays, hysteresis and bearings go with speed, and
    eddy currents and the fan with its square.

    >>> idle_share(0.0), idle_share(1.0)
    (0.3, 1.0)
    """
    return 0.3 + 0.35 * speed * (1.0 + speed)
