"""PPO that tries several actions in each state, and lets the oracle play each of them out.

This is the vine estimate of Schulman and others, "Trust Region Policy Optimization". All tries of a state
meet the same future, so their mean is a baseline that leaves far less noise than a critic does.
Each entry of an action is clipped by its own ratio, as the product of a hundred ratios is mostly noise.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from mec_gym.config.training import TEAMS, Training
from mec_gym.core.agents import agent_positions
from mec_gym.core.types import Array
from mec_gym.learning.adapter import NativeVecEnv

_MOST_LOG_RATIO = 1.1  # a bad try that has become three times as likely counts no further
_MOST_NORM = 0.5  # of a gradient, as in stable-baselines3


def tries_round(policy: Any, env: NativeVecEnv, training: Training, rate: float) -> dict[str, float]:
    """Collect one round, and take PPO's clipped steps on it."""
    observations, actions, before, gains = (
        torch.cat(parts) for parts in zip(*_collect(policy, env, training), strict=True)
    )
    useful = gains.abs().amax((1, 2)) > 0
    if not useful.any():
        return {}
    assert env.oracle is not None
    if env.oracle.horizon == 1:  # no luck enters, so every state can count alike
        gains = gains / gains.std(1, keepdim=True).clamp(min=1e-12)
    gains = gains / gains[useful].std()
    for group in policy.optimizer.param_groups:
        group["lr"] = rate
    entropies = []
    for _ in range(training.epochs):
        for batch in torch.randperm(len(gains)).tensor_split(max(len(gains) // training.batch_size, 1)):
            distribution = policy.read(observations[batch].to(policy.device))[0]
            tried, old, gain = (tensor[batch].to(policy.device) for tensor in (actions, before, gains))
            gain = gain[..., None]  # (samples, tries, seats, 1)
            ratio = (distribution.log_probs(tried) - old).clamp(max=_MOST_LOG_RATIO).exp()
            ratio = ratio.reshape(*gain.shape[:3], -1)
            clipped = ratio.clamp(1 - training.clip_range, 1 + training.clip_range)
            entropy = distribution.entropy().mean()
            loss = (
                -torch.minimum(ratio * gain, clipped * gain).sum((2, 3)).mean()
                - training.entropy_weight * entropy
            )
            policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(policy.parameters(), _MOST_NORM)
            policy.optimizer.step()
            entropies.append(entropy.item())
    return {
        "train/entropy_loss": -float(np.mean(entropies)),
        "train/compared_share": float(useful.float().mean()),
    }


def _collect(policy: Any, env: NativeVecEnv, training: Training) -> list[tuple[Tensor, ...]]:
    """A team has a sample for each seat. Episodes go on with the first try, or with a Box's mean action.

    Noise on every entry of a Box would lead to states that the finished agent never meets.
    """
    assert env.oracle is not None
    simulator, team = env.simulator, training.algo in TEAMS
    views = agent_positions(simulator.layout) if team else np.arange(simulator.layout.size)[None]
    steps: list[tuple[Tensor, ...]] = []
    for _ in range(training.rollout_steps):
        observations = torch.from_numpy(simulator.out.observation.take(views, axis=1)).flatten(0, 1)
        with torch.no_grad():
            distribution = policy.read(observations.to(policy.device))[0]
            drawn = distribution.samples(training.tries)
            before = distribution.log_probs(drawn.transpose(0, 1))
        tries = _as_actions(policy, env, drawn)
        worth = env.oracle.worth(tries)
        gains = torch.tensor(worth - worth.mean(axis=0), dtype=torch.float32).permute(2, 0, 1)
        if team:
            gains = gains.expand(-1, -1, len(views)).transpose(1, 2).reshape(len(observations), -1, 1)
        steps.append((observations, drawn.transpose(0, 1).cpu(), before.cpu(), gains))
        env.play(
            (_as_actions(policy, env, distribution.mode()[None]) if tries.dtype.kind == "f" else tries)[0]
        )
    return steps


def _as_actions(policy: Any, env: NativeVecEnv, drawn: Tensor) -> Array:
    actions = (drawn.tanh() if policy.squash_output else drawn).cpu().numpy()
    actions = actions.reshape(len(drawn), env.num_envs, *(env.action_space.shape or ()))
    return (
        np.ascontiguousarray(actions.clip(-1, 1), np.float64) if actions.dtype.kind == "f" else actions.copy()
    )
