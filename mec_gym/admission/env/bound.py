"""The hindsight bound: a linear program that knows the whole episode and may admit parts of bids.

With x[b, s] the share of bid b admitted on machine type s, for every type that meets its deadline:

    maximise    Σ value·x
    subject to  Σ x ≤ 1 for each bid
                Σ subchannels·x ≤ a station's subchannels, over the bids that stay in a slot
                Σ machine_hz·x ≤ a cloud's capacity, likewise

Clouds share nothing, so each has its own program. Use only falls after the last slot, which ends the limits.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mec_gym.admission.env.state import Bids, System
from mec_gym.core.types import Floats, Ints


def hindsight_bound(system: System, bids: Bids, row: int) -> float:
    """A value that no policy exceeds on the row's episode."""
    bid, machine = np.nonzero(bids.subchannels[row, : system.decisions[row]])
    bid_cloud = system.station_cloud[row, bids.station[row, bid]]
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
    compute = system.machine_hz[machine] / system.cloud_hz[cloud]
    station_slot = bids.station[row, bid][option] * system.slots + slot
    once_per_bid = _constraints(bid, options, np.ones(len(bid)))
    within_stations = _constraints(station_slot, option, radio[option])
    within_cloud = _constraints(slot, option, compute[option])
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
