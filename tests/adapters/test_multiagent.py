import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.agents import is_multi_agent, multi_agent_fields
from mec_gym.core.registry import env_ids, find_env
from tests.environments import SHORT, sampler

pettingzoo_tests = pytest.importorskip("pettingzoo.test")
from mec_gym.multiagent import parallel_env  # noqa: E402 - needs the extra

with_agents = pytest.mark.parametrize(
    "env_id", [name for name in env_ids() if is_multi_agent(find_env(name))]
)


@with_agents
@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests_pass(env_id):
    pettingzoo_tests.parallel_api_test(parallel_env(env_id, **SHORT), num_cycles=30)
    pettingzoo_tests.parallel_seed_test(lambda: parallel_env(env_id, **SHORT), num_cycles=30)


@with_agents
def test_the_agents_play_the_single_environment(env_id):
    team, single = (
        parallel_env(env_id, **SHORT),
        gym.make(env_id, **multi_agent_fields(find_env(env_id)), **SHORT),
    )
    layout, act, earned = single.unwrapped.layout, sampler(single, 0), []
    team.reset(seed=2), single.reset(seed=2)
    own = next(name for name, part in layout.items() if part.axes == (layout.rows,))
    while team.agents:
        action = act(None)
        local, rewards, _, _, infos = team.step(dict(zip(team.agents, action, strict=True)))
        whole, reward, *_ = single.step(action)
        np.testing.assert_array_equal(team.state(), whole)
        for index, agent in enumerate(team.possible_agents):
            assert infos[agent]["team_reward"] == reward and local[agent] in team.observation_space(agent)
            assert layout.split(whole)[own][index].tobytes() in local[agent].tobytes()
            assert len(local[agent]) < len(whole) / 2
        earned.append(list(rewards.values()))
    assert len(earned) == 12 and np.ptp(earned, axis=1).max() > 0  # each has a reward of its own


def test_a_setting_without_agents_says_so():
    with pytest.raises(mec_gym.InputError, match="no multi-agent form"):
        parallel_env("Offload-v0")
