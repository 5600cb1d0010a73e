"""The advantage oracle, against episodes that are played out by hand."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.oracles.oracle import Oracle
from mec_gym.wrappers import OracleReward
from tests.environments import every_id, every_variant, play, sampler


def oracles(env_id):
    record = find_env(env_id)
    return record.allocator, record.strong


def alone(env_id, name, fields, seed):
    record = find_env(env_id)
    env = gym.make(env_id, **dict(record.policy(name).adapt(record.make_scenario(**fields))))
    return play(env, mec_gym.make_policy(name, env), seed)[1].sum()


@every_variant
def test_with_a_horizon_past_the_end_rewards_sum_to_the_lead_over_the_oracle(env_id, fields):
    fields = {**fields, "slots": 6}
    plain = gym.make(env_id, **fields)
    earned = play(plain, sampler(plain, 0), 5)[1].sum()
    for name in oracles(env_id):
        env = OracleReward(gym.make(env_id, **fields), name, "advantage", horizon=100)
        play(env, sampler(env, 1), 4)
        lead = earned - alone(env_id, name, fields, 5)
        assert play(env, sampler(env, 0), 5)[1].sum() == pytest.approx(lead, rel=1e-6, abs=1e-6), name


@every_id
def test_every_baseline_can_be_the_oracle_of_a_batch_and_has_no_advantage_over_itself(env_id):
    record = find_env(env_id)
    for name, policy in record.policies.items():
        if policy.compared and name != "random":
            scenario = policy.adapt(record.make_scenario(slots=5))
            envs = OracleReward(gym.make_vec(env_id, 3, **dict(scenario)), name, "advantage", 2)
            act, observations, ends = mec_gym.make_policy(name, envs), envs.reset(seed=0)[0], np.zeros(3)
            while ends.min() < 2:
                observations, rewards, terminated, truncated, _ = envs.step(act(observations))
                np.testing.assert_allclose(rewards, 0, atol=1e-9, err_msg=name)
                ends += terminated | truncated


@every_id
def test_the_rows_of_a_batch_equal_single_environments_across_resets(env_id):
    def wrap(env):
        return OracleReward(env, find_env(env_id).strong, "advantage", 3)

    batch = wrap(gym.make_vec(env_id, 2, slots=5))
    singles = gym.make_vec(env_id, 2, "sync", wrappers=[wrap], slots=5)
    batch.reset(seed=1), singles.reset(seed=1)
    act, ends = sampler(batch, 0), np.zeros(2)
    while ends.min() < 2:
        actions = act(None)
        _, rewards, terminated, truncated, _ = batch.step(actions)
        np.testing.assert_allclose(rewards, singles.step(actions)[1], atol=1e-9)
        ends += terminated | truncated


def test_a_short_horizon_equals_two_rollouts_by_hand():
    env = OracleReward(gym.make("mec_gym/OFDMAQueue-v0", slots=20), "claim", "advantage", horizon=4)
    act = sampler(env, 0)
    env.reset(seed=2)

    def worth(steps):
        twin = copy.deepcopy(env.unwrapped)
        rule = mec_gym.make_policy("claim", twin)
        return sum(twin.step(rule(twin.simulator.out.observation[0]))[1] for _ in range(steps))

    seen = []
    for _ in range(8):
        before = worth(4)
        _, advantage, *_, info = env.step(act(None))
        assert advantage == pytest.approx(info["env_reward"] + worth(3) - before)
        seen.append(advantage)
    assert min(seen) < 0


def test_where_actions_change_no_later_slot_it_is_the_myopic_regret():
    envs = [
        OracleReward(gym.make("mec_gym/OFDMA-v0", slots=8), "claim", mode, horizon)
        for mode, horizon in (("advantage", 5), ("myopic", None))
    ]
    np.testing.assert_allclose(*(play(env, sampler(env, 0), 1)[1] for env in envs), atol=1e-9)


def test_the_seats_own_credits_add_up_to_the_teams():
    record = find_env("OFDMADeadline-v0")
    simulator, rng = record.make_simulator(record.make_scenario(slots=40), 4), np.random.default_rng(0)
    simulator.reset_all(0)
    for _ in range(10):
        simulator.step(rng.uniform(-1, 0.1, (4, 5, 2)))
    tries = rng.uniform(-1, 1, (3, 4, 5, 2))
    team, own = (
        Oracle(record, simulator, "constant", "advantage", 10, share).worth(tries) for share in (0, 1)
    )
    assert own.shape == (3, 5, 4) and team.any()
    np.testing.assert_allclose(own.sum(axis=1), team[:, 0])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"mode": "advantge"}, "Did you mean 'advantage'"),
        ({"mode": "advantage", "horizon": 0}, "horizon"),
        ({"mode": "advantage", "horizon": 2.5}, "horizon"),
        ({"mode": "advantage", "oracle": "cgaa"}, "Did you mean 'cga'"),
    ],
)
def test_bad_options_are_named(keywords, message):
    with pytest.raises(mec_gym.InputError, match=message):
        OracleReward(gym.make("mec_gym/Offload-v0"), **keywords)


@pytest.mark.usefixtures("own_registry")
def test_an_oracle_in_python_works_with_a_warning_on_its_cost():
    mec_gym.register_policy("mec_gym/Offload-v0", "refuse", lambda env: lambda observation: 0)
    with pytest.warns(mec_gym.InputWarning, match="slower"):
        env = OracleReward(gym.make("mec_gym/Offload-v0", slots=3), "refuse", "advantage", 9)
    plain = gym.make("mec_gym/Offload-v0", slots=3)
    rewards = play(plain, sampler(plain, 0), 1)[1]
    assert play(env, sampler(env, 0), 1)[1].sum() == pytest.approx(rewards.sum() + 25 * len(rewards))
