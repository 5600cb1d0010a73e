"""The arrays that the offloading kernels work on, and the quantities that they derive from them."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Floats, Ints
from mec_gym.offload.env.episode import Tasks, total
from mec_gym.world.bookings import FIT, fits

CONNECTIONS, COMPUTE = range(2)  # axis 1 of `State.all_held`


class System(NamedTuple):
    """What holds for a whole episode."""

    access_cost: Floats  # (n, B, C)
    decisions: Ints  # (n) tasks to decide
    ap_slots: Floats  # (B) for all rows
    server_capacity: Floats  # (C) nominal: see `present_capacity`
    connections: float  # of all access points
    compute: float  # of all servers
    reject_cost: float
    max_demand: float
    hold_slots: float
    max_hold_slots: int
    load: float  # offered, on the servers
    connection_load: float  # likewise on the access points
    window: int
    fair: bool  # reward the worst user's cost, not the total
    ending: int  # TERMINATED or TRUNCATED
    disturbed: bool  # `Tasks.capacity` is filled


class State(NamedTuple):
    """What actions change. The task at hand is number `Output.steps`."""

    ap_held: Floats  # (n, slot, B) connections in use, now and ahead
    server_held: Floats  # (n, slot, C) compute in use
    all_held: Floats  # (n, 2, slot) those two summed over access points and over servers
    user_cost: Floats  # (n) this user's mean cost, were its waiting tasks to cost their floor
    worst_cost: Floats  # (n) the largest such mean in this slot
    total_cost: Floats  # (n)
    total_worst: Floats  # (n) `worst_cost` summed over slots
    busy_slots: Ints  # (n) slots with a task so far
    rejected: Ints  # (n)
    user_spent: Floats  # (n) what this user's decided tasks add to its mean cost in this slot
    slot_worst: Floats  # (n) the largest mean cost among this slot's earlier users
    # Used only if the channel's report is late or noisy, and read by no policy:
    true_spent: Floats  # (n) `user_spent` under the true channel
    true_worst: Floats  # (n) its largest value in this slot
    ap_void: Floats  # (n, slots ahead, B) what this slot's failed uploads have booked
    server_void: Floats  # (n, slots ahead, C)


@inner
def present_capacity(system: System, tasks: Tasks, row: int, task: int, server: int) -> float:
    """The server's capacity in the task's slot."""
    if system.disturbed:
        return float(tasks.capacity[row, task, server])
    return float(system.server_capacity[server])


@inner
def free_compute(system: System, tasks: Tasks, state: State, row: int, task: int, server: int) -> float:
    """What the server has free in the task's slot; negative if its capacity fell below its bookings."""
    held = state.server_held[row, tasks.slot[row, task], server]
    return float(present_capacity(system, tasks, row, task, server) - held)


@inner
def taken_compute(system: System, tasks: Tasks, state: State, row: int, task: int) -> float:
    """The nominal compute of all servers that is not free in the task's slot, be it booked or down."""
    slot = tasks.slot[row, task]
    taken = state.all_held[row, COMPUTE, slot]
    if system.disturbed:
        for server, size in enumerate(system.server_capacity):
            held = state.server_held[row, slot, server]
            present = tasks.capacity[row, task, server]
            if present != size or held > size * (1 + FIT):
                taken += size - max(present, held)
    return float(taken)


@inner
def path_cost(system: System, tasks: Tasks, state: State, row: int, task: int, ap: int, server: int) -> float:
    """What the path costs the task now; inf if it is out of range or full."""
    slot = tasks.slot[row, task]
    free = free_compute(system, tasks, state, row, task, server)
    if state.ap_held[row, slot, ap] >= system.ap_slots[ap] or not fits(tasks.demand[row, task], free):
        return np.inf
    return float(
        tasks.delay[row, task, ap] + tasks.energy[row, task, ap] + system.access_cost[row, ap, server]
    )


@inner
def window_end(system: System, tasks: Tasks, row: int, task: int) -> int:
    """One past the last task that a policy may see."""
    return int(min(tasks.slot_end[row, task], task + system.window))


@inner
def shortage(system: System, tasks: Tasks, state: State, row: int, task: int) -> float:
    """The share of the visible batch, this task included, that free capacity cannot hold; at least -1."""
    slot = tasks.slot[row, task]
    end = window_end(system, tasks, row, task)
    compute = system.compute - taken_compute(system, tasks, state, row, task)
    connections = system.connections - state.all_held[row, CONNECTIONS, slot]
    room = min(compute / total(tasks.demand[row], task, end), connections / (end - task))
    return float(max(1 - room, -1.0))
