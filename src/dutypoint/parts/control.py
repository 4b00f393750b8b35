"""The ways to control a pump or blower: by its setting, by a valve, or on and off. Each fills a `Duty`."""

from dutypoint import status
from dutypoint.declare import Part, input_port, output_port, parameter, switch
from dutypoint.parts.mover import Duty, Mover
from dutypoint.parts.searches import (
    flow_within_rating,
    lowest_setting_for,
    meet,
    nearest_flow,
    setting_within_rating,
    settle,
)
from dutypoint.quantities import FLOW, RATIO

TINY_FLOW = 1e-12  # m3/s: any smaller demand above zero counts as this
TIE = 1e-9  # line-ups whose flows or powers differ by less than this share count as equal
NO_POWER = 1e300  # that of a line-up which cannot meet a demand
CYCLING_FLOOR = 0.01  # of the curve's reach: a machine that could give less cycles below this flow


def follow_flow(mover: Mover, demand: float, duty: Duty) -> None:
    """Move the machine's curve, by its speed or its guide vanes, until it meets a demand."""
    if demand <= 0.0:
        duty.stop()
        return
    floor = least_demand(mover)
    meet(mover, demand if demand > floor else floor, duty)
    spare_motor(mover, duty)
    if mover.cycling:
        cycle(duty, demand, max(duty.flow, floor))


def follow_setting(mover: Mover, wanted: float, duty: Duty) -> None:
    """Run at the setting nearest to the one wanted."""
    if wanted <= 0.0:
        duty.stop()
        return
    setting = min(max(wanted, mover.low_setting), mover.high_setting)
    settle(mover, mover.flow_at(setting), setting, window_limit(setting, wanted), duty)
    spare_motor(mover, duty)
    if mover.cycling:
        cycle(duty, wanted, mover.low_setting)


def switch_on(mover: Mover, demand: float, duty: Duty) -> None:
    """Run at nominal speed whenever any flow is asked for."""
    if demand <= 0.0:
        duty.stop()
        return
    flow = mover.flow_at(1.0)
    is_met = abs(flow - demand) <= 1e-9 * flow
    settle(mover, flow, 1.0, status.OK if is_met else window_limit(flow, demand), duty)
    flag_faults(mover, duty)
    if mover.cycling and not is_met:
        cycle(duty, demand, max(flow, least_demand(mover)))


def modulated_window(mover: Mover) -> tuple[float, float]:
    """The least and the greatest flow that `follow_flow` gives while the machine runs."""
    most = mover.flow_at(mover.high_setting)
    if mover.excess(most, mover.high_setting) > 0.0:
        most = mover.flow_at(setting_within_rating(mover, mover.high_setting))
    least = mover.flow_at(mover.low_setting)
    if least <= 0.0 and mover.hump_share > 0.0:
        least = mover.flow_at(lowest_setting_for(mover, TINY_FLOW))
    return min(least, most), most


def window_limit(given: float, wanted: float) -> int:
    """The status of a machine that gives one flow, or speed, where another is wanted."""
    if given == wanted:
        return status.OK
    return status.BELOW_MINIMUM if given > wanted else status.ABOVE_MAXIMUM


def least_demand(mover: Mover) -> float:
    """The least flow to run for. Running takes power even at no flow, so cycling needs a floor."""
    return CYCLING_FLOOR * mover.reach(mover.high_setting) if mover.cycling else TINY_FLOW


def cycle(duty: Duty, wanted: float, least: float) -> None:
    """Run for a share of the time, if less is wanted than the least that running gives."""
    if wanted < least:
        duty.share = wanted / least
        if duty.status == status.OK:
            duty.status = status.BELOW_MINIMUM


def spare_motor(mover: Mover, duty: Duty) -> None:
    """Turn the setting down if the duty overloads the motor."""
    if mover.is_overloaded(duty):
        setting = setting_within_rating(mover, duty.setting)
        settle(mover, mover.flow_at(setting), setting, status.OVERLOAD, duty)
    if duty.flow <= 0.0:
        duty.status = status.NO_LIFT


def flag_faults(mover: Mover, duty: Duty) -> None:
    """Let a closed check valve or an overload outrank the limits of the control."""
    if duty.flow <= 0.0:
        duty.status = status.NO_LIFT
    elif mover.is_overloaded(duty):
        duty.status = status.OVERLOAD


class SpeedRange(Part):
    """The speeds between which a VFD runs its machine."""

    min_speed: float = parameter(0.68, RATIO, "Lowest speed while running, over nominal speed", 0.01, 2.0)
    max_speed: float = parameter(1.0, RATIO, "Highest speed, over nominal speed", 0.01, 2.0)

    def prepare(self) -> str:
        return "min_speed must not exceed max_speed" if self.min_speed > self.max_speed else ""


class SpeedControl(Part):
    """A VFD's controller, which is commanded by flow or by speed."""

    speed_desired: float = input_port(
        1.0,
        RATIO,
        "Speed asked for, used if follow_speed is set; 0 or less is off",
        -10.0,
        10.0,
        used_if="follow_speed",
        after="flow_desired",
    )

    follow_speed: bool = switch(False, "Obey speed_desired in place of flow_desired")

    def steer(self, mover: Mover, demand: float, duty: Duty) -> None:
        if self.follow_speed:
            follow_setting(mover, self.speed_desired, duty)
        else:
            follow_flow(mover, demand, duty)


class Throttle(Part):
    """A valve behind a machine at nominal speed, which takes the rise that the system does not need."""

    valve_opening: float = output_port(
        RATIO, "The valve's flow coefficient over that of the open valve", after="flow_max"
    )

    min_flow: float = parameter(0.0, FLOW, "Flow below which the valve does not close", 0.0, 1e3)

    def steer(self, mover: Mover, demand: float, duty: Duty) -> None:
        if demand <= 0.0:
            duty.stop()
            return
        floor = least_demand(mover)
        wanted = max(demand, floor)
        flow = nearest_flow(mover, max(wanted, self.min_flow))
        settle(mover, flow, 1.0, window_limit(flow, wanted), duty)
        if mover.is_overloaded(duty):
            settle(mover, flow_within_rating(mover, flow, self.min_flow), 1.0, status.OVERLOAD, duty)
        flag_faults(mover, duty)
        if mover.cycling:
            cycle(duty, demand, max(duty.flow, floor))

    def window(self, mover: Mover) -> tuple[float, float]:
        """The least and the greatest flow while the machine runs."""
        most = flow_within_rating(mover, mover.flow_at(1.0), self.min_flow)
        return nearest_flow(mover, self.min_flow), most
