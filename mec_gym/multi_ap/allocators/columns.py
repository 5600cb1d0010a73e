"""MTP for a large market, by column generation.

In a city every user has a link to every site, yet at the optimum each uses a few servers. So the program is
solved on a few cells, and its prices show which others are worth adding. The duality gap is taken over all
cells, so the answer is as exact as that of `maximise_product`.
"""

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.types import Array, Bools, Floats
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import Program, cell_cost

MANY_CELLS = 3000  # a smaller program is solved whole
_ADDED = 4  # cells for each user, and for each server, in a round
_FIRST_TOLERANCE = 0.03
_ROUNDS = 30


@kernel
def maximise_by_columns(program: Program, weights: Floats, tolerance: float) -> tuple[Floats, Floats, float]:
    """What `maximise_product` returns."""
    cells = len(program.gain)
    chosen = np.zeros(cells, np.bool_)
    appeal = program.gain
    aim = max(tolerance, _FIRST_TOLERANCE)
    for rounds in range(1, _ROUNDS + 1):
        if cells <= MANY_CELLS or rounds == _ROUNDS:
            return maximise_product(program, weights, tolerance, np.int64(MAX_ITERATIONS))
        for _ in range(_ADDED):
            _choose_best(program.user.astype(np.int64), appeal, chosen)
            _choose_best(program.server, appeal, chosen)
        kept = np.flatnonzero(chosen)
        part, prices, gap = maximise_product(_only(program, kept), weights, aim, np.int64(MAX_ITERATIONS))
        appeal, missed = _price_cells(program, weights, prices, chosen)
        if gap + missed < tolerance:
            break
        aim = max(min(aim, missed) / 10, tolerance / 2)  # a rough answer does while much is missing
    shares = np.zeros(cells)
    for index, cell in enumerate(kept):
        shares[cell] = part[index]
    return shares, prices, gap + missed


@kernel
def _choose_best(group: Array, appeal: Floats, chosen: Bools) -> None:
    """In each group, choose the most appealing of the cells that are left."""
    best = np.full(group.max() + 1, -1)
    for cell, index in enumerate(group):
        if not chosen[cell] and (best[index] < 0 or appeal[cell] > appeal[best[index]]):
            best[index] = cell
    for cell in best:
        if cell >= 0:
            chosen[cell] = True


@kernel
def _only(program: Program, kept: Array) -> Program:
    """The program with these cells alone."""
    limit = np.empty((len(kept), program.limit.shape[1]), np.uint32)
    use = np.empty(limit.shape)
    for index, cell in enumerate(kept):
        for k in range(limit.shape[1]):
            limit[index, k] = program.limit[cell, k]
            use[index, k] = program.use[cell, k]
    return Program(
        program.members,
        program.user[kept],
        program.server[kept],
        program.gain[kept],
        limit,
        use,
        program.limits,
        program.alone,
        program.monopoly,
    )


@kernel
def _price_cells(program: Program, weights: Floats, prices: Floats, chosen: Bools) -> tuple[Floats, float]:
    """What each cell buys over its user's best chosen one, and what the others add to the duality gap."""
    appeal = np.empty(len(chosen))
    best_chosen = np.zeros(len(program.members))
    best = np.zeros(len(program.members))
    for cell, user in enumerate(program.user):
        appeal[cell] = program.gain[cell] / cell_cost(program, prices, cell)
        best[user] = max(best[user], appeal[cell])
        if chosen[cell]:
            best_chosen[user] = max(best_chosen[user], appeal[cell])
    for cell, user in enumerate(program.user):
        appeal[cell] /= best_chosen[user]
    missed = 0.0
    total = 0.0
    for user, member in enumerate(program.members):
        missed += weights[member] * np.log(best[user] / best_chosen[user])
        total += weights[member]
    return appeal, missed / total
