"""What a policy sees: the system, each seat, each server, and each seat on each server."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import LIMIT, put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Array, Floats32
from mec_gym.multi_ap.env.bidding import TINY, bid
from mec_gym.multi_ap.env.state import ADMITTED, ARRIVED, CPU, MEMORY, SEATED, Scratch, State, System, Users
from mec_gym.multi_ap.scenario import SharingScenario

SYSTEM = ("seats_used", "queue", "affordable", "backlog")
SERVER = ("cpu", "memory")
USER = ("present", "cpu", "memory", "monopoly")
CELL = ("present", "gain", "cpu_use", "memory_use", "link_use")
# Users with endless tasks add what the bidding tells, and finite jobs what is left of them.
SERVER_BIDS = ("cpu_price", "memory_price", "link_price", "cpu_load", "memory_load", "link_load")
USER_BIDS, CELL_BIDS = ("affordable",), ("request",)
REQUEST_UNIT = 0.25  # the share of a server that a `request` of 1 stands for
_CAPACITY_SCALE = 0.04  # over the mean demand: the default's largest server is then 1
_MONOPOLY_UNIT = 4.0  # about all servers' CPU in the default scenario
_WELFARE_SHARE = 0.9  # the geometric mean of the users' shares lies a little below their mean


class Job(NamedTuple):
    """What is left of a job. Times are halves of logarithms of slots, were it alone."""

    log_time_left: float
    finishable: float
    log_usual_time_left: float
    relative_time_left: float  # less the mean over the seats
    work_left: float
    channel: float


JOB = Job._fields
_TIME, _RELATIVE_TIME = JOB.index("log_time_left"), JOB.index("relative_time_left")
_QUEUE, _AFFORDABLE, _BACKLOG = map(SYSTEM.index, ("queue", "affordable", "backlog"))

_SYSTEM, _SERVER, _USER, _CELL = map(len, (SYSTEM, SERVER, USER, CELL))
_BID_WIDTHS = _SERVER + len(SERVER_BIDS), _USER + len(USER_BIDS), _CELL + len(CELL_BIDS)
_JOB_WIDTHS = _SERVER, _USER + len(JOB), _CELL


def make_layout(scenario: SharingScenario, finite: bool) -> Layout:
    """The same parts under either control. Weights range over seats alone."""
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
    """Write the row's observation, once `turn` has listed its seats."""
    (seats, servers), taken = scratch.asked.shape, scratch.seats[: state.counts[row, SEATED]]
    server_width, user_width, cell_width = _JOB_WIDTHS if system.finite else _BID_WIDTHS
    first_user = _SYSTEM + servers * server_width
    first_cell, stride = first_user + seats * user_width, servers * cell_width
    by_server, by_user, by_cell = seen[_SYSTEM:], seen[first_user:], seen[first_cell:]
    for s in range(servers):
        for r in range(2):
            capacity = system.capacity[s, r] * (_CAPACITY_SCALE / system.mean_demand)
            by_server[np.uint64(s * server_width + r)] = min(capacity, LIMIT)
    for j in range(seats):
        if (by_user[j * user_width] > 0) & (state.seated[row, j] == 0):  # the seat has just been left
            _clear(by_user[j * user_width : (j + 1) * user_width])
            _clear(by_cell[j * stride : (j + 1) * stride])
    for j in taken:
        _observe_seat(system, state, row, j, by_user[j * user_width :], by_cell[j * stride :], cell_width)
    seen[0] = len(taken) / seats
    put(seen, _QUEUE, (state.counts[row, ARRIVED] - state.counts[row, ADMITTED]) / seats)
    if system.finite:
        put(seen, _BACKLOG, _observe_jobs(system, users, state, row, taken, by_user) / seats)
        return
    bid(system, state, scratch, row, taken)
    _observe_prices(state, scratch, row, by_server)
    affordable = 0.0
    for j in taken:
        by_user[j * user_width + _USER] = share = _observe_requests(
            state, scratch, row, j, by_cell[j * stride :]
        )
        affordable += share
    seen[_AFFORDABLE] = affordable / max(len(taken), 1)
    state.estimate[row] = max(_WELFARE_SHARE * affordable, 1.0)


@inner
def _clear(values: Floats32) -> None:
    for index in range(len(values)):
        values[index] = 0


@inner
def _observe_seat(
    system: System, state: State, row: int, j: int, user: Floats32, cells: Floats32, width: int
) -> None:
    """The user's needs, and what it would gain from, and take of, each server if it were alone."""
    cpu, memory, monopoly = state.demand[row, j, CPU], state.demand[row, j, MEMORY], state.monopoly[row, j]
    per_demand, scale = 0.5 / system.mean_demand, 1 / max(monopoly, TINY)
    user[0], user[1], user[2] = 1, min(cpu * per_demand, LIMIT), min(memory * per_demand, LIMIT)
    user[3] = min(monopoly * system.mean_demand / _MONOPOLY_UNIT, LIMIT)
    for s, ap in enumerate(system.server_ap):
        alone = state.alone[row, j, s]
        features = (
            1.0 * (alone > 0),
            alone * scale,
            alone * cpu * system.scarcity[s, CPU],
            alone * memory * system.scarcity[s, MEMORY],
            alone * state.bandwidth_demand[row, j, ap],
        )
        for index in range(_CELL):
            cells[np.uint64(s * width + index)] = features[index]


@inner
def _observe_prices(state: State, scratch: Scratch, row: int, seen: Floats32) -> None:
    """The prices after the bidding, and the loads of its last requests, less 1."""
    for s in range(len(scratch.load)):
        for r in range(3):
            seen[np.uint64(s * _BID_WIDTHS[0] + _SERVER + r)] = min(state.price[row, s, r], LIMIT)
            seen[np.uint64(s * _BID_WIDTHS[0] + _SERVER + 3 + r)] = min(scratch.load[s, r] - 1, 2.0)


@inner
def _observe_requests(state: State, scratch: Scratch, row: int, j: int, cells: Floats32) -> float:
    """What the user asks of each server in the bidding. Return the sum, over its monopoly."""
    total = 0.0
    for s, asked in enumerate(scratch.asked[j]):
        share = min(asked / (state.alone[row, j, s] + TINY), 1.0)
        cells[np.uint64(s * _BID_WIDTHS[2] + _CELL)] = share / REQUEST_UNIT
        total += asked
    return float(min(total / max(state.monopoly[row, j], TINY), 1.0))


@inner
def _observe_jobs(
    system: System, users: Users, state: State, row: int, taken: Array, seen: Floats32
) -> float:
    """Add what is left of each job to the seats' features. Return the work left, in mean jobs."""
    backlog, total_time, per_work = 0.0, 0.0, 1 / system.mean_work
    for j in taken:
        left, job = state.left[row, j], seen[j * _JOB_WIDTHS[1] + _USER :]
        work, per_left = left * state.demand[row, j, CPU] * per_work, 1 / left
        speed = state.monopoly[row, j] * per_left
        time, usual_time = -_log(speed), -_log(users.usual[row, state.seated[row, j] - 1] * per_left)
        features = Job(
            log_time_left=time,
            finishable=min(speed, 4.0) / 2,
            log_usual_time_left=usual_time,
            relative_time_left=0.0,
            work_left=min(work / 2, 3.0),
            channel=2 * (usual_time - time),
        )
        put_all(job, 0, features)
        backlog, total_time = backlog + work, total_time + time
    for j in taken:
        job = seen[j * _JOB_WIDTHS[1] + _USER :]
        job[_RELATIVE_TIME] = job[_TIME] - total_time / len(taken)
    return backlog


@inner
def _log(value: float) -> float:
    """Half the logarithm, within ±2.5."""
    return math.log(np.float32(min(max(value, 0.007), 140.0))) / 2
