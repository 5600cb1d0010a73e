"""The Gymnasium form of a simulator: a batch of one."""

from typing import Any, ClassVar

import gymnasium
import numpy as np

from mec_gym.adapters.shared import resolve_keywords, uniform_figures, warn_of_options
from mec_gym.config.reading import Config
from mec_gym.core import seeds
from mec_gym.core.buffers import TERMINATED, TRUNCATED
from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem
from mec_gym.core.types import Bools, Floats32
from mec_gym.pictures.frames import METADATA, checked_mode, render

_FIRST = np.zeros(1, np.int64)


class MecEnv(gymnasium.Env[Floats32, Any]):
    """One episode at a time. Each id's class in `mec_gym.envs` gives its spaces, reward and end.

    Keywords are `preset`, `config` (a file or a mapping) and any scenario field. `info` holds
    `episode_seed` after a reset and `metrics` after the last step. Where actions are masked, it holds
    `action_mask`, and after a step `invalid_action`. With `uniform_info`, every `info` has the same flat
    keys, as Minari and TorchRL need, and `score` stands in for `metrics`.
    """

    metadata = METADATA
    default_id: ClassVar[str | None] = None  # a subclass's own id, so that it needs no `env_id`

    def __init__(
        self,
        env_id: str | None = None,
        config: Config = None,
        render_mode: str | None = None,
        uniform_info: bool = False,
        **fields: Any,
    ) -> None:
        env_id = env_id or self.default_id
        if env_id is None:
            raise InputError('MecEnv needs an env_id, such as "mec_gym/Offload-v0".')
        self.record, self.scenario = resolve_keywords(env_id, config, fields)
        self.simulator = self.record.make_simulator(self.scenario, 1)
        self.layout = self.simulator.layout
        self.observation_space = self.layout.space()
        self.action_space = self.simulator.action_space
        self.render_mode = checked_mode(render_mode)
        self.uniform_info = uniform_info
        self._masked = self.layout.masked
        self._action_shape = self.action_space.shape or ()
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        """Start the episode of `seed`, or the one that follows the last."""
        if seed is not None:
            seed = seeds.reset_seed(seed)
        warn_of_options(self.record.id, options)
        super().reset(seed=seed)
        if seed is None and not self.simulator.resets[0]:
            seed = seeds.fresh(self.np_random)
        self.simulator.reset(0, seed)
        self._running = True
        info: dict[str, Any] = {"episode_seed": int(self.simulator.seeds[0])}
        if self._masked:
            info["action_mask"] = self._mask()
        if self.uniform_info:
            info = self._uniform(stepped=False)
        return self.simulator.out.observation[0].copy(), info

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        """Take one decision."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("The episode is over or has not begun: call reset().")
        simulator = self.simulator
        try:
            actions = np.asarray(action)[None]
        except ValueError:
            raise InputError("The action has rows of different lengths.") from None
        if actions.shape[1:] != self._action_shape:
            raise InputError(
                f"The action must have shape {self.action_space.shape}, not {actions.shape[1:]}."
            )
        simulator.step(actions)
        out = simulator.out
        end = out.end.item()
        info: dict[str, Any] = {}
        if self._masked:
            info["invalid_action"] = out.invalid.item()
            info["action_mask"] = self._mask()
        for name, values in simulator.step_info().items():
            info[name] = values.item()
        if end:
            self._running = False
            info["metrics"] = {name: values.item() for name, values in simulator.metrics(_FIRST).items()}
        if self.uniform_info:
            info = self._uniform(stepped=True)
        return out.observation[0].copy(), out.reward.item(), end == TERMINATED, end == TRUNCATED, info

    def _uniform(self, stepped: bool) -> dict[str, Any]:
        figures = uniform_figures(self.simulator, np.array([stepped]))
        return {name: values[0] for name, values in figures.items()}  # TorchRL reads no plain Python number

    def _mask(self) -> Any:
        """As `action_space.sample` takes it."""
        mask = self.simulator.out.observation[0, self.layout.slices["allowed"]].astype(np.int8)
        if self._action_shape:  # `MultiDiscrete` takes a mask for each entry
            return tuple(mask.reshape(*self._action_shape, -1))
        return mask

    def render(self) -> Any:
        """The allocation as an RGB array or as text, by `render_mode`."""
        return render(self.simulator, 0, self.render_mode)

    def action_masks(self) -> Bools:
        """Which actions are feasible now, in the form that sb3-contrib expects."""
        return self.simulator.masks()[0]

    def problem(self) -> Problem:
        """The static problem of the present slot, for `mec_gym.solve`."""
        if not self.simulator.resets[0]:
            raise gymnasium.error.ResetNeeded("There is no problem before reset().")
        return self.simulator.problem(0)
