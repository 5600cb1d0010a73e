"""The offloading dynamics: one step decides one task.

A task on the path (ap, server) costs delay + energy + access cost, and holds one connection of the access
point and its demand of the server for its holding time. A task that is rejected, or whose path is out of
range or full, costs `reject_cost`.

The reward is minus the task's cost. In the fair scenario, a slot's rewards sum to minus the largest mean
task cost of any of its users.

Under a late or noisy report of the channel, `reports.py` corrects these costs to the true ones.
"""

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, begin_step
from mec_gym.core.types import Ints
from mec_gym.offload.env.episode import REJECTED, Tasks, opens_slot
from mec_gym.offload.env.observation import observe
from mec_gym.offload.env.reports import Truth, close_slot, upload
from mec_gym.offload.env.state import COMPUTE, CONNECTIONS, State, System, path_cost


@inner
def step(
    system: System,
    tasks: Tasks,
    truth: Truth | None,
    state: State,
    out: Output,
    actions: Ints,
    features: bool | None,
) -> None:
    """Decide the task at hand in every running row. Action 0 rejects; 1 + ap·C + server takes a path."""
    for row in range(len(actions)):
        if not begin_step(out, row):
            continue
        task = out.steps[row] - 1
        out.choice[row] = actions[row]
        cost = _place(system, tasks, state, out, row, task, actions[row])
        opening, rise = _charge_user(tasks, state, row, task, cost)
        if truth is not None:
            cost = upload(system, tasks, truth, state, row, task)
            if opens_slot(tasks, row, task + 1):
                rise += close_slot(state, row, tasks.slot[row, task])
        state.total_cost[row] += cost
        state.total_worst[row] += opening + rise
        if system.fair:
            out.reward[row] = -(opening + rise)
            out.offset[row] = -opening
        else:
            out.reward[row] = -cost
            out.offset[row] = -tasks.floor[row, task]
        present(system, tasks, state, out, row, features)
        if out.steps[row] == system.decisions[row]:
            out.end[row] = system.ending


@inner
def _place(
    system: System, tasks: Tasks, state: State, out: Output, row: int, task: int, action: int
) -> float:
    """Give the task the action's path if that is feasible, or else reject it. Return the task's cost."""
    if action > 0:
        ap, server = divmod(action - 1, system.access_cost.shape[2])
        cost = path_cost(system, tasks, state, row, task, ap, server)
        if cost < np.inf:
            _book(tasks, state, row, task, ap, server)
            tasks.path[row, task] = action - 1
            return cost
        out.invalid[row] = True
    tasks.path[row, task] = REJECTED
    state.rejected[row] += 1
    return system.reject_cost


@inner
def _book(tasks: Tasks, state: State, row: int, task: int, ap: int, server: int) -> None:
    """Hold one connection and the task's demand in every slot of its holding time."""
    arrival = tasks.slot[row, task]
    demand = tasks.demand[row, task]
    for slot in range(arrival, arrival + tasks.hold[row, task]):
        state.ap_held[row, slot, ap] += 1
        state.server_held[row, slot, server] += demand
        state.all_held[row, CONNECTIONS, slot] += 1
        state.all_held[row, COMPUTE, slot] += demand


@inner
def _charge_user(tasks: Tasks, state: State, row: int, task: int, cost: float) -> tuple[float, float]:
    """Add the cost to its user's mean. Return the two parts of the slot's worst user cost that fall due.

    That cost is charged as it becomes certain, not at the slot's end. The slot's first task pays `opening`,
    the least that the worst user can cost, and each task pays the `rise` that its path adds to that.
    """
    opening = 0.0
    if opens_slot(tasks, row, task):
        opening = tasks.slot_floor[row, task]
        state.busy_slots[row] += 1
    state.user_cost[row] += (cost - tasks.floor[row, task]) * tasks.share[row, task]
    state.user_spent[row] += cost * tasks.share[row, task]
    rise = max(state.user_cost[row] - state.worst_cost[row], 0.0)
    state.worst_cost[row] += rise
    return opening, rise


@inner
def present(system: System, tasks: Tasks, state: State, out: Output, row: int, features: bool | None) -> None:
    """Turn to the row's next task, and write its `features` observation unless that is None."""
    task = out.steps[row]
    if opens_slot(tasks, row, task):
        state.worst_cost[row] = tasks.slot_floor[row, task]
        state.slot_worst[row] = 0.0
        _begin_user(tasks, state, row, task)
    elif tasks.user[row, task] != tasks.user[row, task - 1]:
        state.slot_worst[row] = max(state.slot_worst[row], state.user_spent[row])
        _begin_user(tasks, state, row, task)
    if features is not None:
        observe(system, tasks, state, row, task, out.observation[row])


@inner
def _begin_user(tasks: Tasks, state: State, row: int, task: int) -> None:
    state.user_cost[row] = tasks.user_floor[row, task]
    state.user_spent[row] = 0.0
