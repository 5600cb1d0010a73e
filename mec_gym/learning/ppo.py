"""PPO from stable-baselines3, masked where actions are, with the shared network or the stock MLP."""

import math
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from torch import Tensor, nn

from mec_gym.core.layout import Layout
from mec_gym.core.training import Training
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.network import Critic, Grid, Scorer, read_grid

SPACES = (spaces.Discrete, spaces.MultiDiscrete, spaces.Box)

# Rejection looks bad until the critic has learnt what capacity is worth, and entropy's pull on an action
# fades with its probability. A log barrier's does not, so rejection is still being tried by then.
_REJECT_BARRIER = 0.15


class _Choices:
    """Independent categorical choices: one for `Discrete`, one a column for `MultiDiscrete`."""

    def __init__(self, scores: Tensor, space: spaces.Space[Any]) -> None:
        self.rejects = isinstance(space, spaces.Discrete)
        self.shape = (len(scores), *(space.shape or ()))
        self.log_p = scores.reshape(len(scores), math.prod(self.shape[1:]), -1).log_softmax(-1)

    def mode(self) -> Tensor:
        return self.log_p.argmax(-1).reshape(self.shape)

    def sample(self) -> Tensor:
        gumbel = -(-torch.rand_like(self.log_p).clamp_(min=1e-20).log()).log()
        return (self.log_p + gumbel).argmax(-1).reshape(self.shape)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.log_p.gather(-1, actions.long().reshape(len(actions), -1, 1)).sum((1, 2))

    def entropy(self) -> Tensor:
        entropy = -(self.log_p.softmax(-1) * self.log_p).sum((1, 2))  # exp() is slow on masked entries
        return entropy + _REJECT_BARRIER * self.log_p[:, 0, 0] if self.rejects else entropy


class _Gaussian:
    """Noise of one size on every entry. Empty seats and missing cells, which do nothing, do not count."""

    def __init__(self, means: Tensor, log_std: Tensor, grid: Grid) -> None:
        self.means, self.log_std = means, log_std
        self.counted = torch.ones_like(means)
        if grid.linked is not None and grid.linked[0].numel() == means.shape[1]:
            self.counted = grid.linked.flatten(1)
        elif grid.present is not None:
            self.counted = grid.present.repeat_interleave(means.shape[1] // grid.present.shape[1], 1)

    def mode(self) -> Tensor:
        return self.means

    def sample(self) -> Tensor:
        return self.means + self.log_std.exp() * torch.randn_like(self.means)

    def log_prob(self, actions: Tensor) -> Tensor:
        errors = (actions.reshape(self.means.shape) - self.means) / self.log_std.exp()
        return -(self.counted * (errors.square() / 2 + self.log_std + math.log(2 * math.pi) / 2)).sum(1)

    def entropy(self) -> Tensor:
        return self.counted.sum(1) * (self.log_std + math.log(2 * math.pi * math.e) / 2)


class _Shared(BasePolicy):
    """What PPO and MaskablePPO ask of a policy. Masks are read from the observation, which holds them."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        layout: Layout,
        options: Training,
        **_: Any,
    ) -> None:
        BasePolicy.__init__(self, observation_space, action_space)
        self.layout = layout
        self.scorer, self.critic = Scorer(layout, options), Critic(layout, options)
        if isinstance(action_space, spaces.Box):
            self.log_std = nn.Parameter(torch.tensor([options.log_std]))
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5, fused=True)

    def _read(self, observations: Tensor) -> tuple[_Choices | _Gaussian, Grid, Tensor]:
        grid = read_grid(self.layout, observations)
        scores, hidden = self.scorer(grid)
        scores = scores[..., 0]
        if isinstance(self.action_space, spaces.Box):
            return _Gaussian(scores, self.log_std, grid), grid, hidden
        return _Choices(scores, self.action_space), grid, hidden

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        distribution, grid, hidden = self._read(obs)
        actions = distribution.mode() if deterministic else distribution.sample()
        shaped = actions.reshape(len(obs), *(self.action_space.shape or ()))
        return shaped, self.critic(grid, hidden), distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        distribution, grid, hidden = self._read(obs)
        return self.critic(grid, hidden), distribution.log_prob(actions), distribution.entropy()

    def predict_values(self, obs: Any) -> Tensor:
        value: Tensor = self.critic(*self._read(obs)[1:])
        return value

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        distribution = self._read(observation)[0]
        return distribution.mode() if deterministic else distribution.sample()


class SharedPolicy(_Shared, ActorCriticPolicy):
    """For PPO."""


class SharedMaskablePolicy(_Shared, MaskableActorCriticPolicy):
    """For MaskablePPO."""


def policy_recipe(layout: Layout, space: spaces.Space[Any], training: Training) -> tuple[Any, dict[str, Any]]:
    """The policy class and its keywords."""
    masked = "allowed" in layout
    if training.network == "shared":
        return SharedMaskablePolicy if masked else SharedPolicy, {"layout": layout, "options": training}
    if masked:
        return MaskableActorCriticPolicy, {}
    return ActorCriticPolicy, {"log_std_init": training.log_std}


def make_model(env: NativeVecEnv, training: Training) -> BaseAlgorithm:
    """The algorithm, ready to learn one round at a time."""
    layout = env.simulator.layout
    policy, keywords = policy_recipe(layout, env.action_space, training)
    algorithm: Any = MaskablePPO if "allowed" in layout else PPO
    model: BaseAlgorithm = algorithm(
        policy,
        env,
        learning_rate=training.learning_rate,
        n_steps=training.rollout_steps,
        batch_size=min(training.batch_size, training.rollout_steps * training.num_envs),
        n_epochs=training.epochs,
        gamma=training.gamma,
        gae_lambda=training.gae_lambda,
        clip_range=training.clip_range,
        ent_coef=training.entropy_weight,
        policy_kwargs=keywords,
        device="cpu",
    )
    return model


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """The likeliest actions, with a gradient where they are continuous."""
    masking = {} if masks is None else {"action_masks": masks}
    actions: Tensor = policy._predict(observations, deterministic=True, **masking)
    return actions
