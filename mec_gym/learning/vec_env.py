"""The `VecEnv` that users get, which behaves as the one of stable-baselines3's `make_vec_env` does."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor

from mec_gym.adapters.shared import warn_of_options
from mec_gym.core import seeds
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Bools, Floats32
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.pictures.frames import METADATA, checked_mode, render

Info = dict[str, Any]


class MecVecEnv(NativeVecEnv):
    """Each row has the `info` of the single environment, and the `episode` entry of a `Monitor`.

    Row `i` first plays the episode of `first_seed + i`, unless `seed` is called.
    """

    def __init__(
        self,
        record: EnvRecord,
        scenario: Scenario,
        num_envs: int,
        first_seed: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.record = record
        self.scenario = scenario
        self.render_mode: Any = checked_mode(render_mode)
        simulator = record.make_simulator(scenario, num_envs)
        self.layout = simulator.layout
        self.spec = None
        super().__init__(simulator)
        self.metadata = dict(METADATA)
        self._returns = np.zeros(num_envs)
        self._started_s = time.time()
        self._next_options: list[Info] = [{}] * num_envs
        if first_seed is not None:
            super().seed(seeds.check_seed(first_seed, 2**63 - num_envs))

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Go to the training episodes of `seed`. A model calls this with its own, which is often 0.

        Were that taken as an episode's seed, training would begin on the episodes that `evaluate` plays.
        """
        if seed is None:
            seed = seeds.fresh(np.random.default_rng())
        return super().seed(seeds.training_seed(seeds.reset_seed(seed), 0))

    def set_options(self, options: list[Info] | Info | None = None) -> None:
        """Options for each row's next reset, which only a plain Gymnasium environment reads."""
        self._next_options = list(options) if isinstance(options, list) else [options or {}] * self.num_envs

    def reset(self) -> Floats32:
        self._returns[:] = 0.0
        return super().reset()

    def reset_row(self, row: int, seed: int | None = None) -> None:
        simulator: Any = self.simulator
        options = self._next_options[row]
        self._next_options[row] = {}
        if self.record.structured:
            warn_of_options(self.record.id, options)
        else:
            simulator.options = options or None
        super().reset_row(row, seed)
        self.reset_infos[row] = {**simulator.own_info(row), "episode_seed": int(simulator.seeds[row])}
        if self.layout.masked and self.layout.structured:
            self.reset_infos[row]["action_mask"] = self._masks(row)

    def step_infos(self, dones: Bools) -> list[Info]:
        simulator = self.simulator
        out = simulator.out
        columns = {name: values.tolist() for name, values in simulator.step_info().items()}
        if self.layout.masked and self.layout.structured:
            columns["invalid_action"] = out.invalid.tolist()
            columns["action_mask"] = list(self._masks(slice(None)))
        infos = [{**simulator.own_info(row), "TimeLimit.truncated": False} for row in range(self.num_envs)]
        for name, values in columns.items():
            for info, value in zip(infos, values, strict=True):
                info[name] = value

        self._returns += out.reward
        for row in np.flatnonzero(dones).tolist():
            infos[row]["episode"] = {
                "r": float(self._returns[row]),
                "l": int(out.steps[row]),
                "t": time.time() - self._started_s,
            }
            self._returns[row] = 0.0
        return infos

    def _masks(self, rows: int | slice) -> Any:
        """With an axis for the entries of a `MultiDiscrete` action."""
        masks = self.layout.mask(self.simulator.out.observation[rows]).astype(np.int8)
        return masks.reshape(*masks.shape[:-1], *(self.action_space.shape or ()), -1)

    def get_images(self) -> Sequence[Any]:
        return [render(self.simulator, row, "rgb_array") for row in range(self.num_envs)]

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        if method_name == "action_masks":  # asked at every step, so all rows at once
            return super().env_method(method_name, indices=indices)
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [self._attribute(attr_name, row) for row in self._rows(indices)]

    def _attribute(self, name: str, row: int) -> Any:
        """What the row would have under that name, were it a single environment."""
        simulator = self.simulator
        if name == "action_masks":
            return lambda: simulator.masks()[row]
        if name == "render":
            return lambda: render(simulator, row, self.render_mode)
        if name in ("observation_space", "action_space", "render_mode", "metadata", "spec"):
            return getattr(self, name)
        own = simulator.own_env(row)
        if own is not None and own.has_wrapper_attr(name):
            return own.get_wrapper_attr(name)
        if name == "problem":
            return lambda: simulator.problem(row)
        value = getattr(self, name)
        if callable(value):
            raise AttributeError(f"A row has no {name}, which acts on the whole vector environment.")
        return value

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if self.record.structured:
            super().set_attr(attr_name, value, indices)
        for row in self._rows(indices):
            self.simulator.own_env(row).set_wrapper_attr(attr_name, value)

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        """True of `Monitor`, whose work is done here, so that `evaluate_policy` reads the true returns."""
        return [wrapper_class is Monitor for _ in self._rows(indices)]

    def close(self) -> None:
        """Close the user's environments, if the rows are those."""
        if not self.record.structured:
            for row in range(self.num_envs):
                self.simulator.own_env(row).close()
