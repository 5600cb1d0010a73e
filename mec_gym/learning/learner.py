"""One network that learns a round at a time, and all of its state as tensors."""

import itertools
import math
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed
from torch import Tensor

from mec_gym.config.training import TEAMS, takes_own_credit
from mec_gym.core import seeds
from mec_gym.core.agents import multi_agent_fields
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.evaluation.comparison import in_range
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms.choice import check_device, fitting, own_network
from mec_gym.learning.algorithms.imitation import imitate_round
from mec_gym.learning.algorithms.vine import tries_round
from mec_gym.learning.experiment import Experiment
from mec_gym.learning.networks.policies import Network
from mec_gym.oracles.oracle import Oracle

MAX_VARIANTS = 64
MAX_SAMPLE_NUMBERS = 2**30  # in the buffers of samples: 4 GiB
_WARM_UP_FLOOR, _WARM_UP_SHARE = 0.1, 0.15  # after imitation the rate climbs back over this share of the rest


def variants(experiment: Experiment) -> list[Scenario]:
    """The training scenarios: every combination of the values in `vary`, at each of the `loads`."""
    vary, scenario = experiment.training.vary, in_range(experiment.scenario, "train")
    combinations = list(itertools.islice(itertools.product(*vary.values()), MAX_VARIANTS + 1))
    loads = experiment.training.loads
    if not 1 <= len(combinations) <= MAX_VARIANTS:
        raise InputError(f"vary must give from 1 to {MAX_VARIANTS} combinations of values.")
    if fixed := vary.keys() & {"control", "observation", "split"}:
        raise InputError(f"vary cannot change {min(fixed)}.")
    if len(combinations) * len(loads) > MAX_VARIANTS:
        raise InputError(f"vary and loads give more than {MAX_VARIANTS} combinations: set loads=1.")
    varied = [scenario.replace(**dict(zip(vary, values, strict=True))) for values in combinations]
    return [one.at_load(load) for one in varied for load in loads]


def _check_options(experiment: Experiment) -> None:
    env, scenario, training = experiment
    check_device(training.device)
    if training.oracle is None and training.oracle_mode != "paired":
        raise InputError(f"oracle_mode={training.oracle_mode} needs an oracle, such as {env.allocator}.")
    if training.tries > 1 and (training.oracle_mode != "advantage" or training.algo not in ("ppo", "mappo")):
        raise InputError("tries above 1 need ppo or mappo, and an oracle with oracle_mode=advantage.")
    if training.first_oracle and training.oracle_mode != "advantage":
        raise InputError("first_oracle needs an oracle with oracle_mode=advantage.")
    if training.tries > 1 and training.network == "mlp":
        raise InputError("tries above 1 do not work with network=mlp.")
    if training.algo in TEAMS or training.own_credit:
        multi_agent_fields(env, getattr(scenario, "control", None))
    if training.algo in TEAMS and training.imitate is not None:
        raise InputError(f"{training.algo} takes no warm start: set imitate=none.")
    if training.own_credit and not takes_own_credit(dict(training)):
        raise InputError("own_credit needs tries above 1 or a team, and no oracle but one in advantage mode.")
    if training.own_credit and env.reward is not None:
        raise InputError(f"{env.name} has a reward of its own, which no seat owns: set own_credit=0.")
    if training.imitate is not None:
        env.policy(training.imitate).check_fit(f"imitate={training.imitate}", scenario)


class Learner:
    """A stable-baselines3 model for each training scenario. They take turns, and hand the weights on.

    Random numbers are seeded anew each round, so that a restored learner goes on exactly as it would have.
    """

    def __init__(self, experiment: Experiment, network: Network | None = None) -> None:
        _check_options(experiment)
        self.record, self.training = experiment.env, experiment.training
        training = self.training
        self.steps = 0
        self.round_steps = training.num_envs * training.rollout_steps
        if self.round_steps < 2:
            raise InputError("num_envs × rollout_steps must be at least 2.")
        self.envs = [self._make_env(scenario) for scenario in variants(experiment)]
        sizes = [env.simulator.layout.size for env in self.envs]
        if training.network == "mlp" and len(set(sizes)) > 1:
            raise InputError("vary changes the size of the observation, which network=mlp cannot follow.")
        on_policy = training.algo in ("ppo", *TEAMS)
        samples = self.round_steps if on_policy else 2 * training.replay_size
        if samples * sum(sizes) > MAX_SAMPLE_NUMBERS:
            raise InputError(
                f"{samples} samples of {sum(sizes)} numbers would not fit in memory: "
                f"lower {'num_envs or rollout_steps' if on_policy else 'replay_size'}."
            )
        self.teacher = None if training.imitate is None else experiment.env.policy(training.imitate)
        self.rounds = max(training.steps // self.round_steps, 1)
        self.copying = math.ceil(training.imitation_share * self.rounds) if self.teacher else 0  # rounds
        own = own_network(training, network)
        self.algorithm = fitting(training.algo, self.envs[0].action_space)
        set_random_seed(training.seed)
        self.models: list[Any] = [self.algorithm.make_model(env, training, **own) for env in self.envs]
        for stream, (model, env) in enumerate(zip(self.models, self.envs, strict=True)):
            model.set_logger(Logger(None, []))
            env.simulator.reset_all(seeds.training_seed(training.seed, stream))
        self.turn = 0  # the model that holds the latest weights

    def _make_env(self, scenario: Scenario) -> NativeVecEnv:
        training = self.training
        simulator = self.record.make_simulator(scenario, training.num_envs)
        oracles = [self._oracle(simulator, name) for name in (training.oracle, training.first_oracle) if name]
        if training.first_oracle and any(oracle.own is not simulator for oracle in oracles):
            raise InputError("With first_oracle, both oracles must read the agent's own observation.")
        return NativeVecEnv(simulator, training.reward_scale, next(iter(oracles), None), training.own_credit)

    def _oracle(self, simulator: Simulator[Any], name: str) -> Oracle:
        training = self.training
        oracle = Oracle(
            self.record, simulator, name, training.oracle_mode, training.horizon, training.own_credit
        )
        if training.tries > 1 and not oracle.shares_actions:
            raise InputError(f"The oracle {name} needs another control, so tries must be 1.")
        return oracle

    def _appoint_oracle(self, steps: int) -> None:
        """The one for the round that begins after `steps`."""
        name = (steps < self.training.first_steps and self.training.first_oracle) or self.training.oracle
        for env in self.envs:
            if name and env.oracle and env.oracle.name != name:
                env.oracle = self._oracle(env.simulator, name)

    @property
    def policy(self) -> Any:
        """The network with the latest weights."""
        return self.models[self.turn].policy

    def weights(self) -> dict[str, Tensor]:
        """A copy of the latest weights."""
        return {name: tensor.cpu().clone() for name, tensor in self.policy.state_dict().items()}

    def take_turn(self, turn: int) -> None:
        """Hand the weights and the optimisers' state to the model of another scenario."""
        turn %= len(self.models)
        if turn != self.turn:
            state = self._network_state()
            self.turn = turn
            self._load_network(state)

    def learn_round(self) -> dict[str, float]:
        """Collect one round of samples and learn from them. Return the algorithm's statistics."""
        training, done = self.training, self.steps // self.round_steps
        self.take_turn(done)
        self._appoint_oracle(self.steps)
        model, env = self.models[self.turn], self.envs[self.turn]
        seed = seeds.training_seed(training.seed, MAX_VARIANTS + done) % 2**32
        set_random_seed(seed)
        env.action_space.seed(seed)
        self.steps += self.round_steps
        if done < len(self.envs) and training.oracle_mode == "advantage":
            env.stagger()
        copying = self.copying
        progress = done / copying if done < copying else (done - copying) / (self.rounds - copying)
        decay = 1 - progress * (1 - training.final_rate_share)
        rate = training.learning_rate * decay
        if self.teacher and done < copying:
            rate = (training.imitation_rate or training.learning_rate) * decay
            loss = imitate_round(self.algorithm, self.policy, env, self.teacher, training, rate, progress)
            return {"train/imitation_loss": loss}
        if copying:  # the critic knows nothing yet, and full steps would undo what was copied
            rate *= min(_WARM_UP_FLOOR + progress / _WARM_UP_SHARE, 1.0)
        if training.tries > 1:
            figures = tries_round(self.policy, env, training, rate)
        else:
            model.lr_schedule = lambda _: rate
            model.run_progress = progress
            seen, seats = env.simulator.out.observation.copy(), model.n_envs // env.num_envs
            model._last_obs = model.env.rows(seen) if training.algo in TEAMS else seen  # or SB3 would reset
            model._last_episode_starts = (env.simulator.out.steps == 0).repeat(seats)
            model.learn(self.round_steps * seats, reset_num_timesteps=False, log_interval=None)
            figures = {name: float(value) for name, value in model.logger.name_to_value.items()}
        return {**figures, "train/score": float(np.mean(env.scores))} if env.scores else figures

    def state(self) -> dict[str, Tensor]:
        """Weights, optimisers and the running episodes."""
        episodes = {name: torch.from_numpy(array) for name, array in self._episode_arrays()}
        return {**self._network_state(), **episodes, "steps": torch.tensor(self.steps)}

    def restore(self, state: Mapping[str, Tensor]) -> None:
        """Go on from `state()`. A replay buffer starts empty."""
        self.steps = int(state["steps"])
        self._load_network(state)
        if self.steps:
            self._appoint_oracle(self.steps - self.round_steps)
        for name, simulator in self._simulators():
            for row, seed in enumerate(state[f"{name}.seeds"].tolist()):
                if seed >= 0:
                    simulator.reset(row, seed)
        state = dict(state)
        for name, simulator in self._simulators():
            _make_room(state, name, simulator)
        for name, array in self._episode_arrays():
            array[...] = state[name].numpy()

    def _simulators(self) -> Iterator[tuple[str, Simulator[Any]]]:
        for index, env in enumerate(self.envs):
            yield f"env{index}", env.simulator
            if env.oracle is not None and env.oracle.own is not env.simulator:
                yield f"oracle{index}", env.oracle.own

    def _episode_arrays(self) -> Iterator[tuple[str, Any]]:
        for name, simulator in self._simulators():
            yield f"{name}.seeds", simulator.seeds
            yield f"{name}.resets", simulator.resets
            for index, array in enumerate((*simulator.state, *simulator.out)):
                yield f"{name}.{index}", array
        for index, env in enumerate(self.envs):
            yield f"env{index}.centre", env.centre
            for part, array in enumerate(() if env.oracle is None else env.oracle.memory()):
                yield f"oracle{index}.memory{part}", array

    def _trained(self) -> tuple[dict[str, Tensor], dict[str, Any]]:
        """The present model's tensors outside its policy, and its optimisers."""
        model = self.models[self.turn]
        objects, loose = model._get_torch_save_params()
        optimisers = {name: attrgetter(name)(model) for name in objects if name.endswith("optimizer")}
        return {name: attrgetter(name)(model) for name in loose}, optimisers

    def _network_state(self) -> dict[str, Tensor]:
        loose, optimisers = self._trained()
        state = {**{f"policy/{name}": tensor for name, tensor in self.weights().items()}, **loose}
        for name, optimiser in optimisers.items():
            for index, moments in optimiser.state_dict()["state"].items():
                state.update({f"{name}/{index}/{key}": tensor for key, tensor in moments.items()})
        return state

    def _load_network(self, state: Mapping[str, Tensor]) -> None:
        loose, optimisers = self._trained()
        self.policy.load_state_dict(section(state, "policy"))
        for name, tensor in loose.items():
            tensor.data.copy_(state[name].detach())
        for name, optimiser in optimisers.items():
            moments: dict[int, dict[str, Tensor]] = {}
            for key, tensor in section(state, name).items():
                index, moment = key.split("/")
                moments.setdefault(int(index), {})[moment] = tensor.clone()
            optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})


def _make_room(state: dict[str, Tensor], name: str, simulator: Simulator[Any]) -> None:
    """A state may have gained arrays at its end since the checkpoint. They keep their first values."""
    stored = sum(key.startswith(f"{name}.") and key.rpartition(".")[2].isdigit() for key in state)
    had = stored - len(simulator.out)
    if 0 <= had < len(simulator.state):
        tail = [
            *map(torch.from_numpy, simulator.state[had:]),
            *(state[f"{name}.{i}"] for i in range(had, stored)),
        ]
        state.update({f"{name}.{had + index}": tensor for index, tensor in enumerate(tail)})


def section(tensors: Mapping[str, Tensor], name: str) -> dict[str, Tensor]:
    """The tensors named `name/...`, without that prefix."""
    return {
        key.removeprefix(f"{name}/"): value for key, value in tensors.items() if key.startswith(f"{name}/")
    }
