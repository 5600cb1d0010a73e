"""A market in the scaled, sparse form that the compiled allocators solve, and the figures of an allocation.

A *cell* is a user and a server on which it can run tasks. Its variable is the share of what the user could
run there alone. A *limit* is a server's resource or a link, scaled to capacity 1. So no number depends on
the problem's units, and all lie in [0, 1].
"""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.multi_ap.problem import Market


class Program(NamedTuple):
    """Cells in order of user. Limit s·R + r is resource r of server s, and limit S·R + e is link e."""

    members: Ints  # the market's users that have a cell
    user: Array  # of each cell, as an index into `members`; unsigned, which makes indexing cheaper
    server: Ints
    gain: Floats  # what the cell runs at share 1, over the user's monopoly
    limit: Array  # cells × (R + 1), ascending; unsigned
    use: Floats  # cells × (R + 1): of those limits, at share 1
    limits: int
    alone: Floats  # J×S: tasks at share 1
    monopoly: Floats  # J


@kernel
def make_program(market: Market) -> Program:
    """Scale a market, and leave out what cannot be used."""
    servers, resources = market.capacity.shape
    alone, monopoly = _solo(market)
    members = np.empty(len(monopoly), np.int64)
    cells = 0
    for tasks in alone.flat:
        if tasks > 0:
            cells += 1
    user = np.empty(cells, np.uint32)
    server = np.empty(cells, np.int64)
    gain = np.empty(cells)
    limit = np.empty((cells, resources + 1), np.uint32)
    use = np.empty((cells, resources + 1))
    cell = count = 0
    for j in range(len(monopoly)):
        for s in range(servers):
            if alone[j, s] > 0:
                user[cell] = count
                server[cell] = s
                gain[cell] = alone[j, s] / monopoly[j]
                for r in range(resources):
                    taken = alone[j, s] * market.demand[j, r]
                    limit[cell, r] = s * resources + r
                    use[cell, r] = taken / market.capacity[s, r] if taken > 0 else 0.0
                limit[cell, resources] = servers * resources + market.server_ap[s]
                use[cell, resources] = alone[j, s] * market.bandwidth_demand[j, market.server_ap[s]]
                cell += 1
        if monopoly[j] > 0:
            members[count] = j
            count += 1
    limits = servers * resources + market.bandwidth_demand.shape[1]
    return Program(members[:count], user, server, gain, limit, use, limits, alone, monopoly)


@kernel
def _solo(market: Market) -> tuple[Floats, Floats]:
    """What each user could run alone: on each server, and on all of them together."""
    servers, resources = market.capacity.shape
    users, aps = market.bandwidth_demand.shape
    alone = np.empty((users, servers))
    monopoly = np.zeros(users)
    behind = np.zeros(aps)
    for j in range(users):
        for s in range(servers):
            tasks = 1 / abs(market.bandwidth_demand[j, market.server_ap[s]])  # abs: -0.0 is a zero too
            for r in range(resources):
                if market.demand[j, r] > 0:
                    tasks = min(tasks, market.capacity[s, r] / market.demand[j, r])
            alone[j, s] = tasks
            behind[market.server_ap[s]] += tasks
        for e in range(aps):
            monopoly[j] += min(behind[e], 1 / abs(market.bandwidth_demand[j, e]))
            behind[e] = 0.0
    return alone, monopoly


@inner
def fill(values: Array, value: float) -> None:
    """`values[:] = value`, which takes much longer to compile."""
    for index in range(len(values)):
        values[index] = value


@inner
def add_loads(program: Program, shares: Floats, loads: Floats) -> None:
    """Add to each limit what the cells' shares take of it."""
    for cell in range(len(shares)):
        for k in range(program.use.shape[1]):
            loads[program.limit[cell, k]] += program.use[cell, k] * shares[cell]


@inner
def cell_cost(program: Program, prices: Floats, cell: int) -> float:
    """The price of a cell at share 1."""
    cost = 0.0
    for k in range(program.use.shape[1]):
        cost += program.use[cell, k] * prices[program.limit[cell, k]]
    return cost


@kernel
def worst_load(program: Program, shares: Floats) -> float:
    """The load of the fullest limit."""
    loads = np.zeros(program.limits)
    worst = 0.0
    add_loads(program, shares, loads)
    for load in loads:
        worst = max(worst, load)
    return worst


@kernel
def equal_shares(program: Program) -> Floats:
    """What each user runs with an equal part of every limit, spread evenly over the servers behind a link."""
    link = program.use.shape[1] - 1
    members = len(program.members)
    asked = np.zeros((members, program.limits))
    shares = np.empty(len(program.gain))
    for cell in range(len(shares)):
        asked[program.user[cell], program.limit[cell, link]] += program.use[cell, link]
    for cell in range(len(shares)):
        shares[cell] = 1 / (members * max(asked[program.user[cell], program.limit[cell, link]], 1.0))
    return shares


@kernel
def to_tasks(program: Program, shares: Floats) -> Floats:
    """The cells' shares as a table of tasks, J×S."""
    tasks = np.zeros(program.alone.shape)
    for cell in range(len(shares)):
        j = program.members[program.user[cell]]
        s = program.server[cell]
        tasks[j, s] = shares[cell] * program.alone[j, s]
    return tasks


@inner
def worst_envy(demand: Floats, bandwidth_demand: Floats, at_ap: Floats, monopoly: Floats) -> float:
    """The largest relative gain of a user from another's bundle. `at_ap` is tasks by access point, J×E.

    What carries one task of another user carries the least ratio of their demands in tasks of one's own.
    """
    worst = 0.0
    for j in range(len(demand)):
        if monopoly[j] <= 0:
            continue
        own = best = 0.0
        for e in range(at_ap.shape[1]):
            own += at_ap[j, e]
        for other in range(len(demand)):
            if other == j or monopoly[other] <= 0:
                continue
            ratio = np.inf
            swapped = 0.0
            for r in range(demand.shape[1]):
                if demand[j, r] > 0:
                    ratio = min(ratio, demand[other, r] / demand[j, r])
            for e in range(at_ap.shape[1]):
                if at_ap[other, e] > 0:
                    need = bandwidth_demand[j, e]
                    fits = min(ratio, bandwidth_demand[other, e] / need) if need > 0 else ratio
                    swapped += at_ap[other, e] * fits
            best = max(best, swapped)
        if best > own:
            worst = max(worst, best / own - 1)
    return worst


@kernel
def figures(
    market: Market, monopoly: Floats, tasks: Floats
) -> tuple[Floats, float, float, float, Floats, Floats]:
    """Utility, objective, worst envy, least monopoly share, and the use of each resource and each link."""
    servers, resources = market.capacity.shape
    users, aps = market.bandwidth_demand.shape
    utility = np.zeros(users)
    at_ap = np.zeros((users, aps))
    used = np.zeros(resources)
    links = np.zeros(aps)
    objective = 0.0
    least_share = np.inf
    for j in range(users):
        for s in range(servers):
            if tasks[j, s] > 0:
                utility[j] += tasks[j, s]
                at_ap[j, market.server_ap[s]] += tasks[j, s]
                links[market.server_ap[s]] += tasks[j, s] * market.bandwidth_demand[j, market.server_ap[s]]
        for r in range(resources):
            used[r] += utility[j] * market.demand[j, r]
        if monopoly[j] > 0:
            objective += market.weights[j] * np.log(utility[j])
            least_share = min(least_share, utility[j] / monopoly[j])
    for r in range(resources):
        if used[r] > 0:
            used[r] /= market.capacity[:, r].sum()
    envy = worst_envy(market.demand, market.bandwidth_demand, at_ap, monopoly)
    return utility, objective, envy, least_share, used, links
