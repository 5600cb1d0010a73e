"""Outages, load profiles and gains on the three ids, against results worked by hand."""

import itertools
import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.multi_ap.allocators import check
from tests.environments import play, sampler

STATIC, JOBS, MOBILE = IDS = ["mec_gym/MultiAP-v0", "mec_gym/MultiAPJobs-v0", "mec_gym/MultiAPMobile-v0"]
# Each server runs 10 tasks, and no link is a limit.
PLAIN = {
    "min_demand": 0.1,
    "max_demand": 0.1,
    "capacity": [[1, 1]],
    "bandwidth_hz": 1e12,
    "path_loss_exponent": 0,
}
_numbers = itertools.count()

pytestmark = pytest.mark.usefixtures("own_registry")


def under(conditions, base, **fields):
    env_id = f"lab/Changed{next(_numbers)}-v0"
    mec_gym.register_scenario(env_id, base, conditions=conditions, **fields)
    return gym.make(env_id)


def test_a_jobs_work_waits_while_its_server_is_down():
    def failure(conditions, rng):
        conditions.capacity[:, 0] = [1, 0, 0, 0.5, 2]

    sizes = {"users": 1, "servers": 1, "access_points": 1, "slots": 5}
    env = under(failure, JOBS, **PLAIN, **sizes, arrival_rate=20, work_slots=1e6)
    env.reset(seed=0)
    left = env.unwrapped.simulator.state.left
    for tasks in (10, 0, 0, 5, 20):
        assert env.unwrapped.problem().capacity.tolist() == [[tasks / 10, tasks / 10]]
        before = left[0, 0]
        info = env.step([[1.0]])[-1]
        assert before - left[0, 0] == pytest.approx(tasks)
    assert info["metrics"]["utilisation"] == pytest.approx(1)


def test_welfare_is_measured_against_equal_shares_of_what_still_works():
    def failure(conditions, rng):
        conditions.capacity[1:, 1] = 0
        conditions.capacity[2, 0] = 0

    sizes = {"users": 2, "servers": 2, "access_points": 1, "slots": 3}
    env = under(failure, STATIC, **PLAIN, **sizes, arrival_rate=20)
    shares = np.array([[0.25, 1.0], [0.75, 0.0]])
    rewards = play(env, lambda seen: 2 * shares - 1, 0)[1]
    assert rewards == pytest.approx([math.sqrt(12.5 * 7.5) / 10, math.sqrt(2.5 * 7.5) / 5, 1])


def test_a_user_whose_site_fails_is_handed_over_and_migrates():
    def failure(conditions, rng):
        conditions.capacity[2:6, 0] = 0

    env = under(failure, MOBILE, **PLAIN, users=1, servers=2, access_points=2, slots=7)
    env.reset(seed=0)
    masks = []
    rewards = []
    for site in (0, 0, 0, 1, 1, 1, 1):
        masks.append(env.unwrapped.action_masks().tolist())
        rewards.append(env.step([site])[1])
    assert masks == 2 * [[True, True]] + 4 * [[False, True]] + [[True, True]]
    assert rewards == pytest.approx([0.5, 0.5, 0.25, 0.25, 0.25, 1, 0.5])


@pytest.mark.parametrize(
    ("env_id", "fields"), [(STATIC, {"fading": False, "arrival_rate": 20}), (MOBILE, {"shadowing_db": 0})]
)
def test_the_gain_multiplies_the_snr_of_a_link_that_does_not_fade(env_id, fields):
    def weaker(conditions, rng):
        conditions.gain[1, 0, 2] = 15e-8

    env = under(weaker, env_id, path_loss_exponent=0, slots=3, users=1, **fields)  # the SNR is 1e8
    env.reset(seed=1)
    before = env.unwrapped.problem()
    env.step(env.action_space.sample())
    ratio = env.unwrapped.problem().bandwidth_demand / before.bandwidth_demand
    assert ratio[0] == pytest.approx([1, 1, math.log2(1 + 1e8) / 4, 1, 1])


def test_the_gain_multiplies_the_snr_that_a_drawn_rate_stands_for():
    def changed(conditions, rng):
        conditions.gain[:, :, :2] = [3, 0]

    envs = gym.make(STATIC, preset="paper"), under(changed, STATIC, preset="paper")
    for env in envs:
        env.reset(seed=0)
    plain, other = (env.unwrapped.problem().bandwidth_demand for env in envs)
    simulator = envs[0].unwrapped.simulator
    jobs = simulator.state.seated[0]
    rate = simulator.users.link[0, jobs[jobs > 0] - 1, 0]
    assert plain[:, 0] / other[:, 0] == pytest.approx(np.log2(1 + 3 * (2**rate - 1)) / rate)
    assert np.isinf(other[:, 1]).all()
    np.testing.assert_array_equal(plain[:, 2:], other[:, 2:])


def test_a_load_profile_counts_its_slots_from_the_start_of_the_episode():
    env = gym.make(STATIC, load_profile=[0, 1], slots=20, arrival_rate=20)
    counts = []

    def act(observation):
        counts.append(len(env.unwrapped.problem().demand))
        return env.action_space.sample()

    play(env, act, 0)
    assert counts[:10] == 10 * [0] and min(counts[10:]) > 0


@pytest.mark.parametrize("observation", ["features", "raw"])
def test_mtp_and_the_observation_follow_the_present_capacity(observation):
    def swings(conditions, rng):
        conditions.capacity *= rng.choice([0, 1e-300, 0.3, 1, 2], conditions.capacity.shape)

    env = under(swings, STATIC, slots=12, observation=observation)
    seen, _ = env.reset(seed=0)
    policy = mec_gym.make_policy("mtp", env)
    for _ in range(12):
        problem = env.unwrapped.problem()
        servers = env.unwrapped.layout.split(seen)["server"][:, :2]
        capacity = 0.64 * np.exp(servers) if observation == "raw" else servers
        np.testing.assert_allclose(capacity, problem.capacity, rtol=1e-3, atol=1e-4)
        seen, reward, *_ = env.step(policy(seen))
        served = check.monopoly(problem) > 0
        ratios = mec_gym.solve(problem, "mtp").utility[served] / mec_gym.solve(problem, "eq").utility[served]
        assert reward == pytest.approx(np.exp(np.log(ratios).mean()), rel=1e-5)


@pytest.mark.parametrize("env_id", IDS)
def test_conditions_that_change_nothing_give_the_same_episode(env_id):
    envs = gym.make(env_id, slots=20), under(lambda conditions, rng: None, env_id, slots=20)
    plain, same = (play(env, sampler(env, 0), 3) for env in envs)
    np.testing.assert_array_equal(plain[0], same[0])
    np.testing.assert_array_equal(plain[1], same[1])


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("share", [0.7, 1])
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:Every server is down")
def test_every_baseline_plays_through_outages_and_stays_within_the_bound(env_id, share):
    record = mec_gym.core.registry.find_env(env_id)
    result = mec_gym.evaluate(env_id, list(record.policies), 4, slots=16, outage_share=share, outage_slots=3)
    data = result.to_dict()
    sign = 1 if record.higher_is_better else -1
    for name, policy in data["policies"].items():
        assert np.isfinite(policy["scores"]).all(), name
        if record.bound:
            assert (sign * np.subtract(data["bound"]["scores"], policy["scores"]) > -1e-6).all(), name
