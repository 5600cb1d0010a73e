"""The arrays that the admission kernels work on, and the quantities that they derive from them."""

from typing import NamedTuple

import numpy as np

from mec_gym.admission.problem import Auction
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Ints
from mec_gym.world.bookings import fits

# Axis 1 of `State.pressure`: the mean, over stations or clouds, of load × the share in use or × its square.
STATIONS_BOOKED, CLOUDS_BOOKED, STATIONS_CROWDED, CLOUDS_CROWDED = range(4)


class System(NamedTuple):
    """What holds for a whole episode."""

    station_cloud: Ints  # (n, K)
    station_load: Floats  # (n, K) work that its users can be expected to offer, over its capacity
    cloud_load: Floats  # (n, L)
    decisions: Ints  # (n) steps
    cloud_hz: Floats  # (L) nominal: see `present_hz`
    machine_hz: Floats  # (S)
    subchannels: Ints  # (K)
    load: float
    mean_value: float
    mean_hold: float
    max_hold: int
    slots: int
    window: int
    ending: int  # TERMINATED or TRUNCATED
    disturbed: bool  # `Bids.cloud_hz` is filled


class Bids(NamedTuple):
    """(n, bid) arrays in order of arrival. One more than the decisions gives the last observation."""

    slot: Ints
    station: Ints
    hold: Ints  # on the machine type that the user asks for
    stay: Ints  # (n, bid, S) slots that it holds each profile for
    value: Floats
    subchannels: Ints  # (n, bid, S) the fewest that meet the deadline on each machine type; 0: none do
    machine: Ints  # the type that the user asks for: the one of least occupancy
    occupancy: Floats  # Φ of that profile
    kind: Ints  # flat index of its graph, device speed, size and deadline in `Thresholds`
    subchannel_bps: Floats
    granted: Ints  # of a decided bid, for pictures: its machine type, or -1 if it was rejected
    cloud_hz: Floats  # (n, bid, L) the clouds' capacity in the bid's slot; (n, bid, 0) without conditions


class State(NamedTuple):
    """What actions change. The bid at hand is number `Output.steps`."""

    station_held: Floats  # (n, K, slot) subchannels in use, now and ahead
    cloud_held: Floats  # (n, L, slot) Hz in use
    pressure: Floats  # (n, 4, slot) for the `features` observation
    value: Floats  # (n) admitted so far
    admitted: Ints  # (n)


def new_bids(num_envs: int, machines: int, changing_clouds: int = 0) -> Bids:
    """Room for no bid yet. `changing_clouds` is L if there are conditions."""
    shape = (num_envs, 0)
    return Bids(
        slot=np.zeros(shape, np.int64),
        station=np.zeros(shape, np.int64),
        hold=np.zeros(shape, np.int64),
        stay=np.zeros((*shape, machines), np.int64),
        value=np.zeros(shape),
        subchannels=np.zeros((*shape, machines), np.int64),
        machine=np.zeros(shape, np.int64),
        occupancy=np.zeros(shape),
        kind=np.zeros(shape, np.int64),
        subchannel_bps=np.zeros(shape),
        granted=np.zeros(shape, np.int64),
        cloud_hz=np.zeros((*shape, changing_clouds)),
    )


@inner
def cloud_of(system: System, bids: Bids, row: int, bid: int) -> int:
    """The cloud of the bid's station."""
    return int(system.station_cloud[row, bids.station[row, bid]])


@inner
def present_hz(system: System, bids: Bids, row: int, bid: int, cloud: int) -> float:
    """The cloud's capacity in the bid's slot."""
    if system.disturbed:
        return float(bids.cloud_hz[row, bid, cloud])
    return float(system.cloud_hz[cloud])


@inner
def lost_hz(system: System, bids: Bids, row: int, bid: int, cloud: int) -> float:
    """What the cloud lacks of its nominal capacity in the bid's slot. Observations count it as booked."""
    return float(system.cloud_hz[cloud] - present_hz(system, bids, row, bid, cloud))


@inner
def station_subchannels(system: System, bids: Bids, row: int, bid: int) -> int:
    """The subchannels of the bid's station."""
    return int(system.subchannels[bids.station[row, bid]])


@inner
def shares(system: System, bids: Bids, row: int, bid: int, machine: int) -> tuple[float, float]:
    """The shares of its station and of its cloud that the bid takes on a machine type. They sum to Φ."""
    radio = bids.subchannels[row, bid, machine] / station_subchannels(system, bids, row, bid)
    compute = system.machine_hz[machine] / system.cloud_hz[cloud_of(system, bids, row, bid)]
    return radio, compute


@inner
def can_admit(system: System, bids: Bids, state: State, row: int, bid: int, machine: int) -> bool:
    """Whether the profile meets the deadline and fits now. Once booked, it runs to its end."""
    slot = bids.slot[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    free = station_subchannels(system, bids, row, bid) - state.station_held[row, bids.station[row, bid], slot]
    if not 0 < bids.subchannels[row, bid, machine] <= free:
        return False
    free_hz = present_hz(system, bids, row, bid, cloud) - state.cloud_held[row, cloud, slot]
    return fits(system.machine_hz[machine], free_hz)


@inner
def smallest_fit(system: System, bids: Bids, state: State, row: int, bid: int) -> tuple[int, float]:
    """The machine type of least occupancy that can be admitted now, or -1, and that occupancy."""
    best = -1
    least = np.inf
    for machine in range(len(system.machine_hz)):
        radio, compute = shares(system, bids, row, bid, machine)
        if radio + compute < least and can_admit(system, bids, state, row, bid, machine):
            best = machine
            least = radio + compute
    return best, least


@inner
def window_end(system: System, bids: Bids, row: int, bid: int) -> int:
    """One past the last bid that a policy may see."""
    end = bid + 1
    last = min(bid + system.window, system.decisions[row])
    while end < last and bids.slot[row, end] == bids.slot[row, bid]:
        end += 1
    return end


@inner
def rivals(system: System, bids: Bids, row: int, bid: int, end: int) -> tuple[float, float]:
    """The shares of the bid's station and cloud that waiting bids of more value for their work ask for."""
    radio_total = compute_total = 0.0
    work = bids.occupancy[row, bid] * bids.hold[row, bid]
    for other in range(bid + 1, end):
        denser = bids.value[row, other] * work > (
            bids.value[row, bid] * bids.occupancy[row, other] * bids.hold[row, other]
        )
        if denser and cloud_of(system, bids, row, other) == cloud_of(system, bids, row, bid):
            radio, compute = shares(system, bids, row, other, bids.machine[row, other])
            if bids.station[row, other] == bids.station[row, bid]:
                radio_total += radio
            compute_total += compute
    return radio_total, compute_total


@kernel
def auction_at(system: System, bids: Bids, state: State, row: int, first: int) -> Auction:
    """The visible bids, each with the profile that its user asks for, and the capacity that is free now."""
    end = window_end(system, bids, row, first)
    slot = bids.slot[row, first]
    subchannels = np.empty(end - first, np.int64)
    cpu = np.empty(end - first)
    for index, machine in enumerate(bids.machine[row, first:end]):
        subchannels[index] = bids.subchannels[row, first + index, machine]
        cpu[index] = system.machine_hz[machine]
        if not subchannels[index]:  # the step of an episode without a bid
            subchannels[index] = system.subchannels.max() + 1
    free_subchannels = np.empty(state.station_held.shape[1], np.int64)
    free_cpu = np.empty(len(system.cloud_hz))
    for station in range(len(free_subchannels)):
        free_subchannels[station] = system.subchannels[station] - int(state.station_held[row, station, slot])
    for cloud in range(len(free_cpu)):
        capacity = present_hz(system, bids, row, first, cloud)
        free_cpu[cloud] = max(capacity - state.cloud_held[row, cloud, slot], 0.0)
    return Auction(
        value=bids.value[row, first:end],
        subchannels=subchannels,
        cpu=cpu,
        station=bids.station[row, first:end],
        station_cloud=system.station_cloud[row],
        station_subchannels=free_subchannels,
        cloud_cpu=free_cpu,
    )
