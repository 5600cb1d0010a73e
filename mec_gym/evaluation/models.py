"""Asking a model that we did not train for its actions, as it was asked in training."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.core.errors import InputError


def has_space(model: Any, kind: str, space: spaces.Space[Any]) -> bool:
    """Whether the model's `observation` or `action` space is `space`. One that names none takes any."""
    own = getattr(model, f"{kind}_space", None)
    return own is None or bool(own == space)


def check_space(model: Any, kind: str, space: spaces.Space[Any]) -> None:
    """Other bounds or another dtype show that a wrapper stood between the model and the environment."""
    if not has_space(model, kind, space):
        raise InputError(
            f"The model's {kind}_space is {getattr(model, f'{kind}_space')}, but this scenario's is {space}. "
            "If it was trained under wrappers, pass all of them too: mec_gym.through(wrap, model)."
        )


def normaliser(model: Any) -> Callable[[Any], Any] | None:
    """How the `VecNormalize` of a stable-baselines3 model changes observations, if it knows of one."""
    statistics = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    if statistics is None or not statistics.norm_obs:
        return None
    normalise: Callable[[Any], Any] = statistics.normalize_obs  # leaves the statistics as they are
    return normalise


def predictor(
    model: Any, masks: Callable[[], Any], starts: Callable[[], Any] | None = None
) -> Callable[[Any], Any]:
    """`model.predict` as a function that carries a recurrent model's state from step to step."""
    takes = inspect.signature(model.predict).parameters
    state = None
    open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in takes.values())

    def predict(observation: Any) -> Any:
        nonlocal state
        keywords: dict[str, Any] = {}
        if "deterministic" in takes or open_ended:
            keywords["deterministic"] = True
        if "action_masks" in takes:
            keywords["action_masks"] = masks()
        if "state" in takes or (open_ended and state is not None):
            keywords["state"] = state
        if "episode_start" in takes:
            keywords["episode_start"] = np.array([state is None]) if starts is None else starts()
        result = model.predict(observation, **keywords)
        if not isinstance(result, tuple | list):  # the action alone
            return result
        action, *rest = result
        state = rest[0] if rest else None
        return action

    return predict
