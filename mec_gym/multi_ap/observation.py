"""What a policy sees: the system, each seat, each server, and each seat on each server."""

import math

import numpy as np

from mec_gym.core.buffers import put
from mec_gym.core.jit import inner
from mec_gym.core.layout import LIMIT, Layout, Part
from mec_gym.core.types import Array, Floats32
from mec_gym.multi_ap.program import fill
from mec_gym.multi_ap.scenario import SharingScenario
from mec_gym.multi_ap.state import ADMITTED, ARRIVED, CPU, LINK, MEMORY, Scratch, State, System, Users

SYSTEM = ("seats_used", "queue", "estimate", "backlog")
SERVER = ("cpu", "memory", "cpu_pressure", "memory_pressure", "link_pressure")
USER = ("present", "cpu", "memory", "monopoly", "breadth", "affordable")
JOB = ("log_time_left", "finishable", "log_usual_time_left", "relative_time_left", "log_work_left", "channel")
CELL = ("present", "gain", "cpu_use", "memory_use", "link_use", "value")
_SYSTEM, _SERVER, _USER, _JOB, _CELL = map(len, (SYSTEM, SERVER, USER, JOB, CELL))
_TINY = 1e-100


def make_layout(scenario: SharingScenario, finite: bool) -> Layout:
    """The same parts under either control. Weights range over seats alone."""
    parts = {
        "system": Part((), SYSTEM),
        "server": Part(("server",), SERVER),
        "user": Part(("user",), USER + JOB if finite else USER),
        "cell": Part(("user", "server"), CELL),
    }
    sizes = {"user": scenario.seats, "server": scenario.servers}
    if scenario.control == "weights":
        return Layout(sizes, parts, "user", None, "row")
    return Layout(sizes, parts, "user", "server", "cell")


@inner
def observe(system: System, users: Users, state: State, scratch: Scratch, row: int, seen: Floats32) -> None:
    """Write the row's observation, and its estimate of the coming reward."""
    seats, servers = scratch.asked.shape
    width = _USER + _JOB if system.finite else _USER
    first_user = _SYSTEM + servers * _SERVER
    first_cell = first_user + seats * width
    for s in range(servers):
        scratch.server[s, CPU] = scratch.server[s, MEMORY] = scratch.server[s, LINK] = 0.0
    seated, served, affordable, backlog = 0, 0, 0.0, 0.0
    for j in range(seats):
        user, cells = first_user + j * width, first_cell + j * servers * _CELL
        if state.seated[row, j]:
            _observe_uses(system, state, scratch, row, j, seen[user:], seen[cells:])
            seated, served = seated + 1, served + (state.monopoly[row, j] > 0)
        elif seen[user]:  # the seat has just been left
            _clear(seen[user : user + width])
            _clear(seen[cells : cells + servers * _CELL])
    _observe_servers(system, scratch, seen[_SYSTEM:])
    for j in range(seats):
        if state.seated[row, j]:
            best = _observe_values(scratch, seen[first_cell + j * servers * _CELL :])
            seen[first_user + j * width + _USER - 1] = best
            affordable += best
    if system.finite:
        backlog = _observe_jobs(system, users, state, row, seated, seen[first_user:first_cell])
    # The more that users could afford at these pressures, the more there is to gain over equal shares.
    state.estimate[row] = 1 + 0.4 * affordable * (1 - 1 / max(served, 1))
    seen[0] = seated / seats
    put(seen, 1, (state.counts[row, ARRIVED] - state.counts[row, ADMITTED]) / seats)
    put(seen, 2, affordable / max(served, 1))
    put(seen, 3, backlog / seats)


@inner
def _clear(values: Floats32) -> None:
    for index in range(len(values)):
        values[index] = 0


@inner
def _observe_uses(
    system: System, state: State, scratch: Scratch, row: int, j: int, user: Floats32, cells: Floats32
) -> None:
    """Observe what a seat would take of each server alone, and add that, times its gain, to the pressures."""
    cpu, memory, monopoly = state.demand[row, j, CPU], state.demand[row, j, MEMORY], state.monopoly[row, j]
    scale, top = 1 / max(monopoly, _TINY), 0.1
    for s in range(len(system.server_ap)):
        ap = system.server_ap[s]
        alone = min(state.on_server[row, j, s], state.on_link[row, j, ap])
        gain, link_use = alone * scale, alone * state.bandwidth_demand[row, j, ap]
        cpu_use = alone * cpu * system.scarcity[s, CPU]
        memory_use = alone * memory * system.scarcity[s, MEMORY]
        scratch.server[s, CPU] += gain * cpu_use
        scratch.server[s, MEMORY] += gain * memory_use
        scratch.server[s, LINK] += gain * link_use
        for feature, value in enumerate((1.0 * (alone > 0), gain, cpu_use, memory_use, link_use)):
            cells[np.uint64(s * _CELL + feature)] = value
        top = max(top, gain)
    per_demand = 0.5 / system.mean_demand
    user[0] = 1
    put(user, 1, cpu * per_demand)
    put(user, 2, memory * per_demand)
    put(user, 3, monopoly * system.mean_demand / 4)
    user[4] = 0.3 / top


@inner
def _observe_servers(system: System, scratch: Scratch, seen: Floats32) -> None:
    pool_links(system.server_ap, scratch)
    scale = 0.04 / system.mean_demand
    for s, ap in enumerate(system.server_ap):
        scratch.server[s, LINK] = scratch.link[ap]
        for r in range(2):
            seen[np.uint64(s * _SERVER + r)] = min(system.capacity[s, r] * scale, LIMIT)
        for r in range(3):
            seen[np.uint64(s * _SERVER + 2 + r)] = min(scratch.server[s, r], LIMIT)


@inner
def pool_links(server_ap: Array, scratch: Scratch) -> None:
    """Sum the servers' link figures by access point."""
    fill(scratch.link, 0.0)
    for s, ap in enumerate(server_ap):
        scratch.link[ap] += scratch.server[s, LINK]


@inner
def _observe_values(scratch: Scratch, cells: Floats32) -> float:
    """Were pressures prices: each cell's gain for its cost over the seat's best, which is returned."""
    best = _TINY
    for s in range(len(scratch.factor)):
        cost = _TINY
        for r in range(3):
            cost += cells[np.uint64(s * _CELL + 2 + r)] * scratch.server[s, r]
        scratch.factor[s] = cells[np.uint64(s * _CELL + 1)] / cost
        best = max(best, scratch.factor[s])
    scale = 1 / best
    for s in range(len(scratch.factor)):
        cells[np.uint64(s * _CELL + 5)] = scratch.factor[s] * scale
    return min(best, 1.0)


@inner
def _observe_jobs(system: System, users: Users, state: State, row: int, seated: int, seen: Floats32) -> float:
    """Add what is left of each job to the seats' features. Return the work left, in mean jobs."""
    backlog = mean_time = 0.0
    for j, job in enumerate(state.seated[row]):
        if job:
            left, monopoly, usual = state.left[row, j], state.monopoly[row, j], users.usual[row, job - 1]
            work, first = left * state.demand[row, j, CPU] / system.mean_work, j * (_USER + _JOB) + _USER
            seen[first] = _log(left / monopoly)
            seen[first + 1] = min(monopoly / left, 4.0) / 2
            seen[first + 2] = _log(left / usual)
            seen[first + 4] = _log(work)
            seen[first + 5] = 2 * (seen[first + 2] - seen[first])
            backlog, mean_time = backlog + work, mean_time + seen[first] / seated
    for j, job in enumerate(state.seated[row]):
        if job:
            first = j * (_USER + _JOB) + _USER
            seen[first + 3] = seen[first] - mean_time
    return backlog


@inner
def _log(value: float) -> float:
    """Half the logarithm, within ±2.5."""
    return math.log(np.float32(min(max(value, 0.007), 140.0))) / 2
