"""The baselines of `MultiAPMobile-v0` that follow an allocator or the strongest link."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.multi_ap.allocators.columns import maximise_by_columns
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.program import make_program, to_tasks
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.mobile.state import Episode, State, System, can_join, can_stay, open_market
from mec_gym.multi_ap.problem import MultiAPProblem, MultiAPSolution

MARGIN_DB = 10.0
TRIGGER_SLOTS = 1


def choosing(simulator: MobileSimulator, choose: Callable[..., None], *options: Any) -> BatchPolicy:
    """The policy of a kernel that changes some entries of an action in which everyone stays."""

    def act(observations: Floats32) -> Ints:
        actions = np.zeros_like(simulator.state.site)
        _stay(simulator.episode, simulator.state, simulator.out, actions)
        choose(simulator.system, simulator.episode, simulator.state, simulator.out, *options, actions)
        return actions

    return act


def mtp(simulator: MobileSimulator) -> BatchPolicy:
    """Each user goes where unconstrained MTP gives it most tasks."""
    return choosing(simulator, _follow_mtp, np.ones(simulator.num_envs, np.int64))


def mtp_periodic(simulator: MobileSimulator, parameters: Parameters) -> BatchPolicy:
    """As `mtp` in every k-th slot; in between, users stay."""
    return choosing(simulator, _follow_mtp, np.rint(parameters.constants["period"]).astype(np.int64))


def user_allocator(
    allocate: Callable[[MultiAPProblem], MultiAPSolution], simulator: MobileSimulator
) -> BatchPolicy:
    """As `mtp`, with any method of the static problem."""

    def choose(system: System, episode: Episode, state: State, out: Output, actions: Ints) -> None:
        for row in np.flatnonzero(out.end == RUNNING).tolist():
            tasks = allocate(simulator.problem(row)).tasks
            _most_tasks(system, episode, state, row, out.steps[row], tasks, actions)

    return choosing(simulator, choose)


def hysteresis(
    simulator: MobileSimulator, margin_db: float = MARGIN_DB, slots: int = TRIGGER_SLOTS
) -> BatchPolicy:
    """The best link, once it has been better by a tuned margin for a tuned time."""
    return HYSTERESIS.with_values({"margin_db": margin_db, "slots": slots})(simulator)


def _hysteresis(simulator: MobileSimulator, parameters: Parameters) -> BatchPolicy:
    return choosing(simulator, _hand_over, parameters.constants)


def strongest(simulator: MobileSimulator) -> BatchPolicy:
    """The best link, in every slot."""
    return hysteresis(simulator, 0.0, 1)


def never(simulator: MobileSimulator) -> BatchPolicy:
    """The best link of the first slot, kept unless its site fails."""
    return hysteresis(simulator, math.inf, 1)


@inner
def _stay(episode: Episode, state: State, out: Output, actions: Ints) -> None:
    """A user that has no site, or one that is down, takes its strongest."""
    for row, slot in enumerate(out.steps):
        for user, site in enumerate(state.site[row]):
            if can_stay(episode, state, row, slot, user):
                actions[row, user] = site
            else:
                actions[row, user] = episode.strongest[row, slot, user]


@kernel
def _follow_mtp(
    system: System, episode: Episode, state: State, out: Output, periods: Ints, actions: Ints
) -> None:
    for row, slot in enumerate(out.steps):
        if out.end[row] == RUNNING and slot % periods[row] == 0:
            market = open_market(system, episode, row, slot)
            program = make_program(market)
            shares = maximise_by_columns(program, market.weights, OPTIMAL_GAP)[0]
            _most_tasks(system, episode, state, row, slot, to_tasks(program, shares), actions)


@kernel
def _most_tasks(
    system: System, episode: Episode, state: State, row: int, slot: int, tasks: Floats, actions: Ints
) -> None:
    """Send each user to the allowed site at which it has most `tasks`, if it has any there."""
    at_site = np.zeros((len(tasks), episode.site_m.shape[1]))
    for user, granted in enumerate(tasks):
        for server, site in enumerate(system.server_ap):
            at_site[user, site] += granted[server]
        most = 0.0
        for site, total in enumerate(at_site[user]):
            if total > most and can_join(system, episode, state, row, slot, user, site):
                most = total
                actions[row, user] = site


@inner
def _hand_over(
    system: System, episode: Episode, state: State, out: Output, constants: Array, actions: Ints
) -> None:
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        factor = 10 ** (constants[row].margin_db / 10)
        first = max(slot + 1 - round(constants[row].slots), 0)
        for user, site in enumerate(actions[row]):
            best = episode.strongest[row, slot, user]
            better = True
            for past in range(first, slot + 1):
                snr = episode.snr[row, past, user]
                better = better and snr[best] > factor * snr[site]
            if better:
                actions[row, user] = best


MTP_PERIODIC = Tunable(mtp_periodic, {"period": Constant(8, 1, 64)}, generations=10)
HYSTERESIS = Tunable(
    _hysteresis,
    {"margin_db": Constant(MARGIN_DB, 0, 30), "slots": Constant(TRIGGER_SLOTS, 1, 8)},
    generations=15,
)
