"""The allocators as policies: solve each row's present slot, and turn the answer into an action."""

from typing import Any

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.ofdma.allocators.bids import as_bids
from mec_gym.ofdma.env.simulator import LEAST_WEIGHT, CellSimulator
from mec_gym.ofdma.problem import new_allocation

Cells = CellSimulator[Any]
# The best on a grid, over training episodes of the default scenario with queues.
_GAIN_EXPONENT = 1.5
_PICKS = 3
_CPU_SHARE = 0.02
_HALF_BID_SLOTS = 0.05


def waterfilling(simulator: Cells) -> BatchPolicy:
    """Water-filling with equal weights."""
    return lambda observations: _weighted(simulator, simulator.equal_weights)


def max_weight(simulator: Cells) -> BatchPolicy:
    """Water-filling with each device weighted by its backlog."""
    return lambda observations: _weighted(simulator, _relative(simulator.state.backlog))


def tuned_weight(simulator: Cells) -> BatchPolicy:
    """Max-weight that also favours weak devices, whose queues take longest to drain."""

    def act(observations: Floats32) -> Array:
        backlog = simulator.state.backlog
        strength = simulator.state.gain.max(axis=2) ** _GAIN_EXPONENT
        weights = np.divide(backlog, strength, out=np.zeros(backlog.shape), where=strength > 0)
        return _weighted(simulator, _relative(weights))

    return act


def skip_empty(simulator: Cells) -> BatchPolicy:
    """Water-filling among the devices whose queues hold work."""
    return lambda observations: _weighted(simulator, np.where(simulator.state.backlog > 0, 1.0, LEAST_WEIGHT))


def claim(simulator: Cells) -> BatchPolicy:
    """Each subcarrier to the device with the highest `claim`, as the `features` observation defines it."""

    def act(observations: Floats32) -> Array:
        owner = np.zeros(simulator.state.owner.shape, np.int64)
        _highest_claims(simulator.state.gain, simulator.state.backlog, simulator.out.end, owner)
        return _action(simulator, owner)

    return act


@kernel
def _highest_claims(gain: Floats, backlog: Floats, skip: Array, owner: Ints) -> None:
    """A claim is urgency × gain × (gain over the device's best)⁴."""
    highest = np.empty(gain.shape[2])
    for row in np.flatnonzero(skip == 0):
        highest[:] = 0.0
        queued = backlog[row].sum() > 0
        for device in range(gain.shape[1]):
            best = max(gain[row, device].max(), 1e-30)
            urgency = backlog[row, device] / (best * np.sqrt(best)) if queued else 1.0
            for subcarrier, value in enumerate(gain[row, device]):
                claimed = urgency * value * (value / best) ** 4
                if claimed > highest[subcarrier]:
                    highest[subcarrier] = claimed
                    owner[row, subcarrier] = device


def own_best(simulator: Cells, picks: int = _PICKS, cpu_share: float = _CPU_SHARE) -> BatchPolicy:
    """Each device with work bids for its few best subcarriers, by their gain, and knows nothing of others."""

    def act(observations: Floats32) -> Array:
        gain = simulator.state.gain
        rank = (-gain).argsort(axis=2).argsort(axis=2)
        wanted = np.where(rank < picks, gain, 0.0)
        shares = wanted / np.maximum(wanted.max(axis=2, keepdims=True), 1e-300)
        shares = np.concatenate([np.full((*gain.shape[:2], 1), cpu_share), shares], axis=2)
        if simulator.system.queued:  # a longer queue outbids a shorter one
            backlog = simulator.state.backlog[..., None]
            shares *= backlog / (backlog + _HALF_BID_SLOTS * simulator.system.slot_cycles)
        return (2 * shares - 1).astype(np.float32)

    return act


def max_gain(simulator: Cells) -> BatchPolicy:
    """Each subcarrier to the device with the highest gain on it."""
    return lambda observations: _action(simulator, simulator.state.gain.argmax(axis=1))


def round_robin(simulator: Cells) -> BatchPolicy:
    """Subcarriers dealt out in turn; each slot's deal goes on from where the last ended."""
    devices = simulator.scenario.devices
    subcarriers = simulator.scenario.subcarriers

    def act(observations: Floats32) -> Array:
        dealt = simulator.out.steps[:, None] * subcarriers + np.arange(subcarriers)
        return _action(simulator, dealt % devices)

    return act


def local_only(simulator: Cells) -> BatchPolicy:
    """No subcarrier for anybody."""
    return lambda observations: _action(simulator, np.full(simulator.state.owner.shape, -1))


def _relative(weights: Floats) -> Floats:
    return np.maximum(weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300), LEAST_WEIGHT)


def _weighted(simulator: Cells, weights: Floats) -> Array:
    if simulator.scenario.control == "weights":
        return (2 * weights - 1).astype(np.float32)
    return _action(simulator, simulator.choose_owners(weights), weights)


def _action(simulator: Cells, owner: Ints, weights: Floats | None = None) -> Array:
    """The owners themselves, or under `direct` control the shares of their optimal power."""
    scenario = simulator.scenario
    system = simulator.system
    if scenario.control == "subcarriers":
        return owner
    allocation = new_allocation(*simulator.state.gain.shape)
    simulator.set_power(owner, simulator.equal_weights if weights is None else weights, allocation)
    return as_bids(allocation, system.capacitance, system.power_w)
