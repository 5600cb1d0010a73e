"""The two static problems: one user's partition, and the operator's admission of bids."""

import dataclasses
import math
from typing import ClassVar, NamedTuple

import numpy as np

from mec_gym.admission.graph import Speeds, TaskGraph
from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem, Solution, integers, number, numbers
from mec_gym.core.types import Bools, Floats, Ints


@dataclasses.dataclass(frozen=True, eq=False)
class PartitionProblem(Problem):
    """Run each of V nodes on the device or on a virtual machine, for the least delay.

    The delay is the longest path: the nodes' times, plus bits / rate on each edge between the two places.
    """

    setting: ClassVar[str] = "partition"

    cycles: Floats  # V
    edges: Floats  # E×3: from, to, bits
    device_hz: float
    vm_hz: float
    rate_bps: float
    pinned: Ints | None = None  # nodes that stay on the device
    graph: TaskGraph = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        graph = TaskGraph(self.cycles, self.edges, () if self.pinned is None else self.pinned)
        speeds = {name: number(name, getattr(self, name), positive=True) for name in Speeds._fields}
        self._store(cycles=graph.cycles, edges=graph.edges, pinned=graph.pinned, graph=graph, **speeds)
        run_s = sum(graph.cycles.tolist()) / min(self.device_hz, self.vm_hz)
        if not math.isfinite(run_s + sum(graph.flow.bits.tolist()) / self.rate_bps):
            raise InputError(
                "The delay overflows: cycles or edges are too large for the speeds and rate_bps."
            )

    @property
    def speeds(self) -> Speeds:
        """As the kernels take them."""
        return Speeds(self.device_hz, self.vm_hz, self.rate_bps)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class PartitionSolution(Solution):
    """`objective` is the delay in seconds."""

    offloaded: Bools  # V


class Auction(NamedTuple):
    """An admission problem as the kernels take it."""

    value: Floats
    subchannels: Ints
    cpu: Floats
    station: Ints
    station_cloud: Ints
    station_subchannels: Ints
    cloud_cpu: Floats


@dataclasses.dataclass(frozen=True, eq=False)
class AdmissionProblem(Problem):
    """Admit the most value from N users, within K stations' subchannels and L clouds' compute.

    In the paper's symbols a user bids v for q subchannels and Fᶜ, a station has M, and a cloud has B.
    """

    setting: ClassVar[str] = "admission"

    value: Floats  # N
    subchannels: Ints  # N
    cpu: Floats  # N
    station: Ints  # N
    station_cloud: Ints  # K
    station_subchannels: Ints  # K
    cloud_cpu: Floats  # L

    def __post_init__(self) -> None:
        value = numbers("value", self.value, (None,))
        cloud_cpu = numbers("cloud_cpu", self.cloud_cpu, (None,))
        capacity = integers("station_subchannels", self.station_subchannels, (None,))
        self._store(
            value=value,
            subchannels=integers("subchannels", self.subchannels, value.shape),
            cpu=numbers("cpu", self.cpu, value.shape),
            station=_indices("station", self.station, len(value), "station", len(capacity)),
            station_cloud=_indices(
                "station_cloud", self.station_cloud, len(capacity), "cloud", len(cloud_cpu)
            ),
            station_subchannels=capacity,
            cloud_cpu=cloud_cpu,
        )

    def auction(self) -> Auction:
        """The problem as the kernels take it."""
        return Auction._make(getattr(self, name) for name in Auction._fields)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class AdmissionSolution(Solution):
    """`objective` is the admitted value."""

    admitted: Bools  # N
    payment: Floats | None = None  # N; `jcc` only


def _indices(name: str, value: object, length: int, what: str, count: int) -> Ints:
    indices = integers(name, value, (length,))
    unknown = np.flatnonzero(indices >= count)
    if unknown.size:
        at = unknown[0]
        raise InputError(f"{name}[{at}] names the unknown {what} {indices[at]}; there are {count}, from 0.")
    return indices
