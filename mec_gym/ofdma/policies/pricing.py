"""Budgets from a price on energy: the kernel of `lyapunov` and `deadline-price`.

Each device decides on its own queue, battery and reported gains alone.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.types import Array, Floats
from mec_gym.heuristics.correction import correct
from mec_gym.ofdma.deadline.control import GIVE_UP, POWER
from mec_gym.ofdma.deadline.state import Jobs, State, System, charge, usable_w
from mec_gym.ofdma.problem import Cell

_USUAL_RATE = 0.5  # jobs per device and slot in the default scenario
_HARVEST_ON = 0.5  # the share of slots with a harvest
_PRICE, _REACH = range(2)  # the correction's outputs, each the logarithm of a factor
_CORRECTION_SCALE = 0.3
_TINY = 1e-30


class Features(NamedTuple):
    """What the correction is shown of a device."""

    charge: float
    harvesting: float
    channel: float  # its best gain against its mean gain
    usual_channel: float  # what the radio does on the whole power at the mean gain, against a mean job
    first_work: float
    first_haste: float  # 1 / the slots that the first job has left
    first_need: float  # its work against what the device can do in that time
    other_work: float
    other_pace: float  # the work per slot that the other jobs need
    load: float


class Outlook(NamedTuple):
    """What a device with work knows in the present slot."""

    row: int
    device: int
    slot: int
    mean_gain: float
    best_gain: float  # as it expects it; 0 if the server is down
    harvesting: float  # 1 or 0


@inner
def set_budgets(
    system: System,
    cell: Cell,
    mean_gain: Floats,
    harvest_j: Floats,
    jobs: Jobs,
    state: State,
    out: Output,
    pricings: Array,
    correction: Floats,
    gain: Floats,
    actions: Floats,
) -> None:
    """Fill `budgets` actions. `pricings` holds each row's `Pricing` as a record; `gain` (N) is work space."""
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        pricing = pricings[row]
        for device in range(len(system.power_w)):
            if state.queued[row, device] == 0:
                continue
            usual = mean_gain[row, device]
            best = _expect_gains(state, row, device, usual, pricing.trust, gain)
            harvesting = 1.0 if harvest_j[row, slot, device] > 0 else 0.0
            now = Outlook(row, device, slot, usual, best, harvesting)
            possible = _possible_cycles(system, cell, jobs, state, now)

            price_factor = 1.0
            reach = pricing.reach
            if len(correction[row]) > 0:
                features = _features(system, cell, jobs, state, now, possible)
                price_factor = math.exp(_CORRECTION_SCALE * correct(correction[row], features, _PRICE))
                reach *= math.exp(_CORRECTION_SCALE * correct(correction[row], features, _REACH))

            give_up = state.left[row, device, 0] > reach * possible
            first = 1 if give_up else 0
            weight = _weight(system, jobs, state, pricing, now, first)
            price = price_factor * _energy_price(system, cell, state, pricing, now) / weight**pricing.pull
            budget_w = _power_worth_buying(cell, gain, device, price)

            usable = usable_w(system, state, row, device)
            actions[row, device, POWER] = 2 * budget_w / usable - 1 if budget_w < usable else 1.0
            actions[row, device, GIVE_UP] = 1.0 if give_up else -1.0


@inner
def _expect_gains(state: State, row: int, device: int, mean_gain: float, trust: float, gain: Floats) -> float:
    """Fill `gain` with what the device expects of each subcarrier, and return the largest."""
    best = 0.0
    for subcarrier, reported in enumerate(state.gain[row, device]):
        gain[subcarrier] = 0.0
        if state.server_hz[row] > 0:
            gain[subcarrier] = trust * reported + (1 - trust) * mean_gain
        best = max(best, gain[subcarrier])
    return best


@inner
def _slots_left(jobs: Jobs, state: State, now: Outlook, place: int) -> int:
    """Of the job at this place in the queue, the present slot included."""
    return int(jobs.due[now.row, state.job[now.row, now.device, place]] - now.slot + 1)


@inner
def _possible_cycles(system: System, cell: Cell, jobs: Jobs, state: State, now: Outlook) -> float:
    """About what the device can do by its first job's deadline, at its present best gain."""
    device = now.device
    slots = _slots_left(jobs, state, now, 0)
    stored_w = state.battery_j[now.row, device] / (slots * system.slot_s)
    coming_w = _HARVEST_ON * system.harvest_w[device] * (slots - 1) / slots
    power_w = min(stored_w + coming_w, system.power_w[device])
    local_hz = min(math.sqrt(power_w / cell.capacitance[device]), cell.max_cpu_hz[device])
    speed = max(local_hz, cell.nat_hz[device] * math.log1p(power_w * now.best_gain))
    return float(speed * slots * system.slot_s)


@inner
def _weight(system: System, jobs: Jobs, state: State, pricing: Any, now: Outlook, first: int) -> float:
    weight = 0.0
    for place in range(first, state.queued[now.row, now.device]):
        work = state.left[now.row, now.device, place] / system.job_cycles
        weight += work**pricing.size / _slots_left(jobs, state, now, place) ** pricing.haste
    return weight


@inner
def _energy_price(system: System, cell: Cell, state: State, pricing: Any, now: Outlook) -> float:
    """The cycles that a joule must buy, at a weight of 1."""
    paid = system.energy_weight * system.job_cycles
    if system.battery_j[now.device] == np.inf:  # on mains power, only `energy_weight` makes energy scarce
        return _TINY + paid
    scarcity = (1 + pricing.reserve - charge(system, state, now.row, now.device)) ** pricing.thrift
    scarcity *= (system.device_rate / _USUAL_RATE) ** pricing.crowding
    scarcity *= 1 - pricing.optimism * now.harvesting
    return float(pricing.level * scarcity * cell.nat_hz[now.device] * now.mean_gain**pricing.relative + paid)


@inner
def _power_worth_buying(cell: Cell, gain: Floats, device: int, price: float) -> float:
    """The power at which a last joule buys `price` cycles, on the CPU and on every subcarrier."""
    speed = min(1 / (2 * cell.capacitance[device] * price), cell.max_cpu_hz[device])
    power_w: float = cell.capacitance[device] * speed**2
    for value in gain:
        if value > 0:
            power_w += max(cell.nat_hz[device] / price - 1 / value, 0.0)
    return power_w


@inner
def _features(
    system: System, cell: Cell, jobs: Jobs, state: State, now: Outlook, possible: float
) -> Features:
    """Each is centred on about 0, and bounded."""
    left = state.left[now.row, now.device]
    other_work = 0.0
    other_pace = 0.0
    for place in range(1, state.queued[now.row, now.device]):
        other_work += left[place] / system.job_cycles
        other_pace = max(other_pace, other_work / _slots_left(jobs, state, now, place))
    usual_hz = cell.nat_hz[now.device] * math.log1p(system.power_w[now.device] * now.mean_gain)
    return Features(
        charge=4 * charge(system, state, now.row, now.device) - 2,
        harvesting=2 * now.harvesting - 1,
        channel=_against(now.best_gain, 2 * now.mean_gain),
        usual_channel=_against(usual_hz * system.slot_s, system.job_cycles),
        first_work=_against(left[0], 0.5 * system.job_cycles),
        first_haste=3 / _slots_left(jobs, state, now, 0) - 1,
        first_need=_against(left[0], 0.3 * possible),
        other_work=_against(other_work, 2.0) / 2,
        other_pace=_against(other_pace, 0.25) / 2,
        load=_against(system.device_rate, _USUAL_RATE),
    )


@inner
def _against(value: float, usual: float) -> float:
    """Close to 1.5 · ln(value / usual) where they are alike, and never beyond ±3."""
    return 3 * (value - usual) / (value + usual + _TINY)
