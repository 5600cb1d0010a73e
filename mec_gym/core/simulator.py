"""The base of every setting's batched simulator. The Gymnasium and SB3 forms are adapters around it."""

import functools
import pprint
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete, Space

from mec_gym.compiled.actions import copy_box, copy_choices
from mec_gym.core import seeds
from mec_gym.core.buffers import RUNNING, new_output
from mec_gym.core.conditions import Conditions
from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.core.problem import Problem, numbers
from mec_gym.core.scenario import Scenario
from mec_gym.core.spaces import Spaces
from mec_gym.core.types import Array, Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

S = TypeVar("S", bound=Scenario)


class Step(NamedTuple):
    """What a user's reward function is shown. Every array has a row for each environment."""

    before: dict[str, Array]  # the parts of the observation
    action: Array
    reward: Floats  # the environment's own
    after: dict[str, Array]


RewardFunction = Callable[[Step], Any]


class Simulator(ABC, Generic[S]):
    """`num_envs` independent episodes, one in each row, stepped by one kernel call.

    A subclass keeps all that a step can change in `state`, a named tuple of arrays, and holds no view of
    another array, so that copies and pickles of it are whole.
    """

    state: tuple[Array, ...]
    reward_function: RewardFunction | None = None
    conditions: Conditions | None = None  # of the episode that `draw` is drawing, if the scenario has any
    observing = True  # False if nobody reads the observations: `draw` and `advance` may leave them stale
    fixed_length = True  # no action changes the number of steps in an episode

    def __init__(self, scenario: S, num_envs: int, layout: Layout, action_space: Space[Any]) -> None:
        self.scenario = scenario
        self.num_envs = num_envs
        self.disturbed = scenario.is_disturbed()
        self.layout = layout
        self.action_space = action_space
        self.out = new_output(num_envs, layout.size)
        self.seeds = np.full(num_envs, -1, np.int64)  # of the running episodes
        self.resets = np.zeros(num_envs, np.int64)  # tells a policy that its plan is for a past episode
        self.taken: Array = np.zeros(0)  # the actions of the last `step`, as the kernel took them
        self._action_shape = (num_envs, *(action_space.shape or ()))
        self._choices = _choices(action_space)
        self._rng = np.random.Generator(np.random.PCG64(0))  # kept, as a kernel is slow to take a new one

    @functools.cached_property
    def spaces(self) -> Spaces:
        """How observations and actions look to a user, and to a network."""
        return Spaces(self.layout.space(), self.action_space)

    @abstractmethod
    def draw(self, row: int, rng: np.random.Generator) -> None:
        """Draw the row's episode from `rng` alone, clear its state and write its first observation."""

    @abstractmethod
    def advance(self, actions: Array) -> None:
        """Step the running rows and fill `out`. Actions are checked, C-contiguous int64 or float64."""

    @abstractmethod
    def metrics(self, rows: Ints) -> dict[str, Floats]:
        """`score` and the setting's own figures, for episodes that have ended.

        All are finite, except that an episode with nothing to score has the score NaN.
        """

    @abstractmethod
    def problem(self, row: int) -> Problem:
        """The static problem that the row faces now."""

    def bound(self, row: int) -> float:
        """A score that no policy beats on the row's episode. Called after `reset`, from several threads."""
        raise NotImplementedError

    def step_after(self, slots: int) -> Ints:
        """Each row's `out.steps` when the slot that lies `slots` after its present one begins.

        It may lie past the episode's end. A setting with several steps per slot overrides this.
        """
        return self.out.steps + slots

    def step_info(self) -> dict[str, Floats]:
        """What the last step adds to `info`, such as its `cost`, with a value for each row."""
        return {}

    def own_env(self, row: int) -> Any:
        """The user's Gymnasium environment that plays the row, if one does."""
        return None

    def own_info(self, row: int) -> dict[str, Any]:
        """The last `info` of that environment."""
        return {}

    def journal(self) -> dict[str, Array]:
        """What a checkpoint needs beside `state` and `out`, if those do not hold all of an episode."""
        return {}

    def replay(self, journal: Mapping[str, Array]) -> None:
        """Bring rows that have just been reset to where they were when `journal` was taken."""

    def describe(self, row: int) -> str:
        """The row's present allocation as text, for `render_mode="ansi"`."""
        return pprint.pformat(self.problem(row).to_dict(), compact=True, sort_dicts=False)

    def picture(self, row: int, figure: "FigureBase") -> None:
        """Draw the row's present allocation on an empty figure of 5.6 × 4 inches."""
        figure.text(0.02, 0.98, self.describe(row), family="monospace", size=6, va="top")

    def reset(self, row: int, seed: int | None = None) -> None:
        """Start the episode of `seed`, or the one that follows the row's last."""
        if seed is None:
            seed = seeds.following(int(self.seeds[row]))
        if self.disturbed:  # first, so that an error in them leaves the row as it was
            self.conditions = self.scenario.draw_conditions(seed)
        self.seeds[row] = seed
        self.resets[row] += 1
        self.out.end[row] = RUNNING
        self.out.steps[row] = 0
        self._rng.bit_generator.state = np.random.PCG64(seed).state  # as `default_rng(seed)` begins
        self.draw(row, self._rng)

    def reset_all(self, seed: int) -> None:
        """Start the episode of `seed + row` in each row."""
        for row in range(self.num_envs):
            self.reset(row, seed + row)

    def step(self, actions: Any) -> None:
        """Step every running row. Bad actions raise before anything changes."""
        actions = self.checked(actions)
        self.taken = actions
        out = self.out
        if self.reward_function is None:
            self.advance(actions)
            return
        before = self.layout.split(out.observation.copy())
        running = out.end == RUNNING
        self.advance(actions)
        after = self.layout.split(out.observation.copy())
        rewards = self.reward_function(Step(before, actions, out.reward.copy(), after))
        rewards = numbers("The reward function's result", rewards, (self.num_envs,), signed=True)
        out.reward[:] = np.where(running, rewards, 0.0)
        out.offset[:] = 0.0

    def masks(self) -> Bools:
        """Each row's feasible choices; for `MultiDiscrete`, those of its entries one after another."""
        if self._choices is None:
            raise InputError("Box actions have no mask: every action in the space is safe.")
        if self.layout.masked:
            mask: Bools = self.layout.mask(self.out.observation)
            return mask
        entries = int(np.prod(self._action_shape[1:]))
        return np.ones((self.num_envs, entries * self._choices), np.bool_)

    def peek(self, actions: Any) -> Floats:
        """The rewards that `actions` would earn, with the state left as it is."""
        arrays = (*self.state, *self.out)
        saved = [array.copy() for array in arrays]
        self.step(actions)
        rewards = self.out.reward.copy()
        for array, values in zip(arrays, saved, strict=True):
            array[...] = values
        return rewards

    def follow(self, other: "Simulator[Any]") -> None:
        """Begin the episodes that `other`, a batch of the same size, has begun since the last call."""
        for row in np.flatnonzero(self.resets != other.resets).tolist():
            self.reset(row, int(other.seeds[row]))
            self.resets[row] = other.resets[row]

    def take_up(self, other: "Simulator[Any]", rows: Bools) -> None:
        """Take up the state of `other`, whose episodes this batch follows, in `rows` and perhaps in more."""
        chosen = slice(None) if rows.mean() > 0.5 else np.flatnonzero(rows)
        for target, values in zip((*self.state, *self.out), (*other.state, *other.out), strict=True):
            if self.observing or target is not self.out.observation:
                target[chosen] = values[chosen]

    def _shaped(self, actions: Any) -> Array:
        try:
            array = np.asarray(actions)
        except ValueError:
            raise InputError("An action has rows of different lengths.") from None
        if array.shape != self._action_shape:
            raise InputError(
                f"Actions must have shape {self._action_shape} (environments first), not {array.shape}."
            )
        return array

    def checked(self, actions: Any) -> Array:
        """A batch of actions in the kernel's form. Box actions are clipped to [-1, 1]."""
        array = self._shaped(actions)
        if array.dtype.kind not in "iuf":
            raise InputError(f"An action must hold numbers, not {array.dtype}.")
        checked: Array
        flat = array.ravel()
        if self._choices is None:
            checked = np.empty(array.shape)
            if flat.dtype != np.float32:  # the kernels are compiled for two types each
                flat = flat.astype(np.float64, copy=False)
            fault = copy_box(flat, checked.reshape(-1))
        else:
            checked = np.empty(array.shape, np.int64)
            if flat.dtype != np.int64:
                flat = flat.astype(np.float64)
            fault = copy_choices(flat, checked.reshape(-1), self._choices)
        if fault >= 0:
            raise InputError(f"The action holds {array.flat[fault]}, which is not in {self.action_space}.")
        return checked


def _choices(space: Space[Any]) -> int | None:
    """How many values an entry of a discrete action can take; all entries are alike."""
    if isinstance(space, Discrete):
        return int(space.n)
    if isinstance(space, MultiDiscrete):
        return int(space.nvec.max())
    return None
