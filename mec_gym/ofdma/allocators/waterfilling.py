"""The paper's subcarrier assignment (Algorithm 2) and the search for its multipliers (Algorithm 3)."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.allocators.frontier import (
    Pool,
    fill,
    local_hz,
    marginal_nats,
    new_pool,
    pool_all,
    pool_owned,
    remote_hz,
)
from mec_gym.ofdma.allocators.power import LOCAL, REMOTE, Score, beats, new_split, score, split_power
from mec_gym.ofdma.problem import LOG, MAXMIN, MET, MIN_POWER, SUM, Cell

_PRICE_PASSES = 2  # of Algorithm 2 when the server's price is the only multiplier: without it, then with it
_PASSES = 20  # when each device has one too
_REPAIR_WORK, _SAVING_WORK = 300_000, 3_000_000  # trials × (K + N) that `_exchange` may spend


class Work(NamedTuple):
    """Room for one slot's search."""

    offered: Pool  # every subcarrier for every device; width 0 once another device has it
    owned: Pool
    split: Floats
    entry: Ints  # K×N: where each pair lies in `offered`
    trial: Ints  # N: the owners being tried
    tx_power_w: Floats  # N
    bid: Floats  # N: the highest
    bidder: Ints  # N
    choice: Ints  # K: the best of the subcarriers that the device leads on
    value: Floats  # K: the paper's U′ + β, the value of a hertz to the device


def new_work(devices: int, subcarriers: int) -> Work:
    """Room for slots of this size."""
    return Work(
        offered=new_pool(devices, devices * subcarriers),
        owned=new_pool(devices, subcarriers),
        split=new_split(devices),
        entry=np.empty((devices, subcarriers), np.int64),
        trial=np.empty(subcarriers, np.int64),
        tx_power_w=np.empty(subcarriers),
        bid=np.empty(subcarriers),
        bidder=np.empty(subcarriers, np.int64),
        choice=np.empty(devices, np.int64),
        value=np.empty(devices),
    )


@inner
def choose_owners(cell: Cell, gain: Floats, weights: Floats, skip: Array, work: Work, owner: Ints) -> None:
    """Give every subcarrier an owner, for a batch: gain (n, K, N), weights (n, K) and owner (n, N)."""
    for row in range(len(gain)):
        if not skip[row]:
            best = _search(cell, gain[row], weights[row], work, owner[row])
            if best.shortfall_hz > 0 or cell.goal == MIN_POWER:
                _exchange(cell, gain[row], weights[row], work, owner[row], best)


@inner
def _search(cell: Cell, gain: Floats, weights: Floats, work: Work, owner: Ints) -> Score:
    """Algorithm 3. Each pass ends with the exact power for its owners, which gives the server's price."""
    pool_all(gain, work.offered)
    for device in range(len(gain)):
        work.value[device] = weights[device] if cell.goal in (SUM, LOG) else 1.0
        for entry in range(work.offered.first[device], work.offered.first[device + 1]):
            work.entry[device, work.offered.subcarrier[entry]] = entry
    best = Score(np.inf, 0.0)
    price = 0.0
    fixed_values = cell.goal == SUM
    for done in range(_PASSES):
        if cell.goal == MAXMIN and done == 0:
            _poorest_first(cell, gain, weights, work)
        else:
            _assign(cell, gain, price, work)
        if done and fixed_values and _same(work.trial, owner):
            break
        found, price = _try(cell, gain, weights, work)
        if done == 0 or beats(found, best):
            best = found
            _copy(work.trial, owner)
        fixed_values = fixed_values and not _requirement_binds(cell, work.split)
        if fixed_values and (price == 0 or done + 1 == _PRICE_PASSES):
            break
        if not fixed_values:
            _revalue(cell, weights, work, done)
    return best


@inner
def _try(cell: Cell, gain: Floats, weights: Floats, work: Work) -> tuple[Score, float]:
    pool_owned(gain, work.trial, work.owned)
    for subcarrier in range(len(work.trial)):
        work.tx_power_w[subcarrier] = 0.0
    price = split_power(cell, weights, work.owned, work.split, work.tx_power_w)
    return score(cell, weights, work.split, work.tx_power_w), price


@inner
def _assign(cell: Cell, gain: Floats, price: float, work: Work) -> None:
    """Algorithm 2: devices fill their own and the free subcarriers, bid, and each take their best win."""
    offered = work.offered
    trial = work.trial
    devices, subcarriers = gain.shape
    _offer(work, 1.0)
    taken = True
    free = subcarriers
    while taken and free:
        for subcarrier in range(subcarriers):
            work.bid[subcarrier] = 0.0
        for device in range(devices):
            work.choice[device] = -1
            if work.value[device] > price:
                _bid(cell, device, price, work)
        for subcarrier in range(subcarriers):
            if work.bid[subcarrier] > 0:
                chosen = work.choice[work.bidder[subcarrier]]
                if chosen < 0 or work.bid[subcarrier] > work.bid[chosen]:
                    work.choice[work.bidder[subcarrier]] = subcarrier
        taken = False
        for device in range(devices):
            chosen = work.choice[device]
            if chosen >= 0:
                trial[chosen] = device
                taken = True
                free -= 1
                for rival in range(devices):
                    offered.width[work.entry[rival, chosen]] = 1.0 if rival == device else 0.0
    _hand_out_rest(gain, work)


@inner
def _bid(cell: Cell, device: int, price: float, work: Work) -> None:
    """Equation 33, on each free subcarrier that the device would put power on."""
    offered = work.offered
    net_value = work.value[device] - price
    level = fill(cell, offered, device, net_value / work.value[device])
    for entry in range(offered.first[device], level.top + 1):
        subcarrier = offered.subcarrier[entry]
        if work.trial[subcarrier] < 0:
            bid = net_value * cell.nat_hz[device] * marginal_nats(level.height / offered.floor[entry])
            if bid > work.bid[subcarrier]:
                work.bid[subcarrier] = bid
                work.bidder[subcarrier] = device


@inner
def _poorest_first(cell: Cell, gain: Floats, weights: Floats, work: Work) -> None:
    """The paper's max-min rule: the poorest device that can use a free subcarrier takes its best one."""
    offered = work.offered
    wealth = work.split[LOCAL]
    _offer(work, 0.0)
    for device in range(len(gain)):
        wealth[device] = weights[device] * local_hz(cell, device, fill(cell, offered, device, 1.0))
    while True:
        device = 0
        for other in range(len(gain)):
            if wealth[other] < wealth[device]:
                device = other
        if wealth[device] == np.inf:
            break
        wealth[device] = np.inf  # unless it can use what it is offered
        for entry in range(offered.first[device], offered.first[device + 1]):
            if work.trial[offered.subcarrier[entry]] < 0:
                offered.width[entry] = 1.0
                level = fill(cell, offered, device, 1.0)
                if level.top >= entry:
                    work.trial[offered.subcarrier[entry]] = device
                    capacity = local_hz(cell, device, level) + remote_hz(cell, offered, device, level)
                    wealth[device] = weights[device] * capacity
                break
    _hand_out_rest(gain, work)


@inner
def _offer(work: Work, width: float) -> None:
    for entry in range(len(work.offered.width)):
        work.offered.width[entry] = width
    for subcarrier in range(len(work.trial)):
        work.trial[subcarrier] = -1


@inner
def _hand_out_rest(gain: Floats, work: Work) -> None:
    """A subcarrier that nobody bid for can do no harm, and may be of use at the final price."""
    for subcarrier in range(len(work.trial)):
        if work.trial[subcarrier] < 0:
            best, most = 0, 0.0
            for device in range(len(gain)):
                claim = work.value[device] * gain[device, subcarrier]
                if claim > most:
                    best, most = device, claim
            work.trial[subcarrier] = best


@inner
def _requirement_binds(cell: Cell, split: Floats) -> bool:
    for device in range(len(cell.required_hz)):
        if split[LOCAL, device] + split[REMOTE, device] < cell.required_hz[device] * (1 + 1e3 * MET):
            return True
    return False


@inner
def _revalue(cell: Cell, weights: Floats, work: Work, done: int) -> None:
    """Move each device's value by a shrinking factor, so that the step does not depend on units."""
    split = work.split
    step = 1 / math.sqrt(1 + done)
    mean = 0.0
    for device in range(len(weights)):
        mean += weights[device] * (split[LOCAL, device] + split[REMOTE, device]) / len(weights)
    for device in range(len(weights)):
        capacity = split[LOCAL, device] + split[REMOTE, device]
        value = work.value[device]
        if cell.goal == LOG and done == 0:
            value = weights[device] / capacity
        if capacity < cell.required_hz[device] * (1 + 1e3 * MET) and cell.goal != MIN_POWER:
            least = 1e-3 * _largest(work.value) if cell.goal == SUM else 0.0
            value = max(value, least) * 3**step
        elif cell.goal == MIN_POWER:
            value *= (3 if capacity < cell.required_hz[device] * (1 - MET) else 0.8) ** step
        elif cell.goal == MAXMIN:
            value *= min(mean / (weights[device] * capacity), 4.0) ** step if capacity > 0 else 1.0
        elif value > 0:
            slope = weights[device] / capacity if cell.goal == LOG else weights[device]
            value *= max(slope / value, 0.25) ** (step / (2 if cell.goal == LOG else 4))
        work.value[device] = value


@inner
def _exchange(cell: Cell, gain: Floats, weights: Floats, work: Work, owner: Ints, best: Score) -> None:
    """Move single subcarriers, and swap pairs, for as long as that lowers the shortfall or the power."""
    devices, subcarriers = gain.shape
    trial = work.trial
    saving = cell.goal == MIN_POWER
    trials = (_SAVING_WORK if saving else _REPAIR_WORK) // (devices + subcarriers)
    moves = subcarriers * devices
    cycle = subcarriers * (devices + subcarriers)
    change = fruitless = 0
    while trials and fruitless < cycle and (saving or best.shortfall_hz > 0):
        other, one = divmod(change, subcarriers)
        swap = change >= moves
        change = (change + 1) % cycle
        fruitless += 1
        taker = owner[other - devices] if swap else other
        if taker == owner[one] or (swap and other - devices < one):
            continue
        _copy(owner, trial)
        trial[one] = taker
        if swap:
            trial[other - devices] = owner[one]
        found = _try(cell, gain, weights, work)[0]
        trials -= 1
        if beats(found, best):
            best = found
            fruitless = 0
            _copy(trial, owner)


@inner
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest if largest > 0 else 1.0


@inner
def _same(one: Ints, other: Ints) -> bool:
    for index in range(len(one)):  # noqa: SIM110 (numba compiles no generator)
        if one[index] != other[index]:
            return False
    return True


@inner
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]
