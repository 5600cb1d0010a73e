"""Adding a user's own policies and scenarios, so that they work wherever the built-in ones do."""

import dataclasses
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from mec_gym.compat.policy_names import is_reserved
from mec_gym.core import registry
from mec_gym.core.buffers import RUNNING
from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem
from mec_gym.core.records import BatchPolicy, PolicyRecord, summary_of
from mec_gym.core.simulator import RewardFunction, Simulator
from mec_gym.core.types import Array, Bools, Floats32


class EnvView:
    """What a policy may ask of its environment: the same names as on `env.unwrapped`, and no future."""

    def __init__(self, simulator: Simulator[Any], row: int) -> None:
        self._simulator = simulator
        self._row = row
        self.scenario = simulator.scenario
        self.layout = simulator.layout
        self.action_space = simulator.action_space

    def problem(self) -> Problem:
        """The static problem of the present slot."""
        return self._simulator.problem(self._row)

    def action_masks(self) -> Bools:
        """Which actions are feasible now."""
        mask: Bools = self._simulator.masks()[self._row]
        return mask


def register_policy(
    env: str,
    name: str,
    make: Callable[[EnvView], Callable[[Floats32], Any]],
    control: str | None = None,
    observation: str | None = None,
) -> None:
    """Name a policy of `env` for `make_policy`, `evaluate`, `OracleReward`, `--imitate` and `--oracle`.

    `make(env)` returns a function from one observation to an action; it is called anew for each episode.
    `control` is the control that its actions are for, where the environment has several, and `observation`
    is the one that it reads. Each defaults to the environment's default.
    """
    record = registry.find_env(env)
    registered = name in record.policies and record.policies[name].in_python
    if registered or name == record.allocator or is_reserved(record.base or record.id, name):
        raise InputError(f"{record.name} already has a policy named {name!r}.")
    named = {"control": control, "observation": observation}
    scenario = record.make_scenario(**{field: value for field, value in named.items() if value is not None})
    observation = getattr(scenario, "observation", None)
    controls = (scenario.control,) if hasattr(scenario, "control") else ()
    policy = PolicyRecord(
        lambda simulator: _row_by_row(make, simulator),
        summary_of(make),
        "heuristic",
        controls,
        observation=observation,
        in_python=True,
    )
    registry.register_env(dataclasses.replace(record, policies={**record.policies, name: policy}))


def _row_by_row(
    make: Callable[[EnvView], Callable[[Floats32], Any]], simulator: Simulator[Any]
) -> BatchPolicy:
    space = simulator.action_space
    made: dict[int, tuple[int, Callable[[Floats32], Any]]] = {}  # by row: its episode and its function

    def act(observations: Floats32) -> Array:
        actions = [np.zeros(space.shape or (), space.dtype)] * simulator.num_envs
        for row in np.flatnonzero(simulator.out.end == RUNNING).tolist():
            if row not in made or made[row][0] != simulator.resets[row]:
                made[row] = int(simulator.resets[row]), make(EnvView(simulator, row))
            actions[row] = made[row][1](observations[row].copy())
        return simulator.checked(actions).astype(space.dtype)

    return act


def register_scenario(
    env_id: str, base: str, *, preset: str = "default", reward: RewardFunction | None = None, **fields: Any
) -> None:
    """Register a Gymnasium id whose `default` preset is `base`'s `preset` with `fields` changed.

    `reward(step)` replaces the reward: see `mec_gym.core.simulator.Step`. The score stays the base's.
    """
    record = registry.find_env(base)
    if env_id in gymnasium.registry or env_id in (
        known.removeprefix("mec_gym/") for known in registry.env_ids()
    ):
        raise InputError(f"The id {env_id!r} is taken.")
    try:
        gymnasium.envs.registration.parse_env_id(env_id)
    except gymnasium.error.Error as error:
        raise InputError(str(error)) from None
    scenario = record.make_scenario(preset, **fields)
    training = {name: value for name, value in record.training.items() if name not in fields}
    registry.register_env(
        dataclasses.replace(
            record,
            id=env_id,
            base=record.base or record.id,
            fields={name: value for name, value in scenario if name in scenario.model_fields_set},
            training=training,
            reward=reward or record.reward,
        )
    )
