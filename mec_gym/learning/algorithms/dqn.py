"""DQN from stable-baselines3, with masks: an infeasible action is neither explored nor backed up."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import off_policy, plain
from mec_gym.learning.networks.grid import FORBIDDEN, Critic, Scorer, read_grid
from mec_gym.learning.networks.stock import NoFeatures, spare_random_numbers

SPACES = (spaces.Discrete,)
_REJECT = 0  # the action


class _SharedValues(QNetwork):
    """Duelling action values: the state's value, less how far each score falls short of the best."""

    def __init__(self, observation_space: Any, action_space: Any, layout: Layout, options: Training) -> None:
        with spare_random_numbers():
            super().__init__(
                observation_space,
                action_space,
                features_extractor=NoFeatures(observation_space),
                features_dim=1,
                net_arch=[],
            )
        del self.q_net
        self.layout = layout
        self.scorer = Scorer(layout, options)
        self.critic = Critic(layout, options)

    def forward(self, obs: Any) -> Tensor:
        grid = read_grid(self.layout, obs)
        scores, hidden = self.scorer(grid)  # scores: (n, actions, 1)
        values: Tensor = self.critic(grid, hidden) + scores[..., 0] - scores.amax(1)
        return values


class _MlpValues(QNetwork):
    """The stock network, with the lowest value for each infeasible action."""

    def __init__(self, layout: Layout, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.layout = layout

    def forward(self, obs: Any) -> Tensor:
        values = super().forward(obs)
        if not self.layout.masked:
            return values
        return torch.where(self.layout.mask(obs), values, FORBIDDEN)


class MaskedPolicy(DQNPolicy):
    """Either network, with masks read from the observation."""

    def __init__(self, *arguments: Any, layout: Layout, options: Training) -> None:
        self.layout = layout  # first, since the parent's constructor calls `make_q_net`
        self.options = options
        super().__init__(*arguments, **plain.mlp_keywords(layout))

    def make_q_net(self) -> QNetwork:
        if self.options.network == "shared":
            return _SharedValues(self.observation_space, self.action_space, self.layout, self.options)
        extractor = self.make_features_extractor()
        return _MlpValues(
            self.layout, features_extractor=extractor, features_dim=extractor.features_dim, **self.net_args
        )


class _MaskedDQN(DQN):
    run_progress = 0.0  # the learner sets it before each round

    def predict(self, observation: Any, *_: Any, deterministic: bool = False, **__: Any) -> tuple[Any, None]:
        """ε-greedy row by row. Where an action rejects, half of the exploring steps take it."""
        actions, _state = self.policy.predict(observation)
        epsilon = 0.0 if deterministic else off_policy.exploration(self.run_progress)
        layout: Any = self.policy.layout
        mask = layout.mask(observation)
        if mask is None:
            mask = np.ones((len(observation), spaces.flatdim(self.action_space)), np.bool_)
        # stable-baselines3 seeds NumPy's global generator, and draws from it too.
        any_feasible = np.where(mask, np.random.random(mask.shape), -1).argmax(1)
        draw = np.random.random(len(observation))
        actions = np.where(draw < epsilon, any_feasible, actions)
        if layout.structured:
            actions = np.where(draw < epsilon / 2, _REJECT, actions)
        return actions, None


def policy_recipe(layout: Layout, space: spaces.Space[Any], training: Training) -> tuple[Any, dict[str, Any]]:
    """The policy class and its keywords."""
    return MaskedPolicy, {"layout": layout, "options": training}


def make_model(env: NativeVecEnv, training: Training) -> BaseAlgorithm:
    """The algorithm, ready to learn one round at a time."""
    policy, keywords = policy_recipe(env.simulator.layout, env.action_space, training)
    options = off_policy.options(training)
    return _MaskedDQN(policy, env, policy_kwargs=keywords, target_update_interval=env.num_envs, **options)


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """The feasible actions of highest value."""
    actions: Tensor = policy.q_net(observations).argmax(1)
    return actions
