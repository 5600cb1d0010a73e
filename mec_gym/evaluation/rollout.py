"""Playing a policy through seeded episodes, and bounding them."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from mec_gym.adapters.wrapping import adapter_of
from mec_gym.compiled.threads import thread_count
from mec_gym.core.buffers import RUNNING
from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord, KeepsMetrics, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats
from mec_gym.evaluation.bound_store import BoundStore

_BATCH_NUMBERS = 2**23  # episodes are played together until they hold this many
_BATCH_EPISODES = 256


class Rollout(NamedTuple):
    """What a policy did."""

    metrics: dict[str, Floats]  # a value for each episode
    steps: int
    decision_s: float  # the policy's time per step
    repeat_share: float  # of actions that equal the one before


class Drawn:
    """The last batch of episodes, kept so that the next policy need not draw them again."""

    def __init__(self) -> None:
        self._key: object = None

    def batch(
        self, env: EnvRecord, scenario: Scenario, count: int, seed: int, observing: bool
    ) -> Simulator[Any]:
        """A simulator at the start of these episodes."""
        if self._key != (key := (env.id, scenario, count, seed, observing)) or not env.structured:
            self._key = key
            self._simulator = env.make_simulator(scenario, count)
            self._simulator.observing = observing
            self._simulator.reset_all(seed)
            self._start = [array.copy() for array in (*self._simulator.state, *self._simulator.out)]
        for array, first in zip((*self._simulator.state, *self._simulator.out), self._start, strict=True):
            array[...] = first
        return self._simulator


def roll_out(
    env: EnvRecord,
    scenario: Scenario,
    policy: PolicyRecord,
    episodes: int,
    seed: int,
    drawn: Drawn | None = None,
) -> Rollout:
    """Play episode `i` from `seed + i`. The result does not depend on how episodes are batched."""
    if policy.play is not None:
        return _play_through(env, scenario, policy.play, episodes, seed)
    parts: list[dict[str, Floats]] = []
    seconds = 0.0
    steps = 0
    repeats = 0
    seen = policy.adapt(scenario)
    size = 1 if policy.sequential else _batch_size(seen)
    for first in range(seed, seed + episodes, size):
        count = min(size, seed + episodes - first)
        simulator = (drawn or Drawn()).batch(env, seen, count, first, policy.reads_observation)
        out = simulator.out
        act = policy.build(simulator)
        if not parts and policy.kind != "custom" and not policy.sequential:
            policy.build(simulator)(out.observation)  # loads its kernels off the clock
        previous = None
        while (running := out.end == RUNNING).any():
            start = time.perf_counter()
            actions = act(out.observation)
            seconds += time.perf_counter() - start
            actions = simulator.checked(actions)
            simulator.advance(actions)
            if previous is not None:
                same = (actions == previous).reshape(len(actions), -1).all(axis=1)
                repeats += int(np.count_nonzero(same & running))
            previous = actions
        rows = np.arange(simulator.num_envs)
        steps += int(out.steps.sum())
        parts.append(simulator.metrics(rows))
        if isinstance(act, KeepsMetrics):
            parts[-1] |= act.metrics(rows)
    metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Rollout(metrics, steps, seconds / steps, repeats / max(steps - episodes, 1))


class _CountRepeats(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Lies under a user's wrappers, and counts the actions that reach the environment twice in a row."""

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        self.repeats = 0
        self._simulator = adapter_of(env).simulator

    def step(self, action: Any) -> Any:
        simulator = self._simulator
        previous = simulator.taken
        result = self.env.step(action)
        if simulator.out.steps[0] > 1 and np.array_equal(simulator.taken, previous):
            self.repeats += 1
        return result


def _play_through(
    env: EnvRecord, scenario: Scenario, bind: Callable[[Any], Callable[[int], None]], episodes: int, seed: int
) -> Rollout:
    """For a policy that steps a Gymnasium environment itself. Its time includes the environment's."""
    single = _CountRepeats(gymnasium.make(env.id, disable_env_checker=True, **dict(scenario)))
    play = bind(single)
    simulator = adapter_of(single).simulator
    parts = []
    steps = 0
    start = time.perf_counter()
    for episode in range(seed, seed + episodes):
        play(episode)
        if simulator.out.end[0] == RUNNING or simulator.seeds[0] != episode:
            raise InputError(
                "The wrapper must pass the seed on, and play the episode to its end with no reset of its own."
            )
        parts.append(simulator.metrics(np.zeros(1, np.int64)))
        steps += int(simulator.out.steps[0])
    metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Rollout(
        metrics, steps, (time.perf_counter() - start) / steps, single.repeats / max(steps - episodes, 1)
    )


def bound_scores(
    env: EnvRecord, scenario: Scenario, episodes: int, seed: int, threads: int | None = None
) -> Floats:
    """The bound of each episode, solved on `threads` threads unless it is stored."""
    store = BoundStore(env, scenario)
    seeds = range(seed, seed + episodes)
    bounds = store.load(seeds)
    size = _batch_size(scenario)
    missing = [one for one in seeds if one not in bounds]
    for part in (missing[first : first + size] for first in range(0, len(missing), size)):
        solved = dict(zip(part, solve_bounds(env, scenario, part, threads), strict=True))
        store.save(solved)
        bounds |= solved
    return np.array([bounds[one] for one in seeds])


def solve_bounds(
    env: EnvRecord, scenario: Scenario, seeds: Sequence[int], threads: int | None = None
) -> list[float]:
    """The bounds of one batch of episodes, none of them from the store."""
    simulator = env.make_simulator(scenario, len(seeds))
    simulator.observing = False
    for row, seed in enumerate(seeds):
        simulator.reset(row, seed)
    pool = ThreadPoolExecutor(threads or thread_count())
    try:
        return [float(bound) for bound in pool.map(simulator.bound, range(len(seeds)))]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C need not wait for the solver


def _batch_size(scenario: Scenario) -> int:
    return int(min(max(_BATCH_NUMBERS // scenario.footprint(), 1), _BATCH_EPISODES))


def check_scored(scores: Floats) -> None:
    """An episode in which nothing arrives has no score. Refuse a set in which none has one."""
    if np.isnan(scores).all():
        raise InputError(
            f"No job arrives in any of the {len(scores)} episodes: raise arrival_rate, slots or episodes."
        )
