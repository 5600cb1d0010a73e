"""Behaviour cloning: the network learns a baseline's actions, also in the states that its own lead to."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout
from mec_gym.core.records import PolicyRecord
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms.choice import Algorithm
from mec_gym.learning.networks.grid import read_grid

_BATCH = 256  # supervised gradients are clean, so many small steps beat a few large ones


def imitate_round(
    algorithm: Algorithm,
    policy: Any,
    env: NativeVecEnv,
    teacher: PolicyRecord,
    training: Training,
    rate: float,
    own_share: float,
) -> float:
    """Collect a round of labelled states and fit them. The network itself drives `own_share` of the rows."""
    layout = env.simulator.layout
    advise = teacher.build(env.simulator)
    driven = int(own_share * env.num_envs)
    policy.set_training_mode(False)
    seen = []
    labels = []
    for _ in range(training.rollout_steps):
        seen.append(env.observations())
        advised = advise(env.simulator.out.observation.copy())
        labels.append(env.simulator.spaces.to_network(advised))
        actions = labels[-1].copy()
        if driven:
            with torch.no_grad():
                own = torch.from_numpy(seen[-1][:driven]).to(policy.device)
                actions[:driven] = (
                    algorithm.best_actions(policy, own, layout.mask(own))
                    .cpu()
                    .reshape(actions[:driven].shape)
                )
        env.step(actions)
    observations = torch.from_numpy(np.concatenate(seen))
    targets = torch.from_numpy(np.concatenate(labels))
    optimiser = getattr(policy, "actor", policy).optimizer
    for group in optimiser.param_groups:
        group["lr"] = rate
    policy.set_training_mode(True)
    losses = []
    for _ in range(training.epochs):
        for batch in torch.randperm(len(targets)).split(min(_BATCH, training.batch_size)):
            loss = _loss(
                algorithm,
                policy,
                layout,
                observations[batch].to(policy.device),
                targets[batch].to(policy.device),
            )
            optimiser.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], 0.5)
            optimiser.step()
            losses.append(loss.item())
    return float(np.mean(losses))


def _loss(algorithm: Algorithm, policy: Any, layout: Layout, observations: Tensor, targets: Tensor) -> Tensor:
    masks = layout.mask(observations)
    if isinstance(policy.action_space, spaces.Box):
        errors = algorithm.best_actions(policy, observations, masks).reshape(targets.shape) - targets
        # Actions are clipped, so going past a target on the edge of the box is no error.
        errors = torch.where((targets.abs() > 1 - 1e-4) & (errors * targets > 0), 0.0, errors)
        if not layout.structured:
            return errors.square().mean()
        grid = read_grid(layout, observations)
        return grid.row_mean(errors.square().reshape(*grid.rows.shape[:2], -1)).mean()
    if hasattr(policy, "q_net"):
        return torch.nn.functional.cross_entropy(policy.q_net(observations), targets)
    masking = {} if masks is None else {"action_masks": masks}
    log_probability: Tensor = policy.evaluate_actions(observations, targets, **masking)[1]
    return -log_probability.mean()
