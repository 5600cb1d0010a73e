"""The OFDMA kernels: one step is one slot. They take the slot's allocation from `State`."""

import math
from typing import cast

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.allocators import bids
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
        if system.queued:
            out.reward[row] = _serve(system, episode, state, row, out.steps[row] - 1)
        else:
            out.reward[row] = _utility(system, state, row)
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
        state.backlog[row, device] = state.own_reward[row, device] = 0.0
    for subcarrier in range(state.gain.shape[2]):
        state.owner[row, subcarrier], state.tx_power_w[row, subcarrier] = -1, 0.0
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
    """Take up the slot's gains and arrivals, and write the `features` observation if that is wanted."""
    slot, gain = out.steps[row], state.gain[row]
    drawn = episode.gain[row, slot]
    for device in range(gain.shape[0]):
        for subcarrier in range(gain.shape[1]):
            gain[device, subcarrier] = drawn[device, subcarrier]
        if system.queued:
            state.backlog[row, device] += episode.arriving[row, slot, device]
    if features:
        observe(system, episode, state, row, scratch, out.observation[row])


@inner
def _utility(system: System, state: State, row: int) -> float:
    """The mean, geometric mean or least capacity, less the penalty, in units of `share_hz`."""
    devices = state.gain.shape[1]
    mean, least, penalties = 0.0, np.inf, 0.0
    for device in range(devices):
        capacity = state.local_hz[row, device] + state.remote_hz[row, device]
        lacking = system.required_hz[device] - capacity
        shortfall = lacking if lacking > MET * system.required_hz[device] else 0.0
        state.totals[row, SHORTFALL_HZ] += shortfall
        state.own_reward[row, device] = (capacity - system.shortfall_penalty * shortfall) / system.share_hz
        penalties += system.shortfall_penalty * shortfall
        mean += math.log(capacity) if system.goal == LOG else capacity
        least = min(least, capacity)
        state.totals[row, ENERGY_J] += (
            system.capacitance[device] * state.local_hz[row, device] ** 2 * system.slot_s
        )
    for power_w in state.tx_power_w[row]:
        state.totals[row, ENERGY_J] += power_w * system.slot_s
    mean /= devices
    utility = least if system.goal == MAXMIN else math.exp(mean) if system.goal == LOG else mean
    return (utility - penalties / devices) / system.share_hz


@inner
def _serve(system: System, episode: Episode, state: State, row: int, slot: int) -> float:
    """Drain the queues, drop what then exceeds a buffer, and charge for all work that is left or dropped."""
    devices, totals, reward = state.gain.shape[1], state.totals[row], 0.0
    for subcarrier in range(state.gain.shape[2]):
        device = state.owner[row, subcarrier]
        if device >= 0:
            totals[ENERGY_J] += state.tx_power_w[row, subcarrier] * _busy_s(system, state, row, device)
    for device in range(devices):
        local, backlog = state.local_hz[row, device], state.backlog[row, device]
        totals[ENERGY_J] += system.capacitance[device] * local**2 * _busy_s(system, state, row, device)
        served = min((local + state.remote_hz[row, device]) * system.slot_s, backlog)
        state.backlog[row, device] = left = min(backlog - served, system.buffer_cycles[device])
        dropped = backlog - served - left
        totals[ARRIVED] += episode.arriving[row, slot, device]
        totals[SERVED] += served
        totals[OVERFLOW] += dropped
        totals[SHORTFALL_HZ] += (backlog - served) / system.slot_s
        state.own_reward[row, device] = -(left + system.overflow_slots * dropped) / system.slot_cycles
        reward += state.own_reward[row, device]
    return reward / devices


@inner
def _busy_s(system: System, state: State, row: int, device: int) -> float:
    """A device draws power only until its queue is empty."""
    capacity = state.local_hz[row, device] + state.remote_hz[row, device]
    return float(min(state.backlog[row, device] / capacity, system.slot_s)) if capacity > 0 else 0.0


@inner
def _tally(state: State, row: int, reward: float) -> None:
    state.totals[row, REWARD] += reward
    for device in range(state.gain.shape[1]):
        state.capacity_hz[row, device] += state.local_hz[row, device] + state.remote_hz[row, device]
        state.totals[row, OFFLOADED_HZ] += state.remote_hz[row, device]


def grant_bids(system: System, state: State, out: Output, actions: Floats) -> None:
    """Set the allocation from `direct` actions. A `System` has all that the bidding reads of a `Cell`."""
    bids.grant_bids(cast(Cell, system), state.gain, out.end, actions, Allocation(*state[:4]))
