"""Lexicographic max-min fairness (TSF and DRF) by the revised simplex method.

Each round adds one variable, a rise of all users that can still rise, and maximises it. A variable whose
reduced cost is then negative must stay at zero in every optimum, so it is barred from later rounds. A user
whose surplus is barred has reached its level.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.multi_ap.allocators.program import Program, cell_cost, fill, worst_load
from mec_gym.multi_ap.problem import Market

_IMPROVES = 1e-10  # a smaller reduced cost is rounding
_BARS = 1e-8
_PIVOT = 1e-9
_SLIP = 1e-12  # how far below zero a variable may fall for the sake of a larger pivot


class _Simplex(NamedTuple):
    """Rows are limits, then users. Variables are cells, then each row's slack, then each round's rise."""

    level: Floats  # cells: what share 1 adds to the user's level
    last_round: Ints  # users: the last round in which it rises
    objective: Floats  # variables
    barred: Bools  # variables
    basis: Ints  # rows
    values: Floats  # of the basic variables
    inverse: Floats  # of the basis, transposed
    duals: Floats
    column: Floats  # of the entering variable, in the basis


@kernel
def dominant_shares(market: Market, program: Program) -> Floats:
    """Each cell's largest share of a pooled resource, all links together being one of them."""
    resources = market.capacity.shape[1]
    aps = market.bandwidth_demand.shape[1]
    level = np.empty(len(program.gain))
    for cell in range(len(level)):
        level[cell] = program.use[cell, resources] / aps
    for r in range(resources):
        pooled = market.capacity[:, r].sum()
        for cell in range(len(level)):
            if program.use[cell, r] > 0:
                share = program.use[cell, r] * market.capacity[program.server[cell], r] / pooled
                level[cell] = max(level[cell], share)
    return level


@kernel
def max_min(program: Program, level: Floats) -> tuple[Floats, bool]:
    """Feasible shares that raise the users' levels lexicographically, and whether the method finished.

    Among such shares it takes those with the largest sum of utility over monopoly.
    """
    cells = len(level)
    limits = program.limits
    users = len(program.members)
    first_rise = cells + limits + users
    simplex = _start(program, level)
    finished = True
    rising = users
    rounds = 0
    while rising and finished:
        simplex.barred[first_rise + rounds] = False
        simplex.objective[first_rise + rounds] = 1.0
        finished = _optimise(program, simplex)
        simplex.objective[first_rise + rounds] = 0.0
        before = rising
        for j in range(users):
            if simplex.last_round[j] == users and simplex.barred[cells + limits + j]:
                simplex.last_round[j] = rounds
                rising -= 1
        finished = finished and rising < before
        rounds += 1
    for cell in range(cells):
        simplex.objective[cell] = program.gain[cell]
    finished = finished and _optimise(program, simplex)
    shares = np.zeros(cells)
    for row, variable in enumerate(simplex.basis):
        if variable < cells:
            shares[variable] = max(simplex.values[row], 0.0)
    load = max(worst_load(program, shares), 1.0)
    for cell in range(cells):
        shares[cell] /= load
    return shares, finished and load < 1 + 1e-6


@kernel
def _start(program: Program, level: Floats) -> _Simplex:
    cells = len(level)
    users = len(program.members)
    rows = program.limits + users
    variables = cells + rows + users
    last_round = np.empty(users, np.int64)
    basis = np.empty(rows, np.int64)
    barred = np.zeros(variables, np.bool_)
    values = np.zeros(rows)
    inverse = np.zeros((rows, rows))
    for row in range(rows):
        basis[row] = cells + row
        inverse[row, row] = 1.0
        # Users start a hair apart, or the first pivots would all be ties.
        values[row] = 1.0 if row < program.limits else _SLIP * (1 + row / rows)
    for j in range(users):
        last_round[j] = users
        barred[cells + rows + j] = True
    objective = np.zeros(variables)
    return _Simplex(
        level, last_round, objective, barred, basis, values, inverse, np.zeros(rows), np.zeros(rows)
    )


@kernel
def _optimise(program: Program, simplex: _Simplex) -> bool:
    """Pivot to the optimum, and bar what would leave it. False if it was not reached."""
    rows = len(simplex.basis)
    variables = len(simplex.barred)
    fill(simplex.duals, 0.0)
    for row, variable in enumerate(simplex.basis):
        if simplex.objective[variable] != 0:
            for other in range(rows):
                simplex.duals[other] += simplex.objective[variable] * simplex.inverse[other, row]
    reduced = np.zeros(variables)
    for _ in range(100 * rows):
        entering, best = -1, _IMPROVES
        for variable in range(variables):
            if not simplex.barred[variable]:
                reduced[variable] = simplex.objective[variable] - _dot(program, simplex, variable)
                if reduced[variable] > best:
                    entering, best = variable, reduced[variable]
        if entering < 0:
            for variable in simplex.basis:
                reduced[variable] = 0.0
            for variable in range(variables):
                if reduced[variable] < -_BARS:
                    simplex.barred[variable] = True
            return True
        _express(program, simplex, entering)
        leaving = _leaving_row(simplex)
        if leaving < 0:
            return False
        _pivot(simplex, entering, leaving, best)
    return False


@inner
def _dot(program: Program, simplex: _Simplex, variable: int) -> float:
    """The duals times a variable's column."""
    cells = len(simplex.level)
    duals = simplex.duals
    if variable < cells:
        earned = simplex.level[variable] * duals[program.limits + program.user[variable]]
        return float(cell_cost(program, duals, variable) - earned)
    if variable < cells + len(duals):
        return float(duals[variable - cells])
    total = 0.0
    for j, last in enumerate(simplex.last_round):
        if last >= variable - cells - len(duals):
            total += duals[program.limits + j]
    return total


@inner
def _express(program: Program, simplex: _Simplex, variable: int) -> None:
    """Fill `column` with the inverse times a variable's column."""
    cells = len(simplex.level)
    column = simplex.column
    inverse = simplex.inverse
    fill(column, 0.0)
    if variable < cells:
        for k in range(program.use.shape[1]):
            _add(column, inverse[program.limit[variable, k]], program.use[variable, k])
        _add(column, inverse[program.limits + program.user[variable]], -simplex.level[variable])
    elif variable < cells + len(column):
        _add(column, inverse[variable - cells], 1.0)
    else:
        for j, last in enumerate(simplex.last_round):
            if last >= variable - cells - len(column):
                _add(column, inverse[program.limits + j], 1.0)


@inner
def _add(target: Floats, source: Floats, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inner
def _leaving_row(simplex: _Simplex) -> int:
    """Harris's ratio test: the largest pivot among the rows that reach zero about first."""
    column = simplex.column
    values = simplex.values
    longest = np.inf
    leaving = -1
    pivot = _PIVOT
    for row in range(len(column)):
        if column[row] > _PIVOT:
            longest = min(longest, (max(values[row], 0.0) + _SLIP) / column[row])
    for row in range(len(column)):
        if column[row] > pivot and values[row] / column[row] <= longest:
            leaving, pivot = row, column[row]
    return leaving


@inner
def _pivot(simplex: _Simplex, entering: int, leaving: int, reduced_cost: float) -> None:
    column = simplex.column
    scale = 1 / simplex.column[leaving]
    step = max(simplex.values[leaving], 0.0) * scale
    _add(simplex.values, column, -step)
    simplex.values[leaving] = step
    simplex.basis[leaving] = entering
    for row in range(len(column)):
        factor = simplex.inverse[row, leaving] * scale
        if factor != 0:
            _add(simplex.inverse[row], column, -factor)
            simplex.inverse[row, leaving] = factor
            simplex.duals[row] += reduced_cost * factor
