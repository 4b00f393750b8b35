import pytest

from dutypoint.specs.reading import CASES

PLAIN = """\
format = 1
machine = "PumpScheduler"
[[reservoir]]
name = "tower"
max_volume = "400 m3"
initial_volume = "200 m3"
demand = "50 m3/h"
[[pump]]
power_polynomial = [0, 0.1]
min_flow = "20 m3/h"
max_flow = "100 m3/h"
[tariff]
energy = [{ price = 1.0, hours = "12-24" }, { price = 0.2 }]
"""


@pytest.fixture
def model(tmp_path):
    """Write a scheduling file. The plain one takes 0.1 kWh/m3 at any flow, and is cheap until noon."""

    def write(*edits, base=None, name="model.toml"):
        text = PLAIN if base is None else (CASES / f"{base}.toml").read_text()
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
