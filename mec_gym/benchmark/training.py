"""The speed of default training, and the environment's share of it."""

import functools
import time
from collections.abc import Callable
from typing import Any

import gymnasium

from mec_gym.core.experiment import resolve
from mec_gym.core.records import EnvRecord, Race


def _default_round(env: EnvRecord) -> tuple[Any, Callable[[], float]]:
    from mec_gym.learning.algorithms import torch_threads
    from mec_gym.learning.learner import Learner

    experiment = resolve(env.id, None, {"imitate": None, "oracle": None})
    learner = Learner(experiment)

    def work() -> float:
        with torch_threads(experiment.training.threads):
            learner.learn_round()
        return learner.round_steps

    return learner, work


def race(env: EnvRecord) -> Race:
    """Samples a second of a default round, against one round of `PPO("MlpPolicy", gym.make(id))`."""
    ours = functools.cache(lambda: _default_round(env)[1])

    @functools.cache
    def stock() -> Any:
        from stable_baselines3 import PPO

        return PPO("MlpPolicy", gymnasium.make(env.id), seed=0, device="cpu")

    def stock_round() -> float:
        stock().learn(stock().n_steps, reset_num_timesteps=False)
        return float(stock().n_steps)

    return Race(f"{env.name}, default training", lambda: ours()(), stock_round, "stock SB3 PPO", 10, 30)


def environment_share(env: EnvRecord, rounds: int = 8) -> dict[str, Any]:
    """Time in the SB3 adapter's step, resets included, over the time of whole rounds."""
    learner, work = _default_round(env)
    work()
    adapter, inside_s = learner.envs[0], 0.0
    step_wait = adapter.step_wait

    def timed() -> Any:
        nonlocal inside_s
        start, result = time.perf_counter(), step_wait()
        inside_s += time.perf_counter() - start
        return result

    adapter.step_wait = timed
    start = time.perf_counter()
    for _ in range(rounds):
        work()
    share = inside_s / (time.perf_counter() - start)
    return {"env": env.name, "control": getattr(adapter.simulator.scenario, "control", None), "share": share}
