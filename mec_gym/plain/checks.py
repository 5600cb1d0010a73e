"""What a paired comparison takes for granted, tried on a user's environment when it is first used."""

import json
import warnings
from typing import Any

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.buffers import RUNNING, TRUNCATED
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.records import Metric
from mec_gym.core.types import Floats, Ints
from mec_gym.plain.scenario import PlainScenario
from mec_gym.plain.simulator import PlainSimulator, Source, random_actions

_STEPS = 64  # that two copies are compared for
_SEED = seeds.TRAINING  # as large as those of training, which some generators refuse


class CheckedSimulators:
    """Makes the simulators of one id, and checks each of its scenarios once."""

    def __init__(self, source: Source, higher_is_better: bool) -> None:
        self.source = source
        self.higher_is_better = higher_is_better
        self.metrics: dict[str, Metric] = {}  # the comparison's columns, which only a played episode tells
        self._metric_names: dict[str, tuple[str, ...]] = {}  # by scenario

    def __call__(self, scenario: PlainScenario, num_envs: int) -> PlainSimulator:
        key = json.dumps(scenario.to_dict())
        if key not in self._metric_names:
            self._metric_names[key] = self._first_use(scenario)
        simulator = PlainSimulator(self.source, scenario, num_envs)
        simulator.metric_names = self._metric_names[key]
        return simulator

    def _first_use(self, scenario: PlainScenario) -> tuple[str, ...]:
        """Check the scenario, and return the names of its metrics."""
        pair = PlainSimulator(self.source, scenario, 2)
        alike = np.array([0, 0])
        first, _ = _opening(pair, alike)
        if not np.array_equal(first[:, 0], first[:, 1]):
            raise self._unrepeatable(
                "Two copies played it differently. Call super().reset(seed=seed), and draw from "
                "self.np_random alone, in reset and step but not in the constructor."
            )
        pair.out.end[1] = TRUNCATED
        while pair.out.end[0] == RUNNING:
            pair.step(random_actions(pair, alike))
        names = tuple(pair.own_metrics(0))

        again, drew_alike = _opening(pair, np.array([0, 1]))
        if not np.array_equal(first[:, 0], again[: len(first), 0]):
            raise self._unrepeatable("It played differently the second time. reset must clear all the state.")
        if not drew_alike:
            _warn(
                f"The actions change how much {self.source.id} draws from np_random, so policies meet "
                "different luck on one seed, and pairing narrows no interval. Draw the same numbers in every "
                "step, whether they are used or not."
            )
        if not self.higher_is_better and "score" not in names:
            _warn(
                f"{self.source.id} is scored by its return, which agents and oracles maximise, but it has "
                'higher_is_better=False. Give a cost as a negative reward, and as info["metrics"]["score"].'
            )
        self.metrics.update({name: Metric(name) for name in names if name != "score"})
        return names

    def _unrepeatable(self, cause: str) -> InputError:
        return InputError(
            f"A seed does not fix an episode of {self.source.id}, so no comparison is paired. {cause}"
        )


def _opening(pair: PlainSimulator, streams: Ints) -> tuple[Floats, bool]:
    """Play the start of one episode in both rows, each with the random actions of its stream.

    Return the observations and rewards as (steps, rows, numbers), and whether the rows drew alike.
    """
    out = pair.out
    for row in range(2):
        pair.reset(row, _SEED)
    seen = [np.column_stack([out.observation, np.zeros(2)])]
    drew_alike = True
    while out.end[0] == RUNNING and out.steps[0] < _STEPS:
        pair.step(random_actions(pair, streams))
        seen.append(np.column_stack([out.observation, out.reward]))
        if not out.end.any():
            drew_alike &= _generator_state(pair, 0) == _generator_state(pair, 1)
    return np.array(seen), drew_alike


def _generator_state(pair: PlainSimulator, row: int) -> str | None:
    generator: Any = pair.envs[row].np_random
    if not isinstance(generator, np.random.Generator) or pair.envs[row].np_random_seed != _SEED:
        return None  # the environment keeps its randomness elsewhere
    return repr(generator.bit_generator.state["state"])


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
