"""The optimal power for given owners.

Each device's capacity is concave in what it offloads, and only the server ties devices together. So one
price on the server's hertz, the paper's γ, settles every utility.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.allocators.frontier import (
    Level,
    Pool,
    depth_in,
    fill,
    level_for,
    local_hz,
    net_gain,
    new_pool,
    pool_owned,
    remote_hz,
    remote_needed,
)
from mec_gym.ofdma.allocators.roots import MAX_STEPS, Bracket, guess, narrow
from mec_gym.ofdma.problem import LOG, MAXMIN, MET, MIN_POWER, SUM, Allocation, Cell, new_allocation

_RELIEF = -1  # the goal when the server cannot carry the requirements: the least total shortfall
_CLEARED = 1e-8  # the search for the price ends when demand is within this share of the server

# The rows of a `split`, a table with one column per device. All but the height are in Hz.
LOCAL, REMOTE, HEIGHT = range(3)
_LEAST, _MOST = 3, 4  # what the device must offload, and what is of use to it
_OVER, _UNDER = 5, 6  # what it offloads at the nearest prices that overload the server, and that do not


class Score(NamedTuple):
    """Less shortfall wins, and then more value."""

    shortfall_hz: float
    value: float


def new_split(devices: int) -> Floats:
    """Room for `split_power` to work in."""
    return np.empty((7, devices))


def allocate(cell: Cell, gain: Floats, weights: Floats, owners: Ints) -> Allocation:
    """`set_power` into new arrays."""
    rows, devices, subcarriers = gain.shape
    allocation = new_allocation(rows, devices, subcarriers)
    pool = new_pool(devices, subcarriers)
    set_power(cell, gain, weights, owners, np.zeros(rows, np.int8), pool, new_split(devices), allocation)
    return allocation


@inner
def set_power(
    cell: Cell,
    gain: Floats,
    weights: Floats,
    owner: Ints,
    skip: Array,
    pool: Pool,
    split: Floats,
    allocation: Allocation,
) -> None:
    """Fill `allocation` for a batch: gain (n, K, N), weights (n, K) and owner (n, N)."""
    for row in range(len(gain)):
        if skip[row]:
            continue
        pool_owned(gain[row], owner[row], pool)
        tx_power_w = allocation.tx_power_w[row]
        for subcarrier in range(len(tx_power_w)):
            tx_power_w[subcarrier] = 0.0
        split_power(cell, weights[row], pool, split, tx_power_w)
        for subcarrier in range(len(tx_power_w)):
            allocation.owner[row, subcarrier] = owner[row, subcarrier] if tx_power_w[subcarrier] > 0 else -1
        for device in range(gain.shape[1]):
            allocation.local_hz[row, device] = split[LOCAL, device]
            allocation.remote_hz[row, device] = split[REMOTE, device]


@inner
def split_power(cell: Cell, weights: Floats, pool: Pool, split: Floats, tx_power_w: Floats) -> float:
    """Fill `split` and the power of the pool's subcarriers. Return the server's price, if it has one."""
    wanted = needed = 0.0
    for device in range(len(weights)):
        level = fill(cell, pool, device, 1.0)
        split[_MOST, device] = split[REMOTE, device] = most = remote_hz(cell, pool, device, level)
        _pour(cell, pool, device, level, split, tx_power_w)
        wanted += most
    if wanted <= cell.server_hz and cell.goal != MIN_POWER:
        return 0.0
    for device in range(len(weights)):
        required = cell.required_hz[device]
        most = split[_MOST, device]
        split[_LEAST, device] = remote_needed(cell, pool, device, required, most) if required else 0.0
        needed += split[_LEAST, device]
    goal = cell.goal
    if needed > cell.server_hz:
        goal = _RELIEF
        wanted = needed
        needed = 0.0
        for device in range(len(weights)):
            split[_MOST, device] = split[_LEAST, device]
            split[_LEAST, device] = 0.0
    price = _clear_server(cell, weights, pool, split, goal, wanted, needed)
    for device in range(len(weights)):
        remote = split[REMOTE, device]
        for entry in range(pool.first[device], pool.first[device + 1]):
            tx_power_w[pool.subcarrier[entry]] = 0.0
        _pour(cell, pool, device, level_for(cell, pool, device, remote), split, tx_power_w)
        if cell.goal == MIN_POWER:
            split[LOCAL, device] = min(split[LOCAL, device], max(cell.required_hz[device] - remote, 0.0))
    return price if goal in (SUM, LOG) else 0.0


@inner
def _pour(cell: Cell, pool: Pool, device: int, level: Level, split: Floats, tx_power_w: Floats) -> None:
    split[LOCAL, device] = local_hz(cell, device, level)
    split[HEIGHT, device] = level.height
    for entry in range(pool.first[device], level.top + 1):
        tx_power_w[pool.subcarrier[entry]] = depth_in(pool, level, entry)


@inner
def _clear_server(
    cell: Cell, weights: Floats, pool: Pool, split: Floats, goal: int, wanted: float, needed: float
) -> float:
    """Find the price at which demand fits the server, and set `split[REMOTE]`.

    Demand jumps where a device has power to spare, so the answer blends the two ends of the last bracket.
    """
    devices = len(weights)
    server_hz = cell.server_hz
    for device in range(devices):
        split[_OVER, device] = split[_MOST, device]
        split[_UNDER, device] = split[_LEAST, device]
    low, high = _price_range(cell, weights, split, goal)
    excess, room = wanted - server_hz, server_hz - needed
    bracket = Bracket(low, high, excess, -room, 0)
    price = high
    if room <= 0:  # the requirements alone fill the server
        for device in range(devices):
            split[REMOTE, device] = split[_LEAST, device]
        return high
    for step in range(MAX_STEPS):
        free = goal == MIN_POWER and step == 0  # unlike a utility, it may want less than the most for free
        price = 0.0 if free else guess(bracket)
        demand = 0.0
        for device in range(devices):
            split[REMOTE, device] = _demand(cell, weights[device], pool, split, goal, device, price)
            demand += split[REMOTE, device]
        if demand > server_hz:
            excess = demand - server_hz
            side = _OVER
        elif free:
            return 0.0
        else:
            room = server_hz - demand
            side = _UNDER
        for device in range(devices):
            split[side, device] = split[REMOTE, device]
        bracket = narrow(bracket, price, demand - server_hz)
        closed = bracket.high - bracket.low <= 1e-12 * abs(price) + 1e-20 * (high - low)
        if closed or min(excess, room) <= _CLEARED * server_hz:
            break
    blend = room / (room + excess) if room > 0 else 0.0
    for device in range(devices):
        under = split[_UNDER, device]
        split[REMOTE, device] = under + blend * (split[_OVER, device] - under)
    return price


@inner
def _price_range(cell: Cell, weights: Floats, split: Floats, goal: int) -> tuple[float, float]:
    """Prices at which every device wants its most and its least. Max-min's is minus the common level."""
    top = 0.0
    for device in range(len(weights)):
        weight = weights[device]
        capacitance = cell.capacitance[device]
        if goal == SUM:
            top = max(top, weight)
        elif goal == LOG:
            top = max(top, weight / local_hz(cell, device, Level(0, 0.0, 0.0, 0.0)))
        elif goal == MAXMIN:
            top = max(top, weight * (split[LOCAL, device] + split[_MOST, device]))
        elif goal == MIN_POWER:
            top = max(top, 2 * capacitance * cell.required_hz[device])
        else:
            top = 1.0
    return (-top, 0.0) if goal == MAXMIN else (0.0, top)


@inner
def _demand(
    cell: Cell, weight: float, pool: Pool, split: Floats, goal: int, device: int, price: float
) -> float:
    """What the device would offload at this price."""
    least, most = split[_LEAST, device], split[_MOST, device]
    if least >= most:
        return float(most)
    if goal in (SUM, _RELIEF):
        worth = 1 - price / (weight if goal == SUM else 1.0)
        remote = remote_hz(cell, pool, device, fill(cell, pool, device, worth)) if worth > 0 else 0.0
    elif goal == MAXMIN:
        remote = remote_needed(cell, pool, device, -price / weight, most)
    else:
        remote = _break_even(cell, weight, pool, device, price, least, most)
    return float(min(max(remote, least), most))


@inner
def _break_even(
    cell: Cell, weight: float, pool: Pool, device: int, price: float, least: float, most: float
) -> float:
    """The offloaded capacity whose last hertz is worth the price, in log utility or in power saved."""
    bracket = Bracket(least, most, 0.0, 0.0, 0)
    remote = least
    for step in range(MAX_STEPS):
        level = level_for(cell, pool, device, remote)
        if cell.goal == LOG:
            local = local_hz(cell, device, level)
            gained = weight * net_gain(cell, device, level, local)
            paid = price * (local + remote)
        else:
            gained = 2 * cell.capacitance[device] * (cell.required_hz[device] - remote)
            paid = price + level.height / cell.nat_hz[device]
        bracket = narrow(bracket, remote, gained - paid)
        if abs(gained - paid) <= 1e-11 * paid or bracket.high - bracket.low <= 1e-12 * remote:
            break
        remote = most if step == 0 else guess(bracket)
    return remote


@inner
def score(cell: Cell, weights: Floats, split: Floats, tx_power_w: Floats) -> Score:
    """How good a split is for the cell's goal."""
    shortfall = 0.0
    value = np.inf if cell.goal == MAXMIN else 0.0
    for device in range(len(weights)):
        capacity = split[LOCAL, device] + split[REMOTE, device]
        required = cell.required_hz[device]
        if required - capacity > MET * required:
            shortfall += required - capacity
        if cell.goal == SUM:
            value += weights[device] * capacity
        elif cell.goal == LOG:
            value += weights[device] * math.log(capacity)
        elif cell.goal == MAXMIN:
            value = min(value, weights[device] * capacity)
        else:
            value -= cell.capacitance[device] * split[LOCAL, device] ** 2
    if cell.goal == MIN_POWER:
        for power_w in tx_power_w:
            value -= power_w
    return Score(shortfall, value)


@inner
def beats(one: Score, other: Score) -> bool:
    """Whether `one` is better by more than rounding."""
    if abs(one.shortfall_hz - other.shortfall_hz) > 1e-7 * one.shortfall_hz:
        return one.shortfall_hz < other.shortfall_hz
    return one.value > other.value + 1e-12 * abs(other.value)
