"""The allocators as policies: each solves the present slot of every row, and asks for its answer."""

import numpy as np

from mec_gym.core.jit import inner
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats, Floats32
from mec_gym.multi_ap import batch
from mec_gym.multi_ap.batch import WEIGHT_RANGE
from mec_gym.multi_ap.simulator import MultiAPSimulator
from mec_gym.multi_ap.state import State

# A job's weight is inverse to the slots that it would still need alone, plus this many. Without them, a job
# that is nearly done would take the whole system for a slot and leave most of it idle. Tuned on training seeds.
SRPT_MARGIN = 3.0


def mtp(simulator: MultiAPSimulator) -> BatchPolicy:
    """MTP with equal weights."""
    return lambda observations: _weighted(simulator, np.zeros(simulator.state.seated.shape))


def mtp_srpt(simulator: MultiAPSimulator, margin: float = SRPT_MARGIN) -> BatchPolicy:
    """MTP with weights inverse to the time that each job would still need alone."""

    def act(observations: Floats32) -> Floats32:
        levels = np.zeros(simulator.state.seated.shape)
        _shortest_first(simulator.state, margin, levels)
        return _weighted(simulator, levels)

    return act


def _weighted(simulator: MultiAPSimulator, levels: Floats) -> Floats32:
    direct = simulator.scenario.control == "direct"
    return (simulator.product_actions(levels) if direct else levels).astype(np.float32)


@inner
def _shortest_first(state: State, margin: float, levels: Floats) -> None:
    """Fill `weights` actions, of which each row's largest is 1."""
    for row in range(len(levels)):
        top = -np.inf
        for j, job in enumerate(state.seated[row]):
            slots = state.left[row, j] / state.monopoly[row, j] if job else np.inf
            levels[row, j] = -np.log(margin + min(slots, 1e300)) / WEIGHT_RANGE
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
