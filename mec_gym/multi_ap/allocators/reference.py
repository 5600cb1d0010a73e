"""The maximum task product in cvxpy, and the linear program of Pareto optimality."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.types import Floats
from mec_gym.multi_ap.allocators import check
from mec_gym.multi_ap.problem import MultiAPProblem


class Scaled(NamedTuple):
    """A problem at order one, for solvers. Rows are the users that can run anything."""

    gain: Floats  # J×S: what the user could run on the server alone, over its monopoly
    use: Floats  # (R + 1)×J×S: the share of each of the server's resources, and of its link, that this takes
    weights: Floats  # with mean 1


def scaled(problem: MultiAPProblem) -> Scaled:
    """The coefficients when variables are shares of `check.alone`."""
    alone = check.alone(problem)
    monopoly = check.monopoly(problem)
    served = monopoly > 0
    capacity = np.where(problem.capacity > 0, problem.capacity, 1.0)
    resources = alone * problem.demand.T[:, :, None] / capacity.T[:, None]
    link = alone * np.where(alone > 0, problem.bandwidth_demand[:, problem.server_ap], 0.0)
    weights = problem.market().weights[served]
    use = np.concatenate([resources, link[None]])[:, served]
    return Scaled(alone[served] / monopoly[served, None], use, weights / weights.mean())


class ProductModel:
    """max Σ w ln Σₛ tasks under the limits of equation (2). With `parameters` it is compiled only once."""

    def __init__(self, problem: MultiAPProblem, data: Scaled, parameters: bool = False) -> None:
        import cvxpy as cp

        tables: list[Any] = [data.gain, *data.use]
        if parameters:
            tables = [cp.Parameter(table.shape, nonneg=True, value=table) for table in tables]
        gain, *resources, link = self.tables = tables
        behind = (np.unique(problem.server_ap)[:, None] == problem.server_ap).astype(float)
        self.shares = shares = cp.Variable(data.gain.shape, nonneg=True)
        limits = [cp.sum(cp.multiply(use, shares), axis=0) <= 1 for use in resources]
        limits += [behind @ cp.sum(cp.multiply(link, shares), axis=0) <= 1]
        utility = cp.sum(cp.multiply(gain, shares), axis=1)
        self.model = cp.Problem(cp.Maximize(data.weights @ cp.log(utility)), limits)

    def load(self, data: Scaled) -> None:
        """Set the parameters to another problem of the same shape and weights."""
        for parameter, table in zip(self.tables, [data.gain, *data.use], strict=True):
            parameter.value = table

    def solve(self) -> tuple[Floats | None, str]:
        """The shares, if Clarabel gave any, and its status."""
        import cvxpy as cp

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the status says the same
                self.model.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return None, "solver_error"
        return self.shares.value, self.model.status


def maximise_product(problem: MultiAPProblem) -> tuple[Floats | None, str]:
    """Feasible tasks, if the solver gave any, and its status."""
    tasks = check.alone(problem)
    served = check.monopoly(problem) > 0
    if not served.any():
        return tasks, "optimal"
    shares, status = ProductModel(problem, scaled(problem)).solve()
    if shares is None:
        return None, status
    tasks[served] *= shares.clip(0)
    return tasks / max(check.worst_load(problem, tasks), 1.0), status


def pareto_gain(problem: MultiAPProblem, tasks: Floats) -> float:
    """How far the users' mean utility over monopoly can rise while no user loses. `tasks` is feasible."""
    from scipy import sparse
    from scipy.optimize import linprog

    monopoly = check.monopoly(problem)
    if not monopoly.any():
        return 0.0
    gain, use, _ = scaled(problem)
    users, servers = gain.shape
    held = tasks.sum(axis=1)[monopoly > 0] / monopoly[monopoly > 0]
    user, server = np.indices(gain.shape).reshape(2, -1)
    groups = [user, *[server] * (len(use) - 1), problem.server_ap[server]]
    blocks = [
        sparse.coo_array((table.ravel(), (group, np.arange(users * servers))))
        for table, group in zip([-gain, *use], groups, strict=True)
    ]
    matrix = sparse.vstack(blocks)
    # HiGHS drops coefficients under 1e-9, so an allocation on the boundary may seem just outside it.
    for loss in (0.0, 1e-9, 1e-7):
        bounds = np.concatenate([loss - held, np.ones(matrix.shape[0] - users)])
        result = linprog(-gain.ravel(), matrix, bounds, bounds=(0, 1))
        if result.status == 0:
            return max(float(-result.fun - held.sum()) / users, 0.0)
    raise RuntimeError(f"The linear program of Pareto optimality was not solved: {result.message}")
