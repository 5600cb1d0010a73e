"""The `raw` observation: the state, whole, as logarithms under fixed scales. No bidding enters it."""

import math
from typing import NamedTuple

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
    """The jobs that wait for a seat, over the seats, and the scenario's load."""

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
    """Work space for one row: the values of each seat in use, and then their logarithms."""

    user: Floats32  # `Resources` and `Job`
    tasks: Floats32  # by access point
    rate: Floats32
    usual: Floats32
    alone: Floats32  # by server


_OVERALL, _RESOURCES, _JOB, _LINK, _CELL = (
    len(kind._fields) for kind in (Overall, Resources, Job, Link, Cell)
)
_USER = _RESOURCES + _JOB
_ONE, _PER_LN_2 = np.float32(1), np.float32(1 / math.log(2))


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
    _, seats, aps = state.on_link.shape
    servers, user_width = len(system.server_ap), 1 + _RESOURCES + _JOB * system.finite
    known, log_load = out.observation[first], math.log(system.load)
    first_user = _observe_servers(system, aps, known)
    first_link = first_user + seats * user_width
    first_cell = first_link + seats * aps * _LINK
    for row in range(first, end):
        seen, queue = out.observation[row], state.counts[row, ARRIVED] - state.counts[row, ADMITTED]
        for entry in range(first_user):
            seen[entry] = known[entry]
        fill(seen[first_user:], 0.0)
        put_all(seen, 0, Overall(log_queue=1.0 * quick_log(1 + queue / seats), log_load=log_load))
        taken = scratch.seats[: list_seats(state, scratch, row)]
        _find_logs(system, users, state, row, taken, logs)
        for rank, j in enumerate(taken):
            for index in range(user_width - 1):
                seen[np.uint64(first_user + j * user_width + 1 + index)] = logs.user[
                    np.uint64(rank * _USER + index)
                ]
            seen[np.uint64(first_user + j * user_width)] = 1.0
            _observe_links(state, logs, row, j, rank, seen[first_link + j * aps * _LINK :])
            _observe_cells(system, state, logs, row, j, rank, seen[first_cell + j * servers * _CELL :])


@inner
def _observe_servers(system: System, aps: int, seen: Floats32) -> int:
    """Write the parts that are the same in every row and slot, and return where they end."""
    index, unit, servers = _OVERALL, TASK_UNIT * system.mean_demand, len(system.server_ap)
    for s in range(servers):
        cpu, memory = system.capacity[s, CPU] / unit, system.capacity[s, MEMORY] / unit
        index = put_all(seen, index, Resources(log_cpu=quick_log(cpu), log_memory=quick_log(memory)))
    fill(seen[index : index + servers * aps], 0.0)
    for s, ap in enumerate(system.server_ap):
        seen[index + s * aps + ap] = 1.0
    return index + servers * aps


@inner
def _find_logs(system: System, users: Users, state: State, row: int, taken: Array, logs: Logs) -> None:
    """Gather the values of all seats in use, so that one loop takes their logarithms. Absent ones give 0."""
    aps, servers, count = len(system.bandwidth), len(system.server_ap), len(taken)
    per_demand, per_work = 1 / system.mean_demand, system.mean_demand / system.mean_work
    for rank, j in enumerate(taken):
        job, left = state.seated[row, j] - 1, state.left[row, j] * per_work if system.finite else 1.0
        cpu, memory = state.demand[row, j, CPU] * per_demand, state.demand[row, j, MEMORY] * per_demand
        _write(logs.user, rank * _USER, Resources(log_cpu=cpu, log_memory=memory))
        _write(logs.user, rank * _USER + _RESOURCES, Job(work_left=1 + left, log_work_left=left))
        per_rate = 1 / (users.efficiency[row, job] * TASK_UNIT)
        for ap in range(aps):
            at, tasks = np.uint64(rank * aps + ap), state.on_link[row, j, ap]
            logs.tasks[at] = tasks / TASK_UNIT + (tasks == 0)
            logs.rate[at], logs.usual[at] = users.link[row, job, ap], per_rate * system.bandwidth[ap]
        for s in range(servers):
            alone = state.alone[row, j, s]
            logs.alone[np.uint64(rank * servers + s)] = alone / TASK_UNIT + (alone == 0)
    for link in range(count * aps):
        rate = quick_log(_ONE + logs.rate[link]) * _PER_LN_2 if system.fading else logs.rate[link]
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
def _observe_links(state: State, logs: Logs, row: int, j: int, rank: int, seen: Floats32) -> None:
    aps = state.on_link.shape[2]
    for ap in range(aps):
        at, present = np.uint64(rank * aps + ap), _ONE * (state.on_link[row, j, ap] > 0)
        _write(seen, ap * _LINK, Link(present=present, log_tasks=logs.tasks[at], usual_tasks=logs.usual[at]))


@inner
def _observe_cells(
    system: System, state: State, logs: Logs, row: int, j: int, rank: int, seen: Floats32
) -> None:
    aps, servers = len(system.bandwidth), len(system.server_ap)
    for s in range(servers):
        cell = Cell(
            present=_ONE * (state.alone[row, j, s] > 0),
            log_link_tasks=logs.tasks[np.uint64(rank * aps) + system.server_ap[s]],
            log_alone=logs.alone[np.uint64(rank * servers + s)],
        )
        _write(seen, s * _CELL, cell)
