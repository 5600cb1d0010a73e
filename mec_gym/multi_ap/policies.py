"""The allocators as policies: each solves the present slot of every row, and asks for its answer."""

import numpy as np

from mec_gym.core.jit import inner
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats, Floats32
from mec_gym.multi_ap import batch
from mec_gym.multi_ap.batch import WEIGHT_RANGE
from mec_gym.multi_ap.simulator import MultiAPSimulator
from mec_gym.multi_ap.state import State

SRPT_EXPONENT = 1.0


def mtp(simulator: MultiAPSimulator) -> BatchPolicy:
    """MTP with equal weights."""
    return lambda observations: _weighted(simulator, np.zeros(simulator.state.seated.shape))


def mtp_srpt(simulator: MultiAPSimulator, exponent: float = SRPT_EXPONENT) -> BatchPolicy:
    """MTP with weights that fall with the time that each job would still need alone."""

    def act(observations: Floats32) -> Floats32:
        levels = np.zeros(simulator.state.seated.shape)
        _shortest_first(simulator.state, exponent, levels)
        return _weighted(simulator, levels)

    return act


def _weighted(simulator: MultiAPSimulator, levels: Floats) -> Floats32:
    direct = simulator.scenario.control == "direct"
    return (simulator.product_actions(levels) if direct else levels).astype(np.float32)


@inner
def _shortest_first(state: State, exponent: float, levels: Floats) -> None:
    """Weights of (slots still needed alone)^−exponent, the row's largest being the largest there is."""
    for row in range(len(levels)):
        top = -np.inf
        for j, job in enumerate(state.seated[row]):
            speed = state.monopoly[row, j] / state.left[row, j] if job else 0.0
            levels[row, j] = exponent * np.log(max(speed, 1e-300)) / WEIGHT_RANGE
            top = max(top, levels[row, j])
        for j in range(levels.shape[1]):
            levels[row, j] = max(1 + levels[row, j] - top, -1.0)


def allocator(method: str, simulator: MultiAPSimulator) -> BatchPolicy:
    """`eq`, `tsf` or `drf`, under `direct` control."""

    def act(observations: Floats32) -> Floats32:
        system, state, out, actions = (
            simulator.system,
            simulator.state,
            simulator.out,
            simulator.idle_actions(),
        )
        if method == "eq":
            batch.equal_actions(system, state, out, actions)
        else:
            batch.report(batch.max_min_actions(system, state, out, method == "drf", actions), method)
        return actions.astype(np.float32)

    return act
