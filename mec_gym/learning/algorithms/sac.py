"""SAC from stable-baselines3, for Box actions, with the shared network or the stock MLP."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3 import SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ContinuousCritic
from stable_baselines3.sac.policies import Actor, SACPolicy
from torch import Tensor, nn

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import off_policy, plain
from mec_gym.learning.networks.grid import Grid, Scorer, Trunk, read_grid
from mec_gym.learning.networks.stock import NoFeatures, spare_random_numbers

SPACES = (spaces.Box,)
_LOG_STD_RANGE = (-8.0, 1.0)


class _SharedActor(Actor):
    def __init__(self, observation_space: Any, action_space: Any, layout: Layout, options: Training) -> None:
        with spare_random_numbers():
            super().__init__(
                observation_space,
                action_space,
                net_arch=[],
                features_extractor=NoFeatures(observation_space),
                features_dim=1,
            )
        del self.mu, self.log_std
        self.layout = layout
        self.scorer = Scorer(layout, options, outputs=2)
        self.first_log_std = options.log_std

    def get_action_dist_params(self, obs: Any) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
        scores, _ = self.scorer(read_grid(self.layout, obs))  # (n, entries, 2)
        means, log_std = scores.unbind(-1)
        log_std = (log_std + self.first_log_std).clamp(*_LOG_STD_RANGE)
        return means, log_std, {}


def _with_actions(layout: Layout, observations: Tensor, actions: Tensor) -> Grid:
    """The grid with each action entry as one more feature of its row or cell."""
    grid = read_grid(layout, observations)
    table = actions.reshape(*grid.rows.shape[:2], -1)  # (n, rows, the row's own entries and then its cells')
    if layout.form.on_rows:
        own = table[..., : layout.row_entries]
        table = table[..., layout.row_entries :]
        grid = grid._replace(rows=torch.cat([grid.rows, own], -1))
    if layout.form.on_cells:
        grid = grid._replace(cells=torch.cat([grid.cells, table[..., None]], -1))
    return grid


class _Value(nn.Module):
    """The value (n, 1) of a grid that holds an action."""

    def __init__(self, example: Grid, options: Training) -> None:
        super().__init__()
        width = options.width
        self.trunk = Trunk(example, options)
        self.row = nn.Sequential(nn.Linear(width, width), nn.ReLU())
        self.out = nn.Sequential(nn.Linear(2 * width, 2 * width), nn.ReLU(), nn.Linear(2 * width, 1))

    def forward(self, grid: Grid) -> Tensor:
        hidden, system = self.trunk(grid)
        rows = self.row(hidden.mean(2))  # (n, rows, width)
        value: Tensor = self.out(torch.cat([grid.row_mean(rows), system], 1))
        return value


class _SharedCritic(ContinuousCritic):
    def __init__(self, observation_space: Any, action_space: Any, layout: Layout, options: Training) -> None:
        super().__init__(
            observation_space,
            action_space,
            net_arch=[],
            features_extractor=NoFeatures(observation_space),
            features_dim=1,
            n_critics=0,  # of the stock kind
        )
        example = _with_actions(layout, torch.zeros(1, layout.size), torch.zeros(1, *action_space.shape))
        self.layout = layout
        self.twins = nn.ModuleList(_Value(example, options) for _ in range(2))

    def forward(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        grid = _with_actions(self.layout, obs, actions)
        return tuple(twin(grid) for twin in self.twins)


class SharedPolicy(SACPolicy):
    """An actor and twin critics whose weights are shared across entities."""

    def __init__(self, *arguments: Any, layout: Layout, options: Training, **keywords: Any) -> None:
        self.layout = layout  # first, since the parent's constructor calls the two methods below
        self.options = options
        super().__init__(*arguments, **keywords)

    def make_actor(self, features_extractor: Any = None) -> Actor:
        return _SharedActor(self.observation_space, self.action_space, self.layout, self.options)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _SharedCritic(self.observation_space, self.action_space, self.layout, self.options)


def policy_recipe(layout: Layout, space: spaces.Space[Any], training: Training) -> tuple[Any, dict[str, Any]]:
    """The policy class and its keywords."""
    if training.network == "shared":
        return SharedPolicy, {"layout": layout, "options": training}
    return SACPolicy, plain.mlp_keywords(layout)


def make_model(env: NativeVecEnv, training: Training) -> BaseAlgorithm:
    """The algorithm, ready to learn one round at a time."""
    policy, keywords = policy_recipe(env.simulator.layout, env.action_space, training)
    # Entropy is summed over the action's entries, while the reward is of order one whatever their number.
    first_weight = 0.01 / math.prod(env.action_space.shape or ())
    options = off_policy.options(training)
    return SAC(policy, env, policy_kwargs=keywords, ent_coef=f"auto_{first_weight:.12f}", **options)


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """The means of the actor, squashed."""
    actions: Tensor = policy.actor(observations, deterministic=True)
    return actions
