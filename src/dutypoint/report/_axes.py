"""Axes that several reports share."""

from typing import Any

from dutypoint.quantities import DAY, HOUR, MINUTE
from dutypoint.tables import Times


def time_axis(times: Times) -> tuple[Any, str]:
    """The values and the label of a time axis: dates if there are any, or a unit that suits the span."""
    if times.clock is not None:
        return times.clock, "Local time"
    span = times.seconds[-1] - times.seconds[0]
    for size, unit in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if span > 3 * size:
            return times.seconds / size, f"Time [{unit}]"
    return times.seconds, "Time [s]"
