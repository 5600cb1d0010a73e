"""The heuristics of `MultiAPMobile-v0` that weigh a site's link against the crowd that is there.

A user moves if its gain in ln utility, less what it costs the others, passes a margin.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.raw import NOTHING
from mec_gym.multi_ap.mobile.observation import distance_m, step_m
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.mobile.state import NOWHERE, Episode, State, System, can_join, link_tasks, site_tasks
from mec_gym.multi_ap.policies.handover import choosing

USUAL_STEP_M = 10.0


class Moving(NamedTuple):
    """The constants of `load-aware` and `decentralised`."""

    margin: float  # at the usual speed
    haste: float  # the power of the user's speed in the margin
    crowding: float  # the power of a site's users by which each one's utility falls
    foresight: float  # slots for which the user's approach to each site is carried forward
    softness: float  # a user gets (link^-this + servers^-this)^(-1/this) of a site alone
    restart: float  # share of the margin that is let off at the start of a migration


MOVING = Moving(0.97, 0.4, 0.69, 3.47, 2.77, 0.23)


def load_aware(simulator: MobileSimulator, moving: Moving = MOVING) -> BatchPolicy:
    """Move a user only if the estimated gain in Σ ln utility, crowding included, passes a tuned margin."""
    return LOAD_AWARE.with_values(moving._asdict())(simulator)


def _load_aware(simulator: MobileSimulator, parameters: Parameters) -> BatchPolicy:
    users = np.zeros(simulator.scenario.access_points)
    return choosing(simulator, _move_if_worth_it, parameters.constants, True, users)


def decentralised(simulator: MobileSimulator, parameters: Parameters) -> BatchPolicy:
    """As `load-aware`, but all users decide at once, each from its own observation alone."""
    users = np.zeros(simulator.scenario.access_points)
    return choosing(simulator, _move_if_worth_it, parameters.constants, False, users)


@inner
def _move_if_worth_it(
    system: System,
    episode: Episode,
    state: State,
    out: Output,
    constants: Array,
    in_turn: bool,
    users: Floats,
    actions: Ints,
) -> None:
    """If users decide `in_turn`, each sees where those before it have gone."""
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        moving = constants[row]
        fill(users, 0.0)
        for site in state.site[row]:
            if site != NOWHERE:
                users[site] += 1
        for user, before in enumerate(state.site[row]):
            if before != NOWHERE:
                users[before] -= 1
            most = -np.inf
            for site, others in enumerate(users):
                if can_join(system, episode, state, row, slot, user, site):
                    worth = _log_alone(system, episode, moving, row, slot, user, site)
                    worth -= moving.crowding * added_crowding(others)
                    if site == before:
                        worth += margin(system, episode, state, moving, row, slot, user)
                    if worth > most:
                        most = worth
                        actions[row, user] = site
            counted = actions[row, user] if in_turn else before
            if counted != NOWHERE:
                users[counted] += 1


@inner
def added_crowding(others: float) -> float:
    """What one more user takes from Σ ln utility, its own included, at a site that is divided equally."""
    return (others + 1) * math.log(others + 1) - others * math.log(max(others, 1.0))


@inner
def margin(
    system: System, episode: Episode, state: State, moving: Any, row: int, slot: int, user: int
) -> float:
    """By how much another site must be better. `moving` has a `margin`, a `haste` and a `restart`."""
    if system.migration_s == 0:
        return 0.0
    needed = moving.margin * (0.1 + step_m(episode, row, slot, user) / USUAL_STEP_M) ** moving.haste
    return float(needed * (1 - moving.restart * state.migrating_s[row, user] / system.migration_s))


@inner
def _log_alone(
    system: System, episode: Episode, moving: Any, row: int, slot: int, user: int, site: int
) -> float:
    away_m = distance_m(episode, row, slot, user, site)
    before_m = distance_m(episode, row, max(slot - 1, 0), user, site)
    approach = (before_m - away_m) / (away_m + 3 * USUAL_STEP_M)
    link = link_tasks(episode, row, slot, user, site)
    on_site = max(site_tasks(system, episode, row, slot, user, site), NOTHING)
    limited = math.log1p((link / on_site) ** moving.softness) / moving.softness
    return float(math.log(link) - limited + moving.foresight * approach)


_CONSTANTS = {
    "margin": Constant(MOVING.margin, 0.0, 4.0),
    "haste": Constant(MOVING.haste, 0.0, 1.5),
    "crowding": Constant(MOVING.crowding, 0.0, 1.5),
    "foresight": Constant(MOVING.foresight, 0.0, 12.0),
    "softness": Constant(MOVING.softness, 0.5, 6.0),
    "restart": Constant(MOVING.restart, -0.5, 1.0),
}
LOAD_AWARE = Tunable(_load_aware, _CONSTANTS, generations=25)
DECENTRALISED = Tunable(decentralised, _CONSTANTS, generations=25)
