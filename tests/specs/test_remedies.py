"""Doing what a message on a spec or a tariff says gives the result of the right file."""

import json
import re

import pytest

SPEC = 'format = 1\nmachine = "VfdPump"\n[parameters]\n'
PIPE = '{ length = "10 m", diameter = "400 mm" }'
# The command's text at fault, a pattern for the advice in its message, the text that follows it, and the
# text that was meant. `{}` stands for the pattern's group.
SPECS = {
    "no unit": (
        "motor_rated_power = 90",
        r'as in ("[^"]+")',
        "motor_rated_power = {}",
        'motor_rated_power = "90000 W"',
    ),
    "a misspelt key": (
        'motor_power = "90 kW"',
        r"mean '(\w+)'",
        '{} = "90 kW"',
        'motor_rated_power = "90 kW"',
    ),
    "per cent": ("min_speed = 85", r'write ("[^"]+")', "min_speed = {}", "min_speed = 0.85"),
    "an input": (
        'discharge_level = "6 m"',
        r"under (\[\w+\])",
        '{}\ndischarge_level = "6 m"',
        '[inputs]\ndischarge_level = "600 cm"',
    ),
    "one row": (f"pipe = {PIPE}", r"as in (pipe = \[)", "{}" + PIPE + "]", f"pipe = [{PIPE}]"),
}
TARIFFS = {
    "cents": ('price = "12 EUR/kWh"', r"If (\S+) or", 'price = "12 {}"', 2.4),
    "megawatt hours": ('price = "120 EUR/kWh"', r"or (\S+) is meant", 'price = "120 {}"', 2.4),
    "too cheap": ('price = "0.12 EUR/MWh"', r"numbers are (\S+),", 'price = "0.12 {}"', 2.4),
    "a misspelt key": ("prices = 0.12", r"mean '(\w+)'", "{} = 0.12", 2.4),
    "hours left open": (
        'price = 0.1\nhours = "0-1"',
        "Add a (price) with no times",
        'price = 0.1\nhours = "0-1"\n[[energy]]\n{} = 0.2',
        3.0,
    ),
}


def followed(run, wrong, pattern, mended):
    advice = re.search(pattern, " ".join(run(wrong).output.split()))
    return json.loads(run(mended.replace("{}", advice[1]), "--json").stdout)


@pytest.mark.parametrize("case", SPECS)
def test_the_advice_on_a_spec_gives_the_pump_that_was_meant(cli, tmp_path, case):
    def run(text, *flags):
        (tmp_path / "pump.toml").write_text(SPEC + text)
        return cli("simulate", tmp_path / "pump.toml", tmp_path / "hour.csv", *flags)

    (tmp_path / "hour.csv").write_text("time [h],flow_desired [m3/h]\n0,900\n1,900")
    *steps, meant = SPECS[case]
    right, default = (json.loads(run(text, "--json").stdout)["energy_kwh"] for text in (meant, ""))
    assert followed(run, *steps)["energy_kwh"] == pytest.approx(right) != default


@pytest.mark.parametrize("case", TARIFFS)
def test_the_advice_on_a_tariff_gives_the_right_bill(cli, tmp_path, case):
    def run(text, *flags):
        (tmp_path / "tariff.toml").write_text(f'format = 1\ncurrency = "EUR"\n[[energy]]\n{text}')
        return cli("bill", tmp_path / "power.csv", "--tariff", tmp_path / "tariff.toml", *flags)

    (tmp_path / "power.csv").write_text("time [h],power [kW]\n0,10\n2,0")
    *steps, cost = TARIFFS[case]
    result = followed(run, *steps)
    assert result["total_cost"] == pytest.approx(cost)
    assert not any("usual prices" in note for note in result["notes"])
