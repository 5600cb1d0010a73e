"""Scores on the validation episodes, which neither training nor evaluation ever plays."""

import contextlib
import dataclasses
import time
from typing import Any

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.records import BatchPolicy, PolicyRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats32
from mec_gym.evaluation.comparison import in_range
from mec_gym.evaluation.rollout import check_scored, roll_out
from mec_gym.learning.experiment import Experiment

_EACH_S = 5.0  # of CPU time that one baseline may take before training begins
_ALL_S = 15.0
_COMPILING_CALLS = 3  # the first of a policy, and the step between them, may compile kernels


def validation_score(experiment: Experiment, policy: PolicyRecord) -> float:
    """The mean over the validation episodes."""
    env, scenario, training = experiment
    episodes = training.validation_episodes
    rollout = roll_out(env, in_range(scenario, "validation"), policy, episodes, seeds.VALIDATION)
    scores = rollout.metrics["score"]
    check_scored(scores)
    return float(np.nanmean(scores))


class Baselines:
    """The validation scores of the baselines that tables show, each played once."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.policies = {name: policy for name, policy in experiment.env.policies.items() if policy.compared}
        self._scores: dict[str, float] = {}

    def unscored(self) -> list[str]:
        """Those that have not been played to the end."""
        return [name for name in self.policies if name not in self._scores]

    def quick(self) -> dict[str, float]:
        """Those that a few seconds can give. In a city, an allocator may need minutes for one episode."""
        spent_s = 0.0
        for name in self.unscored():
            if spent_s >= _ALL_S:
                break
            clock = _Clock()
            with contextlib.suppress(_TooSlowError):
                self._scores[name] = validation_score(self.experiment, clock.timed(self.policies[name]))
            spent_s += clock.spent_s()
        return dict(self._scores)

    def all(self) -> dict[str, float]:
        """However long they take."""
        for name in self.unscored():
            self._scores[name] = validation_score(self.experiment, self.policies[name])
        return {name: self._scores[name] for name in self.policies}


class _TooSlowError(Exception):
    pass


class _Clock:
    """Stops a policy once `_EACH_S` have passed."""

    def __init__(self) -> None:
        self._calls = 0
        self._start = time.process_time()

    def spent_s(self) -> float:
        return time.process_time() - self._start

    def timed(self, policy: PolicyRecord) -> PolicyRecord:
        def build(simulator: Simulator[Any]) -> BatchPolicy:
            act = policy.build(simulator)

            def timed_act(observations: Floats32) -> Array:
                self._calls += 1
                if self._calls <= _COMPILING_CALLS:
                    self._start = time.process_time()
                elif self.spent_s() > _EACH_S:
                    raise _TooSlowError
                return act(observations)

            return timed_act

        return dataclasses.replace(policy, build=build)
