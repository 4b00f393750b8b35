"""A wrong unit or another pump's datasheet does not calibrate in silence. The logs are synthetic."""

import numpy as np
import pytest

from dutypoint import calibrate, fit_curve
from dutypoint.errors import DutypointError
from dutypoint.specs.warnings import spec_warnings
from dutypoint.tables import write_table


def head(x):
    return 52.0 - 14.0 * x - 6.5 * x**2


def power(x):
    return 270.0 + 143.0 * x - 55.0 * x**2


def calibrated(folder, flow_factor, power_factor, spec="pump.toml", part="", **others):
    """A datasheet, and a log of that pump against 28 m whose flow and power are off by these factors."""
    x, hours = np.linspace(0.4, 1.35, 6), np.arange(80) / 4.0
    write_table(folder / "sheet.csv", {"Q [m3/h]": 3330.0 * x, "H [m]": head(x), "P1 [kW]": power(x)})
    fit_curve(folder / "sheet.csv").write(folder / "pump.toml")
    speed, x = 0.97 + 0.03 * np.sin(hours), 1.0 + 0.05 * np.sin(hours / 2.0)
    log = {
        "time [h]": hours,
        f"{part}speed": speed,
        "discharge_level [m]": 0.9 * head(x) * speed**2,
        "flow [m3/h]": flow_factor * 3330.0 * x * speed,
        "power [kW]": power_factor * 1.05 * power(x) * speed**3,
    }
    write_table(folder / "log.csv", log | {name: np.full(80, value) for name, value in others.items()})
    return calibrate(folder / spec, folder / "log.csv")


def test_litres_a_second_taken_for_cubic_metres_an_hour_do_not_pass_for_friction(tmp_path):
    assert any("of the pump's best flow" in each for each in calibrated(tmp_path, 1 / 3.6, 1.0).warnings)


def test_the_log_of_a_pump_of_a_smaller_size_is_refused(tmp_path):
    with pytest.raises(DutypointError, match="% efficient"):
        calibrated(tmp_path, 0.4, 0.53)


def test_a_station_of_datasheet_pumps_takes_none_of_their_invented_pipes(tmp_path):
    station = 'format = 1\nmachine = "PumpStation"\n[[pump]]\nspec = "pump.toml"\ncount = 2\n'
    (tmp_path / "station.toml").write_text(station)
    result = calibrated(tmp_path, 1.0, 1.0, "station.toml", "pump[1].", **{"pump[2].speed": 0.0})
    assert result.spec.value("pump[1].head_scale") == pytest.approx(0.9, abs=0.02)
    assert any(each.startswith("pump[2] never runs") for each in result.warnings)
    assert not any("pipe is the default" in each for each in spec_warnings(result.spec))
