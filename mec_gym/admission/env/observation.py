"""What a policy sees. Every feature is a share or a ratio, so it means the same in a system of any size."""

import math

from mec_gym.admission.env.state import (
    Bids,
    State,
    System,
    can_admit,
    cloud_of,
    rivals,
    shares,
    smallest_fit,
    width_of,
    window_end,
)
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import put
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.world.bookings import mean_held

_BID = ("value", "hold", "log_hold", "fits", "log_density")
_PLACE = ("load", "used", "booked", "rivals")
_PROFILE = ("share", "work", "left", "strain")
_AHEAD = (0.3, 1.0, 2.0)  # ends of the spans over which bookings are summed, in mean holding times
_SPANS = ("soon", "next", "later", "last")
_WAITING = (
    "present",
    "value",
    "hold",
    "station_share",
    "cloud_share",
    "station_used",
    "cloud_used",
    "station",
    "cloud",
)
_SHARE_SCALE = 4.0  # a usual profile takes about a quarter of a station


def _both(features: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{resource}_{name}" for resource in ("station", "cloud") for name in features)


def _ahead(figure: str) -> tuple[str, ...]:
    return _both(tuple(f"{figure}_{span}" for span in _SPANS))


def make_layout(machines: int, window: int) -> Layout:
    """The rows are the machine types."""
    parts = {
        "bid": Part((), (*_BID, *_both(_PROFILE), *_both(_PLACE), "station", "cloud")),
        "system": Part((), (*_ahead("booked"), *_ahead("crowded"))),
        "machine": Part(("machine",), ("fits", *_both(_PROFILE))),
        "allowed": Part(("action",), ("allowed",)),
        "waiting": Part(("waiting",), _WAITING),
    }
    sizes = {"machine": machines, "action": 1 + machines, "waiting": window - 1}
    return Layout(sizes, parts, "machine", None, "reject+row")


@inner
def observe(system: System, bids: Bids, state: State, row: int, bid: int, out: Floats32) -> None:
    """Write the parts in the order of the layout."""
    slot, hold, station = bids.slot[row, bid], bids.hold[row, bid], bids.station[row, bid]
    cloud, end = cloud_of(system, bids, row, bid), window_end(system, bids, row, bid)
    value, stay = bids.value[row, bid] / system.mean_value, hold / system.mean_hold
    radio_rivals, compute_rivals = rivals(system, bids, row, bid, end)
    at_station, at_cloud = state.station_held[row, station], state.cloud_held[row, cloud]
    radio = _place(
        system.station_load[row, station], at_station, system.subchannels[station], slot, hold, radio_rivals
    )
    compute = _place(
        system.cloud_load[row, cloud], at_cloud, system.cloud_hz[cloud], slot, hold, compute_rivals
    )

    smallest, occupancy = smallest_fit(system, bids, state, row, bid)
    at = put(out, 0, value)
    at = put(out, at, stay)
    at = put(out, at, math.log(stay))
    at = put(out, at, smallest >= 0)
    at = put(out, at, math.log(value / (occupancy * stay * _SHARE_SCALE)) if smallest >= 0 else 0.0)
    at = _put_profile(out, at, shares(system, bids, row, bid, smallest), smallest >= 0, stay, radio, compute)
    for place in (radio, compute):
        for entry in place:
            at = put(out, at, entry)
    at = _put_address(system, bids, row, bid, out, at)

    for figure in range(state.pressure.shape[1]):
        at = _put_bookings(system, state.pressure[row, figure], slot, out, at)

    machines = len(system.machine_hz)
    allowed = at + machines * (1 + 2 * len(_PROFILE))
    out[allowed] = 1.0
    for machine in range(machines):
        out[allowed + 1 + machine] = fits = can_admit(system, bids, state, row, bid, machine)
        at = put(out, at, fits)
        at = _put_profile(out, at, shares(system, bids, row, bid, machine), fits, stay, radio, compute)

    at = allowed + 1 + machines
    for other in range(bid + 1, end):
        at = _put_waiting(system, bids, state, row, other, out, at)
    out[at:] = 0.0


Place = tuple[float, float, float, float]  # `_PLACE`


@inner
def _place(load: float, held: Floats, capacity: float, slot: int, hold: int, asked: float) -> Place:
    return math.log1p(load), held[slot] / capacity, mean_held(held, slot, hold) / capacity, asked


@inner
def _put_profile(
    out: Floats32, at: int, taken: tuple[float, float], fits: bool, stay: float, radio: Place, compute: Place
) -> int:
    """`_PROFILE` for the station and the cloud; zeros for a profile that cannot be admitted."""
    for share, (load, used, booked, asked) in ((taken[0], radio), (taken[1], compute)):
        work = _SHARE_SCALE * share * stay
        for figure in (_SHARE_SCALE * share, work, 1 - used - share, work * load * (booked + asked + share)):
            at = put(out, at, figure if fits else 0.0)
    return at


@inner
def _put_bookings(system: System, pressure: Floats, slot: int, out: Floats32, at: int) -> int:
    start = 0
    for span in range(len(_SPANS)):
        end = system.max_hold
        if span < len(_AHEAD):
            end = min(math.ceil(_AHEAD[span] * system.mean_hold), end)
        booked = 0.0
        for later in range(slot + start, slot + end):
            booked += pressure[later]
        at, start = put(out, at, _SHARE_SCALE * booked / system.mean_hold), end
    return at


@inner
def _put_waiting(system: System, bids: Bids, state: State, row: int, bid: int, out: Floats32, at: int) -> int:
    slot, cloud = bids.slot[row, bid], cloud_of(system, bids, row, bid)
    radio, compute = shares(system, bids, row, bid, bids.machine[row, bid])
    at = put(out, at, 1.0)
    at = put(out, at, bids.value[row, bid] / system.mean_value)
    at = put(out, at, bids.hold[row, bid] / system.mean_hold)
    at = put(out, at, _SHARE_SCALE * radio)
    at = put(out, at, _SHARE_SCALE * compute)
    at = put(
        out, at, state.station_held[row, bids.station[row, bid], slot] / width_of(system, bids, row, bid)
    )
    at = put(out, at, state.cloud_held[row, cloud, slot] / system.cloud_hz[cloud])
    return _put_address(system, bids, row, bid, out, at)


@inner
def _put_address(system: System, bids: Bids, row: int, bid: int, out: Floats32, at: int) -> int:
    """Labels in [0, 1) that show which bids share a station or a cloud."""
    at = put(out, at, bids.station[row, bid] / system.station_cloud.shape[1])
    return put(out, at, cloud_of(system, bids, row, bid) / len(system.cloud_hz))
