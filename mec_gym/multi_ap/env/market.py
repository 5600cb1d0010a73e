"""Each row's present slot as a market, and MTP's answer to it as a `direct` action."""

import warnings
from collections.abc import Callable

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.compiled.threads import Rows, in_parts, split_rows
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import Program, make_program
from mec_gym.multi_ap.env.overbooking import overbook
from mec_gym.multi_ap.env.state import SEATED, State, System
from mec_gym.multi_ap.problem import Market

WEIGHT_RANGE = 4.0  # under `weights` control, an action a is the weight exp(this × a)
_SOLVES_PER_THREAD = 24


def solve_rows(solve: Callable[[Rows], int], count: int, method: str) -> None:
    """Run `solve` over a batch. Say if some solves fell short; their allocations are still feasible."""
    if failures := sum(in_parts(solve, split_rows(count, _SOLVES_PER_THREAD))):
        warnings.warn(f"{method} did not converge in {failures} environments.", RuntimeWarning, stacklevel=2)


@kernel
def seated_market(system: System, state: State, row: int) -> tuple[Market, Ints]:
    """The row's present problem, with weights of 1, and the position of each of its users."""
    count = state.counts[row, SEATED]
    aps = state.on_link.shape[2]
    user = 0
    positions = np.empty(count, np.int64)
    weights = np.empty(count)
    demand = np.empty((count, 2))
    bandwidth_demand = np.empty((count, aps))
    for position, job in enumerate(state.seated[row]):
        if job:
            positions[user] = position
            weights[user] = 1.0
            demand[user, 0] = state.demand[row, position, 0]
            demand[user, 1] = state.demand[row, position, 1]
            for ap, need in enumerate(state.bandwidth_demand[row, position]):
                bandwidth_demand[user, ap] = need if need > 0 else np.inf
            user += 1
    server_ap = system.server_ap.astype(np.int64)
    return Market(state.capacity[row], server_ap, demand, bandwidth_demand, weights), positions


@inner
def write_shares(program: Program, positions: Ints, shares: Floats, action: Floats) -> None:
    """Ask for the program's `shares` in one row's `direct` action."""
    for cell, share in enumerate(shares):
        position = positions[program.members[program.user[cell]]]
        action[position, program.server[cell]] = min(2 * share - 1, 1.0)


@kernel
def product_actions(
    system: System, state: State, out: Output, levels: Floats, actions: Floats, rows: Rows
) -> int:
    """MTP under the `weights` actions `levels`. Return how many solves fell short."""
    failures = 0
    for row in range(rows.first, rows.last):
        if out.end[row] == RUNNING:
            market, positions = seated_market(system, state, row)
            for user, position in enumerate(positions):
                market.weights[user] = np.exp(WEIGHT_RANGE * levels[row, position])
            program = make_program(market)
            shares, _, gap = maximise_product(program, market.weights, OPTIMAL_GAP, np.int64(MAX_ITERATIONS))
            write_shares(program, positions, shares, actions[row])
            overbook(system, state.on_link.shape[2], actions[row])
            converged = gap < OPTIMAL_GAP
            if not converged:
                failures += 1
    return failures
