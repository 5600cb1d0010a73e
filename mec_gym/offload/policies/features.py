"""What a learned correction is shown of a task and a node. Each feature is of order one, about zero."""

import math
from typing import NamedTuple

from mec_gym.compiled.kernels import inner
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.state import (
    COMPUTE,
    CONNECTIONS,
    State,
    System,
    free_compute,
    present_capacity,
    shortage,
    taken_compute,
    window_end,
)
from mec_gym.world.bookings import mean_held

_MOST = 3.0  # of a feature that has no limit of its own
_USUAL_ACCESS_COST = 0.14  # of reject_cost


class Situation(NamedTuple):
    """The task at hand and the system as a whole."""

    demand: float
    log_hold: float
    floor: float
    compute_used: float
    compute_booked: float  # over the task's holding time
    connections_used: float
    shortage: float
    waiting: float  # tasks of this slot
    log_load: float


class Node(NamedTuple):
    """An access point or a server."""

    is_ap: float  # 1 or -1
    used: float
    booked: float  # over the task's holding time
    left_after: float
    access_cost: float  # a server's mean; an access point's least
    wanted: float  # an access point: by waiting tasks


FEATURES = Situation._fields + Node._fields


@inner
def situation(system: System, tasks: Tasks, state: State, row: int, task: int) -> Situation:
    """The features that all of a task's nodes share."""
    slot = tasks.slot[row, task]
    hold = tasks.hold[row, task]
    return Situation(
        demand=_centred(tasks.demand[row, task] / system.max_demand),
        log_hold=math.log(hold / system.hold_slots),
        floor=2 * _centred(tasks.floor[row, task] / system.reject_cost) + 1,
        compute_used=_centred(taken_compute(system, tasks, state, row, task) / system.compute),
        compute_booked=_centred(mean_held(state.all_held[row, COMPUTE], slot, hold) / system.compute),
        connections_used=_centred(state.all_held[row, CONNECTIONS, slot] / system.connections),
        shortage=shortage(system, tasks, state, row, task),
        waiting=20 * (window_end(system, tasks, row, task) - task - 1) / system.connections - 1,
        log_load=_limited(2 * math.log(system.load)),
    )


@inner
def server_features(
    system: System, tasks: Tasks, state: State, row: int, task: int, server: int, ahead: float
) -> Node:
    """For a server that the task fits, of which `ahead` is booked over the task's holding time."""
    size = present_capacity(system, tasks, row, task, server)
    free = free_compute(system, tasks, state, row, task, server)
    access_cost = 0.0
    for ap in range(len(system.ap_slots)):
        access_cost += system.access_cost[row, ap, server] / len(system.ap_slots)
    return Node(
        is_ap=-1.0,
        used=_centred(1 - free / size),
        booked=_centred(ahead / size),
        left_after=_centred(min((free - tasks.demand[row, task]) / system.max_demand, 1.0)),
        access_cost=_limited(5 * (access_cost / (_USUAL_ACCESS_COST * system.reject_cost) - 1)),
        wanted=0.0,
    )


@inner
def ap_features(
    system: System, tasks: Tasks, state: State, row: int, task: int, ap: int, ahead: float
) -> Node:
    """For an access point, of which `ahead` is booked over the task's holding time."""
    size = system.ap_slots[ap]
    held = state.ap_held[row, tasks.slot[row, task], ap]
    nearest = math.inf
    for server in range(len(system.server_capacity)):
        nearest = min(nearest, system.access_cost[row, ap, server])
    wanted = 0.0
    for other in range(task + 1, window_end(system, tasks, row, task)):
        if tasks.best_ap[row, other] == ap:
            wanted += 1
    return Node(
        is_ap=1.0,
        used=_centred(held / size),
        booked=_centred(ahead / size),
        left_after=_centred(min((size - held - 1) / 2, 1.0)),
        access_cost=_limited(4 * nearest / (_USUAL_ACCESS_COST * system.reject_cost) - 2),
        wanted=_limited(wanted),
    )


@inner
def _centred(share: float) -> float:
    return _limited(3 * (share - 0.5))


@inner
def _limited(value: float) -> float:
    return min(max(value, -_MOST), _MOST)
