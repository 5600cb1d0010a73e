"""The `raw` observation: the state, whole, under fixed scales.

Values are in mean values, times in mean holding times, and demands in shares of their station or cloud.
What a cloud lacks of its nominal capacity now shows as booked in every slot ahead.
"""

import math
from typing import NamedTuple

from mec_gym.admission.env.state import Bids, State, System, can_admit, cloud_of, lost_hz, shares, window_end
from mec_gym.admission.scenario import RequestScenario
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.layout import AHEAD, Layout, Part
from mec_gym.core.types import Floats32
from mec_gym.world.bookings import put_schedule

SUBCHANNEL_UNIT = 16.0  # about the size of a station
HZ_UNIT = 1e11  # about the size of a cloud
SHARE_UNIT = 0.25  # a usual profile's share of its station


class Bid(NamedTuple):
    """The bid at hand, the loads of its station and cloud, and the scenario's."""

    value: float
    log_value: float
    station_load: float  # ln(1 + that), as for a `Node`
    cloud_load: float
    log_load: float


class Profile(NamedTuple):
    """A bid on a machine type; zeros if it cannot meet its deadline there."""

    present: float
    log_station_share: float
    log_cloud_share: float
    log_hold: float


class Node(NamedTuple):
    """A station or a cloud."""

    own: float  # it is that of the bid at hand
    log_size: float
    load: float  # ln(1 + the work that its users can be expected to offer, over its capacity)


class Waiting(NamedTuple):
    """A later bid of the batch, with the profile that its user asks for."""

    present: float
    log_value: float
    log_station_share: float
    log_cloud_share: float
    log_hold: float
    own_station: float
    own_cloud: float


PARTS = {
    "bid": Part((), Bid._fields),
    "own_booked": Part((AHEAD,), ("station", "cloud")),
    "machine": Part(("machine",), Profile._fields),
    "allowed": Part(("action",), ("allowed",)),
    "station": Part(("station",), Node._fields),
    "cloud": Part(("cloud",), Node._fields),
    "station_booked": Part(("station", AHEAD), ("share",)),
    "cloud_booked": Part(("cloud", AHEAD), ("share",)),
    "wiring": Part(("station", "cloud"), ("present",)),
    "waiting": Part(("waiting",), Waiting._fields),
    "waiting_station": Part(("waiting", "station"), ("present",)),
    "waiting_machine": Part(("waiting", "machine"), Profile._fields),
}
_WAITING_WIDTH = len(Waiting._fields)


def make_layout(scenario: RequestScenario) -> Layout:
    """The layout that `observe` writes."""
    machines = len(scenario.machine_hz)
    sizes = {"machine": machines, "action": 1 + machines, "waiting": scenario.window - 1}
    sizes |= {"station": scenario.stations, "cloud": scenario.clouds, AHEAD: scenario.longest_hold}
    return Layout(sizes, PARTS, "machine", None, "reject+row")


@inner
def observe(system: System, bids: Bids, state: State, out: Output, first: int, end: int) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    for row in range(first, end):
        bid = out.steps[row]
        observation = out.observation[row]
        index = _observe_bid(system, bids, state, row, bid, observation)
        index = _observe_nodes(system, bids, state, row, bid, observation, index)
        _observe_waiting(system, bids, row, bid, observation, index)


@inner
def _profile(system: System, bids: Bids, row: int, bid: int, machine: int) -> Profile:
    if not bids.subchannels[row, bid, machine]:
        return Profile(present=0.0, log_station_share=0.0, log_cloud_share=0.0, log_hold=0.0)
    radio, compute = shares(system, bids, row, bid, machine)
    return Profile(
        present=1.0,
        log_station_share=math.log(radio / SHARE_UNIT),
        log_cloud_share=math.log(compute / SHARE_UNIT),
        log_hold=math.log(bids.stay[row, bid, machine] / system.mean_hold),
    )


@inner
def _observe_bid(system: System, bids: Bids, state: State, row: int, bid: int, observation: Floats32) -> int:
    station = bids.station[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    value = bids.value[row, bid] / system.mean_value
    features = Bid(
        value=value,
        log_value=math.log(value),
        station_load=math.log1p(system.station_load[row, station]),
        cloud_load=math.log1p(system.cloud_load[row, cloud]),
        log_load=math.log(system.load),
    )
    index = put_all(observation, 0, features)
    lost = lost_hz(system, bids, row, bid, cloud)
    for slot in range(bids.slot[row, bid], bids.slot[row, bid] + system.max_hold):
        index = put(observation, index, state.station_held[row, station, slot] / system.subchannels[station])
        index = put(observation, index, (state.cloud_held[row, cloud, slot] + lost) / system.cloud_hz[cloud])
    for machine in range(len(system.machine_hz)):
        index = put_all(observation, index, _profile(system, bids, row, bid, machine))
    index = put(observation, index, 1.0)  # rejection
    for machine in range(len(system.machine_hz)):
        index = put(observation, index, 1.0 if can_admit(system, bids, state, row, bid, machine) else 0.0)
    return index


@inner
def _observe_nodes(
    system: System, bids: Bids, state: State, row: int, bid: int, observation: Floats32, index: int
) -> int:
    slot = bids.slot[row, bid]
    for station, size in enumerate(system.subchannels):
        own = 1.0 if station == bids.station[row, bid] else 0.0
        load = math.log1p(system.station_load[row, station])
        index = put_all(
            observation, index, Node(own=own, log_size=math.log(size / SUBCHANNEL_UNIT), load=load)
        )
    for cloud, size in enumerate(system.cloud_hz):
        own = 1.0 if cloud == cloud_of(system, bids, row, bid) else 0.0
        load = math.log1p(system.cloud_load[row, cloud])
        index = put_all(observation, index, Node(own=own, log_size=math.log(size / HZ_UNIT), load=load))
    for station, size in enumerate(system.subchannels):
        index = put_schedule(
            observation, index, state.station_held[row, station], slot, system.max_hold, size
        )
    for cloud, size in enumerate(system.cloud_hz):
        start = index
        index = put_schedule(observation, index, state.cloud_held[row, cloud], slot, system.max_hold, size)
        lost = lost_hz(system, bids, row, bid, cloud)
        if lost != 0:
            for ahead in range(system.max_hold):
                put(observation, start + ahead, (state.cloud_held[row, cloud, slot + ahead] + lost) / size)
    for joined in system.station_cloud[row]:
        for cloud in range(len(system.cloud_hz)):
            index = put(observation, index, 1.0 if cloud == joined else 0.0)
    return index


@inner
def _observe_waiting(
    system: System, bids: Bids, row: int, bid: int, observation: Floats32, index: int
) -> None:
    rest = observation[index:]
    stations = len(system.subchannels)
    for entry in range(len(rest)):
        rest[entry] = 0.0
    at_station = index + (system.window - 1) * _WAITING_WIDTH
    at_machine = at_station + (system.window - 1) * stations
    for other in range(bid + 1, window_end(system, bids, row, bid)):
        asked = _profile(system, bids, row, other, bids.machine[row, other])
        features = Waiting(
            present=1.0,
            log_value=math.log(bids.value[row, other] / system.mean_value),
            log_station_share=asked.log_station_share,
            log_cloud_share=asked.log_cloud_share,
            log_hold=asked.log_hold,
            own_station=1.0 if bids.station[row, other] == bids.station[row, bid] else 0.0,
            own_cloud=1.0 if cloud_of(system, bids, row, other) == cloud_of(system, bids, row, bid) else 0.0,
        )
        index = put_all(observation, index, features)
        observation[at_station + bids.station[row, other]] = 1.0
        at_station = at_station + stations
        for machine in range(len(system.machine_hz)):
            at_machine = put_all(observation, at_machine, _profile(system, bids, row, other, machine))
