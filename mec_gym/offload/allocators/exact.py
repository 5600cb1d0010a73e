"""Compiled branch and bound for small batches, where setting up a MILP solver costs more than the search.

A node is cut off by two bounds: every open task on its cheapest option that still fits, and the same with
prices on the capacities (the Lagrangian). Prices are worked out only if a short search without them fails.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Ints
from mec_gym.offload.allocators.greedy import cga, fga, find_leaders, path_cost
from mec_gym.offload.problem import Batch
from mec_gym.world.bookings import FIT, fits

_TIE = 1e-12  # relative difference in cost that is only rounding
_UNPRICED_NODES = 200
_PRICE_STEPS = 80
_TOTAL, _WORST = range(2)  # the entries of `_Tree.record`


class _Tree(NamedTuple):
    """Access point B and server C stand for rejection, and never fill. Users go by their leader task."""

    options: Ints  # T: how many the task has
    ap: Ints  # T×options
    server: Ints  # T×options
    cost: Floats  # T×options
    demand: Floats  # T×options
    leader: Ints  # T
    share: Floats  # T: η over the user's number of tasks
    taken: Ints  # T: the option taken; -1: open
    best: Ints  # T: the best assignment so far
    record: Floats  # its total cost and worst user's cost
    branch: Ints  # by depth: the task decided there
    free_before: Floats  # by depth: what its server had free
    others: Floats  # by depth: the priced bound without that task
    free_slots: Ints  # B+1
    free_capacity: Floats  # C+1
    ap_price: Floats  # B+1
    server_price: Floats  # C+1
    weight: Floats  # T: of the task's cost in the Lagrangian
    cheapest: Floats  # T: the least that the task can still cost
    user_floor: Floats  # T: the least that the user can still cost
    favourite: Ints  # T: the open task's best option at the prices


@kernel
def branch_and_bound(batch: Batch, ap: Ints, server: Ints, node_limit: int) -> bool:
    """Fill `ap` and `server` with an assignment of least total cost; return whether the search finished.

    If it did not, they hold the best found, which is no worse than CGA's. Without a reject cost, a task left
    at -1 by a finished search proves that the tasks cannot all be placed.
    """
    cga(batch, ap, server)
    return _optimise(batch, ap, server, node_limit, np.bool_(False))


@kernel
def branch_and_bound_fair(batch: Batch, ap: Ints, server: Ints, node_limit: int) -> bool:
    """Like `branch_and_bound` from FGA's answer, for the worst user's cost and then the total cost."""
    fga(batch, ap, server)
    return _optimise(batch, ap, server, node_limit, np.bool_(True))


@kernel
def _optimise(batch: Batch, ap: Ints, server: Ints, node_limit: int, fair: np.bool_) -> bool:
    tree = _new_tree(batch)
    _adopt(batch, tree, ap, server)
    finished = True
    cap = np.inf
    for objective in (_WORST, _TOTAL):  # the second search keeps every user under `cap`
        for_worst = objective == _WORST
        if for_worst and not fair:
            continue
        tree.weight.fill(0.0 if for_worst else 1.0)
        tree.ap_price.fill(0.0)
        tree.server_price.fill(0.0)
        if not _search(tree, for_worst, cap, min(node_limit, _UNPRICED_NODES)):
            _set_prices(tree, for_worst, cap)
            finished &= _search(tree, for_worst, cap, node_limit - _UNPRICED_NODES)
        cap = tree.record[_WORST] * (1 + _TIE)
    if tree.record[_TOTAL] < np.inf:
        for task, option in enumerate(tree.best):
            placed = tree.ap[task, option] < batch.ap_slots.size
            ap[task] = tree.ap[task, option] if placed else -1
            server[task] = tree.server[task, option] if placed else -1
    return finished


@kernel
def _new_tree(batch: Batch) -> _Tree:
    tasks = batch.user.size
    aps, servers = batch.access_cost.shape
    table = (tasks, aps * servers + 1)
    tree = _Tree(
        options=np.empty(tasks, np.int64),
        ap=np.empty(table, np.int64),
        server=np.empty(table, np.int64),
        cost=np.empty(table),
        demand=np.empty(table),
        leader=np.empty(tasks, np.int64),
        share=np.empty(tasks),
        taken=np.empty(tasks, np.int64),
        best=np.empty(tasks, np.int64),
        record=np.empty(2),
        branch=np.empty(tasks, np.int64),
        free_before=np.empty(tasks),
        others=np.empty(tasks),
        free_slots=np.empty(aps + 1, np.int64),
        free_capacity=np.empty(servers + 1),
        ap_price=np.empty(aps + 1),
        server_price=np.empty(servers + 1),
        weight=np.empty(tasks),
        cheapest=np.empty(tasks),
        user_floor=np.empty(tasks),
        favourite=np.empty(tasks, np.int64),
    )
    for ap in range(aps + 1):
        tree.free_slots[ap] = batch.ap_slots[ap] if ap < aps else tasks
    for server in range(servers + 1):
        tree.free_capacity[server] = batch.server_capacity[server] if server < servers else 0.0
    find_leaders(batch.user, tree.leader)
    for task in range(tasks):
        siblings = 0
        for user in batch.user:
            if user == batch.user[task]:
                siblings += 1
        tree.share[task] = batch.fairness[batch.user[task]] / siblings
        _list_options(batch, tree, task)
    return tree


@inner
def _list_options(batch: Batch, tree: _Tree, task: int) -> None:
    """Leave out a path if cheaper ones to its server have a connection for every task: one stays free."""
    aps, servers = batch.access_cost.shape
    count = 0
    for server in range(servers):
        demand = batch.demand[task, server]
        if not fits(demand, batch.server_capacity[server]):
            continue
        for ap in range(aps):
            cost = path_cost(batch, task, ap, server)
            cheaper_slots = 0
            if cost == np.inf or batch.ap_slots[ap] <= 0:
                continue
            for other in range(aps):
                rival = path_cost(batch, task, other, server)
                if rival < cost or (rival == cost and other < ap):
                    cheaper_slots += batch.ap_slots[other]
                    if cheaper_slots >= batch.user.size:
                        break
            if cheaper_slots < batch.user.size:
                tree.ap[task, count] = ap
                tree.server[task, count] = server
                tree.cost[task, count] = cost
                tree.demand[task, count] = demand
                count += 1
    tree.ap[task, count] = aps
    tree.server[task, count] = servers
    tree.cost[task, count] = batch.reject_cost
    tree.demand[task, count] = 0.0
    if batch.reject_cost < np.inf:
        count += 1
    tree.options[task] = count


@inner
def _adopt(batch: Batch, tree: _Tree, ap: Ints, server: Ints) -> None:
    """Make a greedy answer the one to beat. Its paths are listed: each was the cheapest still open."""
    tree.record.fill(np.inf)
    complete = True
    for task in range(ap.size):
        tree.taken[task] = tree.options[task] - 1
        if ap[task] < 0 and batch.reject_cost == np.inf:
            complete = False
        for option in range(tree.options[task]):
            if tree.ap[task, option] == ap[task] and tree.server[task, option] == server[task]:
                tree.taken[task] = option
    if complete:
        _keep(tree)
    tree.taken.fill(-1)


@inner
def _search(tree: _Tree, fair: bool, cap: float, nodes: int) -> bool:
    """Depth first, for at most `nodes` nodes. It leaves every task open again."""
    depth = 0
    finished = True
    while True:
        nodes -= 1
        if nodes < 0:
            finished = False
        elif depth == tree.taken.size:
            total, worst = _floors(tree)
            if worst <= cap and (worst if fair else total) < _record(tree, fair) * (1 - _TIE):
                _keep(tree)
        else:
            target = _record(tree, fair) * (1 - _TIE)
            total, worst = _floors(tree)
            if worst <= cap and (worst if fair else total) < target:
                bound, task = _lagrangian(tree, target if fair else cap)
                if bound < target:
                    tree.branch[depth] = task
                    tree.others[depth] = bound - _priced(tree, task, tree.favourite[task])
                    depth += 1
        target = _record(tree, fair) * (1 - _TIE) if finished else -np.inf
        while depth > 0 and not _advance(tree, depth - 1, target):
            depth -= 1
        if depth == 0:
            return finished


@inner
def _advance(tree: _Tree, depth: int, target: float) -> bool:
    """Move the task at this depth to its next option by priced cost.

    If none is left that could beat `target`, reopen the task and return False.
    """
    task = tree.branch[depth]
    last = tree.taken[task]
    last_cost = -np.inf
    if last >= 0:
        tree.free_slots[tree.ap[task, last]] += 1
        tree.free_capacity[tree.server[task, last]] = tree.free_before[depth]
        last_cost = _priced(tree, task, last)
    chosen = -1
    least = target - tree.others[depth]
    for option in range(tree.options[task]):
        cost = _priced(tree, task, option)
        if cost < least and (cost, option) > (last_cost, last) and _is_open(tree, task, option):
            chosen = option
            least = cost
    tree.taken[task] = chosen
    if chosen >= 0:
        server = tree.server[task, chosen]
        tree.free_slots[tree.ap[task, chosen]] -= 1
        tree.free_before[depth] = tree.free_capacity[server]
        tree.free_capacity[server] = max(tree.free_capacity[server] - tree.demand[task, chosen], 0.0)
    return chosen >= 0


@inner
def _record(tree: _Tree, fair: bool) -> float:
    """The objective of the best assignment so far."""
    return float(tree.record[_WORST if fair else _TOTAL])


@inner
def _is_open(tree: _Tree, task: int, option: int) -> bool:
    free = tree.free_capacity[tree.server[task, option]]
    return tree.free_slots[tree.ap[task, option]] > 0 and fits(tree.demand[task, option], free)


@inner
def _priced(tree: _Tree, task: int, option: int) -> float:
    rent = tree.server_price[tree.server[task, option]] * tree.demand[task, option] * (1 - FIT)
    # The trace of the cost orders the options of a task whose weight is zero.
    return (tree.weight[task] + 1e-30) * tree.cost[task, option] + tree.ap_price[tree.ap[task, option]] + rent


@inner
def _floors(tree: _Tree) -> tuple[float, float]:
    """The total and the worst user's cost if no open task stood in another's way."""
    total = worst = 0.0
    tree.user_floor.fill(0.0)
    for task, taken in enumerate(tree.taken):
        if taken >= 0:
            cheapest = tree.cost[task, taken]
        else:
            cheapest = np.inf
            for option in range(tree.options[task]):
                if tree.cost[task, option] < cheapest and _is_open(tree, task, option):
                    cheapest = tree.cost[task, option]
        tree.cheapest[task] = cheapest
        total += cheapest
        tree.user_floor[tree.leader[task]] += tree.share[task] * cheapest
        worst = max(worst, tree.user_floor[tree.leader[task]])
    return total, worst


@inner
def _keep(tree: _Tree) -> None:
    tree.record[_TOTAL], tree.record[_WORST] = _floors(tree)
    for task, option in enumerate(tree.taken):
        tree.best[task] = option


@inner
def _lagrangian(tree: _Tree, cap: float) -> tuple[float, int]:
    """After `_floors`: the priced bound over options that keep their user under `cap`, and the open task
    to branch on, which has few of them and a large demand.
    """
    bound = 0.0
    branch = -1
    urgency = -1.0
    for ap, price in enumerate(tree.ap_price):
        bound -= price * tree.free_slots[ap]
    for server, price in enumerate(tree.server_price):
        bound -= price * tree.free_capacity[server]
    for task, taken in enumerate(tree.taken):
        if taken >= 0:
            bound += tree.weight[task] * tree.cost[task, taken]
            continue
        dearest = tree.cheapest[task] + (cap - tree.user_floor[tree.leader[task]]) / tree.share[task]
        least = np.inf
        choices = 0
        demand = 0.0
        for option in range(tree.options[task]):
            if tree.cost[task, option] <= dearest and _is_open(tree, task, option):
                choices += 1
                demand = max(demand, tree.demand[task, option])
                cost = _priced(tree, task, option)
                if cost < least:
                    least = cost
                    tree.favourite[task] = option
        bound += least
        need = np.inf if choices <= 1 else demand / np.sqrt(choices)
        if need > urgency:
            branch = task
            urgency = need
    return bound, branch


@kernel
def _set_prices(tree: _Tree, fair: bool, cap: float) -> None:
    """Subgradient steps at the root. If fair, the weights become a mean over users, leaning to the worst."""
    tasks, aps, servers = tree.taken.size, tree.free_slots.size - 1, tree.free_capacity.size - 1
    used = np.empty(aps + 1)
    load = np.empty(servers + 1)
    paid = np.empty(tasks)
    user_weight = np.empty(tasks)
    total, worst = _floors(tree)
    unit = (worst if fair else total) / tasks
    size = 1e-100
    for task in range(tasks):
        user_weight[task] = 1.0 if tree.leader[task] == task else 0.0
        size += tree.demand[task, 0] / tasks
    rate = 1.0
    for _step in range(_PRICE_STEPS):
        if fair:
            weight_sum = user_weight.sum()
            for task in range(tasks):
                tree.weight[task] = tree.share[task] * user_weight[tree.leader[task]] / weight_sum
        bound, _ = _lagrangian(tree, tree.record[_WORST] if fair else cap)
        if not bound < _record(tree, fair):
            return
        used.fill(0.0)
        load.fill(0.0)
        paid.fill(0.0)
        for task, option in enumerate(tree.favourite):
            used[tree.ap[task, option]] += 1
            load[tree.server[task, option]] += tree.demand[task, option]
            paid[tree.leader[task]] += tree.share[task] * tree.cost[task, option]
        for ap in range(aps):
            excess = (used[ap] - tree.free_slots[ap]) / max(tree.free_slots[ap], 1)
            tree.ap_price[ap] = max(tree.ap_price[ap] + rate * unit * excess / 2, 0.0)
        for server in range(servers):
            excess = (load[server] - tree.free_capacity[server]) / max(tree.free_capacity[server], size)
            tree.server_price[server] = max(tree.server_price[server] + rate * unit * excess / size / 2, 0.0)
        for task in range(tasks):
            user_weight[task] *= 1 + rate * min(paid[task] / (worst + 1e-100), 4.0)
        rate *= 0.95
