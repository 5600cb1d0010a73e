"""A user's own policy: a function of one observation, or a model with stable-baselines3's `predict`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.records import BatchPolicy, PolicyRecord
from mec_gym.core.simulator import Simulator


def from_callable(function: Callable[[Any], Any]) -> PolicyRecord:
    """`function(observation) -> action`. It sees episodes one after another, so it may keep state."""

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        return lambda observations: np.asarray(function(observations[0].copy()))[None]

    return PolicyRecord(build, "A user's function.", "custom", sequential=True)


def from_model(model: Any) -> PolicyRecord:
    """A model that the user has loaded, acting deterministically, with masks if it takes them."""
    masked = "action_masks" in inspect.signature(model.predict).parameters

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        for name, space in (
            ("observation_space", simulator.layout.space()),
            ("action_space", simulator.action_space),
        ):
            if (own := getattr(model, name, space)).shape != space.shape or type(own) is not type(space):
                raise InputError(f"The model's {name} is {own}, but this scenario's is {space}.")

        def act(observations: Any) -> Any:
            masks = {"action_masks": simulator.masks()} if masked else {}
            return model.predict(observations.copy(), deterministic=True, **masks)[0]

        return act

    return PolicyRecord(build, "A user's model.", "custom")
