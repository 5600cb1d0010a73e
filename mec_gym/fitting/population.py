"""Scoring a population of parameters on the same episodes, at each of several loads."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats

_BATCH_NUMBERS = 2**25  # a larger population is played in several batches


class Arena:
    """Plays members, each a row of constants and a row of weights, and counts the steps."""

    def __init__(
        self, env: EnvRecord, scenario: Scenario, policy: PolicyRecord, loads: Sequence[float]
    ) -> None:
        assert policy.tunable is not None
        self.env = env
        self.policy = policy
        self.tunable = policy.tunable
        counts = Counter(loads)  # a load that is listed twice counts twice
        self.scenarios = [policy.adapt(scenario).at_load(load) for load in counts]
        self.load_weights = np.array(list(counts.values())) / len(loads)
        self.steps = 0
        self._simulators: dict[tuple[int, str, int], Simulator[Any]] = {}

    def train(self, load: int, constants: Floats, weights: Floats, episodes: range) -> Floats:
        """Each member's mean merit on training episodes, under `scenarios[load]`. Higher is better."""
        merits: Floats = self._play(load, "train", constants, weights, episodes).mean(axis=1)
        return merits

    def validate(self, constants: Floats, weights: Floats, episodes: int) -> Floats:
        """One member's mean merit on the validation episodes, at each load."""
        played = range(seeds.VALIDATION, seeds.VALIDATION + episodes)
        merits = []
        for load in range(len(self.scenarios)):
            scored = self._play(load, "validation", constants[None], weights[None], played)
            merits.append(scored.mean())
        return np.array(merits)

    def _play(self, load: int, split: str, constants: Floats, weights: Floats, episodes: range) -> Floats:
        """(members, episodes with a score): the score, with its sign turned where lower is better."""
        member = np.repeat(np.arange(len(constants)), len(episodes))
        episode = np.tile(np.array(episodes), len(constants))
        size = int(max(_BATCH_NUMBERS // self.scenarios[load].footprint(), 1))
        scores = []
        for first in range(0, len(member), size):
            members = member[first : first + size]
            simulator = self._simulator(load, split, len(members))
            for row, seed in enumerate(episode[first : first + size].tolist()):
                simulator.reset(row, seed)
            parameters = self.tunable.parameters(constants[members], weights[members])
            act = self.tunable.build(simulator, parameters)
            while not simulator.out.end.all():
                simulator.advance(simulator.checked(act(simulator.out.observation)))
            self.steps += int(simulator.out.steps.sum())
            scores.append(simulator.metrics(np.arange(len(members)))["score"])
        table = np.concatenate(scores).reshape(len(constants), len(episodes))
        table = table[:, ~np.isnan(table).any(axis=0)]
        if not table.size and split == "validation":
            raise InputError("No job arrives in any validation episode: raise arrival_rate or slots.")
        if not table.size:
            return np.zeros((len(constants), 1))
        return table if self.env.higher_is_better else -table

    def _simulator(self, load: int, split: str, rows: int) -> Simulator[Any]:
        key = (load, split, rows)
        if key not in self._simulators:
            simulator = self.env.make_simulator(self.scenarios[load].in_range(split), rows)
            simulator.observing = self.policy.reads_observation
            self._simulators[key] = simulator
        return self._simulators[key]
