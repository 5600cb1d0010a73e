"""A policy that is bound to a Gymnasium environment."""

import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.adapters.vector import MecVectorEnv
from mec_gym.adapters.wrapping import adapter_of, single_space
from mec_gym.core.disturbances import ChannelReports
from mec_gym.core.errors import InputWarning
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.types import Array


class Policy:
    """A policy bound to one environment, single or vector: `env.step(policy(observation))`."""

    def __init__(self, name: str, record: PolicyRecord, env: Any) -> None:
        adapter = adapter_of(env)
        record.check_fit(name, adapter.scenario)
        self.name = name
        self.record = record
        self._env = adapter.record
        self._simulator = adapter.simulator
        self._act = record.build(adapter.simulator)
        self._single = not isinstance(adapter, MecVectorEnv)
        self._watching = _reads_state(name, record)  # until it has warned once
        if _means_other_actions(single_space(env, "action"), adapter.simulator.action_space):
            warnings.warn(
                f"{name} acts in the environment's own {adapter.simulator.action_space}, but a wrapper takes "
                f"{single_space(env, 'action')} and will change its actions. Play it without that wrapper.",
                InputWarning,
                stacklevel=3,
            )

    def __call__(self, observation: Any) -> Any:
        simulator = self._simulator
        own = simulator.out.observation
        if self._single:
            flat = simulator.spaces.flatten(observation, own)
        else:
            flat = simulator.spaces.flatten_batch(observation, own)
        if self._watching and observation is not None and _differs(flat, own):
            self._watching = False
            warnings.warn(_true_state_warning(self.name, self.record, self._env), InputWarning, stacklevel=2)
        actions = self._act(flat)
        return actions[0] if self._single else actions


def _reads_state(name: str, record: PolicyRecord) -> bool:
    """Whether the policy may look past its observation. A baseline that reads one says which."""
    if record.in_python:
        return True
    if name == "random":
        return False
    is_baseline = record.kind in ("allocator", "heuristic")
    return not record.reads_observation or (is_baseline and record.observation is None)


def _differs(observations: Any, own: Array) -> bool:
    """A wrapper treats all rows alike, so the first stands for them."""
    if not isinstance(observations, np.ndarray) or observations.shape != own.shape:
        return True
    return bool(np.count_nonzero(observations[0] != own[0]))


def _true_state_warning(name: str, record: PolicyRecord, env: EnvRecord) -> str:
    if record.in_python:
        fact = f"whatever {name} reads from its env is the true state"
    else:
        fact = f"{name} reads the true state and ignores it"
    remedy = "register_scenario(conditions=...)"
    if not env.structured:
        remedy = "a keyword of the environment's constructor"
    elif issubclass(env.scenario, ChannelReports):
        remedy = f"the fields csi_delay_slots and csi_error_db, or {remedy}"
    return (
        f"{name} was handed an observation that is not the environment's own, but {fact}. An agent that is "
        f"shown less does not meet it on equal terms. To change things for everyone, use {remedy}."
    )


def _means_other_actions(outer: spaces.Space[Any], own: spaces.Space[Any]) -> bool:
    """Wrappers that only reshape or clip a Box leave the environment's own actions as they are."""
    if not isinstance(outer, spaces.Box) or not isinstance(own, spaces.Box):
        return outer != own
    if outer.low.size != own.low.size:
        return True
    same_low = np.array_equal(outer.low.ravel(), own.low.ravel())
    same_high = np.array_equal(outer.high.ravel(), own.high.ravel())
    return outer.is_bounded() and not (same_low and same_high)
