"""An id's episodes never change. To record those of a new id: python -m tests.released.test_episodes NAME"""

import json
import sys

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from tests.environments import every_variant, play
from tests.released.releases import STORED, episode_fingerprint, stored_items


def file_of(env_id):
    return STORED / "episodes" / f"{env_id.removeprefix('mec_gym/')}.json"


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
    recorded = json.loads(file_of(env_id).read_text())[name_of(env_id, fields)]
    assert fingerprint(env_id, fields) == pytest.approx(recorded, rel=1e-5)


@pytest.mark.parametrize(("name", "recorded"), stored_items("episodes.json"))
def test_a_seed_gives_the_episodes_of_a_release(name, recorded, monkeypatch):
    monkeypatch.chdir(STORED / "70cdeda" / "files")
    found = episode_fingerprint(recorded["env"], recorded["fields"])
    assert found == pytest.approx(recorded["fingerprint"], rel=1e-6, abs=1e-4)


if __name__ == "__main__":
    file = file_of(sys.argv[1])
    known = json.loads(file.read_text()) if file.exists() else {}
    for variant in every_variant.args[1]:
        if file_of(variant.values[0]) == file:
            known.setdefault(name_of(*variant.values), fingerprint(*variant.values))
    rows = (f" {json.dumps(name)}: {json.dumps(values)}" for name, values in known.items())
    file.write_text("{\n" + ",\n".join(rows) + "\n}\n")
