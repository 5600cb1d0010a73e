"""One slot of offloading: tasks take a path through an access point to a server."""

import dataclasses
import math
from typing import ClassVar, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem, Solution, each, integers, number, numbers
from mec_gym.core.types import Floats, Ints

MAX_USERS = 10**6  # arrays by user are as long as the largest index


class Batch(NamedTuple):
    """A problem as the kernels take it. Every array is C-contiguous."""

    user: Ints  # T
    demand: Floats  # T×C
    link_cost: Floats  # T×B: α·delay + β·energy; inf: out of range
    access_weight: Floats  # T: γ
    access_cost: Floats  # B×C; inf: no link
    ap_slots: Ints  # B
    server_capacity: Floats  # C
    fairness: Floats  # A: η
    reject_cost: float  # inf: every task should be placed
    ceiling: float  # FGA's Y


@dataclasses.dataclass(frozen=True, eq=False)
class OffloadProblem(Problem):
    """T tasks of A users, B access points and C servers.

    A path costs α·delay + β·energy + γ·access cost, and uses one of the access point's `ap_slots` (the
    paper's Q) and `demand` (r) of the `server_capacity` (R). None or infinity marks a missing link.
    """

    setting: ClassVar[str] = "offload"

    user: Ints  # T
    demand: Floats  # T, or T×C for heterogeneous servers
    delay: Floats  # T×B
    energy: Floats  # T×B
    access_cost: Floats  # B×C
    ap_slots: Ints  # B
    server_capacity: Floats  # C
    cost_weights: Floats | None = None  # A×3, or 3 for all users: α, β, γ; default 1
    fairness_weights: Floats | None = None  # A, or one for all users: η; default 1
    reject_cost: float | None = None  # None: every task should be placed

    def __post_init__(self) -> None:
        user = integers("user", self.user, (None,), below=MAX_USERS)
        ap_slots = integers("ap_slots", self.ap_slots, (None,))
        capacity = numbers("server_capacity", self.server_capacity, (None,))
        for name, limits in (("ap_slots", ap_slots), ("server_capacity", capacity)):
            if not limits.size:
                raise InputError(f"{name} must have at least one entry.")
        tasks, aps, servers = user.size, ap_slots.size, capacity.size
        weights = np.ones(3) if self.cost_weights is None else self.cost_weights
        weights = numbers("cost_weights", weights, (None, 3), (3,))
        fairness = np.ones(()) if self.fairness_weights is None else self.fairness_weights
        fairness = numbers("fairness_weights", fairness, (None,), (), positive=True)
        users = _count_users(user, weights, fairness)
        self._store(
            user=user,
            demand=numbers("demand", self.demand, (tasks,), (tasks, servers)),
            delay=numbers("delay", self.delay, (tasks, aps), nullable=True),
            energy=numbers("energy", self.energy, (tasks, aps), nullable=True),
            access_cost=numbers("access_cost", self.access_cost, (aps, servers), nullable=True),
            ap_slots=ap_slots,
            server_capacity=capacity,
            cost_weights=np.full((users, 3), weights),
            fairness_weights=each("fairness_weights", fairness, users),
            reject_cost=None if self.reject_cost is None else number("reject_cost", self.reject_cost),
        )

    def batch(self) -> Batch:
        """The problem as the kernels take it."""
        assert self.cost_weights is not None and self.fairness_weights is not None
        alpha, beta, gamma = self.cost_weights[self.user].T
        in_range = np.isfinite(self.delay) & np.isfinite(self.energy)
        link_cost = alpha[:, None] * _zero_if_missing(self.delay) + beta[:, None] * _zero_if_missing(
            self.energy
        )
        demand = self.demand if self.demand.ndim == 2 else self.demand[:, None]
        tables = (self.delay, self.energy, self.access_cost)
        return Batch(
            user=self.user,
            demand=np.full((self.user.size, self.server_capacity.size), demand),
            link_cost=np.where(in_range, link_cost, np.inf),
            access_weight=np.ascontiguousarray(gamma),
            access_cost=self.access_cost,
            ap_slots=self.ap_slots,
            server_capacity=self.server_capacity,
            fairness=self.fairness_weights,
            reject_cost=math.inf if self.reject_cost is None else self.reject_cost,
            ceiling=float(sum(_zero_if_missing(table).max(initial=0.0) for table in tables)),
        )


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class OffloadSolution(Solution):
    """Where each task goes and what that costs. A bound splits tasks, so it has no `ap` or `server`."""

    ap: Ints | None = None  # T; -1: rejected
    server: Ints | None = None  # T; -1: rejected
    total_cost: float | None = None
    max_user_cost: float | None = None  # the largest η × a user's mean task cost
    jain_index: float | None = None  # of the users' η × mean task cost
    placed_share: float | None = None
    rounds: int | None = None  # ADMA only
    blocking_pairs: int | None = None  # ADMA only


def _zero_if_missing(table: Floats) -> Floats:
    """Missing links as zero, because a weight of zero times infinity is NaN."""
    return np.where(np.isfinite(table), table, 0.0)


def _count_users(user: Ints, weights: Floats, fairness: Floats) -> int:
    """A is the length of the weights where they are given by user, so a user may have no task."""
    needed = int(user.max(initial=-1)) + 1
    lengths = {}
    if weights.ndim == 2:
        lengths["cost_weights"] = len(weights)
    if fairness.ndim == 1:
        lengths["fairness_weights"] = len(fairness)
    for name, length in lengths.items():
        if length < needed:
            raise InputError(f"{name} covers {length} users, but user {needed - 1} owns a task.")
    if len(set(lengths.values())) > 1:
        raise InputError(f"cost_weights covers {len(weights)} users, but fairness_weights {len(fairness)}.")
    return max(lengths.values(), default=needed)
