"""The hindsight bound: a linear program that knows the whole episode and may admit parts of bids.

With x[b, s] the share of bid b admitted on machine type s, for every type that meets its deadline:

    maximise    Σ value·x
    subject to  Σ x ≤ 1 for each bid
                Σ subchannels·x ≤ a station's subchannels, over the bids that stay in a slot
                Σ machine_hz·x ≤ a cloud's capacity, likewise

Clouds share nothing, so each has its own program. Use only falls after the last slot, which ends the limits.
If capacities change, a bid needs a machine that fits its cloud when it arrives. Bookings outlast a fall in
capacity, so a slot's limit is the largest capacity that any bid which may still run found on arrival.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mec_gym.admission.env.state import Bids, System
from mec_gym.core.types import Floats, Ints
from mec_gym.world.bookings import FIT


def hindsight_bound(system: System, bids: Bids, row: int) -> float:
    """A value that no policy exceeds on the row's episode."""
    bid, machine = np.nonzero(bids.subchannels[row, : system.decisions[row]])
    bid_cloud = system.station_cloud[row, bids.station[row, bid]]
    if system.disturbed:
        fitting = bids.cloud_hz[row, bid, bid_cloud] >= system.machine_hz[machine] * (1 - FIT)
        bid, machine, bid_cloud = bid[fitting], machine[fitting], bid_cloud[fitting]
    total = 0.0
    for cloud in np.unique(bid_cloud):
        here = bid_cloud == cloud
        total += _cloud_bound(system, bids, row, cloud, bid[here], machine[here])
    return total


def _cloud_bound(system: System, bids: Bids, row: int, cloud: int, bid: Ints, machine: Ints) -> float:
    first = bids.slot[row, bid]
    stay = np.minimum(bids.stay[row, bid, machine], system.slots - first)
    options = np.arange(len(bid))
    option = options.repeat(stay)  # one entry for each slot of each stay
    slot = first[option] + np.arange(len(option)) - (stay.cumsum() - stay)[option]
    radio = bids.subchannels[row, bid, machine] / system.subchannels[bids.station[row, bid]]
    limit_hz = np.full(system.slots, system.cloud_hz[cloud])
    if system.disturbed:
        limit_hz[:] = 0.0
        np.maximum.at(limit_hz, slot, bids.cloud_hz[row, bid, cloud][option])
    station_slot = bids.station[row, bid][option] * system.slots + slot
    once_per_bid = _constraints(bid, options, np.ones(len(bid)))
    within_stations = _constraints(station_slot, option, radio[option])
    within_cloud = _constraints(slot, option, system.machine_hz[machine][option] / limit_hz[slot])
    matrix = sparse.vstack([once_per_bid, within_stations, within_cloud])
    value = bids.value[row, bid] / system.mean_value
    result = linprog(-value, A_ub=matrix, b_ub=np.ones(matrix.shape[0]), options={"presolve": False})
    # Any prices give a bound by weak duality, so the solver's tolerances cannot make this one too low.
    prices = np.maximum(-result.ineqlin.marginals, 0.0)
    return float(prices.sum() + np.maximum(value - matrix.T @ prices, 0.0).sum()) * system.mean_value


def _constraints(key: Ints, column: Ints, use: Floats) -> sparse.csr_array:
    """A matrix with one row for each distinct key."""
    _, row = np.unique(key, return_inverse=True)
    return sparse.csr_array((use, (row, column)))
