"""A simulator that holds one copy of a user's Gymnasium environment in each row."""

import contextlib
import copy
import math
import numbers
import pprint
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium
import numpy as np

from mec_gym.core import seeds
from mec_gym.core.buffers import RUNNING, TERMINATED, TRUNCATED
from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem
from mec_gym.core.records import BatchPolicy, PolicyRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Bools, Floats, Ints
from mec_gym.plain.scenario import PlainScenario
from mec_gym.plain.spaces import PlainLayout, PlainSpaces

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

ENDLESS = 100_000  # steps after which an episode with no limit is taken never to end
Env = gymnasium.Env[Any, Any]


class Source(NamedTuple):
    """What `register_env` was given."""

    id: str
    make: Callable[..., Env]
    given: Mapping[str, Any]  # keywords of `make`
    max_episode_steps: int | None


class State(NamedTuple):
    """All else is inside the user's objects."""

    returns: Floats


class PlainSimulator(Simulator[PlainScenario]):
    """`out.observation` is float64 here, so that flattening loses nothing."""

    fixed_length = False
    state: State
    spaces: PlainSpaces

    def __init__(self, source: Source, scenario: PlainScenario, num_envs: int) -> None:
        self.source = source
        self.scenario = scenario
        self.envs = [self.make_env() for _ in range(num_envs)]
        first = self.envs[0]
        for name in ("observation_space", "action_space"):
            if not isinstance(getattr(first, name, None), gymnasium.Space):
                raise InputError(f"The constructor of {source.id} must set {name} to a Gymnasium space.")
        self.spaces = PlainSpaces(first.observation_space, first.action_space)
        mask_size = int(self.spaces.choices.sum()) if first.has_wrapper_attr("action_masks") else 0
        layout = PlainLayout(first.observation_space, mask_size)
        super().__init__(scenario, num_envs, layout, first.action_space)
        exact: Array = np.zeros((num_envs, layout.size), np.float64)
        self.out = self.out._replace(observation=exact)
        self.state = State(np.zeros(num_envs))
        self.metric_names: tuple[str, ...] | None = None  # that every episode must give, once they are known
        self.options: dict[str, Any] | None = None  # of the resets to come
        self.observations: list[Any] = [None] * num_envs  # the last ones, as the environment gave them
        self.infos: list[dict[str, Any]] = [{} for _ in range(num_envs)]
        self._played: list[list[Array]] = [[] for _ in range(num_envs)]  # the actions of each episode

    def make_env(self, **keywords: Any) -> Env:
        """A new instance of the user's environment."""
        keywords |= copy.deepcopy(self.scenario.constructor_keywords())
        with self._blamed("its constructor"):
            env = self.source.make(**{**self.source.given, **keywords})
        if not isinstance(env, gymnasium.Env):
            raise InputError(f"{self.source.id} must be a gymnasium.Env, not {type(env).__name__}.")
        return env

    def own_env(self, row: int) -> Env:
        return self.envs[row]

    def own_info(self, row: int) -> dict[str, Any]:
        return self.infos[row]

    def draw(self, row: int, rng: np.random.Generator) -> None:
        seed = int(self.seeds[row])
        self.out.end[row] = TERMINATED  # until the reset has succeeded
        options = {} if self.options is None else {"options": self.options}
        with self._blamed(f"reset(seed={seed})"):
            result = self.envs[row].reset(seed=seed, **options)
        if not isinstance(result, tuple) or len(result) != 2 or not isinstance(result[1], dict):
            raise InputError(f"reset of {self.source.id} must return (observation, info).")
        self._observe(row, *result)
        self.state.returns[row] = 0.0
        self._played[row] = []
        self.out.end[row] = RUNNING

    def advance(self, actions: Array) -> None:
        self.out.reward[:] = 0.0
        for row in np.flatnonzero(self.out.end == RUNNING).tolist():
            self._step_row(row, actions[row])

    def _step_row(self, row: int, action: Array) -> None:
        out = self.out
        observation, reward, terminated, truncated, info = self._stepped(row, action)
        self._observe(row, observation, info)
        self._played[row].append(action.copy())
        self.state.returns[row] += reward
        out.reward[row] = reward
        out.steps[row] += 1
        limit = self.source.max_episode_steps
        if terminated:
            out.end[row] = TERMINATED
        elif truncated or out.steps[row] == limit:
            out.end[row] = TRUNCATED
        elif limit is None and out.steps[row] >= ENDLESS:
            raise InputError(
                f"An episode of {self.source.id} has not ended after {ENDLESS:,} steps, so it has no score. "
                "Return truncated=True at some step, or give register_env max_episode_steps."
            )

    def _stepped(self, row: int, action: Array) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """The checked result of the environment's own step."""
        try:
            result = self.envs[row].step(action.copy())
        except Exception as error:
            raise self._failure(self._place(row), error) from error
        if not isinstance(result, tuple) or len(result) != 5 or not isinstance(result[4], dict):
            raise InputError(
                f"step of {self.source.id} must return (observation, reward, terminated, truncated, info)."
            )
        observation, reward, terminated, truncated, info = result
        if not _is_finite_number(reward):
            raise InputError(f"{self.source.id} gave the reward {reward!r:.40} in {self._place(row)}.")
        return observation, float(np.asarray(reward).item()), terminated, truncated, info

    def _observe(self, row: int, observation: Any, info: dict[str, Any]) -> None:
        flat = self.out.observation[row]
        flat[: self.spaces.size] = self.spaces.flat(observation)
        if np.isnan(flat).any():
            raise InputError(f"An observation of {self.source.id} holds NaN, with seed {self.seeds[row]}.")
        if self.layout.masked:
            with self._blamed("action_masks()"):
                mask = np.hstack(self.envs[row].get_wrapper_attr("action_masks")())
            if mask.shape != self.layout.shapes["allowed"]:
                raise InputError(f"action_masks() of {self.source.id} must give an entry for each choice.")
            flat[self.spaces.size :] = mask.astype(np.bool_)
        self.observations[row] = observation
        self.infos[row] = info

    def own_metrics(self, row: int) -> dict[str, float]:
        """The numbers in the `metrics` of the row's last info."""
        given = self.infos[row].get("metrics")
        if not isinstance(given, Mapping):
            return {}
        return {str(name): float(value) for name, value in given.items() if isinstance(value, numbers.Real)}

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        episodes = [self.own_metrics(row) for row in rows.tolist()]
        metrics = {"score": self.state.returns[rows]}
        for name in self.metric_names or ():
            metrics[name] = np.array([episode.get(name, math.nan) for episode in episodes])
            if len(faulty := rows[~np.isfinite(metrics[name])]):
                raise InputError(
                    f'{self.source.id} must end every episode with a finite info["metrics"][{name!r}], or '
                    f"none. That of seed {self.seeds[faulty[0]]} has none."
                )
        if "score" not in (self.metric_names or ()) and any("score" in episode for episode in episodes):
            raise InputError(f'{self.source.id} gives info["metrics"]["score"] in some episodes only.')
        return metrics

    def problem(self, row: int) -> Problem:
        raise InputError(f"{self.source.id} is a plain Gymnasium environment, and has no static problem.")

    def checked(self, actions: Any) -> Array:
        return self.spaces.checked(self._shaped(actions))

    def masks(self) -> Bools:
        if self.spaces.continuous:
            raise InputError("Box actions have no mask.")
        if self.layout.masked:
            mask: Bools = self.layout.mask(self.out.observation)
            return mask
        return np.ones((self.num_envs, int(self.spaces.choices.sum())), np.bool_)

    def peek(self, actions: Any) -> Floats:
        trial = copy.copy(self)  # shares what no step changes
        trial.envs = list(self.envs)
        trial.observations = list(self.observations)
        trial.infos = list(self.infos)
        trial.state = copy.deepcopy(self.state)
        trial.out = copy.deepcopy(self.out)
        trial._played = [[] for _ in self.envs]
        trial.take_up(self, self.out.end == RUNNING)
        trial.step(actions)
        return trial.out.reward

    def follow(self, other: Simulator[Any]) -> None:
        assert isinstance(other, PlainSimulator)
        self.options = other.options
        super().follow(other)

    def take_up(self, other: Simulator[Any], rows: Bools) -> None:
        assert isinstance(other, PlainSimulator)
        super().take_up(other, rows)
        for row in np.flatnonzero(rows).tolist():
            self.envs[row] = other._copy_of(row)
            self._played[row] = []

    def _copy_of(self, row: int) -> Env:
        """The spaces are shared, since copying them would take most of the time."""
        env = self.envs[row]
        shared = {id(space): space for space in (env.observation_space, env.action_space, env.unwrapped.spec)}
        with self._blamed("copy.deepcopy, which the myopic and advantage oracles need"):
            return copy.deepcopy(env, shared)

    def journal(self) -> dict[str, Array]:
        actions = [action for episode in self._played for action in episode]
        return {
            "actions": np.array(actions, np.float64).reshape(len(actions), *self.spaces.shape),
            "counts": np.array([len(episode) for episode in self._played]),
        }

    def replay(self, journal: Mapping[str, Array]) -> None:
        actions = journal["actions"].astype(self.action_space.dtype)
        for row, episode in enumerate(np.split(actions, np.cumsum(journal["counts"])[:-1])):
            for action in episode:
                self._step_row(row, action)

    def describe(self, row: int) -> str:
        return pprint.pformat(self.observations[row], compact=True, sort_dicts=False)

    def picture(self, row: int, figure: "FigureBase") -> None:
        if "rgb_array" not in self.envs[row].metadata.get("render_modes", ()):
            super().picture(row, figure)
            return
        env = self._copy_of(row)
        env.unwrapped.render_mode = "rgb_array"
        with self._blamed("render()"):
            image: Any = env.render()
        axes = figure.subplots()
        axes.imshow(image)
        axes.set_axis_off()

    def _place(self, row: int) -> str:
        return f"step {self.out.steps[row]} of the episode with seed {self.seeds[row]}"

    @contextlib.contextmanager
    def _blamed(self, place: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise self._failure(place, error) from error

    def _failure(self, place: str, error: Exception) -> InputError:
        """The command line shows no traceback, so the message says where the user's code failed."""
        frames = traceback.extract_tb(error.__traceback__)
        outside = [frame for frame in frames if frame.filename != __file__] or frames
        last = [frame for frame in outside if frame.filename == outside[0].filename][-1]
        return InputError(
            f"{self.source.id} failed in {place}: {type(error).__name__}: {error} "
            f"({last.filename}, line {last.lineno})"
        )


def _is_finite_number(value: Any) -> bool:
    array = np.asarray(value)
    return array.size == 1 and array.dtype.kind in "biuf" and math.isfinite(array.item())


def random_actions(simulator: PlainSimulator, streams: Ints) -> Array:
    """A uniform choice among the allowed actions, which only each row's stream and step decide."""
    spaces = simulator.spaces
    draws = seeds.uniform(streams, simulator.out.steps, spaces.low.size)
    if spaces.continuous:
        return spaces.from_network(2 * draws - 1)
    chosen = np.zeros(draws.shape, np.int64)
    for entry, allowed in enumerate(np.split(simulator.masks(), np.cumsum(spaces.choices)[:-1], axis=1)):
        counts = allowed.cumsum(axis=1)
        chosen[:, entry] = (counts > draws[:, [entry]] * counts[:, -1:]).argmax(axis=1)
    return spaces.from_network(chosen)


def _random(simulator: PlainSimulator) -> BatchPolicy:
    return lambda observations: random_actions(simulator, simulator.seeds)


RANDOM = PolicyRecord(_random, "A uniformly random action, among the allowed ones.", "heuristic")
