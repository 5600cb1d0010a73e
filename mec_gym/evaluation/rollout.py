"""Playing a policy through seeded episodes, and bounding them."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from mec_gym.core.buffers import RUNNING
from mec_gym.core.errors import InputError
from mec_gym.core.policies import shell_of
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.core.threads import thread_count
from mec_gym.core.types import Floats

_BATCH_NUMBERS = 2**23  # episodes are played together until they hold this many
_BATCH_EPISODES = 256


class Rollout(NamedTuple):
    """What a policy did."""

    metrics: dict[str, Floats]  # one value an episode
    steps: int
    decision_s: float  # the policy's time a step
    repeat_share: float  # of actions that equal the one before


class Drawn:
    """The last batch of episodes, kept so that the next policy need not draw them again."""

    def __init__(self) -> None:
        self._key: object = None

    def batch(self, env: EnvRecord, scenario: Scenario, count: int, seed: int) -> Simulator[Any]:
        """A simulator at the start of these episodes."""
        if self._key != (key := (env.id, scenario, count, seed)):
            self._key, self._simulator = key, env.make_simulator(scenario, count)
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
    seconds, steps, repeats = 0.0, 0, 0
    for simulator in _batches(env, policy.adapt(scenario), episodes, seed, policy.sequential, drawn):
        out, act = simulator.out, policy.build(simulator)
        if not parts and policy.kind != "custom" and not policy.sequential:
            policy.build(simulator)(out.observation)  # loads its kernels off the clock
        previous, simulator.observing = None, policy.reads_observation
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
        # A policy may know figures that the environment does not, such as its revenue.
        parts.append({**simulator.metrics(rows), **(act.metrics(rows) if hasattr(act, "metrics") else {})})
    metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Rollout(metrics, steps, seconds / steps, repeats / max(steps - episodes, 1))


def _play_through(
    env: EnvRecord, scenario: Scenario, bind: Callable[[Any], Callable[[int], None]], episodes: int, seed: int
) -> Rollout:
    """For a policy that steps a Gymnasium environment itself. Its time includes the environment's."""
    single = gymnasium.make(env.id, disable_env_checker=True, **dict(scenario))
    play, simulator = bind(single), shell_of(single).simulator
    parts, steps, start = [], 0, time.perf_counter()
    for episode in range(seed, seed + episodes):
        play(episode)
        if simulator.out.end[0] == RUNNING or simulator.seeds[0] != episode:
            raise InputError(
                "The wrapper must pass the seed on, and play the episode to its end with no reset of its own."
            )
        parts.append(simulator.metrics(np.zeros(1, np.int64)))
        steps += int(simulator.out.steps[0])
    metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Rollout(metrics, steps, (time.perf_counter() - start) / steps, 0.0)


def bound_scores(
    env: EnvRecord, scenario: Scenario, episodes: int, seed: int, threads: int | None = None
) -> Floats:
    """The bound of each episode, on `threads` threads if that is given."""
    scores: list[float] = []
    pool = ThreadPoolExecutor(threads or thread_count())
    try:
        for simulator in _batches(env, scenario, episodes, seed, sequential=False):
            scores += pool.map(simulator.bound, range(simulator.num_envs))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C need not wait for the solver
    return np.array(scores)


def _batches(
    env: EnvRecord, scenario: Scenario, episodes: int, seed: int, sequential: bool, drawn: Drawn | None = None
) -> Iterator[Simulator[Any]]:
    size = 1 if sequential else int(min(max(_BATCH_NUMBERS // scenario.footprint(), 1), _BATCH_EPISODES))
    for first in range(0, episodes, size):
        yield (drawn or Drawn()).batch(env, scenario, min(size, episodes - first), seed + first)


def check_scored(scores: Floats) -> None:
    """An episode in which nothing arrives has no score. Refuse a set in which none has one."""
    if np.isnan(scores).all():
        raise InputError(
            f"No job arrives in any of the {len(scores)} episodes: raise arrival_rate, slots or episodes."
        )
