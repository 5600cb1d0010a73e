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
    """One entry a request, in order of arrival."""

    slot: Ints
    station: Ints
    hold: Ints
    value: Ints
    kind: Ints  # flat index into `Thresholds.local`
    subchannel_bps: Floats


@kernel
def draw_rates(rng: np.random.Generator, radio: Radio, network: Network, slot: Ints, user: Ints) -> Floats:
    """The Shannon rate of one subchannel for each request. A user's link keeps fading between requests."""
    users = len(network.user_station)
    coefficient, last_slot, mean_snr = np.zeros(users, np.complex128), np.full(users, -1), np.empty(users)
    rate_bps = np.empty(len(slot))
    for request, who in enumerate(user):
        new = last_slot[who] < 0
        if new:
            gain = path_gain(network.user_distance_m[who], radio.path_loss_exponent)
            mean_snr[who] = radio.tx_power_w[who] * gain / radio.noise_w
        snr = mean_snr[who]
        if radio.fading:
            correlation = 0.0 if new else radio.correlation ** (slot[request] - last_slot[who])
            coefficient[who] = fade(rng, coefficient[who], correlation)
            snr *= power(coefficient[who])
        last_slot[who] = slot[request]
        rate_bps[request] = radio.subchannel_hz[network.user_station[who]] * math.log2(1 + snr)
    return rate_bps


@inner
def make_bids(
    system: System, bids: Bids, row: int, requests: Requests, local: Bools, rate_bps: Floats
) -> int:
    """Write the requests that bid, and a last entry in the slot after the episode. Return how many bid.

    `local` and `rate_bps` are the thresholds by kind. An episode without a bid gets one step, which
    can only reject.
    """
    count = first = 0
    for request, kind in enumerate(requests.kind):
        if not local[kind] and _write(system, bids, row, count, requests, request, rate_bps):
            first = first if count else request
            count += 1
    system.decisions[row] = decisions = max(count, 1)
    if count:
        _write(system, bids, row, decisions, requests, first, rate_bps)
    else:
        for bid in range(2):
            bids.slot[row, bid] = bids.station[row, bid] = bids.machine[row, bid] = bids.kind[row, bid] = 0
            bids.value[row, bid], bids.hold[row, bid], bids.occupancy[row, bid] = 0.0, 1, 1.0
            bids.subchannels[row, bid, :], bids.stay[row, bid, :] = 0, 1
    bids.slot[row, decisions] = system.slots
    return count


@inner
def _write(
    system: System, bids: Bids, row: int, bid: int, requests: Requests, request: int, rate_bps: Floats
) -> bool:
    """Find the request's profile on each machine type. False if it has none."""
    station, kind = requests.station[request], requests.kind[request]
    bids.slot[row, bid], bids.station[row, bid], bids.kind[row, bid] = requests.slot[request], station, kind
    bids.hold[row, bid], bids.value[row, bid] = requests.hold[request], requests.value[request]
    bids.subchannel_bps[row, bid] = requests.subchannel_bps[request]
    least = np.inf
    for machine, machine_hz in enumerate(system.machine_hz):
        needed = rate_bps[kind, machine] / requests.subchannel_bps[request]
        bids.subchannels[row, bid, machine], bids.stay[row, bid, machine] = 0, requests.hold[request]
        if needed <= system.subchannels[station] and fits(
            machine_hz, system.cloud_hz[system.station_cloud[row, station]]
        ):
            bids.subchannels[row, bid, machine] = math.ceil(needed)
            radio, compute = shares(system, bids, row, bid, machine)
            if radio + compute < least:
                bids.machine[row, bid], least = machine, radio + compute
    bids.occupancy[row, bid] = least
    return least < np.inf
