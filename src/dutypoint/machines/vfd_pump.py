"""The `VfdPump` FMU."""

from dutypoint.declare import inherited, part
from dutypoint.machines._pump import Pump
from dutypoint.parts.control import SpeedControl, modulated_window
from dutypoint.parts.pump_unit import PumpUnit


class VfdPump(Pump):
    """A centrifugal pump whose flow is set by a variable-frequency drive."""

    flow_desired: float = inherited(Pump, "flow_desired", used_if="not follow_speed")
    unit: PumpUnit = part(flat=True, omit=["has_vfd"])
    control: SpeedControl = part(flat=True)

    def has_variable_speed(self) -> bool:
        return True

    def evaluate(self) -> None:
        self.read_conditions()
        self.control.steer(self.unit, self.delivery.flow_desired, self.duty)
        self.report(self.duty)

    def evaluate_details(self) -> None:
        self.delivery.flow_min, self.delivery.flow_max = modulated_window(self.unit)
