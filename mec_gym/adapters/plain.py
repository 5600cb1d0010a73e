"""What `gym.make` and `gym.make_vec` give for an id from `register_env`."""

import copy
from typing import Any

import gymnasium
import numpy as np

from mec_gym.adapters.shared import resolve_keywords
from mec_gym.adapters.vector import MecVectorEnv
from mec_gym.config.reading import Config
from mec_gym.core import seeds
from mec_gym.core.buffers import RUNNING, TERMINATED, TRUNCATED
from mec_gym.core.errors import InputError
from mec_gym.core.types import Array, Bools, Floats
from mec_gym.plain.simulator import PlainSimulator


class PlainEnv(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """The user's environment with its own spaces and infos, stepped through a simulator of one row.

    `info` gains `episode_seed` after a reset and `metrics` after the last step, as on every id.
    With `uniform_info`, every `info` holds `episode_seed` and `score`, and nothing else.
    """

    def __init__(
        self,
        env_id: str,
        config: Config = None,
        render_mode: str | None = None,
        uniform_info: bool = False,
        **fields: Any,
    ) -> None:
        self.record, self.scenario = resolve_keywords(env_id, config, fields)
        simulator = self.record.make_simulator(self.scenario, 1)
        assert isinstance(simulator, PlainSimulator)
        if render_mode is not None:
            simulator.envs[0] = simulator.make_env(render_mode=render_mode)
        self.simulator = simulator
        self.layout = simulator.layout
        self.uniform_info = uniform_info
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, simulator.envs[0])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        simulator = self.simulator
        if seed is not None:
            seed = seeds.reset_seed(seed)
        elif not simulator.resets[0]:
            seed = seeds.fresh(np.random.default_rng())
        simulator.options = options
        simulator.reset(0, seed)
        return simulator.observations[0], self._info({"episode_seed": int(simulator.seeds[0])})

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        simulator = self.simulator
        out = simulator.out
        if out.end[0] != RUNNING:
            raise gymnasium.error.ResetNeeded("The episode is over or has not begun: call reset().")
        simulator.step([action])
        end = out.end.item()
        added = {}
        if end:
            metrics = simulator.metrics(np.zeros(1, np.int64))
            added["metrics"] = {name: values.item() for name, values in metrics.items()}
        info = self._info(added)
        return simulator.observations[0], out.reward.item(), end == TERMINATED, end == TRUNCATED, info

    def _info(self, added: dict[str, Any]) -> dict[str, Any]:
        if self.uniform_info:
            score = added.get("metrics", {}).get("score", 0.0)
            return {"episode_seed": self.simulator.seeds[0], "score": np.float64(score)}
        own = self.simulator.infos[0]
        if "metrics" in added and isinstance(own.get("metrics"), dict):
            added = {"metrics": own["metrics"] | added["metrics"]}
        return own | added

    def action_masks(self) -> Bools:
        """The environment's own masks, or else all true."""
        mask: Bools = self.simulator.masks()[0]
        return mask


def make_plain_env(env_id: str, **keywords: Any) -> PlainEnv:
    """The entry point. Gymnasium would read `metadata` from a class, and a wrapper has it only once made."""
    return PlainEnv(env_id, **keywords)


class PlainVectorEnv(MecVectorEnv):
    """Steps the copies one after another. Observations and infos are batched as Gymnasium batches them."""

    simulator: PlainSimulator

    def __init__(
        self, env_id: str, num_envs: int = 1, render_mode: str | None = None, **keywords: Any
    ) -> None:
        super().__init__(env_id, num_envs, **keywords)
        simulator = self.simulator
        if render_mode is not None:
            simulator.envs = [simulator.make_env(render_mode=render_mode) for _ in range(num_envs)]
        self.render_mode = render_mode
        self.metadata = {**simulator.envs[0].metadata, "autoreset_mode": self.autoreset_mode}

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        own = dict(options or {})
        ours = {"reset_mask": own.pop("reset_mask")} if "reset_mask" in own else None
        before = self.simulator.resets.copy()
        self.simulator.options = own or None
        flat, info = super().reset(seed=seed, options=ours)
        return self.simulator.spaces.show_batch(flat), self._with_own(info, self.simulator.resets != before)

    def step(self, actions: Array) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        flat, rewards, terminated, truncated, info = super().step(actions)
        observations = self.simulator.spaces.show_batch(flat)
        return observations, rewards, terminated, truncated, self._with_own(info, self._all)

    def _restart(self, rows: Bools) -> dict[str, Any]:
        self.simulator.options = None  # as in Gymnasium's own vector environments
        return super()._restart(rows)

    def _finals(self, ended: Bools, info: dict[str, Any]) -> dict[str, Any]:
        finals = super()._finals(ended, self._with_own(info, ended))
        for row in np.flatnonzero(ended).tolist():
            finals["final_obs"][row] = copy.deepcopy(self.simulator.observations[row])
        return finals

    def _with_own(self, info: dict[str, Any], rows: Bools) -> dict[str, Any]:
        """`info` over the environments' own infos in `rows`."""
        if self.uniform_info:
            return info
        own: dict[str, Any] = {}
        for row in np.flatnonzero(rows).tolist():
            own = self._add_info(own, self.simulator.infos[row], row)
        return own | info

    def render(self) -> Any:
        """What each copy renders."""
        return self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each copy, what its method of that name returns, or its attribute."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name in ("reset", "step", "close"):
            raise InputError(f"Call {name} on the vector environment, not through call().")
        values = [env.get_wrapper_attr(name) for env in self.simulator.envs]
        return tuple(value(*args, **kwargs) if callable(value) else value for value in values)

    def close_extras(self, **keywords: Any) -> None:
        for env in self.simulator.envs:
            env.close()
