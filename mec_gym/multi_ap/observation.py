"""What a policy sees: the system, each seat, each server, and each seat on each server."""

import math

import numpy as np

from mec_gym.core.buffers import put
from mec_gym.core.jit import inner
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats32
from mec_gym.multi_ap.scenario import SharingScenario
from mec_gym.multi_ap.state import ADMITTED, ARRIVED, CPU, MEMORY, Scratch, State, System, Users

SYSTEM = ("seats_used", "queue", "estimate", "backlog")
SERVER = ("cpu", "memory", "cpu_pressure", "memory_pressure", "link_pressure")
USER = ("present", "cpu", "memory", "monopoly", "breadth", "affordable")
JOB = ("log_time_left", "finishable", "log_usual_time_left", "relative_time_left", "log_work_left", "channel")
CELL = ("present", "gain", "cpu_use", "memory_use", "link_use", "value")
_SYSTEM, _SERVER, _USER, _JOB, _CELL = map(len, (SYSTEM, SERVER, USER, JOB, CELL))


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
    seats, servers = scratch.tasks.shape
    width = _USER + _JOB if system.finite else _USER
    first_user = _SYSTEM + servers * _SERVER
    first_cell = first_user + seats * width
    _press(system, state, scratch, row, seen[_SYSTEM:first_user])
    seated, served, affordable, backlog = 0, 0, 0.0, 0.0
    for j in range(seats):
        user = seen[first_user + j * width : first_user + (j + 1) * width]
        cells = seen[first_cell + j * servers * _CELL : first_cell + (j + 1) * servers * _CELL]
        if state.seated[row, j]:
            affordable += _observe_seat(system, state, scratch, row, j, user, cells)
            seated, served = seated + 1, served + (state.monopoly[row, j] > 0)
        elif user[0]:  # the seat has just been left
            for index in range(len(user)):
                user[index] = 0
            for index in range(len(cells)):
                cells[index] = 0
    if system.finite:
        backlog = _observe_jobs(system, users, state, row, seated, seen[first_user:first_cell])
    # Users do about as well as they could afford at those pressures, against a monopoly cut in equal parts.
    state.estimate[row] = max(0.8 * affordable, 1.0) if served > 1 else 1.0
    seen[0] = seated / seats
    put(seen, 1, (state.counts[row, ARRIVED] - state.counts[row, ADMITTED]) / seats)
    put(seen, 2, affordable / max(served, 1))
    put(seen, 3, backlog / seats)


@inner
def _press(system: System, state: State, scratch: Scratch, row: int, seen: Floats32) -> None:
    """Observe the servers, and leave each limit's pressure in `scratch`, for one unit of it.

    Pressure is what the users would take of a limit if each used every server as far as that server alone
    makes up its monopoly.
    """
    seats, servers = scratch.tasks.shape
    for ap in range(len(scratch.link)):
        scratch.link[ap] = 0.0
    for s in range(servers):
        scratch.server[s, CPU] = scratch.server[s, MEMORY] = 0.0
    for j in range(seats):
        if state.seated[row, j] and state.monopoly[row, j] > 0:
            scale = 1 / state.monopoly[row, j]
            cpu, memory = state.demand[row, j, CPU], state.demand[row, j, MEMORY]
            for s in range(servers):
                ap = np.uint64(system.server_ap[s])
                alone = min(state.on_server[row, j, s], state.on_link[row, j, ap])
                asked = alone * alone * scale
                scratch.server[s, CPU] += asked * cpu
                scratch.server[s, MEMORY] += asked * memory
                scratch.link[ap] += asked * state.bandwidth_demand[row, j, ap]
    for s in range(servers):
        for r in range(2):
            pressure = scratch.server[s, r] * system.scarcity[s, r]
            scratch.server[s, r] = pressure * system.scarcity[s, r]
            put(seen, s * _SERVER + r, system.capacity[s, r] * (0.04 / system.mean_demand))
            put(seen, s * _SERVER + 2 + r, pressure)
        put(seen, s * _SERVER + 4, scratch.link[system.server_ap[s]])


@inner
def _observe_seat(
    system: System, state: State, scratch: Scratch, row: int, j: int, user: Floats32, cells: Floats32
) -> float:
    """Return the share of its monopoly that a budget of 1 buys the user, were pressures prices."""
    cpu, memory, monopoly = state.demand[row, j, CPU], state.demand[row, j, MEMORY], state.monopoly[row, j]
    most, cheapest = 1e-300, np.inf
    for s in range(len(scratch.factor)):
        ap = np.uint64(system.server_ap[s])
        alone = min(state.on_server[row, j, s], state.on_link[row, j, ap])
        cost = cpu * scratch.server[s, CPU] + memory * scratch.server[s, MEMORY]
        cost += state.bandwidth_demand[row, j, ap] * scratch.link[ap]
        scratch.tasks[j, s], scratch.factor[s] = alone, cost if alone > 0 else np.inf
        most, cheapest = max(most, alone), min(cheapest, scratch.factor[s])
    scale, cheapest = 1 / most, cheapest if monopoly > 0 else 0.0
    for s in range(len(scratch.factor)):
        alone, cell = scratch.tasks[j, s], cells[s * _CELL : (s + 1) * _CELL]
        cell[0] = alone > 0
        cell[1] = alone * scale
        cell[2] = alone * cpu * system.scarcity[s, CPU]
        cell[3] = alone * memory * system.scarcity[s, MEMORY]
        cell[4] = alone * state.bandwidth_demand[row, j, np.uint64(system.server_ap[s])]
        cell[5] = cheapest / scratch.factor[s]
    affordable = min(1 / (cheapest * monopoly), 1.0) if monopoly > 0 else 0.0
    user[0] = 1
    put(user, 1, cpu / (2 * system.mean_demand))
    put(user, 2, memory / (2 * system.mean_demand))
    put(user, 3, monopoly * system.mean_demand / 4)
    put(user, 4, monopoly * scale / 3)
    user[5] = affordable
    return float(affordable)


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
