"""What the stock policies of stable-baselines3 need on a plain Gymnasium environment."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from mec_gym.core.layout import Layout
from mec_gym.core.types import Floats32
from mec_gym.learning.networks.policies import Network, checked_network

_MOST_DEVIATIONS = 10.0


class Standardised(BaseFeaturesExtractor):
    """Each entry of the observation in standard deviations from its mean, since a user's may have any scale.

    The two figures are measured once, before training, and are stored with the weights.
    """

    mean: Tensor
    deviation: Tensor

    def __init__(self, observation_space: spaces.Space[Any]) -> None:
        super().__init__(observation_space, spaces.flatdim(observation_space))
        self.register_buffer("mean", torch.zeros(self.features_dim))
        self.register_buffer("deviation", torch.ones(self.features_dim))

    def forward(self, observations: Tensor) -> Tensor:
        return ((observations - self.mean) / self.deviation).clamp(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def mlp_keywords(layout: Layout) -> dict[str, Any]:
    """Those of a stock policy. The suite's own observations are of order one already."""
    return {} if layout.structured else {"features_extractor_class": Standardised}


def standardise(policy: nn.Module, observations: Floats32) -> None:
    """Fit the policy's `Standardised` layers to a sample. A constant entry is scaled by its size."""
    finite = np.ma.masked_invalid(observations.astype(np.float64))
    mean = finite.mean(axis=0).filled(0.0)
    deviation = finite.std(axis=0).filled(0.0)
    size = np.where(mean == 0, 1.0, np.abs(mean))
    deviation = np.where(deviation > 1e-6 * np.abs(mean), deviation, size)
    for layer in policy.modules():
        if isinstance(layer, Standardised):
            layer.mean.copy_(torch.from_numpy(mean))
            layer.deviation.copy_(torch.from_numpy(deviation))


class _OwnExtractor(nn.Module):
    """A user's network where stable-baselines3 has the hidden layers of its actor and its critic."""

    def __init__(self, net: nn.Module, layout: Layout) -> None:
        super().__init__()
        self.net = net
        self.layout = layout

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        scores, value = self.net(self.layout.split(observations))
        return scores, value.reshape(-1, 1)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[1]


class _OwnNetwork(BasePolicy):
    """The stock distributions, which fit any action space, over the scores of a user's network."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        layout: Layout,
        network: Network,
        **keywords: Any,
    ) -> None:
        super().__init__(observation_space, action_space, lr_schedule, net_arch=[], **keywords)
        self.mlp_extractor: Any = _OwnExtractor(checked_network(network, layout, action_space), layout)
        self.action_net: nn.Module = nn.Identity()
        self.value_net: Any = nn.Identity()
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)


class OwnPolicy(_OwnNetwork, ActorCriticPolicy):
    """For PPO."""


class OwnMaskablePolicy(_OwnNetwork, MaskableActorCriticPolicy):
    """For MaskablePPO."""
