"""The agents in the package, on seeds that neither training nor the leaderboard has played."""

import json

import gymnasium as gym
import pytest

import mec_gym
from mec_gym.api import find_policies
from mec_gym.core.registry import find_env
from mec_gym.evaluation.phrases import label
from mec_gym.learning.cards import CARD, named_agents, raw_agent, read_card, shipped_agents
from tests.environments import SHORT, every_id, play

FRESH = 50_000


def scores(env_id, episodes, agent="ppo", **fields):
    names = [agent, find_env(env_id).allocator, "random"]
    policies = mec_gym.evaluate(env_id, names, episodes, FRESH, bound=False, **fields).to_dict()["policies"]
    return [policies[name]["mean"] for name in names]


@every_id
def test_each_id_ships_small_agents_that_are_compared_by_default(env_id):
    record = find_env(env_id)
    assert "ppo" in shipped_agents(record) and shipped_agents(record).keys() <= find_policies(record).keys()
    for folder in shipped_agents(record).values():
        card = json.loads((folder / CARD).read_text())
        assert sum(path.stat().st_size for path in folder.glob("agent.*")) < 300_000
        assert card["config"]["env"] == record.name and card["steps"] > 0 and card["commit"]


@every_id
def test_a_name_that_holds_another_algorithms_agent_says_so(env_id):
    record = find_env(env_id)
    for name, folder in named_agents(record).items():
        algo = read_card(folder).training.algo
        given = mec_gym.load_agent(folder).given
        shown = label(name, {"kind": "learned", "given": given._asdict()})
        assert shown == (name if name.removesuffix("-raw") == algo else f"{name} (trained by {algo})")
        assert json.loads((folder / CARD).read_text())["config"]["training"]["algo"] == algo


@every_id
def test_the_raw_agent_had_no_cloning_and_twenty_minutes_and_has_learnt(env_id):
    given = find_policies(find_env(env_id), "ppo-raw")["ppo-raw"].given
    assert (given.observation, given.warm_start) == ("raw", None)
    assert json.loads((raw_agent(find_env(env_id)) / CARD).read_text())["seconds"] <= 1200
    agent, allocator, random = scores(env_id, 3, "ppo-raw")
    assert (agent - random) / (allocator - random) > 0.7


@pytest.mark.parametrize("env_id", ["OFDMAQueue-v0", "OFDMADeadline-v0", "MultiAPMobile-v0"])
def test_the_shipped_multi_agent_policy_is_far_nearer_to_the_allocator_than_to_random(env_id):
    team, allocator, random = scores(env_id, 4, "mappo")
    assert (team - random) / (allocator - random) > 0.7


@every_id
@pytest.mark.parametrize(("episodes", "fields"), [(4, {}), (1, {"preset": "large", "slots": 24})])
def test_it_is_far_nearer_to_the_allocator_than_to_random(env_id, episodes, fields):
    agent, allocator, random = scores(env_id, episodes, **fields)
    assert (agent - random) / (allocator - random) > 0.7


@every_id
def test_it_plays_a_single_environment_as_it_does_a_batch(env_id):
    control = find_policies(find_env(env_id), "ppo")["ppo"].controls
    env = gym.make(env_id, **SHORT, **({"control": control[0]} if control else {}))
    score = play(env, mec_gym.make_policy("ppo", env), FRESH)[3]["metrics"]["score"]
    assert score == pytest.approx(scores(env_id, 1, **SHORT)[0], rel=1e-4)
