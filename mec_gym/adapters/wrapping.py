"""What can be told of the wrappers around an environment, which are seldom ours."""

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorWrapper

from mec_gym.adapters.plain import PlainEnv
from mec_gym.adapters.single import MecEnv
from mec_gym.adapters.vector import MecVectorEnv
from mec_gym.core.errors import InputError

Adapter = MecEnv | MecVectorEnv | PlainEnv


def layers(env: Any) -> Iterator[Any]:
    """`env` and what it wraps, from the outside in, as far as the suite's own adapter."""
    yield env
    while isinstance(env, gymnasium.Wrapper | VectorWrapper) and not isinstance(env, PlainEnv):
        env = env.env
        yield env


def adapter_of(env: Any) -> Adapter:
    """The suite's own environment under any wrappers."""
    *_, adapter = layers(env)
    if not isinstance(adapter, Adapter):
        adapter = getattr(adapter, "unwrapped", adapter)
    if not isinstance(adapter, Adapter):
        raise InputError(
            f"Expected a mec_gym environment from gym.make or gym.make_vec, but got {type(adapter).__name__}."
        )
    return adapter


def single_space(env: Any, kind: str) -> Any:
    """The `observation` or `action` space of one episode of a single or a vector environment."""
    if hasattr(env, "num_envs"):
        return getattr(env, f"single_{kind}_space")
    return getattr(env, f"{kind}_space")


def mask_size(space: spaces.Space[Any]) -> int | None:
    """The entries of a mask for the action space; None if it takes no mask."""
    if isinstance(space, spaces.Discrete):
        return int(space.n)
    if isinstance(space, spaces.MultiDiscrete):
        return int(space.nvec.sum())
    if isinstance(space, spaces.MultiBinary):
        return 2 * int(np.prod(space.shape))
    return None


def outermost_masks(env: Any) -> Any:
    """The masks of the first layer that has any. A wrapper that changes the actions must bring its own."""
    owner = next((layer for layer in layers(env) if hasattr(layer, "action_masks")), None)
    masks = np.asarray((owner or adapter_of(env)).action_masks())
    space = single_space(env, "action")
    if masks.size != getattr(env, "num_envs", 1) * (mask_size(space) or 0):
        raise InputError(
            f"The action masks have {masks.shape[-1]} entries, which do not fit {space}. "
            "Give the wrapper that changes the actions an action_masks method of its own."
        )
    return masks


def step_limit(env: Any) -> int | None:
    """The step at which `max_episode_steps` cuts an episode short, if it is set."""
    limits = []
    for layer in layers(env):
        if isinstance(layer, gymnasium.wrappers.TimeLimit) and layer.spec is not None:
            limits.append(layer.spec.max_episode_steps)
        elif isinstance(layer, MecVectorEnv):
            limits.append(layer.max_episode_steps)
    return min((limit for limit in limits if limit is not None), default=None)
