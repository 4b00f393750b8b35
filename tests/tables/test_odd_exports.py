"""Exports and datasheets in less usual forms give the result of the plain ones. All are synthetic."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from advice import advised

STEP = timedelta(minutes=15)
TIMES = [datetime(2025, 3, 18) + row * STEP for row in range(97)]
IS_ON = np.arange(97) // 10 % 3 != 1
KW, FLOW = 36.0 * IS_ON, 1200.0 * IS_ON
KWH = np.append(0.0, np.cumsum(KW[:-1] / 4))


def table(header, line, rows=97):
    return "\n".join([header, *(line(row, TIMES[row]) for row in range(rows))])


def counter(readings, unit="kWh"):
    return table(f"time,E [{unit}]", lambda row, time: f"{time},{readings[row]}"), "E"


def qualities(name, good, bad):
    def line(row, time):
        return f"P,{time},{9999 if row == 5 else KW[row]},{bad if row == 5 else good}\nQ,{time},7,{good}"

    return table(f"tag,time,value,{name}", line), "P [kW]"


EXPORTS = {
    "numbered tags": (table("ts,sensor_no,val", lambda row, t: f"{t},101,{KW[row]}\n{t},102,7"), "101 [kW]"),
    "numbered channels, read in turn": (
        table("ts,Kanal,Messung", lambda row, t: f"{t},1,{KW[row]}\n{t + STEP / 900},2,7"),
        "1 [kW]",
    ),
    "numbered rows": (table("id,time,value", lambda row, t: f"{row},{t},{KW[row]}"), "value [kW]"),
    "a duty pump": (table("time,Duty,P [kW]", lambda row, t: f"{t},P{row // 2 % 2},{KW[row]}"), "P"),
    "Q": qualities("Q", 192, 0),
    "flag": qualities("flag", "OK", "BAD"),
    "status": qualities("status", "OK", "Comm Fail"),
    "status code": qualities("StatusCode", "0x00000000", "0x80310000"),
    "German quality": qualities("Güte", "gut", "schlecht"),
    "from and to": (table("To,From,E [kWh]", lambda row, t: f"{t + STEP},{t},{KW[row] / 4}", 96), "E"),
    "a date, a start and an end": (
        table(
            "Datum;von;bis;E [kWh]", lambda row, t: f"{t:%d.%m.%Y;%H:%M};{t + STEP:%H:%M};{KW[row] / 4}", 96
        ),
        "E",
    ),
    "numbered times": (
        table("t1 [h],L [m],t2 [h],P [kW]", lambda row, _: f"{row / 2},1,{row / 4},{KW[row]}"),
        "P",
    ),
    "a signed counter": counter((KWH + 32500 + 32768) % 65536 - 32768),
    "a counter that often rolls over": counter(KWH * 1000 % 65536, "Wh"),
    "an idle counter in a sum": (
        table("time,A [kWh],B [kWh]", lambda row, t: f"{t},123.4,{500 + KWH[row]}"),
        "A+B",
    ),
    **{
        unit: counter(KW / 4, unit) for unit in ("kWh/15 Min.", "kWh per quarter hour", "kWh/0.25h", "kWh/qh")
    },
}


@pytest.mark.parametrize("case", EXPORTS)
def test_an_odd_export_gives_the_plain_bill(billed, case):
    text, column = EXPORTS[case]
    energy, notes = billed(text, "--map", f"power={column}")
    assert energy == KWH[-1], notes


def test_the_time_of_the_last_start_is_not_taken_for_the_rows_time(billed):
    text = table("Logged,Last start,power [kW]", lambda row, t: f"{t},{TIMES[row // 30 * 30]},{KW[row]}")
    assert billed(text)[0] is None


def test_a_pumps_number_beside_uneven_rows_is_no_tag(billed):
    assert billed("time [h],power [kW],pump no\n0,10,1\n1,20,2\n3,10,1\n4,20,2\n7,0,1")[0] == 120


def test_the_note_on_an_unbilled_last_row_leads_to_its_interval(billed):
    rows = "time [h],power [kW]\n0,30\n1,30"
    energy, notes = billed(rows)
    assert energy == 30
    assert "add a row at that interval's end" in notes
    assert billed(rows + "\n2,0")[0] == 60


def states(on, off):
    return table("time,F [m3/h],running", lambda row, t: f"{t},1200,{on if IS_ON[row] else off}")


CHANGES = [f"running,{TIMES[row]},{int(IS_ON[row])}" for row in np.flatnonzero(np.diff(IS_ON)) + 1]
STOPS = {
    "a fault": states("Run", "Fault"),
    "a mode beside the state": states("Auto Run", "Stopped (remote)"),
    "changes alone": "\n".join([table("tag,time,value", lambda _, t: f"F,{t},1200"), *CHANGES]),
    "a meter's offset": table("time,F [m3/h]", lambda row, t: f"{t},{FLOW[row] or 30 + row % 5}"),
}


@pytest.mark.parametrize("case", STOPS)
def test_a_pump_that_stands_still_moves_no_water(cli, file, case):
    done = cli("simulate", "VfdPump", file(STOPS[case]), "--map", "flow_desired=F [m3/h]", "--json")
    assert json.loads(done.stdout)["volume_m3"] == pytest.approx(FLOW[:-1].sum() / 4)


def test_a_speed_beside_no_flow_and_no_power_is_a_held_set_point(cli, file):
    text = table("time,speed,flow [m3/h],power [kW]", lambda row, t: f"{t},0.9,{FLOW[row]},{KW[row]}")
    done = cli("simulate", "VfdPump", file(text), "--json")
    assert json.loads(done.stdout)["running_h"] == IS_ON[:-1].sum() / 4


def test_a_well_pump_runs_from_the_row_that_starts_it(cli, file):
    done = cli("simulate", "WellPump", file("time [h],pump_on\n0,1\n1,0\n3,0"), "--json")
    result = json.loads(done.stdout)
    assert result["running_h"] == 1
    assert result["peak_power_kw"] == pytest.approx(result["energy_kwh"], rel=0.01)


def points(header, rows):
    """Points of H = 40 - 1e-4 Q^2 at full speed, each at its share of that speed and after its label."""
    lines = (f"{label},{flow * speed},{(40 - 1e-4 * flow**2) * speed**2}" for label, speed, flow in rows)
    return "\n".join([f"{header},Q [m3/h],H [m]", *lines])


def curves(header, scale, speeds=(0.8, 1.0), flows=(0, 100, 200, 300, 400)):
    return points(header, [(scale * speed, speed, flow) for speed in speeds for flow in flows])


def assert_fits(done):
    result = json.loads(done.stdout)
    assert result["best_head_m"] == pytest.approx(40 - 1e-4 * result["best_flow_m3_per_h"] ** 2, rel=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        curves("Drehzahl", 1480),
        curves("Speed %", 100, (0.7, 0.9)),
        curves("Ø [mm]", 260),
        curves("Impeller dia.", 9),
    ],
)
def test_speeds_and_trims_are_known_by_their_usual_names(cli, file, text):
    assert_fits(cli("fit-curve", file(text), "--json"))


RIG = [
    (50 * speed, speed, flow) for speed, flow in ((1, 100), (0.95, 200), (0.97, 300), (0.9, 390), (1, 450))
]
DATASHEETS = {
    "a speed for each point": (points("VFD", RIG), {}),
    "two points at each speed": (
        points("Setting", [(50 * n, n, q * n) for n in (1, 0.9, 0.8) for q in (150, 450)]),
        {},
    ),
    "two columns of flow": (curves("Q [l/s]", 1, [1.0]), {"#1": "#2"}),
    "efficiency in per cent": (curves("eta", 70, [1.0], (250, 300, 350)), {"COLUMN": "eta"}),
}


@pytest.mark.parametrize("case", DATASHEETS)
def test_the_advice_on_a_datasheet_gives_its_curve(cli, file, case):
    text, blanks = DATASHEETS[case]
    refused = cli("fit-curve", file(text))
    assert refused.exit_code
    assert_fits(cli("fit-curve", file(text), "--json", *advised(" ".join(refused.stderr.split()), **blanks)))


def test_two_curves_with_nothing_to_tell_them_apart_are_not_blended(cli, file):
    assert "line 7: another curve starts" in " ".join(cli("fit-curve", file(curves("x", 0))).stderr.split())
