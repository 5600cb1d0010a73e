"""The greedy allocators CGA, MGA and FGA, which differ only in the waiting task that they place next.

Each fills `ap` and `server` (T; -1: rejected). While a task waits they hold its cheapest path. Capacity
only shrinks, so that path is searched for again only when it closes. Ties go to the lowest index.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.offload.problem import Batch
from mec_gym.world.bookings import fits


class _Plan(NamedTuple):
    ap: Ints  # T
    server: Ints  # T
    cost: Floats  # T: of that path, or of the rejection
    waiting: Bools  # T
    free_slots: Ints  # B
    free_capacity: Floats  # C


@inner
def path_cost(batch: Batch, task: int, ap: int, server: int) -> float:
    """What the task pays on this path; infinity if a link is missing or rejection is cheaper."""
    cost = batch.link_cost[task, ap] + batch.access_weight[task] * batch.access_cost[ap, server]
    return cost if cost <= batch.reject_cost else np.inf  # γ = 0 on a missing link gives NaN: also refused


@inner
def find_leaders(user: Ints, leader: Ints) -> None:
    """Name each task's user by that user's first task, so that work by user takes T entries and not A."""
    for task in range(user.size):
        leader[task] = task
        for earlier in range(task - 1, -1, -1):
            if user[earlier] == user[task]:
                leader[task] = leader[earlier]
                break


@kernel
def cga(batch: Batch, ap: Ints, server: Ints) -> None:
    """Place the cheapest feasible (task, path) pair, and repeat."""
    plan = _start(batch, ap, server)
    for _ in range(ap.size):
        task = _cheapest_task(plan)
        if task < 0:
            break
        _place(batch, plan, task)


@kernel
def mga(batch: Batch, ap: Ints, server: Ints, epsilon: float, zeta: float, across_users: bool) -> None:
    """Each user puts forward its task of least cost^ε · demand^ζ; place the cheapest of those, and repeat."""
    plan = _start(batch, ap, server)
    leader = np.empty(ap.size, np.int64)
    choice = np.empty(ap.size, np.int64)
    score = np.empty(ap.size)
    rank = score if across_users else plan.cost
    find_leaders(batch.user, leader)
    scale = max(epsilon, zeta, 1e-300)  # only the ratio matters, and powers up to 1 cannot overflow
    while True:
        for task in range(ap.size):
            choice[task] = -1
            if plan.waiting[task]:
                demand = batch.demand[task, server[task]]
                score[task] = plan.cost[task] ** (epsilon / scale) * demand ** (zeta / scale)
                rival = choice[leader[task]]
                if rival < 0 or score[task] < score[rival]:
                    choice[leader[task]] = task
        best = -1
        for task in range(ap.size):
            if choice[leader[task]] == task and (best < 0 or rank[task] < rank[best]):
                best = task
        if best < 0:
            return
        _place(batch, plan, best)


@kernel
def fga(batch: Batch, ap: Ints, server: Ints) -> None:
    """Serve the user of least (Y·tasks/η − cost so far) / tasks waiting with its cheapest task; repeat."""
    plan = _start(batch, ap, server)
    leader = np.empty(ap.size, np.int64)
    tally = np.empty((3, ap.size))
    find_leaders(batch.user, leader)
    for _ in range(ap.size):
        task = _neediest_task(batch, plan, leader, tally)
        if task < 0:
            break
        _place(batch, plan, task)


@kernel
def _start(batch: Batch, ap: Ints, server: Ints) -> _Plan:
    cost = np.empty(ap.size)
    waiting = np.empty(ap.size, np.bool_)
    plan = _Plan(ap, server, cost, waiting, batch.ap_slots.copy(), batch.server_capacity.copy())
    for task in range(ap.size):
        _route(batch, plan, task)
    return plan


@inner
def _route(batch: Batch, plan: _Plan, task: int) -> None:
    """Give the task its cheapest open path (the paper's Algorithm 1). With none, it stops waiting."""
    best = np.inf
    best_ap = -1
    best_server = -1
    for ap in range(plan.free_slots.size):
        if plan.free_slots[ap] > 0 and batch.link_cost[task, ap] < best:
            for server in range(plan.free_capacity.size):
                cost = path_cost(batch, task, ap, server)
                if cost < best and fits(batch.demand[task, server], plan.free_capacity[server]):
                    best = cost
                    best_ap = ap
                    best_server = server
    if best_ap < 0:
        best = batch.reject_cost if batch.reject_cost < np.inf else 0.0
    plan.ap[task] = best_ap
    plan.server[task] = best_server
    plan.cost[task] = best
    plan.waiting[task] = best_ap >= 0


@inner
def _place(batch: Batch, plan: _Plan, task: int) -> None:
    ap, server = plan.ap[task], plan.server[task]
    plan.waiting[task] = False
    plan.free_slots[ap] -= 1
    free = max(plan.free_capacity[server] - batch.demand[task, server], 0.0)
    plan.free_capacity[server] = free
    for other in range(plan.ap.size):
        if not plan.waiting[other]:
            continue
        lost_ap = plan.ap[other] == ap and plan.free_slots[ap] == 0
        if lost_ap or (plan.server[other] == server and not fits(batch.demand[other, server], free)):
            _route(batch, plan, other)


@inner
def _cheapest_task(plan: _Plan) -> int:
    best = -1
    best_cost = np.inf
    for task in range(plan.ap.size):
        if plan.waiting[task] and plan.cost[task] < best_cost:
            best = task
            best_cost = plan.cost[task]
    return best


@inner
def _neediest_task(batch: Batch, plan: _Plan, leader: Ints, tally: Floats) -> int:
    """The cheapest waiting task of the user of least priority χ; -1 if none waits."""
    tasks = tally[0]  # each of the three is indexed by leader
    waiting = tally[1]
    spent = tally[2]
    for task in range(leader.size):
        tasks[task] = waiting[task] = spent[task] = 0.0
        tasks[leader[task]] += 1
        if plan.waiting[task]:
            waiting[leader[task]] += 1
        else:
            spent[leader[task]] += plan.cost[task]
    best = -1
    best_user = -1
    least = np.inf
    for task in range(leader.size):
        if plan.waiting[task]:
            user = batch.user[task]
            row = leader[task]
            # Dividing the counts first makes users not yet served tie exactly, whatever their task counts.
            target = batch.ceiling / batch.fairness[user] * (tasks[row] / waiting[row])
            priority = target - spent[row] / waiting[row]
            if user == best_user:
                if plan.cost[task] < plan.cost[best]:
                    best = task
            elif best < 0 or priority < least or (priority == least and user < best_user):
                best = task
                best_user = user
                least = priority
    return best
