"""The lower bound that prices on the capacities give, and subgradient steps towards the best prices."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Ints

_FIRST_RATE = 3.0
_SMOOTHING = 0.1  # the newest subgradient's share of a step


class Episode(NamedTuple):
    """Load rises only in the K slots with arrivals, so only they have rows. Resources are the B access
    points and then the C servers; a group is one user's tasks in one slot.
    """

    first: Ints  # T: a task loads rows [first, end)
    end: Ints  # T
    demand: Floats  # T, in units of the mean
    link_cost: Floats  # T×B
    access_cost: Floats  # B×C
    least_access: Floats  # B: the least of each row
    limit: Floats  # K×(B+C)
    closed: Bools  # T×C: the server has too little capacity when the task arrives
    reject_cost: float
    group: Ints  # T
    group_row: Ints  # G
    group_size: Ints  # G
    fair: bool


class Prices(NamedTuple):
    resource: Floats  # K×(B+C), not negative
    group: Floats  # G: the weight of a group's mean cost; at most 1 over a slot. Unless fair: its size


@kernel
def lagrangian(episode: Episode, prices: Prices, path: Ints, priced_cost: Floats) -> float:
    """The bound that these prices give. Replaces each task's `path` (b·C + c; -1: rejection) by its best
    one, and fills in what that costs at these prices.
    """
    rows, resources = prices.resource.shape
    aps, servers = episode.access_cost.shape
    price_before = np.zeros((rows + 1, resources))  # the sum of the prices of earlier rows
    rent = np.empty(servers)
    value = 0.0
    for row in range(rows):
        for resource in range(resources):
            price_before[row + 1, resource] = price_before[row, resource] + prices.resource[row, resource]
            value -= prices.resource[row, resource] * episode.limit[row, resource]
    for task in range(path.size):
        first = episode.first[task]
        end = episode.end[task]
        group = episode.group[task]
        weight = prices.group[group] / episode.group_size[group]
        least_rent = np.inf
        for server in range(servers):
            unit_rent = price_before[end, aps + server] - price_before[first, aps + server]
            rent[server] = np.inf if episode.closed[task, server] else episode.demand[task] * unit_rent
            least_rent = min(least_rent, rent[server])
        best = weight * episode.reject_cost
        best_path = -1
        # The last best access point goes first: it is nearly always good enough to rule out most others.
        for turn in range(-1, aps):
            ap = turn if turn >= 0 else max(path[task], 0) // servers
            uplink = weight * episode.link_cost[task, ap] + price_before[end, ap] - price_before[first, ap]
            # A weight of zero on a missing link gives NaN, which is never less.
            if uplink + weight * episode.least_access[ap] + least_rent < best:
                for server in range(servers):
                    cost = uplink + weight * episode.access_cost[ap, server] + rent[server]
                    if cost < best:
                        best = cost
                        best_path = ap * servers + server
        path[task] = best_path
        priced_cost[task] = best
        value += best
    return value


@kernel
def ascend(episode: Episode, prices: Prices, chosen: Ints, steps: int, last_rate: float) -> float:
    """Improve the prices by subgradient steps with momentum, and return the best bound met.

    The rows of `chosen` keep the tasks' paths in the last steps.
    """
    tasks = episode.first.size
    rows, resources = prices.resource.shape
    priced_cost = np.empty(tasks)
    change = np.empty((rows + 1, resources))
    excess = np.zeros((rows, resources))
    group_cost = np.empty(episode.group_size.size)
    path = np.full(tasks, -1)
    row_sum = np.empty(rows)
    held = 0
    for task in range(tasks):
        held += episode.end[task] - episode.first[task]
    scale = (rows if episode.fair else tasks) / held  # a task's mean weight over its mean number of rows
    best = 0.0
    for step in range(steps):
        best = max(best, lagrangian(episode, prices, path, priced_cost))
        if steps - step <= len(chosen):
            for task in range(tasks):
                chosen[step - steps, task] = path[task]
        _tally(episode, path, change, group_cost)
        rate = _FIRST_RATE * (last_rate / _FIRST_RATE) ** (step / steps)
        for resource in range(resources):
            load = 0.0
            for row in range(rows):
                limit = episode.limit[row, resource]
                load += change[row, resource]
                overload = (load - limit) / max(limit, 1.0)
                excess[row, resource] += _SMOOTHING * (overload - excess[row, resource])
                price = prices.resource[row, resource] + rate * scale * excess[row, resource]
                prices.resource[row, resource] = max(price, 0.0)
        if episode.fair:
            _reweigh(episode, prices.group, group_cost, rate, row_sum)
    return best


@inner
def _tally(episode: Episode, path: Ints, change: Floats, group_cost: Floats) -> None:
    """How the load changes from row to row, and each group's mean cost, when tasks take these paths."""
    aps, servers = episode.access_cost.shape
    change.fill(0.0)
    group_cost.fill(0.0)
    for task in range(path.size):
        cost = episode.reject_cost
        group = episode.group[task]
        if path[task] >= 0:
            ap, server = divmod(path[task], servers)
            cost = episode.link_cost[task, ap] + episode.access_cost[ap, server]
            change[episode.first[task], ap] += 1.0
            change[episode.end[task], ap] -= 1.0
            change[episode.first[task], aps + server] += episode.demand[task]
            change[episode.end[task], aps + server] -= episode.demand[task]
        group_cost[group] += cost / episode.group_size[group]


@inner
def _reweigh(episode: Episode, weight: Floats, group_cost: Floats, rate: float, row_sum: Floats) -> None:
    """Shift each slot's weight towards its dearest users, keeping the sum at 1."""
    row_sum.fill(0.0)
    for group, row in enumerate(episode.group_row):
        weight[group] = weight[group] * (1.0 + rate * min(group_cost[group], 10.0)) + 1e-12  # never 0
        row_sum[row] += weight[group]
    for group, row in enumerate(episode.group_row):
        weight[group] /= row_sum[row]
