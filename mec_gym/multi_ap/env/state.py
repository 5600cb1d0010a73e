"""The arrays of the multi-AP kernels. Each has one row per environment, unless it says otherwise."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.multi_ap.scenario import SharingScenario

CPU, MEMORY, LINK = range(3)
EMPTY = -1.0  # the `State.ratio` of a position that was empty
WELFARE, ENVY, ENVIOUS, ENVY_SAMPLES, CPU_USE, MEMORY_USE, LINK_USE, IN_SYSTEM = range(8)  # `State.totals`
ARRIVED, ADMITTED, SEATED, SERVED = range(4)  # `State.counts`; the admitted have left the queue


class System(NamedTuple):
    """What no step changes."""

    capacity: Floats  # (S, 2), for all rows: the usual one. The present one is in `State`
    capacity_factor: Floats  # (n, slots + 1, S): the episode's conditions; no slots unless `disturbed`
    gain_factor: Floats  # (n, slots + 1, J, E), by position; no slots unless a function can change it
    server_ap: Array  # (S,); unsigned, which makes indexing cheaper
    bandwidth: Floats  # (E,): each access point's, over the widest
    normals: Floats32  # the quantiles that fading noise is drawn from
    expected: Floats  # (n, slots): for jobs, the reward of a rough model that no action enters
    finite: bool  # jobs carry work; otherwise users stay for a time
    disturbed: bool
    path_loss: bool  # links follow from places; otherwise their rates are drawn, as in the paper
    fading: bool
    correlation: float  # of fading over one slot
    min_snr: float
    mean_demand: float
    mean_work: float  # of a job, in CPU × slots
    load: float
    slots: int


class Users(NamedTuple):
    """An episode's arrivals, in order. A last one never arrives."""

    slot: Ints  # (n, T)
    key: Ints  # of its fading noise
    size: Floats  # work in tasks × slots, or the stay in slots
    demand: Floats  # (n, T, 2)
    efficiency: Floats  # the bits per second and hertz at which the widest link carries one task
    usual: Floats  # its monopoly with every link at its mean SNR
    link: Floats  # (n, T, E): mean SNR, or without path loss the link's bits per second and hertz


class State(NamedTuple):
    """What a step changes. Only `seated` and `ratio` mean anything for an empty position."""

    seated: Ints  # (n, J): who is at each position: 1 + the index into `Users`, or 0
    left: Floats  # (n, J): of `Users.size`
    demand: Floats  # (n, J, 2)
    coefficient: Floats  # (n, J, E, 2): of fading, real and imaginary
    on_link: Floats  # (n, J, E): the tasks that each link could carry; 0: out of range
    bandwidth_demand: Floats  # (n, J, E): 1 / that, but 0 out of range
    on_server: Floats  # (n, J, S): the tasks that each server could run
    on_ap: Floats  # (n, J, E): the sum of that behind each access point
    alone: Floats  # (n, J, S): the lesser of `on_server` and `on_link`
    monopoly: Floats  # (n, J)
    tasks: Floats32  # (n, J, S): run in the last slot
    ratio: Floats  # (n, J): the last slot's utility over equal-share utility, or `EMPTY`
    load: Floats  # (n, S, 3): the last slot's load of CPU and memory, and the server's part of its link's
    bid: Floats  # (n, J, S): see `bidding`; unused with finite jobs
    price: Floats  # (n, S, 3)
    estimate: Floats  # (n,): of the coming reward
    totals: Floats  # (n, 8): sums over slots
    counts: Ints  # (n, 4)
    times: Ints  # (n, slots + 1): finished jobs by slots in the system
    capacity: Floats  # (n, S, 2): in the present slot
    scarcity: Floats  # (n, S, 3): 1 / that, which is 1 for the link, and 0 for a server that is down


class Scratch(NamedTuple):
    """Work space for one row at a time."""

    occupied: Array  # (J,): the positions in use come first; unsigned
    asked: Floats  # (J, S): tasks
    unit_price: Floats  # (S, 3): for one unit of capacity
    at_ap: Floats  # (J, E)
    load: Floats  # (S, 3): of CPU, memory and the link
    link: Floats  # (E,): load
    on_link: Floats  # (S,): the server's part of its link's load
    factor: Floats  # (S,): the share of each request that is granted
    monopoly: Floats  # (J,): 0 for an empty position
    bandwidth_demand: Floats  # (J, E): inf out of range


def new_state(scenario: SharingScenario, num_envs: int, finite: bool) -> State:
    """A state without users."""
    each = (num_envs, scenario.users)
    aps = scenario.access_points
    capacity = scenario.server_table()[0]
    scarcity = np.column_stack([1 / capacity, np.ones(len(capacity))])
    return State(
        seated=np.zeros(each, np.int64),
        left=np.zeros(each),
        demand=np.zeros((*each, 2)),
        coefficient=np.zeros((*each, aps, 2)),
        on_link=np.zeros((*each, aps)),
        bandwidth_demand=np.zeros((*each, aps)),
        on_server=np.zeros((*each, scenario.servers)),
        on_ap=np.zeros((*each, aps)),
        alone=np.zeros((*each, scenario.servers)),
        monopoly=np.zeros(each),
        tasks=np.zeros((*each, scenario.servers), np.float32),
        ratio=np.zeros(each),
        load=np.zeros((num_envs, scenario.servers, 3)),
        bid=np.zeros((*each, scenario.servers)),
        price=np.zeros((num_envs, scenario.servers, 3)),
        estimate=np.zeros(num_envs),
        totals=np.zeros((num_envs, 8)),
        counts=np.zeros((num_envs, 4), np.int64),
        times=np.zeros((num_envs, scenario.slots + 1 if finite else 1), np.int64),
        capacity=np.tile(capacity, (num_envs, 1, 1)),
        scarcity=np.tile(scarcity, (num_envs, 1, 1)),
    )


def new_users(num_envs: int, access_points: int) -> Users:
    """Room for no users yet."""
    tails = {"demand": (2,), "link": (access_points,)}
    return Users._make(
        np.zeros((num_envs, 0, *tails.get(name, ())), np.int64 if name in ("slot", "key") else np.float64)
        for name in Users._fields
    )


def new_scratch(scenario: SharingScenario) -> Scratch:
    """Work space."""
    positions = scenario.users
    servers = scenario.servers
    aps = scenario.access_points
    return Scratch(
        occupied=np.zeros(positions, np.uint32),
        asked=np.zeros((positions, servers)),
        unit_price=np.zeros((servers, 3)),
        at_ap=np.zeros((positions, aps)),
        load=np.zeros((servers, 3)),
        on_link=np.zeros(servers),
        link=np.zeros(aps),
        factor=np.zeros(servers),
        monopoly=np.zeros(positions),
        bandwidth_demand=np.zeros((positions, aps)),
    )


@inner
def list_seats(state: State, scratch: Scratch, row: int) -> int:
    """List the row's occupied positions in `scratch.occupied`, and count them."""
    count = 0
    for position, job in enumerate(state.seated[row]):
        scratch.occupied[count] = position
        count += job > 0  # no `if`: this runs twice per step, and occupancy cannot be predicted
    return count
