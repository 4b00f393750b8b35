"""Moist air, its compression, and its losses on the way into the water."""

from math import exp, expm1, log1p, pow

from dutypoint.quantities import HOUR, KPA, ZERO_CELSIUS

STANDARD_PRESSURE = 101325.0
STANDARD_TEMPERATURE = ZERO_CELSIUS + 20.0
NORMAL_MOLAR_VOLUME = 0.022413970
VAPOUR_TO_AIR_MASS = 0.622
ADIABATIC_EXPONENT = 0.283  # (k - 1) / k: Amerlinck et al. (2016), Eq. 1

# Equivalent lengths in diameters: Amerlinck et al. (2016), Table 1.
FITTINGS = {
    "elbow_90": 30.0,
    "elbow_45": 16.0,
    "tee_straight": 20.0,
    "tee_side": 60.0,
    "transition": 20.0,
    "butterfly_valve": 20.0,
}


def air_pressure(altitude: float) -> float:
    """Atmospheric pressure. Amerlinck et al. (2016), Eq. 6.

    >>> round(air_pressure(1000.0) / 1000.0, 1)
    89.9
    """
    return STANDARD_PRESSURE * pow(1.0 - 2.26e-5 * altitude, 5.2559)


def saturation_pressure(temperature: float) -> float:
    """Vapour pressure over water, by the formula of Buck (1996).

    >>> round(saturation_pressure(293.15), -1)
    2340.0
    """
    t = temperature - ZERO_CELSIUS
    return 611.21 * exp((18.678 - t / 234.5) * t / (257.14 + t))


def expansion(pressure: float, temperature: float, vapour_pressure: float) -> float:
    """Actual volume over normal volume. Amerlinck et al. (2016), Eq. 5.

    >>> expansion(101325.0, 273.15, 0.0)
    1.0
    """
    return STANDARD_PRESSURE / (pressure - vapour_pressure) * temperature / ZERO_CELSIUS


def relative_density(pressure: float, temperature: float, vapour_pressure: float) -> float:
    """Density of moist air over that of normal air: an ideal mixture.

    >>> round(1.2922 * relative_density(101325.0, 293.15, 0.0), 3)
    1.204
    """
    return (
        (pressure - (1.0 - VAPOUR_TO_AIR_MASS) * vapour_pressure)
        / STANDARD_PRESSURE
        * ZERO_CELSIUS
        / temperature
    )


def adiabatic_power(inlet_flow: float, inlet_pressure: float, pressure_rise: float, exponent: float) -> float:
    """Power of a loss-free compression. Amerlinck et al. (2016), Eq. 1, whose constant is 1 / (3600 × 0.283).

    >>> round(adiabatic_power(1.0, 1e5, 1e5, 0.283), -2)
    76600.0
    """
    return inlet_flow * inlet_pressure / exponent * expm1(exponent * log1p(pressure_rise / inlet_pressure))


def pipe_resistance(length: float, diameter: float) -> float:
    """The geometry in Amerlinck et al. (2016), Eq. 8, which takes millimetres. Pipes in series add."""
    return 4e7 * length / 100.0 / pow(1000.0 * diameter, 5.0)


def valve_term(flow: float, flow_factor: float, temperature: float) -> float:
    """A valve's loss times its inlet pressure, in Pa². Amerlinck et al. (2016), Eq. 8, second term."""
    ratio = flow / (4.78 * flow_factor)
    return ratio * ratio * temperature * KPA * KPA


def line_loss(flow: float, resistance: float, valve: float, temperature: float, end_pressure: float) -> float:
    """Loss of pipes and valve at a normal flow. Amerlinck et al. (2016), Eq. 8 and 9.

    `valve` is the `valve_term`, and `end_pressure` is absolute. The loss appears on both sides; Newton's
    method climbs to it from zero without overshoot.
    """
    pipes = resistance * pow(flow * HOUR, 1.85) * temperature / ZERO_CELSIUS * KPA * KPA
    loss = 0.0
    for _ in range(200):
        mean = end_pressure + 0.5 * loss
        outlet = end_pressure + loss
        slope = 1.0 + 0.5 * pipes / (mean * mean) + valve / (outlet * outlet)
        change = (pipes / mean + valve / outlet - loss) / slope
        loss += change
        if change <= 1e-8 * loss:  # convergence is quadratic, so what is left is rounding
            break
    return loss


def diffuser_head(flux: float, opening_head: float, slope: float, fouling: float) -> float:
    """Dynamic wet pressure as a head, at a normal flow per diffuser area. Amerlinck et al. (2016), Eq. 11."""
    return (slope * flux + opening_head) * fouling
