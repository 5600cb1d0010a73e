"""Feasibility, the objective and envy in plain NumPy. It shares no code with the compiled allocators."""

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats
from mec_gym.multi_ap.problem import MultiAPProblem

SLACK = 1e-6  # relative: what a solver may leave of a constraint


def runnable(problem: MultiAPProblem, user: int, resources: Floats, links: Floats) -> Floats:
    """The tasks that a user can run on bundles of (..., S, R) resources and (..., E) links: equation (1)."""
    on_server = _fitting(resources, problem.demand[user]).min(axis=-1)
    on_link = _fitting(links, problem.bandwidth_demand[user])
    total = np.zeros(links.shape[:-1])
    for ap in np.unique(problem.server_ap):
        total += np.minimum(on_link[..., ap], on_server[..., problem.server_ap == ap].sum(axis=-1))
    return total


def alone(problem: MultiAPProblem) -> Floats:
    """J×S: what each user could run on each server if nothing else ran anywhere."""
    on_server = _fitting(problem.capacity, problem.demand[:, None]).min(axis=-1)
    return np.minimum(on_server, _fitting(np.ones(1), problem.bandwidth_demand[:, problem.server_ap]))


def monopoly(problem: MultiAPProblem) -> Floats:
    """What each user could run with the whole system to itself."""
    users, aps = problem.bandwidth_demand.shape
    return np.array([runnable(problem, user, problem.capacity, np.ones(aps)) for user in range(users)])


def bundles(problem: MultiAPProblem, tasks: Floats) -> tuple[Floats, Floats]:
    """What each user's tasks take: J×S×R of the servers and J×E of the links."""
    at_ap = tasks @ (problem.server_ap[:, None] == np.arange(problem.bandwidth_demand.shape[1]))
    return tasks[:, :, None] * problem.demand[:, None], at_ap * np.where(
        at_ap > 0, problem.bandwidth_demand, 0
    )


def worst_load(problem: MultiAPProblem, tasks: Floats) -> float:
    """Use over capacity at the fullest limit. The allocation is feasible if this is at most 1."""
    resources, links = (bundle.sum(axis=0) for bundle in bundles(problem, tasks))
    with np.errstate(divide="ignore"):
        return float(max((resources / np.where(resources > 0, problem.capacity, 1)).max(), links.max()))


def feasible(problem: MultiAPProblem, tasks: Floats) -> Floats:
    """`tasks` with a solver's rounding around zero removed, or an error that names a broken constraint."""
    most = alone(problem)
    rounding = np.maximum(SLACK * most.max(axis=1, keepdims=True), SLACK**2)
    for user, server in np.argwhere(tasks < -rounding)[:1]:
        raise InputError(f"tasks[{user}][{server}] must not be negative, but it is {tasks[user, server]:g}.")
    for user, server in np.argwhere((tasks > rounding) & (most == 0))[:1]:
        in_range = np.isfinite(problem.bandwidth_demand[user, problem.server_ap[server]])
        reason = "has no capacity for them" if in_range else "is out of its range"
        raise InputError(f"User {user} has tasks on server {server}, which {reason}.")
    tasks = np.where(most > 0, tasks.clip(0), 0.0)
    resources, links = (bundle.sum(axis=0) for bundle in bundles(problem, tasks))
    for server, resource in np.argwhere(resources > problem.capacity * (1 + SLACK))[:1]:
        raise InputError(
            f"The tasks on server {server} take {resources[server, resource]:.7g} of resource {resource}, "
            f"whose capacity is {problem.capacity[server, resource]:.7g}."
        )
    for ap in np.flatnonzero(links > 1 + SLACK)[:1]:
        raise InputError(f"The tasks take {links[ap]:.7g} times the link of access point {ap}.")
    return tasks


def objective(problem: MultiAPProblem, tasks: Floats) -> float:
    """Σ weight × ln utility over the users that can run anything."""
    served = monopoly(problem) > 0
    with np.errstate(divide="ignore"):
        return float(problem.market().weights[served] @ np.log(tasks.sum(axis=1)[served]))


def envy(problem: MultiAPProblem, tasks: Floats) -> Floats:
    """Each user's largest relative gain from another's bundle; infinite if it has nothing and would gain."""
    resources, links = bundles(problem, tasks)
    best = np.array([runnable(problem, user, resources, links).max() for user in range(len(tasks))])
    utility = tasks.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(best > utility, best / utility - 1, 0.0)


def _fitting(amount: Floats, need: Floats) -> Floats:
    """How many tasks fit in an amount: endlessly many if they need none, and none out of range."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(need == 0, np.inf, np.where(np.isinf(need), 0.0, amount / need))
