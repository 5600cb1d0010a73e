"""One device and its subcarriers: Algorithm 1, and the trade between offloaded and local capacity.

A subcarrier is a vessel whose floor is 1 / gain. Water stands at one height in all of a device's vessels,
and its depth in each is the transmit power. The CPU gets the rest of the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.problem import Cell

_FEW = 32  # subcarriers that are ranked faster than they are sorted


class Pool(NamedTuple):
    """The vessels of device k are the entries `first[k]` to `first[k + 1]`, lowest floor first."""

    first: Ints  # K + 1
    subcarrier: Ints
    floor: Floats  # inf: no gain
    width: Floats  # the device's share of the subcarrier's time


class Level(NamedTuple):
    """The water of one device. Depths count from the top floor, so tiny gains lose no precision."""

    top: int  # the highest vessel that holds water; `first[k] - 1` if none does
    depth: float  # in that vessel
    height: float  # of the water, or else of the lowest floor
    power_w: float  # in all vessels


def new_pool(devices: int, entries: int) -> Pool:
    """Room for `entries` whole subcarriers."""
    return Pool(
        np.zeros(devices + 1, np.int64), np.empty(entries, np.int64), np.empty(entries), np.ones(entries)
    )


@inner
def sort_vessels(pool: Pool, first: int, end: int) -> None:
    """Order some vessels of equal width by floor: Shell's sort, which on a few is insertion sort."""
    gap = 1
    while 16 * gap < end - first:
        gap = 3 * gap + 1
    while gap:
        for entry in range(first + gap, end):
            floor = pool.floor[entry]
            subcarrier = pool.subcarrier[entry]
            place = entry
            while place - gap >= first and pool.floor[place - gap] > floor:
                pool.floor[place] = pool.floor[place - gap]
                pool.subcarrier[place] = pool.subcarrier[place - gap]
                place -= gap
            pool.floor[place] = floor
            pool.subcarrier[place] = subcarrier
        gap //= 3


@inner
def pool_all(gain: Floats, pool: Pool) -> None:
    """Give every device every subcarrier."""
    devices, subcarriers = gain.shape
    for device in range(devices):
        first = device * subcarriers
        for subcarrier in range(subcarriers):
            entry = first + (_rank(gain[device], subcarrier) if subcarriers <= _FEW else subcarrier)
            pool.floor[entry] = 1 / gain[device, subcarrier]
            pool.subcarrier[entry] = subcarrier
        pool.first[device + 1] = first + subcarriers
        if subcarriers > _FEW:
            sort_vessels(pool, first, first + subcarriers)


@inner
def _rank(gain: Floats, subcarrier: int) -> int:
    """How many subcarriers come before this one. Counting has no branch to mispredict."""
    own = gain[subcarrier]
    rank = 0
    for other in range(len(gain)):
        rank += (gain[other] > own) | ((gain[other] == own) & (other < subcarrier))
    return rank


@inner
def pool_owned(gain: Floats, owner: Ints, pool: Pool) -> None:
    """Give each device the subcarriers that it owns."""
    devices = len(gain)
    first = pool.first
    for device in range(devices + 1):
        first[device] = 0
    for device in owner:
        if device >= 0:
            first[device] += 1
    for device in range(devices):
        first[device + 1] += first[device]
    for subcarrier in range(len(owner)):  # each device's entry counts down from its end to its start
        device = owner[subcarrier]
        if device >= 0:
            first[device] -= 1
            pool.floor[first[device]] = 1 / gain[device, subcarrier]
            pool.subcarrier[first[device]] = subcarrier
    for device in range(devices):
        sort_vessels(pool, first[device], first[device + 1])


@inner
def _dry(pool: Pool, device: int) -> Level:
    first = pool.first[device]
    return Level(first - 1, 0.0, pool.floor[first] if first < pool.first[device + 1] else np.inf, 0.0)


@inner
def fill(cell: Cell, pool: Pool, device: int, worth: float) -> Level:
    """Algorithm 1: the best split of the budget when an offloaded hertz is worth `worth` local ones.

    The CPU takes `curve`·height² up to its limit (equation 32), so the height solves a quadratic.
    """
    budget = cell.power_w[device]
    capacitance = cell.capacitance[device]
    cpu_limit = capacitance * cell.max_cpu_hz[device] ** 2
    curve = 0.25 / (capacitance * (worth * cell.nat_hz[device]) ** 2)
    top = -1
    floor = 0.0
    spent = 0.0
    width = 0.0
    for entry in range(pool.first[device], pool.first[device + 1]):
        if pool.width[entry] > 0:
            step = pool.floor[entry]
            needed = spent + width * (step - floor)  # NaN or inf for no gain
            if not needed + min(curve * step * step, cpu_limit) < budget:
                break
            top = entry
            floor = step
            spent = needed
            width += pool.width[entry]
    if top < 0:
        return _dry(pool, device)
    depth = (budget - cpu_limit - spent) / width
    left = budget - spent - curve * floor * floor
    rise = width + 2 * curve * floor
    if left > 0:
        depth = max(depth, 2 * left / (rise + math.sqrt(rise * rise + 4 * curve * left)))
    return Level(top, depth, floor + depth, spent + width * depth)


@inner
def level_for(cell: Cell, pool: Pool, device: int, offloaded_hz: float) -> Level:
    """The least water that offloads so much."""
    if offloaded_hz <= 0:
        return _dry(pool, device)
    top = pool.first[device]
    nats = offloaded_hz / cell.nat_hz[device]
    spent = 0.0
    width = pool.width[top]
    while top + 1 < pool.first[device + 1]:
        rise = pool.floor[top + 1] - pool.floor[top]
        gained = width * math.log1p(rise / pool.floor[top])
        if gained >= nats:
            break
        top += 1
        nats -= gained
        spent += width * rise
        width += pool.width[top]
    depth = pool.floor[top] * math.expm1(nats / width)
    return Level(top, depth, pool.floor[top] + depth, spent + width * depth)


@inner
def depth_in(pool: Pool, level: Level, entry: int) -> float:
    """The transmit power of a vessel that holds water."""
    return float(pool.floor[level.top] - pool.floor[entry] + level.depth)


@inner
def remote_hz(cell: Cell, pool: Pool, device: int, level: Level) -> float:
    """The capacity that the water offloads."""
    nats = 0.0
    for entry in range(pool.first[device], level.top + 1):
        nats += pool.width[entry] * math.log1p(depth_in(pool, level, entry) / pool.floor[entry])
    return float(cell.nat_hz[device] * nats)


@inner
def local_hz(cell: Cell, device: int, level: Level) -> float:
    """The CPU's speed on the power that the water leaves."""
    left = max(cell.power_w[device] - level.power_w, 0.0)
    return float(min(math.sqrt(left / cell.capacitance[device]), cell.max_cpu_hz[device]))


@inner
def net_gain(cell: Cell, device: int, level: Level, local: float) -> float:
    """What one more offloaded hertz adds to the capacity, after the CPU has paid for its power."""
    if local >= cell.max_cpu_hz[device]:
        return 1.0
    return float(max(1 - level.height / (2 * cell.capacitance[device] * cell.nat_hz[device] * local), 0.0))


@inner
def remote_needed(cell: Cell, pool: Pool, device: int, capacity_hz: float, most: float) -> float:
    """The least that the device must offload to have `capacity_hz`, or `most`, where its capacity peaks.

    Capacity is concave in what is offloaded, so Newton's steps rise to the answer from below.
    """
    remote = 0.0
    for _ in range(100):
        level = level_for(cell, pool, device, remote)
        local = local_hz(cell, device, level)
        lacking = capacity_hz - local - remote
        if lacking <= 1e-13 * capacity_hz:
            break
        remote += lacking / net_gain(cell, device, level, local)
        if not remote < most:
            return most
    return remote


@inner
def marginal_nats(snr_plus_one: float) -> float:
    """The paper's F in nats: what a subcarrier adds, net of the power that it draws from the others."""
    return math.log(snr_plus_one) - 1 + 1 / snr_plus_one
