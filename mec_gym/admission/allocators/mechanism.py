"""The whole mechanism in one call: from users' graphs, channels and deadlines to winners and payments."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mec_gym.admission.allocators import partition as rules
from mec_gym.admission.allocators.methods import METHODS, PARTITION_METHODS, SEARCH_STEPS
from mec_gym.admission.applications import load_graph
from mec_gym.admission.graph import TaskGraph
from mec_gym.admission.problem import AdmissionProblem, PartitionProblem
from mec_gym.core.errors import InputError, unknown
from mec_gym.core.problem import Solution, each, numbers
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.world.bookings import fits

MAX_PROFILES = 100_000  # of one user: subchannels × machine types


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(Solution):
    """One entry per user. `objective` is the admitted value."""

    local: Bools  # meets its deadline on the device, and makes no bid
    unreachable: Bools  # meets it with no profile, and makes no bid
    subchannels: Ints  # asked for; 0 without a bid
    vm_hz: Floats  # likewise
    occupancy: Floats  # Φ
    offloaded: list[Bools]  # its partition if it is admitted
    delay_s: Floats  # of that partition; without a bid, of running on the device
    admitted: Bools
    payment: Floats | None  # `jcc` admission only


class _User(NamedTuple):
    graph: TaskGraph
    device_hz: float
    subchannel_bps: float
    deadline_s: float


class _Demand(NamedTuple):
    subchannels: int
    vm_hz: float
    occupancy: float
    offloaded: Bools
    delay_s: float


def run_mechanism(
    graphs: TaskGraph | str | Path | Sequence[TaskGraph | str | Path],
    *,
    value: Any,
    deadline_s: Any,
    device_hz: Any,
    subchannel_bps: Any,
    station: Any,
    station_cloud: Any,
    station_subchannels: Any,
    cloud_cpu: Any,
    machine_hz: Any = (5e9, 1e10, 2e10),
    partition: str = "jcc",
    admission: str = "jcc",
    **options: Any,
) -> Outcome:
    """Find each user's profile of least occupancy that meets its deadline, then admit users and price them.

    `value` and `station` have one entry per user. `graphs` (graphs or their files), `deadline_s`, `device_hz`
    and `subchannel_bps`, the rate of one subchannel, have that too, or one for all. `cloud_cpu` is in Hz.
    `partition` and `admission` name methods, and `options` go to the admission method.
    """
    _check_methods(partition, admission, options)
    count = len(numbers("value", value, (None,)))
    nothing: Any = np.zeros(count)
    market = AdmissionProblem(value, nothing, nothing, station, station_cloud, station_subchannels, cloud_cpu)
    machine_hz = numbers("machine_hz", machine_hz, (None,), (), positive=True).reshape(-1)
    if int(market.station_subchannels.max(initial=0)) * len(machine_hz) > MAX_PROFILES:
        raise InputError(f"station_subchannels × machine_hz is past the limit of {MAX_PROFILES:,} profiles.")
    deadline_s = each("deadline_s", deadline_s, count)
    users = map(
        _User,
        _each_graph(graphs, count),
        each("device_hz", device_hz, count, positive=True).tolist(),
        each("subchannel_bps", subchannel_bps, count).tolist(),
        deadline_s.tolist(),
    )
    profiles = {at: _profiles(market, at, machine_hz) for at in np.unique(market.station)}
    demands = [_demand(user, profiles[at], partition) for user, at in zip(users, market.station, strict=True)]
    subchannels = np.array([demand.subchannels for demand in demands], np.int64)
    vm_hz = np.array([demand.vm_hz for demand in demands])
    delay_s = np.array([demand.delay_s for demand in demands])
    bids = subchannels > 0
    auction = dataclasses.replace(
        market,
        value=market.value[bids],
        subchannels=subchannels[bids],
        cpu=vm_hz[bids],
        station=market.station[bids],
    )
    solution = METHODS[admission](auction, **options)
    admitted = np.zeros(count, np.bool_)
    admitted[bids] = solution.admitted
    payment = None
    if solution.payment is not None:
        payment = np.zeros(count)
        payment[bids] = solution.payment
    return Outcome(
        **{field.name: getattr(solution, field.name) for field in dataclasses.fields(Solution)},
        local=~bids & (delay_s <= deadline_s),
        unreachable=delay_s > deadline_s,
        subchannels=subchannels,
        vm_hz=vm_hz,
        occupancy=np.array([demand.occupancy for demand in demands]),
        offloaded=[demand.offloaded for demand in demands],
        delay_s=delay_s,
        admitted=admitted,
        payment=payment,
    )


def _check_methods(partition: str, admission: str, options: dict[str, Any]) -> None:
    if partition not in PARTITION_METHODS:
        raise unknown("partition method", partition, PARTITION_METHODS)
    if admission not in METHODS:
        raise unknown("admission method", admission, METHODS)
    known = METHODS[admission].__kwdefaults__ or {}
    for option in options:
        if option not in known:
            raise unknown(f"option of {admission}", option, known or ["none"])


def _each_graph(graphs: Any, count: int) -> list[TaskGraph]:
    given = list(graphs) if isinstance(graphs, list | tuple | np.ndarray) else [graphs] * count
    if len(given) != count:
        raise InputError(f"graphs lists {len(given)} graphs for {count} users.")
    for graph in given:
        if not isinstance(graph, TaskGraph | str | os.PathLike):
            raise InputError(f"graphs must hold task graphs or paths, not {type(graph).__name__}.")
    loaded = {path: load_graph(path) for path in set(given) if not isinstance(path, TaskGraph)}
    return [loaded.get(graph, graph) for graph in given]


def _profiles(market: AdmissionProblem, station: int, machine_hz: Floats) -> list[tuple[float, int, float]]:
    """A station's (occupancy, subchannels, machine speed), by rising occupancy."""
    most = int(market.station_subchannels[station])
    cloud_hz = market.cloud_cpu[market.station_cloud[station]]
    machines = [hz for hz in machine_hz.tolist() if fits(hz, cloud_hz)]
    return sorted(
        (count / most + hz / cloud_hz, count, hz) for count in range(1, most + 1) for hz in machines
    )


def _demand(user: _User, profiles: list[tuple[float, int, float]], method: str) -> _Demand:
    """The first profile that meets the deadline; none if the device meets it or no profile does."""
    all_local = np.zeros(len(user.graph.cycles), np.bool_)
    local_s = rules.delay_of(user.graph.flow, rules.Speeds(user.device_hz, 1.0, 1.0), all_local)
    if local_s > user.deadline_s and user.subchannel_bps:
        for occupancy, subchannels, vm_hz in profiles:
            speeds = rules.Speeds(user.device_hz, vm_hz, subchannels * user.subchannel_bps)
            offloaded, delay_s = _partition(user.graph, speeds, method)
            if delay_s <= user.deadline_s:
                return _Demand(subchannels, vm_hz, occupancy, offloaded, delay_s)
    return _Demand(0, 0.0, 0.0, all_local, local_s)


def _partition(graph: TaskGraph, speeds: rules.Speeds, method: str) -> tuple[Bools, float]:
    """As `PARTITION_METHODS[method]`, without checking the graph again for every profile."""
    offloaded = np.zeros(len(graph.cycles), np.bool_)
    if method == "all-offload":
        offloaded = ~graph.flow.fixed
    elif method == "jcc":
        rules.jcc(graph.flow, speeds, offloaded)
    elif method == "odessa":
        rules.odessa(graph.flow, speeds, offloaded)
    elif method == "exact" and not rules.branch_and_bound(graph.flow, speeds, offloaded, SEARCH_STEPS):
        problem = PartitionProblem(graph.cycles, graph.edges, *speeds, graph.pinned)
        offloaded = PARTITION_METHODS[method](problem).offloaded
    return offloaded, rules.delay_of(graph.flow, speeds, offloaded)
