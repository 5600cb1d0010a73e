"""What each heuristic promises, checked from outside its kernel."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.heuristics.correction import weight_count

STATIC, JOBS, MOBILE = IDS = ["mec_gym/MultiAP-v0", "mec_gym/MultiAPJobs-v0", "mec_gym/MultiAPMobile-v0"]
TUNABLE = [(env, name) for env in IDS for name, policy in find_env(env).policies.items() if policy.tunable]


@pytest.mark.parametrize(("env_id", "name"), TUNABLE)
def test_each_row_of_a_batch_plays_with_its_own_constants_and_weights(env_id, name):
    env = find_env(env_id)
    tunable = env.policy(name).tunable
    _, low, high = np.array(list(tunable.constants.values())).T
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(2, weight_count(len(tunable.features), 1) if tunable.features else 0))
    constants = np.array([low, high])

    def returns(members):
        simulator = env.make_simulator(env.make_scenario(slots=24), len(members))
        for row in range(len(members)):
            simulator.reset(row, 5)
        act = tunable.build(simulator, tunable.parameters(constants[members], weights[members]))
        for _ in range(24):
            simulator.step(act(simulator.out.observation))
            assert not simulator.out.invalid.any()
        return simulator.metrics(np.arange(len(members)))["score"].tolist()

    together = returns([0, 1])
    assert together == returns([0]) + returns([1]) and together[0] != together[1]


@pytest.mark.usefixtures("declared_constants")
def test_the_periodic_allocator_acts_as_mtp_in_every_eighth_slot_and_stays_in_between():
    env = gym.make(MOBILE)
    observation, _ = env.reset(seed=0)
    periodic, mtp = (mec_gym.make_policy(name, env) for name in ("mtp-periodic", "mtp"))
    for slot in range(20):
        if slot % 8 == 0:
            expected = mtp(observation)
        np.testing.assert_array_equal(periodic(observation), expected)
        observation = env.step(expected)[0]


@pytest.mark.usefixtures("declared_constants")
def test_the_decentralised_heuristic_needs_only_a_users_own_observation():
    from scipy.special import xlogy

    def choice(site, user, link, allowed):
        """From the parts that one agent sees."""
        _, _, _, migrating, speed = user
        joined, log_link, log_servers, _, _, log_distance, approach = link.T
        others = np.rint(np.expm1(site[:, 2])) - joined
        worth = -np.logaddexp(-2.77 * log_link, -2.77 * log_servers) / 2.77
        worth += 3.47 * approach / (10 * np.exp(log_distance) + 3)
        worth -= 0.69 * (xlogy(others + 1, others + 1) - xlogy(others, others))
        worth += joined * 0.97 * (0.1 + speed) ** 0.4 * (1 - 0.23 * migrating)
        return np.where(allowed[:, 0] > 0, worth, -np.inf).argmax()

    env = gym.make(MOBILE, outage_share=0.2, outage_slots=5)
    observation, _ = env.reset(seed=0)
    policy = mec_gym.make_policy("decentralised", env)
    for _ in range(40):
        seen = env.unwrapped.layout.split(observation)
        own = zip(seen["user"], seen["link"], seen["allowed"], strict=True)
        action = policy(observation)
        assert action.tolist() == [choice(seen["site"], *parts) for parts in own]
        observation = env.step(action)[0]


def test_mtp_finish_wastes_less_on_jobs_that_end_than_mtp_srpt():
    def wasted_share(name):
        env = gym.make(JOBS, arrival_rate=0.6, slots=128).unwrapped
        observation, _ = env.reset(seed=0)
        policy = mec_gym.make_policy(name, env)
        state = env.simulator.state
        granted = 0.0
        wasted = 0.0
        for _ in range(128):
            action = policy(observation)
            tasks = env.simulator.tasks(0, action).sum(axis=1)
            granted += tasks.sum()
            wasted += (tasks - state.left[0, state.seated[0] > 0]).clip(0).sum()
            observation = env.step(action)[0]
        return wasted / granted

    assert wasted_share("mtp-finish") < 0.6 * wasted_share("mtp-srpt")


def test_mtp_finish_plays_alike_under_either_control():
    direct, weights = (
        mec_gym.evaluate(JOBS, ["mtp-finish"], 3, bound=False, slots=48, control=control).to_dict()
        for control in ("direct", "weights")
    )
    assert direct["policies"]["mtp-finish"]["scores"] == weights["policies"]["mtp-finish"]["scores"]


def test_the_heuristics_for_moving_users_keep_their_order():
    names = ["look-ahead", "load-aware", "mtp-periodic", "hysteresis"]
    result = mec_gym.evaluate(MOBILE, names, 12, bound=False).to_dict()["policies"]
    means = [result[name]["mean"] for name in names]
    assert means == sorted(means, reverse=True)
