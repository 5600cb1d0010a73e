"""Late or noisy channel reports: what is reported, and what truly becomes of an upload.

`Tasks` and the accounts that policies read hold the report. A slot's uploads take place once all its tasks
are decided, so nothing that a policy sees within a slot depends on that slot's true channel.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.offload.env.episode import FAILED, Tasks, opens_job
from mec_gym.offload.env.state import COMPUTE, CONNECTIONS, State, System
from mec_gym.world.fading import fade, power


class Truth(NamedTuple):
    """The tasks' uploads under the true channel. Only the step, the metrics and the bound read them."""

    link_cost: Floats  # (n, T, B) delay + energy; inf: out of range
    upload_s: Floats32


def new_truth(num_envs: int, access_points: int) -> Truth:
    """Room for no tasks yet."""
    shape = (num_envs, 0, access_points)
    return Truth(np.zeros(shape), np.zeros(shape, np.float32))


@kernel
def past_fading(
    rng: np.random.Generator, coefficient: Array, slot: Ints, user: Ints, delay_slots: int, correlation: float
) -> Floats:
    """|h|² of each task's links, `delay_slots` before its slot: (T, B).

    The episode holds a link's `coefficient` only in the slots in which its user has tasks. Those in between
    are drawn given their neighbours in time, so a late report leaves the true channel as it was.
    """
    tasks, aps = coefficient.shape
    fading = np.empty((tasks, aps))
    for owner in np.unique(user):
        own = np.flatnonzero(user == owner)
        before = np.zeros(aps, np.complex128)  # the latest coefficients that are known
        before_slot = -np.inf
        following = 0  # in `own`, the first task at or after the wanted slot
        for task in own:
            wanted = slot[task] - delay_slots
            while slot[own[following]] < wanted:
                if slot[own[following]] > before_slot:
                    before[:] = coefficient[own[following]]
                    before_slot = slot[own[following]]
                following += 1
            after = coefficient[own[following]]
            with_before = 0.0 if before_slot == -np.inf else correlation ** (wanted - before_slot)
            with_after = correlation ** (slot[own[following]] - wanted)
            for ap in range(aps):
                before[ap] = _between(rng, before[ap], with_before, after[ap], with_after)
                fading[task, ap] = power(before[ap])
            before_slot = wanted
    return fading


@inner
def _between(
    rng: np.random.Generator, before: complex, with_before: float, after: complex, with_after: float
) -> complex:
    """A coefficient given an earlier and a later one, and its correlation with each: a Gaussian bridge."""
    if with_before == 1:
        return before
    new_since = 1 - with_before**2
    new_until = 1 - with_after**2
    new_in_all = 1 - (with_before * with_after) ** 2
    mean = (with_before * new_until * before + with_after * new_since * after) / new_in_all
    return mean + math.sqrt(new_since * new_until / new_in_all) * fade(rng, 0j, 0.0)


@inner
def upload(system: System, tasks: Tasks, truth: Truth, state: State, row: int, task: int) -> float:
    """Carry out the decision on a task under the true channel, and return what the task truly costs."""
    cost = system.reject_cost
    if tasks.path[row, task] >= 0:
        ap, server = divmod(tasks.path[row, task], len(system.server_capacity))
        if truth.link_cost[row, task, ap] < np.inf:
            cost = truth.link_cost[row, task, ap] + system.access_cost[row, ap, server]
        else:
            _fail(tasks, state, row, task, ap, server)
    if opens_job(tasks, row, task):
        state.true_spent[row] = 0.0
    state.true_spent[row] += cost * tasks.share[row, task]
    state.true_worst[row] = max(state.true_worst[row], state.true_spent[row])
    return cost


@inner
def _fail(tasks: Tasks, state: State, row: int, task: int, ap: int, server: int) -> None:
    """Reject a task whose link is out of range, and note its bookings for the end of the slot."""
    tasks.path[row, task] = FAILED
    state.rejected[row] += 1
    for ahead in range(tasks.hold[row, task]):
        state.ap_void[row, ahead, ap] += 1
        state.server_void[row, ahead, server] += tasks.demand[row, task]


@inner
def close_slot(state: State, row: int, slot: int) -> float:
    """Cancel the failed uploads' bookings. Return how far the worst user's cost exceeds the reported one."""
    _cancel(state.ap_void[row], state.ap_held[row], state.all_held[row, CONNECTIONS], slot)
    _cancel(state.server_void[row], state.server_held[row], state.all_held[row, COMPUTE], slot)
    surprise = state.true_worst[row] - state.worst_cost[row]
    state.true_worst[row] = 0.0
    return float(surprise)


@inner
def _cancel(void: Floats, held: Floats, all_held: Floats, slot: int) -> None:
    for node in range(void.shape[1]):
        for ahead in range(len(void)):
            if void[ahead, node] == 0:
                break
            # Rounding must not leave a booking below zero.
            held[slot + ahead, node] = max(held[slot + ahead, node] - void[ahead, node], 0.0)
            all_held[slot + ahead] = max(all_held[slot + ahead] - void[ahead, node], 0.0)
            void[ahead, node] = 0.0
