"""The speed of default training, and the environment's share of it."""

import functools
import time
from collections.abc import Callable
from typing import Any

import gymnasium

from mec_gym.compat.records import Race
from mec_gym.core.records import EnvRecord
from mec_gym.learning.experiment import resolve

_WARM_ROUNDS = 60  # for every load to fill its system


def _default_round(env: EnvRecord, **changes: Any) -> tuple[Any, Callable[[], float]]:
    from mec_gym.learning.algorithms.choice import torch_threads
    from mec_gym.learning.learner import Learner

    experiment = resolve(env.id, None, {"imitate": None, "oracle": None, **changes})
    learner = Learner(experiment)

    def work() -> float:
        with torch_threads(experiment.training.threads):
            learner.learn_round()
        return learner.round_steps

    return learner, work


def race(env: EnvRecord) -> Race:
    """Samples a second of a round with no oracle, against one of `PPO("MlpPolicy", gym.make(id))`."""
    ours = functools.cache(lambda: _default_round(env)[1])

    @functools.cache
    def stock() -> Any:
        from stable_baselines3 import PPO

        return PPO("MlpPolicy", gymnasium.make(env.id), seed=0, device="cpu")

    def stock_round() -> float:
        stock().learn(stock().n_steps, reset_num_timesteps=False)
        return float(stock().n_steps)

    return Race(f"{env.name}, training", lambda: ours()(), stock_round, "stock SB3 PPO", 10, 30)


def oracle_race(env: EnvRecord) -> Race:
    """Rounds with the published allocator as the advantage oracle, against the same rounds with no oracle."""

    @functools.cache
    def prepare(with_oracle: bool) -> Callable[[], float]:
        changes = {"imitate": None, "oracle": env.allocator, "oracle_mode": "advantage"}
        options = dict(resolve(env.id, None, changes).training)
        work = _default_round(
            env, **options | ({} if with_oracle else {"oracle": None, "oracle_mode": "paired", "tries": 1})
        )[1]
        for _ in range(_WARM_ROUNDS):
            work()
        return work

    ours, anchor = (lambda: prepare(True)()), (lambda: prepare(False)())
    return Race(f"{env.name}, training with the oracle", ours, anchor, "with none", 1 / 3)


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
