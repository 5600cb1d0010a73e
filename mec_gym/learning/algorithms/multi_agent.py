"""MAPPO and IPPO: PPO over the seats, with one actor for all that sees its own seat's observation alone.

Each seat is a row of a stable-baselines3 batch and gets the team's reward, mixed with its own by
`own_credit`. Under `ippo` the critic sees what the actor does. Under `mappo` it is central: it also sees the
mean and the greatest of every feature over all seats. Yu and others describe both in "The Surprising
Effectiveness of PPO in Cooperative Multi-Agent Games".

With `tries`, the oracle's rollouts from the whole state take the central critic's place.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnvWrapper
from torch import Tensor

from mec_gym.config.training import Training
from mec_gym.core.agents import agent_layout, agent_positions, agent_space
from mec_gym.core.buffers import LIMIT
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Array, Floats32
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import ppo
from mec_gym.learning.networks.distributions import Choices, Gaussian
from mec_gym.learning.networks.graph import Graph
from mec_gym.learning.networks.policies import Network, SharedPolicy, likeliest_actions

SPACES = (spaces.MultiDiscrete, spaces.Box)
_VIEWS = ("own", "mean", "most")


class SeatVecEnv(VecEnvWrapper):
    """A row for each seat of each episode. With `central`, a row ends with what the critic alone reads."""

    venv: NativeVecEnv

    def __init__(self, env: NativeVecEnv, central: bool) -> None:
        self.positions, self.central = agent_positions(env.simulator.layout), central
        self.seats, entries = self.positions.shape
        space = spaces.Box(-LIMIT, LIMIT, (entries * (len(_VIEWS) if central else 1),), np.float32)
        super().__init__(env, space, agent_space(env.action_space))
        self.num_envs *= self.seats

    def rows(self, whole: Floats32) -> Floats32:
        """The seats' rows for a batch of whole observations."""
        own = whole[:, self.positions]
        if self.central:
            pooled = (own.mean(axis=1, keepdims=True), own.max(axis=1, keepdims=True))
            own = np.concatenate([own, *(np.broadcast_to(view, own.shape) for view in pooled)], axis=2)
        return own.reshape(-1, own.shape[2])

    def reset(self) -> Floats32:
        return self.rows(self.venv.reset())

    def step_async(self, actions: Array) -> None:
        self.venv.step_async(actions.reshape(self.venv.num_envs, *(self.venv.action_space.shape or ())))

    def step_wait(self) -> Any:
        whole, rewards, dones, infos = self.venv.step_wait()
        each: list[dict[str, Any]] = [{}] * self.num_envs
        for row in np.flatnonzero(dones):
            last = self.rows(infos[row]["terminal_observation"][None])
            for seat in range(self.seats):
                each[row * self.seats + seat] = {**infos[row], "terminal_observation": last[seat]}
        rewards = np.broadcast_to(rewards, (self.seats, len(dones))).T.flatten()
        return self.rows(whole), rewards, dones.repeat(self.seats), each


class SeatPolicy(SharedPolicy):
    """The actor reads the start of a row, which is the seat's own observation."""

    def add_parts(self, options: Training) -> None:
        self.central = None
        if options.algo == "mappo" and options.tries == 1:
            layout = self.layout
            parts = {
                name: Part(
                    part.axes, tuple(f"{view}_{feature}" for view in _VIEWS for feature in part.features)
                )
                for name, part in layout.items()
            }
            wide = Layout(layout.sizes, parts, layout.rows, layout.columns, layout.head)
            self.central = Graph(wide, self.action_space, options.width, rounds=1)

    def read(self, observations: Tensor) -> tuple[Choices | Gaussian, Callable[[], Tensor]]:
        distribution, local_values = super().read(observations[:, : self.layout.size])

        def values() -> Tensor:
            if self.central is None:
                return local_values()
            views = [self.layout.split(view) for view in observations.split(self.layout.size, 1)]
            value: Tensor = self.central(
                {name: torch.cat([v[name] for v in views], -1) for name in self.layout}
            )[1]
            return value[:, None]

        return distribution, values


class TeamPolicy(SeatPolicy):
    """The same weights, bound to a whole environment: every seat acts, each on its own view."""

    def __init__(
        self, observation_space: Any, action_space: Any, *args: Any, whole: Layout, **keywords: Any
    ) -> None:
        super().__init__(observation_space, agent_space(action_space), *args, **keywords)
        self.positions = torch.from_numpy(agent_positions(whole))


def _keywords(layout: Layout, training: Training, network: Network | None) -> dict[str, Any]:
    return {"layout": agent_layout(layout), "options": training, "network": network}


def policy_recipe(
    layout: Layout, space: spaces.Space[Any], training: Training, network: Network | None = None
) -> tuple[Any, dict[str, Any]]:
    """The policy class and its keywords."""
    return TeamPolicy, {**_keywords(layout, training, network), "whole": layout}


def make_model(env: NativeVecEnv, training: Training, network: Network | None = None) -> BaseAlgorithm:
    """The algorithm, ready to learn one round at a time. Masks reach the policy in the observation."""
    seats = SeatVecEnv(env, central=training.algo == "mappo")
    return ppo.build(PPO, seats, training, SeatPolicy, _keywords(env.simulator.layout, training, network))


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """Each seat's likeliest action."""
    actions = likeliest_actions(policy, observations[:, policy.positions].flatten(0, 1))
    return actions.reshape(len(observations), -1)
