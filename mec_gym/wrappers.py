"""Gymnasium wrappers."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

from mec_gym.core.oracle import Oracle
from mec_gym.core.policies import shell_of


class OracleReward:
    """Reward an agent by its regret: its own reward less the oracle's, so 0 means "as good as the oracle".

    Wraps a single or a native vector environment. `info` gains `oracle_reward` and `env_reward`.
    `oracle` is a baseline's name; the default is the published allocator. In `paired` mode it plays its own
    copy of the episode, which cannot change which policy is best. In `myopic` mode it takes one step from
    the agent's state: a diagnostic, since an agent can lower it.

    In `advantage` mode the reward is r + V(s′) − V(s), where V is what the oracle earns on this very episode
    until `horizon` slots from now. It is 0 where the agent does what the oracle would have done. The default
    `horizon` is the environment's tuned one.
    """

    def __new__(cls, env: Any = None, *args: Any, **kwargs: Any) -> Any:
        if cls is OracleReward:
            cls = _VectorOracleReward if isinstance(env, VectorEnv) else _SingleOracleReward
        return object.__new__(cls)

    def __init__(
        self, env: Any, oracle: str | None = None, mode: str = "paired", horizon: int | None = None
    ) -> None:
        shell = shell_of(env)
        self._oracle = Oracle(shell.record, shell.simulator, oracle or shell.record.allocator, mode, horizon)


class _SingleOracleReward(
    OracleReward, gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    def __init__(
        self, env: Any, oracle: str | None = None, mode: str = "paired", horizon: int | None = None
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
        return shell_of(self.env).action_masks()


class _VectorOracleReward(OracleReward, VectorWrapper):
    def __init__(
        self, env: Any, oracle: str | None = None, mode: str = "paired", horizon: int | None = None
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
        return shell_of(self.env).action_masks()
