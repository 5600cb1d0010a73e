"""Feasibility and objectives in plain NumPy, from the problem's own fields and apart from the kernels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import Status, numbers
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.offload.problem import OffloadProblem, OffloadSolution
from mec_gym.world.bookings import FIT

_SLACK = 1 + 4 * FIT  # the rule for a fit, and room for the rounding of a sum


class Scores(NamedTuple):
    """The figures of a solution, as `OffloadSolution` names them."""

    total_cost: float
    max_user_cost: float
    jain_index: float
    placed_share: float


def path_costs(problem: OffloadProblem, task: Ints | int, ap: Ints, server: Ints) -> Floats:
    """α·delay + β·energy + γ·access cost for index arrays that broadcast; infinity on a missing link."""
    assert problem.cost_weights is not None
    weights = problem.cost_weights[problem.user[task]]
    with np.errstate(invalid="ignore"):  # a weight of zero on a missing link
        cost = weights[..., 0] * problem.delay[task, ap] + weights[..., 1] * problem.energy[task, ap]
        cost = cost + weights[..., 2] * problem.access_cost[ap, server]
    return np.where(np.isnan(cost), np.inf, cost)


def demands(problem: OffloadProblem, task: Ints | int, server: Ints) -> Floats:
    """What each task needs of the server beside it."""
    return problem.demand[task, server] if problem.demand.ndim == 2 else problem.demand[task]


def violations(problem: OffloadProblem, ap: Ints, server: Ints) -> list[str]:
    """The limits that an assignment breaks, in words. A rejection breaks none."""
    return _invalid_paths(problem, ap, server) + _overloads(problem, ap, server)


def _placed(problem: OffloadProblem, ap: Ints, server: Ints) -> Bools:
    """Which tasks name an access point and a server that exist."""
    aps, servers = problem.access_cost.shape
    return (ap >= 0) & (ap < aps) & (server >= 0) & (server < servers)


def _invalid_paths(problem: OffloadProblem, ap: Ints, server: Ints) -> list[str]:
    if not ap.shape == server.shape == problem.user.shape:
        return [f"ap and server must have one entry for each of the {problem.user.size} tasks"]
    placed = _placed(problem, ap, server)
    rejected = (ap == -1) & (server == -1)
    found = [f"task {t} names no path" for t in np.flatnonzero(~placed & ~rejected)]
    task = np.flatnonzero(placed)
    missing = np.isinf(path_costs(problem, task, ap[task], server[task]))
    return found + [f"task {t} uses a missing link" for t in task[missing]]


def _overloads(problem: OffloadProblem, ap: Ints, server: Ints) -> list[str]:
    if not ap.shape == server.shape == problem.user.shape:
        return []
    slots = problem.ap_slots
    capacity = problem.server_capacity
    task = np.flatnonzero(_placed(problem, ap, server))
    found = []
    used = np.bincount(ap[task], minlength=slots.size)
    for b in np.flatnonzero(used > slots):
        found.append(f"access point {b} has {used[b]} connections of {slots[b]}")
    load = np.bincount(server[task], demands(problem, task, server[task]), capacity.size)
    for c in np.flatnonzero(load > capacity * _SLACK):
        found.append(f"server {c} has a load of {load[c]:.12g} on a capacity of {capacity[c]:.12g}")
    return found


def task_costs(problem: OffloadProblem, ap: Ints, server: Ints) -> Floats:
    """What each task pays; NaN for a rejected task where rejection has no price."""
    rejection = np.nan if problem.reject_cost is None else problem.reject_cost
    return np.where(ap >= 0, path_costs(problem, np.arange(ap.size), ap, server), rejection)


def scores(problem: OffloadProblem, cost: Floats, placed: float) -> Scores:
    """The figures for these task costs, with `placed` tasks placed. A task of cost NaN is left out."""
    assert problem.fairness_weights is not None
    counted = ~np.isnan(cost)
    users, row, tasks = np.unique(problem.user[counted], return_inverse=True, return_counts=True)
    user_cost = problem.fairness_weights[users] * np.bincount(row, cost[counted]) / tasks
    worst = float(user_cost.max(initial=0.0))
    jain = float(np.mean(user_cost / worst) ** 2 / np.mean((user_cost / worst) ** 2)) if worst else 1.0
    return Scores(float(cost[counted].sum()), worst, jain, placed / cost.size if cost.size else 1.0)


def assess(problem: OffloadProblem, ap: Ints, server: Ints, *, fair: bool = False) -> OffloadSolution:
    """The solution that an assignment amounts to. Its objective is the total cost, or with `fair` the
    worst user's; its status is `feasible`, `partial` or `infeasible`.
    """
    broken = violations(problem, ap, server)
    message = f"The assignment breaks a limit: {'; '.join(broken[:3])}." if broken else None
    if broken and _invalid_paths(problem, ap, server):  # without valid paths it has no cost
        return OffloadSolution(status="infeasible", objective=None, message=message, ap=ap, server=server)
    cost = task_costs(problem, ap, server)
    result = scores(problem, cost, int(np.count_nonzero(ap >= 0)))
    status: Status = "feasible"
    if broken:
        status = "infeasible"
    elif np.isnan(cost).any():
        status = "partial"
    objective = result.max_user_cost if fair else result.total_cost
    return OffloadSolution(
        status=status, objective=objective, message=message, ap=ap, server=server, **result._asdict()
    )


def checked(problem: OffloadProblem, answer: Mapping[str, Any]) -> OffloadSolution:
    """The solution for a user's `ap` and `server`, which hold -1 for a rejected task."""
    aps, servers = problem.access_cost.shape
    ap = _choices(answer, "ap", problem.user.size, aps)
    server = _choices(answer, "server", problem.user.size, servers)
    solution = assess(problem, ap, server)
    if solution.status == "infeasible":
        raise InputError(str(solution.message))
    return solution


def _choices(answer: Mapping[str, Any], name: str, tasks: int, nodes: int) -> Ints:
    if answer.get(name) is None:
        raise InputError(f"It lacks {name}, a list with an index for each task, or -1 for a rejected one.")
    chosen = numbers(name, answer[name], (tasks,), signed=True)
    unknown = np.flatnonzero(~np.isin(chosen, np.arange(-1, nodes)))
    if unknown.size:
        task = unknown[0]
        raise InputError(
            f"{name}[{task}] must be a whole number from -1 to {nodes - 1}, but it is {chosen[task]:g}."
        )
    return chosen.astype(np.int64)


def blocking_pairs(problem: OffloadProblem, ap: Ints, server: Ints, *, respect_aps: bool) -> int:
    """How many (task, other server) pairs would both rather have each other.

    The task has a cheaper path to that server, with `respect_aps` through its own or a free connection,
    and the server has room for it beside the tasks that cost no more.
    """
    aps, servers = np.arange(problem.ap_slots.size), np.arange(problem.server_capacity.size)
    paid = np.nan_to_num(task_costs(problem, ap, server), nan=np.inf)
    held = np.flatnonzero(ap >= 0)
    load = demands(problem, held, server[held])
    is_open = np.ones(aps.size, np.bool_)
    if respect_aps:
        is_open = np.bincount(ap[held], minlength=aps.size) < problem.ap_slots
    count = 0
    for task in range(ap.size):
        usable = aps[is_open | (aps == ap[task])]
        offer = path_costs(problem, task, usable[:, None], servers).min(axis=0, initial=np.inf)  # C
        preferred = paid[held] <= offer[server[held]]
        kept = np.bincount(server[held], np.where(preferred, load, 0.0), servers.size)
        room = demands(problem, task, servers) * (1 - FIT) <= problem.server_capacity - kept
        count += int(np.count_nonzero((offer < paid[task]) & room & (servers != server[task])))
    return count
