"""ADMA: deferred acceptance between tasks and servers."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.offload.allocators.greedy import path_cost
from mec_gym.offload.problem import Batch
from mec_gym.world.bookings import fits


class _Market(NamedTuple):
    ap: Ints  # T: the path proposed or held; -1: none
    server: Ints  # T
    cost: Floats  # T: of that path; inf: none
    order: Ints  # T: tasks, cheapest first
    ap_refused: Bools  # T×B
    server_refused: Bools  # T×C
    free_slots: Ints  # B
    free_capacity: Floats  # C


@kernel
def adma(batch: Batch, ap: Ints, server: Ints, respect_aps: bool) -> int:
    """Fill `ap` and `server` (T; -1: rejected), and return the number of rounds with a proposal.

    In a round each unmatched task proposes its cheapest path among those that have not refused it, and each
    server keeps the cheapest tasks that fit. With `respect_aps` a full access point refuses likewise.
    """
    tasks, aps, servers = ap.size, batch.ap_slots.size, batch.server_capacity.size
    market = _Market(
        ap=ap,
        server=server,
        cost=np.empty(tasks),
        order=np.empty(tasks, np.int64),
        ap_refused=np.empty((tasks, aps), np.bool_),
        server_refused=np.empty((tasks, servers), np.bool_),
        free_slots=np.empty(aps, np.int64),
        free_capacity=np.empty(servers),
    )
    _open(batch, market, respect_aps)
    rounds = 0
    while True:
        proposed = False
        for task in range(tasks):
            if ap[task] < 0 and market.cost[task] < np.inf:
                proposed |= _propose(batch, market, task)
        if not proposed:
            return rounds
        rounds += 1
        _rank(market)
        _select(batch, market, respect_aps)


@inner
def _open(batch: Batch, market: _Market, respect_aps: bool) -> None:
    """Start with every task unmatched, and barred from what could not take it even alone."""
    for task in range(market.ap.size):
        market.ap[task] = -1
        market.cost[task] = 0.0
        market.order[task] = task
        for ap in range(batch.ap_slots.size):
            market.ap_refused[task, ap] = respect_aps and batch.ap_slots[ap] <= 0
        for server, capacity in enumerate(batch.server_capacity):
            market.server_refused[task, server] = not fits(batch.demand[task, server], capacity)


@inner
def _propose(batch: Batch, market: _Market, task: int) -> bool:
    best = np.inf
    best_ap = -1
    best_server = -1
    for ap in range(batch.ap_slots.size):
        if not market.ap_refused[task, ap] and batch.link_cost[task, ap] < best:
            for server in range(batch.server_capacity.size):
                cost = path_cost(batch, task, ap, server)
                if cost < best and not market.server_refused[task, server]:
                    best = cost
                    best_ap = ap
                    best_server = server
    market.ap[task] = best_ap
    market.server[task] = best_server
    market.cost[task] = best
    return best_ap >= 0


@inner
def _rank(market: _Market) -> None:
    """Insertion sort by cost, then index: few tasks move from one round to the next."""
    order = market.order
    cost = market.cost
    for place in range(1, order.size):
        task = order[place]
        while place > 0:
            ahead = order[place - 1]
            if cost[ahead] < cost[task] or (cost[ahead] == cost[task] and ahead < task):
                break
            order[place] = ahead
            place -= 1
        order[place] = task


@inner
def _select(batch: Batch, market: _Market, respect_aps: bool) -> None:
    """Keep the tasks that fit, cheapest first, and refuse the rest (the paper's Algorithm 3)."""
    for ap in range(batch.ap_slots.size):
        market.free_slots[ap] = batch.ap_slots[ap]
    for server in range(batch.server_capacity.size):
        market.free_capacity[server] = batch.server_capacity[server]
    for task in market.order:
        ap, server = market.ap[task], market.server[task]
        if ap < 0:
            continue
        demand = batch.demand[task, server]
        free = market.free_capacity[server]
        if not fits(demand, free):
            market.server_refused[task, server] = True
            market.ap[task] = -1
        elif respect_aps and market.free_slots[ap] == 0:
            market.ap_refused[task, ap] = True
            market.ap[task] = -1
        else:
            market.free_slots[ap] -= 1
            market.free_capacity[server] = max(free - demand, 0.0)
