"""One fit: searches on training episodes, and keeps what does best on validation episodes."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.errors import InputError, unknown
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Floats
from mec_gym.fitting.population import Arena
from mec_gym.fitting.searches import search_constants, search_weights
from mec_gym.heuristics.correction import first_weights
from mec_gym.heuristics.fitted import Fitted

EPISODES = 8  # that a generation plays, shared among the loads
VALIDATION_EPISODES = 64  # at each load
VALIDATIONS = 5  # of each search
_STREAM = 2**16  # of training seeds, apart from those of a training run


def tunable_names(env: EnvRecord, correction: bool = False) -> list[str]:
    """The policies that have constants, or those of them that also take a correction."""
    names = []
    for name, policy in env.policies.items():
        if policy.tunable and (policy.tunable.features or not correction):
            names.append(name)
    return names


def check_tunable(env: EnvRecord, name: str, correction: bool) -> None:
    """Refuse a policy that cannot be fitted so, and list those that can."""
    able = tunable_names(env, correction)
    if name in able:
        return
    if name not in env.policies and able:
        raise unknown(f"heuristic of {env.name} to fit", name, able)
    lack = "takes no correction" if name in tunable_names(env) else "has no constants to fit"
    raise InputError(f"{name} {lack}. On {env.name}, these can be fitted so: {', '.join(able) or 'none'}.")


class Fitter:
    """`best` is the stock heuristic until something validates better, and is whole at every moment.

    Better means a gain on average over the loads, and no loss at the first of them.
    """

    def __init__(
        self, env: EnvRecord, scenario: Scenario, name: str, loads: Sequence[float], seed: int
    ) -> None:
        self._started = time.process_time()
        policy = env.policy(name)
        self._arena = Arena(env, scenario, policy, loads)
        self.tunable = self._arena.tunable
        constants = {key: constant.value for key, constant in self.tunable.constants.items()}
        if policy.fitted is not None:
            constants = policy.fitted.constants
        origin = {"env": env.id, "base": env.base or env.id, "scenario": scenario.to_dict()}
        search = {"policy": name, "constants": constants, "loads": tuple(loads), "seed": seed}
        self.best = Fitted.checked(origin | search)
        self._next_episode = seeds.training_seed(seed, _STREAM)
        self._stock = self._arena.validate(self._constants(), np.zeros(0), VALIDATION_EPISODES)
        # A difference counts in points where the score is a share, and else as a share of the stock score.
        self._units = np.ones(len(self._stock))
        if not env.score_is_share:
            self._units = np.where(self._stock == 0, 1.0, np.abs(self._stock))

    def fit_constants(self, generations: int) -> Iterator[None]:
        """Search the constants, and yield after each generation."""

        def merits(members: Floats) -> Floats:
            return self._merits(members, np.zeros((len(members), 0)))

        declared = list(self.tunable.constants.values())
        estimates = search_constants(merits, declared, self._constants(), generations, self.best.seed)
        return self._follow(estimates, generations, lambda found: self._offer(found, np.zeros(0)))

    def fit_correction(self, generations: int) -> Iterator[None]:
        """Evolve a correction on top of the best constants, and yield after each generation."""
        constants = self._constants()

        def merits(members: Floats) -> Floats:
            return self._merits(np.tile(constants, (len(members), 1)), members)

        rng = seeds.side_stream(self.best.seed, "first weights")
        start = first_weights(len(self.tunable.features), self.tunable.outputs, rng)
        estimates = search_weights(merits, start, generations, self.best.seed)
        return self._follow(estimates, generations, lambda found: self._offer(constants, found))

    def result(self) -> Fitted:
        """The best so far, with all that has been spent."""
        cpu_s = round(time.process_time() - self._started, 1)
        return self.best.replace(simulator_steps=self._arena.steps, cpu_s=cpu_s)

    def _constants(self) -> Floats:
        return np.array([self.best.constants[name] for name in self.tunable.constants])

    def _follow(
        self, estimates: Iterator[Floats], generations: int, offer: Callable[[Floats], None]
    ) -> Iterator[None]:
        validated = {round(generations * part / VALIDATIONS) for part in range(1, VALIDATIONS + 1)}
        for generation, estimate in enumerate(estimates, 1):
            if generation in validated:
                offer(estimate)
            yield

    def _merits(self, constants: Floats, weights: Floats) -> Floats:
        merits = np.zeros(len(constants))
        for load, share in enumerate(self._arena.load_weights):
            episodes = range(self._next_episode, self._next_episode + max(round(EPISODES * share), 1))
            self._next_episode = episodes.stop
            merits += share * self._arena.train(load, constants, weights, episodes) / self._units[load]
        return merits

    def _offer(self, constants: Floats, weights: Floats) -> None:
        gains = (self._arena.validate(constants, weights, VALIDATION_EPISODES) - self._stock) / self._units
        gain = float(gains @ self._arena.load_weights)
        if gain <= self.best.validation_gain or gains[0] < 0:
            return
        self.best = self.best.replace(
            constants=dict(zip(self.tunable.constants, constants.tolist(), strict=True)),
            features=self.tunable.features if len(weights) else (),
            weights=weights.tolist(),
            validation_gain=gain,
        )
