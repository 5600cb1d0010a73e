"""The `raw` observation: the state, whole, as logarithms under fixed scales. No bidding enters it."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.jit import inner
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats32
from mec_gym.multi_ap.env.state import ADMITTED, ARRIVED, CPU, MEMORY, State, System, Users
from mec_gym.multi_ap.scenario import SharingScenario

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


_RESOURCES, _JOB, _LINK, _CELL = (len(kind._fields) for kind in (Resources, Job, Link, Cell))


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


@inner
def observe(system: System, users: Users, state: State, out: Output, first: int, end: int) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    _, seats, aps = state.on_link.shape
    servers, unit = len(system.server_ap), TASK_UNIT * system.mean_demand
    user_width = 1 + _RESOURCES + _JOB * system.finite
    for row in range(first, end):
        seen, queue = out.observation[row], state.counts[row, ARRIVED] - state.counts[row, ADMITTED]
        for entry in range(len(seen)):
            seen[entry] = 0.0
        index = put_all(seen, 0, Overall(log_queue=math.log1p(queue / seats), log_load=math.log(system.load)))
        for s in range(servers):
            index = put_all(
                seen, index, _resources(system.capacity[s, CPU], system.capacity[s, MEMORY], unit)
            )
        for s, ap in enumerate(system.server_ap):
            seen[index + s * aps + ap] = 1.0
        first_user = index + servers * aps
        first_link = first_user + seats * user_width
        first_cell = first_link + seats * aps * _LINK
        for j in range(seats):
            if state.seated[row, j]:
                _observe_user(system, state, row, j, seen, first_user + j * user_width)
                _observe_links(system, users, state, row, j, seen, first_link + j * aps * _LINK)
                _observe_cells(system, state, row, j, seen, first_cell + j * servers * _CELL)


@inner
def _log(value: float) -> float:
    return math.log(np.float32(value))


@inner
def _resources(cpu: float, memory: float, unit: float) -> Resources:
    return Resources(log_cpu=1.0 * _log(cpu / unit), log_memory=1.0 * _log(memory / unit))


@inner
def _observe_user(system: System, state: State, row: int, j: int, seen: Floats32, index: int) -> None:
    demand = _resources(state.demand[row, j, CPU], state.demand[row, j, MEMORY], system.mean_demand)
    index = put_all(seen, put(seen, index, 1.0), demand)
    if system.finite:
        left = state.left[row, j] * system.mean_demand / system.mean_work
        put_all(seen, index, Job(work_left=math.log1p(left), log_work_left=math.log(left)))


@inner
def _observe_links(
    system: System, users: Users, state: State, row: int, j: int, seen: Floats32, index: int
) -> None:
    job = state.seated[row, j] - 1
    for ap, tasks in enumerate(state.on_link[row, j]):
        rate = users.link[row, job, ap]
        rate = _log(1 + rate) / math.log(2) if system.fading else rate
        usual = rate * system.bandwidth[ap] / (users.efficiency[row, job] * TASK_UNIT)
        log_tasks = _log(tasks / TASK_UNIT) if tasks > 0 else 0.0
        link = Link(present=1.0 * (tasks > 0), log_tasks=log_tasks, usual_tasks=1.0 * _log(1 + usual))
        index = put_all(seen, index, link)


@inner
def _observe_cells(system: System, state: State, row: int, j: int, seen: Floats32, index: int) -> None:
    for s, ap in enumerate(system.server_ap):
        if state.alone[row, j, s] > 0:
            cell = Cell(
                present=1.0,
                log_link_tasks=1.0 * _log(state.on_link[row, j, ap] / TASK_UNIT),
                log_alone=1.0 * _log(state.alone[row, j, s] / TASK_UNIT),
            )
            put_all(seen, index + s * _CELL, cell)
