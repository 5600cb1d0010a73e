"""What a policy sees of the task at hand, the system and the rest of the batch."""

import math

import numpy as np

from mec_gym.core.bookings import mean_held
from mec_gym.core.buffers import put
from mec_gym.core.jit import inner
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.offload.env.episode import Tasks, total
from mec_gym.offload.env.state import State, System, path_cost, shortage, window_end

AHEAD = (0.3, 0.9, 2.0)  # booked capacity is shown this many mean holding times ahead
FAR = 2.5  # a link that is out of range, or dearer than rejection, in the unit of costs
COST_UNIT = 1 / FAR  # of reject_cost

_USE = ("used", "used_soon", "used_later", "used_last", "used_while_held", "left_after")
PARTS = {
    "task": Part(
        (),
        (
            *("demand", "hold", "work", "floor", "best_extra", "waiting", "waiting_demand"),
            *("aps_used", "servers_used", "load", "user_share", "slack", "worst_cost"),
            *("shortage", "user_waiting", "user_largest", "user_excess", "aps_booked", "servers_booked"),
        ),
    ),
    "ap": Part(("ap",), (*_USE, "delay", "energy", "wanted", "nearest_cost")),
    "server": Part(("server",), (*_USE, "mean_access_cost")),
    "path": Part(("ap", "server"), ("access_cost", "extra", "worst_rise")),
    "allowed": Part(("action",), ("allowed",)),
    "waiting": Part(("waiting",), ("present", "demand", "hold", "floor", "next_user")),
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
    _, aps, servers = system.access_cost.shape
    slot, end = tasks.slot[row, task], window_end(system, tasks, row, task)
    demand, hold = tasks.demand[row, task] / system.max_demand, tasks.hold[row, task] / system.hold_slots
    compute = servers * system.server_capacity
    siblings, largest = 0, 0.0  # this user's other waiting tasks
    for other in range(task + 1, end):
        if tasks.user[row, other] == tasks.user[row, task]:
            siblings, largest = siblings + 1, max(largest, tasks.demand[row, other])
    values = (
        demand,
        hold,
        demand * hold,
        _cost(system, tasks.floor[row, task]),
        _cost(system, cheapest - tasks.floor[row, task]),
        5 * (end - task - 1) / (aps * system.ap_slots),
        5 * total(tasks.demand[row], task + 1, end) / compute,
        state.all_held[row, 0, slot] / (aps * system.ap_slots),
        state.all_held[row, 1, slot] / compute,
        system.load,
        tasks.share[row, task],
        _cost(system, state.worst_cost[row] - state.user_cost[row]),
        _cost(system, state.worst_cost[row]),
        2 * shortage(system, tasks, state, row, task),
        siblings * tasks.share[row, task],
        largest / system.max_demand,
        _cost(system, 2 * (state.user_cost[row] - tasks.user_floor[row, task])),
        2 * _booked(system, state.all_held[row, 0], slot) / (aps * system.ap_slots),
        2 * _booked(system, state.all_held[row, 1], slot) / compute,
    )
    for index in range(_TASK):
        put(seen, index, values[index])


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
        index = _observe_use(system, state.ap_held[row], float(system.ap_slots), slot, hold, ap, seen, index)
        index = put(seen, index, min((system.ap_slots - state.ap_held[row, slot, ap] - 1) / 2, 2.0))
        index = put(seen, index, _cost(system, tasks.delay[row, task, ap]))
        index = put(seen, index, _cost(system, tasks.energy[row, task, ap]))
        index = put(seen, index, wanted / 2)
        index = put(seen, index, _cost(system, nearest))
    return index


@inner
def _observe_servers(
    system: System, tasks: Tasks, state: State, row: int, task: int, seen: Floats32, index: int
) -> int:
    _, aps, servers = system.access_cost.shape
    slot, hold = tasks.slot[row, task], tasks.hold[row, task]
    for server in range(servers):
        left = system.server_capacity - state.server_held[row, slot, server] - tasks.demand[row, task]
        access = 0.0
        for ap in range(aps):
            access += system.access_cost[row, ap, server]
        index = _observe_use(
            system, state.server_held[row], system.server_capacity, slot, hold, server, seen, index
        )
        index = put(seen, index, min(left / system.max_demand, 3.0))
        index = put(seen, index, _cost(system, access / aps))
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
    for ap in range(aps):
        for server in range(servers):
            cost = path_cost(system, tasks, state, row, task, ap, server)
            cheapest = min(cheapest, cost)
            seen[np.uint64(index)] = _cost(system, system.access_cost[row, ap, server])
            seen[np.uint64(index + 1)] = _cost(system, 2 * (cost - floor))
            seen[np.uint64(index + 2)] = _cost(system, 4 * max((cost - floor) * share - slack, 0.0))
            seen[np.uint64(allowed)] = cost < np.inf
            index, allowed = index + _PATH, allowed + 1
    return cheapest


@inner
def _observe_waiting(system: System, tasks: Tasks, row: int, task: int, seen: Floats32, index: int) -> None:
    aps = system.access_cost.shape[1]
    rest = seen[index:]
    for entry in range(len(rest)):
        rest[entry] = 0.0
    link = index + (system.window - 1) * _WAITING
    for other in range(task + 1, window_end(system, tasks, row, task)):
        index = put(seen, index, 1.0)
        index = put(seen, index, tasks.demand[row, other] / system.max_demand)
        index = put(seen, index, tasks.hold[row, other] / system.hold_slots)
        index = put(seen, index, _cost(system, tasks.floor[row, other]))
        index = put(seen, index, 0.0 if tasks.user[row, other] == tasks.user[row, other - 1] else 1.0)
        for ap in range(aps):
            seen[np.uint64(link)] = _cost(system, tasks.delay[row, other, ap])
            seen[np.uint64(link + 1)] = _cost(system, tasks.energy[row, other, ap])
            link += _LINK
