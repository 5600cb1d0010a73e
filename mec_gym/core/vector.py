"""The native Gymnasium vector environment of every setting: one kernel call steps the whole batch."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mec_gym.core import seeds
from mec_gym.core.buffers import TERMINATED, TRUNCATED
from mec_gym.core.errors import InputError
from mec_gym.core.experiment import resolve
from mec_gym.core.rendering import METADATA, checked_mode, render
from mec_gym.core.types import Array, Bools, Floats, Floats32


class MecVectorEnv(VectorEnv[Floats32, Array, Array]):
    """Row `i` after `reset(seed=s)` is the single environment after `reset(seed=s + i)`, resets included.

    A row that has ended ignores its next action and starts a new episode in that step, with reward 0.
    """

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        config: str | Path | None = None,
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        self.record, self.scenario, _ = resolve(env_id, config, fields, scenario_only=True)
        self.simulator = self.record.make_simulator(self.scenario, num_envs)
        self.layout = self.simulator.layout
        self.num_envs, self.render_mode = num_envs, checked_mode(render_mode)
        self.metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = self.layout.space()
        self.single_action_space = self.simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._started = False

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Start new episodes, from one seed or a list. `options["reset_mask"]` picks some rows only."""
        chosen = self._seeds(seed)
        super().reset(seed=chosen[0])
        mask = np.array((options or {}).get("reset_mask", np.ones(self.num_envs, np.bool_)))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask must hold {self.num_envs} booleans.")
        mask |= not self._started
        for row in np.flatnonzero(mask).tolist():
            unseeded = chosen[row] is None and not self._started
            self.simulator.reset(row, seeds.fresh(self.np_random) if unseeded else chosen[row])
        self._started = True
        info = {"episode_seed": self.simulator.seeds.copy(), "_episode_seed": mask}
        return self.simulator.out.observation.copy(), info

    def step(self, actions: Array) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Take one decision in every row."""
        if not self._started:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        simulator, out = self.simulator, self.simulator.out
        restarted = out.end != 0
        simulator.step(actions)
        info: dict[str, Any] = {}
        if "allowed" in self.layout:
            info.update(invalid_action=out.invalid.copy(), _invalid_action=~restarted)
        if restarted.any():
            for row in np.flatnonzero(restarted).tolist():
                simulator.reset(row)
            info.update(episode_seed=simulator.seeds.copy(), _episode_seed=restarted)
        if out.end.any():
            info.update(self._metrics(out.end != 0))
        return out.observation.copy(), out.reward.copy(), out.end == TERMINATED, out.end == TRUNCATED, info

    def render(self) -> Any:
        """Each row's allocation as an RGB array or as text, by `render_mode`."""
        return tuple(render(self.simulator, row, self.render_mode) for row in range(self.num_envs))

    def action_masks(self) -> Bools:
        """Which actions are feasible now, one row an environment."""
        return self.simulator.masks()

    def _metrics(self, ended: Bools) -> dict[str, Any]:
        metrics: dict[str, Array] = {}
        for name, values in self.simulator.metrics(np.flatnonzero(ended)).items():
            metrics[name], metrics[f"_{name}"] = np.zeros(self.num_envs), ended.copy()
            metrics[name][ended] = values
        return {"metrics": metrics, "_metrics": ended}

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            first = seeds.check_seed(seed, 2**63 - self.num_envs)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(f"seed lists {len(seed)} seeds for {self.num_envs} environments.")
        return [None if one is None else seeds.check_seed(one) for one in seed]
