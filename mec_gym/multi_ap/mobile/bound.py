"""A bound that knows the episode, and counts migration.

Take the prices of a slot's unconstrained MTP, scaled to sum to 1. All users together can spend at most 1, and
a user at site e gets at most r[e] of its monopoly for each unit spent. So the slot's reward is at most the
geometric mean over users of r[e] × m, where m is the share that migration leaves. With R the user's best r,
that is at most B × the plain mean of r[e] × m / R, where B, the geometric mean of R, is the reward of
unconstrained MTP. The plain mean parts the users, so each one's best path is a small dynamic program.
"""

import math

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.types import Floats
from mec_gym.multi_ap.allocators.columns import maximise_by_columns
from mec_gym.multi_ap.allocators.program import cell_cost, make_program
from mec_gym.multi_ap.mobile.state import Episode, System, all_down, open_market

_GAP = 1e-7


def hindsight_bound(system: System, episode: Episode, row: int) -> float:
    """A mean reward that no policy exceeds on the row's episode."""
    worth = site_worth(system, episode, row)
    migration_slots = min(math.ceil(system.migration_s / system.slot_s), system.slots)
    ages = np.arange(migration_slots + 1)  # slots since a handover
    shares = 1 - (1 - system.migration_share) * (system.migration_s / system.slot_s - ages).clip(0, 1)
    shares[-1] = 1.0  # the age of a user that has settled, or has never moved
    best = np.full((*worth.shape[1:], len(ages)), -np.inf)  # the most earned so far, by user, site and age
    best[..., -1] = worth[0]
    for slot in worth[1:]:
        later = np.roll(best, 1, axis=2)
        later[..., -1] = np.maximum(later[..., -1], best[..., -1])
        later[..., 0] = best.max(axis=(1, 2))[:, None]
        best = later + slot[..., None] * shares
    idle_slots = np.count_nonzero(~worth.any(axis=(1, 2)))  # every server is down, which earns 1
    return float((best.max(axis=(1, 2)).mean() + idle_slots) / system.slots)


@kernel
def site_worth(system: System, episode: Episode, row: int) -> Floats:
    """(slots, J, E): B × r[e] / R."""
    _, users, sites = episode.tasks_per_bit.shape
    worth = np.zeros((system.slots, users, sites))
    best = np.empty(users)
    for slot in range(system.slots):
        if all_down(system, episode, row, slot):
            continue
        market = open_market(system, episode, row, slot)
        program = make_program(market)
        prices = maximise_by_columns(program, market.weights, _GAP)[1]
        best[:] = 0.0
        paid = prices.sum()
        logs = 0.0
        for cell, user in enumerate(program.user):
            site = system.server_ap[program.server[cell]]
            rate = program.gain[cell] * paid / cell_cost(program, prices, cell)
            worth[slot, user, site] = max(worth[slot, user, site], rate)
            best[user] = max(best[user], rate)
        for rate in best:
            logs += math.log(rate) / users
        for user in range(users):
            for site in range(sites):
                worth[slot, user, site] *= math.exp(logs) / best[user]
    return worth
