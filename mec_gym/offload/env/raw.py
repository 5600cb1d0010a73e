"""The `raw` observation: the state, whole, under fixed scales.

Compute is in units of `max_demand`, holding times in `hold_slots`, and costs in `COST_UNIT` rejections.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.layout import AHEAD, Layout, Part
from mec_gym.core.types import Floats32
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.state import State, System, free_compute, window_end
from mec_gym.offload.scenario import OffloadScenario
from mec_gym.world.bookings import fits, put_schedule

COST_UNIT = 0.2  # of reject_cost; the dearest upload that is in range still fits the space
ACCOUNT_UNIT = 0.4  # of reject_cost, for a user's whole cost, which adds up an upload's parts
NODE_UNIT = 4.0  # connections, or largest demands: about the size of a node


class Task(NamedTuple):
    """The task at hand, its user's account in this slot, and the scenario's loads."""

    demand: float
    hold: float
    log_demand: float
    log_hold: float
    user_share: float  # 1 / tasks of this user in this slot
    user_spent: float
    slot_worst: float
    log_load: float
    log_connection_load: float


class Link(NamedTuple):
    """A task's upload to an access point; zeros if it is out of range."""

    in_range: float
    delay: float
    energy: float


class Node(NamedTuple):
    """An access point's connections, or a server's compute."""

    log_size: float  # nominal
    free: float  # of the present capacity


class Path(NamedTuple):
    """An access point and a server."""

    present: float  # the task at hand can take it
    access_cost: float


class Waiting(NamedTuple):
    """A later task of the batch."""

    present: float
    demand: float
    hold: float
    user_share: float
    same_user: float  # as the task at hand
    next_user: float  # it is its user's first


PARTS = {
    "task": Part((), Task._fields),
    "ap": Part(("ap",), Link._fields + Node._fields),
    "server": Part(("server",), Node._fields),
    "ap_booked": Part(("ap", AHEAD), ("share",)),
    "server_booked": Part(("server", AHEAD), ("share",)),
    "path": Part(("ap", "server"), Path._fields),
    "allowed": Part(("action",), ("allowed",)),
    "waiting": Part(("waiting",), Waiting._fields),
    "waiting_link": Part(("waiting", "ap"), ("present", "delay", "energy")),
}
_PATH_WIDTH = len(Path._fields)
_WAITING_WIDTH = len(Waiting._fields)


def make_layout(scenario: OffloadScenario) -> Layout:
    """The layout that `observe` writes."""
    aps, servers = scenario.access_points, scenario.servers
    sizes = {"waiting": scenario.window - 1, "ap": aps, "server": servers, "action": 1 + aps * servers}
    return Layout({**sizes, AHEAD: scenario.max_hold_slots}, PARTS, "ap", "server", "reject+cell")


@inner
def observe(system: System, tasks: Tasks, state: State, out: Output, first: int, end: int) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    for row in range(first, end):
        task = out.steps[row]
        observation = out.observation[row]
        index = put_all(observation, 0, _task(system, tasks, state, row, task))
        index = _observe_nodes(system, tasks, state, row, task, observation, index)
        index = _observe_paths(system, tasks, state, row, task, observation, index)
        _observe_waiting(system, tasks, row, task, observation, index)


@inner
def _scaled_cost(system: System, cost: float) -> float:
    return cost / (COST_UNIT * system.reject_cost)


@inner
def _task(system: System, tasks: Tasks, state: State, row: int, task: int) -> Task:
    demand = tasks.demand[row, task] / system.max_demand
    hold = tasks.hold[row, task] / system.hold_slots
    return Task(
        demand=demand,
        hold=hold,
        log_demand=math.log(demand),
        log_hold=math.log(hold),
        user_share=tasks.share[row, task],
        user_spent=state.user_spent[row] / (ACCOUNT_UNIT * system.reject_cost),
        slot_worst=state.slot_worst[row] / (ACCOUNT_UNIT * system.reject_cost),
        log_load=math.log(system.load),
        log_connection_load=math.log(system.connection_load),
    )


@inner
def _link(system: System, tasks: Tasks, row: int, task: int, ap: int) -> Link:
    delay = tasks.delay[row, task, ap]
    energy = tasks.energy[row, task, ap]
    if delay == np.inf:
        return Link(in_range=0.0, delay=0.0, energy=0.0)
    return Link(in_range=1.0, delay=_scaled_cost(system, delay), energy=_scaled_cost(system, energy))


@inner
def _observe_nodes(
    system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32, index: int
) -> int:
    slot = tasks.slot[row, task]
    ahead = system.max_hold_slots
    unit = NODE_UNIT * system.max_demand
    for ap, size in enumerate(system.ap_slots):
        free = size - state.ap_held[row, slot, ap]
        index = put_all(observation, index, _link(system, tasks, row, task, ap))
        index = put_all(observation, index, Node(log_size=math.log(size / NODE_UNIT), free=free / NODE_UNIT))
    for server, size in enumerate(system.server_capacity):
        free = free_compute(system, tasks, state, row, task, server)
        index = put_all(observation, index, Node(log_size=math.log(size / unit), free=free / unit))
    for ap, size in enumerate(system.ap_slots):
        index = put_schedule(observation, index, state.ap_held[row, :, ap], slot, ahead, size)
    for server, size in enumerate(system.server_capacity):
        index = put_schedule(observation, index, state.server_held[row, :, server], slot, ahead, size)
    return index


@inner
def _observe_paths(
    system: System, tasks: Tasks, state: State, row: int, task: int, observation: Floats32, index: int
) -> int:
    _, aps, servers = system.access_cost.shape
    allowed = put(observation, index + aps * servers * _PATH_WIDTH, 1.0)  # rejection
    slot = tasks.slot[row, task]
    demand = tasks.demand[row, task]
    capacity = tasks.capacity[row, task] if system.disturbed else system.server_capacity
    for ap in range(aps):  # as in `path_cost`, with the access point's part taken out of the inner loop
        reachable = tasks.delay[row, task, ap] < np.inf and state.ap_held[row, slot, ap] < system.ap_slots[ap]
        for server in range(servers):
            free = capacity[server] - state.server_held[row, slot, server]
            feasible = 1.0 if reachable and fits(demand, free) else 0.0
            access_cost = _scaled_cost(system, system.access_cost[row, ap, server])
            index = put_all(observation, index, Path(present=feasible, access_cost=access_cost))
            allowed = put(observation, allowed, feasible)
    return allowed


@inner
def _observe_waiting(
    system: System, tasks: Tasks, row: int, task: int, observation: Floats32, index: int
) -> None:
    rest = observation[index:]
    link = index + (system.window - 1) * _WAITING_WIDTH
    user = tasks.user[row]
    for entry in range(len(rest)):
        rest[entry] = 0.0
    for other in range(task + 1, window_end(system, tasks, row, task)):
        features = Waiting(
            present=1.0,
            demand=tasks.demand[row, other] / system.max_demand,
            hold=tasks.hold[row, other] / system.hold_slots,
            user_share=tasks.share[row, other],
            same_user=1.0 if user[other] == user[task] else 0.0,
            next_user=1.0 if user[other] != user[other - 1] else 0.0,
        )
        index = put_all(observation, index, features)
        for ap in range(len(system.ap_slots)):
            link = put_all(observation, link, _link(system, tasks, row, other, ap))
