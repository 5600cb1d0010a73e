"""SAC from stable-baselines3, for Box actions, with the shared network or the stock MLP."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3 import SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.distributions import SquashedDiagGaussianDistribution
from stable_baselines3.common.policies import BaseModel, BasePolicy, ContinuousCritic
from stable_baselines3.sac.policies import Actor, SACPolicy
from torch import Tensor, nn

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import off_policy
from mec_gym.learning.networks.grid import Grid, Scorer, Trunk, read_grid

SPACES = (spaces.Box,)
_LOG_STD_RANGE = (-8.0, 1.0)


class _SharedActor(Actor):
    def __init__(self, observation_space: Any, action_space: Any, layout: Layout, options: Training) -> None:
        BasePolicy.__init__(self, observation_space, action_space, squash_output=True)
        self.layout, self.scorer, self.first_log_std = layout, Scorer(layout, options, 2), options.log_std
        self.action_dist = SquashedDiagGaussianDistribution(math.prod(action_space.shape))  # type: ignore[assignment]

    def get_action_dist_params(self, obs: Any) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
        means, log_std = self.scorer(read_grid(self.layout, obs))[0].unbind(-1)
        return means, (log_std + self.first_log_std).clamp(*_LOG_STD_RANGE), {}


def _with_actions(layout: Layout, observations: Tensor, actions: Tensor) -> Grid:
    """The grid with each action entry as one more feature of its row or cell."""
    grid = read_grid(layout, observations)
    table = actions.reshape(*grid.rows.shape[:2], -1)
    own = layout.row_entries
    if layout.head.startswith("row"):
        grid, table = grid._replace(rows=torch.cat([grid.rows, table[..., :own]], -1)), table[..., own:]
    if layout.head.endswith("cell"):
        grid = grid._replace(cells=torch.cat([grid.cells, table[..., None]], -1))
    return grid


class _Value(nn.Module):
    def __init__(self, example: Grid, options: Training) -> None:
        super().__init__()
        width = options.width
        self.trunk = Trunk(example, options)
        self.row = nn.Sequential(nn.Linear(width, width), nn.ReLU())
        self.out = nn.Sequential(nn.Linear(2 * width, 2 * width), nn.ReLU(), nn.Linear(2 * width, 1))

    def forward(self, grid: Grid) -> Tensor:
        hidden, system = self.trunk(grid)
        value: Tensor = self.out(torch.cat([grid.row_mean(self.row(hidden.mean(2))), system], 1))
        return value


class _SharedCritic(ContinuousCritic):
    def __init__(self, observation_space: Any, action_space: Any, layout: Layout, options: Training) -> None:
        BaseModel.__init__(self, observation_space, action_space)
        example = _with_actions(layout, torch.zeros(1, layout.size), torch.zeros(1, *action_space.shape))
        self.layout, self.twins = layout, nn.ModuleList(_Value(example, options) for _ in range(2))

    def forward(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        grid = _with_actions(self.layout, obs, actions)
        return tuple(twin(grid) for twin in self.twins)


class SharedPolicy(SACPolicy):
    """An actor and twin critics whose weights are shared across entities."""

    def __init__(self, *arguments: Any, layout: Layout, options: Training, **keywords: Any) -> None:
        self.layout, self.options = layout, options
        super().__init__(*arguments, **keywords)

    def make_actor(self, features_extractor: Any = None) -> Actor:
        return _SharedActor(self.observation_space, self.action_space, self.layout, self.options)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _SharedCritic(self.observation_space, self.action_space, self.layout, self.options)


class _FlatSAC(SAC):
    def _sample_action(self, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        action, stored = super()._sample_action(*arguments, **keywords)
        return action, stored.reshape(len(stored), -1)  # the buffer holds flat actions


def policy_recipe(layout: Layout, space: spaces.Space[Any], training: Training) -> tuple[Any, dict[str, Any]]:
    """The policy class and its keywords."""
    return (
        (SharedPolicy, {"layout": layout, "options": training})
        if training.network == "shared"
        else (SACPolicy, {})
    )


def make_model(env: NativeVecEnv, training: Training) -> BaseAlgorithm:
    """The algorithm, ready to learn one round at a time."""
    policy, keywords = policy_recipe(env.simulator.layout, env.action_space, training)
    # Entropy is summed over the action's entries, while the reward is of order one whatever their number.
    first_weight = 0.01 / math.prod(env.action_space.shape or ())
    options = off_policy.options(training)
    return _FlatSAC(policy, env, policy_kwargs=keywords, ent_coef=f"auto_{first_weight:.12f}", **options)


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """The means of the actor, squashed."""
    actions: Tensor = policy.actor(observations, deterministic=True)
    return actions
