"""The heuristics of `MultiAPMobile-v0`: which site each user joins."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import make_program, to_tasks
from mec_gym.multi_ap.mobile.observation import distance_m, step_m
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.mobile.state import (
    NOWHERE,
    Episode,
    State,
    System,
    can_join,
    can_stay,
    link_tasks,
    open_market,
    site_tasks,
)

_USUAL_STEP_M = 10.0


class Moving(NamedTuple):
    """A user moves if its gain in ln utility, less what it costs the others, passes a margin."""

    margin: float  # at the usual speed
    haste: float  # the power of the user's speed in the margin
    crowding: float  # the power of a site's users by which each one's utility falls
    foresight: float  # slots for which the user's approach to each site is carried forward
    softness: float  # a user gets (link^-this + servers^-this)^(-1/this) of a site alone
    restart: float  # share of the margin that is let off at the start of a migration


# Fitted to training episodes at 0.4, 1 and 1.3 times the default speeds: the first on a grid, the second by
# the Nelder–Mead method.
MARGIN_DB = 10.0
TRIGGER_SLOTS = 1
MOVING = Moving(0.97, 0.4, 0.69, 3.47, 2.77, 0.23)


def _policy(simulator: MobileSimulator, choose: Callable[..., None], *options: Any) -> BatchPolicy:
    def act(observations: Floats32) -> Ints:
        actions = simulator.state.site.clip(0)
        choose(simulator.system, simulator.episode, simulator.state, simulator.out, *options, actions)
        return actions

    return act


def mtp(simulator: MobileSimulator) -> BatchPolicy:
    """Each user goes where unconstrained MTP gives it most tasks."""
    return _policy(simulator, _most_tasks)


def hysteresis(
    simulator: MobileSimulator, margin_db: float = MARGIN_DB, slots: int = TRIGGER_SLOTS
) -> BatchPolicy:
    """The best link, once it has been better by a tuned margin for a tuned time."""
    return _policy(simulator, _hand_over, 10 ** (margin_db / 10), slots)


def strongest(simulator: MobileSimulator) -> BatchPolicy:
    """The best link, in every slot."""
    return hysteresis(simulator, 0.0, 1)


def never(simulator: MobileSimulator) -> BatchPolicy:
    """The best link of the first slot, kept."""
    return hysteresis(simulator, math.inf, 1)


def load_aware(simulator: MobileSimulator, moving: Moving = MOVING) -> BatchPolicy:
    """Move a user only if the estimated gain in Σ ln utility, crowding included, passes a tuned margin."""
    return _policy(simulator, _move_if_worth_it, moving, np.zeros(simulator.scenario.access_points))


@kernel
def _most_tasks(system: System, episode: Episode, state: State, out: Output, actions: Ints) -> None:
    for row, slot in enumerate(out.steps):
        if out.end[row] == RUNNING:
            market = open_market(system, episode, row, slot)
            program = make_program(market)
            at_site = np.zeros(market.bandwidth_demand.shape)
            shares = maximise_product(program, market.weights, OPTIMAL_GAP, np.int64(MAX_ITERATIONS))[0]
            for user, granted in enumerate(to_tasks(program, shares)):
                for server, site in enumerate(system.server_ap):
                    at_site[user, site] += granted[server]
                most = -1.0
                for site, tasks in enumerate(at_site[user]):
                    if tasks > most and can_join(system, episode, state, row, slot, user, site):
                        most, actions[row, user] = tasks, site


@inner
def _hand_over(
    system: System, episode: Episode, state: State, out: Output, factor: float, slots: int, actions: Ints
) -> None:
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        for user in range(actions.shape[1]):
            site = state.site[row, user]
            best = episode.strongest[row, slot, user]
            better = True
            for past in range(max(slot + 1 - slots, 0), slot + 1):
                snr = episode.snr[row, past, user]
                better = better and snr[best] > factor * snr[site]
            if better or not can_stay(episode, state, row, slot, user):
                actions[row, user] = best


@inner
def _move_if_worth_it(
    system: System, episode: Episode, state: State, out: Output, moving: Moving, users: Floats, actions: Ints
) -> None:
    """Users decide in turn, and each sees where those before it have gone."""
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        for site in range(len(users)):
            users[site] = 0.0
        for site in state.site[row]:
            if site != NOWHERE:
                users[site] += 1
        for user, before in enumerate(state.site[row]):
            margin = moving.margin * (0.1 + step_m(episode, row, slot, user) / _USUAL_STEP_M) ** moving.haste
            margin *= 1 - moving.restart * state.migrating_s[row, user] / max(system.migration_s, 1e-300)
            if before != NOWHERE:
                users[before] -= 1
            most = -np.inf
            for site, others in enumerate(users):
                if can_join(system, episode, state, row, slot, user, site):
                    crowding = (others + 1) * math.log(others + 1) - others * math.log(max(others, 1.0))
                    worth = (
                        _log_alone(system, episode, moving, row, slot, user, site)
                        - moving.crowding * crowding
                    )
                    if site == before and system.migration_s > 0:
                        worth += margin
                    if worth > most:
                        most, actions[row, user] = worth, site
            users[actions[row, user]] += 1


@inner
def _log_alone(
    system: System, episode: Episode, moving: Moving, row: int, slot: int, user: int, site: int
) -> float:
    away_m = distance_m(episode, row, slot, user, site)
    before_m = distance_m(episode, row, max(slot - 1, 0), user, site)
    approach = (before_m - away_m) / (away_m + 3 * _USUAL_STEP_M)
    link = link_tasks(episode, row, slot, user, site)
    on_site = max(site_tasks(system, episode, row, slot, user, site), 1e-30)  # 0 if every server is down
    limited = math.log1p((link / on_site) ** moving.softness) / moving.softness
    return math.log(link) - limited + moving.foresight * approach
