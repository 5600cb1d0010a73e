"""The measurements that must be the same code in two checkouts, and a process that makes them in the other.

`checkout.py` runs this file as a script, with the other checkout first on the path. So it imports nothing of
`mec_gym` but what every release has. It reads a request from each line of its input, as JSON, and answers
with a rate, or with null if that checkout has no such benchmark.
"""

import contextlib
import functools
import importlib
import itertools
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

BATCH = 256
Work = Callable[[], float]  # does some work, and returns how many units it did


def now(cpu_time: bool) -> float:
    """Seconds on the wall clock, or the CPU seconds of this process and of its children that have ended."""
    if not cpu_time:
        return time.perf_counter()
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def rate(work: Work, least_s: float, cpu_time: bool) -> float:
    """Units per second, over at least `least_s` seconds."""
    start = now(cpu_time)
    units = work()
    while now(cpu_time) - start < least_s:
        units += work()
    return units / (now(cpu_time) - start)


@dataclass
class VectorSteps:
    """Steps a vector environment with random actions, until as many episodes have ended as it has rows."""

    env_id: str
    fields: dict[str, Any]

    @functools.cached_property
    def _prepared(self) -> tuple[gymnasium.vector.VectorEnv[Any, Any, Any], Iterator[Any]]:
        envs = gymnasium.make_vec(self.env_id, BATCH, **self.fields)
        envs.reset(seed=0)
        envs.action_space.seed(0)
        actions = [envs.action_space.sample() for _ in range(16)]
        return envs, itertools.cycle(actions)

    def __call__(self) -> float:
        envs, actions = self._prepared
        steps = 0
        ended = 0
        while ended < BATCH:
            _, _, terminated, truncated, _ = envs.step(next(actions))
            steps += BATCH
            ended += int(np.count_nonzero(terminated | truncated))
        return steps - ended  # a row's reset takes the place of a step


@dataclass
class TrainingRounds:
    """Collects one round of samples and learns from them, after `warm_rounds` that are not timed.

    `training` holds every value outright, so that two checkouts with different defaults do the same work.
    """

    env_id: str
    scenario: dict[str, Any]
    training: dict[str, Any]
    warm_rounds: int = 0

    @functools.cached_property
    def learner(self) -> Any:
        """Made at the first call."""
        try:
            resolve = importlib.import_module("mec_gym.learning.experiment").resolve
        except ModuleNotFoundError:
            resolve = importlib.import_module("mec_gym.core.experiment").resolve  # up to release 70cdeda
        known = type(resolve(self.env_id).training).model_fields
        training = {name: value for name, value in self.training.items() if name in known}
        experiment = resolve(self.env_id, None, {**self.scenario, **training})
        learner = importlib.import_module("mec_gym.learning.learner").Learner(experiment)
        with torch_threads(self.training["threads"]):
            for _ in range(self.warm_rounds):
                learner.learn_round()
        return learner

    def __call__(self) -> float:
        with torch_threads(self.training["threads"]):
            self.learner.learn_round()
        return float(self.learner.round_steps)


@contextlib.contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """As in `mec_gym.learning`, where each release keeps it in another module."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _prepare(request: dict[str, Any]) -> Work | None:
    """The requested work after its first call, which compiles."""
    package = importlib.import_module("mec_gym")  # registers the ids
    work: Work | None
    if "vector" in request:
        work = VectorSteps(**request["vector"])
    elif "training" in request:
        work = TrainingRounds(**request["training"])
    else:
        listed = importlib.import_module("mec_gym.benchmark.command").all_races()
        work = next((one.ours for one in listed if one.name == request["name"]), None)
    if work is not None:
        try:
            work()
        except (package.InputError, gymnasium.error.UnregisteredEnv):  # a field or an id that it lacks
            return None
    return work


def _serve() -> None:
    name = None
    work = None
    for line in sys.stdin:
        request = json.loads(line)
        with contextlib.redirect_stdout(sys.stderr):  # the output is for answers alone
            if request["name"] != name:
                name = request["name"]
                work = _prepare(request)
            answer = None if work is None else rate(work, request["least_s"], request["cpu_time"])
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    _serve()
