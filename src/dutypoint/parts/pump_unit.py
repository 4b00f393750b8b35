"""One pump with its motor and its pipes, working against a lift."""

from dutypoint import status
from dutypoint.declare import part
from dutypoint.parts.control import SpeedRange
from dutypoint.parts.drive_train import DriveTrain
from dutypoint.parts.impeller import AFFINITY, Impeller
from dutypoint.parts.liquid import Liquid
from dutypoint.parts.mover import Duty, Mover
from dutypoint.parts.pipework import Pipework
from dutypoint.physics.affinity import SpeedFinder
from dutypoint.physics.curves import POWER_LAW

NO_HEAD = 1e-9  # of the shut-off head


class PumpUnit(Mover):
    """An impeller, a drive train and pipework. Its holder calls `set_conditions` before all else."""

    impeller: Impeller = part(flat=True)
    pipework: Pipework = part(flat=True)
    liquid: Liquid = part(flat=True)
    drive: DriveTrain = part(flat=True)
    speeds: SpeedRange = part(flat=True)

    lift: float = 0.0
    has_inverse: bool = False  # the common case, in which the speed needs no search between its limits
    inverse: SpeedFinder

    def prepare(self) -> str:
        problem = self.prepare_parts()
        if problem:
            return problem
        impeller = self.impeller
        self.low_setting = self.speeds.min_speed if self.drive.has_vfd else 1.0
        self.high_setting = self.speeds.max_speed if self.drive.has_vfd else 1.0
        self.hump_share = impeller.curve.hump_end / impeller.curve.runout
        self.has_inverse = impeller.speed_law == AFFINITY and impeller.curve.form == POWER_LAW
        if self.has_inverse:
            self.inverse.fit(impeller.curve, impeller.head_scale)
        return impeller.remove_drive_losses(self.drive)

    def prepare_parts(self) -> str:
        problem = self.speeds.prepare()
        if not problem:
            problem = self.drive.prepare()
        if not problem:
            problem = self.liquid.prepare()
        if not problem:
            problem = self.pipework.prepare()
        if not problem:
            problem = self.impeller.prepare()
        return problem

    def set_conditions(self, lift: float, temperature: float, solids: float) -> None:
        self.lift = lift
        self.liquid.set_state(temperature, solids)

    def rise(self, flow: float, setting: float) -> float:
        return self.impeller.head(flow, setting)

    def reach(self, setting: float) -> float:
        return self.impeller.reach(setting)

    def resistance(self, flow: float) -> float:
        """De Keyser et al. (2014), Eq. 1, but never below zero: a pump does not work as a turbine."""
        head = self.lift + self.pipework.head_loss(flow, self.liquid)
        return head if head > 0.0 else 0.0

    def shaft_power(self, flow: float, rise: float, setting: float) -> float:
        return self.impeller.shaft_power(flow, rise if rise > 0.0 else 0.0, setting, self.liquid)

    def shaft_limit(self, setting: float) -> float:
        return self.drive.rating.shaft_limit(setting)

    def setting_for(self, flow: float, rise: float) -> tuple[float, int]:
        if not self.has_inverse:
            return super().setting_for(flow, rise)
        speed = self.inverse.speed_for(flow, rise)
        if speed < self.low_setting:
            return self.low_setting, status.BELOW_MINIMUM
        if speed > self.high_setting:
            return self.high_setting, status.ABOVE_MAXIMUM
        return speed, status.OK

    def operate(self, duty: Duty, flow: float, rise: float, setting: float, limit: int) -> None:
        head = rise if rise > NO_HEAD * self.impeller.curve.shutoff else 0.0
        if limit == status.OK and (head == 0.0 or flow >= (1.0 - 1e-9) * self.reach(setting)):
            limit = status.RUN_OUT
        super().operate(duty, flow, head, setting, limit)
