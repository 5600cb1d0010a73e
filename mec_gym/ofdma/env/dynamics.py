"""The dynamics of `OFDMA-v0` and `OFDMAQueue-v0`. A step is one slot, whose allocation is in `State`.

A device's capacity is its local speed plus what it offloads. Without queues, the reward is a utility of the
capacities. With queues, capacity drains each device's backlog, and the reward is minus the work that is left.
The allocation was made on the reported gains. The true ones set what it offloads.
"""

import math
from typing import cast

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.env import control
from mec_gym.ofdma.env.observation import observe
from mec_gym.ofdma.env.state import (
    ARRIVED,
    ENERGY_J,
    OFFLOADED_HZ,
    OVERFLOW,
    REWARD,
    SERVED,
    SHORTFALL_HZ,
    Episode,
    State,
    System,
)
from mec_gym.ofdma.problem import LOG, MAXMIN, MET, SUM, Allocation, Cell


@inner
def step(
    system: System, episode: Episode, state: State, out: Output, scratch: Floats, features: bool
) -> None:
    """Reward each running row's allocation, and turn to its next slot."""
    for row in range(len(out.end)):
        if not begin_step(out, row):
            for device in range(state.own_reward.shape[1]):
                state.own_reward[row, device] = 0.0
            continue
        if system.blurred:
            _transmit(system, episode, state, row, out.steps[row] - 1)
        if system.queued:
            _count_busy_energy(system, state, row)
            out.reward[row] = _serve(system, episode, state, row, out.steps[row] - 1)
        else:
            _count_energy(system, state, row)
            penalty_hz = _penalise_shortfalls(system, state, row)
            out.reward[row] = (_utility_hz(system, state, row) - penalty_hz) / system.share_hz
            if system.goal == SUM:
                out.offset[row] = state.estimate_hz[row] / (system.share_hz * state.gain.shape[1])
        _tally(state, row, out.reward[row])
        present(system, episode, state, out, scratch, row, features)
        if out.steps[row] == system.slots:
            out.end[row] = TRUNCATED


@inner
def begin(
    system: System, episode: Episode, state: State, out: Output, scratch: Floats, row: int, features: bool
) -> None:
    """Clear the row's state and observe its first slot."""
    for device in range(state.gain.shape[1]):
        state.local_hz[row, device] = state.remote_hz[row, device] = state.capacity_hz[row, device] = 0.0
        state.backlog[row, device] = 0.0
        state.own_reward[row, device] = 0.0
    for subcarrier in range(state.gain.shape[2]):
        state.owner[row, subcarrier] = -1
        state.tx_power_w[row, subcarrier] = 0.0
    for total in range(state.totals.shape[1]):
        state.totals[row, total] = 0.0
    present(system, episode, state, out, scratch, row, features)


@inner
def add_up_jobs(slot: Ints, device: Array, size: Array, job_cycles: float, arriving: Floats) -> None:
    """Fill `arriving`, (slots, devices), with the jobs' cycles. A job's `device` is rounded down."""
    arriving.fill(0.0)
    for job in range(len(slot)):
        arriving[slot[job], int(device[job])] += size[job]
    for row in range(arriving.shape[0]):
        for column in range(arriving.shape[1]):
            arriving[row, column] *= job_cycles


@inner
def present(
    system: System, episode: Episode, state: State, out: Output, scratch: Floats, row: int, features: bool
) -> None:
    """Take up the slot's server, report and arrivals, and write the `features` observation if wanted."""
    slot = out.steps[row]
    state.server_hz[row] = episode.server_hz[row, slot] if system.disturbed else system.server_hz
    gain = state.gain[row]
    reported = episode.reported_gain[row, slot]
    for device in range(gain.shape[0]):
        for subcarrier in range(gain.shape[1]):
            gain[device, subcarrier] = reported[device, subcarrier]
        if system.queued:
            state.backlog[row, device] += episode.arriving[row, slot, device]
    if features:
        observe(system, episode, state, row, scratch, out.observation[row])


@inner
def _transmit(system: System, episode: Episode, state: State, row: int, slot: int) -> None:
    control.transmit(
        system.nat_hz,
        state.server_hz[row],
        episode.gain[row, slot],
        state.owner[row],
        state.tx_power_w[row],
        state.remote_hz[row],
    )


@inner
def _utility_hz(system: System, state: State, row: int) -> float:
    """The least capacity, the geometric mean or the mean, as the scenario's utility says."""
    devices = state.gain.shape[1]
    if system.goal == MAXMIN:
        least = np.inf
        for device in range(devices):
            least = min(least, _capacity_hz(state, row, device))
        return least
    total = 0.0
    for device in range(devices):
        capacity_hz = _capacity_hz(state, row, device)
        total += math.log(capacity_hz) if system.goal == LOG else capacity_hz
    mean: float = total / devices
    return math.exp(mean) if system.goal == LOG else mean


@inner
def _penalise_shortfalls(system: System, state: State, row: int) -> float:
    """Reward each device with its capacity, less a penalty on what it lacks. Return the mean penalty."""
    penalties = 0.0
    for device, required_hz in enumerate(system.required_hz):
        capacity_hz = _capacity_hz(state, row, device)
        shortfall_hz = required_hz - capacity_hz
        if shortfall_hz <= MET * required_hz:
            shortfall_hz = 0.0
        penalty_hz = system.shortfall_penalty * shortfall_hz
        state.totals[row, SHORTFALL_HZ] += shortfall_hz
        state.own_reward[row, device] = (capacity_hz - penalty_hz) / system.share_hz
        penalties += penalty_hz
    return penalties / len(system.required_hz)


@inner
def _serve(system: System, episode: Episode, state: State, row: int, slot: int) -> float:
    """Drain the queues, drop what then exceeds a buffer, and charge for all work that is left or dropped."""
    devices = len(system.buffer_cycles)
    totals = state.totals[row]
    reward = 0.0
    for device in range(devices):
        backlog = state.backlog[row, device]
        served = min(_capacity_hz(state, row, device) * system.slot_s, backlog)
        left = min(backlog - served, system.buffer_cycles[device])
        dropped = backlog - served - left
        state.backlog[row, device] = left
        state.own_reward[row, device] = -(left + system.overflow_slots * dropped) / system.slot_cycles
        reward += state.own_reward[row, device]

        totals[ARRIVED] += episode.arriving[row, slot, device]
        totals[SERVED] += served
        totals[OVERFLOW] += dropped
        totals[SHORTFALL_HZ] += (backlog - served) / system.slot_s
    return reward / devices


@inner
def _capacity_hz(state: State, row: int, device: int) -> float:
    return float(state.local_hz[row, device] + state.remote_hz[row, device])


@inner
def _count_energy(system: System, state: State, row: int) -> None:
    """Without queues, every CPU and transmitter runs for the whole slot."""
    for device, capacitance in enumerate(system.capacitance):
        state.totals[row, ENERGY_J] += capacitance * state.local_hz[row, device] ** 2 * system.slot_s
    for power_w in state.tx_power_w[row]:
        state.totals[row, ENERGY_J] += power_w * system.slot_s


@inner
def _count_busy_energy(system: System, state: State, row: int) -> None:
    """With queues, a device draws power only until its queue is empty."""
    totals = state.totals[row]
    for subcarrier, device in enumerate(state.owner[row]):
        if device >= 0:
            totals[ENERGY_J] += state.tx_power_w[row, subcarrier] * _busy_s(system, state, row, device)
    for device, capacitance in enumerate(system.capacitance):
        power_w = capacitance * state.local_hz[row, device] ** 2
        totals[ENERGY_J] += power_w * _busy_s(system, state, row, device)


@inner
def _busy_s(system: System, state: State, row: int, device: int) -> float:
    """For how long in the slot the device has work."""
    capacity = _capacity_hz(state, row, device)
    return float(min(state.backlog[row, device] / capacity, system.slot_s)) if capacity > 0 else 0.0


@inner
def _tally(state: State, row: int, reward: float) -> None:
    state.totals[row, REWARD] += reward
    for device in range(state.gain.shape[1]):
        state.capacity_hz[row, device] += _capacity_hz(state, row, device)
        state.totals[row, OFFLOADED_HZ] += state.remote_hz[row, device]


def grant_bids(system: System, state: State, out: Output, actions: Floats) -> None:
    """Set the allocation from `direct` actions. A `System` has all that the bidding reads of a `Cell`."""
    allocation = Allocation(*state[:4])
    control.grant_bids(cast(Cell, system), state.server_hz, state.gain, out.end, actions, allocation)
