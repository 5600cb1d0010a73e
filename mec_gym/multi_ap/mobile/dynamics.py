"""The dynamics of `MultiAPMobile-v0`. A step is one slot.

Users join the sites that the action names, and each handover starts a migration. MTP then shares each site
among its users. The reward is the Nash welfare, in which a migrating user keeps only part of its utility.
"""

import math

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.compiled.threads import Rows
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import make_program, to_tasks, worst_envy
from mec_gym.multi_ap.env.dynamics import ENVY_PERIOD, MAX_ENVY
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

PING_PONG_S = 5.0  # a handover back to the last site within this time is a ping-pong


@kernel
def step(system: System, episode: Episode, state: State, out: Output, actions: Ints, rows: Rows) -> int:
    """Play a slot in the running `rows`. Return how many solves fell short."""
    failures = 0
    for row in range(rows.first, rows.last):
        if not begin_step(out, row):
            continue
        slot = out.steps[row] - 1
        for user, site in enumerate(actions[row]):
            if not can_join(system, episode, state, row, slot, user, site):
                out.invalid[row] = True
                site = _default_site(system, episode, state, row, slot, user)
            _attach(system, state, row, slot, user, site)
            if nothing_in_range(system, episode, row, slot, user):
                state.totals[row, at.OUT_OF_RANGE] += 1
        market = open_market(system, episode, row, slot)
        converged = _share(market, state, row)
        if not converged:
            failures += 1
        out.reward[row] = _welfare(system, episode, state, row, market.bandwidth_demand)
        state.totals[row, at.WELFARE] += out.reward[row]
        if slot % ENVY_PERIOD == 0:
            _sample_envy(state, row, market)
        if out.steps[row] == system.slots:
            out.end[row] = TRUNCATED
    return failures


@inner
def _default_site(system: System, episode: Episode, state: State, row: int, slot: int, user: int) -> int:
    """A user who is sent to a masked site stays, or in the first slot joins its strongest."""
    if state.site[row, user] == at.NOWHERE:
        return strongest_site(system, episode, row, slot, user)
    return int(state.site[row, user])


@inner
def _attach(system: System, state: State, row: int, slot: int, user: int, site: int) -> None:
    """Join a site. Leaving another for it is a handover, which starts a migration."""
    before = state.site[row, user]
    state.site[row, user] = site
    if before in (at.NOWHERE, site):
        return
    state.totals[row, at.HANDOVERS] += 1
    since_last_s = (slot - state.left_slot[row, user]) * system.slot_s
    if site == state.left_site[row, user] and since_last_s <= PING_PONG_S:
        state.totals[row, at.PING_PONGS] += 1
    state.left_site[row, user] = before
    state.left_slot[row, user] = slot
    state.migrating_s[row, user] = system.migration_s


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
    users = len(bandwidth_demand)
    logs = 0.0
    for user in range(users):
        utility = monopoly = 0.0
        for tasks in state.tasks[row, user]:
            utility += tasks
        for site, need in enumerate(bandwidth_demand[user]):
            monopoly += min(1 / need, episode.on_site[row, user, site])
        utility *= _migrate(system, state, row, user)
        ratio = utility * users / monopoly
        state.ratio[row, user] = ratio
        state.ratios[row, user] += ratio
        logs += math.log(ratio)
    return math.exp(logs / users)


@inner
def _migrate(system: System, state: State, row: int, user: int) -> float:
    """Let a slot of the user's migration pass. Return the share of the slot's utility that it keeps."""
    migrating_s = min(state.migrating_s[row, user], system.slot_s)
    state.migrating_s[row, user] -= migrating_s
    state.totals[row, at.MIGRATING_S] += migrating_s
    return float(1 - (1 - system.migration_share) * migrating_s / system.slot_s)


@kernel
def _sample_envy(state: State, row: int, market: Market) -> None:
    at_site = np.zeros(market.bandwidth_demand.shape)
    for user, site in enumerate(state.site[row]):
        for tasks in state.tasks[row, user]:
            at_site[user, site] += tasks
    envy = worst_envy(market.demand, market.bandwidth_demand, at_site, market.weights)
    state.totals[row, at.ENVY] += min(envy, MAX_ENVY)
    state.totals[row, at.ENVY_SAMPLES] += 1
