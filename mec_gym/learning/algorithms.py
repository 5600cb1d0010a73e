"""The learning algorithms. Each is a module with the same four names."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import Tensor

from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.core.training import Training
from mec_gym.learning import dqn, ppo, sac
from mec_gym.learning.adapter import NativeVecEnv


class MisfitError(InputError):
    """The algorithm cannot act in this action space."""


class Algorithm(Protocol):
    """What the runner and the agents need of an algorithm."""

    SPACES: Any  # the kinds of action space that it fits

    def policy_recipe(
        self, layout: Layout, space: spaces.Space[Any], training: Training
    ) -> tuple[Any, dict[str, Any]]: ...

    def make_model(self, env: NativeVecEnv, training: Training) -> BaseAlgorithm: ...

    def best_actions(self, policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor: ...


ALGORITHMS: dict[str, Algorithm] = {"ppo": ppo, "sac": sac, "dqn": dqn}


def fitting(name: str, space: spaces.Space[Any]) -> Algorithm:
    """The algorithm `name`, if it can act in `space`."""
    fit = [other for other, algorithm in ALGORITHMS.items() if isinstance(space, algorithm.SPACES)]
    if name not in fit:
        raise MisfitError(f"{name} does not fit {type(space).__name__} actions; use {' or '.join(fit)}.")
    return ALGORITHMS[name]


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Run torch on `count` threads, then give the caller's setting back."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
