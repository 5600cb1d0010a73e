"""Feasibility and objectives in plain NumPy, apart from the code that finds the answers."""

import numpy as np

from mec_gym.admission.problem import AdmissionProblem, AdmissionSolution, PartitionProblem, PartitionSolution
from mec_gym.core.types import Bools, Floats
from mec_gym.world.bookings import FIT


def assess_partition(problem: PartitionProblem, offloaded: Bools) -> PartitionSolution:
    """The delay of a partition, which is infeasible if it offloads a pinned node or the output."""
    flow = problem.graph.flow
    if (offloaded & flow.fixed).any():
        return PartitionSolution(status="infeasible", objective=None, offloaded=offloaded)
    run_s = problem.cycles / np.where(offloaded, problem.vm_hz, problem.device_hz)
    source, target = problem.edges[:, :2].astype(np.int64).T
    crossing = offloaded[source] != offloaded[target]
    transfer_s = np.where(crossing, problem.edges[:, 2] / problem.rate_bps, 0.0)
    step_s = run_s[source] + transfer_s
    in_order = flow.order.argsort()[source].argsort()
    start_s = [0.0] * len(run_s)
    edges = zip(source[in_order].tolist(), target[in_order].tolist(), step_s[in_order].tolist(), strict=True)
    for before, after, seconds in edges:
        start_s[after] = max(start_s[after], start_s[before] + seconds)
    return PartitionSolution(status="feasible", objective=float((run_s + start_s).max()), offloaded=offloaded)


def within_capacity(problem: AdmissionProblem, admitted: Bools) -> bool:
    """Whether every station and every cloud holds its admitted users."""
    station = problem.station[admitted]
    subchannels = np.bincount(station, problem.subchannels[admitted], len(problem.station_cloud))
    cpu = np.bincount(problem.station_cloud[station], problem.cpu[admitted], len(problem.cloud_cpu))
    return bool(
        (subchannels <= problem.station_subchannels).all()
        and (cpu * (1 - 2 * FIT) <= problem.cloud_cpu).all()
    )


def assess_admission(
    problem: AdmissionProblem, admitted: Bools, payment: Floats | None = None
) -> AdmissionSolution:
    """The value of a set of users, and whether it fits."""
    return AdmissionSolution(
        status="feasible" if within_capacity(problem, admitted) else "infeasible",
        objective=float(problem.value[admitted].sum()),
        admitted=admitted,
        payment=payment,
    )
