"""The `features` observation: the task at hand, the system and the batch, with derived features."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.offload.env.episode import Tasks, total
from mec_gym.offload.env.state import (
    COMPUTE,
    CONNECTIONS,
    State,
    System,
    shortage,
    taken_compute,
    window_end,
)
from mec_gym.world.bookings import fits, mean_held

AHEAD = (0.3, 0.9, 2.0)  # booked capacity is shown this many mean holding times ahead
FAR = 2.5  # a link that is out of range, or dearer than rejection, in the unit of costs
COST_UNIT = 1 / FAR  # of reject_cost

_BATCH_SCALE = 5  # a usual batch asks for about a fifth of what is free in all
_SHARE_SCALE = 2  # for figures that seldom pass a half
_RISE_SCALE = 4  # a task is about a quarter of its user's mean cost
# More room than this left on a node makes no difference.
_MOST_CONNECTIONS = 2.0
_MOST_DEMANDS = 3.0


class Task(NamedTuple):
    """The task at hand and the system as a whole."""

    demand: float
    hold: float
    work: float
    floor: float
    best_extra: float
    waiting: float
    waiting_demand: float
    aps_used: float
    servers_used: float
    load: float
    user_share: float
    slack: float
    worst_cost: float
    shortage: float
    user_waiting: float
    user_largest: float
    user_excess: float
    aps_booked: float
    servers_booked: float


class AccessPoint(NamedTuple):
    """What follows an access point's use."""

    left_after: float
    delay: float
    energy: float
    wanted: float
    nearest_cost: float


class Server(NamedTuple):
    """What follows a server's use."""

    left_after: float
    mean_access_cost: float


class Path(NamedTuple):
    """A path, for the task at hand."""

    access_cost: float
    extra: float
    worst_rise: float


class Waiting(NamedTuple):
    """A later task of the batch."""

    present: float
    demand: float
    hold: float
    floor: float
    next_user: float


_USE = ("used", "used_soon", "used_later", "used_last", "used_while_held")
PARTS = {
    "task": Part((), Task._fields),
    "ap": Part(("ap",), _USE + AccessPoint._fields),
    "server": Part(("server",), _USE + Server._fields),
    "path": Part(("ap", "server"), Path._fields),
    "allowed": Part(("action",), ("allowed",)),
    "waiting": Part(("waiting",), Waiting._fields),
    "waiting_link": Part(("waiting", "ap"), ("delay", "energy")),
}
_TASK_WIDTH = len(Task._fields)
_PATH_WIDTH = len(Path._fields)
_WAITING_WIDTH = len(Waiting._fields)
_LINK_WIDTH = len(PARTS["waiting_link"].features)


def make_layout(access_points: int, servers: int, window: int) -> Layout:
    """The layout that `observe` writes."""
    sizes = {"ap": access_points, "server": servers, "action": 1 + access_points * servers}
    return Layout({**sizes, "waiting": window - 1}, PARTS, "ap", "server", "reject+cell")


@inner
def observe(system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32) -> None:
    """Write what a policy sees when it decides `task`."""
    _, aps, servers = system.access_cost.shape
    index = _observe_aps(system, tasks, state, row, task, observation, _TASK_WIDTH)
    index = _observe_servers(system, tasks, state, row, task, observation, index)
    cheapest = _observe_paths(system, tasks, state, row, task, observation, index)
    index += 1 + aps * servers * (_PATH_WIDTH + 1)
    _observe_waiting(system, tasks, row, task, observation, index)
    _observe_task(system, tasks, state, row, task, observation, cheapest)


@inner
def _scaled_cost(system: System, cost: float) -> float:
    return min(cost * (1 / (COST_UNIT * system.reject_cost)), FAR)


@inner
def _observe_task(
    system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32, cheapest: float
) -> None:
    slot = tasks.slot[row, task]
    end = window_end(system, tasks, row, task)
    demand = tasks.demand[row, task] / system.max_demand
    hold = tasks.hold[row, task] / system.hold_slots
    siblings = 0  # this user's other waiting tasks
    largest = 0.0
    for other in range(task + 1, end):
        if tasks.user[row, other] == tasks.user[row, task]:
            siblings = siblings + 1
            largest = max(largest, tasks.demand[row, other])
    features = Task(
        demand=demand,
        hold=hold,
        work=demand * hold,
        floor=_scaled_cost(system, tasks.floor[row, task]),
        best_extra=_scaled_cost(system, cheapest - tasks.floor[row, task]),
        waiting=_BATCH_SCALE * (end - task - 1) / system.connections,
        waiting_demand=_BATCH_SCALE * total(tasks.demand[row], task + 1, end) / system.compute,
        aps_used=state.all_held[row, CONNECTIONS, slot] / system.connections,
        servers_used=taken_compute(system, tasks, state, row, task) / system.compute,
        load=system.load,
        user_share=tasks.share[row, task],
        slack=_scaled_cost(system, state.worst_cost[row] - state.user_cost[row]),
        worst_cost=_scaled_cost(system, state.worst_cost[row]),
        shortage=_SHARE_SCALE * shortage(system, tasks, state, row, task),
        user_waiting=siblings * tasks.share[row, task],
        user_largest=largest / system.max_demand,
        user_excess=_scaled_cost(system, _SHARE_SCALE * (state.user_cost[row] - tasks.user_floor[row, task])),
        aps_booked=_SHARE_SCALE
        * _booked(system, state.all_held[row, CONNECTIONS], slot)
        / system.connections,
        servers_booked=_SHARE_SCALE * _booked(system, state.all_held[row, COMPUTE], slot) / system.compute,
    )
    put_all(observation, 0, features)


@inner
def _booked(system: System, held: Floats, slot: int) -> float:
    """All that is booked from `slot` on, in mean holding times."""
    return total(held, slot, slot + system.max_hold_slots) / system.hold_slots


@inner
def _observe_use(
    system: System,
    held: Floats,
    capacity: float,
    lost: float,
    slot: int,
    hold: int,
    node: int,
    observation: Floats32,
    index: int,
) -> int:
    """What is `lost` of the nominal `capacity` now counts as used, in later slots too."""
    scale = 1 / capacity
    index = put(observation, index, (held[slot, node] + lost) * scale)
    for ahead in AHEAD:
        later = min(math.ceil(ahead * system.hold_slots), system.max_hold_slots)
        index = put(observation, index, (held[slot + later, node] + lost) * scale)
    return put(observation, index, (mean_held(held[:, node], slot, hold) + lost) * scale)


@inner
def _observe_aps(
    system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32, index: int
) -> int:
    _, aps, servers = system.access_cost.shape
    slot = tasks.slot[row, task]
    hold = tasks.hold[row, task]
    end = window_end(system, tasks, row, task)
    for ap in range(aps):
        wanted = 0
        nearest = np.inf
        for other in range(task + 1, end):
            if tasks.best_ap[row, other] == ap:
                wanted += 1
        for server in range(servers):
            nearest = min(nearest, system.access_cost[row, ap, server])
        index = _observe_use(
            system, state.ap_held[row], system.ap_slots[ap], 0.0, slot, hold, ap, observation, index
        )
        features = AccessPoint(
            left_after=min((system.ap_slots[ap] - state.ap_held[row, slot, ap] - 1) / 2, _MOST_CONNECTIONS),
            delay=_scaled_cost(system, tasks.delay[row, task, ap]),
            energy=_scaled_cost(system, tasks.energy[row, task, ap]),
            wanted=wanted / 2,
            nearest_cost=_scaled_cost(system, nearest),
        )
        index = put_all(observation, index, features)
    return index


@inner
def _observe_servers(
    system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32, index: int
) -> int:
    aps = len(system.ap_slots)
    slot = tasks.slot[row, task]
    hold = tasks.hold[row, task]
    present = tasks.capacity[row, task] if system.disturbed else system.server_capacity
    for server, capacity in enumerate(present):
        size = system.server_capacity[server]
        lost = size - capacity
        left = capacity - state.server_held[row, slot, server] - tasks.demand[row, task]
        access = 0.0
        for ap in range(aps):
            access += system.access_cost[row, ap, server]
        index = _observe_use(
            system, state.server_held[row], size, lost, slot, hold, server, observation, index
        )
        features = Server(
            left_after=min(left / system.max_demand, _MOST_DEMANDS),
            mean_access_cost=_scaled_cost(system, access / aps),
        )
        index = put_all(observation, index, features)
    return index


@inner
def _observe_paths(
    system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32, index: int
) -> float:
    """Write `path` and `allowed`. Return the least that the task can cost now."""
    _, aps, servers = system.access_cost.shape
    allowed = put(observation, index + aps * servers * _PATH_WIDTH, 1.0)  # rejection
    floor = tasks.floor[row, task]
    share = tasks.share[row, task]
    slack = state.worst_cost[row] - state.user_cost[row]
    cheapest = system.reject_cost
    slot = tasks.slot[row, task]
    demand = tasks.demand[row, task]
    capacity = tasks.capacity[row, task] if system.disturbed else system.server_capacity
    for ap in range(aps):  # `path_cost`, with the access point's part taken out of the inner loop
        link = tasks.delay[row, task, ap] + tasks.energy[row, task, ap]
        if state.ap_held[row, slot, ap] >= system.ap_slots[ap]:
            link = np.inf
        for server in range(servers):
            free = capacity[server] - state.server_held[row, slot, server]
            cost = link + system.access_cost[row, ap, server]
            if not fits(demand, free):
                cost = np.inf
            cheapest = min(cheapest, cost)
            features = Path(
                access_cost=_scaled_cost(system, system.access_cost[row, ap, server]),
                extra=_scaled_cost(system, _SHARE_SCALE * (cost - floor)),
                worst_rise=_scaled_cost(system, _RISE_SCALE * max((cost - floor) * share - slack, 0.0)),
            )
            index = put_all(observation, index, features)
            allowed = put(observation, allowed, 1.0 if cost < np.inf else 0.0)
    return cheapest


@inner
def _observe_waiting(
    system: System, tasks: Tasks, row: int, task: int, observation: Floats32, index: int
) -> None:
    aps = system.access_cost.shape[1]
    rest = observation[index:]
    for entry in range(len(rest)):
        rest[entry] = 0.0
    link = index + (system.window - 1) * _WAITING_WIDTH
    for other in range(task + 1, window_end(system, tasks, row, task)):
        features = Waiting(
            present=1.0,
            demand=tasks.demand[row, other] / system.max_demand,
            hold=tasks.hold[row, other] / system.hold_slots,
            floor=_scaled_cost(system, tasks.floor[row, other]),
            next_user=1.0 if tasks.user[row, other] != tasks.user[row, other - 1] else 0.0,
        )
        index = put_all(observation, index, features)
        for ap in range(aps):
            observation[np.uint64(link)] = _scaled_cost(system, tasks.delay[row, other, ap])
            observation[np.uint64(link + 1)] = _scaled_cost(system, tasks.energy[row, other, ap])
            link += _LINK_WIDTH
