"""Savings in how stable-baselines3's PPO collects samples, through its own hooks. None changes a result."""

import functools
from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from torch import Tensor

from mec_gym.core.types import Floats32
from mec_gym.learning.networks.policies import SharedMaskablePolicy


class LeanBuffer(RolloutBuffer):
    """A rollout buffer that holds its observations once, in the same memory for every round."""

    @functools.cached_property
    def by_environment(self) -> Floats32:
        """The observations, (environments, steps, entries)."""
        return np.empty((self.n_envs, self.buffer_size, *self.obs_shape), np.float32)

    def reset(self) -> None:
        """An update reads the observations by environment, and would copy them if they lay by step."""
        super().reset()
        self.observations = self.by_environment.swapaxes(0, 1)

    def to_torch(self, array: Any, copy: bool = False) -> Tensor:
        """A minibatch is a copy already."""
        return super().to_torch(array, copy)


class LeanMaskableBuffer(LeanBuffer, MaskableRolloutBuffer):
    """For MaskablePPO."""


class BootstrapTogether(BaseCallback):
    """Adds the discounted value of its last observation to the last reward of each truncated episode.

    PPO does the same with a forward pass for each episode. Ours end in the same step, so one pass serves all.
    """

    def _on_step(self) -> bool:
        infos = self.locals["infos"]
        rows = [row for row in np.flatnonzero(self.locals["dones"]) if infos[row]["TimeLimit.truncated"]]
        if not rows:
            return True
        model: Any = self.model
        last, _ = model.policy.obs_to_tensor(np.stack([infos[row]["terminal_observation"] for row in rows]))
        with torch.no_grad():
            values = model.policy.predict_values(last)
        self.locals["rewards"][rows] += model.gamma * values.flatten().cpu().numpy()
        for row in rows:
            infos[row]["TimeLimit.truncated"] = False  # so that PPO does not add it again
        return True


def learn_keywords(model: BaseAlgorithm) -> dict[str, Any]:
    """The keywords for `model.learn` that spare it work."""
    keywords: dict[str, Any] = {}
    if isinstance(model, OnPolicyAlgorithm):
        keywords["callback"] = BootstrapTogether()
    if isinstance(model.policy, SharedMaskablePolicy):
        keywords["use_masking"] = False  # it reads its masks from the observation, and needs no second copy
    return keywords
