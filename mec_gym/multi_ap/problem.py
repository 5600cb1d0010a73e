"""One slot of fair allocation: users run divisible tasks on servers that stand behind access points."""

import dataclasses
from typing import ClassVar, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem, Solution, each, integers, numbers
from mec_gym.core.types import Floats, Ints

RANGE = 1e100  # numbers other than zero lie within this factor of 1, so that their ratios stay finite


class Market(NamedTuple):
    """A problem as the kernels take it. Every array is C-contiguous."""

    capacity: Floats  # S×R
    server_ap: Ints  # S
    demand: Floats  # J×R
    bandwidth_demand: Floats  # J×E; inf: out of range
    weights: Floats  # J


@dataclasses.dataclass(frozen=True, eq=False)
class MultiAPProblem(Problem):
    """J users, S servers with R resources each, and E access points whose links have capacity 1.

    A task of user j on server s takes `demand[j]` (the paper's d) of `capacity[s]` (c), and
    `bandwidth_demand[j, server_ap[s]]` of that access point's link. None or infinity means out of range.
    """

    setting: ClassVar[str] = "multi_ap"

    capacity: Floats  # S×R
    server_ap: Ints  # S
    demand: Floats  # J×R
    bandwidth_demand: Floats  # J×E
    weights: Floats | None = None  # J, or one for all users; default 1

    def __post_init__(self) -> None:
        capacity = numbers("capacity", self.capacity, (None, None))
        if not capacity.size:
            raise InputError("capacity must have at least one server and one resource.")
        servers, resources = capacity.shape
        demand = numbers("demand", self.demand, (None, resources))
        users = len(demand)
        bandwidth = numbers("bandwidth_demand", self.bandwidth_demand, (users, None), nullable=True)
        aps = bandwidth.shape[1] if users else max(bandwidth.shape[1], 2**16)
        server_ap = integers("server_ap", self.server_ap, (servers,), below=aps)
        if not users:  # an empty table may not show its width
            bandwidth = np.zeros((0, max(bandwidth.shape[1], server_ap.max() + 1)))
        weights = each("weights", 1.0 if self.weights is None else self.weights, users, positive=True)
        tables = {"capacity": capacity, "demand": demand, "bandwidth_demand": bandwidth, "weights": weights}
        for name, table in tables.items():
            sizes = table[(table > 0) & np.isfinite(table)]
            if ((sizes < 1 / RANGE) | (sizes > RANGE)).any():
                raise InputError(f"{name} has an entry outside {1 / RANGE:g} to {RANGE:g}: change its unit.")
        for user, server in np.argwhere(
            (demand.sum(axis=1, keepdims=True) == 0) & (bandwidth[:, server_ap] == 0)
        )[:1]:
            raise InputError(
                f"The tasks of user {user} need nothing at all: demand[{user}] and "
                f"bandwidth_demand[{user}][{server_ap[server]}] are zero, so it could run endlessly many."
            )
        self._store(server_ap=server_ap, **tables)

    def market(self) -> Market:
        """The problem as the kernels take it."""
        assert self.weights is not None
        return Market(self.capacity, self.server_ap, self.demand, self.bandwidth_demand, self.weights)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class MultiAPSolution(Solution):
    """How many tasks each user runs on each server. `objective` is Σ weight × ln utility."""

    tasks: Floats  # J×S
    utility: Floats  # J: row sums of `tasks`
    unreachable: Ints  # users that can run nothing anywhere; they are left out of the figures below
    max_envy: float  # the largest relative gain of a user from another's bundle
    min_monopoly_share: float | None  # the least utility over what the user could run alone
    utilisation: Floats  # R: of each resource, over all servers
    link_utilisation: Floats  # E
    prices: Floats | None = None  # S×R, for one unit of `capacity`; `mtp` only
    link_prices: Floats | None = None  # E; `mtp` only
    duality_gap: float | None = None  # no allocation's objective is higher by more; `mtp` only
