"""Any observation space as a flat layout, and any action space as one that a network can act in."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout, Part
from mec_gym.core.spaces import Spaces
from mec_gym.core.types import Array, Floats

OPEN_RANGE = 10.0  # how far networks and `random` go in a direction in which a Box has no bound
_NO_BOUND = 1e30  # some environments write the largest float for infinity


class PlainLayout(Layout):
    """A part for each key of a `Dict`, or else the one part `observation`; then the mask, if there is one."""

    structured = False

    def __init__(self, space: spaces.Space[Any], mask_size: int) -> None:
        super().__init__({}, {}, rows="", columns=None, head="row")
        members = space.spaces if isinstance(space, spaces.Dict) else {"observation": space}
        for key, member in members.items():
            name = "allowed_" if key == "allowed" else str(key)  # that name is the mask's
            self._append(name, member.shape if isinstance(member, spaces.Box) else (spaces.flatdim(member),))
        if mask_size:
            self._append("allowed", (mask_size,))
        flat: Any = spaces.flatten_space(space)
        self._low = np.append(flat.low, np.zeros(mask_size))
        self._high = np.append(flat.high, np.ones(mask_size))

    def _append(self, name: str, shape: tuple[int, ...]) -> None:
        self.parts[name] = Part((), ())
        self.shapes[name] = shape
        self.slices[name] = slice(self.size, self.size + math.prod(shape))
        self.size += math.prod(shape)

    def space(self) -> "spaces.Box[Any]":
        with np.errstate(over="ignore"):  # a bound beyond float32 becomes infinite
            return spaces.Box(self._low.astype(np.float32), self._high.astype(np.float32), dtype=np.float32)


class PlainSpaces(Spaces):
    """Each entry of an action lies between its `low` and `high`, and is a whole number if `whole`."""

    def __init__(self, observation: spaces.Space[Any], action: spaces.Space[Any]) -> None:
        super().__init__(observation, action)
        if not isinstance(observation, spaces.Space) or not observation.is_np_flattenable:
            raise InputError(f"observation_space must be a space of a fixed size, but it is {observation}.")
        self.size = spaces.flatdim(observation)
        self.shape = action.shape or ()
        self.low, self.high = _ends(action)
        self.whole = np.dtype(action.dtype).kind != "f"
        self.continuous = isinstance(action, spaces.Box)
        self._least, self._most = _finite(self.low, self.high)
        self.choices = np.zeros(0, np.int64)  # of each entry, unless the space is a Box
        if not self.continuous:
            self.choices = (self.high - self.low + 1).astype(np.int64).ravel()
        self.idle_action = np.clip(0, self.low, self.high).astype(action.dtype)
        if self.continuous:
            self.network_action = spaces.Box(-1, 1, (self.low.size,), np.float32)
        elif isinstance(action, spaces.Discrete):
            self.network_action = spaces.Discrete(action.n)
        else:
            self.network_action = spaces.MultiDiscrete(self.choices)

    def show(self, flat: Array) -> Any:
        return spaces.unflatten(self.observation, flat[: self.size].copy())

    def show_batch(self, flat: Array) -> Any:
        empty: Any = create_empty_array(self.observation, len(flat))
        return concatenate(self.observation, [self.show(row) for row in flat], empty)

    def flat(self, observation: Any) -> Array:
        """One observation's numbers. Choices become one-hot."""
        try:
            flat: Any = spaces.flatten(self.observation, observation)
            fits = flat.shape == (self.size,)
        except (IndexError, KeyError, TypeError, ValueError):
            fits = False
        if not fits:
            raise InputError(f"The observation {observation!r:.80} does not fit {self.observation}.")
        return np.asarray(flat)

    def flatten(self, observation: Any, own: Array) -> Array:
        flat = own.copy()
        flat[0, : self.size] = self.flat(observation)
        return flat

    def flatten_batch(self, observations: Any, own: Array) -> Array:
        flat = own.copy()
        rows = iterate(batch_space(self.observation, len(own)), observations)
        flat[:, : self.size] = [self.flat(observation) for observation in rows]
        return flat

    def from_network(self, actions: Array) -> Array:
        actions = np.reshape(actions, (len(actions), *self.shape))
        if self.continuous:
            shares = (np.clip(actions.astype(np.float64), -1, 1) + 1) / 2
            actions = shares * (self._most - self._least)
        actions = self._least + actions
        if self.whole:
            actions = np.rint(actions)
        return np.asarray(actions, self.action.dtype)

    def to_network(self, actions: Array) -> Array:
        actions = actions - self._least
        if self.continuous:
            width = np.where(self._most > self._least, self._most - self._least, 1.0)
            actions = np.clip(2 * actions / width - 1, -1, 1)
        shape = (len(actions), *(self.network_action.shape or ()))
        return actions.reshape(shape).astype(self.network_action.dtype)

    def checked(self, actions: Array) -> Array:
        """A batch of numbers of the right shape, in the space's own type. A Box's are clipped to it."""
        if actions.dtype.kind not in "biuf":
            raise InputError(f"An action must hold numbers, not {actions.dtype}.")
        faults = ~np.isfinite(actions)
        if self.whole:
            faults |= actions != np.rint(actions)
        if not self.continuous:
            faults |= (actions < self.low) | (actions > self.high)
        if faults.any():
            raise InputError(f"The action holds {actions[faults][0]}, which is not in {self.action}.")
        checked: Array = np.clip(actions, self.low, self.high).astype(self.action.dtype)
        return checked


def _ends(space: spaces.Space[Any]) -> tuple[Floats, Floats]:
    """The least and the greatest value of each entry of an action."""
    low: Any
    high: Any
    if isinstance(space, spaces.Box):
        low = space.low
        high = space.high
    elif isinstance(space, spaces.Discrete):
        low = space.start
        high = space.start + space.n - 1
    elif isinstance(space, spaces.MultiDiscrete):
        low = space.start
        high = space.start + space.nvec - 1
    elif isinstance(space, spaces.MultiBinary):
        low = np.zeros(space.shape)
        high = np.ones(space.shape)
    else:
        raise InputError(
            f"action_space must be a Box, Discrete, MultiDiscrete or MultiBinary, but it is {space}. "
            "Put the parts of the action into one of those."
        )
    return np.asarray(low, np.float64), np.asarray(high, np.float64)


def _finite(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The same ends, with `OPEN_RANGE` in place of each that is missing."""
    least = np.where(low > -_NO_BOUND, low, np.minimum(high, 0) - OPEN_RANGE)
    most = np.where(high < _NO_BOUND, high, np.maximum(low, 0) + OPEN_RANGE)
    return least, most
