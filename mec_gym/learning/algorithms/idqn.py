"""IDQN: each agent runs a dueling double DQN on its own observation and reward, and all share the weights.

This is the independent Q-learning of Tang and Wong, "Deep Reinforcement Learning for Task Offloading in
Mobile Edge Computing Systems", without their LSTM. The DQN of stable-baselines3 is neither dueling nor
double, so the update is written here. An agent with one allowed action has no decision, and gives no sample.
"""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.utils import polyak_update
from torch import Tensor, nn

from mec_gym.config.training import Training
from mec_gym.core.agents import agent_layout, agent_positions, agent_space
from mec_gym.core.layout import Layout
from mec_gym.core.types import Floats32, Ints
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import off_policy
from mec_gym.learning.algorithms.decisions import OpenDecisions, Replay, Samples
from mec_gym.learning.algorithms.multi_agent import AgentVecEnv
from mec_gym.learning.networks.graph import Graph
from mec_gym.learning.networks.grid import FORBIDDEN
from mec_gym.learning.networks.policies import Network, checked_network

SPACES = (spaces.MultiDiscrete,)
_TARGET_RATE = 0.02  # the share of the way to the online network that the target moves at each update
_MOST_NORM = 10.0  # of a gradient, as in the DQN of stable-baselines3


class DuelingValues(nn.Module):
    """Q(s, a) = V(s) + A(s, a) − the mean of A(s, ·) over the allowed actions, for one agent."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        whole: Layout,
        options: Training,
        network: Network | None = None,
    ) -> None:
        super().__init__()
        self.layout = agent_layout(whole)
        self.positions = torch.from_numpy(agent_positions(whole))
        self.choices = int(action_space.nvec[0])
        if network is None:
            self.net: nn.Module = Graph(self.layout, agent_space(action_space), options.width, options.depth)
        else:
            self.net = checked_network(network, self.layout, agent_space(action_space))

    def allowed(self, observations: Tensor) -> Tensor:
        """(n, choices), for the observations of n agents."""
        if not self.layout.masked:
            return observations.new_ones(len(observations), self.choices, dtype=torch.bool)
        mask: Tensor = self.layout.mask(observations)
        return mask

    def forward(self, observations: Tensor) -> Tensor:
        """(n, choices), with the lowest value for each action that is not allowed."""
        advantages, value = self.net(self.layout.split(observations))
        allowed = self.allowed(observations)
        total = torch.where(allowed, advantages, 0.0).sum(1, keepdim=True)
        mean = total / allowed.sum(1, keepdim=True).clamp(min=1)
        return torch.where(allowed, value.reshape(-1, 1) + advantages - mean, FORBIDDEN)

    def greedy(self, observations: Tensor) -> Tensor:
        """Each agent's action of highest value. Only those with a decision need the network."""
        allowed = self.allowed(observations)
        actions = allowed.int().argmax(1)
        deciding = allowed.sum(1) > 1
        if deciding.any():
            actions[deciding] = self(observations[deciding]).argmax(1)
        return actions


def double_targets(online: Any, target: Any, rewards: Tensor, discounts: Tensor, after: Tensor) -> Tensor:
    """r + discount × Q_target(s′, a′), where a′ is the best action in s′ by the online network."""
    chosen = online(after).argmax(1, keepdim=True)
    values: Tensor = target(after).gather(1, chosen).squeeze(1)
    return rewards + discounts * values


class IDQN:
    """Learns a round at a time. Its parameters come and go as those of a stable-baselines3 model do."""

    def __init__(self, env: NativeVecEnv, training: Training, network: Network | None) -> None:
        self.env = AgentVecEnv(env, central=False)
        self.training = training
        layout = env.simulator.layout
        self.policy = DuelingValues(env.observation_space, env.action_space, None, layout, training, network)
        self.policy.to(training.device)
        self.target = copy.deepcopy(self.policy).eval()
        self.optimiser = torch.optim.Adam(self.policy.parameters(), training.learning_rate)
        self.decisions = OpenDecisions(self.policy.layout.size, training.gamma, training.n_step)
        self.replay = Replay(training.replay_size)

    def get_parameters(self) -> dict[str, Any]:
        """The state of the optimiser."""
        return {"optimizer": self.optimiser.state_dict()}

    def set_parameters(self, parameters: Mapping[str, Any], exact_match: bool = True) -> None:
        """Take up what `get_parameters` gave."""
        self.optimiser.load_state_dict(parameters["optimizer"])

    def learn_round(self, progress: float, rate: float, rng: np.random.Generator) -> dict[str, float]:
        """Play a round ε-greedily, then draw `epochs` samples from the replay buffer for each new one."""
        training = self.training
        epsilon = off_policy.exploration(progress)
        before = self.replay.added
        self.policy.eval()
        for _ in range(training.rollout_steps):
            self._step(epsilon, rng)

        updates = math.ceil(training.epochs * (self.replay.added - before) / training.batch_size)
        if not updates:
            return {}
        for group in self.optimiser.param_groups:
            group["lr"] = rate
        losses = [self._update(self.replay.draw(training.batch_size, rng)) for _ in range(updates)]
        return {"train/loss": float(np.mean(losses)), "rollout/exploration_rate": epsilon}

    def _step(self, epsilon: float, rng: np.random.Generator) -> None:
        observations = self.env.rows(self.env.venv.observations())
        allowed = self.policy.allowed(torch.from_numpy(observations)).numpy()
        any_allowed = np.where(allowed, rng.random(allowed.shape), -1).argmax(1)
        actions = np.where(rng.random(len(allowed)) < epsilon, any_allowed, self._greedy(observations))
        self.decisions.open(allowed.sum(1) > 1, observations, actions)

        self.env.step_async(actions)
        after, rewards, ended, infos = self.env.step_wait()
        truncated = np.zeros_like(ended)
        for agent in np.flatnonzero(ended).tolist():
            after[agent] = infos[agent]["terminal_observation"]
            truncated[agent] = infos[agent]["TimeLimit.truncated"]
        deciding = self.policy.allowed(torch.from_numpy(after)).sum(1).numpy() > 1
        self.decisions.pay(rewards)
        self.replay.add(self.decisions.close(deciding, after, ended & ~truncated, truncated))

    def _greedy(self, observations: Floats32) -> Ints:
        with torch.no_grad():
            actions = self.policy.greedy(torch.from_numpy(observations).to(self.training.device))
        return actions.cpu().numpy()

    def _update(self, samples: Samples) -> float:
        """One gradient step on the Huber loss, which is returned."""
        tensors = (torch.from_numpy(part).to(self.training.device) for part in samples)
        observations, actions, rewards, discounts, after = tensors
        with torch.no_grad():
            targets = double_targets(self.policy, self.target, rewards, discounts, after)
        self.policy.train()
        values = self.policy(observations).gather(1, actions[:, None]).squeeze(1)
        loss = nn.functional.smooth_l1_loss(values, targets)
        self.optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.policy.parameters(), _MOST_NORM)
        self.optimiser.step()
        self.policy.eval()

        polyak_update(self.policy.parameters(), self.target.parameters(), _TARGET_RATE)
        for kept, latest in zip(self.target.buffers(), self.policy.buffers(), strict=True):
            kept.copy_(latest)
        return loss.item()


def policy_recipe(
    layout: Layout, space: spaces.Space[Any], training: Training, network: Network | None = None
) -> tuple[Any, dict[str, Any]]:
    """The policy class and its keywords."""
    return DuelingValues, {"whole": layout, "options": training, "network": network}


def make_model(env: NativeVecEnv, training: Training, network: Network | None = None) -> IDQN:
    """The algorithm, ready to learn one round at a time."""
    return IDQN(env, training, network)


def best_actions(policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor:
    """Each agent's action of highest value."""
    actions: Tensor = policy.greedy(observations[:, policy.positions].flatten(0, 1))
    return actions.reshape(len(observations), -1)
