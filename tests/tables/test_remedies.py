"""Following a message of the reader gives the right result. Each table here is synthetic."""

import json
import shlex

import pytest
from advice import advised


def hourly(header, *rows):
    return "\n".join([header, *(f"2025-02-13 0{hour}:00,{row}" for hour, row in enumerate(rows))])


SPRING = "time,power [kW]\n" + "".join(f"2025-03-30 0{hour}:00,10\n" for hour in (0, 1, 3, 4))
# The table, the flags at first, which advice to take and with what in its blanks, and the right kWh.
CASES = {
    "no such column": (hourly("time,EI1 [kW]", 10, 10, 10), [], {"COLUMN": "EI1"}, 30),
    "only a counter": (hourly("time,E [kWh]", 9000, 9010, 9020), [], {"COLUMN": "E"}, 20),
    "no tag": (hourly("time,tag,value", "P.kW,10", "Q,7", "P.kW,10"), [], {"TAG": "P.kW"}, 20),
    "no unit": (hourly("time,power", 500, 500, 500), [], {"UNIT": "W"}, 1.5),
    "a counter with no unit": (hourly("time,power", 9000, 9010, 9020), [], {"UNIT": "kWh"}, 20),
    "an odd spelling": (hourly("time,power [kilo-W]", 10, 10, 10), [], {"UNIT": "kW"}, 30),
    "a counter as kW": (hourly("time,E kWh", 9000, 9010, 9020), ["--map", "power=E kWh [kW]"], {}, 20),
    "kWh inside a tag": (hourly("time,kWh in", 9000, 9010, 9020), ["--map", "power=kWh in [kW]"], {}, 20),
    "a sum with no unit": (
        hourly("time,A,B [kW]", *["500,1"] * 3),
        ["--map", "power=A+B"],
        {"UNIT": "W"},
        4.5,
    ),
    "a sum of counters as kW": (
        hourly("time,A [kWh],B [kWh]", "900,800", "901,802", "902,804"),
        ["--map", "power=A+B [kW]"],
        {},
        6,
    ),
    "a file's tag with no unit": (
        {f"P{kw}.csv": hourly("time,value", kw, kw, kw) for kw in (1, 2)},
        ["--map", "power=P2"],
        {"UNIT": "kW"},
        6,
    ),
    "kW as a counter": (hourly("time,P [kW]", 10, 20, 30), ["--map", "power=P [kWh]"], {}, 60),
    "counter": (hourly("time,power [kWh]", 10, 11, 13), [], {"choice": 0}, 3),
    "amounts": (hourly("time,power [kWh]", 10, 11, 13), [], {"choice": 1}, 34),
    "two columns": (hourly("time,power [kW],Power [kW]", *["10,0"] * 3), [], {}, 30),
    "two tags": ("tag,time [h],value [kW]\npower,1,5\nPower,1,0\npower,2,5\npower,3,5", [], {}, 15),
    "two units": (hourly("time,power [kW]\n-,W", 500, 500, 500), [], {}, 1.5),
    "two dates": (
        "date,Date,power [kW]\n" + "".join(f"2025-02-1{n},2025-03-1{n},1\n" for n in "345"),
        [],
        {},
        72,
    ),
    "port and tag swapped": (hourly("time,EI1 [kW]", 10, 10, 10), ["--map", "EI1=power"], {}, 30),
    "elapsed time": ("time,power [kW]\n0,10\n30,10\n60,10", [], {"UNIT": "min"}, 15),
    "Unix time": ("time,power [kW]\n1739404800,10\n1739408400,10\n1739412000,10", [], {}, 30),
    "Unix milliseconds": (
        "time,power [kW]\n1739404800000,10\n1739408400000,10\n1739412000000,10",
        [],
        {},
        30,
    ),
    "spreadsheet days": ("time,power [kW]\n45701.25,10\n45701.5,10\n45701.75,10", [], {}, 180),
    "a decimal comma": ("time [h];power [kW]\n1;1,500\n2;1,500\n3;1,500", [], {"choice": 1}, 4.5),
    "a code for a gap": (hourly("time,power [kW]", 10, "E42 E", 10), [], {}, 30),
    "a huge code for a gap": (hourly("time,power [kW]", 10, 3.4e38, 10), [], {}, 30),
    "month first": ("time,power [kW]\n01/02/2025,1\n01/03/2025,1\n01/04/2025,1", [], {"choice": 1}, 72),
    "daylight saving": (SPRING, [], {}, 40),
    "no daylight saving": (
        SPRING.replace("03:", "02:").replace("04:", "03:"),
        ["--time-zone", "Europe/Berlin"],
        {},
        40,
    ),
    "quality codes": (hourly("time,power [kW],Quality", "10,0", "99,1", "10,0"), [], {"CODE": "0"}, 30),
    "files by tag": ({f"{kw}.csv": hourly("time,power [kW]", kw, kw, kw) for kw in (10, 20)}, [], {}, 30),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_of_a_refusal_gives_the_right_bill(billed, case):
    text, flags, blanks, energy = CASES[case]
    refused, message = billed(text, *flags)
    assert refused is None
    found, notes = billed(text, *advised(message, **blanks))
    assert found == energy, (message, notes)


@pytest.mark.parametrize(
    ("text", "start", "flags", "energy"),
    [
        ("1,10\n2,10\n3,10", '--map "time=#1', '--map "time=#1 [h]" --map "power=#2 [kW]"', 30),
        (
            {"a.csv": hourly("time,power [kW]", 1, 1, 1), "b.csv": "time,power [kW]\n2025-02-13 02:00Z,1"},
            "--time-zone",
            "--time-zone UTC+1",
            4,
        ),
        (
            "A,B,time,power [kW]\n"
            + "".join(f"2025-01-1{4 - hour // 23},2024-05-17,{hour}:00,1\n" for hour in (23, 0, 1)),
            '--map "date=COLUMN"',
            "--map date=A",
            3,
        ),
        (hourly("time,power [kW]", 1, 1, 1).encode("utf-32-be"), "--encoding", "--encoding utf-32-be", 3),
        ("time [h]~power [kW]\n1~10\n2~10\n3~10", "--separator", "--separator ~", 30),
        (
            hourly("time,power [kW]", 1, 1, 1).replace(":00,", ":00 CST,"),
            "--time-zone",
            "--time-zone America/Chicago",
            3,
        ),
        (
            "DAY,HOUR,power [kW]\n" + "".join(f"2025-02-13,{hour},10\n" for hour in range(3)),
            '--map "time=HOUR [h]" --map "date=DAY"',
            '--map "time=HOUR [h]" --map "date=DAY"',
            30,
        ),
    ],
)
def test_advice_that_the_user_completes_gives_the_right_bill(billed, text, start, flags, energy):
    assert start in billed(text)[1]
    assert billed(text, *shlex.split(flags))[0] == energy


@pytest.mark.parametrize("header", ["I [A]", "I (A)", "I [%]", "I [kvar]", "I [m3/h]", "I Amps"])
@pytest.mark.parametrize("unit", ["", " [kW]", " [kWh]"])
def test_no_unit_in_the_map_makes_a_power_of_something_else(billed, header, unit):
    name = header if header.endswith("Amps") else "I"
    energy, message = billed(hourly(f"time,{header}", 70, 70, 70), "--map", f"power={name}{unit}")
    assert energy is None and "--map" not in message and "another column" in message


CLEAN = hourly("time,speed [%],temperature [degC]", "90,12", "90,12", "0,12", "0,12")


@pytest.mark.parametrize(
    ("text", "blanks"),
    [
        (CLEAN.replace("speed [%]", "speed"), {"UNIT": "%"}),
        (CLEAN.replace("speed [%]", "speed [-]"), {"UNIT": "%"}),
        (CLEAN.replace("%", "Hz").replace("90", "45"), {}),
        (CLEAN.replace("01:00,90,12", "01:00,90,-9999"), {}),
        (
            hourly(
                "time,speed,temperature [degC],running", *(f"0.9,12,{each}" for each in ("On", "Auto", 0, 0))
            ),
            {},
        ),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_simulation(cli, file, text, blanks):
    def energy(text, *flags):
        done = cli("simulate", "VfdPump", file(text), "--json", *flags)
        return done.stderr if done.exit_code else json.loads(done.stdout)["energy_kwh"]

    assert energy(text, *advised(energy(text), **blanks)) == pytest.approx(energy(CLEAN))


def test_skipping_is_not_offered_for_a_column_in_the_wrong_unit(cli, file):
    done = cli("simulate", "VfdPump", file(CLEAN.replace("degC", "K").replace("00:00,90,12", "00:00,90,285")))
    assert "Check the unit" in done.stderr and "--skip-impossible" not in done.stderr
