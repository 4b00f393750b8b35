"""Run a draft through the machines' own code, with the levels that truly result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dutypoint.errors import DutypointError
from dutypoint.optimisation.power_curve import Array
from dutypoint.optimisation.programme import Indices
from dutypoint.quantities import MINUTE
from dutypoint.scheduling.file.model import MAX_FLOW
from dutypoint.scheduling.moving_lift.machinery import Asked
from dutypoint.scheduling.moving_lift.network import Draft, Network
from dutypoint.scheduling.moving_lift.tables import TRICKLE, Table
from dutypoint.scheduling.operation import Members, Operation

_PART = 2.5 * MINUTE  # of a step, as near as `_PARTS` allows
_PARTS = (4, 24)
_BISECTIONS = 36
_SETTLED = 1e-9  # of the volume between a store's limits
_WINDOW = 96  # steps that are worked out together
_MAX_SWEEPS = 200  # over one step


class Replay(NamedTuple):
    """What a draft does, and for each limit on a joint flow its least and greatest value in each step."""

    operation: Operation
    least: Array
    most: Array


def replay(network: Network, tables: Sequence[Table], draft: Draft) -> Replay:
    """Each unit keeps its set and its `flow_desired` through a step, and its flow follows the level."""
    parts = int(np.clip(round(network.durations.max() / _PART), *_PARTS))
    weights = np.array([0.5, *np.ones(parts - 1), 0.5]) / parts
    demands = _demands(network, tables, draft, weights)
    volumes = _settle(network, draft, demands, parts)
    members, statuses, flows, power = [], [], [], np.zeros(volumes.shape[1:])
    for number, unit in enumerate(network.units):
        found = unit.machinery.detail(_asked(network, number, draft.sets, demands, volumes))
        flow, drawn = (each.reshape(-1, *power.shape) for each in (found.flows, found.powers))
        speeds = None if found.speeds is None else found.speeds.reshape(flow.shape) @ weights
        members.append(
            Members(unit.machinery.sets[draft.sets[number]].T, flow @ weights, drawn @ weights, speeds)
        )
        statuses.append(found.statuses.reshape(power.shape).astype(np.intp))
        flows.append(flow.sum(axis=0))
        power += drawn.sum(axis=0)
    joint = np.array([sum(flows[each] for each in numbers) for numbers, _, _ in network.joint_limits])
    joint = joint.reshape(-1, *power.shape)
    operation = Operation(
        tuple(members),
        np.clip(demands, np.min(flows, axis=2), np.max(flows, axis=2)),
        np.hstack([volumes[:, :1, 0], volumes[:, :, -1]]),
        np.append(0.0, np.repeat(network.durations / parts, parts).cumsum()),
        ((power[:, :-1] + power[:, 1:]) / 2.0).ravel(),
        tuple(statuses),
    )
    return Replay(operation, joint.min(axis=2), joint.max(axis=2))


def _demands(network: Network, tables: Sequence[Table], draft: Draft, weights: Array) -> Array:
    """The `flow_desired` that gives each step its mean flow, though a moving window may cut it short."""
    demands, volumes = [], _straight(draft, len(weights) - 1)
    for unit, table, sets, shares in zip(network.units, tables, draft.sets, draft.shares, strict=True):
        places = network.place(unit, volumes)
        least, most = (table.at(places, sets[:, None], end)[0] for end in (0, -1))
        wanted = (least + shares[:, None] * (most - least)) @ weights
        low, high = least.min(axis=1), most.max(axis=1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2.0
            is_short = np.minimum(np.maximum(middle[:, None], least), most) @ weights < wanted
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        demands.append((MAX_FLOW if table.is_discrete else np.maximum(high, TRICKLE)) * (sets > 0))
    return np.array(demands)


def _straight(draft: Draft, parts: int) -> Array:
    """The draft's volumes by store, step and moment, on a straight line through each step."""
    return np.linspace(draft.volumes[:, :-1], draft.volumes[:, 1:], parts + 1, axis=2)


def _asked(network: Network, number: int, sets: Indices, demands: Array, volumes: Array) -> Asked:
    """For volumes by store, step and moment."""
    suction, discharge = network.levels(network.units[number], volumes)
    own_sets, own_demands = (np.repeat(each[number], volumes.shape[2]) for each in (sets, demands))
    return Asked(own_sets, own_demands, suction.ravel(), discharge.ravel())


def _settle(network: Network, draft: Draft, demands: Array, parts: int) -> Array:
    """The volumes by store, step and moment, by the trapezium rule.

    The flows at the volumes give better volumes, from the draft's on, until no volume changes any more.
    """
    volumes = _straight(draft, parts)
    drawn = np.array([store.demand for store in network.stores])
    signs = np.array([[unit.sign(store) for unit in network.units] for store in range(len(drawn))])
    first, sweeps, start = 0, 0, draft.volumes[:, 0]
    while first < len(network.durations):
        steps = slice(first, first + _WINDOW)
        old = volumes[:, steps]
        flows = [
            unit.machinery.run(_asked(network, number, draft.sets[:, steps], demands[:, steps], old))[0]
            for number, unit in enumerate(network.units)
        ]
        rates = (signs @ flows).reshape(old.shape) - drawn[:, steps, None]
        gains = np.zeros(old.shape)
        gains[..., 1:] = (rates[..., :-1] + rates[..., 1:]) * network.durations[steps, None] / (2 * parts)
        new = start[:, None, None] + gains.reshape(len(old), -1).cumsum(axis=1).reshape(old.shape)
        moving = (np.abs(new - old).max(axis=2) > _SETTLED * network.bands[:, None]).any(axis=0)
        volumes[:, steps] = new
        done = int(moving.argmax()) if moving.any() else len(moving)
        first, sweeps = first + done, 0 if done else sweeps + 1
        start = new[:, done - 1, -1] if done else start
        if sweeps > _MAX_SWEEPS:
            raise DutypointError("A level moves too fast to be followed in steps this long. Shorten --step.")
    return volumes
