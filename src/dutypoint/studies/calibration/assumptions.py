"""What a log shows at once of the values that a spec only assumes."""

from dataclasses import replace

import numpy as np

from dutypoint.files.units import format_measure
from dutypoint.specs.spec import Spec
from dutypoint.studies.calibration import duty
from dutypoint.studies.calibration.samples import Rows
from dutypoint.tables import MachineData

_RARE = 0.01  # of the rows: fewer than this past a limit are stray readings
_MOTOR_EFFICIENCY = 0.9


def without_assumptions(spec: Spec, keys: list[str]) -> Spec:
    """The spec with these keys no longer marked as assumed."""
    return replace(spec, assumed=tuple(key for key in spec.assumed if key not in keys))


def informed(data: MachineData, rows: Rows) -> MachineData:
    """The log with a spec whose guessed levels and limits allow what the machine did in these steady rows."""
    spec = without_assumptions(data.spec, [*data.inputs, *data.settings])
    values = _limits(data, rows)
    notes = [
        f"Changed {name} from {format_measure(spec.value(name), quantity, 4)} to "
        f"{format_measure(value, quantity, 4)}, since the machine ran beyond it."
        for name, value in values.items()
        for quantity in [spec.machine.variables[name].quantity]
    ]
    if "discharge_level" in data.spec.assumed:
        # The assumed lift counts from a suction level of its own, and the plant's levels from any datum.
        levels = [name for name in ("suction_level", "discharge_level") if name in data.inputs]
        values |= {name: float(np.median(data.inputs[name][rows])) for name in levels}
        if "discharge_level" in spec.assumed and "suction_level" in {*levels, *data.settings}:
            suction = values.get("suction_level", spec.value("suction_level"))
            values["discharge_level"] = spec.value("discharge_level") + suction
    return replace(data, spec=duty.changed(spec, **values), notes=(*data.notes, *notes))


def _limits(data: MachineData, rows: Rows) -> dict[str, float]:
    spec, found = data.spec, {}

    def is_guess(name: str) -> bool:
        return name in spec.machine.variables and (name in spec.assumed or name not in spec.values)

    if (speed := duty.logged_speed(data)) is not None:
        low, high = np.quantile(speed[rows], (_RARE, 1.0 - _RARE)).tolist()
        if is_guess("min_speed") and 0.05 < low < spec.value("min_speed"):
            found["min_speed"] = float(np.floor(100.0 * low)) / 100.0
        # Nominal speed is what a spec says when it knows no better.
        if (
            "max_speed" in spec.machine.variables
            and spec.value("max_speed") < high < 1.25
            and (is_guess("max_speed") or spec.value("max_speed") == 1.0)
        ):
            found["max_speed"] = float(np.ceil(1000.0 * high)) / 1000.0
    power = data.measured.get("power", np.full(len(data.times), np.nan))[rows]
    if "motor_rated_power" in spec.assumed and np.isfinite(power).any():
        at_full_speed = power if speed is None else power / np.minimum(speed[rows], 1.0)
        shaft_power = _MOTOR_EFFICIENCY * float(np.nanquantile(at_full_speed, 1.0 - _RARE))
        if 1.0 < shaft_power / spec.value("motor_rated_power") < 2.0:
            found["motor_rated_power"] = float(f"{1.05 * shaft_power:.2g}")
    return found
