"""Where each release's files lie, and the fingerprints that were taken with it.

The files were written by the release itself. They are never regenerated: a new release gets a new folder.
"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from safetensors.numpy import load_file

import mec_gym

STORED = Path(__file__).parents[1] / "stored"
RELEASES = ("d553043", "70cdeda")


def read(path):
    return json.loads(path.read_text())


def stored_paths(*patterns):
    """A test case for each path of any release that matches."""
    return [
        pytest.param(path, id=f"{release}-{path.stem}")
        for release in RELEASES
        for pattern in patterns
        for path in sorted((STORED / release).glob(pattern))
    ]


def stored_items(name):
    """A test case for each key and value of the JSON file of that name, in any release that has one."""
    return [
        pytest.param(key, value, id=f"{release}-{key.removeprefix('mec_gym/')}")
        for release in RELEASES
        if (STORED / release / name).exists()
        for key, value in read(STORED / release / name).items()
    ]


def agent_scores(env_id, agent, **fields):
    """Of two episodes of 12 slots, from seed 11."""
    comparison = mec_gym.evaluate(env_id, {"agent": agent}, 2, seed=11, bound=False, slots=12, **fields)
    return comparison.to_dict()["policies"]["agent"]["scores"]


def episode_fingerprint(env_id, fields):
    """Of a seeded episode and the one that follows it, under the random policy."""
    env = gym.make(env_id, **fields)
    policy = mec_gym.make_policy("random", env)
    fingerprint = []
    for seed in (7, None):
        observation, _ = env.reset(seed=seed)
        observations = [observation]
        rewards = []
        terminated = truncated = False
        while not (terminated or truncated):
            observation, reward, terminated, truncated, info = env.step(policy(observation))
            observations.append(observation)
            rewards.append(reward)
        fingerprint += [len(rewards), observation.size, int(terminated)]
        fingerprint += [_signed_sum(observations), _signed_sum(rewards), info["metrics"]["score"]]
    return fingerprint


def _signed_sum(values):
    """The weights differ and cancel, so the sum stays small and one changed entry shows in it."""
    values = np.ravel(values)
    return float(values @ np.sin(1 + np.arange(values.size)))


def weights_fingerprint(run):
    """Sums over 16 slices of the checkpoint's sorted weights, which no renaming of a tensor changes."""
    tensors = load_file(run / "checkpoint.safetensors")
    weights = [tensor.ravel() for name, tensor in tensors.items() if name.startswith("policy/")]
    ordered = np.sort(np.concatenate(weights).astype(float))
    return [part.sum() for part in np.array_split(ordered, 16)]
