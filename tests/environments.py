"""Every registered id under each control and observation. Registering an id adds it to the shared tests."""

from typing import get_args

import gymnasium as gym
import numpy as np
import pytest

import mec_gym  # noqa: F401 - registers the ids
from mec_gym.core.registry import env_ids, find_env

SHORT = {"slots": 12}


def _variants():
    for env_id in env_ids():
        record = find_env(env_id)
        control, observation = map(record.scenario.model_fields.get, ("control", "observation"))
        choices = [{"control": name} for name in get_args(control.annotation)] if control else [{}]
        if observation and observation.default != "raw":  # the observation does not depend on the control
            choices.append({"observation": "raw"})
        for chosen in choices:
            yield pytest.param(env_id, {**SHORT, **chosen}, id="-".join([record.name, *chosen.values()]))


every_id = pytest.mark.parametrize("env_id", env_ids(), ids=lambda env_id: env_id.removeprefix("mec_gym/"))
every_variant = pytest.mark.parametrize(("env_id", "fields"), list(_variants()))
every_control = pytest.mark.parametrize(
    ("env_id", "fields"), [variant for variant in _variants() if "observation" not in variant.values[1]]
)


def play(env, policy, seed):
    """One episode: its observations, rewards, and the last `terminated` and `info`."""
    observation, _ = env.reset(seed=seed)
    observations, rewards = [observation], []
    while True:
        observation, reward, terminated, truncated, info = env.step(policy(observation))
        observations.append(observation)
        rewards.append(reward)
        if terminated or truncated:
            return np.array(observations), np.array(rewards), terminated, info


def sampler(env, seed):
    """A policy that samples the whole action space, masked choices and Box corners included."""
    env.action_space.seed(seed)

    def act(observation):
        action = env.action_space.sample()
        return np.round(action) if isinstance(env.action_space, gym.spaces.Box) and seed % 2 else action

    return act
