"""The arrays that the mobile kernels work on. Each has one row per environment, unless it says otherwise."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Floats32, Ints
from mec_gym.multi_ap.problem import Market

NOWHERE = -1  # a user's site before the first slot
WELFARE, HANDOVERS, PING_PONGS, MIGRATING_S, ENVY, ENVY_SAMPLES, OUT_OF_RANGE = range(7)  # `State.totals`


class System(NamedTuple):
    """What holds for all rows."""

    capacity: Floats  # (S, 2): the usual one
    server_ap: Ints  # (S)
    site_servers: Ints  # (E, most at a site): row e begins with the `server_count[e]` servers of site e
    server_count: Ints  # (E)
    disturbed: bool
    mean_demand: float
    min_snr: float
    slots: int
    slot_s: float
    migration_s: float
    migration_share: float
    shadowing_db: float


class Episode(NamedTuple):
    """All that the seed fixes. One slot lies past the end, to be observed only."""

    site_m: Floats  # (n, E, 2)
    demand: Floats  # (n, J, 2)
    on_server: Floats  # (n, J, S): the tasks that a server could run for the user alone, at usual capacity
    on_site: Floats  # (n, J, E): the sum of that over a site's servers
    log_on_site: Floats32  # as it is observed; kept, since logarithms take most of a large step's time
    tasks_per_bit: Floats  # (n, J, E): that a link carries for each bit per second and hertz
    position_m: Floats  # (n, slots + 1, J, 2)
    snr: Floats32  # (n, slots + 1, J, E)
    strongest: Ints  # (n, slots + 1, J): the open site that hears the user best
    # Without conditions, these two hold one slot, which stands for all.
    capacity_factor: Floats  # (n, slots + 1, S)
    open: Bools  # (n, slots + 1, E): the site has a server that works; if no site has, one that exists


class State(NamedTuple):
    """What a step changes."""

    site: Ints  # (n, J)
    migrating_s: Floats  # (n, J) still to go
    left_site: Ints  # (n, J) at the last handover
    left_slot: Ints  # (n, J) when that was
    tasks: Floats  # (n, J, S) that MTP granted in the last slot
    ratio: Floats  # (n, J): the last slot's utility over equal-share utility
    ratios: Floats  # (n, J): the sum of that so far
    totals: Floats  # (n, 7)


@inner
def link_tasks(episode: Episode, row: int, slot: int, user: int, site: int) -> float:
    """The tasks that a link could carry for the user alone."""
    return float(episode.tasks_per_bit[row, user, site] * np.log2(1.0 + episode.snr[row, slot, user, site]))


@inner
def capacity_factor(episode: Episode, row: int, slot: int, server: int) -> float:
    """A server's capacity in the slot, over its usual one."""
    return float(episode.capacity_factor[row, min(slot, episode.capacity_factor.shape[1] - 1), server])


@inner
def is_open(episode: Episode, row: int, slot: int, site: int) -> bool:
    """Whether a site takes users in the slot."""
    return bool(episode.open[row, min(slot, episode.open.shape[1] - 1), site])


@inner
def all_down(system: System, episode: Episode, row: int, slot: int) -> bool:
    """Whether no server works in the slot."""
    for server in range(len(system.server_ap)):  # noqa: SIM110 - numba compiles no generator
        if capacity_factor(episode, row, slot, server) > 0:
            return False
    return True


@inner
def site_tasks(system: System, episode: Episode, row: int, slot: int, user: int, site: int) -> float:
    """The tasks that a site's servers could run for the user alone."""
    if not system.disturbed:
        return float(episode.on_site[row, user, site])
    tasks = 0.0
    for server in system.site_servers[site, : system.server_count[site]]:
        tasks += episode.capacity_factor[row, slot, server] * episode.on_server[row, user, server]
    return tasks


@inner
def nothing_in_range(system: System, episode: Episode, row: int, slot: int, user: int) -> bool:
    """Whether no open site hears the user."""
    return bool(episode.snr[row, slot, user, episode.strongest[row, slot, user]] < system.min_snr)


@inner
def can_stay(episode: Episode, state: State, row: int, slot: int, user: int) -> bool:
    """Whether the user has a site, and that site is open."""
    site = state.site[row, user]
    return bool(site != NOWHERE and is_open(episode, row, slot, site))


@inner
def can_join(
    system: System, episode: Episode, state: State, row: int, slot: int, user: int, site: int
) -> bool:
    """A user may stay at an open site, or join one that is in range. Out of every range, any will do."""
    if not is_open(episode, row, slot, site):
        return False
    if site == state.site[row, user] or episode.snr[row, slot, user, site] >= system.min_snr:
        return True
    return nothing_in_range(system, episode, row, slot, user)


@kernel
def open_market(system: System, episode: Episode, row: int, slot: int) -> Market:
    """The slot's problem, in which every user may use every site at once."""
    _, users, sites = episode.tasks_per_bit.shape
    capacity = np.empty(system.capacity.shape)
    for server in range(len(capacity)):
        for resource in range(2):
            usual = system.capacity[server, resource]
            capacity[server, resource] = capacity_factor(episode, row, slot, server) * usual
    bandwidth_demand = np.empty((users, sites))
    for user in range(users):
        for site in range(sites):
            bandwidth_demand[user, site] = 1 / link_tasks(episode, row, slot, user, site)
    return Market(capacity, system.server_ap, episode.demand[row], bandwidth_demand, np.ones(users))
