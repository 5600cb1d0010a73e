"""The two integer programs in cvxpy, solved by HiGHS.

Partition, with x[v] = 1 for an offloaded node and t[v] the time at which it ends:

    minimise    max t
    subject to  t[v] ≥ run[v](x)
                t[j] ≥ t[i] + bits / rate · |x[i] − x[j]| + run[j](x)   for each edge i → j

Admission (the paper's 6–8), with x[n] = 1 for an admitted user, for each cloud on its own:

    maximise    Σ value·x
    subject to  Σ subchannels·x ≤ station_subchannels for each station,   Σ cpu·x ≤ cloud_cpu
"""

import dataclasses
import time
import warnings
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from mec_gym.admission.allocators import check
from mec_gym.admission.problem import AdmissionProblem, AdmissionSolution, PartitionProblem, PartitionSolution
from mec_gym.compiled.interrupts import interruptible
from mec_gym.core.types import Bools, Ints
from mec_gym.world.bookings import FIT

Found = TypeVar("Found", PartitionSolution, AdmissionSolution)


def best_partition(problem: PartitionProblem, known: PartitionSolution, until: float) -> PartitionSolution:
    """The least delay; at the monotonic time `until`, the better of `known` and the best found."""
    import cvxpy as cp

    assert known.objective  # a delay of zero needs no search
    unit = known.objective
    source, target = problem.edges[:, :2].astype(np.int64).T
    # A time above the known delay rules its choice out, however far above it is.
    local, remote, transfer = (
        np.minimum(seconds, 2 * unit) / unit
        for seconds in (
            problem.cycles / problem.device_hz,
            problem.cycles / problem.vm_hz,
            problem.edges[:, 2] / problem.rate_bps,
        )
    )
    x = cp.Variable(len(local), boolean=True)
    end = cp.Variable(len(local))
    run = local + cp.multiply(remote - local, x)
    constraints = [x <= 1.0 - problem.graph.flow.fixed, end >= run]
    if len(source):
        crossing = cp.multiply(transfer, cp.abs(x[source] - x[target]))
        constraints.append(end[target] >= end[source] + crossing + run[target])
    proved, bound = _minimise(cp.max(end), constraints, until)
    best = known
    if x.value is not None:
        found = check.assess_partition(problem, x.value > 0.5)
        if found.objective is not None and found.objective < unit:
            best = found
    return _labelled(best, proved, max(bound, 0.0) * unit)


def best_admission(problem: AdmissionProblem, known: Bools, until: float) -> AdmissionSolution:
    """The most value; at the monotonic time `until`, by cloud the better of `known` and the best found."""
    cloud = problem.station_cloud[problem.station]
    possible = problem.subchannels <= problem.station_subchannels[problem.station]
    possible &= (problem.cpu * (1 - FIT) <= problem.cloud_cpu[cloud]) & (problem.value > 0)
    admitted = known.copy()
    proved = True
    slack = 0.0
    for contested in np.unique(cloud[possible & ~known]):
        users = np.flatnonzero(possible & (cloud == contested))
        chosen, finished, bound = _best_in_cloud(problem, users, until)
        if problem.value[chosen].sum() > problem.value[users] @ known[users]:
            admitted[cloud == contested] = chosen[cloud == contested]
        proved &= finished
        slack += max(bound - float(problem.value[users] @ admitted[users]), 0.0)
    best = check.assess_admission(problem, admitted)
    return _labelled(best, proved, float(problem.value[admitted].sum() + slack))


def _best_in_cloud(problem: AdmissionProblem, users: Ints, until: float) -> tuple[Bools, bool, float]:
    """Which of all users to admit out of `users`, whether that is proved best, and a bound on its value."""
    import cvxpy as cp

    stations, station = np.unique(problem.station[users], return_inverse=True)
    use = sparse.csr_array((problem.subchannels[users], (station, np.arange(len(users)))), dtype=float)
    cpu = problem.cloud_cpu[problem.station_cloud[stations[0]]]
    value = problem.value[users]
    x = cp.Variable(len(users), boolean=True)
    unit = value.max() / 1e4  # so that HiGHS's absolute tolerances hide no small bid
    constraints = [
        use @ x <= problem.station_subchannels[stations],
        problem.cpu[users] / (cpu or 1.0) @ x <= 1 + FIT,
    ]
    while True:
        proved, bound = _minimise(-value / unit @ x, constraints, until)
        chosen = np.zeros(len(problem.value), np.bool_)
        if x.value is not None:
            chosen[users] = x.value > 0.5
        bound = min(-bound * unit, value.sum())
        if check.within_capacity(problem, chosen):
            return chosen, proved, bound
        if not proved:
            return np.zeros_like(chosen), False, bound
        constraints.append(chosen[users] @ x <= chosen.sum() - 1)  # it fitted only within HiGHS's tolerance


def _minimise(objective: Any, constraints: list[Any], until: float) -> tuple[bool, float]:
    """Whether the optimum was proved in time, and a lower bound on it."""
    import cvxpy as cp

    program = cp.Problem(cp.Minimize(objective), constraints)
    seconds = until - time.monotonic()
    if seconds <= 0:
        return False, -np.inf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # cvxpy warns of a time limit, which the solution reports
        interruptible(
            partial(
                program.solve,
                cp.HIGHS,
                threads=1,  # with more, HiGHS can hang a thread on Windows
                mip_rel_gap=0.0,
                mip_abs_gap=0.0,
                mip_feasibility_tolerance=1e-8,
                time_limit=seconds,
            )
        )
    return program.status == cp.OPTIMAL, float(program.solver_stats.extra_stats.mip_dual_bound)


def _labelled(best: Found, proved: bool, bound: float) -> Found:
    assert best.objective is not None
    if proved:
        return dataclasses.replace(best, status="optimal")
    gap = abs(best.objective - bound) / (max(best.objective, bound) or 1.0)
    return dataclasses.replace(best, gap=gap, message="Stopped by the time limit: this may not be optimal.")
