"""The arrays that the mobile kernels work on. Each has one row per environment, unless it says otherwise."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.multi_ap.problem import Market

NOWHERE = -1  # a user's site before the first slot
WELFARE, HANDOVERS, PING_PONGS, MIGRATING_S, ENVY, ENVY_SAMPLES, OUT_OF_RANGE = range(7)  # `State.totals`


class System(NamedTuple):
    """What holds for all rows."""

    capacity: Floats  # (S, 2)
    server_ap: Ints  # (S)
    site_capacity: Floats  # (E, 2): of the servers behind each access point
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
    on_site: Floats  # (n, J, E): the tasks that a site's servers could run for the user alone
    tasks_per_bit: Floats  # (n, J, E): that a link carries for each bit per second and hertz
    position_m: Floats  # (n, slots + 1, J, 2)
    snr: Floats32  # (n, slots + 1, J, E)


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
def nothing_in_range(system: System, episode: Episode, row: int, slot: int, user: int) -> bool:
    """Whether no site with a server hears the user."""
    for site, snr in enumerate(episode.snr[row, slot, user]):
        if snr >= system.min_snr and system.site_capacity[site, 0] > 0:
            return False
    return True


@inner
def can_join(
    system: System, episode: Episode, state: State, row: int, slot: int, user: int, site: int
) -> bool:
    """A user may stay, or join a site that has a server and is in range. Out of every range, any will do."""
    if system.site_capacity[site, 0] == 0:
        return False
    if site == state.site[row, user] or episode.snr[row, slot, user, site] >= system.min_snr:
        return True
    return nothing_in_range(system, episode, row, slot, user)


@inner
def strongest_site(system: System, episode: Episode, row: int, slot: int, user: int) -> int:
    """The site with a server that hears the user best."""
    best, most = 0, -1.0
    for site, snr in enumerate(episode.snr[row, slot, user]):
        if snr > most and system.site_capacity[site, 0] > 0:
            best, most = site, snr
    return best


@kernel
def open_market(system: System, episode: Episode, row: int, slot: int) -> Market:
    """The slot's problem, in which every user may use every site at once."""
    _, users, sites = episode.on_site.shape
    bandwidth_demand = np.empty((users, sites))
    for user in range(users):
        for site in range(sites):
            bandwidth_demand[user, site] = 1 / link_tasks(episode, row, slot, user, site)
    return Market(system.capacity, system.server_ap, episode.demand[row], bandwidth_demand, np.ones(users))
