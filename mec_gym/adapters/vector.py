"""The Gymnasium vector form of a simulator: one kernel call steps the whole batch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mec_gym.adapters.shared import resolve_keywords, uniform_figures, warn_of_options
from mec_gym.config.reading import Config
from mec_gym.core import seeds
from mec_gym.core.buffers import RUNNING, TERMINATED, TRUNCATED
from mec_gym.core.errors import InputError, unknown
from mec_gym.core.types import Array, Bools, Floats, Floats32
from mec_gym.pictures.frames import METADATA, checked_mode, render


class MecVectorEnv(VectorEnv[Floats32, Array, Array]):
    """Row `i` after `reset(seed=s)` is the single environment after `reset(seed=s + i)`, resets included.

    By default a row that has ended ignores its next action and starts a new episode in that step, with reward
    0. `autoreset_mode` offers Gymnasium's other two ways. `max_episode_steps` truncates, with no `metrics`.
    `uniform_info` is as for the single environment.
    """

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        config: Config = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        uniform_info: bool = False,
        **fields: Any,
    ) -> None:
        self.record, self.scenario = resolve_keywords(env_id, config, fields)
        self.simulator = self.record.make_simulator(self.scenario, num_envs)
        self.layout = self.simulator.layout
        self.num_envs = num_envs
        self.render_mode = checked_mode(render_mode)
        self.autoreset_mode = _checked_mode(autoreset_mode)
        self.max_episode_steps = max_episode_steps
        if max_episode_steps is not None and (type(max_episode_steps) is not int or max_episode_steps < 1):
            raise InputError(
                f"max_episode_steps must be a positive whole number, but it is {max_episode_steps!r}."
            )
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self.simulator.spaces.observation
        self.single_action_space = self.simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.uniform_info = uniform_info
        self._started = False
        self._masked = self.layout.masked and self.layout.structured  # a user's environment has its own infos
        self._all = np.ones(num_envs, np.bool_)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Start new episodes, from one seed or a list. `options["reset_mask"]` picks some rows only."""
        chosen = self._seeds(seed)
        warn_of_options(self.record.id, options, ["reset_mask"])
        super().reset(seed=chosen[0])
        mask = np.array((options or {}).get("reset_mask", np.ones(self.num_envs, np.bool_)))
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask must hold {self.num_envs} booleans.")
        if not self._started:
            mask = self._all.copy()
            chosen = [seeds.fresh(self.np_random) if one is None else one for one in chosen]
        for row in np.flatnonzero(mask).tolist():
            self.simulator.reset(row, chosen[row])
        self._started = True
        if self.uniform_info:
            info = self._uniform(stepped=~mask)
        else:
            info = {"episode_seed": self.simulator.seeds.copy(), "_episode_seed": mask, **self._masks(mask)}
        return self.simulator.out.observation.copy(), info

    def step(self, actions: Array) -> tuple[Floats32, Floats, Bools, Bools, dict[str, Any]]:
        """Take one decision in every row."""
        if not self._started:
            raise gymnasium.error.ResetNeeded("Call reset() before step().")
        out = self.simulator.out
        stepped = out.end == RUNNING
        restarts = np.count_nonzero(out.end)  # much quicker than `any`
        if restarts and self.autoreset_mode == AutoresetMode.DISABLED:
            raise gymnasium.error.ResetNeeded('A row has ended: call reset(options={"reset_mask": ended}).')
        self.simulator.step(actions)
        info = self._step_figures(stepped)
        if restarts:
            info |= self._restart(~stepped)
        if np.count_nonzero(out.end):
            info |= self._metrics(out.end != RUNNING)
        if self.uniform_info:
            info = self._uniform(stepped)
        if self.max_episode_steps is not None:
            out.end[(out.end == RUNNING) & (out.steps >= self.max_episode_steps)] = TRUNCATED
        rewards = out.reward.copy()
        terminated = out.end == TERMINATED
        truncated = out.end == TRUNCATED
        if self.autoreset_mode == AutoresetMode.SAME_STEP and np.count_nonzero(out.end):
            info = self._restart_at_once(terminated | truncated, stepped, info)
        if not self.uniform_info:
            info |= self._masks(self._all)
        return out.observation.copy(), rewards, terminated, truncated, info

    def _step_figures(self, stepped: Bools) -> dict[str, Any]:
        figures: dict[str, Array] = dict(self.simulator.step_info())
        if self._masked:
            figures["invalid_action"] = self.simulator.out.invalid.copy()
        return figures | {f"_{name}": stepped.copy() for name in figures}

    def _restart_at_once(self, ended: Bools, stepped: Bools, info: dict[str, Any]) -> dict[str, Any]:
        """Under same-step resets: move the ended rows' figures to `final_info`, and start those rows anew."""
        going = _for_rows({name: value for name, value in info.items() if "metrics" not in name}, ~ended)
        info = {**going, **self._finals(ended, info), **self._restart(ended)}
        if self.uniform_info:
            info |= self._uniform(stepped & ~ended)
        return info

    def _uniform(self, stepped: Bools) -> dict[str, Any]:
        figures = uniform_figures(self.simulator, stepped)
        return {**figures, **{f"_{name}": self._all.copy() for name in figures}}

    def render(self) -> Any:
        """Each row's allocation as an RGB array or as text, by `render_mode`."""
        return tuple(render(self.simulator, row, self.render_mode) for row in range(self.num_envs))

    def action_masks(self) -> Bools:
        """Which actions are feasible now, with a row for each environment."""
        return self.simulator.masks()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each row, what the single environment's method of that name returns, or its attribute."""
        if name in ("action_masks", "render"):
            return tuple(getattr(self, name)())
        if name == "problem":
            return tuple(map(self.simulator.problem, range(self.num_envs)))
        value = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        if callable(value):
            raise InputError(
                f"{name} acts on the whole vector environment: call it directly, not through call()."
            )
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """For each row, the single environment's attribute of that name."""
        return self.call(name)

    def _masks(self, rows: Bools) -> dict[str, Any]:
        if not self._masked:
            return {}
        mask = self.simulator.out.observation[:, self.layout.slices["allowed"]].astype(np.int8)
        return {
            "action_mask": mask.reshape(*(self.action_space.shape or ()), -1),
            "_action_mask": rows.copy(),
        }

    def _restart(self, rows: Bools) -> dict[str, Any]:
        for row in np.flatnonzero(rows).tolist():
            self.simulator.reset(row)
        return {"episode_seed": self.simulator.seeds.copy(), "_episode_seed": rows}

    def _finals(self, ended: Bools, info: dict[str, Any]) -> dict[str, Any]:
        """Under same-step resets, what the ended rows showed last."""
        observations = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            observations[row] = self.simulator.out.observation[row].copy()
        last = _for_rows({**info, **self._masks(ended)}, ended)
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": last,
            "_final_info": ended.copy(),
        }

    def _metrics(self, ended: Bools) -> dict[str, Any]:
        metrics: dict[str, Array] = {}
        for name, values in self.simulator.metrics(np.flatnonzero(ended)).items():
            metrics[name] = np.zeros(self.num_envs)
            metrics[name][ended] = values
            metrics[f"_{name}"] = ended.copy()
        return {"metrics": metrics, "_metrics": ended}

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            first = seeds.reset_seed(seed)
            return [(first + row) % 2**63 for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"seed lists {len(seed)} seeds for {self.num_envs} environments.")
        return [None if one is None else seeds.reset_seed(one) for one in seed]


def _for_rows(info: dict[str, Any], rows: Bools) -> dict[str, Any]:
    """`info` as it holds for `rows` alone. Gymnasium's key `_name` marks the rows for which `name` holds."""
    return {name: value & rows if name.startswith("_") else value for name, value in info.items()}


def _checked_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown("autoreset_mode", mode, [known.value for known in AutoresetMode]) from None
