"""The offloading kernel: one step decides one task."""

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, begin_step
from mec_gym.core.types import Ints
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.observation import observe
from mec_gym.offload.env.state import State, System, path_cost


@inner
def step(
    system: System, tasks: Tasks, state: State, out: Output, actions: Ints, features: bool | None
) -> None:
    """Decide the task at hand in every running row. Action 0 rejects; 1 + ap·C + server takes a path."""
    for row in range(len(actions)):
        if begin_step(out, row):
            task = out.steps[row] - 1
            cost = _place(system, tasks, state, out, row, task, actions[row])
            _account(system, tasks, state, out, row, task, cost)
            present(system, tasks, state, out, row, features)
            if out.steps[row] == system.decisions[row]:
                out.end[row] = system.ending


@inner
def present(system: System, tasks: Tasks, state: State, out: Output, row: int, features: bool | None) -> None:
    """Turn to the row's next task, and write its `features` observation if that is wanted."""
    task = out.steps[row]
    opens_slot = _opens_slot(tasks, row, task)
    if opens_slot:
        state.worst_cost[row] = tasks.slot_floor[row, task]
        state.user_spent[row] = state.slot_worst[row] = 0.0
    if opens_slot or tasks.user[row, task] != tasks.user[row, task - 1]:
        state.user_cost[row] = tasks.user_floor[row, task]
        state.slot_worst[row], state.user_spent[row] = max(state.slot_worst[row], state.user_spent[row]), 0.0
    if features is not None:
        observe(system, tasks, state, row, task, out.observation[row])


@inner
def _opens_slot(tasks: Tasks, row: int, task: int) -> bool:
    return bool(task == 0 or tasks.slot[row, task] != tasks.slot[row, task - 1])


@inner
def _place(
    system: System, tasks: Tasks, state: State, out: Output, row: int, task: int, action: int
) -> float:
    """Book the action's path for the holding time, or reject. Return the task's cost."""
    out.choice[row], tasks.path[row, task] = action, -1
    if action > 0:
        ap, server = divmod(action - 1, system.access_cost.shape[2])
        cost = path_cost(system, tasks, state, row, task, ap, server)
        if cost < np.inf:
            for slot in range(tasks.slot[row, task], tasks.slot[row, task] + tasks.hold[row, task]):
                state.ap_held[row, slot, ap] += 1
                state.server_held[row, slot, server] += tasks.demand[row, task]
                state.all_held[row, 0, slot] += 1
                state.all_held[row, 1, slot] += tasks.demand[row, task]
            tasks.path[row, task] = action - 1
            return cost
        out.invalid[row] = True
    state.rejected[row] += 1
    return system.reject_cost


@inner
def _account(
    system: System, tasks: Tasks, state: State, out: Output, row: int, task: int, cost: float
) -> None:
    """Reward minus the cost, or minus the rise of the slot's worst user cost.

    That rise is charged when it becomes certain, not at the slot's end: the first task pays the least that
    the worst user can cost, and each task pays what its path adds to that.
    """
    opening = 0.0
    if _opens_slot(tasks, row, task):
        opening = tasks.slot_floor[row, task]
        state.busy_slots[row] += 1
    state.user_cost[row] += (cost - tasks.floor[row, task]) * tasks.share[row, task]
    state.user_spent[row] += cost * tasks.share[row, task]
    rise = max(state.user_cost[row] - state.worst_cost[row], 0.0)
    state.worst_cost[row] += rise
    state.total_worst[row] += opening + rise
    state.total_cost[row] += cost
    out.reward[row] = -(opening + rise) if system.fair else -cost
    out.offset[row] = -opening if system.fair else -tasks.floor[row, task]
