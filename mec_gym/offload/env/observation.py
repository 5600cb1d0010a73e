"""The `features` observation: the task at hand, the system and the rest of the batch, with advice."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.offload.env.episode import Tasks, total
from mec_gym.offload.env.state import State, System, shortage, window_end
from mec_gym.world.bookings import fits, mean_held

AHEAD = (0.3, 0.9, 2.0)  # booked capacity is shown this many mean holding times ahead
FAR = 2.5  # a link that is out of range, or dearer than rejection, in the unit of costs
COST_UNIT = 1 / FAR  # of reject_cost

_BARRED = np.array([0.0, np.inf])
_BATCH_SCALE = 5  # a usual batch asks for about a fifth of what is free in all
_SHARE_SCALE = 2  # for figures that seldom pass a half
_RISE_SCALE = 4  # a task is about a quarter of its user's mean cost
_MOST_CONNECTIONS, _MOST_DEMANDS = 2.0, 3.0  # more room than this left on a node makes no difference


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
_TASK, _AP, _SERVER, _PATH, _, _WAITING, _LINK = (len(part.features) for part in PARTS.values())


def make_layout(access_points: int, servers: int, window: int) -> Layout:
    """The layout that `observe` writes."""
    sizes = {"ap": access_points, "server": servers, "action": 1 + access_points * servers}
    return Layout({**sizes, "waiting": window - 1}, PARTS, "ap", "server", "reject+cell")


@inner
def observe(system: System, tasks: Tasks, state: State, row: int, task: int, seen: Floats32) -> None:
    """Write the observation of `task` into `seen`."""
    _, aps, servers = system.access_cost.shape
    index = _observe_aps(system, tasks, state, row, task, seen, _TASK)
    index = _observe_servers(system, tasks, state, row, task, seen, index)
    cheapest = _observe_paths(system, tasks, state, row, task, seen, index)
    index += 1 + aps * servers * (_PATH + 1)
    _observe_waiting(system, tasks, row, task, seen, index)
    _observe_task(system, tasks, state, row, task, seen, cheapest)


@inner
def _cost(system: System, cost: float) -> float:
    return min(cost * (1 / (COST_UNIT * system.reject_cost)), FAR)


@inner
def _observe_task(
    system: System, tasks: Tasks, state: State, row: int, task: int, seen: Floats32, cheapest: float
) -> None:
    slot, end = tasks.slot[row, task], window_end(system, tasks, row, task)
    demand, hold = tasks.demand[row, task] / system.max_demand, tasks.hold[row, task] / system.hold_slots
    siblings, largest = 0, 0.0  # this user's other waiting tasks
    for other in range(task + 1, end):
        if tasks.user[row, other] == tasks.user[row, task]:
            siblings, largest = siblings + 1, max(largest, tasks.demand[row, other])
    features = Task(
        demand=demand,
        hold=hold,
        work=demand * hold,
        floor=_cost(system, tasks.floor[row, task]),
        best_extra=_cost(system, cheapest - tasks.floor[row, task]),
        waiting=_BATCH_SCALE * (end - task - 1) / system.connections,
        waiting_demand=_BATCH_SCALE * total(tasks.demand[row], task + 1, end) / system.compute,
        aps_used=state.all_held[row, 0, slot] / system.connections,
        servers_used=state.all_held[row, 1, slot] / system.compute,
        load=system.load,
        user_share=tasks.share[row, task],
        slack=_cost(system, state.worst_cost[row] - state.user_cost[row]),
        worst_cost=_cost(system, state.worst_cost[row]),
        shortage=_SHARE_SCALE * shortage(system, tasks, state, row, task),
        user_waiting=siblings * tasks.share[row, task],
        user_largest=largest / system.max_demand,
        user_excess=_cost(system, _SHARE_SCALE * (state.user_cost[row] - tasks.user_floor[row, task])),
        aps_booked=_SHARE_SCALE * _booked(system, state.all_held[row, 0], slot) / system.connections,
        servers_booked=_SHARE_SCALE * _booked(system, state.all_held[row, 1], slot) / system.compute,
    )
    put_all(seen, 0, features)


@inner
def _booked(system: System, held: Floats, slot: int) -> float:
    """All that is booked from `slot` on, in mean holding times."""
    return total(held, slot, slot + system.max_hold_slots) / system.hold_slots


@inner
def _observe_use(
    system: System, held: Floats, capacity: float, slot: int, hold: int, node: int, seen: Floats32, index: int
) -> int:
    scale = 1 / capacity
    index = put(seen, index, held[slot, node] * scale)
    for ahead in AHEAD:
        later = min(math.ceil(ahead * system.hold_slots), system.max_hold_slots)
        index = put(seen, index, held[slot + later, node] * scale)
    return put(seen, index, mean_held(held[:, node], slot, hold) * scale)


@inner
def _observe_aps(
    system: System, tasks: Tasks, state: State, row: int, task: int, seen: Floats32, index: int
) -> int:
    _, aps, servers = system.access_cost.shape
    slot, hold, end = tasks.slot[row, task], tasks.hold[row, task], window_end(system, tasks, row, task)
    for ap in range(aps):
        wanted, nearest = 0, np.inf
        for other in range(task + 1, end):
            wanted += tasks.best_ap[row, other] == ap
        for server in range(servers):
            nearest = min(nearest, system.access_cost[row, ap, server])
        index = _observe_use(system, state.ap_held[row], system.ap_slots[ap], slot, hold, ap, seen, index)
        features = AccessPoint(
            left_after=min((system.ap_slots[ap] - state.ap_held[row, slot, ap] - 1) / 2, _MOST_CONNECTIONS),
            delay=_cost(system, tasks.delay[row, task, ap]),
            energy=_cost(system, tasks.energy[row, task, ap]),
            wanted=wanted / 2,
            nearest_cost=_cost(system, nearest),
        )
        index = put_all(seen, index, features)
    return index


@inner
def _observe_servers(
    system: System, tasks: Tasks, state: State, row: int, task: int, seen: Floats32, index: int
) -> int:
    _, aps, servers = system.access_cost.shape
    slot, hold = tasks.slot[row, task], tasks.hold[row, task]
    for server in range(servers):
        left = system.server_capacity[server] - state.server_held[row, slot, server] - tasks.demand[row, task]
        access = 0.0
        for ap in range(aps):
            access += system.access_cost[row, ap, server]
        index = _observe_use(
            system, state.server_held[row], system.server_capacity[server], slot, hold, server, seen, index
        )
        features = Server(
            left_after=min(left / system.max_demand, _MOST_DEMANDS),
            mean_access_cost=_cost(system, access / aps),
        )
        index = put_all(seen, index, features)
    return index


@inner
def _observe_paths(
    system: System, tasks: Tasks, state: State, row: int, task: int, seen: Floats32, index: int
) -> float:
    """Write `path` and `allowed`. Return the least that the task can cost now."""
    _, aps, servers = system.access_cost.shape
    allowed = put(seen, index + aps * servers * _PATH, 1.0)  # rejection
    floor, share = tasks.floor[row, task], tasks.share[row, task]
    slack = state.worst_cost[row] - state.user_cost[row]
    cheapest = system.reject_cost
    slot, demand = tasks.slot[row, task], tasks.demand[row, task]
    for ap in range(aps):  # `path_cost`, without its branches
        link = tasks.delay[row, task, ap] + tasks.energy[row, task, ap]
        link += _BARRED[np.uint64(state.ap_held[row, slot, ap] >= system.ap_slots[ap])]
        for server in range(servers):
            free = system.server_capacity[server] - state.server_held[row, slot, server]
            cost = link + system.access_cost[row, ap, server] + _BARRED[np.uint64(not fits(demand, free))]
            cheapest = min(cheapest, cost)
            features = Path(
                access_cost=_cost(system, system.access_cost[row, ap, server]),
                extra=_cost(system, _SHARE_SCALE * (cost - floor)),
                worst_rise=_cost(system, _RISE_SCALE * max((cost - floor) * share - slack, 0.0)),
            )
            index = put_all(seen, index, features)
            seen[np.uint64(allowed)], allowed = cost < np.inf, allowed + 1
    return cheapest


@inner
def _observe_waiting(system: System, tasks: Tasks, row: int, task: int, seen: Floats32, index: int) -> None:
    aps = system.access_cost.shape[1]
    rest = seen[index:]
    for entry in range(len(rest)):
        rest[entry] = 0.0
    link = index + (system.window - 1) * _WAITING
    for other in range(task + 1, window_end(system, tasks, row, task)):
        features = Waiting(
            present=1.0,
            demand=tasks.demand[row, other] / system.max_demand,
            hold=tasks.hold[row, other] / system.hold_slots,
            floor=_cost(system, tasks.floor[row, other]),
            next_user=0.0 if tasks.user[row, other] == tasks.user[row, other - 1] else 1.0,
        )
        index = put_all(seen, index, features)
        for ap in range(aps):
            seen[np.uint64(link)] = _cost(system, tasks.delay[row, other, ap])
            seen[np.uint64(link + 1)] = _cost(system, tasks.energy[row, other, ap])
            link += _LINK
