"""The learning algorithms. Each is a module with the same four names."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import get_device
from torch import Tensor

from mec_gym.config.training import MULTI_AGENT, VINE, Training
from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms import dqn, idqn, multi_agent, ppo, sac
from mec_gym.learning.errors import MisfitError
from mec_gym.learning.networks.policies import Network


class Algorithm(Protocol):
    """What the runner and the agents need of an algorithm."""

    SPACES: Any  # the kinds of action space that it fits

    def policy_recipe(
        self, layout: Layout, space: spaces.Space[Any], training: Training
    ) -> tuple[Any, dict[str, Any]]: ...

    def make_model(self, env: NativeVecEnv, training: Training) -> BaseAlgorithm | idqn.IDQN: ...

    def best_actions(self, policy: Any, observations: Tensor, masks: Tensor | None) -> Tensor: ...


ALGORITHMS: dict[str, Algorithm] = {
    "ppo": ppo,
    "vine": ppo,  # its network and its actions are PPO's; vine.py makes its updates
    "sac": sac,
    "dqn": dqn,
    "mappo": multi_agent,
    "ippo": multi_agent,
    "multi-vine": multi_agent,
    "idqn": idqn,
}


def fitting(name: str, space: spaces.Space[Any]) -> Algorithm:
    """The algorithm `name`, if it can act in `space`."""
    fit = [other for other, algorithm in ALGORITHMS.items() if isinstance(space, algorithm.SPACES)]
    if name not in fit:
        fit = [other for other in fit if other not in (*MULTI_AGENT, *VINE)]
        raise MisfitError(f"{name} does not fit {type(space).__name__} actions; use {' or '.join(fit)}.")
    return ALGORITHMS[name]


def own_network(training: Training, network: Network | None) -> dict[str, Any]:
    """The keyword that hands a user's network to an algorithm, once the options are known to go together."""
    if training.network == "custom" and network is None:
        raise InputError(
            "This needs a network of your own, which no file can hold. In Python, pass its class as network= "
            "to mec_gym.train or mec_gym.load_agent."
        )
    if training.algo in ("sac", "dqn") and training.network in ("graph", "custom"):
        raise InputError(f"network={training.network} does not work with {training.algo}.")
    if training.algo in MULTI_AGENT and training.network not in ("graph", "custom"):
        raise InputError(f"{training.algo} needs network=graph, or a network of your own.")
    return {"network": network} if training.network == "custom" else {}


def check_device(name: str) -> str:
    """The device that `name` stands for. One that torch cannot compute on here is refused."""
    if name == "auto":
        return str(get_device(name))
    try:
        torch.ones(1, device=name).sum().item()
    except (AssertionError, ImportError, NotImplementedError, RuntimeError) as error:
        reason = str(error).strip().splitlines()[0][:120]
        raise InputError(f"device={name!r} is not available ({reason}). Use device=cpu.") from None
    return name


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Run torch on `count` threads, then give the caller's setting back."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
