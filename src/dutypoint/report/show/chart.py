"""The axes of a live page's chart, and its curves at the spec's inputs. pages/live.js moves those."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from dutypoint.report.show.readings import Readings
from dutypoint.studies.show.picture import HIGHEST, LOWEST, POINTS, PRESENT, SYSTEM

LEFT, RIGHT, TOP, BOTTOM = 58, 452, 12, 292
STEEP = 4.0  # a curve that starts this many times above the system's is a displacement blower's


def chart(read: Readings) -> dict[str, Any]:
    """What the page's template needs, in the pixels of its drawing."""
    overview = read.overview
    picture, variables = overview.machine.picture, overview.machine.variables
    flows, rises = (
        [each[at * POINTS : (at + 1) * POINTS] for at in range(4)] for each in (picture.flow, picture.rise)
    )
    needed = max(rises[SYSTEM][0], picture.duty_rise)
    top = max(rises[HIGHEST])
    if "pressure" in overview.rise_port and top > STEEP * needed > 0.0:
        top = 1.8 * needed
    x = _axis(read, "Flow", read.flow_port, max(*flows[HIGHEST], picture.duty_flow), LEFT, RIGHT)
    y = _axis(read, read.rise_word, overview.rise_port, 1.05 * max(top, needed), BOTTOM, TOP)

    def place(flow: float, rise: float) -> tuple[float, float]:
        return round(LEFT + flow * x["scale"], 1), round(BOTTOM + rise * y["scale"], 1)

    is_station = any(name in variables for name in ("pump_count", "blower_count", "count_a", "vfd_blowers"))
    setting = "vane opening" if type(overview.machine).__name__ == "GuideVaneBlower" else "speed"
    holds = "count_a" in variables or "zone_count" in variables
    labels = {
        HIGHEST: "All at full speed" if is_station else f"Highest {setting}",
        LOWEST: "One at its lowest speed" if is_station else f"Lowest {setting}",
        PRESENT: "As running now",
        SYSTEM: f"{read.rise_word} held" if holds else "System curve",
    }
    if not any(flows[LOWEST]) or rises[LOWEST] == rises[HIGHEST]:
        del labels[LOWEST]
    curves = [
        {
            "at": at,
            "label": label,
            "points": " ".join("{},{}".format(*each) for each in map(place, flows[at], rises[at])),
        }
        for at, label in labels.items()
    ]
    return {
        "x": x,
        "y": y,
        "curves": curves,
        "duty": place(picture.duty_flow, picture.duty_rise),
        "points": POINTS,
    }


def _axis(read: Readings, word: str, port: str, most: float, start: float, end: float) -> dict[str, Any]:
    """An axis from zero. `scale` is in pixels for each SI unit."""
    unit = read.unit(port)[1].scale
    ticks = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(0.0, most / unit or 1.0)
    scale = (end - start) / ticks[-1]
    marks = [(round(start + scale * tick, 1), f"{tick:g}") for tick in ticks]
    return {
        "label": read.label(word, port),
        "start": start,
        "end": end,
        "scale": scale / unit,
        "ticks": marks,
    }
