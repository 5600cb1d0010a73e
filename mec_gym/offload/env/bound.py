"""The hindsight bound: the LP over all of an episode's tasks, with capacity rows for each slot.

Any prices on the capacities give a lower bound (the Lagrangian): let each task take its cheapest option at
those prices, and subtract the price of all capacity. The result is always such a value, so it is valid
whatever the solver's tolerances. Subgradient steps find nearly the best prices, the few paths worth having
and the capacities that bind; HiGHS then solves the LP on those, adding others as need be. The simplex method
grows faster than the episode, so a large episode gets more subgradient steps instead.
"""

from functools import partial

import numpy as np

from mec_gym.compiled.interrupts import interruptible
from mec_gym.core.errors import InputError
from mec_gym.core.problem import integers, number, numbers
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.offload.env.lagrangian import Episode, Prices, ascend, lagrangian
from mec_gym.offload.env.master import Master
from mec_gym.world.bookings import FIT

_LARGEST_LP = 4000  # rows
_SHORT_ASCENT = (600, 0.05)  # steps, and the last one's rate: before the LP
_LONG_ASCENT = (2000, 0.005)  # in place of the LP
_POOLED = 100  # the paths chosen in this many last steps start the LP
_TOLERANCE = 1e-8  # relative distance to the LP's optimum at which to stop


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
    present_capacity: Floats | None = None,
) -> float:
    """A lower bound on an episode's total cost under any policy; with `fair`, on the sum over non-empty
    slots of the largest mean task cost of a user.

    Task t holds one connection and `demand[t]` in slots [slot[t], slot[t] + hold[t]). Its path (b, c) costs
    `link_cost[t, b] + access_cost[b, c]`, where infinity marks a missing link. If the servers'
    capacities change, `present_capacity[t, c]` is that of server c when task t arrives.
    """
    episode, unit = _episode(
        slot,
        hold,
        user,
        demand,
        link_cost,
        access_cost,
        ap_slots,
        server_capacity,
        reject_cost,
        fair,
        present_capacity,
    )
    if not episode.first.size or not episode.reject_cost:
        return 0.0
    if fair:
        group_weight = 1.0 / np.bincount(episode.group_row)[episode.group_row]
    else:
        group_weight = episode.group_size.astype(np.float64)
    prices = Prices(np.zeros(episode.limit.shape), group_weight)
    chosen = np.empty((_POOLED, episode.first.size), np.int64)
    if episode.first.size + prices.resource.size > _LARGEST_LP:
        return ascend(episode, prices, chosen, *_LONG_ASCENT) * unit
    bound = ascend(episode, prices, chosen, *_SHORT_ASCENT)
    # HiGHS keeps the number of threads of a thread's first solve, so this one has a new thread.
    return max(bound, interruptible(partial(_solve, episode, chosen, prices.resource > 0))) * unit


def _solve(episode: Episode, paths: Ints, cells: Array) -> float:
    """Solve the LP on `paths` (n×T) and `cells`, adding cheaper paths and overloaded cells as they show."""
    master = Master(episode)
    master.add_cells(cells)
    master.add_paths(paths)
    path = paths[-1].copy()
    priced = np.empty(episode.first.size)
    bound = 0.0
    while solved := master.solve():
        value, prices, task_price, overloaded = solved
        bound = max(bound, lagrangian(episode, prices, path, priced))
        grown = master.add_cells(overloaded)
        if value - bound > _TOLERANCE * value:
            grown |= master.add_paths(np.where(priced < task_price, path, -1))
        if not grown:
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
    present_capacity: Floats | None,
) -> tuple[Episode, float]:
    """The checked episode, scaled to order one, and the unit of its costs."""
    slot = integers("slot", slot, (None,))
    hold = integers("hold", hold, slot.shape)
    if (hold < 1).any():
        raise InputError(f"hold[{hold.argmin()}] must be at least 1, but it is 0.")
    user = integers("user", user, slot.shape)
    demand = numbers("demand", demand, slot.shape)
    ap_slots = integers("ap_slots", ap_slots, (None,))
    capacity = numbers("server_capacity", server_capacity, (None,))
    if not ap_slots.size or not capacity.size:
        raise InputError("ap_slots and server_capacity must each have at least one entry.")
    link_cost = numbers("link_cost", link_cost, (slot.size, ap_slots.size), nullable=True)
    access_cost = numbers("access_cost", access_cost, (ap_slots.size, capacity.size), nullable=True)
    reject_cost = number("reject_cost", reject_cost)

    times, first = np.unique(slot, return_inverse=True)
    user = np.unique(user, return_inverse=True)[1]
    _, member, group, size = np.unique(
        first * slot.size + user, return_index=True, return_inverse=True, return_counts=True
    )
    least_access = access_cost.min(1)
    cheapest = np.minimum((link_cost + least_access).min(1), reject_cost)
    unit = reject_cost or 1.0
    if cheapest.any():
        unit = float(np.median(cheapest[cheapest > 0]))
    work = float(demand.mean()) if demand.any() else 1.0
    end = np.searchsorted(times, slot + hold)
    limit: Floats = np.tile(np.append(ap_slots.astype(np.float64), capacity / work), (times.size, 1))
    closed = np.zeros((slot.size, capacity.size), np.bool_)
    if present_capacity is not None:
        present = numbers("present_capacity", present_capacity, closed.shape)
        limit[:, ap_slots.size :] = _most_held(first, end, present) / work
        closed = (present < capacity) & (present < demand[:, None] * (1 - FIT))
    episode = Episode(
        first=first,
        end=end,
        demand=demand / work,
        link_cost=link_cost / unit,
        access_cost=access_cost / unit,
        least_access=least_access / unit,
        limit=limit,
        closed=closed,
        reject_cost=reject_cost / unit,
        group=group,
        group_row=first[member],
        group_size=size,
        fair=bool(fair),
    )
    return episode, unit


def _most_held(first: Ints, end: Ints, present: Floats) -> Floats:
    """K×C: bookings outlast a fall in capacity, but all that run fitted when the last of them was made."""
    most = np.zeros((end.max(initial=0), present.shape[1]))
    for task, capacity in enumerate(present):
        running = most[first[task] : end[task]]
        np.maximum(running, capacity, out=running)
    return most
