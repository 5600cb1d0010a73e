"""Races of the environments against Gymnasium's CartPole, resets included."""

import functools
import importlib.util
import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import gymnasium
import numpy as np

from mec_gym.api import batched, evaluate
from mec_gym.compat.records import Race
from mec_gym.core.records import EnvRecord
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


def batch_steps(env_id: str, **fields: Any) -> Callable[[], float]:
    """The same through the native batch, until as many episodes have ended as it has rows."""

    @functools.cache
    def prepare() -> tuple[gymnasium.vector.VectorEnv[Any, Any, Any], Iterator[Any]]:
        envs = gymnasium.make_vec(env_id, BATCH, **fields)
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

    must, batches = env.allocator_speed, []
    for setting in env.batch_speeds or [""]:
        field, _, value = setting.partition("=")
        name, work = (
            f"{env.name}, batch of {BATCH} {value}",
            batch_steps(env.id, **{field: value} if field else {}),
        )
        batches.append(Race(name.strip(), work, cartpole, CARTPOLE, env.batch_speeds.get(setting), 10))
    return [
        Race(f"{env.name} through gym.make", single_steps(env.id), cartpole, CARTPOLE, 0.3, 0.7),
        *batches,
        Race(f"{env.name}, {env.allocator} in evaluate", episodes, cartpole, CARTPOLE, must, 3 * must),
    ]


def peer_races(envs: Sequence[EnvRecord]) -> list[Race]:
    """Against mobile-env, where it is installed: the first id, and those whose users move as its own do."""
    if importlib.util.find_spec("mobile_env") is None:
        return []
    sizes = [
        (envs[0], "small", None),
        *((env, "medium", 20) for env in envs if "movement" in env.scenario.model_fields),
    ]
    return [
        Race(
            f"{env.name} through gym.make, against its peer",
            single_steps(env.id),
            single_steps(f"mobile_env:mobile-{size}-central-v0", 100),
            f"mobile-env, {size}",
            must,
        )
        for env, size, must in sizes
    ]


def batched_race(env: EnvRecord) -> Race:
    """One rule in `evaluate`, as a `batched` function and as a plain one."""
    layout = functools.cache(lambda: env.make_simulator(env.make_scenario(), 1).layout)

    def last_allowed(observations: Any) -> Any:
        mask = layout().mask(observations)
        return (mask * np.arange(mask.shape[-1])).argmax(axis=-1)

    def episodes(policy: Any) -> float:
        return len(evaluate(env.id, [policy], 200, bound=False).to_frame())

    ours, plain = (functools.partial(episodes, form) for form in (batched(last_allowed), last_allowed))
    return Race(f"{env.name}, a batched policy in evaluate", ours, plain, "the plain form", 5)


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
