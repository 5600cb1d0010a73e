"""Gymnasium wrappers."""

import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorActionWrapper, VectorEnv, VectorObservationWrapper, VectorWrapper
from gymnasium.vector.utils import batch_space

from mec_gym.adapters.wrapping import adapter_of, layers, mask_size, outermost_masks, single_space, step_limit
from mec_gym.core.buffers import LIMIT, RUNNING, TRUNCATED
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.types import Floats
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

    Put it under any wrapper that changes rewards or repeats steps. Over one, it raises an error.
    """

    def __new__(cls, env: Any = None, *args: Any, **kwargs: Any) -> Any:
        if cls is OracleReward:
            cls = _VectorOracleReward if isinstance(env, VectorEnv) else _SingleOracleReward
        return object.__new__(cls)

    def __init__(
        self, env: Any, oracle: Baseline | None = None, mode: str = "paired", horizon: int | None = None
    ) -> None:
        adapter = adapter_of(env)
        name = oracle or adapter.record.allocator
        self._oracle = Oracle(
            adapter.record, adapter.simulator, name, mode, horizon, step_limit=step_limit(env)
        )
        self._inner = env
        if horizon is not None and mode != "advantage":
            warnings.warn(f"The {mode} mode ignores horizon.", InputWarning, stacklevel=3)

    def action_masks(self) -> Any:
        """Which actions are feasible now."""
        return outermost_masks(self._inner)

    def _step_beside(self, action: Any) -> tuple[Any, Floats]:
        """The wrapped step and the oracle's rewards, which compare only with one unchanged step."""
        simulator = self._oracle.agent
        out = simulator.out
        running = out.end == RUNNING
        next_steps = out.steps + 1
        result, oracle = self._oracle.beside(self._inner.step, action)
        if np.count_nonzero(out.steps > next_steps):
            raise _misplaced("takes several steps at once")
        earned = out.reward * running
        if np.count_nonzero(result[1] != earned) and not np.allclose(result[1], earned, rtol=1e-6, atol=0):
            raise _misplaced("changes the reward")
        return result, oracle


def _misplaced(deed: str) -> InputError:
    return InputError(
        f"A wrapper under OracleReward {deed}, which it does not do for the oracle. "
        "Put the oracle first, as in Wrapper(OracleReward(env))."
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
        self._resets_itself = any(isinstance(layer, gymnasium.wrappers.Autoreset) for layer in layers(env))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        result = self.env.reset(seed=seed, options=options)
        if self._oracle.mode == "paired" and self._oracle.agent.out.steps[0]:
            raise _misplaced("takes steps of its own in reset")
        return result

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        (observation, reward, terminated, truncated, info), oracle = self._step_beside(action)
        if truncated and self._resets_itself:  # the next step is a reset, even if only a time limit knows it
            self._oracle.agent.out.end[0] = TRUNCATED
        info.update(oracle_reward=oracle.item(), env_reward=reward)
        return observation, float(reward) - oracle.item(), terminated, truncated, info


class _VectorOracleReward(OracleReward, VectorWrapper):
    def __init__(
        self, env: Any, oracle: Baseline | None = None, mode: str = "paired", horizon: int | None = None
    ) -> None:
        OracleReward.__init__(self, env, oracle, mode, horizon)
        VectorWrapper.__init__(self, env)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        (observations, rewards, terminated, truncated, info), oracle = self._step_beside(actions)
        for name, values in (("oracle_reward", oracle), ("env_reward", rewards)):
            info.update({name: values, f"_{name}": np.ones(self.num_envs, np.bool_)})
        return observations, rewards - oracle, terminated, truncated, info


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
        self._inner = env
        flat = single_space(env, "observation")
        if not layout.structured:
            raise InputError(
                f"{self._adapter.record.id} shows its own observation, which has no parts to name."
            )
        if flat.shape != (layout.size,):
            raise InputError(
                f"DictObservation needs the flat observation, but a wrapper under it shows {flat}."
            )
        limit = LIMIT if flat == layout.space() else np.inf
        self._names = [name for name, shape in layout.shapes.items() if name != "allowed" and all(shape)]
        parts: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(-limit, limit, layout.shapes[name], flat.dtype) for name in self._names
        }
        if layout.masked:
            parts["action_mask"] = spaces.Box(0, 1, (mask_size(single_space(env, "action")) or 0,), np.int8)
        self._space = spaces.Dict(parts)

    def _split(self, observation: Any) -> dict[str, Any]:
        parts = self._adapter.layout.split(observation)
        shown = {name: parts[name] for name in self._names}
        if "allowed" in parts:
            shown["action_mask"] = self.action_masks().astype(np.int8)
        return shown

    def action_masks(self) -> Any:
        """Which actions are feasible now."""
        return outermost_masks(self._inner)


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
        return {"obs": observation, "mask": outermost_masks(self.env).astype(np.int8)}


class FlatAction:
    """Take a `Box` action as one flat row, as RLlib needs. Any other action stays as it is.

    Wraps a single or a vector environment, and serves as the first argument of `through`.
    """

    def __new__(cls, env: Any = None) -> Any:
        if cls is FlatAction:
            cls = _VectorFlatAction if isinstance(env, VectorEnv) else _SingleFlatAction
        return object.__new__(cls)

    def __init__(self, env: Any) -> None:
        own = single_space(env, "action")
        self._space = spaces.flatten_space(own) if isinstance(own, spaces.Box) else own
        self._shape = env.action_space.shape

    def _shaped(self, action: Any) -> Any:
        if not isinstance(self._space, spaces.Box):
            return action
        try:
            return np.reshape(action, self._shape)
        except ValueError:
            raise InputError(
                f"A flat action must have shape {self._space.shape} for each environment."
            ) from None


class _SingleFlatAction(
    FlatAction, gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    def __init__(self, env: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.ActionWrapper.__init__(self, env)
        FlatAction.__init__(self, env)
        self.action_space = self._space

    def action(self, action: Any) -> Any:
        return self._shaped(action)


class _VectorFlatAction(FlatAction, VectorActionWrapper):
    def __init__(self, env: Any) -> None:
        VectorActionWrapper.__init__(self, env)
        FlatAction.__init__(self, env)
        self.single_action_space = self._space
        self.action_space = batch_space(self._space, env.num_envs)

    def actions(self, actions: Any) -> Any:
        return self._shaped(actions)
