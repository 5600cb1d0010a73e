"""`look-ahead`, a heuristic of `MultiAPMobile-v0`. It improves on `load-aware` in two ways.

It judges a link by a forecast: the user goes straight on, and the shadowing fades away. And it knows that
users who are short of different things, one of CPU and another of bandwidth, hardly crowd each other.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats, Ints
from mec_gym.heuristics.correction import correct
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.raw import NOTHING
from mec_gym.multi_ap.env.state import CPU, LINK, MEMORY
from mec_gym.multi_ap.mobile.episode import LEAST_SNR
from mec_gym.multi_ap.mobile.observation import distance_m, step_m
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.mobile.state import (
    Episode,
    State,
    System,
    can_join,
    capacity_factor,
    link_tasks,
    site_tasks,
)
from mec_gym.multi_ap.policies.crowding import USUAL_STEP_M, added_crowding, margin
from mec_gym.multi_ap.policies.handover import choosing

_FIRST_SWEEPS = 3  # the first choice is free, so users choose again once they have seen the others'


class Features(NamedTuple):
    """What the correction is shown of a user and a site."""

    joined: float
    joined_migrating: float  # the share of a migration that is still to go, at the user's own site
    joined_speed: float  # the user's, at its own site
    now: float  # ln of what the user could run there alone now, over the forecast
    later: float  # the same for the far forecast
    on_link: float  # the share of the link that it would take alone
    crowding: float
    others: float  # ln(1 + the site's other users)
    distance: float  # ln, over 100 m


class Radio(NamedTuple):
    """The mean SNR is `at_a_metre` × distance^−`exponent`."""

    at_a_metre: float
    exponent: float


class Course(NamedTuple):
    """Where a user is as seen from a site, and how it moved in the last slot."""

    east_m: float
    north_m: float
    east_step_m: float
    north_step_m: float
    step_m: float
    shadowing: float  # ln of the link's SNR over its mean


class Tables(NamedTuple):
    """Work space for one row."""

    near: Floats  # (J, E): the tasks that a user could run alone at a site, by the near forecast
    far: Floats
    use: Floats  # (J, E, 3): the shares of the site's CPU, memory and link that the near one takes
    capacity: Floats  # (E, 2)
    load: Floats  # (E, 3): the sum of `use` over a site's users
    users: Floats  # (E)


def look_ahead(simulator: MobileSimulator, parameters: Parameters) -> BatchPolicy:
    """As `load-aware`, with forecast links, and with crowding by what each user is short of."""
    scenario = simulator.scenario
    sites = scenario.access_points
    links = (scenario.users, sites)
    tables = Tables(
        near=np.zeros(links),
        far=np.zeros(links),
        use=np.zeros((*links, 3)),
        capacity=np.zeros((sites, 2)),
        load=np.zeros((sites, 3)),
        users=np.zeros(sites),
    )
    radio = Radio(simulator.world.snr_at_a_metre, scenario.path_loss_exponent)
    return choosing(simulator, _choose, radio, parameters, tables)


@inner
def _choose(
    system: System,
    episode: Episode,
    state: State,
    out: Output,
    radio: Radio,
    parameters: Parameters,
    tables: Tables,
    actions: Ints,
) -> None:
    """Users decide in turn, and each sees where those before it have gone."""
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        _clear_sites(system, episode, row, slot, tables)
        for user, chosen in enumerate(actions[row]):
            for site in range(len(tables.users)):
                if can_join(system, episode, state, row, slot, user, site):
                    _forecast(
                        system, episode, radio, parameters.constants[row], row, slot, user, site, tables
                    )
            _count(tables, user, chosen, 1.0)
        for _ in range(_FIRST_SWEEPS if slot == 0 else 1):
            for user in range(actions.shape[1]):
                _count(tables, user, actions[row, user], -1.0)
                most = -np.inf
                for site in range(len(tables.users)):
                    if can_join(system, episode, state, row, slot, user, site):
                        worth = _worth(system, episode, state, parameters, row, slot, user, site, tables)
                        if worth > most:
                            most = worth
                            actions[row, user] = site
                _count(tables, user, actions[row, user], 1.0)


@inner
def _clear_sites(system: System, episode: Episode, row: int, slot: int, tables: Tables) -> None:
    """Give each site its present capacity, and no users."""
    fill(tables.users, 0.0)
    for site in range(len(tables.users)):
        fill(tables.load[site], 0.0)
        fill(tables.capacity[site], NOTHING)
    for server, site in enumerate(system.server_ap):
        factor = capacity_factor(episode, row, slot, server)
        for resource in (CPU, MEMORY):
            tables.capacity[site, resource] += factor * system.capacity[server, resource]


@inner
def _count(tables: Tables, user: int, site: int, sign: float) -> None:
    """Add a user to a site, or take it away."""
    tables.users[site] += sign
    for resource in range(3):
        tables.load[site, resource] += sign * tables.use[user, site, resource]


@inner
def _forecast(
    system: System,
    episode: Episode,
    radio: Radio,
    constants: Any,
    row: int,
    slot: int,
    user: int,
    site: int,
    tables: Tables,
) -> None:
    """Fill the tables' entries for one link, from the present slot and the last."""
    here = episode.position_m[row, slot, user]
    before = episode.position_m[row, max(slot - 1, 0), user]
    there = episode.site_m[row, site]
    mean = math.log(radio.at_a_metre) - radio.exponent * math.log(distance_m(episode, row, slot, user, site))
    course = Course(
        east_m=here[0] - there[0],
        north_m=here[1] - there[1],
        east_step_m=here[0] - before[0],
        north_step_m=here[1] - before[1],
        step_m=step_m(episode, row, slot, user),
        shadowing=math.log(episode.snr[row, slot, user, site]) - mean,
    )
    tasks_per_bit = episode.tasks_per_bit[row, user, site]
    near_link = tasks_per_bit * _rate_after(constants.near_slots, course, radio, constants)
    far_link = tasks_per_bit * _rate_after(constants.far_slots, course, radio, constants)
    on_site = max(site_tasks(system, episode, row, slot, user, site), NOTHING)
    tasks = min(near_link, on_site)
    tables.near[user, site] = tasks
    tables.far[user, site] = min(far_link, on_site)
    tables.use[user, site, LINK] = tasks / near_link
    for resource in (CPU, MEMORY):
        taken = tasks * episode.demand[row, user, resource]
        tables.use[user, site, resource] = min(taken / tables.capacity[site, resource], 1.0)


@inner
def _rate_after(slots: float, course: Course, radio: Radio, constants: Any) -> float:
    """The link's forecast bits per second and hertz."""
    east = course.east_m + slots * course.east_step_m
    north = course.north_m + slots * course.north_step_m
    way_m = slots * course.step_m
    squared_m = max(east**2 + north**2 + (constants.veer * way_m) ** 2, 1.0)
    shadowing = course.shadowing / (1 + way_m / constants.shadow_m)
    snr = radio.at_a_metre * math.exp(shadowing - radio.exponent / 2 * math.log(squared_m))
    return math.log2(1 + max(snr, LEAST_SNR))


@inner
def _worth(
    system: System,
    episode: Episode,
    state: State,
    parameters: Parameters,
    row: int,
    slot: int,
    user: int,
    site: int,
    tables: Tables,
) -> float:
    """What the user adds to Σ ln utility at the site, and the margin if it is there already."""
    constants = parameters.constants[row]
    near = math.log(tables.near[user, site])
    later = math.log(tables.far[user, site]) - near
    crowding = _added_load(tables, user, site)
    worth = near + constants.far_weight * later - constants.contention * crowding
    worth -= constants.crowding * added_crowding(tables.users[site])
    joined = 0.0
    if site == state.site[row, user]:
        joined = 1.0
        worth += margin(system, episode, state, constants, row, slot, user)
    if not parameters.weights.shape[1]:
        return float(worth)
    now = min(link_tasks(episode, row, slot, user, site), site_tasks(system, episode, row, slot, user, site))
    features = Features(
        joined=joined,
        joined_migrating=joined * state.migrating_s[row, user] / max(system.migration_s, NOTHING),
        joined_speed=joined * min(step_m(episode, row, slot, user) / USUAL_STEP_M - 1, 3.0),
        now=2 * (math.log(max(now, NOTHING)) - near),
        later=2 * later,
        on_link=2 * tables.use[user, site, LINK] - 1,
        crowding=crowding - 1.5,
        others=math.log1p(tables.users[site]) - 1,
        distance=math.log(distance_m(episode, row, slot, user, site) / 100),
    )
    return float(worth + 0.5 * correct(parameters.weights[row], features))


@inner
def _added_load(tables: Tables, user: int, site: int) -> float:
    """What the user takes from Σ ln utility if all at the site are slowed alike, by its fullest limit.

    The 4-norm of the loads stands for the largest.
    """
    without = 0.0
    with_user = 0.0
    for resource in range(3):
        load = tables.load[site, resource]
        without += load**4
        with_user += (load + tables.use[user, site, resource]) ** 4
    others = tables.users[site]
    return float((others + 1) * math.log(max(with_user, 1.0)) - others * math.log(max(without, 1.0))) / 4


LOOK_AHEAD = Tunable(
    look_ahead,
    {
        "margin": Constant(0.8, 0.0, 3.0),
        "haste": Constant(0.4, 0.0, 1.5),
        "restart": Constant(0.3, -0.5, 1.0),
        "contention": Constant(0.7, 0.0, 1.5),  # the weight of crowding by load
        "crowding": Constant(0.15, -0.5, 1.0),  # the weight of crowding by numbers
        "near_slots": Constant(1.5, 0.0, 6.0),
        "far_slots": Constant(6.0, 2.0, 20.0),
        "far_weight": Constant(0.4, 0.0, 1.0),
        "veer": Constant(0.3, 0.0, 1.5),  # how far the user may stray, over how far it goes
        "shadow_m": Constant(40.0, 5.0, 200.0),  # after this far, half of the shadowing is left
    },
    Features._fields,
    generations=50,
    correction_generations=70,
)
