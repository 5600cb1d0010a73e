"""An id's episodes never change. To record those of a new id: python -m tests.test_episodes"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from tests.environments import every_variant, play

RECORDED = Path(__file__).parent / "stored" / "episodes.json"


def name_of(env_id, fields):
    return " ".join([env_id, *(fields[name] for name in ("control", "observation") if name in fields)])


def fingerprint(env_id, fields):
    """Sizes, and sums in which each entry of each step has its own weight, under the random policy."""
    env = gym.make(env_id, **fields)
    observations, rewards, _, info = play(env, mec_gym.make_policy("random", env), 7)
    sums = [values.ravel() @ (2 + np.sin(np.arange(values.size))) for values in (observations, rewards)]
    return [*observations.shape, *sums, info["metrics"]["score"]]


@every_variant
def test_a_seed_gives_the_recorded_episode(env_id, fields):
    recorded = json.loads(RECORDED.read_text())[name_of(env_id, fields)]
    assert fingerprint(env_id, fields) == pytest.approx(recorded, rel=1e-5)


if __name__ == "__main__":
    known = json.loads(RECORDED.read_text())
    for variant in every_variant.args[1]:
        known.setdefault(name_of(*variant.values), fingerprint(*variant.values))
    rows = (f" {json.dumps(name)}: {json.dumps(values)}" for name, values in known.items())
    RECORDED.write_text("{\n" + ",\n".join(rows) + "\n}\n")
