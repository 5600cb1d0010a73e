"""What baselines of all settings share: the random policy and the public `Policy`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.core import seeds
from mec_gym.core.env import MecEnv
from mec_gym.core.errors import InputError
from mec_gym.core.records import BatchPolicy, PolicyRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats32
from mec_gym.core.vector import MecVectorEnv


def _random(simulator: Simulator[Any]) -> BatchPolicy:
    space = simulator.action_space
    shape = (simulator.num_envs, *(space.shape or ()))

    def act(observations: Floats32) -> Array:
        draws = seeds.uniform(simulator.seeds, simulator.out.steps, int(np.prod(shape[1:]))).reshape(shape)
        if isinstance(space, spaces.Box):
            return (2 * draws - 1).astype(np.float32)
        if isinstance(space, spaces.MultiDiscrete) and "allowed" in simulator.layout:
            counts = simulator.masks().reshape(*shape, -1).cumsum(axis=2)
            chosen: Array = (counts > (draws * counts[..., -1])[..., None]).argmax(axis=2)
            return chosen
        if isinstance(space, spaces.MultiDiscrete):
            return (draws * space.nvec).astype(np.int64)
        feasible = simulator.masks()[:, 1:].cumsum(axis=1)  # action 0 rejects
        chosen = 1 + (feasible > (draws * feasible[:, -1])[:, None]).argmax(axis=1)
        return np.where(feasible[:, -1] > 0, chosen, 0)

    return act


RANDOM = PolicyRecord(_random, "A uniformly random feasible action; rejects only if it must.", "heuristic")


def shell_of(env: Any) -> MecEnv | MecVectorEnv:
    """The suite's own environment under any wrappers."""
    shell = getattr(env, "unwrapped", env)
    if not isinstance(shell, MecEnv | MecVectorEnv):
        raise InputError(
            f"Expected a mec_gym environment from gym.make or gym.make_vec, but got {type(shell).__name__}."
        )
    return shell


class Policy:
    """A policy bound to one environment, single or vector: `env.step(policy(observation))`."""

    def __init__(self, name: str, record: PolicyRecord, env: Any) -> None:
        shell = shell_of(env)
        record.check_fit(name, shell.scenario)
        self.name, self.record = name, record
        self._act = record.build(shell.simulator)
        self._single = isinstance(shell, MecEnv)

    def __call__(self, observation: Floats32) -> Any:
        return self._act(np.asarray(observation)[None])[0] if self._single else self._act(observation)
