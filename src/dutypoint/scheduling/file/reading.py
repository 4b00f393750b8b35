"""Read a scheduling file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Any

import numpy as np

from dutypoint.errors import DutypointError, suggestion
from dutypoint.files.document import Document
from dutypoint.machines.pump_scheduler import PumpScheduler
from dutypoint.quantities import AREA, DAY, DAYS, DEMAND_PRICE, FLOW, HOUR, HOURS, KW, MINUTE, VOLUME
from dutypoint.scheduling.file.model import (
    MAX_FLOW,
    MAX_HORIZON,
    MAX_STARTS,
    MAX_VOLUME,
    Level,
    Profile,
    PumpingModel,
    Tank,
)
from dutypoint.scheduling.file.pump_rows import CURVE_KEYS, read_capacity_curves, read_curves
from dutypoint.specs.reading import FORMAT
from dutypoint.specs.section import Section
from dutypoint.tables import TableOptions, read_table
from dutypoint.tariffs.prices import hourly_edges, parse_price, repeating_edges
from dutypoint.tariffs.reading import load_tariff, read_tariff
from dutypoint.tariffs.tariff import DEFAULT_WINDOW, Charge, Tariff, Tier

MAX_LEVELS = 100
MAX_COMPARISONS = 20
MAX_PROFILE_ROWS = 2000
CONTROL_PARAMETERS = ("horizon", "keep_end_volume", "end_volume", "gap", "time_limit", "clock_offset")
_KEYS = ("format", "machine", "name", "description", "parameters", "inputs", "wire")
_TANK_KEYS = (
    "min_volume",
    "max_volume",
    "initial_volume",
    "min_end_volume",
    "max_end_volume",
    "demand",
    "inflow",
)
_TABLE_FLAGS = ("decimal", "separator", "encoding", "sheet")


def read_model(document: Document, *, sizing: bool = False) -> PumpingModel:
    """The model in a file. With `sizing`, the values in its `sizing` tables take the place of the others."""
    document.require_format(FORMAT)
    top = Section(document, (), document.data)
    top.allow(*_KEYS, *PumpScheduler.spec_sections)
    if top.text("machine", "PumpScheduler") != "PumpScheduler":
        raise top.error("machine", 'a scheduling file has machine = "PumpScheduler", or no machine')
    for key in top.table("parameters").data:
        if key not in CONTROL_PARAMETERS:
            choices = ", ".join(CONTROL_PARAMETERS)
            raise top.table("parameters").error(key, f"beside [[pump]], [parameters] takes only {choices}")
    return _Reader(top, sizing).model()


def with_demand_charge(tariff: Tariff, entry: object) -> Tariff:
    """The tariff with one demand charge, for all hours, in place of its own. A plain number is per kW."""
    price = parse_price(entry, DEMAND_PRICE, tariff.currency)
    factors = [each.power_factor for each in tariff.demand] if "VA" in str(entry).upper() else []
    window = tariff.demand[0].window if tariff.demand else DEFAULT_WINDOW
    charge = Charge("Demand", (Tier(0.0, price),), window=window, power_factor=min(factors, default=1.0))
    return replace(tariff, demand=(charge,) if price else ())


def demand_charge_label(tariff: Tariff) -> str:
    """What to add to the name of a tariff whose demand charge was replaced."""
    return f"(demand charge set to {sum(each.tiers[0].price for each in tariff.demand) * KW:g})"


class _Reader:
    def __init__(self, top: Section, sizing: bool) -> None:
        self.top, self.sizing = top, sizing
        self.files = [top.document.path]
        self.notes: list[str] = []

    def model(self) -> PumpingModel:
        top = self.top
        tank_rows, pump_rows = top.rows("reservoir", MAX_LEVELS), top.rows("pump", MAX_LEVELS)
        for key, rows in (("reservoir", tank_rows), ("pump", pump_rows)):
            if not rows:
                raise top.error(None, f"has no [[{key}]]. `dutypoint new reservoir` prints a whole model")
        tanks = tuple(map(self.tank, tank_rows, _names(tank_rows, "reservoir")))
        levels = tuple(
            self.level(row, name, tanks)
            for row, name in zip(pump_rows, _names(pump_rows, "pump"), strict=True)
        )
        settings, sizing = top.table("schedule"), top.table("sizing")
        settings.allow("horizon", "step", "billing_period", "start")
        sizing.allow("demand_charge")
        tariff = self.tariff(top.table("tariff"), "Tariff") if "tariff" in top else None
        if "demand_charge" in sizing:
            changed = sizing.parse("demand_charge", partial(with_demand_charge, tariff or Tariff("")))
            if tariff and self.sizing:
                tariff = replace(changed, name=f"{tariff.name} {demand_charge_label(changed)}")
        rows = top.rows("comparison", MAX_COMPARISONS)
        comparisons = tuple(map(self.comparison, rows, _names(rows, "Tariff")))
        return PumpingModel(
            top.text("name", top.document.path.stem),
            levels,
            tanks,
            tariff,
            comparisons,
            settings.measure("horizon", HOURS, None, HOUR, MAX_HORIZON) if "horizon" in settings else None,
            settings.measure("step", HOURS, HOUR, MINUTE, DAY),
            settings.measure("billing_period", DAYS, 30 * DAY, DAY, 366 * DAY),
            settings.parse("start", _date) if "start" in settings else None,
            tuple(self.notes),
            tuple(self.files),
            top.text("description", ""),
        )

    def tank(self, row: Section, name: str) -> Tank:
        row.allow("name", "area", "sizing", *_TANK_KEYS)
        changes = row.table("sizing")
        changes.allow(*_TANK_KEYS)

        def holder(key: str) -> Section:
            return changes if self.sizing and key in changes else row

        def volume(key: str, default: float | None = None) -> float:
            return holder(key).measure(key, VOLUME, default, 0.0, MAX_VOLUME)

        low, high = volume("min_volume", 0.0), volume("max_volume")
        if low >= high:
            raise holder("max_volume").error("max_volume", "must be above min_volume")
        initial = volume("initial_volume")
        end_low, end_high = (volume(key) if key in holder(key) else None for key in _TANK_KEYS[3:5])
        if not low <= initial <= high:
            raise holder("initial_volume").error("initial_volume", "must lie from min_volume to max_volume")
        if max(low, end_low or 0.0) > min(high, high if end_high is None else end_high):
            key = "min_end_volume" if (end_low or 0.0) > low else "max_end_volume"
            raise holder(key).error(key, "leaves no volume to end at. Check it against the other limits")
        demand, inflow = (self.profile(holder(key), key) for key in ("demand", "inflow"))
        area = row.measure("area", AREA, None, 1e-3, 1e10) if "area" in row else None
        return Tank(name, low, high, initial, demand, inflow, end_low, end_high, area)

    def profile(self, row: Section, key: str) -> Profile:
        """One flow, rows of `start` and `flow`, or a table in another file."""
        entry = row.data.get(key)
        if isinstance(entry, dict) and "file" in entry:
            return self.profile_table(row.table(key), key)
        if not isinstance(entry, list | dict):
            return Profile(flows=np.array([row.measure(key, FLOW, 0.0, 0.0, MAX_FLOW)]))
        starts: list[float] = []
        flows = []
        for part in row.rows(key, MAX_PROFILE_ROWS):
            part.allow("start", "flow")
            start = part.measure("start", HOURS, None, 0.0, MAX_HORIZON - MINUTE)
            if starts and start < starts[-1] + 0.999 * MINUTE:
                raise part.error("start", "must be at least a minute after the start in the row before")
            starts.append(start)
            flows.append(part.measure("flow", FLOW, None, 0.0, MAX_FLOW))
        if not starts:
            raise row.error(key, 'is empty. Write one flow, such as "70 m3/h", or leave it out')
        if starts[0] >= MINUTE / 2:  # the last flow runs on into the next period
            starts, flows = [0.0, *starts], [flows[-1], *flows]
        return Profile(repeating_edges(np.array(starts)), np.array(flows))

    def profile_table(self, source: Section, key: str) -> Profile:
        source.allow("file", "hour", "column", *_TABLE_FLAGS)
        columns = {
            name: source.text(given) for name, given in (("hour", "hour"), (key, "column")) if given in source
        }
        flags: dict[str, Any] = {name: source.text(name) for name in _TABLE_FLAGS if name in source}
        self.files.append(path := source.path("file"))
        try:
            table = read_table(path, TableOptions(columns, **flags), expect=("hour", key))
            flows = table.numbers(key, FLOW)
            if (wrong := (flows < 0.0) | (flows > MAX_FLOW)).any():
                raise table.error(int(wrong.argmax()), f"the {key} must lie from 0 to {MAX_FLOW:g} m3/s")
            edges, rows = hourly_edges(table)
            self.notes += [f"{path.name}: {note}" for note in table.notes]
            return Profile(edges, flows[rows])
        except DutypointError as error:  # the table reader's remedy names a flag
            remedy = (
                ' Here, column = "NAME [unit]" takes the place of --map.' if "--map" in str(error) else ""
            )
            raise source.error("file", f"{error}{remedy}") from None

    def level(self, row: Section, name: str, tanks: Sequence[Tank]) -> Level:
        row.allow("name", "from", "to", "min_run_time", "max_starts", "sizing", *CURVE_KEYS)
        row.table("sizing").allow("min_capacity", "max_capacity", "efficiency")
        names = [tank.name for tank in tanks]

        def number(key: str) -> int | None:
            if key in row and row.text(key) not in names:
                raise row.error(key, f"there is no such reservoir. {suggestion(row.text(key), names)}")
            return names.index(row.text(key)) if key in row else None

        source, target = number("from"), number("to")
        if source is None and target is None and len(tanks) == 1:
            is_fed = tanks[0].inflow.flows.any() and not tanks[0].demand.flows.any()
            source, target = (0, None) if is_fed else (None, 0)
        if source == target:
            raise row.error(None, "needs 'to', 'from' or both, which name different reservoirs")
        curves = (read_capacity_curves if self.sizing else read_curves)(row, self.files)
        self.notes += [f"Pump '{name}' {note}." for note in curves.notes]
        return Level(
            name,
            curves,
            source,
            target,
            row.measure("min_run_time", HOURS, 0.0, 0.0, MAX_HORIZON),
            row.count("max_starts", None, 1, MAX_STARTS) if "max_starts" in row else None,
        )

    def tariff(self, section: Section, name: str) -> Tariff:
        if "file" in section:
            section.allow("name", "file", "plant")
            path = section.path("file")
            tariff = section.parse("file", lambda _: load_tariff(path, section.data.get("plant")))
            tariff = replace(tariff, name=section.text("name", tariff.name))
        else:
            tariff = read_tariff(section, name)
        self.files += tariff.files
        return tariff

    def comparison(self, row: Section, name: str) -> Tariff:
        """A comparison takes from `[tariff]` each key that it lacks, unless either is in a file."""
        base = self.top.table("tariff")
        inherited = {} if "file" in base or "file" in row else base.data
        return self.tariff(replace(row, data={**inherited, **row.data, "name": name}), name)


def _names(rows: Sequence[Section], kind: str) -> list[str]:
    names: list[str] = []
    for number, row in enumerate(rows, start=1):
        name = " ".join(row.text("name", kind if len(rows) == 1 else f"{kind} {number}").split())
        if not name or name in names:
            raise row.error("name", "each needs a name of its own")
        names.append(name)
    return names


def _date(entry: object) -> datetime:
    try:
        return datetime.fromisoformat(entry.isoformat() if isinstance(entry, date) else str(entry).strip())
    except ValueError:
        raise DutypointError("expected a date such as 2025-07-01 or 2025-07-01T06:00") from None
