"""The compiled allocators over a batch of environments. Their answers are `direct` actions."""

import warnings
from collections.abc import Callable

import numpy as np

from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.jit import inner, kernel
from mec_gym.core.threads import Rows, in_parts, split_rows
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.dynamics import turn
from mec_gym.multi_ap.maxmin import dominant_shares, max_min
from mec_gym.multi_ap.methods import OPTIMAL_GAP
from mec_gym.multi_ap.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.problem import Market
from mec_gym.multi_ap.program import Program, equal_shares, fill, make_program
from mec_gym.multi_ap.state import SEATED, Scratch, State, System, Users

WEIGHT_RANGE = 4.0  # under `weights` control, an action a is the weight exp(this × a)
_BOUND_GAP = 1e-9
_OVERBOOKING = 1.5
_SOLVES_A_THREAD = 24


def solve_rows(solve: Callable[[Rows], int], count: int, method: str) -> None:
    """Run `solve` over a batch. Say if some solves fell short; their allocations are still feasible."""
    if failures := sum(in_parts(solve, split_rows(count, _SOLVES_A_THREAD))):
        warnings.warn(f"{method} did not converge in {failures} environments.", RuntimeWarning, stacklevel=2)


@kernel
def seated_market(system: System, state: State, row: int) -> tuple[Market, Ints]:
    """The row's present problem, with weights of 1, and the seat of each of its users."""
    count, aps, user = state.counts[row, SEATED], state.on_link.shape[2], 0
    seats, weights = np.empty(count, np.int64), np.empty(count)
    demand, bandwidth_demand = np.empty((count, 2)), np.empty((count, aps))
    for j, job in enumerate(state.seated[row]):
        if job:
            seats[user], weights[user] = j, 1.0
            demand[user, 0], demand[user, 1] = state.demand[row, j, 0], state.demand[row, j, 1]
            for ap, need in enumerate(state.bandwidth_demand[row, j]):
                bandwidth_demand[user, ap] = need if need > 0 else np.inf
            user += 1
    server_ap = system.server_ap.astype(np.int64)
    return Market(system.capacity, server_ap, demand, bandwidth_demand, weights), seats


@inner
def _write(program: Program, seats: Ints, shares: Floats, action: Floats) -> None:
    for cell, share in enumerate(shares):
        action[seats[program.members[program.user[cell]]], program.server[cell]] = min(2 * share - 1, 1.0)


@kernel
def _overbook(system: System, aps: int, action: Floats) -> None:
    """Scale up all requests behind an access point alike, which leaves an efficient allocation as it is.

    Each server in use is at a limit, so the environment scales them back. A network that learns to copy such
    actions leaves less idle when it errs.
    """
    divisor = np.empty(aps)
    fill(divisor, 1 / _OVERBOOKING)
    for j in range(len(action)):
        for s, ap in enumerate(system.server_ap):
            divisor[ap] = max(divisor[ap], (action[j, s] + 1) / 2)
    for j in range(len(action)):
        for s, ap in enumerate(system.server_ap):
            action[j, s] = (action[j, s] + 1) / divisor[ap] - 1


@kernel
def product_actions(
    system: System, state: State, out: Output, levels: Floats, actions: Floats, rows: Rows
) -> int:
    """MTP under the `weights` actions `levels`. Return how many solves fell short."""
    failures = 0
    for row in range(rows.first, rows.last):
        if out.end[row] == RUNNING:
            market, seats = seated_market(system, state, row)
            for user, j in enumerate(seats):
                market.weights[user] = np.exp(WEIGHT_RANGE * levels[row, j])
            program = make_program(market)
            shares, _, gap = maximise_product(program, market.weights, OPTIMAL_GAP, np.int64(MAX_ITERATIONS))
            _write(program, seats, shares, actions[row])
            _overbook(system, state.on_link.shape[2], actions[row])
            failures += not gap < OPTIMAL_GAP
    return failures


@kernel
def equal_actions(system: System, state: State, out: Output, actions: Floats) -> None:
    """Equal division."""
    for row in range(len(actions)):
        if out.end[row] == RUNNING:
            market, seats = seated_market(system, state, row)
            program = make_program(market)
            _write(program, seats, equal_shares(program), actions[row])


@kernel
def max_min_actions(
    system: System, state: State, out: Output, dominant: bool, actions: Floats, rows: Rows
) -> int:
    """DRF if `dominant`, or else TSF. Return how many solves fell short."""
    failures = 0
    for row in range(rows.first, rows.last):
        if out.end[row] == RUNNING:
            market, seats = seated_market(system, state, row)
            program = make_program(market)
            shares, finished = max_min(
                program, dominant_shares(market, program) if dominant else program.gain
            )
            _write(program, seats, shares, actions[row])
            failures += not finished
    return failures


@kernel
def best_welfare(system: System, users: Users, state: State, scratch: Scratch) -> float:
    """The mean over slots of MTP's reward and its duality gap, for one row of users who stay a drawn time."""
    total = 0.0
    for slot in range(system.slots):
        turn(system, users, state, scratch, 0, slot)
        market, seats = seated_market(system, state, 0)
        program = make_program(market)
        shares, _, logs = maximise_product(program, market.weights, _BOUND_GAP, np.int64(MAX_ITERATIONS))
        utility = np.zeros(len(program.members))
        for cell, share in enumerate(shares):
            utility[program.user[cell]] += share * program.gain[cell]
        for share in utility:
            logs += np.log(share * len(utility)) / len(utility)
        total += np.exp(logs)
        for j in seats:
            state.left[0, j] -= 1
            if state.left[0, j] <= 0:
                state.seated[0, j] = 0
                state.counts[0, SEATED] -= 1
    return total / system.slots
