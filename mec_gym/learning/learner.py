"""One network that learns a round at a time, over the training scenarios in turn."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor

from mec_gym.config.training import MULTI_AGENT, VINE, Aid
from mec_gym.core import seeds
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats32
from mec_gym.heuristics.fitted import baseline_record
from mec_gym.learning import aids, snapshots
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms.choice import check_device, fitting, own_network
from mec_gym.learning.algorithms.imitation import imitate_round
from mec_gym.learning.algorithms.plain import standardise
from mec_gym.learning.algorithms.rollouts import learn_keywords
from mec_gym.learning.algorithms.vine import vine_round
from mec_gym.learning.checks import check_options, check_sizes
from mec_gym.learning.experiment import MAX_VARIANTS, Experiment, variants
from mec_gym.learning.networks.policies import Network
from mec_gym.learning.process import seeded
from mec_gym.learning.sb3_internals import continue_from
from mec_gym.learning.storable import check_storable
from mec_gym.oracles.oracle import Oracle

# After behaviour cloning the critic knows nothing, and full steps would undo what was learnt.
_WARM_UP_FLOOR = 0.1  # the share of the learning rate that training then starts at
_WARM_UP_SHARE = 0.15  # the share of the remaining rounds over which the rate climbs back
_SAMPLED_STEPS = 128  # of each row under `random`, which show the scale of a plain environment's observations


class Learner:
    """A model for each training scenario. They take turns, and hand the weights on.

    Random numbers are seeded anew each round, so that a restored learner goes on exactly as it would have.
    """

    def __init__(self, experiment: Experiment, network: Network | None = None) -> None:
        check_options(experiment)
        training = experiment.training.replace(device=check_device(experiment.training.device))
        self.record = experiment.env
        self.training = training
        self.envs = [self._make_env(scenario) for scenario in variants(experiment)]
        check_sizes(training, [env.simulator.layout for env in self.envs])

        self.steps = 0
        self._earlier_steps: int | None = 0  # simulator steps before a resume; None if they were not counted
        self.round_steps = training.num_envs * training.rollout_steps
        self.rounds = max(training.steps // self.round_steps, 1)
        self.teacher = None
        if training.imitate is not None:
            self.teacher = baseline_record(self.record, aids.baseline(training.imitate))
        self.cloning_rounds = math.ceil(training.imitation_share * self.rounds) if self.teacher else 0

        own = own_network(training, network)
        self.algorithm = fitting(training.algo, self.envs[0].action_space)
        if network is not None and own:
            check_storable(network, self.envs[0], training)
        with seeded(training.seed, training.device):
            self.models: list[Any] = [self.algorithm.make_model(env, training, **own) for env in self.envs]
        for stream, env in enumerate(self.envs):
            env.simulator.reset_all(seeds.training_seed(training.seed, stream))
        self.turn = 0  # the model that holds the latest weights
        if training.network == "mlp" and not self.record.structured:
            standardise(self.policy, np.concatenate([self._sample(env) for env in self.envs]))

    @property
    def policy(self) -> Any:
        """The network with the latest weights."""
        return self.models[self.turn].policy

    @property
    def simulator_steps(self) -> int | None:
        """All that training has played, the oracle's rollouts included. None if that is not known."""
        if self._earlier_steps is None:
            return None
        return self._earlier_steps + sum(env.simulator_steps for env in self.envs)

    def weights(self) -> dict[str, Tensor]:
        """A copy of the latest weights."""
        return snapshots.copy_weights(self.models[self.turn])

    def take_turn(self, turn: int) -> None:
        """Hand the weights and the optimisers' state to the model of another scenario."""
        turn %= len(self.models)
        if turn != self.turn:
            snapshots.load_model(self.models[turn], snapshots.model_state(self.models[self.turn]))
            self.turn = turn

    def learn_round(self) -> dict[str, float]:
        """Collect one round of samples and learn from them. Return the algorithm's statistics."""
        done = self.steps // self.round_steps
        seed = seeds.training_seed(self.training.seed, MAX_VARIANTS + done) % 2**32
        with seeded(seed, self.training.device):
            env = self._begin_round(done)
            env.action_space.seed(seed)
            return self._learn(env, done)

    def _learn(self, env: NativeVecEnv, done: int) -> dict[str, float]:
        training = self.training
        progress, rate = self._schedule(done)
        if self.teacher and done < self.cloning_rounds:
            loss = imitate_round(self.algorithm, self.policy, env, self.teacher, training, rate, progress)
            return {"train/imitation_loss": loss}
        if training.algo in VINE:
            figures = vine_round(self.policy, env, training, rate)
        elif training.algo == "idqn":
            rng = np.random.default_rng([training.seed, done])
            figures = self.models[self.turn].learn_round(progress, rate, rng)
        else:
            figures = self._library_round(env, progress, rate)
        if env.scores:
            figures["train/score"] = float(np.mean(env.scores))
        return figures

    def state(self) -> dict[str, Tensor]:
        """Weights, optimisers and the running episodes."""
        model = snapshots.model_state(self.models[self.turn])
        state = {**model, **snapshots.episode_state(self.envs), "steps": torch.tensor(self.steps)}
        if self.simulator_steps is not None:
            state["simulator_steps"] = torch.tensor(self.simulator_steps)
        return state

    def restore(self, state: Mapping[str, Tensor]) -> None:
        """Go on from `state()`. A replay buffer starts empty."""
        self.steps = int(state["steps"])
        snapshots.load_model(self.models[self.turn], state)
        if self.steps:
            self._appoint_oracle(self.steps - self.round_steps)
        snapshots.load_episodes(self.envs, state)
        if "simulator_steps" in state:
            played = sum(env.simulator_steps for env in self.envs)
            self._earlier_steps = int(state["simulator_steps"]) - played
        else:  # the releases did not count an oracle's
            self._earlier_steps = self.steps if self.training.oracle is None else None

    def _begin_round(self, done: int) -> NativeVecEnv:
        """Make ready for the round that follows `done` others, and return its environment."""
        self.take_turn(done)
        self._appoint_oracle(self.steps)
        env = self.envs[self.turn]
        self.steps += self.round_steps
        if done < len(self.envs) and self.training.oracle_mode == "advantage" and self.record.structured:
            env.stagger()
        return env

    def _schedule(self, done: int) -> tuple[float, float]:
        """How far behaviour cloning, or else the training after it, has come, and the learning rate."""
        training = self.training
        rate = training.learning_rate
        warm_up = 1.0
        if done < self.cloning_rounds:
            progress = done / self.cloning_rounds
            rate = training.imitation_rate or rate
        else:
            progress = (done - self.cloning_rounds) / (self.rounds - self.cloning_rounds)
            if self.cloning_rounds:
                warm_up = min(_WARM_UP_FLOOR + progress / _WARM_UP_SHARE, 1.0)
        decay = 1 - progress * (1 - training.final_rate_share)
        return progress, rate * decay * warm_up

    def _library_round(self, env: NativeVecEnv, progress: float, rate: float) -> dict[str, float]:
        """One call of stable-baselines3's own `learn`, on the episodes that are running."""
        model = self.models[self.turn]
        model.set_logger(Logger(None, []))
        model.lr_schedule = lambda _: rate
        model.run_progress = progress
        observations = env.observations()
        if self.training.algo in MULTI_AGENT:
            observations = model.env.rows(observations)
        agents = model.n_envs // env.num_envs
        continue_from(model, observations, (env.simulator.out.steps == 0).repeat(agents))
        hooks = learn_keywords(model)
        model.learn(self.round_steps * agents, reset_num_timesteps=False, log_interval=None, **hooks)
        return {name: float(value) for name, value in model.logger.name_to_value.items()}

    def _make_env(self, scenario: Scenario) -> NativeVecEnv:
        training = self.training
        simulator = self.record.make_simulator(scenario, training.num_envs)
        oracle = None if training.oracle is None else self._oracle(simulator, training.oracle)
        if oracle and training.first_oracle:
            first = self._oracle(simulator, training.first_oracle)
            if oracle.own is not simulator or first.own is not simulator:
                raise InputError("With first_oracle, both oracles must read the agent's own observation.")
        return NativeVecEnv(simulator, training.reward_scale, oracle, training.own_credit, training.gamma)

    def _sample(self, env: NativeVecEnv) -> Floats32:
        """Observations under random actions, from a copy of the training episodes."""
        simulator = self.record.make_simulator(env.simulator.scenario, env.num_envs)
        simulator.follow(env.simulator)
        copy = NativeVecEnv(simulator)
        act = self.record.policy("random").build(simulator)
        seen = []
        for _ in range(_SAMPLED_STEPS):
            seen.append(copy.observations())
            copy.play(act(simulator.out.observation))
        env.steps += copy.steps
        return np.concatenate(seen)

    def _oracle(self, simulator: Simulator[Any], aid: Aid) -> Oracle:
        training = self.training
        name = aids.baseline(aid)
        oracle = Oracle(
            self.record, simulator, name, training.oracle_mode, training.horizon, training.own_credit
        )
        if training.algo in VINE and not oracle.shares_actions:
            raise InputError(f"The oracle {name} needs another control, so {training.algo} cannot use it.")
        return oracle

    def _appoint_oracle(self, steps: int) -> None:
        """The one for the round that begins after `steps`."""
        aid = self.training.oracle
        if self.training.first_oracle and steps < self.training.first_steps:
            aid = self.training.first_oracle
        for env in self.envs:
            if aid and env.oracle and env.oracle.name != aids.baseline(aid):
                env.appoint(self._oracle(env.simulator, aid))
