"""The speed of default training, and the environment's share of it."""

import functools
import time
from collections.abc import Callable
from typing import Any

import gymnasium

from mec_gym.core.records import Benchmark, EnvRecord
from mec_gym.learning.experiment import Experiment, resolve

_WARM_ROUNDS = 60  # for every load to fill its system


def _plain_ppo(env: EnvRecord) -> Experiment:
    return resolve(env.id, None, {"imitate": None, "oracle": None})


def _learner(experiment: Experiment) -> tuple[Any, Callable[[], float]]:
    """A learner, and a function that makes it learn one round and returns the round's steps."""
    from mec_gym.learning.algorithms.choice import torch_threads
    from mec_gym.learning.learner import Learner

    learner = Learner(experiment)

    def learn_round() -> float:
        with torch_threads(experiment.training.threads):
            learner.learn_round()
        return learner.round_steps

    return learner, learn_round


def race(env: EnvRecord) -> Benchmark:
    """Steps per second of a round with no oracle, beside one of `PPO("MlpPolicy", gym.make(id))`."""

    @functools.cache
    def prepare() -> Callable[[], float]:
        _, learn_round = _learner(_plain_ppo(env))
        return learn_round

    @functools.cache
    def stock() -> Any:
        from stable_baselines3 import PPO

        return PPO("MlpPolicy", gymnasium.make(env.id), seed=0, device="cpu")

    def stock_round() -> float:
        model = stock()
        model.learn(model.n_steps, reset_num_timesteps=False)
        return float(model.n_steps)

    return Benchmark(f"{env.name}, training", lambda: prepare()(), stock_round, "stock SB3 PPO")


def oracle_benchmark(env: EnvRecord) -> Benchmark:
    """Rounds with the published allocator as the advantage oracle, beside the same rounds with no oracle."""

    @functools.cache
    def prepare(with_oracle: bool) -> Callable[[], float]:
        changes = {"imitate": None, "oracle": env.allocator, "oracle_mode": "advantage"}
        experiment = resolve(env.id, None, changes)
        if not with_oracle:
            training = experiment.training.replace(oracle=None, oracle_mode="paired", tries=1)
            experiment = experiment._replace(training=training)
        _, learn_round = _learner(experiment)
        for _ in range(_WARM_ROUNDS):
            learn_round()
        return learn_round

    name = f"{env.name}, training with the oracle"
    return Benchmark(name, lambda: prepare(True)(), lambda: prepare(False)(), "with none")


def environment_share(env: EnvRecord, rounds: int = 8) -> dict[str, Any]:
    """Time in the SB3 adapters' steps, resets included, over the time of whole rounds."""
    learner, learn_round = _learner(_plain_ppo(env))
    learn_round()
    inside_s = 0.0

    def timed(step_wait: Callable[[], Any]) -> Any:
        nonlocal inside_s
        start = time.perf_counter()
        result = step_wait()
        inside_s += time.perf_counter() - start
        return result

    for adapter in learner.envs:  # one for each load, and they take turns
        adapter.step_wait = functools.partial(timed, adapter.step_wait)
    start = time.perf_counter()
    for _ in range(rounds):
        learn_round()
    share = inside_s / (time.perf_counter() - start)
    control = getattr(learner.envs[0].simulator.scenario, "control", None)
    return {"env": env.name, "control": control, "share": share}
