"""Searches for the operating point that meets a demand or spares the motor, with the care that humps need.

On a curve with a hump, the stable flow jumps at one setting: the *fold*.
"""

from dutypoint import status
from dutypoint.parts.mover import HUMP_CELLS, Duty, Mover
from dutypoint.physics.roots import find_jump, find_root

RATING_CELLS = 32
FOLD_MARGIN = 1e-9  # keeps the setting clear of the fold


def settle(mover: Mover, flow: float, setting: float, limit: int, duty: Duty) -> None:
    """Make `duty` the point of a setting's curve at a flow."""
    mover.operate(duty, flow, mover.working_rise(flow, setting), setting, limit)


def meet(mover: Mover, demand: float, duty: Duty) -> None:
    """Make `duty` the stable operating point nearest to a demand, whatever it asks of the motor."""
    flow = demand
    rise = mover.resistance(demand)
    setting, limit = mover.setting_for(demand, rise)
    on_hump = mover.hump_share > 0.0 and demand < mover.hump_share * mover.reach(mover.high_setting)
    if on_hump or limit != status.OK:
        if on_hump:
            setting, flow, limit = meet_on_hump(mover, demand, setting)
        elif limit != status.RUN_OUT:
            flow = mover.flow_at(setting)
        rise = mover.working_rise(flow, setting)
    mover.operate(duty, flow, rise, setting, limit)


def meet_on_hump(mover: Mover, demand: float, setting: float) -> tuple[float, float, int]:
    """The setting, flow and limit for a demand, at which the curves of `setting` may cross unstably."""
    if abs(mover.flow_at(setting) - demand) <= 1e-7 * demand:
        return setting, demand, status.OK
    setting = lowest_setting_for(mover, demand)
    flow = mover.flow_at(setting)
    return setting, flow, status.BELOW_MINIMUM if flow > demand else status.ABOVE_MAXIMUM


def lowest_setting_for(mover: Mover, demand: float) -> float:
    """The lowest setting whose stable flow covers a demand. That flow may jump, so bisect."""
    if mover.flow_at(mover.low_setting) >= demand:
        return mover.low_setting
    _, high = find_jump(mover.flow_lacking, demand, mover.low_setting, mover.high_setting)
    return min(high * (1.0 + FOLD_MARGIN), mover.high_setting)


def setting_within_rating(mover: Mover, setting: float) -> float:
    """The setting, turned down as far as the motor needs and the range allows.

    Near shut-off the power can dip as the setting rises, so the search works down from the top.
    """
    high = setting
    at_high = mover.excess_at_setting(high, 0.0)
    if at_high <= 0.0 or setting == mover.low_setting:
        return setting
    for cell in range(RATING_CELLS - 1, -1, -1):
        low = mover.low_setting + (setting - mover.low_setting) * cell / RATING_CELLS
        at_low = mover.excess_at_setting(low, 0.0)
        if at_low < 0.0:
            return setting_at_rating(mover, low, at_low, high, at_high)
        high = low
        at_high = at_low
    return mover.low_setting


def setting_at_rating(mover: Mover, low: float, at_low: float, high: float, at_high: float) -> float:
    """Where the power meets its limit. If it jumps past that at the fold, stay below the fold."""
    found = find_root(mover.excess_at_setting, 0.0, low, at_low, high, at_high)
    if mover.hump_share == 0.0 or abs(mover.excess_at_setting(found, 0.0)) <= 1e-7:
        return found
    _, low = find_jump(mover.excess_at_setting, 0.0, high, low)
    return max(low * (1.0 - FOLD_MARGIN), mover.low_setting)


def nearest_flow(mover: Mover, demand: float) -> float:
    """The least flow from the demand up that a valve can set at nominal speed, or else the greatest."""
    reach = mover.reach(1.0)
    if demand > reach:
        return mover.flow_at(1.0)
    at_demand = mover.surplus(demand, 1.0)
    if at_demand >= 0.0:
        return demand
    hump_end = mover.hump_share * reach
    for cell in range(HUMP_CELLS + 1 if demand < hump_end else 0):
        flow = hump_end * cell / HUMP_CELLS
        at_flow = mover.surplus(flow, 1.0) if flow > demand else 0.0
        if at_flow > 0.0:
            return find_root(mover.surplus, 1.0, demand, at_demand, flow, at_flow)
    return mover.flow_at(1.0)


def flow_within_rating(mover: Mover, flow: float, min_flow: float) -> float:
    """The flow, throttled as far as the motor needs, if throttling down to `min_flow` can relieve it."""
    at_high = mover.excess(flow, 1.0)
    if at_high <= 0.0:
        return flow
    least = nearest_flow(mover, min_flow)
    at_low = mover.excess(least, 1.0)
    if at_low >= 0.0:
        return flow
    return find_root(mover.excess, 1.0, least, at_low, flow, at_high)
