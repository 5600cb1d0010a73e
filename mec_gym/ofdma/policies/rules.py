"""The allocators as policies: solve each row's present slot, and turn the answer into an action."""

from typing import Any

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.ofdma.allocators.bids import as_bids
from mec_gym.ofdma.env.simulator import LEAST_WEIGHT, CellSimulator
from mec_gym.ofdma.policies.constants import TRUST, Value, by_row, each_row, tunable
from mec_gym.ofdma.problem import new_allocation

Cells = CellSimulator[Any]
_GAIN_EXPONENT = 1.5
_PICK_EXPONENT = 4.0
_PICKS = 3.0
_CPU_SHARE = 0.02
_HALF_BID_SLOTS = 0.05


def waterfilling(simulator: Cells) -> BatchPolicy:
    """Water-filling with equal weights."""
    return lambda observations: _weighted(simulator, simulator.equal_weights)


def max_weight(simulator: Cells) -> BatchPolicy:
    """Water-filling with each device weighted by its backlog."""
    return lambda observations: _weighted(simulator, relative(simulator.state.backlog))


def tuned_weight(
    simulator: Cells,
    backlog_exponent: Value = 1.0,
    gain_exponent: Value = _GAIN_EXPONENT,
    usual_exponent: Value = 0.0,
    trust: Value = 1.0,
) -> BatchPolicy:
    """Max-weight that also favours weak devices, whose queues take longest to drain."""

    def act(observations: Floats32) -> Array:
        gain = expected_gain(simulator, trust)
        weights = simulator.state.backlog ** by_row(backlog_exponent)
        weights *= slowness(simulator, gain, gain_exponent, usual_exponent)
        return _weighted(simulator, relative(weights), gain)

    return act


def skip_empty(simulator: Cells) -> BatchPolicy:
    """Water-filling among the devices whose queues hold work."""
    return lambda observations: _weighted(simulator, np.where(simulator.state.backlog > 0, 1.0, LEAST_WEIGHT))


def claim(
    simulator: Cells, pick_exponent: Value = _PICK_EXPONENT, gain_exponent: Value | None = None
) -> BatchPolicy:
    """Each subcarrier to the device with the highest claim, which favours a device's own best subcarriers."""
    if gain_exponent is None:
        gain_exponent = _GAIN_EXPONENT if simulator.system.queued else 0.0
    pick_exponents = each_row(pick_exponent, simulator.num_envs)

    def act(observations: Floats32) -> Array:
        owner = np.zeros(simulator.state.owner.shape, np.int64)
        gain = simulator.state.gain
        urgency = slowness(simulator, gain, gain_exponent, 0.0)
        if simulator.system.queued:
            backlog = simulator.state.backlog
            urgency = np.where(backlog.any(axis=1, keepdims=True), backlog * urgency, 1.0)
        _highest_claims(gain, urgency, pick_exponents, simulator.out.end, owner)
        return as_action(simulator, owner)

    return act


@kernel
def _highest_claims(gain: Floats, urgency: Floats, pick_exponent: Floats, skip: Array, owner: Ints) -> None:
    """A claim is urgency × gain × (gain over the device's best)^pick_exponent."""
    highest = np.empty(gain.shape[2])
    for row in np.flatnonzero(skip == 0):
        highest[:] = 0.0
        for device in range(gain.shape[1]):
            best = max(gain[row, device].max(), 1e-30)
            for subcarrier, value in enumerate(gain[row, device]):
                claimed = urgency[row, device] * value * (value / best) ** pick_exponent[row]
                if claimed > highest[subcarrier]:
                    highest[subcarrier] = claimed
                    owner[row, subcarrier] = device


def own_best(
    simulator: Cells,
    picks: Value = _PICKS,
    cpu_share: Value = _CPU_SHARE,
    half_bid_slots: Value = _HALF_BID_SLOTS,
) -> BatchPolicy:
    """Each device with work bids for its few best subcarriers, by their gain, and knows nothing of others."""

    def act(observations: Floats32) -> Array:
        gain = simulator.state.gain
        rank = (-gain).argsort(axis=2).argsort(axis=2)
        wanted = np.where(rank < by_row(picks, 3), gain, 0.0)
        shares = wanted / np.maximum(wanted.max(axis=2, keepdims=True), 1e-300)
        shares = np.concatenate([np.full((*gain.shape[:2], 1), by_row(cpu_share, 3)), shares], axis=2)
        if simulator.system.queued:  # a longer queue outbids a shorter one
            backlog = simulator.state.backlog[..., None]
            shares *= backlog / (backlog + by_row(half_bid_slots, 3) * simulator.system.slot_cycles)
        return (2 * shares - 1).astype(np.float32)

    return act


def max_gain(simulator: Cells) -> BatchPolicy:
    """Each subcarrier to the device with the highest gain on it."""
    return lambda observations: as_action(simulator, simulator.state.gain.argmax(axis=1))


def round_robin(simulator: Cells) -> BatchPolicy:
    """Subcarriers dealt out in turn; each slot's deal goes on from where the last ended."""
    devices = simulator.scenario.devices
    subcarriers = simulator.scenario.subcarriers

    def act(observations: Floats32) -> Array:
        dealt = simulator.out.steps[:, None] * subcarriers + np.arange(subcarriers)
        return as_action(simulator, dealt % devices)

    return act


def local_only(simulator: Cells) -> BatchPolicy:
    """No subcarrier for anybody."""
    return lambda observations: as_action(simulator, np.full(simulator.state.owner.shape, -1))


def expected_gain(simulator: Cells, trust: Value) -> Floats:
    """(n, K, N): the reported gains, drawn toward each device's mean gain where `trust` is below 1."""
    share = by_row(trust, 3)
    usual = simulator.episode.mean_gain[..., None]
    return np.maximum(share * simulator.state.gain + (1 - share) * usual, 0.0)


def slowness(simulator: Cells, gain: Floats, gain_exponent: Value, usual_exponent: Value) -> Floats:
    """(n, K): 1 / (best gain^gain_exponent × mean gain^usual_exponent); 0 for a device with no channel."""
    best = gain.max(axis=2)
    usual = simulator.episode.mean_gain
    strength = np.maximum(best, 1e-30) ** by_row(gain_exponent)
    strength *= np.maximum(usual, 1e-30) ** by_row(usual_exponent)
    return np.where(best > 0, 1 / strength, 0.0)


def relative(weights: Floats) -> Floats:
    """Each row's weights over its largest."""
    return np.maximum(weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300), LEAST_WEIGHT)


def _weighted(simulator: Cells, weights: Floats, gain: Floats | None = None) -> Array:
    if simulator.scenario.control == "weights":
        return (2 * weights - 1).astype(np.float32)
    return as_action(simulator, simulator.choose_owners(weights, gain), weights, gain)


def as_action(
    simulator: Cells, owner: Ints, weights: Floats | None = None, gain: Floats | None = None
) -> Array:
    """The owners themselves, or under `direct` control the shares of their optimal power."""
    scenario = simulator.scenario
    system = simulator.system
    if scenario.control == "subcarriers":
        return owner
    allocation = new_allocation(*simulator.state.gain.shape)
    simulator.set_power(owner, simulator.equal_weights if weights is None else weights, allocation, gain)
    return as_bids(allocation, system.capacitance, system.power_w)


_PICK = Constant(_PICK_EXPONENT, 0.0, 12.0)
_WEAKNESS = Constant(_GAIN_EXPONENT, -1.0, 4.0)
_BIDS = {"picks": Constant(_PICKS, 0.5, 10.0), "cpu_share": Constant(_CPU_SHARE, 0.0, 1.0)}
TUNED_WEIGHT = tunable(
    tuned_weight,
    {
        "backlog_exponent": Constant(1.0, 0.05, 3.0),
        "gain_exponent": _WEAKNESS,
        "usual_exponent": Constant(0.0, -2.0, 3.0),
        "trust": TRUST,
    },
    generations=30,
)
CLAIM = tunable(claim, {"pick_exponent": _PICK, "gain_exponent": Constant(0.0, -1.0, 4.0)}, generations=20)
QUEUE_CLAIM = tunable(claim, {"pick_exponent": _PICK, "gain_exponent": _WEAKNESS}, generations=20)
OWN_BEST = tunable(own_best, _BIDS, generations=20)
QUEUE_OWN_BEST = tunable(
    own_best, {**_BIDS, "half_bid_slots": Constant(_HALF_BID_SLOTS, 0.001, 2.0)}, generations=30
)
