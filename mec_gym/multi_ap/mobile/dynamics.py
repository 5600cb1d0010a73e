"""The dynamics of `MultiAPMobile-v0`. A step is one slot.

Users join the sites that the action names, and each handover starts a migration. MTP then shares each site
among its users. The reward is the Nash welfare, in which a migrating user keeps only part of its utility.
"""

import math

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.compiled.threads import Rows
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Ints
from mec_gym.multi_ap.env.dynamics import ENVY_PERIOD, MAX_ENVY
from mec_gym.multi_ap.env.state import CPU, LINK, MEMORY
from mec_gym.multi_ap.mobile import state as at
from mec_gym.multi_ap.mobile.sharing import share_sites
from mec_gym.multi_ap.mobile.state import (
    Episode,
    State,
    System,
    can_join,
    can_stay,
    link_tasks,
    nothing_in_range,
    site_tasks,
)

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
                site = _default_site(episode, state, row, slot, user)
            _attach(system, state, row, slot, user, site)
            if nothing_in_range(system, episode, row, slot, user):
                state.totals[row, at.OUT_OF_RANGE] += 1
        converged = share_sites(system, episode, state, row, slot)
        if not converged:
            failures += 1
        out.reward[row] = _welfare(system, episode, state, row, slot)
        state.totals[row, at.WELFARE] += out.reward[row]
        if slot % ENVY_PERIOD == 0:
            _sample_envy(system, episode, state, row, slot)
        if out.steps[row] == system.slots:
            out.end[row] = TRUNCATED
    return failures


@inner
def _default_site(episode: Episode, state: State, row: int, slot: int, user: int) -> int:
    """A user who is sent to a masked site stays. If it has no site, or one that is down, it joins another."""
    if can_stay(episode, state, row, slot, user):
        return int(state.site[row, user])
    return int(episode.strongest[row, slot, user])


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


@inner
def _utility(system: System, state: State, row: int, user: int) -> float:
    """The tasks that MTP has granted the user."""
    utility = 0.0
    site = state.site[row, user]
    for server in system.site_servers[site, : system.server_count[site]]:
        utility += state.tasks[row, user, server]
    return utility


@inner
def _welfare(system: System, episode: Episode, state: State, row: int, slot: int) -> float:
    """The geometric mean of utility, migration included, over that of an equal share of every site.

    While every server is down nobody can do better or worse than that, and each ratio is 1.
    """
    _, users, sites = episode.tasks_per_bit.shape
    logs = 0.0
    for user in range(users):
        monopoly = 0.0
        for site in range(sites):
            on_link = link_tasks(episode, row, slot, user, site)
            monopoly += min(on_link, site_tasks(system, episode, row, slot, user, site))
        utility = _utility(system, state, row, user) * _migrate(system, state, row, user)
        ratio = utility * users / monopoly if monopoly > 0 else 1.0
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
def _sample_envy(system: System, episode: Episode, state: State, row: int, slot: int) -> None:
    """The largest relative gain of a user from another's bundle, which lies at that other's site alone."""
    _, users, sites = episode.tasks_per_bit.shape
    demand = episode.demand[row]
    utility = np.empty(users)
    bundle = np.empty((users, 3))  # of CPU, memory and the link
    for user, site in enumerate(state.site[row]):
        utility[user] = _utility(system, state, row, user)
        bundle[user, CPU] = utility[user] * demand[user, CPU]
        bundle[user, MEMORY] = utility[user] * demand[user, MEMORY]
        bundle[user, LINK] = utility[user] / link_tasks(episode, row, slot, user, site)
    on_link = np.empty(sites)
    envy = 0.0
    for user in range(users):
        for site in range(sites):
            on_link[site] = link_tasks(episode, row, slot, user, site)
        per_cpu = 1 / demand[user, CPU]
        per_memory = 1 / demand[user, MEMORY]
        best = 0.0
        for other, site in enumerate(state.site[row]):
            on_servers = min(bundle[other, CPU] * per_cpu, bundle[other, MEMORY] * per_memory)
            if other != user:
                best = max(best, min(on_servers, bundle[other, LINK] * on_link[site]))
        if best > utility[user]:
            envy = max(envy, best / utility[user] - 1)
    state.totals[row, at.ENVY] += min(envy, MAX_ENVY)
    state.totals[row, at.ENVY_SAMPLES] += 1
