"""The stable-baselines3 adapter of every setting: a `VecEnv` over a simulator."""

import math
from collections.abc import Sequence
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

_CENTRE_STEPS = 200  # that the running mean reward covers, at most
_MOST_STAGGER = 1024  # steps


class NativeVecEnv(VecEnv):
    """Resets a row in the step that ends it, as SB3 expects, and hands over the last observation.

    With `reward_scale`, the learner gets scale × (reward − a baseline that no action changes): the
    `oracle`'s reward if there is one, or else the simulator's offset, and then the running mean, so that the
    critic need not learn a large constant first. Without it, the environment's reward.
    With `own_credit` the rewards have a row for each agent, for a multi-agent wrapper to hand out.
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
        self.simulator = simulator
        self.reward_scale = reward_scale
        self.oracle = oracle
        self._next_seeds: Sequence[int | None] = [None] * simulator.num_envs
        self.scores: list[float] = []  # of the last `num_envs` episodes to end
        self.centre = np.zeros(2)  # the running mean reward, and the steps that it covers
        super().__init__(simulator.num_envs, simulator.layout.space(), simulator.action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Give row `i` the seed `seed + i` at the next reset."""
        self._next_seeds = super().seed(seed)
        return self._next_seeds

    def reset(self) -> Floats32:
        for row, seed in enumerate(self._next_seeds):
            if seed is None and not self.simulator.resets[row]:
                seed = seeds.fresh(np.random.default_rng())
            self.simulator.reset(row, seed)
        self._next_seeds = [None] * self.num_envs
        return self.simulator.out.observation.copy()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats32, Floats32, Bools, list[dict[str, Any]]]:
        out = self.simulator.out
        if self.oracle is None:
            self.simulator.step(self._actions)
            baseline = (1 - self.own_credit) * out.offset
        else:
            _, baseline = self.oracle.beside(self.simulator.step, self._actions)
        if self.reward_scale is None:
            rewards = out.reward
        else:
            gains = credit(self.simulator, self.own_credit) - baseline
            rewards = self.reward_scale * self._centred(gains)
        copied = rewards.astype(np.float32)  # SB3 edits the rewards in place
        dones = out.end != 0
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if dones.any():
            self._end_episodes(np.flatnonzero(dones), infos)
        return out.observation.copy(), copied, dones, infos

    def _end_episodes(self, rows: Array, infos: list[dict[str, Any]]) -> None:
        """Put each row's last observation and metrics into `infos`, and reset it."""
        out = self.simulator.out
        metrics = {name: values.tolist() for name, values in self.simulator.metrics(rows).items()}
        self._note(metrics["score"])
        for index, row in enumerate(rows.tolist()):
            infos[row] = {
                "terminal_observation": out.observation[row].copy(),
                "TimeLimit.truncated": bool(out.end[row] == TRUNCATED),
                "metrics": {name: values[index] for name, values in metrics.items()},
            }
            self.simulator.reset(row)

    def play(self, actions: Array) -> None:
        """Step and reset as `step` does, for a caller that wants no reward."""
        simulator = self.simulator
        if self.oracle is not None:
            self.oracle.catch_up()
        simulator.step(actions)
        if self.oracle is not None and self.oracle.own is not simulator:
            self.oracle.own.step(actions)
        rows = np.flatnonzero(simulator.out.end)
        if len(rows):
            self._note(simulator.metrics(rows)["score"].tolist())
            for row in rows.tolist():
                simulator.reset(row)

    def stagger(self) -> None:
        """Spread the rows over the phases of an episode, so that a short round meets all of them."""
        simulator = self.simulator
        act = RANDOM.build(simulator)
        episode_steps = simulator.step_after(simulator.scenario.slots).mean()
        steps = int(min(episode_steps, _MOST_STAGGER))
        restarts = np.arange(self.num_envs) * steps // self.num_envs
        for step in range(steps):
            self.play(act(simulator.out.observation))
            for row in np.flatnonzero(restarts == step).tolist():
                simulator.reset(row)
        self.scores = []

    def _note(self, scores: list[float]) -> None:
        known = [score for score in scores if not math.isnan(score)]
        self.scores = (self.scores + known)[-self.num_envs :]

    def _centred(self, rewards: Floats) -> Floats:
        """Less their running mean. No action changes an episode's length, so no policy gains by a shift."""
        mean, steps = self.centre.tolist()
        steps = min(steps + 1, _CENTRE_STEPS)
        mean += (rewards.mean() - mean) / steps
        self.centre[:] = mean, steps
        centred: Floats = rewards - mean
        return centred

    def action_masks(self) -> Bools:
        """Which actions are feasible now, one row an environment."""
        return self.simulator.masks()

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        of_all_rows = getattr(self, method_name)(*args, **kwargs)
        return list(of_all_rows[self._rows(indices)])

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._rows(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(
            f"Cannot set {attr_name}: the rows of a vector environment share one frozen scenario."
        )

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._rows(indices)]

    def _rows(self, indices: Any) -> list[int]:
        """SB3 names rows by None for all, by one number, or by several."""
        if indices is None:
            return list(range(self.num_envs))
        if isinstance(indices, int):
            return [indices]
        return list(indices)

    def close(self) -> None:
        """There is nothing to release."""
