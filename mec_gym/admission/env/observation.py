"""The `features` observation. Each is a share or a ratio, so it means the same in a system of any size."""

import math
from typing import NamedTuple

from mec_gym.admission.env.state import (
    Bids,
    State,
    System,
    can_admit,
    cloud_of,
    lost_hz,
    rivals,
    shares,
    smallest_fit,
    window_end,
)
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.world.bookings import mean_held

_PROFILE = ("share", "work", "left", "strain")
_ADDRESS = ("station", "cloud")
_AHEAD = (0.3, 1.0, 2.0)  # ends of the spans over which bookings are summed, in mean holding times
_SPANS = ("soon", "next", "later", "last")
_SHARE_SCALE = 4.0  # a usual profile takes about a quarter of a station


class Bid(NamedTuple):
    """The bid at hand."""

    value: float
    hold: float
    log_hold: float
    fits: float  # on some machine type
    log_density: float  # of value over work, on the smallest profile that fits


class Place(NamedTuple):
    """The station or the cloud of the bid at hand."""

    load: float
    used: float
    booked: float  # over the bid's holding time
    rivals: float


class Waiting(NamedTuple):
    """A later bid of the batch, with the profile that its user asks for."""

    present: float
    value: float
    hold: float
    station_share: float
    cloud_share: float
    station_used: float
    cloud_used: float


Places = tuple[Place, Place]  # the station, then the cloud


def _both(features: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{resource}_{name}" for resource in ("station", "cloud") for name in features)


def _ahead(figure: str) -> tuple[str, ...]:
    return _both(tuple(f"{figure}_{span}" for span in _SPANS))


def make_layout(machines: int, window: int) -> Layout:
    """The rows are the machine types."""
    parts = {
        "bid": Part((), (*Bid._fields, *_both(_PROFILE), *_both(Place._fields), *_ADDRESS)),
        "system": Part((), (*_ahead("booked"), *_ahead("crowded"))),
        "machine": Part(("machine",), ("fits", *_both(_PROFILE))),
        "allowed": Part(("action",), ("allowed",)),
        "waiting": Part(("waiting",), Waiting._fields + _ADDRESS),
    }
    sizes = {"machine": machines, "action": 1 + machines, "waiting": window - 1}
    return Layout(sizes, parts, "machine", None, "reject+row")


@inner
def observe(system: System, bids: Bids, state: State, row: int, bid: int, observation: Floats32) -> None:
    """Write the parts in the order of the layout."""
    slot = bids.slot[row, bid]
    end = window_end(system, bids, row, bid)
    places = _places(system, bids, state, row, bid, end)
    index = _put_bid(system, bids, state, row, bid, places, observation)
    for figure in range(state.pressure.shape[1]):
        index = _put_bookings(system, state.pressure[row, figure], slot, observation, index)
    index = _put_machines(system, bids, state, row, bid, places, observation, index)
    for other in range(bid + 1, end):
        index = _put_waiting(system, bids, state, row, other, observation, index)
    observation[index:] = 0.0


@inner
def _places(system: System, bids: Bids, state: State, row: int, bid: int, end: int) -> Places:
    slot = bids.slot[row, bid]
    hold = bids.hold[row, bid]
    station = bids.station[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    radio_rivals, compute_rivals = rivals(system, bids, row, bid, end)
    at_station = state.station_held[row, station]
    at_cloud = state.cloud_held[row, cloud]
    radio = _place(
        system.station_load[row, station],
        at_station,
        system.subchannels[station],
        0.0,
        slot,
        hold,
        radio_rivals,
    )
    lost = lost_hz(system, bids, row, bid, cloud)
    compute = _place(
        system.cloud_load[row, cloud], at_cloud, system.cloud_hz[cloud], lost, slot, hold, compute_rivals
    )
    return radio, compute


@inner
def _place(
    load: float, held: Floats, capacity: float, lost: float, slot: int, hold: int, asked: float
) -> Place:
    used = (held[slot] + lost) / capacity
    booked = (mean_held(held, slot, hold) + lost) / capacity
    return Place(load=math.log1p(load), used=used, booked=booked, rivals=asked)


@inner
def _put_bid(
    system: System, bids: Bids, state: State, row: int, bid: int, places: Places, observation: Floats32
) -> int:
    value = bids.value[row, bid] / system.mean_value
    stay = bids.hold[row, bid] / system.mean_hold
    smallest, occupancy = smallest_fit(system, bids, state, row, bid)
    fits = smallest >= 0
    features = Bid(
        value=value,
        hold=stay,
        log_hold=math.log(stay),
        fits=1.0 if fits else 0.0,
        log_density=math.log(value / (occupancy * stay * _SHARE_SCALE)) if fits else 0.0,
    )
    index = put_all(observation, 0, features)
    index = _put_profile(observation, index, shares(system, bids, row, bid, smallest), fits, stay, places)
    for place in places:
        index = put_all(observation, index, place)
    return _put_address(system, bids, row, bid, observation, index)


@inner
def _put_machines(
    system: System,
    bids: Bids,
    state: State,
    row: int,
    bid: int,
    places: Places,
    observation: Floats32,
    index: int,
) -> int:
    """Write `machine` and `allowed`."""
    machines = len(system.machine_hz)
    stay = bids.hold[row, bid] / system.mean_hold
    allowed = put(observation, index + machines * (1 + 2 * len(_PROFILE)), 1.0)  # rejection
    for machine in range(machines):
        fits = can_admit(system, bids, state, row, bid, machine)
        allowed = put(observation, allowed, fits)
        index = put(observation, index, fits)
        index = _put_profile(observation, index, shares(system, bids, row, bid, machine), fits, stay, places)
    return allowed


@inner
def _put_profile(
    observation: Floats32, index: int, taken: tuple[float, float], fits: bool, stay: float, places: Places
) -> int:
    """`_PROFILE` for the station and the cloud; zeros for a profile that cannot be admitted."""
    for share, place in ((taken[0], places[0]), (taken[1], places[1])):
        work = _SHARE_SCALE * share * stay
        left = 1 - place.used - share
        strain = work * place.load * (place.booked + place.rivals + share)
        for figure in (_SHARE_SCALE * share, work, left, strain):
            index = put(observation, index, figure if fits else 0.0)
    return index


@inner
def _put_bookings(system: System, pressure: Floats, slot: int, observation: Floats32, index: int) -> int:
    start = 0
    for span in range(len(_SPANS)):
        end = system.max_hold
        if span < len(_AHEAD):
            end = min(math.ceil(_AHEAD[span] * system.mean_hold), end)
        booked = 0.0
        for later in range(slot + start, slot + end):
            booked += pressure[later]
        index = put(observation, index, _SHARE_SCALE * booked / system.mean_hold)
        start = end
    return index


@inner
def _put_waiting(
    system: System, bids: Bids, state: State, row: int, bid: int, observation: Floats32, index: int
) -> int:
    slot = bids.slot[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    radio, compute = shares(system, bids, row, bid, bids.machine[row, bid])
    station = bids.station[row, bid]
    taken_hz = state.cloud_held[row, cloud, slot] + lost_hz(system, bids, row, bid, cloud)
    features = Waiting(
        present=1.0,
        value=bids.value[row, bid] / system.mean_value,
        hold=bids.hold[row, bid] / system.mean_hold,
        station_share=_SHARE_SCALE * radio,
        cloud_share=_SHARE_SCALE * compute,
        station_used=state.station_held[row, station, slot] / system.subchannels[station],
        cloud_used=taken_hz / system.cloud_hz[cloud],
    )
    index = put_all(observation, index, features)
    return _put_address(system, bids, row, bid, observation, index)


@inner
def _put_address(system: System, bids: Bids, row: int, bid: int, observation: Floats32, index: int) -> int:
    """Labels in [0, 1) that show which bids share a station or a cloud."""
    index = put(observation, index, bids.station[row, bid] / system.station_cloud.shape[1])
    return put(observation, index, cloud_of(system, bids, row, bid) / len(system.cloud_hz))
