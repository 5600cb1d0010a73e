"""An upper bound on each slot's utility: the Lagrangian dual of the time-sharing relaxation.

Any multipliers give a valid bound. Good ones come from the optimal power for some time shares, which move
toward the highest bidders until the bound is within `GAP` of what the shares achieve.
"""

import math

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Floats
from mec_gym.ofdma.allocators.frontier import Pool, marginal_nats, new_pool, pool_all
from mec_gym.ofdma.allocators.power import HEIGHT, LOCAL, REMOTE, new_split, split_power
from mec_gym.ofdma.env.control import with_server
from mec_gym.ofdma.problem import LOG, SUM, Cell

GAP = 5e-4
_ROUNDS = 300
_LEAST_SHARE = 1e-5  # so that a device can win a subcarrier back
_AT_LIMIT = 1 - 1e-6  # a CPU at its top speed can fall this far short of it by rounding


def slot_bounds(cell: Cell, gain: Floats, server_hz: Floats | None = None) -> Floats:
    """For gains (slots, K, N): bounds on the mean, geometric mean or least capacity, as the goal asks.

    Devices weigh the same and have some power and CPU. Requirements are left out, which loosens the bound.
    `server_hz`, with a value for each slot, replaces the cell's.
    """
    slots, devices, subcarriers = gain.shape
    if server_hz is None:
        server_hz = np.full(slots, cell.server_hz)
    bounds = np.empty(slots)
    pool = new_pool(devices, devices * subcarriers)
    summed = cell._replace(required_hz=np.zeros(devices), goal=SUM)
    scratch = new_split(devices), np.empty(devices), np.empty(pool.floor.shape), np.empty((2, subcarriers))
    _bound_slots(summed, cell.goal, gain, server_hz, pool, *scratch, bounds)
    return bounds


@inner
def _bound_slots(
    cell: Cell,
    goal: int,
    gain: Floats,
    server_hz: Floats,
    pool: Pool,
    split: Floats,
    value: Floats,
    bids: Floats,
    columns: Floats,
    bounds: Floats,
) -> None:
    devices = len(value)
    highest = columns[0]
    totals = columns[1]
    for slot in range(len(gain)):
        present = with_server(cell, server_hz[slot])
        pool_all(gain[slot], pool)
        for entry in range(len(bids)):
            pool.width[entry] = 1 / devices
        for device in range(devices):
            value[device] = 1.0
        bound = np.inf
        reached = 0.0
        for done in range(_ROUNDS):
            price = split_power(present, value, pool, split, totals)
            # With Σ value·C ≤ dual, the mean of C is at most dual / K over the like mean of the values.
            dual = _dual(present, value, price, pool, split, bids, highest)
            bound = min(bound, dual / devices / _mean(value, goal == LOG))
            reached = max(reached, _revalue(goal, split, value, done))
            if bound <= reached * (1 + GAP):
                break
            _reshare(pool, bids, highest, totals)
        bounds[slot] = bound


@inner
def _dual(
    cell: Cell, value: Floats, price: float, pool: Pool, split: Floats, bids: Floats, highest: Floats
) -> float:
    """The most that Σ value·C can be once power and the server are bought at their prices."""
    total = price * cell.server_hz
    for subcarrier in range(len(highest)):
        highest[subcarrier] = 0.0
    for device in range(len(value)):
        capacitance = cell.capacitance[device]
        limit = cell.max_cpu_hz[device]
        local = split[LOCAL, device]
        per_nat = max(value[device] - price, 0.0) * cell.nat_hz[device]
        if 0 < local < _AT_LIMIT * limit:
            per_watt = value[device] / (2 * capacitance * local)
        else:
            per_watt = per_nat / split[HEIGHT, device]
        speed = min(value[device] / (2 * capacitance * per_watt), limit)
        total += value[device] * speed + per_watt * (cell.power_w[device] - capacitance * speed**2)
        height = per_nat / per_watt if per_watt > 0 else 0.0
        for entry in range(pool.first[device], pool.first[device + 1]):
            bids[entry] = 0.0
            if height > pool.floor[entry]:
                bids[entry] = per_nat * marginal_nats(height / pool.floor[entry])
                highest[pool.subcarrier[entry]] = max(highest[pool.subcarrier[entry]], bids[entry])
    for bid in highest:
        total += bid
    return float(total)


@inner
def _reshare(pool: Pool, bids: Floats, highest: Floats, totals: Floats) -> None:
    """A bid falls at most with the square of its share, so a step of the square root does not overshoot."""
    for subcarrier in range(len(totals)):
        totals[subcarrier] = 0.0
    for entry in range(len(bids)):
        subcarrier = pool.subcarrier[entry]
        if bids[entry] < highest[subcarrier]:
            factor = math.sqrt(bids[entry] / highest[subcarrier]) if bids[entry] > 0 else 0.0
            pool.width[entry] = max(pool.width[entry] * max(factor, 0.3), _LEAST_SHARE)
        totals[subcarrier] += pool.width[entry]
    for entry in range(len(bids)):
        pool.width[entry] /= totals[pool.subcarrier[entry]]


@inner
def _revalue(goal: int, split: Floats, value: Floats, done: int) -> float:
    """Move the values toward the slopes of the utility. Return the utility that the split reaches."""
    capacity = split[LOCAL]
    least = np.inf
    for device in range(len(value)):
        capacity[device] += split[REMOTE, device]
        least = min(least, capacity[device])
    mean = _mean(capacity, goal == LOG)
    if goal == SUM:
        return mean
    scale = _mean(value, goal == LOG)
    step = 0.5 / math.sqrt(1 + done / 4)
    for device in range(len(value)):
        value[device] /= scale
        pull = mean / capacity[device] / (value[device] if goal == LOG else 1.0)
        value[device] = max(value[device] * min(pull, 4.0) ** step, 1e-9)
    return mean if goal == LOG else float(least)


@inner
def _mean(values: Floats, geometric: bool) -> float:
    total = 0.0
    for value in values:
        total += math.log(value) if geometric else value
    return math.exp(total / len(values)) if geometric else total / len(values)
