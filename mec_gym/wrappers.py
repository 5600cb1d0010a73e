"""Gymnasium wrappers."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorObservationWrapper, VectorWrapper
from gymnasium.vector.utils import batch_space

from mec_gym.adapters.policy import adapter_of
from mec_gym.core.buffers import LIMIT
from mec_gym.core.errors import InputError
from mec_gym.heuristics.fitted import Baseline
from mec_gym.oracles.oracle import Oracle


class OracleReward:
    """Reward an agent by its regret: its own reward less the oracle's, so 0 means "as good as the oracle".

    Wraps a single or a vector environment. `info` gains `oracle_reward` and `env_reward`.
    `oracle` is a baseline's name, or what `fit` returns or saves; the default is the published allocator.
    In `paired` mode it plays its own copy of the episode, which cannot change which policy is best. In
    `myopic` mode it takes one step from the agent's state: a diagnostic, since an agent can lower it.

    In `advantage` mode the reward is r + V(s′) − V(s), where V is what the oracle earns on this very episode
    until `horizon` slots from now. It is 0 where the agent does what the oracle would have done. The default
    `horizon` is the environment's tuned one.
    """

    def __new__(cls, env: Any = None, *args: Any, **kwargs: Any) -> Any:
        if cls is OracleReward:
            cls = _VectorOracleReward if isinstance(env, VectorEnv) else _SingleOracleReward
        return object.__new__(cls)

    def __init__(
        self, env: Any, oracle: Baseline | None = None, mode: str = "paired", horizon: int | None = None
    ) -> None:
        adapter = adapter_of(env)
        self._oracle = Oracle(
            adapter.record, adapter.simulator, oracle or adapter.record.allocator, mode, horizon
        )


class _SingleOracleReward(
    OracleReward, gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    def __init__(
        self, env: Any, oracle: Baseline | None = None, mode: str = "paired", horizon: int | None = None
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, oracle=oracle, mode=mode, horizon=horizon)
        OracleReward.__init__(self, env, oracle, mode, horizon)
        gymnasium.Wrapper.__init__(self, env)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        (observation, reward, terminated, truncated, info), oracle = self._oracle.beside(
            self.env.step, action
        )
        info.update(oracle_reward=oracle.item(), env_reward=reward)
        return observation, float(reward) - oracle.item(), terminated, truncated, info

    def action_masks(self) -> Any:
        return adapter_of(self.env).action_masks()


class _VectorOracleReward(OracleReward, VectorWrapper):
    def __init__(
        self, env: Any, oracle: Baseline | None = None, mode: str = "paired", horizon: int | None = None
    ) -> None:
        OracleReward.__init__(self, env, oracle, mode, horizon)
        VectorWrapper.__init__(self, env)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        (observations, rewards, terminated, truncated, info), oracle = self._oracle.beside(
            self.env.step, actions
        )
        for name, values in (("oracle_reward", oracle), ("env_reward", rewards)):
            info.update({name: values, f"_{name}": np.ones(self.num_envs, np.bool_)})
        return observations, rewards - oracle, terminated, truncated, info

    def action_masks(self) -> Any:
        return adapter_of(self.env).action_masks()


class DictObservation:
    """Show the observation as a dict of the layout's parts, and `action_mask` where actions are masked.

    Wraps a single or a vector environment. The mask is int8 and comes from the environment, so a
    wrapper below that normalises observations cannot corrupt it. A part with no entries is left out.
    """

    def __new__(cls, env: Any = None) -> Any:
        if cls is DictObservation:
            cls = _VectorDictObservation if isinstance(env, VectorEnv) else _SingleDictObservation
        return object.__new__(cls)

    def __init__(self, env: Any) -> None:
        self._adapter = adapter_of(env)
        layout = self._adapter.layout
        flat = getattr(env, "single_observation_space", env.observation_space)
        limit = LIMIT if flat == layout.space() else np.inf
        self._names = [name for name, shape in layout.shapes.items() if name != "allowed" and all(shape)]
        parts: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(-limit, limit, layout.shapes[name], flat.dtype) for name in self._names
        }
        if layout.masked:
            parts["action_mask"] = spaces.Box(0, 1, (int(np.prod(layout.shapes["allowed"])),), np.int8)
        self._space = spaces.Dict(parts)

    def _split(self, observation: Any) -> dict[str, Any]:
        parts = self._adapter.layout.split(observation)
        shown = {name: parts[name] for name in self._names}
        if "allowed" in parts:
            shown["action_mask"] = self.action_masks().astype(np.int8)
        return shown

    def action_masks(self) -> Any:
        """Which actions are feasible now."""
        return self._adapter.action_masks()


class _SingleDictObservation(
    DictObservation, gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    def __init__(self, env: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        DictObservation.__init__(self, env)
        self.observation_space = self._space

    def observation(self, observation: Any) -> dict[str, Any]:
        return self._split(observation)


class _VectorDictObservation(DictObservation, VectorObservationWrapper):
    def __init__(self, env: Any) -> None:
        VectorObservationWrapper.__init__(self, env)
        DictObservation.__init__(self, env)
        self.single_observation_space = self._space
        self.observation_space = batch_space(self._space, env.num_envs)

    def observations(self, observations: Any) -> dict[str, Any]:
        return self._split(observations)


class MaskedObservation(gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Show the observation as `{"obs": ..., "mask": ...}`, where Tianshou looks for masks."""

    def __init__(self, env: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ObservationWrapper.__init__(self, env)
        if not isinstance(env.action_space, spaces.Discrete):
            raise InputError(f"MaskedObservation needs Discrete actions, not {env.action_space}.")
        mask = spaces.MultiBinary(int(env.action_space.n))
        self.observation_space = spaces.Dict({"obs": env.observation_space, "mask": mask})

    def observation(self, observation: Any) -> dict[str, Any]:
        return {"obs": observation, "mask": adapter_of(self.env).action_masks().astype(np.int8)}
