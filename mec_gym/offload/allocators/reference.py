"""The paper's programs in cvxpy, solved by HiGHS.

With x[k] the share of a task sent down its option k (a path, or rejection):

    minimise    Σ cost·x                    (OP1), or
                y with η × each user's mean cost ≤ y   (OP3)
    subject to  Σ x = 1 for each task
                Σ x ≤ ap_slots for each access point
                Σ demand·x ≤ server_capacity for each server

ELR and FLR take x in [0, 1]; the optima take x in {0, 1}.
"""

import dataclasses
import time
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mec_gym.compiled.interrupts import interruptible
from mec_gym.core.types import Floats, Ints
from mec_gym.offload.allocators import check
from mec_gym.offload.problem import OffloadProblem, OffloadSolution
from mec_gym.world.bookings import FIT

INFEASIBLE = OffloadSolution(
    status="infeasible",
    objective=None,
    message="The tasks cannot all be placed; give a reject_cost to allow rejections.",
)


class _Options(NamedTuple):
    task: Ints
    ap: Ints  # -1: rejection
    server: Ints
    cost: Floats


class _Model(NamedTuple):
    options: _Options
    x: Any
    constraints: list[Any]
    total: Any  # in units of `unit`, as is `user_cost`
    user_cost: Any
    unit: float


def elr(problem: OffloadProblem) -> OffloadSolution:
    """The linear relaxation of the least total cost."""
    return _relaxation(problem, fair=False)


def flr(problem: OffloadProblem) -> OffloadSolution:
    """The linear relaxation of the least worst-user cost."""
    return _relaxation(problem, fair=True)


def optimum(
    problem: OffloadProblem,
    *,
    fair: bool = False,
    time_limit_s: float | None = None,
    known: OffloadSolution | None = None,
) -> OffloadSolution:
    """The integer optimum; with `fair`, the cheapest in total of those best for the worst user.

    If time runs out, the answer is the better of HiGHS's and `known`, with its gap to the proved bound.
    """
    import cvxpy as cp

    if not problem.user.size:
        nothing = np.empty(0, np.int64)
        return dataclasses.replace(check.assess(problem, nothing, nothing), status="optimal")
    deadline = time.monotonic() + (np.inf if time_limit_s is None else time_limit_s)
    model = _model(problem, integer=True)
    if model is None:
        return INFEASIBLE
    program = _solve(cp.max(model.user_cost) if fair else model.total, model.constraints, deadline)
    if program.status in cp.settings.INF_OR_UNB:
        return INFEASIBLE
    best = _assignment(problem, model, fair)
    if program.status != cp.OPTIMAL or best is None:
        bound = program.solver_stats.extra_stats.mip_dual_bound * model.unit
        return _stopped([best, known], max(0.0, bound))
    if fair:
        assert best.objective is not None and best.total_cost is not None
        worst = best.objective * (1 + FIT)
        program = _solve(model.total, [*model.constraints, model.user_cost <= worst / model.unit], deadline)
        other = _assignment(problem, model, fair)
        if other and (other.objective or 0.0) <= worst and (other.total_cost or 0.0) < best.total_cost:
            best = other
        if program.status == cp.USER_LIMIT:
            message = "Stopped by the time limit: the worst user's cost is least, but the total may not be."
            return dataclasses.replace(best, gap=0.0, message=message)
    return dataclasses.replace(best, status="optimal")


def _relaxation(problem: OffloadProblem, fair: bool) -> OffloadSolution:
    import cvxpy as cp

    cost = np.empty(0)
    placed = 0.0
    if problem.user.size:
        model = _model(problem, integer=False)
        if model is None:
            return INFEASIBLE
        program = _solve(cp.max(model.user_cost) if fair else model.total, model.constraints, np.inf)
        if program.status in cp.settings.INF_OR_UNB:
            return INFEASIBLE
        share = np.clip(model.x.value, 0.0, 1.0)
        cost = np.bincount(model.options.task, share * model.options.cost).astype(np.float64)
        placed = problem.user.size - float(share[model.options.ap < 0].sum())
    scores = check.scores(problem, cost, placed)
    objective = scores.max_user_cost if fair else scores.total_cost
    return OffloadSolution(status="bound", objective=objective, **scores._asdict())


def _options(problem: OffloadProblem, integer: bool) -> _Options:
    tasks, aps, servers = problem.user.size, problem.ap_slots.size, problem.server_capacity.size
    task, ap, server = np.indices((tasks, aps, servers)).reshape(3, -1)
    cost = check.path_costs(problem, task, ap, server)
    keep = np.isfinite(cost)
    if integer:  # the paper's relaxations may split a task that is too large for any one server
        keep &= check.demands(problem, task, server) * (1 - FIT) <= problem.server_capacity[server]
    if problem.reject_cost is None:
        return _Options(task[keep], ap[keep], server[keep], cost[keep])
    keep &= cost <= problem.reject_cost
    nowhere = np.full(tasks, -1)
    return _Options(
        np.append(task[keep], np.arange(tasks)),
        np.append(ap[keep], nowhere),
        np.append(server[keep], nowhere),
        np.append(cost[keep], np.full(tasks, problem.reject_cost)),
    )


def _model(problem: OffloadProblem, integer: bool) -> _Model | None:
    """The constraints and costs, scaled to order one. None if some task has no option at all."""
    import cvxpy as cp

    assert problem.fairness_weights is not None
    options = _options(problem, integer)
    task, ap, server, cost = options
    if np.unique(task).size < problem.user.size:
        return None
    x = cp.Variable(task.size, boolean=True) if integer else cp.Variable(task.size, nonneg=True)

    def sum_by(group: Ints, groups: int, weight: Floats) -> Any:
        member = np.flatnonzero(group >= 0)
        return sparse.csr_array((weight[member], (group[member], member)), (groups, task.size)) @ x

    ones = np.ones(task.size)
    capacity = problem.server_capacity
    demand = check.demands(problem, task, server)
    size = np.where(capacity > 0, capacity, demand.max() or 1.0)
    constraints = [
        sum_by(task, problem.user.size, ones) == 1,
        sum_by(ap, problem.ap_slots.size, ones) <= problem.ap_slots,
        sum_by(server, capacity.size, demand / size[server]) <= capacity / size,
    ]
    unit = float(np.quantile(cost[cost > 0], 0.25, method="lower")) if cost.any() else 1.0
    users, row, tasks = np.unique(problem.user, return_inverse=True, return_counts=True)
    weight = (problem.fairness_weights[users] / tasks)[row[task]]
    user_cost = sum_by(row[task], users.size, weight * cost / unit)
    return _Model(options, x, constraints, (cost / unit) @ x, user_cost, unit)


def _solve(objective: Any, constraints: list[Any], deadline: float) -> Any:
    import cvxpy as cp

    program = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so
        interruptible(
            partial(
                program.solve,
                solver=cp.HIGHS,
                threads=1,  # with more, HiGHS can hang a thread on Windows
                mip_rel_gap=0.0,
                mip_abs_gap=0.0,
                mip_feasibility_tolerance=FIT,
                time_limit=max(deadline - time.monotonic(), 0.0),
            )
        )
    return program


def _assignment(problem: OffloadProblem, model: _Model, fair: bool) -> OffloadSolution | None:
    """The checked assignment in the model's variables, if they hold one."""
    if model.x.value is None:
        return None
    chosen = np.flatnonzero(model.x.value > 0.5)
    chosen = chosen[np.argsort(model.options.task[chosen])]
    if not np.array_equal(model.options.task[chosen], np.arange(problem.user.size)):
        return None
    solution = check.assess(problem, model.options.ap[chosen], model.options.server[chosen], fair=fair)
    return solution if solution.status == "feasible" else None


def _stopped(candidates: list[OffloadSolution | None], bound: float) -> OffloadSolution:
    found = [solution for solution in candidates if solution and solution.status == "feasible"]
    if not found:
        message = "Stopped by the time limit before any assignment was found; the objective is a lower bound."
        return OffloadSolution(status="bound", objective=bound, gap=1.0, message=message)
    best = min(found, key=lambda solution: solution.objective or 0.0)
    gap = max(1 - bound / best.objective, 0.0) if best.objective else 0.0
    return dataclasses.replace(best, gap=gap, message=f"Stopped by the time limit, with a gap of {gap:.2%}.")
