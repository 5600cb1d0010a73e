"""An environment's spaces as its users see them, and as networks do."""

from typing import Any

import numpy as np
from gymnasium.spaces import Space

from mec_gym.core.types import Array


class Spaces:
    """Converts between the two forms, which in the suite's own settings are the same.

    A simulator holds flat observations, and takes actions as its users give them. A network reads the flat
    observation, and acts in `network_action`: a `Box(-1, 1)`, or choices that count from 0.
    """

    def __init__(self, observation: Space[Any], action: Space[Any]) -> None:
        self.observation = observation
        self.action = action
        self.network_action = action
        self.idle_action: Array = np.zeros(action.shape or (), action.dtype)  # for a row that has ended

    def show(self, flat: Array) -> Any:
        """A copy of one flat observation, as a member of `observation`."""
        return flat.copy()

    def show_batch(self, flat: Array) -> Any:
        """A copy of a batch of flat observations, as a vector environment gives them."""
        return flat.copy()

    def flatten(self, observation: Any, own: Array) -> Array:
        """The inverse of `show`, as a batch of one. `own` is the simulator's batch, for what is not shown."""
        return np.asarray(observation)[None]

    def flatten_batch(self, observations: Any, own: Array) -> Array:
        """The inverse of `show_batch`."""
        flat: Array = observations
        return flat

    def from_network(self, actions: Array) -> Array:
        """A batch of a network's actions, as the simulator takes them."""
        return actions

    def to_network(self, actions: Array) -> Array:
        """The inverse of `from_network`."""
        return actions
