"""The methods that `mec_gym.solve` offers for a multi-AP problem."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import Status, integers, number, numbers
from mec_gym.core.types import Floats
from mec_gym.multi_ap.allocators import check, reference
from mec_gym.multi_ap.allocators.maxmin import dominant_shares, max_min
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import Program, equal_shares, figures, make_program, to_tasks
from mec_gym.multi_ap.problem import MultiAPProblem, MultiAPSolution

OPTIMAL_GAP = 1e-6  # for each unit of weight
_AIMED_GAP = 1e-10
_MAX_SIMPLEX_ROWS = 8000  # the inverse of the basis is dense: 0.5 GB


def mtp(
    problem: MultiAPProblem, *, tolerance: float | None = None, max_iterations: int | None = None
) -> MultiAPSolution:
    """Maximum task product: the largest Σ weight × ln utility, with prices that prove it.

    It stops at a duality gap of `tolerance` for each unit of weight. Above 1e-6 it is only `feasible`.
    """
    tolerance = _AIMED_GAP if tolerance is None else number("tolerance", tolerance, positive=True)
    limit = MAX_ITERATIONS if max_iterations is None else int(integers("max_iterations", max_iterations, ()))
    market = problem.market()
    program = make_program(market)
    shares, prices, gap = maximise_product(program, market.weights, tolerance, limit)
    weight = float(market.weights[program.members].sum())
    capacity = market.capacity
    prices *= weight
    unit_prices = prices[: capacity.size].reshape(capacity.shape)
    if capacity.all():
        unit_prices /= capacity
    else:  # what does not exist cannot be bought
        unit_prices = np.divide(unit_prices, capacity, np.full(capacity.shape, np.inf), where=capacity > 0)
    fields = {"prices": unit_prices, "link_prices": prices[capacity.size :], "duality_gap": gap * weight}
    tasks = to_tasks(program, shares)
    if gap < OPTIMAL_GAP:
        return _solution(problem, program, tasks, "optimal", **fields)
    message = f"The solve did not converge: its duality gap is {gap:.3g} for each unit of weight."
    return _solution(problem, program, tasks, "feasible", gap=gap, message=message, **fields)


def mtp_cvxpy(problem: MultiAPProblem) -> MultiAPSolution:
    """The maximum task product by cvxpy and Clarabel: slower, and independent of `mtp`."""
    program = make_program(problem.market())
    tasks, status = reference.maximise_product(problem)
    message = None if status == "optimal" else f"Clarabel did not converge ({status})."
    if tasks is None:
        tasks = to_tasks(program, equal_shares(program))
        message = f"{message} These are equal shares."
    return _solution(problem, program, tasks, "feasible" if message else "optimal", message=message)


def eq(problem: MultiAPProblem) -> MultiAPSolution:
    """Equal division: each user gets the same part of every server and link."""
    program = make_program(problem.market())
    return _solution(problem, program, to_tasks(program, equal_shares(program)), "feasible")


def tsf(problem: MultiAPProblem) -> MultiAPSolution:
    """Task share fairness: lexicographic max-min of utility over what the user could run alone."""
    program = make_program(problem.market())
    return _max_min(problem, program, program.gain)


def drf(problem: MultiAPProblem) -> MultiAPSolution:
    """Dominant resource fairness: lexicographic max-min of dominant shares, links counted as a resource."""
    program = make_program(problem.market())
    return _max_min(problem, program, dominant_shares(problem.market(), program))


def checked(problem: MultiAPProblem, answer: Mapping[str, Any]) -> MultiAPSolution:
    """The solution whose decision is the `tasks` of a user's answer."""
    if "tasks" not in answer:
        raise InputError("It lacks the field 'tasks': a table of each user's tasks on each server.")
    tasks = numbers("tasks", answer["tasks"], (len(problem.demand), len(problem.capacity)), signed=True)
    return _solution(problem, make_program(problem.market()), check.feasible(problem, tasks), "feasible")


def _max_min(problem: MultiAPProblem, program: Program, level: Floats) -> MultiAPSolution:
    if (rows := len(program.members) + program.limits) > _MAX_SIMPLEX_ROWS:
        raise InputError(f"tsf and drf take up to {_MAX_SIMPLEX_ROWS} users and limits together, not {rows}.")
    shares, finished = max_min(program, level)
    message = None if finished else "The solve did not converge: the allocation may not be max-min fair."
    return _solution(problem, program, to_tasks(program, shares), "feasible", message=message)


def _solution(
    problem: MultiAPProblem, program: Program, tasks: Floats, status: Status, **fields: Any
) -> MultiAPSolution:
    utility, objective, envy, least_share, used, links = figures(problem.market(), program.monopoly, tasks)
    return MultiAPSolution(
        status=status,
        objective=objective,
        tasks=tasks,
        utility=utility,
        unreachable=(program.monopoly == 0).nonzero()[0],
        max_envy=envy,
        min_monopoly_share=least_share if len(program.members) else None,
        utilisation=used,
        link_utilisation=links,
        **fields,
    )


METHODS: dict[str, Callable[..., MultiAPSolution]] = {
    "mtp": mtp,
    "mtp-cvxpy": mtp_cvxpy,
    "eq": eq,
    "tsf": tsf,
    "drf": drf,
}
