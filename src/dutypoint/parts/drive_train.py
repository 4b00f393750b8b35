"""The motor and the variable-frequency drive (VFD) between the grid and a shaft."""

from dutypoint.declare import Part, Table, output_port, parameter, part, switch
from dutypoint.physics.drive import MIN_LOAD, MIN_SPEED, motor_efficiency, motor_load, vfd_efficiency
from dutypoint.physics.interpolation import Spline, is_rising
from dutypoint.physics.roots import find_root
from dutypoint.quantities import KW, POWER, RATIO

MOTOR_CURVE = Table("motor_curve", 12)
VFD_CURVE = Table("vfd_curve", 12)

# What a machine without a VFD omits.
VFD_VARIABLES = (
    "vfd_efficiency",
    "vfd_full_speed_efficiency",
    "vfd_half_speed_efficiency",
    "vfd_curve_count",
    "vfd_curve_load",
    "vfd_curve_efficiency",
)


class Rating(Part):
    """What a motor can give."""

    motor_rated_power: float = parameter(75 * KW, POWER, "Rated shaft power of the motor", 1.0, 1e8)
    motor_service_factor: float = parameter(
        1.15, RATIO, "Shaft power, over rated power, above which the motor is overloaded", 0.1, 100.0
    )

    def shaft_limit(self, speed: float) -> float:
        """The shaft power above which the motor is overloaded."""
        return self.motor_service_factor * self.motor_rated_power


class DriveTrain(Part):
    """An induction motor, behind a VFD or direct on line. De Keyser et al. (2014), Eq. 22 to 24."""

    motor_efficiency: float = output_port(RATIO, "Shaft power over the motor's input power", after="energy")
    vfd_efficiency: float = output_port(
        RATIO, "The motor's input power over electrical power", after="motor_efficiency"
    )

    rating: Rating = part(flat=True)
    motor_best_efficiency: float = parameter(0.937, RATIO, "Best efficiency of the motor", 0.05, 1.0)
    motor_curve_count: int = MOTOR_CURVE.count(
        0, "Part-load points of the motor; with none, a formula serves"
    )
    motor_curve_load: list[float] = MOTOR_CURVE.column((), RATIO, "Load over rated load", 0.001, 2.0)
    motor_curve_efficiency: list[float] = MOTOR_CURVE.column(
        (), RATIO, "Motor efficiency at that load", 0.01, 1.0
    )
    has_vfd: bool = switch(True, "The motor has a VFD; without one it runs at nominal speed")
    vfd_full_speed_efficiency: float = parameter(
        0.98, RATIO, "Efficiency of the VFD at full speed", 0.05, 1.0
    )
    vfd_half_speed_efficiency: float = parameter(
        0.87, RATIO, "Efficiency of the VFD at half speed", 0.05, 1.0
    )
    vfd_curve_count: int = VFD_CURVE.count(0, "Part-load points of the VFD; with none, a formula serves")
    vfd_curve_load: list[float] = VFD_CURVE.column(
        (), RATIO, "The VFD's output over the motor's input at rated load", 0.001, 2.0
    )
    vfd_curve_efficiency: list[float] = VFD_CURVE.column((), RATIO, "VFD efficiency at that load", 0.01, 1.0)

    motor_spline: Spline
    vfd_spline: Spline
    rated_motor_input: float = 0.0

    def prepare(self) -> str:
        if not is_rising(self.vfd_curve_load, self.vfd_curve_count):
            return "vfd_curve: the loads must rise from row to row"
        if not is_rising(self.motor_curve_load, self.motor_curve_count):
            return "motor_curve: the loads must rise from row to row"
        self.motor_spline.fit(self.motor_curve_load, self.motor_curve_efficiency, self.motor_curve_count)
        self.vfd_spline.fit(self.vfd_curve_load, self.vfd_curve_efficiency, self.vfd_curve_count)
        self.rated_motor_input, _ = self.motor_input(self.rating.motor_rated_power, 1.0)
        return ""

    def motor_input(self, shaft_power: float, speed: float) -> tuple[float, float]:
        """The power that the motor draws at a speed above zero, and its efficiency."""
        load = motor_load(shaft_power, self.rating.motor_rated_power, speed)
        if load < MIN_LOAD:
            load = MIN_LOAD
            shaft_power = MIN_LOAD / motor_load(1.0, self.rating.motor_rated_power, speed)
        if self.motor_curve_count > 0:
            efficiency = part_load_efficiency(self.motor_spline, load)
        else:
            efficiency = motor_efficiency(load, self.motor_best_efficiency)
        return shaft_power / efficiency, efficiency

    def vfd_input(self, motor_power: float, shaft_power: float, speed: float) -> tuple[float, float]:
        """The power that the VFD draws while the motor draws and gives these, and its efficiency."""
        if not self.has_vfd:
            return motor_power, 1.0
        if self.vfd_curve_count > 0:
            efficiency = part_load_efficiency(self.vfd_spline, motor_power / self.rated_motor_input)
        else:
            efficiency = vfd_efficiency(speed, self.vfd_half_speed_efficiency, self.vfd_full_speed_efficiency)
        return motor_power / efficiency, efficiency

    def electrical_power(self, shaft_power: float, speed: float) -> float:
        """The power drawn from the grid at a speed above zero."""
        motor_power, _ = self.motor_input(shaft_power, speed)
        power, _ = self.vfd_input(motor_power, shaft_power, speed)
        return power

    def shaft_power_for(self, power: float) -> float:
        """The shaft power that an electrical power gives at nominal speed; zero below the no-load loss."""
        idle = self.power_above(0.0, power)
        if idle >= 0.0:
            return 0.0
        return find_root(self.power_above, power, 0.0, idle, power, self.power_above(power, power))

    def power_above(self, shaft_power: float, power: float) -> float:
        return self.electrical_power(shaft_power, 1.0) - power

    def run(self, shaft_power: float, speed: float) -> float:
        """Set both efficiencies, and return the power drawn from the grid. At rest all three are zero."""
        if speed < MIN_SPEED:
            self.stop()
            return 0.0
        motor_power, self.motor_efficiency = self.motor_input(shaft_power, speed)
        power, self.vfd_efficiency = self.vfd_input(motor_power, shaft_power, speed)
        return power

    def stop(self) -> None:
        self.motor_efficiency = 0.0
        self.vfd_efficiency = 0.0


def part_load_efficiency(table: Spline, load: float) -> float:
    """Efficiency from a part-load table. Below its first row, the loss stays what it is there."""
    if load >= table.x[0]:
        return table.held(load)
    return load / (load + table.x[0] * (1.0 / table.y[0] - 1.0))
