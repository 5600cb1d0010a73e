"""The hindsight bound: the LP over all of an episode's tasks, with capacity rows for each slot.

Any prices on the capacities give a lower bound (the Lagrangian): let each task take its cheapest option at
those prices, and subtract the price of all capacity. The result is always such a value, so it is valid
whatever the solver's tolerances. Subgradient steps find nearly the best prices and the few paths worth
having; HiGHS then solves the LP on those paths, adding others until none is cheaper. The simplex method
grows faster than the episode, so a large episode gets more subgradient steps instead.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from mec_gym.core.errors import InputError
from mec_gym.core.jit import inner, kernel
from mec_gym.core.problem import integers, number, numbers
from mec_gym.core.types import Floats, Ints

_LARGEST_LP = 4000  # rows
_SHORT_ASCENT = (600, 0.05)  # steps, and the last one's rate: before the LP
_LONG_ASCENT = (2000, 0.005)  # in place of the LP
_FIRST_RATE = 3.0
_SMOOTHING = 0.1  # the newest subgradient's share of a step
_POOLED = 100  # the paths chosen in this many last steps start the LP
_TOLERANCE = 1e-8  # relative distance to the LP's optimum at which to stop
_Entries = tuple[Ints, Ints, Floats]  # rows, columns and values of a sparse matrix


class _Episode(NamedTuple):
    """Load rises only in the K slots with arrivals, so only they have rows. Resources are the B access
    points and then the C servers; a group is one user's tasks in one slot.
    """

    first: Ints  # T: a task loads rows [first, end)
    end: Ints  # T
    demand: Floats  # T, in units of the mean
    link_cost: Floats  # T×B
    access_cost: Floats  # B×C
    least_access: Floats  # B: the least of each row
    limit: Floats  # B+C
    reject_cost: float
    group: Ints  # T
    group_row: Ints  # G
    group_size: Ints  # G
    fair: bool


class _Prices(NamedTuple):
    resource: Floats  # K×(B+C), not negative
    group: Floats  # G: the weight of a group's mean cost; at most 1 over a slot. Unless fair: its size


def hindsight_bound(
    slot: Ints,
    hold: Ints,
    user: Ints,
    demand: Floats,
    link_cost: Floats,
    access_cost: Floats,
    ap_slots: Ints,
    server_capacity: Floats,
    reject_cost: float,
    fair: bool,
) -> float:
    """A lower bound on an episode's total cost under any policy; with `fair`, on the sum over non-empty
    slots of the largest mean task cost of a user.

    Task t holds one connection and `demand[t]` in slots [slot[t], slot[t] + hold[t]). Its path (b, c) costs
    `link_cost[t, b] + access_cost[b, c]`, where infinity marks a missing link.
    """
    episode, unit = _episode(
        slot, hold, user, demand, link_cost, access_cost, ap_slots, server_capacity, reject_cost, fair
    )
    if not episode.first.size or not episode.reject_cost:
        return 0.0
    rows, resources = episode.first.max() + 1, episode.limit.size
    even = 1.0 / np.bincount(episode.group_row)[episode.group_row]
    prices = _Prices(np.zeros((rows, resources)), even if fair else episode.group_size.astype(np.float64))
    chosen = np.empty((_POOLED, episode.first.size), np.int64)
    if episode.first.size + prices.resource.size > _LARGEST_LP:
        return _ascend(episode, prices, chosen, *_LONG_ASCENT) * unit
    bound = _ascend(episode, prices, chosen, *_SHORT_ASCENT)
    return max(bound, _generate_columns(episode, chosen)) * unit


def _generate_columns(episode: _Episode, paths: Ints) -> float:
    """Solve the LP on `paths` (n×T), adding each task's best other path until none helps."""
    master = _Master(episode)
    master.add(paths)
    path, priced, bound = paths[-1].copy(), np.empty(episode.first.size), 0.0
    while solved := master.solve():
        value, prices, task_price = solved
        bound = max(bound, _lagrangian(episode, prices, path, priced))
        if value - bound <= _TOLERANCE * value or not master.add(np.where(priced < task_price, path, -1)):
            break
    return bound


def _episode(
    slot: Ints,
    hold: Ints,
    user: Ints,
    demand: Floats,
    link_cost: Floats,
    access_cost: Floats,
    ap_slots: Ints,
    server_capacity: Floats,
    reject_cost: float,
    fair: bool,
) -> tuple[_Episode, float]:
    """The checked episode, scaled to order one, and the unit of its costs."""
    slot = integers("slot", slot, (None,))
    hold = integers("hold", hold, slot.shape)
    if (hold < 1).any():
        raise InputError(f"hold[{hold.argmin()}] must be at least 1, but it is 0.")
    user, demand = integers("user", user, slot.shape), numbers("demand", demand, slot.shape)
    ap_slots = integers("ap_slots", ap_slots, (None,))
    capacity = numbers("server_capacity", server_capacity, (None,))
    if not ap_slots.size or not capacity.size:
        raise InputError("ap_slots and server_capacity must each have at least one entry.")
    link_cost = numbers("link_cost", link_cost, (slot.size, ap_slots.size), nullable=True)
    access_cost = numbers("access_cost", access_cost, (ap_slots.size, capacity.size), nullable=True)
    reject_cost = number("reject_cost", reject_cost)

    times, first = np.unique(slot, return_inverse=True)
    user = np.unique(user, return_inverse=True)[1]
    _, member, group, size = np.unique(first * slot.size + user, True, True, True)
    least_access = access_cost.min(1)
    cheapest = np.minimum((link_cost + least_access).min(1), reject_cost)
    unit = float(np.median(cheapest[cheapest > 0])) if cheapest.any() else reject_cost or 1.0
    work = float(demand.mean()) if demand.any() else 1.0
    episode = _Episode(
        first=first,
        end=np.searchsorted(times, slot + hold),
        demand=demand / work,
        link_cost=link_cost / unit,
        access_cost=access_cost / unit,
        least_access=least_access / unit,
        limit=np.append(ap_slots, capacity / work),
        reject_cost=reject_cost / unit,
        group=group,
        group_row=first[member],
        group_size=size,
        fair=bool(fair),
    )
    return episode, unit


@kernel
def _lagrangian(episode: _Episode, prices: _Prices, path: Ints, priced: Floats) -> float:
    """The bound that these prices give. Replaces each task's `path` (b·C + c; -1: rejection) by its best
    one, and fills in what that costs at these prices.
    """
    (rows, resources), (aps, servers) = prices.resource.shape, episode.access_cost.shape
    before = np.zeros((rows + 1, resources))  # the sum of the prices of earlier rows
    rent = np.empty(servers)
    value = 0.0
    for row in range(rows):
        for resource in range(resources):
            before[row + 1, resource] = before[row, resource] + prices.resource[row, resource]
            value -= prices.resource[row, resource] * episode.limit[resource]
    for task in range(path.size):
        first, end, group = episode.first[task], episode.end[task], episode.group[task]
        weight = prices.group[group] / episode.group_size[group]
        least_rent = np.inf
        for server in range(servers):
            rent[server] = episode.demand[task] * (before[end, aps + server] - before[first, aps + server])
            least_rent = min(least_rent, rent[server])
        best, best_path = weight * episode.reject_cost, -1
        # The last best access point goes first: it is nearly always good enough to rule out most others.
        for turn in range(-1, aps):
            ap = turn if turn >= 0 else max(path[task], 0) // servers
            uplink = weight * episode.link_cost[task, ap] + before[end, ap] - before[first, ap]
            # A weight of zero on a missing link gives NaN, which is never less.
            if uplink + weight * episode.least_access[ap] + least_rent < best:
                for server in range(servers):
                    cost = uplink + weight * episode.access_cost[ap, server] + rent[server]
                    if cost < best:
                        best, best_path = cost, ap * servers + server
        path[task], priced[task] = best_path, best
        value += best
    return value


@kernel
def _ascend(episode: _Episode, prices: _Prices, chosen: Ints, steps: int, last_rate: float) -> float:
    """Improve the prices by subgradient steps with momentum, and return the best bound met.

    The rows of `chosen` keep the tasks' paths in the last steps.
    """
    tasks, (rows, resources) = episode.first.size, prices.resource.shape
    priced, change = np.empty(tasks), np.empty((rows + 1, resources))
    excess, group_cost = np.zeros((rows, resources)), np.empty(episode.group_size.size)
    path, row_sum = np.full(tasks, -1), np.empty(rows)
    held = 0
    for task in range(tasks):
        held += episode.end[task] - episode.first[task]
    scale = (rows if episode.fair else tasks) / held  # a task's mean weight over its mean number of rows
    best = 0.0
    for step in range(steps):
        best = max(best, _lagrangian(episode, prices, path, priced))
        for task in range(tasks if steps - step <= len(chosen) else 0):
            chosen[step - steps, task] = path[task]
        _tally(episode, path, change, group_cost)
        rate = _FIRST_RATE * (last_rate / _FIRST_RATE) ** (step / steps)
        for resource in range(resources):
            load, limit = 0.0, episode.limit[resource]
            for row in range(rows):
                load += change[row, resource]
                overload = (load - limit) / max(limit, 1.0)
                excess[row, resource] += _SMOOTHING * (overload - excess[row, resource])
                price = prices.resource[row, resource] + rate * scale * excess[row, resource]
                prices.resource[row, resource] = max(price, 0.0)
        if episode.fair:
            _reweigh(episode, prices.group, group_cost, rate, row_sum)
    return best


@inner
def _tally(episode: _Episode, path: Ints, change: Floats, group_cost: Floats) -> None:
    """How the load changes from row to row, and each group's mean cost, when tasks take these paths."""
    aps, servers = episode.access_cost.shape
    change.fill(0.0)
    group_cost.fill(0.0)
    for task in range(path.size):
        cost, group = episode.reject_cost, episode.group[task]
        if path[task] >= 0:
            ap, server = divmod(path[task], servers)
            cost = episode.link_cost[task, ap] + episode.access_cost[ap, server]
            change[episode.first[task], ap] += 1.0
            change[episode.end[task], ap] -= 1.0
            change[episode.first[task], aps + server] += episode.demand[task]
            change[episode.end[task], aps + server] -= episode.demand[task]
        group_cost[group] += cost / episode.group_size[group]


@inner
def _reweigh(episode: _Episode, weight: Floats, group_cost: Floats, rate: float, row_sum: Floats) -> None:
    """Shift each slot's weight towards its dearest users, keeping the sum at 1."""
    row_sum.fill(0.0)
    for group, row in enumerate(episode.group_row):
        weight[group] = weight[group] * (1.0 + rate * min(group_cost[group], 10.0)) + 1e-12  # never 0
        row_sum[row] += weight[group]
    for group, row in enumerate(episode.group_row):
        weight[group] /= row_sum[row]


class _Master:
    """The LP on the paths added so far.

    Its rows are: each task goes somewhere; each resource's load and spare capacity change by opposite amounts
    from one slot to the next, so a path has the same few entries however long it is held; and, if fair, no
    group's mean cost exceeds its slot's variable.
    """

    def __init__(self, episode: _Episode) -> None:
        self.episode = episode
        self.known = np.empty(0, np.int64)  # task · B·C + path
        self.tasks, self.rows = episode.first.size, int(episode.first.max()) + 1
        self.cells = self.rows * episode.limit.size
        groups = episode.group_size.size if episode.fair else 0
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex restarts cheaply
        upper = np.zeros(self.tasks + self.cells + groups)
        upper[: self.tasks] = 1.0
        upper[self.tasks : self.tasks + episode.limit.size] = episode.limit
        lower = upper.copy()
        lower[self.tasks + self.cells :] = -np.inf
        self.height = upper.size
        self.highs.addRows(self.height, lower, upper, 0, np.zeros(self.height, np.int32), [], [])
        cell = np.arange(self.cells)
        self._add_columns(np.zeros(self.cells), self._carry(cell, cell, cell + episode.limit.size, 1.0))
        task = np.arange(self.tasks)
        self._add_options(task, np.full(self.tasks, episode.reject_cost), [])
        if groups:
            row = self.tasks + self.cells + np.arange(groups)
            self._add_columns(np.ones(self.rows), [(row, episode.group_row, -np.ones(groups))])

    def add(self, paths: Ints) -> bool:
        """Add those of the paths (T or n×T; -1: none) that are new; return whether there were any."""
        episode, (aps, servers) = self.episode, self.episode.access_cost.shape
        keys = (np.arange(self.tasks) * (aps * servers) + paths)[paths >= 0]
        keys = np.setdiff1d(keys, self.known)
        if not keys.size:
            return False
        self.known = np.append(self.known, keys)
        task, ap, server = np.unravel_index(keys, (self.tasks, aps, servers))
        column = np.arange(keys.size)
        first, end = episode.first[task] * (aps + servers), episode.end[task] * (aps + servers)
        entries = self._carry(column, first + ap, end + ap, 1.0)
        entries += self._carry(column, first + aps + server, end + aps + server, episode.demand[task])
        self._add_options(task, episode.link_cost[task, ap] + episode.access_cost[ap, server], entries)
        return True

    def solve(self) -> tuple[float, _Prices, Floats] | None:
        """The optimum, its prices and each task's least cost at them; None if HiGHS fails."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        episode, solution = self.episode, self.highs.getSolution()
        dual = np.array(solution.row_dual)
        resource = np.maximum(solution.col_dual[: self.cells], 0.0).reshape(self.rows, -1)
        weight = episode.group_size.astype(np.float64)
        if episode.fair:
            weight = np.maximum(-dual[self.tasks + self.cells :], 0.0)
            weight /= np.maximum(np.bincount(episode.group_row, weight), 1.0)[episode.group_row]
        return self.highs.getObjectiveValue(), _Prices(resource, weight), dual[: self.tasks]

    def _carry(self, column: Ints, first: Ints, end: Ints, amount: Floats | float) -> list[_Entries]:
        """Entries for an amount taken in cell `first` and given back in cell `end`, if that is in time."""
        amount, back = np.full(column.size, amount), end < self.cells
        return [(self.tasks + first, column, amount), (self.tasks + end[back], column[back], -amount[back])]

    def _add_options(self, task: Ints, cost: Floats, entries: list[_Entries]) -> None:
        column = np.arange(task.size)
        entries = [(task, column, np.ones(task.size)), *entries]
        if self.episode.fair:
            group = self.episode.group[task]
            entries.append((self.tasks + self.cells + group, column, cost / self.episode.group_size[group]))
        self._add_columns(np.zeros(task.size) if self.episode.fair else cost, entries)

    def _add_columns(self, cost: Floats, entries: list[_Entries]) -> None:
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csc_array((value, (row, column)), (self.height, cost.size))
        limits = np.zeros(cost.size), np.full(cost.size, np.inf)
        self.highs.addCols(cost.size, cost, *limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
