"""The speed of `exact` against the same integer program, parameterised, in cvxpy."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.core.records import Benchmark
from mec_gym.offload.allocators import exact
from mec_gym.offload.allocators.methods import METHODS
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.policies.planned import AssignmentPlanner
from mec_gym.offload.problem import Batch, OffloadProblem
from mec_gym.offload.scenario import OffloadScenario

_SLOTS = 24
_WARM_UP_STEPS = 150


@functools.cache
def _problems() -> list[OffloadProblem]:
    """Whole slots from the middle of default episodes under CGA."""
    simulator = OffloadSimulator(OffloadScenario.checked({}), 1)
    policy = AssignmentPlanner("cga", simulator)
    out = simulator.out
    problems = []
    for seed in range(_SLOTS):
        simulator.reset(0, seed)
        slot = simulator.tasks.slot[0]  # of each task; play on until one is the first of its slot
        while out.steps[0] < _WARM_UP_STEPS or slot[out.steps[0]] == slot[out.steps[0] - 1]:
            simulator.step(policy(out.observation))
        problems.append(simulator.problem(0))
    return problems


@functools.cache
def _model(tasks: int, aps: int, servers: int) -> Callable[[Batch], float]:
    import cvxpy as cp

    extra = cp.Parameter((tasks, aps * servers))
    demand = cp.Parameter(tasks)
    connections = cp.Parameter(aps)
    compute = cp.Parameter(servers)
    x = cp.Variable((tasks, aps * servers), boolean=True)
    at_ap = np.eye(aps).repeat(servers, axis=0)  # (paths, aps)
    at_server = np.tile(np.eye(servers), (aps, 1))  # (paths, servers)
    limits = [
        cp.sum(x, axis=1) <= 1,
        cp.sum(x, axis=0) @ at_ap <= connections,
        demand @ x @ at_server <= compute,
    ]
    program: Any = cp.Problem(cp.Minimize(cp.sum(cp.multiply(extra, x))), limits)

    def solve(batch: Batch) -> float:
        cost = (batch.link_cost[:, :, None] + batch.access_cost).reshape(tasks, -1)
        extra.value = np.minimum(cost - batch.reject_cost, 1.0)  # over rejection; a missing link never pays
        demand.value = batch.demand[:, 0]
        connections.value = batch.ap_slots
        compute.value = batch.server_capacity
        return float(program.solve(solver=cp.HIGHS, mip_rel_gap=0) + tasks * batch.reject_cost)

    return solve


@functools.cache
def _slots() -> list[tuple[Batch, float | None]]:
    return [(problem.batch(), METHODS["exact"](problem).objective) for problem in _problems()]


def _with_cvxpy() -> float:
    for batch, optimum in _slots():
        found = _model(*batch.link_cost.shape, len(batch.server_capacity))(batch)
        if not np.isclose(found, optimum or 0.0, rtol=1e-6):
            raise RuntimeError(f"exact gives {optimum}, but HiGHS gives {found}.")
    return _SLOTS


def _as_method() -> float:
    return len([METHODS["exact"](problem) for problem in _problems()])


def _as_kernel() -> float:
    for batch, _ in _slots():
        ap, server = np.empty((2, len(batch.user)), np.int64)
        if not exact.branch_and_bound(batch, ap, server, 10**8):
            raise RuntimeError("The search did not finish.")
    return _SLOTS


def benchmarks() -> list[Benchmark]:
    """As a user calls it, with its checks and statistics, and as the policy does."""
    return [
        Benchmark("exact on an offloading slot", _as_method, _with_cvxpy, "cvxpy/HiGHS"),
        Benchmark("exact on an offloading slot, search alone", _as_kernel, _with_cvxpy, "cvxpy/HiGHS"),
    ]
