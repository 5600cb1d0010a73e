"""The `raw` observation: the state, whole, as logarithms under fixed scales. No bidding enters it."""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Array, Floats32
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.state import (
    ADMITTED,
    ARRIVED,
    CPU,
    MEMORY,
    Scratch,
    State,
    System,
    Users,
    list_seats,
)
from mec_gym.multi_ap.scenario import SharingScenario
from mec_gym.world.logarithms import quick_log, take_logs

TASK_UNIT = 16.0  # about the mean tasks that a server runs; capacities are in units of this many mean demands


class Overall(NamedTuple):
    """The jobs that wait to be admitted, over the positions, and the scenario's load."""

    log_queue: float  # ln(1 + that)
    log_load: float


class Resources(NamedTuple):
    """A server's capacities, or a task's demands in mean demands."""

    log_cpu: float
    log_memory: float


class Job(NamedTuple):
    """What is left of a job, in mean jobs' tasks × slots."""

    work_left: float  # ln(1 + that)
    log_work_left: float


class Link(NamedTuple):
    """The tasks that a user's link could carry, now and at its mean SNR."""

    present: float  # it is in range
    log_tasks: float
    usual_tasks: float  # ln(1 + that)


class Cell(NamedTuple):
    """A user on a server."""

    present: float  # the server's access point is in range
    log_link_tasks: float
    log_alone: float  # the tasks that an action of 1 asks for


class Logs(NamedTuple):
    """Work space for one row: the values of each user present, and then their logarithms."""

    user: Floats32  # `Resources` and `Job`
    tasks: Floats32  # by access point
    rate: Floats32
    usual: Floats32
    alone: Floats32  # by server


_OVERALL, _RESOURCES, _JOB, _LINK, _CELL = (
    len(kind._fields) for kind in (Overall, Resources, Job, Link, Cell)
)
_USER = _RESOURCES + _JOB
# Single precision, as are the features beside them, which the type checker knows only as `float`.
_ZERO: Any = np.float32(0)
_ONE: Any = np.float32(1)
NOTHING = 1e-30  # stands for a capacity of 0, whose logarithm is cut off at the limit of the space
_PER_LN_2 = np.float32(1 / math.log(2))


def make_layout(scenario: SharingScenario, finite: bool) -> Layout:
    """The layout that `observe` writes."""
    parts = {
        "system": Part((), Overall._fields),
        "server": Part(("server",), Resources._fields),
        "behind": Part(("server", "ap"), ("present",)),
        "user": Part(("user",), ("present", *Resources._fields, *(Job._fields if finite else ()))),
        "link": Part(("user", "ap"), Link._fields),
        "cell": Part(("user", "server"), Cell._fields),
    }
    sizes = {"user": scenario.users, "server": scenario.servers, "ap": scenario.access_points}
    return Layout(sizes, parts, "user", "server", "row" if scenario.control == "weights" else "cell")


def new_logs(scenario: SharingScenario) -> Logs:
    """Room for `observe` to work in."""
    widths = _RESOURCES + _JOB, *3 * [scenario.access_points], scenario.servers
    return Logs._make(np.ones(scenario.users * width, np.float32) for width in widths)


@inner
def observe(
    system: System,
    users: Users,
    state: State,
    scratch: Scratch,
    logs: Logs,
    out: Output,
    first: int,
    end: int,
) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    _, positions, aps = state.on_link.shape
    servers = len(system.server_ap)
    user_width = 1 + (_USER if system.finite else _RESOURCES)
    known = out.observation[first]
    log_load = math.log(system.load)
    first_user = _observe_map(system, aps, known)
    _observe_servers(system, state, first, known)
    first_link = first_user + positions * user_width
    first_cell = first_link + positions * aps * _LINK
    for row in range(first, end):
        seen = out.observation[row]
        queue = state.counts[row, ARRIVED] - state.counts[row, ADMITTED]
        for entry in range(first_user):
            seen[entry] = known[entry]
        if system.disturbed:
            _observe_servers(system, state, row, seen)
        fill(seen[first_user:], 0.0)
        put_all(seen, 0, Overall(log_queue=1.0 * quick_log(1 + queue / positions), log_load=log_load))
        occupied = scratch.occupied[: list_seats(state, scratch, row)]
        _find_logs(system, users, state, row, occupied, logs)
        for rank, position in enumerate(occupied):
            start = first_user + position * user_width
            seen[np.uint64(start)] = 1.0
            for index in range(user_width - 1):
                seen[np.uint64(start + 1 + index)] = logs.user[np.uint64(rank * _USER + index)]
            _observe_links(state, logs, row, position, rank, seen[first_link + position * aps * _LINK :])
            _observe_cells(
                system, state, logs, row, position, rank, seen[first_cell + position * servers * _CELL :]
            )


@inner
def _observe_servers(system: System, state: State, row: int, seen: Floats32) -> None:
    """Write the present capacities."""
    index = _OVERALL
    unit = TASK_UNIT * system.mean_demand
    for capacity in state.capacity[row]:
        cpu = max(capacity[CPU] / unit, NOTHING)
        memory = max(capacity[MEMORY] / unit, NOTHING)
        index = put_all(seen, index, Resources(log_cpu=quick_log(cpu), log_memory=quick_log(memory)))


@inner
def _observe_map(system: System, aps: int, seen: Floats32) -> int:
    """Write which access point each server is behind, and return where that part ends."""
    servers = len(system.server_ap)
    index = _OVERALL + servers * _RESOURCES
    fill(seen[index : index + servers * aps], 0.0)
    for server, ap in enumerate(system.server_ap):
        seen[index + server * aps + ap] = 1.0
    return index + servers * aps


@inner
def _find_logs(system: System, users: Users, state: State, row: int, occupied: Array, logs: Logs) -> None:
    """Gather the values of all users present, so that one loop takes their logarithms. Absent ones give 0."""
    aps = len(system.bandwidth)
    servers = len(system.server_ap)
    count = len(occupied)
    per_demand = 1 / system.mean_demand
    per_work = system.mean_demand / system.mean_work
    for rank, position in enumerate(occupied):
        job = state.seated[row, position] - 1
        left = state.left[row, position] * per_work if system.finite else 1.0
        cpu = state.demand[row, position, CPU] * per_demand
        memory = state.demand[row, position, MEMORY] * per_demand
        _write(logs.user, rank * _USER, Resources(log_cpu=cpu, log_memory=memory))
        _write(logs.user, rank * _USER + _RESOURCES, Job(work_left=1 + left, log_work_left=left))
        per_rate = 1 / (users.efficiency[row, job] * TASK_UNIT)
        for ap in range(aps):
            at = np.uint64(rank * aps + ap)
            tasks = state.on_link[row, position, ap]
            logs.tasks[at] = 1.0 if tasks == 0 else tasks / TASK_UNIT
            logs.rate[at] = users.link[row, job, ap]
            logs.usual[at] = per_rate * system.bandwidth[ap]
        for server in range(servers):
            alone = state.alone[row, position, server]
            logs.alone[np.uint64(rank * servers + server)] = 1.0 if alone == 0 else alone / TASK_UNIT
    for link in range(count * aps):
        rate = quick_log(_ONE + logs.rate[link]) * _PER_LN_2 if system.path_loss else logs.rate[link]
        logs.usual[link] = _ONE + rate * logs.usual[link]
    take_logs(logs.user[: count * _USER])
    take_logs(logs.tasks[: count * aps])
    take_logs(logs.usual[: count * aps])
    take_logs(logs.alone[: count * servers])


@inner
def _write(target: Floats32, index: int, features: tuple[float, ...]) -> None:
    """`put_all` without its clipping."""
    for offset in range(len(features)):
        target[np.uint64(index + offset)] = features[offset]


@inner
def _observe_links(state: State, logs: Logs, row: int, position: int, rank: int, seen: Floats32) -> None:
    aps = state.on_link.shape[2]
    for ap in range(aps):
        at = np.uint64(rank * aps + ap)
        present = _ONE if state.on_link[row, position, ap] > 0 else _ZERO
        _write(seen, ap * _LINK, Link(present=present, log_tasks=logs.tasks[at], usual_tasks=logs.usual[at]))


@inner
def _observe_cells(
    system: System, state: State, logs: Logs, row: int, position: int, rank: int, seen: Floats32
) -> None:
    aps = len(system.bandwidth)
    servers = len(system.server_ap)
    for server in range(servers):
        cell = Cell(
            present=_ONE if state.alone[row, position, server] > 0 else _ZERO,
            log_link_tasks=logs.tasks[np.uint64(rank * aps) + system.server_ap[server]],
            log_alone=logs.alone[np.uint64(rank * servers + server)],
        )
        _write(seen, server * _CELL, cell)
