"""The heuristics of `OFDMADeadline-v0`. Most choose each device's budget, which water-filling splits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.ofdma.allocators.bids import as_bids
from mec_gym.ofdma.allocators.frontier import pool_owned
from mec_gym.ofdma.allocators.power import LOCAL, split_power
from mec_gym.ofdma.allocators.waterfilling import Work, new_work
from mec_gym.ofdma.deadline.control import GIVE_UP, POWER
from mec_gym.ofdma.deadline.simulator import DeadlineSimulator
from mec_gym.ofdma.deadline.state import Jobs, State, System, charge, usable_w
from mec_gym.ofdma.env.control import with_server
from mec_gym.ofdma.problem import MIN_POWER, Cell, new_allocation

_USUAL_RATE = 0.5  # jobs per device and slot in the default scenario
_HARVEST_ON = 0.5  # the share of slots with a harvest


class Pricing(NamedTuple):
    """A device spends power while a joule buys more cycles than level × scarcity / weight^pull.

    The level is in the cycles that a joule buys at the device's mean gain, to the power `relative`. Scarcity
    is (1 + reserve − charge)^thrift × load^crowding. The weight is Σ work^size / slots left^haste, over the
    device's jobs.
    """

    level: float
    relative: float
    pull: float
    reserve: float
    thrift: float
    crowding: float
    haste: float = 0.0
    size: float = 1.0
    reach: float = math.inf  # a job is given up if it needs this many times what the device can do in time


# Fitted to training episodes at 0.7, 1 and 1.3 times the default load: single numbers on a grid, and the
# pricings by the Nelder–Mead method.
CONSTANT_SHARE = 0.3
LOCAL_SHARE = 0.3
OFFLOAD_SHARE = 0.6
TIME_MARGIN = 1.3  # on the speed that the deadlines need
LYAPUNOV = Pricing(2.12, 0.4, 0.23, 0.21, 0.6, 0.42)
DEADLINE_PRICE = Pricing(0.99, 0.44, 0.28, 0.3, 0.7, 0.34, 1.68, 0.3, 0.52)


def waterfilling(simulator: DeadlineSimulator) -> BatchPolicy:
    """Water-filling, with all usable power for each device that has work."""
    return _policy(simulator, lambda actions: actions[..., POWER].fill(1.0))


def constant(simulator: DeadlineSimulator, share: float = CONSTANT_SHARE) -> BatchPolicy:
    """Water-filling, with one tuned budget."""
    return _policy(simulator, lambda actions: _ask(simulator, actions, share * simulator.system.power_w))


def just_in_time(simulator: DeadlineSimulator, margin: float = TIME_MARGIN) -> BatchPolicy:
    """The least power that gives each device the speed that its deadlines need, on water-filling's owners."""
    state = simulator.state
    cell = simulator.cell
    devices = simulator.scenario.devices
    full = new_allocation(*state.gain.shape)
    work = new_work(*state.gain.shape[1:])

    def decide(actions: Floats) -> None:
        rows = np.arange(simulator.num_envs)[:, None, None]
        slots = simulator.jobs.due[rows, state.job] - simulator.out.steps[rows] + 1
        waiting = np.arange(state.job.shape[2]) < state.queued[..., None]
        cycles_per_slot = np.where(waiting, state.left.cumsum(axis=2) / np.maximum(slots, 1), 0.0)
        needed = cycles_per_slot.max(axis=2) / simulator.system.slot_s
        actions[..., POWER] = 1.0
        budget_w = np.zeros(needed.shape)
        simulator.fill_budgets(actions, full)
        saving = cell._replace(
            power_w=simulator.system.power_w, goal=MIN_POWER, required_hz=np.zeros(devices)
        )
        _least_power(saving, state, full.owner, margin * needed, simulator.out, work, budget_w)
        _ask(simulator, actions, budget_w)

    return _policy(simulator, decide)


@inner
def _least_power(
    cell: Cell, state: State, owner: Ints, needed_hz: Floats, out: Output, work: Work, budget_w: Floats
) -> None:
    for row in range(len(owner)):
        if out.end[row] == RUNNING:
            for device, needed in enumerate(needed_hz[row]):
                cell.required_hz[device] = needed
                work.value[device] = 1.0
            for subcarrier in range(len(work.tx_power_w)):
                work.tx_power_w[subcarrier] = 0.0
            pool_owned(state.gain[row], owner[row], work.owned)
            present = with_server(cell, state.server_hz[row])
            split_power(present, work.value, work.owned, work.split, work.tx_power_w)
            for device, capacitance in enumerate(cell.capacitance):
                budget_w[row, device] = capacitance * work.split[LOCAL, device] ** 2
            for subcarrier, device in enumerate(owner[row]):
                budget_w[row, device] += work.tx_power_w[subcarrier]


def lyapunov(simulator: DeadlineSimulator, pricing: Pricing = LYAPUNOV) -> BatchPolicy:
    """Drift plus penalty: backlog × capacity, against a price of energy that rises as the battery empties."""

    def decide(actions: Floats) -> None:
        sim = simulator
        _price(sim.system, sim.cell, sim.episode.mean_gain, sim.jobs, sim.state, sim.out, pricing, actions)

    return _policy(simulator, decide)


def deadline_price(simulator: DeadlineSimulator, pricing: Pricing = DEADLINE_PRICE) -> BatchPolicy:
    """Drift plus penalty with urgency in place of backlog, which gives up jobs that cannot be saved."""
    return lyapunov(simulator, pricing)


def local_only(simulator: DeadlineSimulator, share: float = LOCAL_SHARE) -> BatchPolicy:
    """Every job on its device's CPU, with one tuned budget."""

    def act(observations: Floats32) -> Array:
        actions = np.full((simulator.num_envs, *(simulator.action_space.shape or ())), -1.0)
        _ask(simulator, actions, share * simulator.system.power_w)
        return actions.astype(np.float32)

    return act


def offload_only(simulator: DeadlineSimulator, share: float = OFFLOAD_SHARE) -> BatchPolicy:
    """Every job on the server: water-filling's subcarriers get all of one tuned budget."""
    split = constant(simulator, share)

    def act(observations: Floats32) -> Array:
        actions = split(observations)
        cpu = (1 + actions[..., :1]) / 2
        radio = (1 + actions[..., 2:]) / 2
        radio *= 1 + cpu / np.maximum(radio.sum(axis=2, keepdims=True), 1e-30)
        actions[..., POWER] = -1
        actions[..., 2:] = np.minimum(2 * radio - 1, 1)
        return actions

    return act


def _ask(simulator: DeadlineSimulator, actions: Floats, budget_w: Floats) -> None:
    actions[..., POWER] = 2 * np.minimum(budget_w / np.maximum(simulator.usable_w(), 1e-300), 1) - 1


def _policy(simulator: DeadlineSimulator, decide: Callable[[Floats], None]) -> BatchPolicy:
    """`decide` fills `budgets` actions. Under `direct` control, they become bids for that allocation."""

    def act(observations: Floats32) -> Array:
        actions = np.full((*simulator.state.queued.shape, 2), -1.0)
        decide(actions)
        if not simulator.system.direct:
            return actions.astype(np.float32)
        allocation = new_allocation(*simulator.state.gain.shape)
        simulator.fill_budgets(actions, allocation)
        bids = as_bids(allocation, simulator.cell.capacitance, simulator.usable_w())
        return np.insert(bids, GIVE_UP, actions[..., GIVE_UP], axis=2)

    return act


@inner
def _price(
    system: System,
    cell: Cell,
    mean_gain: Floats,
    jobs: Jobs,
    state: State,
    out: Output,
    pricing: Pricing,
    actions: Floats,
) -> None:
    crowding = (system.device_rate / _USUAL_RATE) ** pricing.crowding
    for row, slot in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        for device in range(len(system.power_w)):
            if state.queued[row, device] == 0:
                continue
            gain = state.gain[row, device]
            give_up = _cannot_be_saved(system, cell, jobs, state, pricing, row, slot, device, _largest(gain))
            weight = 0.0
            for place in range(1 if give_up else 0, state.queued[row, device]):
                work = state.left[row, device, place] / system.job_cycles
                slots = jobs.due[row, state.job[row, device, place]] - slot + 1
                weight += work**pricing.size / slots**pricing.haste

            scarcity = (1 + pricing.reserve - charge(system, state, row, device)) ** pricing.thrift * crowding
            price = (
                pricing.level * scarcity * cell.nat_hz[device] * mean_gain[row, device] ** pricing.relative
            )
            if system.battery_j[device] == np.inf:  # on mains power, only `energy_weight` makes energy scarce
                price = 1e-30
            price = (price + system.energy_weight * system.job_cycles) / weight**pricing.pull

            budget_w = _power_worth_buying(cell, gain, device, price)
            usable = usable_w(system, state, row, device)
            actions[row, device, POWER] = 2 * budget_w / usable - 1 if budget_w < usable else 1.0
            actions[row, device, GIVE_UP] = 1.0 if give_up else -1.0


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
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest


@inner
def _cannot_be_saved(
    system: System,
    cell: Cell,
    jobs: Jobs,
    state: State,
    pricing: Pricing,
    row: int,
    slot: int,
    device: int,
    best: float,
) -> bool:
    """Whether the first job needs more than the device can do by its deadline, at its present best gain."""
    slots = jobs.due[row, state.job[row, device, 0]] - slot + 1
    stored_w = state.battery_j[row, device] / (slots * system.slot_s)
    power_w = min(
        stored_w + _HARVEST_ON * system.harvest_w[device] * (slots - 1) / slots, system.power_w[device]
    )
    local_hz = min(math.sqrt(power_w / cell.capacitance[device]), cell.max_cpu_hz[device])
    speed = max(local_hz, cell.nat_hz[device] * math.log1p(power_w * best))
    return bool(state.left[row, device, 0] > pricing.reach * speed * slots * system.slot_s)
