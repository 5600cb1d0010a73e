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
from mec_gym.core.types import Array, Bools, Floats32
from mec_gym.learning.rewards import Centring, Scaling
from mec_gym.oracles.oracle import Oracle

_MOST_STAGGER = 1024  # steps


class NativeVecEnv(VecEnv):
    """Resets a row in the step that ends it, as SB3 expects, and hands over the last observation.

    With `reward_scale`, the learner gets scale × (reward − a baseline that no action changes): the
    `oracle`'s reward if there is one, or else the simulator's offset. That is centred, or scaled where
    actions can end an episode. Without `reward_scale`, it gets the environment's reward.
    Observations and actions are in the form that networks use: see `Spaces`.
    With `own_credit` the rewards have a row for each agent, for a multi-agent wrapper to hand out.
    """

    render_mode = None

    def __init__(
        self,
        simulator: Simulator[Any],
        reward_scale: float | None = None,
        oracle: Oracle | None = None,
        own_credit: float = 0.0,
        gamma: float = 0.99,
    ) -> None:
        self.own_credit = own_credit
        self.simulator = simulator
        self.reward_scale = reward_scale
        self.oracle = oracle
        self._next_seeds: Sequence[int | None] = [None] * simulator.num_envs
        self.scores: list[float] = []  # of the last `num_envs` episodes to end
        self.steps = 0  # that it has played, apart from those that its present oracle counts
        self.normaliser = Centring() if simulator.fixed_length else Scaling(simulator.num_envs, gamma)
        super().__init__(simulator.num_envs, simulator.layout.space(), simulator.spaces.network_action)

    @property
    def simulator_steps(self) -> int:
        """All that it and its oracles have played."""
        return self.steps + (0 if self.oracle is None else self.oracle.steps)

    def appoint(self, oracle: Oracle) -> None:
        """Put another oracle in the place of the present one."""
        self.steps = self.simulator_steps
        self.oracle = oracle

    def observations(self) -> Floats32:
        """A copy of the present ones."""
        return self.simulator.out.observation.astype(np.float32)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Give row `i` the seed `seed + i` at the next reset."""
        self._next_seeds = super().seed(seed)
        return self._next_seeds

    def reset(self) -> Floats32:
        for row, seed in enumerate(self._next_seeds):
            if seed is None and not self.simulator.resets[row]:
                seed = seeds.fresh(np.random.default_rng())
            self.reset_row(row, seed)
        self._next_seeds = [None] * self.num_envs
        return self.observations()

    def reset_row(self, row: int, seed: int | None = None) -> None:
        """Start the episode of `seed` in one row, or the one that follows its last."""
        self.simulator.reset(row, seed)

    def step_infos(self, dones: Bools) -> list[dict[str, Any]]:
        """Each row's `info` for the step just taken, before any reset. Our own training reads none."""
        return [{} for _ in range(self.num_envs)]

    def step_async(self, actions: Array) -> None:
        self._actions = self.simulator.spaces.from_network(actions)

    def step_wait(self) -> tuple[Floats32, Floats32, Bools, list[dict[str, Any]]]:
        out = self.simulator.out
        self.steps += self.num_envs
        if self.oracle is None:
            self.simulator.step(self._actions)
            baseline = (1 - self.own_credit) * out.offset
        else:
            _, baseline = self.oracle.beside(self.simulator.step, self._actions)
        dones = out.end != 0
        if self.reward_scale is None:
            rewards = out.reward
        else:
            gains = credit(self.simulator, self.own_credit) - baseline
            rewards = self.reward_scale * self.normaliser(gains, dones)
        copied = rewards.astype(np.float32)  # SB3 edits the rewards in place
        infos = self.step_infos(dones)
        if dones.any():
            self._end_episodes(np.flatnonzero(dones), infos)
        return self.observations(), copied, dones, infos

    def _end_episodes(self, rows: Array, infos: list[dict[str, Any]]) -> None:
        """Put each row's last observation and metrics into `infos`, and reset it."""
        out = self.simulator.out
        metrics = {name: values.tolist() for name, values in self.simulator.metrics(rows).items()}
        self._note(metrics["score"])
        for index, row in enumerate(rows.tolist()):
            infos[row] |= {
                "terminal_observation": out.observation[row].astype(np.float32),
                "TimeLimit.truncated": bool(out.end[row] == TRUNCATED),
                "metrics": {name: values[index] for name, values in metrics.items()},
            }
            self.reset_row(row)

    def play(self, actions: Array) -> None:
        """Step and reset, for a caller that has actions in the simulator's form and wants no reward."""
        simulator = self.simulator
        if self.oracle is not None:
            self.oracle.catch_up()
        simulator.step(actions)
        self.steps += self.num_envs
        if self.oracle is not None and self.oracle.own is not simulator:
            self.oracle.own.step(actions)
            self.steps += self.num_envs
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
        if isinstance(indices, int | np.integer):
            return [int(indices)]
        return list(indices)

    def close(self) -> None:
        """There is nothing to release."""
