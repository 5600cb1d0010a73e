"""What a policy sees: the present state and the last slot's change, under fixed scales. No path ahead."""

import math
from typing import NamedTuple

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.multi_ap.env.raw import NOTHING, TASK_UNIT, Resources
from mec_gym.multi_ap.env.state import CPU, MEMORY
from mec_gym.multi_ap.mobile.scenario import MobileScenario
from mec_gym.multi_ap.mobile.state import (
    NOWHERE,
    Episode,
    State,
    System,
    can_join,
    capacity_factor,
    link_tasks,
    site_tasks,
)

DISTANCE_UNIT_M = 100.0
STEP_UNIT_M = 10.0  # about how far a user moves in a slot


class Overall(NamedTuple):
    """The scenario's constants."""

    migration: float  # ln(1 + its slots)
    migration_share: float
    shadowing: float  # in units of 10 dB


class Site(NamedTuple):
    """An access point: the capacity behind it as ln(1 + that), and its users."""

    cpu: float
    memory: float
    users: float  # ln(1 + that)


class User(NamedTuple):
    """A user's task and its service."""

    log_cpu: float
    log_memory: float
    attached: float  # 0 in the first slot, whose choice is free
    migrating: float  # the share of a migration that is still to go
    step: float  # its way in the last slot


class Link(NamedTuple):
    """A user and a site."""

    joined: float
    log_tasks: float  # that the link could carry
    log_server_tasks: float  # that the site's servers could run; 0 if none works
    log_snr: float  # over 4
    trend: float  # the last slot's change of ln SNR
    log_distance: float
    approach: float  # how much nearer the last slot brought it


def make_layout(scenario: MobileScenario) -> Layout:
    """The layout that `observe` writes."""
    parts = {
        "system": Part((), Overall._fields),
        "server": Part(("server",), Resources._fields),
        "behind": Part(("server", "site"), ("present",)),
        "site": Part(("site",), Site._fields),
        "user": Part(("user",), User._fields),
        "link": Part(("user", "site"), Link._fields),
        "allowed": Part(("user", "site"), ("allowed",)),
    }
    sizes = {"user": scenario.users, "site": scenario.access_points, "server": scenario.servers}
    return Layout(sizes, parts, "user", "site", "column-per-row")


@inner
def observe(system: System, episode: Episode, state: State, out: Output, first: int, end: int) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    for row in range(first, end):
        _observe_row(system, episode, state, row, out.steps[row], out.observation[row])


@inner
def _observe_row(system: System, episode: Episode, state: State, row: int, slot: int, seen: Floats32) -> None:
    _, users, sites = episode.tasks_per_bit.shape
    overall = Overall(
        migration=math.log1p(system.migration_s / system.slot_s),
        migration_share=system.migration_share,
        shadowing=system.shadowing_db / 10,
    )
    index = put_all(seen, 0, overall)
    for server in range(len(system.server_ap)):
        index = put_all(seen, index, _server(system, episode, row, slot, server))
    for behind in system.server_ap:
        for site in range(sites):
            index = put(seen, index, 1.0 if site == behind else 0.0)
    for site in range(sites):
        index = put_all(seen, index, _site(system, episode, state, row, slot, site))
    for user in range(users):
        index = put_all(seen, index, _user(system, episode, state, row, slot, user))
    for user in range(users):
        index += _observe_links(system, episode, state, row, slot, user, seen[index:])
    for user in range(users):
        for site in range(sites):
            allowed = can_join(system, episode, state, row, slot, user, site)
            index = put(seen, index, 1.0 if allowed else 0.0)


@inner
def log_server_tasks(on_site: float) -> float:
    """The feature of that name."""
    return math.log(on_site / TASK_UNIT) if on_site > 0 else 0.0


@inner
def distance_m(episode: Episode, row: int, slot: int, user: int, site: int) -> float:
    """From a user to an access point, and at least a metre."""
    return _apart_m(episode.position_m[row, slot, user], episode.site_m[row, site])


@inner
def _apart_m(here: Floats, there: Floats) -> float:
    return max(math.sqrt((here[0] - there[0]) ** 2 + (here[1] - there[1]) ** 2), 1.0)


@inner
def step_m(episode: Episode, row: int, slot: int, user: int) -> float:
    """How far the user moved in the last slot."""
    now = episode.position_m[row, slot, user]
    before = episode.position_m[row, max(slot - 1, 0), user]
    return math.hypot(now[0] - before[0], now[1] - before[1])


@inner
def _capacity(system: System, episode: Episode, row: int, slot: int, server: int, resource: int) -> float:
    """The present one, in `TASK_UNIT` mean demands."""
    capacity = capacity_factor(episode, row, slot, server) * system.capacity[server, resource]
    return float(capacity / (TASK_UNIT * system.mean_demand))


@inner
def _server(system: System, episode: Episode, row: int, slot: int, server: int) -> Resources:
    return Resources(
        log_cpu=math.log(max(_capacity(system, episode, row, slot, server, CPU), NOTHING)),
        log_memory=math.log(max(_capacity(system, episode, row, slot, server, MEMORY), NOTHING)),
    )


@inner
def _site(system: System, episode: Episode, state: State, row: int, slot: int, site: int) -> Site:
    cpu = 0.0
    memory = 0.0
    for server in system.site_servers[site, : system.server_count[site]]:
        cpu += _capacity(system, episode, row, slot, server, CPU)
        memory += _capacity(system, episode, row, slot, server, MEMORY)
    joined = 0
    for chosen in state.site[row]:
        if chosen == site:
            joined += 1
    return Site(cpu=math.log1p(cpu), memory=math.log1p(memory), users=math.log1p(joined))


@inner
def _user(system: System, episode: Episode, state: State, row: int, slot: int, user: int) -> User:
    return User(
        log_cpu=math.log(episode.demand[row, user, 0] / system.mean_demand),
        log_memory=math.log(episode.demand[row, user, 1] / system.mean_demand),
        attached=1.0 if state.site[row, user] != NOWHERE else 0.0,
        migrating=state.migrating_s[row, user] / max(system.migration_s, 1e-300),
        step=step_m(episode, row, slot, user) / STEP_UNIT_M,
    )


@inner
def _observe_links(
    system: System, episode: Episode, state: State, row: int, slot: int, user: int, seen: Floats32
) -> int:
    """Write a user's links, and return how many entries they take."""
    last = max(slot - 1, 0)
    snr = episode.snr[row, slot, user]
    last_snr = episode.snr[row, last, user]
    here = episode.position_m[row, slot, user]
    last_here = episode.position_m[row, last, user]
    places = episode.site_m[row]
    joined = state.site[row, user]
    index = 0
    for site in range(len(snr)):
        log_on_site = float(episode.log_on_site[row, user, site])
        if system.disturbed:
            log_on_site = log_server_tasks(site_tasks(system, episode, row, slot, user, site))
        away_m = _apart_m(here, places[site])
        link = Link(
            joined=1.0 if site == joined else 0.0,
            log_tasks=math.log(link_tasks(episode, row, slot, user, site) / TASK_UNIT),
            log_server_tasks=log_on_site,
            log_snr=math.log(snr[site]) / 4,
            trend=1.0 * math.log(snr[site] / last_snr[site]),
            log_distance=math.log(away_m / DISTANCE_UNIT_M),
            approach=(_apart_m(last_here, places[site]) - away_m) / STEP_UNIT_M,
        )
        index = put_all(seen, index, link)
    return index
