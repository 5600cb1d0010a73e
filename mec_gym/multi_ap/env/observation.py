"""What a policy sees: the system, each user, each server, and each user on each server."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import LIMIT, put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Array, Floats32
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.bidding import TINY, bid
from mec_gym.multi_ap.env.state import ADMITTED, ARRIVED, CPU, MEMORY, SEATED, Scratch, State, System, Users
from mec_gym.multi_ap.scenario import SharingScenario

SYSTEM = ("seats_used", "queue", "affordable", "backlog")
SERVER = ("cpu", "memory")
USER = ("present", "cpu", "memory", "monopoly")
CELL = ("present", "gain", "cpu_use", "memory_use", "link_use")
# Users with endless tasks add what the bidding tells, and finite jobs what is left of them.
SERVER_BIDS = ("cpu_price", "memory_price", "link_price", "cpu_load", "memory_load", "link_load")
USER_BIDS = ("affordable",)
CELL_BIDS = ("request",)
REQUEST_UNIT = 0.25  # the share of a server that a `request` of 1 stands for
_CAPACITY_SCALE = 0.04  # over the mean demand: the default's largest server is then 1
_MONOPOLY_UNIT = 4.0  # about all servers' CPU in the default scenario
_WELFARE_SHARE = 0.9  # the geometric mean of the users' shares lies a little below their mean


class Job(NamedTuple):
    """What is left of a job. Times are halves of logarithms of slots, were it alone."""

    log_time_left: float
    finishable: float
    log_usual_time_left: float
    relative_time_left: float  # less the mean over the users
    work_left: float
    channel: float


JOB = Job._fields
_TIME = JOB.index("log_time_left")
_RELATIVE_TIME = JOB.index("relative_time_left")
_QUEUE, _AFFORDABLE, _BACKLOG = map(SYSTEM.index, ("queue", "affordable", "backlog"))

_SYSTEM, _SERVER, _USER, _CELL = map(len, (SYSTEM, SERVER, USER, CELL))
_BID_WIDTHS = _SERVER + len(SERVER_BIDS), _USER + len(USER_BIDS), _CELL + len(CELL_BIDS)
_JOB_WIDTHS = _SERVER, _USER + len(JOB), _CELL


def make_layout(scenario: SharingScenario, finite: bool) -> Layout:
    """The same parts under either control. Weights range over users alone."""
    parts = {
        "system": Part((), SYSTEM),
        "server": Part(("server",), SERVER if finite else SERVER + SERVER_BIDS),
        "user": Part(("user",), USER + (JOB if finite else USER_BIDS)),
        "cell": Part(("user", "server"), CELL if finite else CELL + CELL_BIDS),
    }
    sizes = {"user": scenario.users, "server": scenario.servers}
    if scenario.control == "weights":
        return Layout(sizes, parts, "user", None, "row")
    return Layout(sizes, parts, "user", "server", "cell")


@inner
def observe(system: System, users: Users, state: State, scratch: Scratch, row: int, seen: Floats32) -> None:
    """Write the row's observation, once `turn` has listed its occupied positions."""
    positions, servers = scratch.asked.shape
    occupied = scratch.occupied[: state.counts[row, SEATED]]
    server_width, user_width, cell_width = _JOB_WIDTHS if system.finite else _BID_WIDTHS
    first_user = _SYSTEM + servers * server_width
    first_cell = first_user + positions * user_width
    stride = servers * cell_width
    by_server = seen[_SYSTEM:]
    by_user = seen[first_user:]
    by_cell = seen[first_cell:]
    for server in range(servers):
        for resource in range(2):
            capacity = state.capacity[row, server, resource] * (_CAPACITY_SCALE / system.mean_demand)
            by_server[np.uint64(server * server_width + resource)] = min(capacity, LIMIT)
    for position in range(positions):
        was_present = by_user[position * user_width] > 0
        if was_present & (state.seated[row, position] == 0):  # `&`: one rare branch, not two erratic ones
            fill(by_user[position * user_width : (position + 1) * user_width], 0.0)
            fill(by_cell[position * stride : (position + 1) * stride], 0.0)
    for position in occupied:
        user = by_user[position * user_width :]
        _observe_user(system, state, row, position, user, by_cell[position * stride :], cell_width)
    seen[0] = len(occupied) / positions
    put(seen, _QUEUE, (state.counts[row, ARRIVED] - state.counts[row, ADMITTED]) / positions)
    if system.finite:
        put(seen, _BACKLOG, _observe_jobs(system, users, state, row, occupied, by_user) / positions)
        return
    bid(system, state, scratch, row, occupied)
    _observe_prices(state, scratch, row, by_server)
    affordable = 0.0
    for position in occupied:
        share = _observe_requests(state, scratch, row, position, by_cell[position * stride :])
        by_user[position * user_width + _USER] = share
        affordable += share
    seen[_AFFORDABLE] = affordable / max(len(occupied), 1)
    state.estimate[row] = max(_WELFARE_SHARE * affordable, 1.0)


@inner
def _observe_user(
    system: System, state: State, row: int, position: int, user: Floats32, cells: Floats32, width: int
) -> None:
    """The user's needs, and what it would gain from, and take of, each server if it were alone."""
    cpu = state.demand[row, position, CPU]
    memory = state.demand[row, position, MEMORY]
    monopoly = state.monopoly[row, position]
    per_demand = 0.5 / system.mean_demand
    scale = 1 / max(monopoly, TINY)
    user[0] = 1
    user[1] = min(cpu * per_demand, LIMIT)
    user[2] = min(memory * per_demand, LIMIT)
    user[3] = min(monopoly * system.mean_demand / _MONOPOLY_UNIT, LIMIT)
    for server, ap in enumerate(system.server_ap):
        alone = state.alone[row, position, server]
        features = (
            1.0 if alone > 0 else 0.0,
            alone * scale,
            alone * cpu * state.scarcity[row, server, CPU],
            alone * memory * state.scarcity[row, server, MEMORY],
            alone * state.bandwidth_demand[row, position, ap],
        )
        for index in range(_CELL):
            cells[np.uint64(server * width + index)] = features[index]


@inner
def _observe_prices(state: State, scratch: Scratch, row: int, seen: Floats32) -> None:
    """The prices after the bidding, and the loads of its last requests, less 1."""
    for server in range(len(scratch.load)):
        for resource in range(3):
            index = server * _BID_WIDTHS[0] + _SERVER + resource
            seen[np.uint64(index)] = min(state.price[row, server, resource], LIMIT)
            seen[np.uint64(index + 3)] = min(scratch.load[server, resource] - 1, 2.0)


@inner
def _observe_requests(state: State, scratch: Scratch, row: int, position: int, cells: Floats32) -> float:
    """What the user asks of each server in the bidding. Return the sum, over its monopoly."""
    total = 0.0
    for server, asked in enumerate(scratch.asked[position]):
        share = min(asked / (state.alone[row, position, server] + TINY), 1.0)
        cells[np.uint64(server * _BID_WIDTHS[2] + _CELL)] = share / REQUEST_UNIT
        total += asked
    return float(min(total / max(state.monopoly[row, position], TINY), 1.0))


@inner
def _observe_jobs(
    system: System, users: Users, state: State, row: int, occupied: Array, seen: Floats32
) -> float:
    """Add what is left of each job to the users' features. Return the work left, in mean jobs."""
    backlog = 0.0
    total_time = 0.0
    per_work = 1 / system.mean_work
    for position in occupied:
        left = state.left[row, position]
        job = seen[position * _JOB_WIDTHS[1] + _USER :]
        work = left * state.demand[row, position, CPU] * per_work
        per_left = 1 / left
        speed = state.monopoly[row, position] * per_left
        time = -_log(speed)
        usual_time = -_log(users.usual[row, state.seated[row, position] - 1] * per_left)
        features = Job(
            log_time_left=time,
            finishable=min(speed, 4.0) / 2,
            log_usual_time_left=usual_time,
            relative_time_left=0.0,
            work_left=min(work / 2, 3.0),
            channel=2 * (usual_time - time),
        )
        put_all(job, 0, features)
        backlog += work
        total_time += time
    for position in occupied:
        job = seen[position * _JOB_WIDTHS[1] + _USER :]
        job[_RELATIVE_TIME] = job[_TIME] - total_time / len(occupied)
    return backlog


@inner
def _log(value: float) -> float:
    """Half the logarithm, within ±2.5."""
    return math.log(np.float32(min(max(value, 0.007), 140.0))) / 2
