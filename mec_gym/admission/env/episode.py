"""From an episode's requests to its bids."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.admission.env.geography import Network
from mec_gym.admission.env.state import Bids, System, shares
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.world.bookings import fits
from mec_gym.world.fading import fade, path_gain, power


class Radio(NamedTuple):
    """The scenario's fields of these names, and the correlation of fading from slot to slot."""

    subchannel_hz: Floats  # by station
    tx_power_w: Floats  # by user
    noise_w: float
    path_loss_exponent: float
    fading: bool
    correlation: float


class Requests(NamedTuple):
    """One entry per request, in order of arrival."""

    slot: Ints
    station: Ints
    hold: Ints
    value: Ints
    kind: Ints  # flat index into `Thresholds.local`
    subchannel_bps: Floats


@kernel
def draw_rates(
    rng: np.random.Generator,
    radio: Radio,
    network: Network,
    slot: Ints,
    user: Ints,
    factor: Floats | None = None,
) -> Floats:
    """The Shannon rate of one subchannel for each request. A user's link keeps fading between requests.

    `factor` is that of the conditions on each request's power gain.
    """
    users = len(network.user_station)
    coefficient = np.zeros(users, np.complex128)
    last_slot = np.full(users, -1)
    mean_snr = np.empty(users)
    rate_bps = np.empty(len(slot))
    for request, owner in enumerate(user):
        if last_slot[owner] < 0:
            gain = path_gain(network.user_distance_m[owner], radio.path_loss_exponent)
            mean_snr[owner] = radio.tx_power_w[owner] * gain / radio.noise_w
        snr = mean_snr[owner]
        if radio.fading:
            correlation = 0.0
            if last_slot[owner] >= 0:
                correlation = radio.correlation ** (slot[request] - last_slot[owner])
            coefficient[owner] = fade(rng, coefficient[owner], correlation)
            snr *= power(coefficient[owner])
        if factor is not None:
            snr *= factor[request]
        last_slot[owner] = slot[request]
        rate_bps[request] = radio.subchannel_hz[network.user_station[owner]] * math.log2(1 + snr)
    return rate_bps


@inner
def make_bids(
    system: System, bids: Bids, row: int, requests: Requests, local: Bools, rate_bps: Floats
) -> int:
    """Write the requests that bid, and a last entry in the slot after the episode. Return how many bid.

    `local` and `rate_bps` are the thresholds by kind. An episode without a bid gets one step, which
    can only reject.
    """
    count = 0
    first_bidder = 0
    for request, kind in enumerate(requests.kind):
        if local[kind]:
            continue
        if _write_bid(system, bids, row, count, requests, request, rate_bps):
            if count == 0:
                first_bidder = request
            count += 1
    if count > 0:
        _write_bid(system, bids, row, count, requests, first_bidder, rate_bps)
    else:
        _write_empty(bids, row, 0)
        _write_empty(bids, row, 1)
    system.decisions[row] = max(count, 1)
    bids.slot[row, system.decisions[row]] = system.slots
    return count


@inner
def _write_empty(bids: Bids, row: int, bid: int) -> None:
    """A bid of no value, with no profile."""
    bids.slot[row, bid] = bids.station[row, bid] = bids.machine[row, bid] = bids.kind[row, bid] = 0
    bids.value[row, bid] = 0.0
    bids.hold[row, bid] = 1
    bids.occupancy[row, bid] = 1.0
    bids.subchannels[row, bid, :] = 0
    bids.stay[row, bid, :] = 1


@inner
def _write_bid(
    system: System, bids: Bids, row: int, bid: int, requests: Requests, request: int, rate_bps: Floats
) -> bool:
    """Write the request as a bid, with its profile on each machine type. False if it has none."""
    station = requests.station[request]
    kind = requests.kind[request]
    bids.slot[row, bid] = requests.slot[request]
    bids.station[row, bid] = station
    bids.kind[row, bid] = kind
    bids.hold[row, bid] = requests.hold[request]
    bids.value[row, bid] = requests.value[request]
    bids.subchannel_bps[row, bid] = requests.subchannel_bps[request]
    cloud_hz = system.cloud_hz[system.station_cloud[row, station]]
    least = np.inf
    for machine, machine_hz in enumerate(system.machine_hz):
        needed = rate_bps[kind, machine] / requests.subchannel_bps[request]
        bids.subchannels[row, bid, machine] = 0
        bids.stay[row, bid, machine] = requests.hold[request]
        if needed <= system.subchannels[station] and fits(machine_hz, cloud_hz):
            bids.subchannels[row, bid, machine] = math.ceil(needed)
            radio, compute = shares(system, bids, row, bid, machine)
            if radio + compute < least:
                bids.machine[row, bid] = machine
                least = radio + compute
    bids.occupancy[row, bid] = least
    return least < np.inf
