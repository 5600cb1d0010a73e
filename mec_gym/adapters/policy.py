"""A policy that is bound to a Gymnasium environment."""

from typing import Any

import numpy as np

from mec_gym.adapters.single import MecEnv
from mec_gym.adapters.vector import MecVectorEnv
from mec_gym.core.errors import InputError
from mec_gym.core.records import PolicyRecord
from mec_gym.core.types import Floats32


def adapter_of(env: Any) -> MecEnv | MecVectorEnv:
    """The suite's own environment under any wrappers."""
    adapter = getattr(env, "unwrapped", env)
    if not isinstance(adapter, MecEnv | MecVectorEnv):
        raise InputError(
            f"Expected a mec_gym environment from gym.make or gym.make_vec, but got {type(adapter).__name__}."
        )
    return adapter


class Policy:
    """A policy bound to one environment, single or vector: `env.step(policy(observation))`."""

    def __init__(self, name: str, record: PolicyRecord, env: Any) -> None:
        adapter = adapter_of(env)
        record.check_fit(name, adapter.scenario)
        self.name = name
        self.record = record
        self._act = record.build(adapter.simulator)
        self._single = isinstance(adapter, MecEnv)

    def __call__(self, observation: Floats32) -> Any:
        if self._single:
            return self._act(np.asarray(observation)[None])[0]
        return self._act(observation)
