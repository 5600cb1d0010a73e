"""Vine rollouts: draw several actions in each state, and let the oracle play each of them out.

This is the vine estimate of Schulman and others, "Trust Region Policy Optimization", under PPO's clipped
objective. All rollouts from a state meet the same future, so their mean is a baseline that leaves far less
noise than a critic does. It needs a simulator that can be copied, and so is not model-free.
Each entry of an action is clipped by its own ratio, as the product of a hundred ratios is mostly noise.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor

from mec_gym.config.training import MULTI_AGENT, Training
from mec_gym.core.agents import agent_positions
from mec_gym.core.types import Array
from mec_gym.learning.adapter import NativeVecEnv

_MOST_LOG_RATIO = 1.1  # a bad action that has become three times as likely counts no further
_MOST_NORM = 0.5  # of a gradient, as in stable-baselines3


class _Samples(NamedTuple):
    observations: Tensor  # (samples, entries)
    actions: Tensor  # (samples, tries, ...)
    log_probs: Tensor  # of each entry of those actions, when they were drawn
    advantages: Tensor  # (samples, tries, agents)


def vine_round(policy: Any, env: NativeVecEnv, training: Training, rate: float) -> dict[str, float]:
    """Collect one round, and take clipped steps on it."""
    assert env.oracle is not None
    policy.set_training_mode(False)  # as PPO collects: without dropout, and with fixed batch statistics
    steps = [_step(policy, env, training) for _ in range(training.rollout_steps)]
    samples = _Samples(*(torch.cat(parts) for parts in zip(*steps, strict=True)))
    advantages = samples.advantages
    useful = advantages.abs().amax((1, 2)) > 0
    if not useful.any():
        return {}
    if env.oracle.horizon == 1:  # no luck enters, so every state can count alike
        advantages = advantages / advantages.std(1, keepdim=True).clamp(min=1e-12)
    samples = samples._replace(advantages=advantages / advantages[useful].std())

    policy.set_training_mode(True)
    for group in policy.optimizer.param_groups:
        group["lr"] = rate
    batches = max(len(advantages) // training.batch_size, 1)
    entropies = []
    for _ in range(training.epochs):
        for rows in torch.randperm(len(advantages)).tensor_split(batches):
            batch = _Samples(*(tensor[rows].to(policy.device) for tensor in samples))
            entropies.append(_update(policy, batch, training))
    return {
        "train/entropy_loss": -float(np.mean(entropies)),
        "train/compared_share": float(useful.float().mean()),
    }


def _update(policy: Any, batch: _Samples, training: Training) -> float:
    """Take one gradient step, and return the policy's entropy before it."""
    distribution = policy.read(batch.observations)[0]
    advantages = batch.advantages[..., None]
    log_ratio = distribution.log_probs(batch.actions) - batch.log_probs
    ratio = log_ratio.clamp(max=_MOST_LOG_RATIO).exp().reshape(*advantages.shape[:3], -1)
    clipped = ratio.clamp(1 - training.clip_range, 1 + training.clip_range)
    entropy = distribution.entropy().mean()
    objective = torch.minimum(ratio * advantages, clipped * advantages).sum((2, 3)).mean()
    loss = -objective - training.entropy_weight * entropy
    policy.optimizer.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(policy.parameters(), _MOST_NORM)
    policy.optimizer.step()
    return float(entropy.item())


def _step(policy: Any, env: NativeVecEnv, training: Training) -> _Samples:
    """Roll out the actions of one step. Under `multi-vine` each agent gives a sample of its own."""
    assert env.oracle is not None
    layout = env.simulator.layout
    multi_agent = training.algo in MULTI_AGENT
    views = agent_positions(layout) if multi_agent else np.arange(layout.size)[None]
    observations = torch.from_numpy(env.simulator.out.observation.take(views, axis=1)).flatten(0, 1)
    with torch.no_grad():
        distribution = policy.read(observations.to(policy.device))[0]
        drawn = distribution.samples(training.tries)
        log_probs = distribution.log_probs(drawn.transpose(0, 1))

    actions = _as_actions(policy, env, drawn)
    worth = env.oracle.worth(actions)
    advantages = torch.tensor(worth - worth.mean(axis=0), dtype=torch.float32).permute(2, 0, 1)
    if multi_agent:
        advantages = advantages.expand(-1, -1, len(views)).transpose(1, 2).reshape(len(observations), -1, 1)

    if isinstance(env.action_space, spaces.Box):
        # Noise on every entry would lead to states that the finished agent never meets.
        actions = _as_actions(policy, env, distribution.mode()[None])
    env.play(actions[0])
    return _Samples(observations, drawn.transpose(0, 1).cpu(), log_probs.cpu(), advantages)


def _as_actions(policy: Any, env: NativeVecEnv, drawn: Tensor) -> Array:
    if policy.squash_output:
        drawn = drawn.tanh()
    actions = drawn.cpu().numpy().reshape(len(drawn), env.num_envs, *(env.action_space.shape or ()))
    if isinstance(env.action_space, spaces.Box):
        return np.ascontiguousarray(actions.clip(-1, 1), np.float64)
    return actions.copy()
