"""The stable-baselines3 face of every setting: a `VecEnv` over the native batch."""

import math
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from mec_gym.core import seeds
from mec_gym.core.agents import credit
from mec_gym.core.buffers import TRUNCATED
from mec_gym.core.policies import RANDOM
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Bools, Floats, Floats32
from mec_gym.oracles.oracle import Oracle

_CENTRE_STEPS = 200
_MOST_STAGGER = 1024  # steps


class NativeVecEnv(VecEnv):
    """Resets a row in the step that ends it, as SB3 expects, and hands over the last observation.

    With `reward_scale`, the learner gets scale × (reward − a baseline that no action changes): the
    `oracle`'s reward if there is one, or else the simulator's offset, and then the running mean, so that the
    critic need not learn a large constant first. Without it, the environment's reward.
    With `own_credit` the rewards have a row for each seat, for a team's wrapper to hand out.
    """

    render_mode = None

    def __init__(
        self,
        simulator: Simulator[Any],
        reward_scale: float | None = None,
        oracle: Oracle | None = None,
        own_credit: float = 0.0,
    ) -> None:
        self.own_credit = own_credit
        self.simulator, self.reward_scale, self.oracle = simulator, reward_scale, oracle
        self.scores: list[float] = []  # of the last `num_envs` episodes to end
        self.centre = np.zeros(2)  # the running mean reward, and the steps that it covers
        super().__init__(simulator.num_envs, simulator.layout.space(), simulator.action_space)

    def reset(self) -> Floats32:
        for row, seed in enumerate(self._seeds):
            if seed is None and not self.simulator.resets[row]:
                seed = seeds.fresh(np.random.default_rng())
            self.simulator.reset(row, seed)
        self._reset_seeds()
        return self.simulator.out.observation.copy()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats32, Floats32, Bools, list[dict[str, Any]]]:
        simulator, out = self.simulator, self.simulator.out
        if self.oracle is None:
            simulator.step(self._actions)
            baseline = (1 - self.own_credit) * out.offset
        else:
            _, baseline = self.oracle.beside(simulator.step, self._actions)
        rewards = (
            out.reward
            if self.reward_scale is None
            else self.reward_scale * self._centred(credit(simulator, self.own_credit) - baseline)
        )
        copied, dones = rewards.astype(np.float32), out.end != 0  # SB3 edits the rewards in place
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if dones.any():
            rows = np.flatnonzero(dones)
            metrics = {name: values.tolist() for name, values in simulator.metrics(rows).items()}
            self._note(metrics["score"])
            for index, row in enumerate(rows.tolist()):
                infos[row] = {
                    "terminal_observation": out.observation[row].copy(),
                    "TimeLimit.truncated": bool(out.end[row] == TRUNCATED),
                    "metrics": {name: values[index] for name, values in metrics.items()},
                }
                simulator.reset(row)
        return out.observation.copy(), copied, dones, infos

    def play(self, actions: Array) -> None:
        """Step and reset as `step` does, for a caller that wants no reward."""
        simulator = self.simulator
        if self.oracle is not None:
            self.oracle.catch_up()
        simulator.step(actions)
        if self.oracle is not None and self.oracle.own is not simulator:
            self.oracle.own.step(actions)
        if len(rows := np.flatnonzero(simulator.out.end)):
            self._note(simulator.metrics(rows)["score"].tolist())
            for row in rows.tolist():
                simulator.reset(row)

    def stagger(self) -> None:
        """Spread the rows over the phases of an episode, so that a short round meets all of them."""
        simulator, act = self.simulator, RANDOM.build(self.simulator)
        steps = int(min(simulator.step_after(simulator.scenario.slots).mean(), _MOST_STAGGER))
        restarts = np.arange(self.num_envs) * steps // self.num_envs
        for step in range(steps):
            self.play(act(simulator.out.observation))
            for row in np.flatnonzero(restarts == step).tolist():
                simulator.reset(row)
        self.scores = []

    def _note(self, scores: list[float]) -> None:
        self.scores = (self.scores + [score for score in scores if not math.isnan(score)])[-self.num_envs :]

    def _centred(self, rewards: Floats) -> Floats:
        """Less their running mean. No action changes an episode's length, so no policy gains by a shift."""
        self.centre[1] = min(self.centre[1] + 1, _CENTRE_STEPS)
        self.centre[0] += (rewards.mean() - self.centre[0]) / self.centre[1]
        centred: Floats = rewards - self.centre[0]
        return centred

    def action_masks(self) -> Bools:
        """Which actions are feasible now, one row an environment."""
        return self.simulator.masks()

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        return list(getattr(self, method_name)(*args, **kwargs)[list(self._get_indices(indices))])

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"Cannot set {attr_name}: the rows of a native batch share one frozen scenario.")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """There is nothing to release."""
