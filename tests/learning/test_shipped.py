"""The agents in the package, on seeds that neither training nor the leaderboard has played."""

import json

import gymnasium as gym
import pytest

import mec_gym
from mec_gym.api import find_policies
from mec_gym.core.registry import find_env
from mec_gym.learning.cards import CARD, shipped_folder
from tests.environments import SHORT, every_id, play

FRESH = 50_000


def scores(env_id, episodes, **fields):
    names = ["ppo", find_env(env_id).allocator, "random"]
    policies = mec_gym.evaluate(env_id, names, episodes, FRESH, bound=False, **fields).to_dict()["policies"]
    return [policies[name]["mean"] for name in names]


@every_id
def test_each_id_ships_a_small_agent_that_is_compared_by_default(env_id):
    folder = shipped_folder(find_env(env_id))
    card = json.loads((folder / CARD).read_text())
    assert sum(path.stat().st_size for path in folder.iterdir()) < 300_000
    assert card["config"]["env"] == find_env(env_id).name and card["steps"] > 0 and card["commit"]
    assert "ppo" in find_policies(find_env(env_id))


@every_id
@pytest.mark.parametrize(("episodes", "fields"), [(8, {}), (2, {"preset": "large", "slots": 48})])
def test_it_is_far_nearer_to_the_allocator_than_to_random(env_id, episodes, fields):
    agent, allocator, random = scores(env_id, episodes, **fields)
    assert (agent - random) / (allocator - random) > 0.7


@every_id
def test_it_plays_a_single_environment_as_it_does_a_batch(env_id):
    control = find_policies(find_env(env_id), "ppo")["ppo"].controls
    env = gym.make(env_id, **SHORT, **({"control": control[0]} if control else {}))
    score = play(env, mec_gym.make_policy("ppo", env), FRESH)[3]["metrics"]["score"]
    assert score == pytest.approx(scores(env_id, 1, **SHORT)[0], rel=1e-4)
