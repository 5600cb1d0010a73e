import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.ofdma.allocators import check
from mec_gym.ofdma.allocators.methods import optimal_power
from tests.environments import play, sampler

CAPACITY, QUEUE = "mec_gym/OFDMA-v0", "mec_gym/OFDMAQueue-v0"
both_ids = pytest.mark.parametrize("env_id", [CAPACITY, QUEUE])
every_control = pytest.mark.parametrize("control", ["subcarriers", "direct", "weights"])
seeds = st.integers(0, 2**32)


def granted(env, problem):
    """The capacities of the last step, from its powers alone, which must be within the limits."""
    state = env.unwrapped.simulator.state
    allocation = state.owner[0], problem.capacitance * state.local_hz[0] ** 2, state.tx_power_w[0]
    assert check.violations(problem, *allocation) == []
    return sum(check.capacities(problem, *allocation)), allocation[1].sum() + allocation[2].sum()


def means(env_id, policies, episodes, **fields):
    result = mec_gym.evaluate(env_id, policies, episodes, bound=False, **fields).to_dict()
    return [result["policies"][name]["mean"] for name in policies]


@every_control
@pytest.mark.parametrize("utility", ["sum", "log", "maxmin"])
@settings(max_examples=8)
@given(seed=seeds, server_hz=st.sampled_from([0, 2e8, 2e9]))
def test_reward_and_metrics_follow_from_a_feasible_allocation(control, utility, seed, server_hz):
    env = gym.make(
        CAPACITY, control=control, utility=utility, server_hz=server_hz, required_hz=1.2e8, slots=4
    )
    env.reset(seed=seed)
    act, rewards, capacities, energy_j = sampler(env, seed), [], [], 0.0
    for _ in range(4):
        problem = env.unwrapped.problem()
        _, reward, _, _, info = env.step(act(None))
        capacity, power_w = granted(env, problem)
        value = {"sum": capacity.mean(), "log": capacity.prod() ** 0.2, "maxmin": capacity.min()}[utility]
        expected = (value - 2 * (1.2e8 - capacity).clip(0).mean()) / (1e8 + server_hz / 5)
        assert reward == pytest.approx(expected, abs=1e-7)
        if utility == "sum":
            assert env.unwrapped.simulator.agent_rewards(0).mean() == pytest.approx(reward)
        rewards.append(reward), capacities.append(capacity)
        energy_j += 0.05 * power_w
    metrics, mean = info["metrics"], np.mean(capacities, axis=0)
    assert metrics["score"] == pytest.approx(np.mean(rewards))
    assert metrics["energy_j"] == pytest.approx(energy_j)
    assert metrics["jain_index"] == pytest.approx(mean.mean() ** 2 / (mean**2).mean())
    assert metrics["shortfall_mhz"] == pytest.approx(
        (120 - np.array(capacities) / 1e6).clip(0).mean(), abs=1e-5
    )


@every_control
@settings(max_examples=8)
@given(seed=seeds, arrivals=st.sampled_from(["poisson", "bursty"]))
def test_queues_follow_lindleys_recursion_and_lose_no_work(control, seed, arrivals):
    env = gym.make(QUEUE, control=control, arrivals=arrivals, slots=20, buffer_cycles=5e7)
    env.reset(seed=seed)
    arriving, act = env.unwrapped.simulator.episode.arriving[0, :-1], sampler(env, seed)
    backlog, cycle_seconds, dropped = np.zeros(5), 0.0, 0.0
    for arrived in arriving:
        problem = env.unwrapped.problem()
        _, reward, _, _, info = env.step(act(None))
        unserved = (backlog + arrived - 0.05 * granted(env, problem)[0]).clip(0)
        backlog = unserved.clip(0, 5e7)
        charge = 0.05 * backlog + 5 * (unserved - backlog)
        np.testing.assert_allclose(env.unwrapped.simulator.agent_rewards(0), -charge / 0.05 / 3e7, atol=1e-6)
        assert reward == pytest.approx(-charge.sum() / 0.05 / 1.5e8, abs=1e-6)
        cycle_seconds, dropped = cycle_seconds + charge.sum(), dropped + (unserved - backlog).sum()
    metrics = info["metrics"]
    assert metrics["score"] == pytest.approx(cycle_seconds / arriving.sum())
    assert metrics["overflow_rate"] == pytest.approx(dropped / arriving.sum())
    assert metrics["served"] + metrics["rejected"] + metrics["waiting"] == pytest.approx(arriving.sum())


def test_an_idle_device_spends_no_energy():
    env = gym.make(QUEUE, control="direct", job_cycles=1e4)
    metrics = play(env, mec_gym.make_policy("local-only", env), 0)[3]["metrics"]
    assert metrics["energy_j"] == pytest.approx(0.1 * metrics["arrived"] / 1e8) and metrics["score"] == 0


@pytest.mark.parametrize("control", ["subcarriers", "direct"])
@pytest.mark.parametrize("method", ["waterfilling", "max-gain"])
@pytest.mark.parametrize("server_hz", [5e8, 2e9])
def test_a_policy_earns_what_its_method_solves(control, method, server_hz):
    env = gym.make(CAPACITY, control=control, server_hz=server_hz)
    policy, (observation, _) = mec_gym.make_policy(method, env), env.reset(seed=1)
    for _ in range(20):
        solved = mec_gym.solve(env.unwrapped.problem(), method).objective
        observation, reward, *_ = env.step(policy(observation))
        assert reward * (5e8 + server_hz) == pytest.approx(solved, rel=1e-5)


@pytest.mark.parametrize(("name", "exponent"), [("max-weight", 0), ("tuned-weight", 1.5)])
@pytest.mark.usefixtures("declared_constants")
def test_the_queue_policies_are_weighted_waterfilling(name, exponent):
    env = gym.make(QUEUE, arrival_rate=40, buffer_cycles=1e12)
    policy, (observation, _) = mec_gym.make_policy(name, env), env.reset(seed=0)
    for _ in range(20):
        problem, action = env.unwrapped.problem(), policy(observation)
        weights = env.unwrapped.simulator.state.backlog[0] / problem.gain.max(axis=1) ** exponent
        weighted = dataclasses.replace(problem, weights=weights)
        assert optimal_power(weighted, action).objective == pytest.approx(
            mec_gym.solve(weighted, "waterfilling").objective
        )
        observation = env.step(action)[0]


def test_the_baselines_rank_as_documented():
    assert np.diff(means(CAPACITY, ["local-only", "round-robin", "max-gain", "waterfilling"], 16)).min() > 0
    assert np.diff(means(QUEUE, ["tuned-weight", "max-weight", "waterfilling", "random"], 32)).min() > 0


def test_max_weight_keeps_the_default_load_stable():
    result = mec_gym.evaluate(QUEUE, ["max-weight"], 16, bound=False, slots=2048, buffer_cycles=1e20)
    assert max(result.to_dict()["policies"]["max-weight"]["scores"]) < 1  # of 102 seconds


def test_a_lone_device_meets_the_queue_bound():
    result = mec_gym.evaluate(
        QUEUE, ["waterfilling"], 4, devices=1, arrival_rate=3, buffer_cycles=1e8
    ).to_dict()
    assert result["bound"]["scores"] == pytest.approx(result["policies"]["waterfilling"]["scores"])
    assert min(result["bound"]["scores"]) > 0


@pytest.mark.parametrize("source", ["poisson", "bursty", "trace"])
def test_each_source_offers_the_scenarios_load(source, trace):
    envs = gym.make_vec(
        QUEUE, 64, load=0.4, **({"trace": trace} if source == "trace" else {"arrivals": source})
    )
    envs.reset(seed=0)
    offered_hz = envs.unwrapped.simulator.episode.arriving.sum(axis=2).mean() / 0.05
    assert offered_hz == pytest.approx(0.4 * 8.5e9, rel=0.05)


@both_ids
def test_the_observation_holds_nothing_of_later_slots(env_id):
    env, twin = gym.make(env_id), gym.make(env_id)
    env.reset(seed=0), twin.reset(seed=0)
    twin.unwrapped.simulator.episode.gain[:, 2:] *= 2
    twin.unwrapped.simulator.episode.arriving[:, 2:] += 1e7
    action = np.arange(10) % 5
    observation = env.step(action)[0]
    np.testing.assert_array_equal(observation, twin.step(action)[0])
    snr = 0.1 * env.unwrapped.problem().gain
    links = env.unwrapped.layout.split(observation)["link"]
    np.testing.assert_allclose(links[..., 0], 8 * snr / (2 + snr), rtol=1e-6)
    assert not np.array_equal(env.step(action)[0], twin.step(action)[0])


@both_ids
@every_control
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fields",
    [
        {"min_gain": 0, "max_gain": 0},
        {"min_gain": 1e-6, "max_gain": 1e-6},
        {"min_gain": 1e9, "max_gain": 1e9},
        {"server_hz": 0},
        {"subcarriers": 1},
        {"devices": 1},
    ],
    ids=str,
)
def test_odd_cells_stay_finite_and_within_the_bound(env_id, control, fields):
    env = gym.make(env_id, control=control, slots=6, **fields)
    record = env.unwrapped.record
    heuristic = "tuned-weight" if "tuned-weight" in record.policies else record.allocator
    for policy in (sampler(env, 1), mec_gym.make_policy(heuristic, env)):
        observations, rewards, _, info = play(env, policy, 0)
        assert all(observation in env.observation_space for observation in observations)
        assert np.isfinite([*rewards, *info["metrics"].values()]).all()
        room = env.unwrapped.simulator.bound(0) - info["metrics"]["score"]
        assert (room if record.higher_is_better else -room) >= -1e-6


@both_ids
def test_pictures_show_the_last_allocation(env_id):
    text, image = (gym.make(env_id, render_mode=mode) for mode in ("ansi", "rgb_array"))
    text.reset(seed=0), image.reset(seed=0)
    assert "nothing allocated" in text.render()
    before = image.render()
    text.step(np.full(10, 3)), image.step(np.full(10, 3))
    devices = text.render().splitlines()[1:]
    assert ["on subcarrier" in line for line in devices] == [False, False, False, True, False]
    assert ("queue" in devices[0]) == (env_id == QUEUE)
    dots = [(frame == (0xD5, 0x5E, 0x00)).all(axis=2).any() for frame in (before, image.render())]
    assert dots == [False, True]


def test_the_queues_whole_delay_counts_the_slot_of_service():
    result = mec_gym.evaluate("OFDMAQueue-v0", ["waterfilling"], 2, bound=False, arrival_rate=1.0).data
    policy = result["policies"]["waterfilling"]
    assert "wait" in result["score"]
    assert policy["metrics"]["whole_delay_s"] == pytest.approx(policy["mean"] + 0.05, rel=0.01)
