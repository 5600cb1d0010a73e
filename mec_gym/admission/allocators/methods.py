"""The methods that `mec_gym.solve` offers for partition and admission problems."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from mec_gym.admission.allocators import check, greedy, partition, reference, search
from mec_gym.admission.problem import AdmissionProblem, AdmissionSolution, PartitionProblem, PartitionSolution
from mec_gym.core.errors import InputError
from mec_gym.core.problem import integers, number
from mec_gym.core.scenario import MAX_NUMBERS
from mec_gym.core.seeds import check_seed
from mec_gym.core.types import Floats

SEARCH_STEPS = 2_000_000  # of the partition search before HiGHS takes over: about the time it needs itself


def jcc_partition(problem: PartitionProblem) -> PartitionSolution:
    """Backward induction: from the output back, put each node where the rest ends sooner."""
    offloaded = np.zeros(len(problem.cycles), np.bool_)
    partition.jcc(problem.graph.flow, problem.speeds, offloaded)
    return check.assess_partition(problem, offloaded)


def odessa(problem: PartitionProblem) -> PartitionSolution:
    """Greedy: from the input on, put each node where it ends sooner."""
    offloaded = np.zeros(len(problem.cycles), np.bool_)
    partition.odessa(problem.graph.flow, problem.speeds, offloaded)
    return check.assess_partition(problem, offloaded)


def all_offload(problem: PartitionProblem) -> PartitionSolution:
    """Offload every node that may leave the device."""
    return check.assess_partition(problem, ~problem.graph.flow.fixed)


def all_local(problem: PartitionProblem) -> PartitionSolution:
    """Offload nothing."""
    return check.assess_partition(problem, np.zeros(len(problem.cycles), np.bool_))


def exact_partition(problem: PartitionProblem, *, time_limit_s: float | None = None) -> PartitionSolution:
    """The partition of least delay.

    A solve that `time_limit_s` stops returns the best partition found, with its gap.
    """
    until = _until(time_limit_s)
    offloaded = np.zeros(len(problem.cycles), np.bool_)
    finished = partition.branch_and_bound(problem.graph.flow, problem.speeds, offloaded, SEARCH_STEPS)
    found = check.assess_partition(problem, offloaded)
    if finished or not found.objective:
        return dataclasses.replace(found, status="optimal")
    return reference.best_partition(problem, found, until)


def jcc(problem: AdmissionProblem) -> AdmissionSolution:
    """Admit by value over occupancy; each winner pays the lowest bid with which it would still win."""
    admitted = np.empty(len(problem.value), np.bool_)
    payment = np.empty(len(problem.value))
    greedy.jcc(problem.auction(), admitted, payment)
    return check.assess_admission(problem, admitted, payment)


def value_greedy(problem: AdmissionProblem) -> AdmissionSolution:
    """Admit by value alone."""
    return _by_priority(problem, problem.value)


def random(problem: AdmissionProblem, *, seed: int = 0, stop: bool = False) -> AdmissionSolution:
    """Admit in a random order.

    With `stop`, each cloud stops at the first of its users who does not fit.
    """
    if not isinstance(stop, bool | np.bool_):
        raise InputError(f"stop must be true or false, but it is {repr(stop)[:60]}.")
    priority = np.random.default_rng(check_seed(seed)).random(len(problem.value))
    solution = _by_priority(problem, priority)
    if not stop:
        return solution
    cloud = problem.station_cloud[problem.station]
    refused = ~solution.admitted
    first = np.zeros(len(problem.cloud_cpu))
    np.maximum.at(first, cloud[refused], priority[refused])
    return check.assess_admission(problem, solution.admitted & (priority > first[cloud]))


def cross_entropy(
    problem: AdmissionProblem, *, seed: int = 0, samples: int = search.SAMPLES, rounds: int = search.ROUNDS
) -> AdmissionSolution:
    """Randomised search: sample sets of users, and learn from the best of them."""
    samples = _count("samples", samples, MAX_NUMBERS // (len(problem.value) + 2))
    seed = check_seed(seed)
    rounds = _count("rounds", rounds, 10**6)
    admitted = np.zeros(len(problem.value), np.bool_)
    search.cross_entropy(problem.auction(), admitted, seed, samples, rounds)
    return check.assess_admission(problem, admitted)


def exact(problem: AdmissionProblem, *, time_limit_s: float | None = None) -> AdmissionSolution:
    """The set of users of most value.

    A solve that `time_limit_s` stops returns the best set found, with its gap.
    """
    return reference.best_admission(problem, jcc(problem).admitted, _until(time_limit_s))


def _by_priority(problem: AdmissionProblem, priority: Floats) -> AdmissionSolution:
    auction = problem.auction()
    admitted = np.empty(len(priority), np.bool_)
    greedy.admit_in_order(auction, greedy.rank(auction, priority), admitted)
    return check.assess_admission(problem, admitted)


def _count(name: str, value: int, most: int) -> int:
    count = int(integers(name, value, (), below=most + 1))
    if count == 0:
        raise InputError(f"{name} must be at least 1.")
    return count


def _until(time_limit_s: float | None) -> float:
    if time_limit_s is None:
        return math.inf
    return time.monotonic() + number("time_limit_s", time_limit_s, positive=True)


PARTITION_METHODS: dict[str, Callable[..., PartitionSolution]] = {
    "jcc": jcc_partition,
    "odessa": odessa,
    "all-offload": all_offload,
    "all-local": all_local,
    "exact": exact_partition,
}
METHODS: dict[str, Callable[..., AdmissionSolution]] = {
    "jcc": jcc,
    "value-greedy": value_greedy,
    "random": random,
    "cross-entropy": cross_entropy,
    "exact": exact,
}
