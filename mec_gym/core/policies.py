"""The baseline that every environment has: a random feasible action."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.core import seeds
from mec_gym.core.records import BatchPolicy, PolicyRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Bools, Floats, Floats32, Ints


def _random(simulator: Simulator[Any]) -> BatchPolicy:
    space = simulator.action_space
    shape = (simulator.num_envs, *(space.shape or ()))
    entries = int(np.prod(shape[1:]))

    def act(observations: Floats32) -> Array:
        draws = seeds.uniform(simulator.seeds, simulator.out.steps, entries).reshape(shape)
        if isinstance(space, spaces.Box):
            return (2 * draws - 1).astype(np.float32)
        if isinstance(space, spaces.MultiDiscrete):
            return _pick(simulator.masks().reshape(*shape, -1), draws)
        feasible = simulator.masks()[:, 1:]  # action 0 rejects
        return np.where(feasible.any(axis=1), 1 + _pick(feasible, draws), 0)

    return act


def _pick(allowed: Bools, draws: Floats) -> Ints:
    """Along the last axis, the allowed choice that each uniform draw stands for."""
    counts = allowed.cumsum(axis=-1)
    chosen: Ints = (counts > (draws * counts[..., -1])[..., None]).argmax(axis=-1)
    return chosen


RANDOM = PolicyRecord(_random, "A uniformly random feasible action; rejects only if it must.", "heuristic")
