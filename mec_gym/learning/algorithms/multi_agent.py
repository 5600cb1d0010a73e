"""MAPPO and IPPO: PPO over the agents, with one actor for all that sees its own agent's observation alone.

Each agent is a row of a stable-baselines3 batch and gets the shared reward, mixed with its own by
`own_credit`. Under `ippo` the critic sees what the actor does. Under `mappo` it is central: it also sees the
mean and the greatest of every feature over all agents. Yu and others describe both in "The Surprising
Effectiveness of PPO in Cooperative Multi-Agent Games".

`multi-vine` has the same actor and no critic: vine.py makes its updates.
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


class AgentVecEnv(VecEnvWrapper):
    """A row for each agent of each episode. With `central`, a row ends with what the critic alone reads."""

    venv: NativeVecEnv

    def __init__(self, env: NativeVecEnv, central: bool) -> None:
        self.positions = agent_positions(env.simulator.layout)
        self.central = central
        self.agents, entries = self.positions.shape
        space = spaces.Box(-LIMIT, LIMIT, (entries * (len(_VIEWS) if central else 1),), np.float32)
        super().__init__(env, space, agent_space(env.action_space))
        self.num_envs *= self.agents

    def rows(self, whole: Floats32) -> Floats32:
        """The agents' rows for a batch of whole observations."""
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
            for agent in range(self.agents):
                each[row * self.agents + agent] = {**infos[row], "terminal_observation": last[agent]}
        rewards = np.broadcast_to(rewards, (self.agents, len(dones))).T.flatten()
        return self.rows(whole), rewards, dones.repeat(self.agents), each


class AgentPolicy(SharedPolicy):
    """The actor reads the start of a row, which is the agent's own observation."""

    def add_parts(self, options: Training) -> None:
        self.central = None
        if options.algo == "mappo":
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


class JointPolicy(AgentPolicy):
    """The same weights, bound to a whole environment: every agent acts, each on its own view."""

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
    return JointPolicy, {**_keywords(layout, training, network), "whole": layout}


def make_model(env: NativeVecEnv, training: Training, network: Network | None = None) -> BaseAlgorithm:
    """The algorithm, ready to learn one round at a time. Masks reach the policy in the observation."""
    agents = AgentVecEnv(env, central=training.algo == "mappo")
    return ppo.build(PPO, agents, training, AgentPolicy, _keywords(env.simulator.layout, training, network))


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """Each agent's likeliest action."""
    actions = likeliest_actions(policy, observations[:, policy.positions].flatten(0, 1))
    return actions.reshape(len(observations), -1)
