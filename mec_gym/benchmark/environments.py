"""Races of the environments against Gymnasium's CartPole, resets included."""

import functools
import importlib.util
import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np

from mec_gym.core.records import EnvRecord, Race
from mec_gym.evaluation.rollout import roll_out

BATCH = 256
CARTPOLE = "single CartPole-v1"


def single_steps(env_id: str, count: int = 2000) -> Callable[[], float]:
    """Random actions, drawn beforehand, through `gym.make` and its usual wrappers."""

    @functools.cache
    def prepare() -> tuple[gymnasium.Env[Any, Any], list[Any]]:
        env = gymnasium.make(env_id)
        env.reset(seed=0)
        env.action_space.seed(0)
        return env, [env.action_space.sample() for _ in range(count)]

    def work() -> float:
        env, actions = prepare()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return count

    return work


def batch_steps(env_id: str) -> Callable[[], float]:
    """The same through the native batch, until as many episodes have ended as it has rows."""

    @functools.cache
    def prepare() -> tuple[gymnasium.vector.VectorEnv[Any, Any, Any], Iterator[Any]]:
        envs = gymnasium.make_vec(env_id, BATCH)
        envs.reset(seed=0)
        envs.action_space.seed(0)
        return envs, itertools.cycle([envs.action_space.sample() for _ in range(16)])

    def work() -> float:
        envs, actions = prepare()
        steps = ended = 0
        while ended < BATCH:
            _, _, terminated, truncated, _ = envs.step(next(actions))
            steps, ended = steps + BATCH, ended + int(np.count_nonzero(terminated | truncated))
        return steps - ended  # a row's reset takes the place of a step

    return work


def races(env: EnvRecord) -> list[Race]:
    """One environment alone, in a batch, and played by its published allocator."""
    cartpole = single_steps("CartPole-v1")

    def episodes() -> float:
        return roll_out(env, env.make_scenario(), env.policy(env.allocator), 64, 0).steps

    must = env.allocator_speed
    return [
        Race(f"{env.name} through gym.make", single_steps(env.id), cartpole, CARTPOLE, 0.3, 0.7),
        Race(f"{env.name}, batch of {BATCH}", batch_steps(env.id), cartpole, CARTPOLE, 3, 10),
        Race(f"{env.name}, {env.allocator} in evaluate", episodes, cartpole, CARTPOLE, must, 3 * must),
    ]


def peer_races(env: EnvRecord) -> list[Race]:
    """Against mobile-env, where it is installed: the nearest Gymnasium peer, though of another problem."""
    if importlib.util.find_spec("mobile_env") is None:
        return []
    peer = single_steps("mobile_env:mobile-small-central-v0", 100)
    return [
        Race(
            f"{env.name} through gym.make, against its peer", single_steps(env.id), peer, "mobile-env, small"
        )
    ]


def import_race() -> Race:
    """Whole processes. Taking at most 1.5 times as long is a ratio of at least 1 / 1.5."""

    def importing(module: str) -> float:
        subprocess.run([sys.executable, "-c", f"import {module}"], check=True)
        return 1

    return Race(
        "import mec_gym",
        lambda: importing("mec_gym"),
        lambda: importing("gymnasium"),
        "import gymnasium",
        1 / 1.5,
    )
