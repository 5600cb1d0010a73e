"""How our networks stand in for the layers that a stable-baselines3 class builds for itself.

Its constructor is called with `NoFeatures` and no hidden layers, so that its own layers are tiny at any size
of observation, and they are then deleted. That happens under `spare_random_numbers`, so that a seed's first
weights depend on our networks alone.
"""

from contextlib import AbstractContextManager
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor


class NoFeatures(BaseFeaturesExtractor):
    """A single zero. Our networks read the observation by its layout, and not as a flat vector."""

    def __init__(self, observation_space: spaces.Space[Any]) -> None:
        super().__init__(observation_space, features_dim=1)

    def forward(self, observations: Tensor) -> Tensor:
        return observations.new_zeros(len(observations), 1)


def spare_random_numbers() -> AbstractContextManager[None]:
    """A context that leaves torch's random generator as it found it."""
    context: AbstractContextManager[None] = torch.random.fork_rng(devices=[])
    return context
