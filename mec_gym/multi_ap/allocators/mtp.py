"""Maximum task product by a primal-dual interior-point method (Mehrotra's predictor and corrector).

With A the cells' use of the limits and G their gains, the optimum of Σ w ln(G·share) under A·share ≤ 1 has

    share × loss = 0,     loss = Aᵀ·price − Gᵀ·worth
    slack × price = 0,    slack = 1 − A·share
    utility × worth = w,  utility = G·share

A user's block of the Newton system is diagonal plus rank one, so only a dense system in the prices is left.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats
from mec_gym.multi_ap.allocators.program import Program, add_loads, cell_cost, fill, worst_load

MAX_ITERATIONS = 100


class _Newton(NamedTuple):
    """The iterate and its work space. The first eight arrays hold cells, then limits, then users."""

    primal: Floats  # share, slack, utility
    dual: Floats  # loss, price, worth
    d_primal: Floats
    d_dual: Floats
    inverse: Floats  # 1 / primal
    wanted: Floats  # the change asked of primal × dual, over primal
    residual: Floats  # of the three linear equations
    spread: Floats  # primal / dual
    pull: Floats  # users × limits: A·diag(spread)·Gᵀ
    damping: Floats  # users: the factor of the rank-one term in the block's inverse
    by_user: Floats
    matrix: Floats  # limits × limits, upper triangle


@kernel
def maximise_product(
    program: Program, weights: Floats, tolerance: float, iterations: int | np.int64
) -> tuple[Floats, Floats, float]:
    """Feasible shares, the limits' prices and their duality gap, given the weights of the market's users.

    The prices and the gap are for weights scaled to sum to 1. It stops once the gap is below `tolerance`.
    """
    cells = len(program.gain)
    limits = program.limits
    users = len(program.members)
    shares = np.zeros(cells)
    prices = np.zeros(limits)
    best = np.inf
    if not users:
        return shares, prices, 0.0
    budget = np.empty(users)
    total = 0.0
    pairs = cells + limits
    for j in program.members:
        total += weights[j]
    for j in range(users):
        budget[j] = weights[program.members[j]] / total
    newton = _start(program, budget)
    for iteration in range(iterations + 1):
        apart = _products(newton, pairs, 0.0)
        if apart < 3 * tolerance or apart < 1e-7 or iteration == iterations or iteration == 0:
            scale = 1 / worst_load(program, newton.primal[:cells])
            gap, paid = _duality_gap(program, budget, newton, scale)
            if gap < best:
                best = gap
                for cell in range(cells):
                    shares[cell] = newton.primal[cell] * scale
                for limit in range(limits):
                    prices[limit] = newton.dual[cells + limit] / paid
            if best < tolerance or apart < 1e-5 * tolerance or iteration == iterations:
                break
        _iterate(program, budget, newton, apart)
    return shares, prices, max(best, 0.0)


@kernel
def _start(program: Program, budget: Floats) -> _Newton:
    cells = len(program.gain)
    limits = program.limits
    users = len(budget)
    pairs = cells + limits
    rows = np.zeros((8, pairs + users))
    small = np.zeros((2, users))
    primal, dual = rows[0], rows[1]
    for cell in range(cells):
        primal[cell] = (budget[program.user[cell]] + 0.3 / users) * (program.gain[cell] + 0.1)
    scale = 0.8 / worst_load(program, primal[:cells])
    for cell in range(cells):
        primal[cell] *= scale
        dual[cell] = 0.5 / (cells * primal[cell])
        primal[pairs + program.user[cell]] += program.gain[cell] * primal[cell]
    add_loads(program, primal[:cells], primal[cells:pairs])
    for limit in range(cells, pairs):
        primal[limit] = 1 - primal[limit]
        dual[limit] = 0.7 / (limits * primal[limit])
    for j in range(users):
        dual[pairs + j] = budget[j] / primal[pairs + j]
    pull = np.zeros((users, limits))
    matrix = np.zeros((limits, limits))
    return _Newton(
        primal, dual, rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], pull, small[0], small[1], matrix
    )


@inner
def _iterate(program: Program, budget: Floats, newton: _Newton, apart: float) -> None:
    primal, dual, d_primal, d_dual, inverse, wanted = newton[:6]
    pairs = len(primal) - len(budget)
    _linearise(program, newton)
    _factorise(newton.matrix)
    fill(d_primal, 0.0)
    centre = step = 0.0
    for corrector in range(2):
        for i in range(pairs):
            wanted[i] = (centre - d_primal[i] * d_dual[i]) * inverse[i] - dual[i]
        for i in range(pairs, len(primal)):
            # A user's product is held above the centre, or one of tiny weight would block every step.
            product = max(budget[i - pairs], centre)
            wanted[i] = (product - d_primal[i] * d_dual[i]) * inverse[i] - dual[i]
        _direction(program, newton)
        step = _longest_step(newton)
        if not corrector:
            step = min(step, 1.0)
            centre = min(_products(newton, pairs, step) / apart, 1.0) ** 3 * apart / pairs
            for i in range(len(primal)):  # the second-order term is trusted as far as the step goes
                d_primal[i] *= step
    step = min(0.99 * step, 1.0)
    for i in range(len(primal)):
        primal[i] += step * d_primal[i]
        dual[i] += step * d_dual[i]


@inner
def _products(newton: _Newton, pairs: int, step: float) -> float:
    """The sum of the products that must vanish, after a step along the last direction."""
    total = 0.0
    for i in range(pairs):
        total += (newton.primal[i] + step * newton.d_primal[i]) * (newton.dual[i] + step * newton.d_dual[i])
    return total


@inner
def _longest_step(newton: _Newton) -> float:
    shrink = 1e-9
    for i in range(len(newton.primal)):
        shrink = max(shrink, max(-newton.d_primal[i] * newton.inverse[i], -newton.d_dual[i] / newton.dual[i]))
    return 1 / shrink


@inner
def _linearise(program: Program, newton: _Newton) -> None:
    """Fill the residuals, and the matrix A·H⁻¹·Aᵀ + diag(slack / price), H being the users' blocks."""
    primal = newton.primal
    dual = newton.dual
    matrix = newton.matrix
    pull = newton.pull
    damping = newton.damping
    cells = len(program.gain)
    limits = program.limits
    touched = program.use.shape[1]
    pairs = cells + limits
    price, worth = dual[cells:pairs], dual[pairs:]
    overload = newton.residual[cells:pairs]
    surplus = newton.residual[pairs:]
    for i in range(len(primal)):
        newton.inverse[i] = 1 / primal[i]
        newton.spread[i] = primal[i] / dual[i]
    for limit in range(limits):
        fill(matrix[limit], 0.0)
        matrix[limit, limit] = newton.spread[cells + limit]
        overload[limit] = primal[cells + limit] - 1
    for j in range(len(damping)):
        fill(pull[j], 0.0)
        damping[j] = newton.spread[pairs + j]
        surplus[j] = -primal[pairs + j]
    for cell in range(cells):
        j = program.user[cell]
        gain = program.gain[cell]
        spread = newton.spread[cell]
        share = primal[cell]
        cost = 0.0
        for k in range(touched):
            limit = program.limit[cell, k]
            use = program.use[cell, k]
            cost += use * price[limit]
            overload[limit] += use * share
            pull[j, limit] += use * spread * gain
            for other in range(np.uint64(k), np.uint64(touched)):
                matrix[limit, program.limit[cell, other]] += use * spread * program.use[cell, other]
        newton.residual[cell] = cost - gain * worth[j] - dual[cell]
        surplus[j] += gain * share
        damping[j] += gain * gain * spread
    for j in range(len(damping)):
        damping[j] = 1 / damping[j]
        for limit in range(limits):
            if pull[j, limit] != 0:
                _subtract(matrix[limit], pull[j], pull[j, limit] * damping[j], limit)


@inner
def _subtract(target: Floats, source: Floats, factor: float, first: int) -> None:
    for i in range(np.uint64(first), np.uint64(len(target))):
        target[i] -= factor * source[i]


@inner
def _factorise(matrix: Floats) -> None:
    """UᵀDU in place, with 1 / D on the diagonal. A pivot lost to rounding freezes its price for this step."""
    for i in range(len(matrix)):
        matrix[i, i] = 1 / matrix[i, i] if matrix[i, i] > 0 else 0.0
        for below in range(i + 1, len(matrix)):
            if matrix[i, below] != 0:
                _subtract(matrix[below], matrix[i], matrix[i, below] * matrix[i, i], below)


@inner
def _substitute(matrix: Floats, values: Floats) -> None:
    for i in range(len(values)):
        _subtract(values, matrix[i], values[i] * matrix[i, i], i + 1)
    for i in range(len(values) - 1, -1, -1):
        rest = values[i]
        for later in range(np.uint64(i + 1), np.uint64(len(values))):
            rest -= matrix[i, later] * values[later]
        values[i] = rest * matrix[i, i]


@inner
def _direction(program: Program, newton: _Newton) -> None:
    """The Newton step that changes the products by `wanted` and clears the residuals."""
    _, _, d_primal, d_dual, _, wanted, residual, spread, pull, damping, by_user, matrix = newton
    cells = len(program.gain)
    users = len(damping)
    pairs = cells + program.limits
    d_price, d_worth = d_dual[cells:pairs], d_dual[pairs:]
    # First as if the prices stood still, which gives the right-hand side for their change.
    for j in range(users):
        by_user[j] = wanted[pairs + j] * spread[pairs + j] - residual[pairs + j]
    for cell in range(cells):
        d_primal[cell] = spread[cell] * (wanted[cell] - residual[cell])
        by_user[program.user[cell]] -= program.gain[cell] * d_primal[cell]
    for i in range(cells, pairs):
        d_dual[i] = residual[i] + wanted[i] * spread[i]
    add_loads(program, d_primal[:cells], d_price)
    for j in range(users):
        _subtract(d_price, pull[j], -by_user[j] * damping[j], 0)
    _substitute(matrix, d_price)
    for j in range(users):
        change = by_user[j]
        for limit in range(len(d_price)):
            change += pull[j, limit] * d_price[limit]
        d_worth[j] = change * damping[j]
    for cell in range(cells):
        earned = program.gain[cell] * d_worth[program.user[cell]]
        d_dual[cell] = residual[cell] + cell_cost(program, d_price, cell) - earned
    for i in range(len(d_primal)):
        d_primal[i] = (wanted[i] - d_dual[i]) * spread[i]


@kernel
def _duality_gap(program: Program, budget: Floats, newton: _Newton, scale: float) -> tuple[float, float]:
    """The gap between the scaled shares and the prices, from those alone, and the sum of the prices.

    At prices that sum to 1, no user gets more than its budget buys at its cheapest cell.
    """
    cells = len(program.gain)
    price = newton.dual[cells : cells + program.limits]
    utility = np.zeros(len(budget))
    bought = np.zeros(len(budget))
    paid = price.sum()
    for cell in range(cells):
        j = program.user[cell]
        utility[j] += program.gain[cell] * newton.primal[cell] * scale
        bought[j] = max(bought[j], program.gain[cell] / cell_cost(program, price, cell))
    gap = 0.0
    for j in range(len(budget)):
        gap += budget[j] * np.log(budget[j] * paid * bought[j] / utility[j])
    return gap, paid
