"""Turn the readings of a local clock into true time, across the changes of daylight saving."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dutypoint.tables.cells import CellError, count
from dutypoint.tables.options import zone_named

Moments = NDArray[np.datetime64]
_HOUR = np.timedelta64(1, "h")
# One zone for each common rule of when the clocks change.
_RULES = (
    "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney",
    "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem", "Africa/Cairo",
)  # fmt: skip


def _readings(clock: Moments, zone: str) -> tuple[Moments, Moments]:
    """The earliest and latest UTC time at which the clock shows each reading; NaT if it never does."""
    index = pd.DatetimeIndex(clock)
    one, other = (
        index.tz_localize(zone_named(zone), ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy("datetime64[us]")
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def local_clock(utc: Moments, zone: str) -> Moments:
    """What the clocks of a zone show at UTC times."""
    local = pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone_named(zone)).tz_localize(None)
    return np.asarray(local.to_numpy("datetime64[us]"))


def _text(moment: np.datetime64) -> str:
    return str(moment.astype("datetime64[m]")).replace("T", " ")


def to_utc(clock: Moments, zone: str, newest_first: bool) -> tuple[Moments, str]:
    """UTC times, and a note. The order of the rows tells the two passes through a repeated hour apart."""
    utc, latest = _readings(clock, zone)
    if (skipped := np.isnat(utc) & ~np.isnat(clock)).any():
        row = int(np.argmax(skipped))
        raise CellError(
            row,
            f"{_text(clock[row])} does not exist in {zone}, where the clocks skip that hour. "
            "For a clock that never changes, give its offset, as in --time-zone UTC+1",
        )
    twice = np.flatnonzero(latest > utc)[:: -1 if newest_first else 1]
    days = clock[twice].astype("datetime64[D]")
    unsure = 0
    for day in np.unique(days):
        rows = twice[days == day]
        back = np.flatnonzero(np.diff(clock[rows]) < np.timedelta64(0, "s"))
        second = rows[back[0] + 1 :] if len(back) == 1 else rows[pd.Index(clock[rows]).duplicated()]
        utc[second] = latest[second]
        unsure += 0 if len(second) else len(rows)
    note = f"Took {count(unsure, 'row')} in the hour that the clocks repeat to be in its first pass."
    return utc, note if unsure else ""


def refuse_clock_change(clock: Moments) -> str:
    """Refuse times without a zone that jump just when clocks change. Returns a note if they may hide it."""
    rows = np.flatnonzero(~np.isnat(clock))
    ordered = np.sort(clock[rows])
    steps = np.diff(ordered)
    if not (steps > np.timedelta64(0, "s")).any():
        return ""
    usual = np.median(steps[steps > np.timedelta64(0, "s")])
    first, last = ordered[[0, -1]].astype("datetime64[h]")
    if last - first > np.timedelta64(50 * 8766, "h"):
        return ""
    hours = np.arange(first, last + _HOUR).astype("datetime64[us]")
    spans_change = False
    for zone in _RULES:
        earliest, latest = _readings(hours, zone)
        for hour, skipped in zip(
            *(each[earliest != latest] for each in (hours, np.isnat(earliest))), strict=True
        ):
            spans_change = True
            start, end = np.searchsorted(ordered, [hour, hour + _HOUR])
            if skipped:
                near = min(2 * usual, _HOUR)
                jumps = (
                    0 < start == end < len(ordered) and usual <= _HOUR and steps[start - 1] <= _HOUR + near
                )
            else:
                jumps = end - start > 1 and _passes_twice(clock[rows], hour)
            if jumps:
                raise CellError(
                    int(np.argmax(clock == ordered[start])),
                    f"the clock {'skips' if skipped else 'repeats'} the hour from {_text(hour)}, as it does "
                    f"for daylight saving. Give the zone, such as --time-zone {zone}, or one like UTC+1 for "
                    "a clock that never changes",
                )
    return "Took the clock to have no daylight saving; --time-zone names its zone." if spans_change else ""


def _passes_twice(clock: Moments, hour: np.datetime64) -> bool:
    """Whether the rows of an hour repeat or turn back, as those of the hours around it do not."""

    def turns(start: np.datetime64) -> bool:
        steps = np.diff(clock[(clock >= start) & (clock < start + _HOUR)]).astype(np.int64)
        return bool(2 * (steps == 0).sum() >= len(steps) > 0 or ((steps < 0).any() and (steps > 0).any()))

    return turns(hour) and not (turns(hour - _HOUR) and turns(hour + _HOUR))
