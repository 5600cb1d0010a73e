"""The mobile kernel: one step hands users over, and MTP shares out each site for a slot."""

import math

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.compiled.threads import Rows
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import make_program, to_tasks, worst_envy
from mec_gym.multi_ap.mobile import state as at
from mec_gym.multi_ap.mobile.state import (
    Episode,
    State,
    System,
    can_join,
    nothing_in_range,
    open_market,
    strongest_site,
)
from mec_gym.multi_ap.problem import Market

RETURN_S = 5.0  # a handover back to the last site within this time is a return
ENVY_PERIOD, MAX_ENVY = 16, 10.0  # slots between samples, and the most that one counts


@kernel
def step(system: System, episode: Episode, state: State, out: Output, actions: Ints, rows: Rows) -> int:
    """Play a slot in the running `rows`. Return how many solves fell short."""
    failures = 0
    for row in range(rows.first, rows.last):
        if begin_step(out, row):
            slot = out.steps[row] - 1
            for user, site in enumerate(actions[row]):
                out.invalid[row] |= not _attach(system, episode, state, row, slot, user, site)
            market = open_market(system, episode, row, slot)
            failures += not _share(market, state, row)
            out.reward[row] = _welfare(system, episode, state, row, market.bandwidth_demand)
            state.totals[row, at.WELFARE] += out.reward[row]
            if slot % ENVY_PERIOD == 0:
                _sample_envy(state, row, market)
            if out.steps[row] == system.slots:
                out.end[row] = TRUNCATED
    return failures


@inner
def _attach(
    system: System, episode: Episode, state: State, row: int, slot: int, user: int, site: int
) -> bool:
    """False for a masked site: the user then stays, or in the first slot joins its strongest."""
    before, totals = state.site[row, user], state.totals[row]
    valid = can_join(system, episode, state, row, slot, user, site)
    if not valid:
        site = strongest_site(system, episode, row, slot, user) if before == at.NOWHERE else before
    if before not in (at.NOWHERE, site):
        soon = (slot - state.left_slot[row, user]) * system.slot_s <= RETURN_S
        totals[at.HANDOVERS] += 1
        totals[at.RETURNS] += soon and site == state.left_site[row, user]
        state.left_site[row, user], state.left_slot[row, user] = before, slot
        state.migrating_s[row, user] = system.migration_s
    state.site[row, user] = site
    totals[at.OUT_OF_RANGE] += nothing_in_range(system, episode, row, slot, user)
    return valid


@kernel
def _share(market: Market, state: State, row: int) -> bool:
    """MTP with each user held to its site. True if it converged."""
    held = np.full(market.bandwidth_demand.shape, np.inf)
    for user, site in enumerate(state.site[row]):
        held[user, site] = market.bandwidth_demand[user, site]
    program = make_program(Market(market.capacity, market.server_ap, market.demand, held, market.weights))
    shares, _, gap = maximise_product(program, market.weights, OPTIMAL_GAP, np.int64(MAX_ITERATIONS))
    for user, granted in enumerate(to_tasks(program, shares)):
        for server, tasks in enumerate(granted):
            state.tasks[row, user, server] = tasks
    return gap < OPTIMAL_GAP


@inner
def _welfare(system: System, episode: Episode, state: State, row: int, bandwidth_demand: Floats) -> float:
    """The geometric mean of utility, migration included, over that of an equal share of every site."""
    users, logs = len(bandwidth_demand), 0.0
    for user in range(users):
        utility = monopoly = 0.0
        for tasks in state.tasks[row, user]:
            utility += tasks
        for site, need in enumerate(bandwidth_demand[user]):
            monopoly += min(1 / need, episode.on_site[row, user, site])
        migrating_s = min(state.migrating_s[row, user], system.slot_s)
        state.migrating_s[row, user] -= migrating_s
        state.totals[row, at.MIGRATING_S] += migrating_s
        utility *= 1 - (1 - system.migration_share) * migrating_s / system.slot_s
        state.ratio[row, user] = ratio = utility * users / monopoly
        state.ratios[row, user] += ratio
        logs += math.log(ratio)
    return math.exp(logs / users)


@kernel
def _sample_envy(state: State, row: int, market: Market) -> None:
    at_site = np.zeros(market.bandwidth_demand.shape)
    for user, site in enumerate(state.site[row]):
        for tasks in state.tasks[row, user]:
            at_site[user, site] += tasks
    envy = worst_envy(market.demand, market.bandwidth_demand, at_site, market.weights)
    state.totals[row, at.ENVY] += min(envy, MAX_ENVY)
    state.totals[row, at.ENVY_SAMPLES] += 1
