"""DQN from stable-baselines3, with masks: an infeasible action is neither explored nor backed up."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import off_policy
from mec_gym.learning.networks.grid import FORBIDDEN, Critic, Scorer, read_grid

SPACES = (spaces.Discrete,)
_LEAST_EXPLORATION, _EXPLORING_SHARE = 0.05, 0.2  # ε falls from 1 to the first over that share of a run


class _SharedValues(QNetwork):
    """Duelling action values: the state's value, less how far each score falls short of the best."""

    def __init__(self, observation_space: Any, action_space: Any, layout: Layout, options: Training) -> None:
        BasePolicy.__init__(self, observation_space, action_space)
        self.layout, self.scorer, self.critic = layout, Scorer(layout, options), Critic(layout, options)

    def forward(self, obs: Any) -> Tensor:
        grid = read_grid(self.layout, obs)
        scores, hidden = self.scorer(grid)
        values: Tensor = self.critic(grid, hidden) + scores[..., 0] - scores.amax(1)
        return values


class _MlpValues(QNetwork):
    layout: Layout

    def forward(self, obs: Any) -> Tensor:
        return torch.where(self.layout.mask(obs), super().forward(obs), FORBIDDEN)


class MaskedPolicy(DQNPolicy):
    """Either network, with masks read from the observation."""

    def __init__(self, *arguments: Any, layout: Layout, options: Training) -> None:
        self.layout, self.options = layout, options
        super().__init__(*arguments)

    def make_q_net(self) -> QNetwork:
        if self.options.network == "shared":
            return _SharedValues(self.observation_space, self.action_space, self.layout, self.options)
        network = _MlpValues(**self._update_features_extractor(self.net_args))
        network.layout = self.layout
        return network


class _MaskedDQN(DQN):
    run_progress = 0.0  # the learner sets it before each round

    def predict(self, observation: Any, *_: Any, deterministic: bool = False, **__: Any) -> tuple[Any, None]:
        """ε-greedy row by row. Half of the exploring steps reject, however many choices there are."""
        best, rows = self.policy.predict(observation)[0], len(observation)
        rate = 0.0 if deterministic else max(1 - self.run_progress / _EXPLORING_SHARE, _LEAST_EXPLORATION)
        mask = self.policy.layout.mask(observation)  # type: ignore[operator, union-attr]
        feasible = np.where(mask, np.random.random(mask.shape), -1).argmax(1)
        draw = np.random.random(rows)
        return np.where(draw < rate / 2, 0, np.where(draw < rate, feasible, best)), None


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
