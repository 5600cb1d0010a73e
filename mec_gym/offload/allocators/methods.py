"""The methods that `mec_gym.solve` offers for an offloading problem."""

import dataclasses
from collections.abc import Callable

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import number
from mec_gym.core.types import Ints
from mec_gym.offload.allocators import check, greedy, matching, reference
from mec_gym.offload.allocators.exact import branch_and_bound, branch_and_bound_fair
from mec_gym.offload.problem import OffloadProblem, OffloadSolution

_SEARCH_BUDGET = 10_000_000  # nodes × tasks × paths before HiGHS takes over: about the time it needs itself


def cga(problem: OffloadProblem) -> OffloadSolution:
    """Centralised greedy: place the cheapest feasible task and path, and repeat."""
    ap, server = _empty_assignment(problem)
    greedy.cga(problem.batch(), ap, server)
    return check.assess(problem, ap, server)


def mga(
    problem: OffloadProblem, *, epsilon: float = 1.0, zeta: float = 1.0, across_users: bool = False
) -> OffloadSolution:
    """Modified greedy: as CGA, but each user puts forward its task of least cost^epsilon · demand^zeta.

    As published, the plain cost then picks among the users. With `across_users`, the modified cost does.
    """
    across_users = _flag("across_users", across_users)
    epsilon = number("epsilon", epsilon)
    zeta = number("zeta", zeta)
    ap, server = _empty_assignment(problem)
    greedy.mga(problem.batch(), ap, server, epsilon, zeta, across_users)
    return check.assess(problem, ap, server)


def fga(problem: OffloadProblem) -> OffloadSolution:
    """Fair greedy: serve the user with the least cost budget left for each waiting task."""
    ap, server = _empty_assignment(problem)
    greedy.fga(problem.batch(), ap, server)
    return check.assess(problem, ap, server, fair=True)


def adma(problem: OffloadProblem, *, respect_aps: bool = True) -> OffloadSolution:
    """Distributed matching: tasks propose to servers, which keep the cheapest that fit.

    With `respect_aps=False` it ignores the access points' limits, as published; an answer that then breaks
    one is `infeasible`.
    """
    respect_aps = _flag("respect_aps", respect_aps)
    ap, server = _empty_assignment(problem)
    rounds = matching.adma(problem.batch(), ap, server, respect_aps)
    blocking = check.blocking_pairs(problem, ap, server, respect_aps=respect_aps)
    return dataclasses.replace(check.assess(problem, ap, server), rounds=rounds, blocking_pairs=blocking)


def elr(problem: OffloadProblem) -> OffloadSolution:
    """Lower bound on the total cost: the linear relaxation, in which tasks may be split."""
    return reference.elr(problem)


def flr(problem: OffloadProblem) -> OffloadSolution:
    """Lower bound on the worst user's cost: the linear relaxation, in which tasks may be split."""
    return reference.flr(problem)


def exact(problem: OffloadProblem, *, time_limit_s: float | None = None) -> OffloadSolution:
    """The assignment of least total cost.

    A solve that `time_limit_s` stops returns the best assignment found, with its gap.
    """
    return _optimum(problem, False, time_limit_s)


def exact_fair(problem: OffloadProblem, *, time_limit_s: float | None = None) -> OffloadSolution:
    """The assignment of least worst-user cost, and among those the cheapest in total.

    A solve that `time_limit_s` stops returns the best assignment found, with its gap.
    """
    return _optimum(problem, True, time_limit_s)


def _optimum(problem: OffloadProblem, fair: bool, time_limit_s: float | None) -> OffloadSolution:
    if time_limit_s is not None:
        time_limit_s = number("time_limit_s", time_limit_s, positive=True)
    ap, server = _empty_assignment(problem)
    search = branch_and_bound_fair if fair else branch_and_bound
    paths = problem.user.size * problem.access_cost.size
    finished = search(problem.batch(), ap, server, _SEARCH_BUDGET // max(paths, 1))
    found = check.assess(problem, ap, server, fair=fair)
    if not finished:
        return reference.optimum(problem, fair=fair, time_limit_s=time_limit_s, known=found)
    if found.status == "partial":
        return reference.INFEASIBLE
    return dataclasses.replace(found, status="optimal")


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, but it is {repr(value)[:60]}.")
    return bool(value)


def _empty_assignment(problem: OffloadProblem) -> tuple[Ints, Ints]:
    return np.empty(problem.user.size, np.int64), np.empty(problem.user.size, np.int64)


METHODS: dict[str, Callable[..., OffloadSolution]] = {
    "cga": cga,
    "mga": mga,
    "fga": fga,
    "adma": adma,
    "elr": elr,
    "flr": flr,
    "exact": exact,
    "exact-fair": exact_fair,
}
