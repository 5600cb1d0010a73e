"""`levelled`: a heuristic for the worst user's cost, which plans a slot's tasks together.

Up to the worst user's cost, the others can reject tasks at no loss, and so free capacity. For each of several
levels, every user sheds its largest tasks while its mean cost stays below the level, and the rest are placed,
those of the worst-off user first. The plan of least worst cost + rent on its bookings is played.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.plans import Plan, begin_plan, new_plan, plan_holds
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Array, Bools, Floats, Floats32, Ints
from mec_gym.heuristics.correction import correct
from mec_gym.offload.env.episode import Tasks, opens_job
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.env.state import COMPUTE, State, System, free_compute, path_cost, window_end
from mec_gym.offload.policies.features import Situation, situation
from mec_gym.world.bookings import fits

_LEVELS = 16  # from the least that the worst user can cost, up to reject_cost
_RENT, _THRIFT = range(2)  # the correction's outputs

CONSTANTS = {
    # The rent of all compute for one slot, in rejections, at a load of 1 and with nothing booked:
    "rent": Constant(0.1, 0.0, 0.6),
    "load_power": Constant(2.0, 0.0, 6.0),  # on the load, in the rent
    "crowding": Constant(1.0, 0.0, 5.0),  # how much the share booked for the next slot raises the rent
    "connection_rent": Constant(0.3, 0.0, 2.0),  # that of all connections, over that of all compute
    "hold_power": Constant(1.0, 0.3, 1.5),  # on the slots that a task holds beyond the present one
    "caution": Constant(0.02, 0.0, 0.15),  # in rejections: how much dearer than now a path may turn out
    "slack_weight": Constant(0.3, 0.0, 1.0),  # what counts of a cost that keeps its user below the level
    "ap_thrift": Constant(0.03, 0.0, 0.3),  # in rejections: the price of an access point's last connection
    "server_thrift": Constant(0.0, -0.2, 0.2),  # likewise of a full server; below 0, tasks are packed tightly
}


class Levelled:
    """Plans the visible tasks at the first of them, and again if the actions taken leave the plan."""

    def __init__(self, simulator: OffloadSimulator, parameters: Parameters) -> None:
        self.simulator = simulator
        self.parameters = parameters
        self.plan = new_plan(simulator.num_envs, simulator.scenario.window)

    def __call__(self, observations: Floats32) -> Ints:
        sim = self.simulator
        return _follow(sim.system, sim.tasks, sim.state, sim.out, sim.resets, self.plan, *self.parameters)


_FEATURES = (*Situation._fields, "user_share")
LEVELLED = Tunable(Levelled, CONSTANTS, _FEATURES, outputs=2, generations=60, correction_generations=100)


class _Batch(NamedTuple):
    """The T visible tasks, from the task `first` of `row` on."""

    row: int
    first: int
    user: Ints  # T, counted from 0
    share: Floats  # T: of its user's mean cost
    expected: Floats  # T: what the task is expected to cost if it is placed
    rent: Floats  # T
    thrift: Floats  # T: a factor on the prices of its nodes
    by_rent: Ints  # T: the tasks, dearest first


@kernel
def _follow(
    system: System,
    tasks: Tasks,
    state: State,
    out: Output,
    resets: Ints,
    plan: Plan,
    constants: Array,
    weights: Floats,
) -> Ints:
    actions = np.zeros(len(out.steps), np.int64)
    for row, task in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        if not plan_holds(plan, out, resets, row):
            batch = _batch(system, tasks, state, row, task, constants[row], weights[row])
            begin_plan(plan, out, resets, row, len(batch.user))
            _plan(system, tasks, state, batch, constants[row], plan.actions[row])
        actions[row] = plan.actions[row, task - plan.first[row]]
    return actions


@kernel
def _batch(
    system: System, tasks: Tasks, state: State, row: int, first: int, constants: Any, weights: Floats
) -> _Batch:
    count = window_end(system, tasks, row, first) - first
    user = np.zeros(count, np.int64)
    expected = np.empty(count)
    rent = np.empty(count)
    thrift = np.ones(count)
    booked = state.all_held[row, COMPUTE, tasks.slot[row, first] + 1] / system.compute
    level = constants.rent * system.load**constants.load_power * (1 + constants.crowding * booked)
    for index in range(count):
        task = first + index
        if index > 0:
            user[index] = user[index - 1] + 1 if opens_job(tasks, row, task) else user[index - 1]
        cheapest = _cheapest_cost(system, tasks, state, row, task)
        expected[index] = min(cheapest + constants.caution * system.reject_cost, system.reject_cost)
        size = tasks.demand[row, task] / system.compute + constants.connection_rent / system.connections
        slots = (tasks.hold[row, task] - 1) ** constants.hold_power + 0.5  # the present slot counts too
        rent[index] = level * system.reject_cost * size * slots
        if len(weights):
            features = (*situation(system, tasks, state, row, task)[:], 6 * tasks.share[row, task] - 2)
            rent[index] *= math.exp(correct(weights, features, _RENT))
            thrift[index] = math.exp(correct(weights, features, _THRIFT))
    share = tasks.share[row, first : first + count]
    return _Batch(row, first, user, share, expected, rent, thrift, _descending(rent))


@inner
def _cheapest_cost(system: System, tasks: Tasks, state: State, row: int, task: int) -> float:
    cheapest = np.inf
    for ap in range(len(system.ap_slots)):
        if tasks.delay[row, task, ap] + tasks.energy[row, task, ap] < cheapest:
            for server in range(len(system.server_capacity)):
                cheapest = min(cheapest, path_cost(system, tasks, state, row, task, ap, server))
    return cheapest


@kernel
def _descending(values: Floats) -> Ints:
    return np.argsort(-values, kind="mergesort")


@kernel
def _plan(system: System, tasks: Tasks, state: State, batch: _Batch, constants: Any, best: Ints) -> None:
    """Fill `best` with the actions of the best level."""
    unshed = np.zeros(batch.user[-1] + 1)  # each user's expected mean cost, with no task shed
    unshed[0] = state.user_spent[batch.row]
    for index, user in enumerate(batch.user):
        unshed[user] += batch.share[index] * batch.expected[index]
    lowest = max(unshed.max(), state.slot_worst[batch.row])
    actions = np.empty(len(batch.user), np.int64)
    shed = np.zeros(len(batch.user), np.bool_)
    least = np.inf
    for step in range(_LEVELS + 1):
        level = lowest + (system.reject_cost - lowest) * step / _LEVELS
        if level - constants.caution * system.reject_cost > least:
            break
        user_cost = unshed.copy()
        if not _shed(system, batch, level, user_cost, shed) and step > 0:
            continue
        _place(system, tasks, state, batch, constants, shed, user_cost, actions)
        value = max(user_cost.max(), state.slot_worst[batch.row])
        for index, action in enumerate(actions):
            if action > 0:
                value += batch.rent[index]
        if step == 0 or value < least:
            least = value
            for index, action in enumerate(actions):
                best[index] = action


@inner
def _shed(system: System, batch: _Batch, level: float, user_cost: Floats, shed: Bools) -> bool:
    """Choose the tasks that are rejected, and add that to `user_cost`. Return whether `shed` has changed."""
    changed = False
    for index in batch.by_rent:
        rise = batch.share[index] * (system.reject_cost - batch.expected[index])
        affordable = user_cost[batch.user[index]] + rise <= level
        if affordable:
            user_cost[batch.user[index]] += rise
        if affordable != shed[index]:
            changed = True
        shed[index] = affordable
    return changed


@kernel
def _place(
    system: System,
    tasks: Tasks,
    state: State,
    batch: _Batch,
    constants: Any,
    shed: Bools,
    user_cost: Floats,
    actions: Ints,
) -> None:
    """Fill `actions`, always for the worst-off user's largest open task, and make `user_cost` exact."""
    row = batch.row
    connections = system.ap_slots - state.ap_held[row, tasks.slot[row, batch.first]]
    compute = np.empty(len(system.server_capacity))
    for server in range(len(compute)):
        compute[server] = free_compute(system, tasks, state, row, batch.first, server)
    open_tasks = 0
    for index in range(len(actions)):
        actions[index] = 0
        if not shed[index]:
            actions[index] = -1
            open_tasks += 1
    for _ in range(open_tasks):
        index = _neediest(tasks, batch, user_cost, actions)
        user = batch.user[index]
        slack = max(user_cost.max(), state.slot_worst[row]) - user_cost[user]
        harmless = batch.expected[index] + slack / batch.share[index]
        action, cost = _best_path(system, tasks, batch, constants, index, harmless, connections, compute)
        actions[index] = action
        user_cost[user] += batch.share[index] * (cost - batch.expected[index])
        if action > 0:
            ap, server = divmod(action - 1, len(compute))
            connections[ap] -= 1
            compute[server] -= tasks.demand[row, batch.first + index]


@inner
def _neediest(tasks: Tasks, batch: _Batch, user_cost: Floats, actions: Ints) -> int:
    """Of the open tasks, whose action is -1, the largest of the worst-off user."""
    found = -1
    most = (-np.inf, 0.0)
    for index, user in enumerate(batch.user):
        need = (user_cost[user], tasks.demand[batch.row, batch.first + index])
        if actions[index] < 0 and need > most:
            found = index
            most = need
    return found


@inner
def _best_path(
    system: System,
    tasks: Tasks,
    batch: _Batch,
    constants: Any,
    index: int,
    harmless: float,
    connections: Floats,
    compute: Floats,
) -> tuple[int, float]:
    """The action of least charge, and its cost. A task is rejected only if no path is cheaper than that."""
    row = batch.row
    task = batch.first + index
    unit = batch.thrift[index] * system.reject_cost
    action = 0
    paid = system.reject_cost
    least = np.inf
    for ap, free in enumerate(connections):
        link = tasks.delay[row, task, ap] + tasks.energy[row, task, ap]
        if free < 1 or link >= system.reject_cost:
            continue
        ap_price = unit * constants.ap_thrift / free
        for server, size in enumerate(system.server_capacity):
            cost = link + system.access_cost[row, ap, server]
            if cost >= system.reject_cost or not fits(tasks.demand[row, task], compute[server]):
                continue
            charge = cost - (1 - constants.slack_weight) * min(cost, harmless)
            charge += ap_price + unit * constants.server_thrift * (1 - compute[server] / size)
            if charge < least:
                least = charge
                action = 1 + ap * len(compute) + server
                paid = cost
    return action, paid
