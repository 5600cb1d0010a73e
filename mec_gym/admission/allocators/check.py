"""Feasibility and objectives in plain NumPy, apart from the code that finds the answers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym.admission.problem import AdmissionProblem, AdmissionSolution, PartitionProblem, PartitionSolution
from mec_gym.core.errors import InputError
from mec_gym.core.problem import integers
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


def overloads(problem: AdmissionProblem, admitted: Bools) -> list[str]:
    """The stations and clouds that cannot hold their admitted users, in words."""
    station = problem.station[admitted]
    subchannels = np.bincount(station, problem.subchannels[admitted], len(problem.station_cloud))
    cpu = np.bincount(problem.station_cloud[station], problem.cpu[admitted], len(problem.cloud_cpu))
    found = []
    for at in np.flatnonzero(subchannels > problem.station_subchannels):
        found.append(
            f"station {at} gives {subchannels[at]:g} subchannels of {problem.station_subchannels[at]}"
        )
    for at in np.flatnonzero(cpu * (1 - 2 * FIT) > problem.cloud_cpu):
        found.append(f"cloud {at} has a load of {cpu[at]:.12g} on a capacity of {problem.cloud_cpu[at]:.12g}")
    return found


def within_capacity(problem: AdmissionProblem, admitted: Bools) -> bool:
    """Whether every station and every cloud holds its admitted users."""
    return not overloads(problem, admitted)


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


def checked_partition(problem: PartitionProblem, answer: Mapping[str, Any]) -> PartitionSolution:
    """The solution for a user's `offloaded`."""
    offloaded = _flags(answer, "offloaded", len(problem.cycles), "node")
    moved = np.flatnonzero(offloaded & problem.graph.flow.fixed)
    if moved.size:
        raise InputError(f"Node {moved[0]} is pinned or is the output, so it must stay on the device.")
    return assess_partition(problem, offloaded)


def checked_admission(problem: AdmissionProblem, answer: Mapping[str, Any]) -> AdmissionSolution:
    """The solution for a user's `admitted`."""
    admitted = _flags(answer, "admitted", len(problem.value), "bid")
    if broken := overloads(problem, admitted):
        raise InputError(f"The admitted bids break a limit: {'; '.join(broken[:3])}.")
    return assess_admission(problem, admitted)


def _flags(answer: Mapping[str, Any], name: str, count: int, entry: str) -> Bools:
    """A list of true and false, or of 1 and 0."""
    flags = answer.get(name)
    if flags is None:
        raise InputError(f"It lacks {name}, a list with true or false for each {entry}.")
    if isinstance(flags, np.ndarray):
        flags = flags.tolist()
    if isinstance(flags, list | tuple):
        flags = [int(flag) if isinstance(flag, bool | np.bool_) else flag for flag in flags]
    return integers(name, flags, (count,), below=2).astype(np.bool_)
