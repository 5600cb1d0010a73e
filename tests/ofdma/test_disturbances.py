"""Outages, blurred channel reports and conditions, on the three OFDMA ids."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from tests.environments import play

CAPACITY = "mec_gym/OFDMA-v0"
QUEUE = "mec_gym/OFDMAQueue-v0"
DEADLINE = "mec_gym/OFDMADeadline-v0"
every_id = pytest.mark.parametrize("env_id", [CAPACITY, QUEUE, DEADLINE])
pytestmark = pytest.mark.usefixtures("own_registry")

# One device on one subcarrier. Its CPU stops at 10 MHz, which takes 10 µW and leaves 100 mW to send with.
# At a gain of 10 the SNR is then 1, and it offloads 1 GHz.
LONE = {
    "devices": 1,
    "subcarriers": 1,
    "fading": False,
    "min_gain": 10,
    "max_gain": 10,
    "power_w": 0.10001,
    "capacitance": 1e-19,
    "max_cpu_hz": 1e7,
    "server_hz": 4e9,
    "slots": 4,
}


def make(base, capacity=1.0, gain=1.0, **fields):
    """An environment with these factors, each a number or a list by slot."""

    def change(conditions, rng):
        conditions.capacity[:, 0] = capacity
        conditions.gain[:] = np.reshape(gain, (-1, 1, 1))

    mec_gym.register_scenario("lab/Changed-v0", base=base, conditions=change, **fields)
    return gym.make("lab/Changed-v0")


def waterfill(env, seed=0):
    """The problems that water-filling meets in an episode, its rewards, and the metrics."""
    policy = mec_gym.make_policy("waterfilling", env)
    problems = []

    def act(observation):
        problems.append(env.unwrapped.problem())
        return policy(observation)

    _, rewards, _, info = play(env, act, seed)
    return problems, rewards, info["metrics"]


@pytest.mark.parametrize("control", ["subcarriers", "direct", "weights"])
def test_a_weakened_server_caps_what_is_offloaded_and_an_outage_leaves_the_cpu(control):
    env = make(CAPACITY, capacity=[1, 0, 0.125, 2], control=control, **LONE)
    problems, rewards, _ = waterfill(env)
    capacities_hz = np.array([1.01e9, 1e7, 5.1e8, 1.01e9])
    assert [problem.server_hz for problem in problems] == [4e9, 0, 5e8, 8e9]
    assert rewards * 4.01e9 == pytest.approx(capacities_hz, rel=1e-5)
    assert env.unwrapped.simulator.bound(0) * 4.01e9 == pytest.approx(capacities_hz.mean(), rel=1e-3)


@pytest.mark.parametrize("control", ["subcarriers", "direct", "weights"])
def test_power_follows_a_stale_report_and_rates_follow_the_true_channel(control):
    env = make(CAPACITY, gain=[1, 3, 0, 1], csi_delay_slots=1, control=control, **LONE)
    problems, rewards, metrics = waterfill(env)
    assert [problem.gain[0, 0] for problem in problems] == [10, 10, 30, 0]
    # An SNR of 3 carries 2 bits. Then the device sends into a dead channel, and then passes up a live one.
    assert rewards * 4.01e9 == pytest.approx([1.01e9, 2.01e9, 1e7, 1e7], rel=1e-4)
    assert metrics["energy_j"] == pytest.approx(0.05 * (3 * 0.10001 + 1e-5), rel=1e-4)


def test_a_channel_that_is_better_than_reported_cannot_overload_the_server():
    env = make(CAPACITY, capacity=0.3, gain=[1, 3, 3, 3], csi_delay_slots=1, **LONE)
    assert waterfill(env)[1] * 4.01e9 == pytest.approx([1.01e9, 1.21e9, 1.21e9, 1.21e9], rel=1e-5)


def test_queued_work_waits_out_an_outage():
    env = make(QUEUE, capacity=[0, 0, 1, 1], arrival_rate=3, **LONE)
    metrics = waterfill(env)[2]
    arriving = env.unwrapped.simulator.episode.arriving[0, :-1, 0]
    backlog = 0.0
    waited = 0.0
    for arrived, served in zip(arriving, [5e5, 5e5, 5.05e7, 5.05e7], strict=True):
        backlog = max(backlog + arrived - served, 0)
        waited += 0.05 * backlog
    assert metrics["score"] == pytest.approx(waited / arriving.sum())
    assert env.unwrapped.simulator.bound(0) == pytest.approx(metrics["score"])


@pytest.mark.parametrize("control", ["budgets", "direct"])
@pytest.mark.parametrize(
    ("changes", "lost_slots"),
    [({"capacity": [1, 0, 1, 1]}, [1]), ({"gain": [1, 0, 1, 1], "csi_delay_slots": 1}, [1, 2])],
    ids=["outage", "stale"],
)
def test_jobs_of_one_slot_are_missed_just_when_nothing_is_offloaded(control, changes, lost_slots):
    """A job has at least 550,000 cycles, which the CPU cannot do in a slot. The server can do them all."""
    jobs = {"arrival_rate": 5, "job_cycles": 1.1e6, "min_deadline_slots": 1, "max_deadline_slots": 1}
    env = make(DEADLINE, battery_j=None, control=control, **jobs, **changes, **LONE)
    rewards = waterfill(env)[1]
    slot = env.unwrapped.simulator.jobs.slot[0]
    arrivals = np.bincount(slot[: slot.argmax()])
    assert arrivals.min() > 0
    assert rewards.tolist() == [-count if slot in lost_slots else 0 for slot, count in enumerate(arrivals)]


@every_id
def test_a_report_is_the_earlier_channel_with_an_error_of_the_given_size(env_id):
    exact = gym.make(env_id)
    blurred = gym.make(env_id, csi_delay_slots=3, csi_error_db=2)
    true_gain = np.array([problem.gain for problem in waterfill(exact)[0]])
    reported = np.array([problem.gain for problem in waterfill(blurred)[0]])
    error_db = 10 * np.log10(reported[3:] / true_gain[:-3])
    assert error_db.mean() == pytest.approx(0, abs=0.1)
    assert error_db.std() == pytest.approx(2, rel=0.05)
    np.testing.assert_array_equal(blurred.unwrapped.simulator.episode.gain[0, :-1], true_gain)


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        (CAPACITY, {}),
        (CAPACITY, {"observation": "raw", "control": "direct"}),
        (QUEUE, {"control": "weights"}),
        (QUEUE, {"control": "direct"}),
        (DEADLINE, {}),
        (DEADLINE, {"control": "direct"}),
    ],
)
def test_the_true_channel_shows_in_nothing_but_the_result(env_id, fields):
    record = find_env(env_id)
    scenario = record.make_scenario(csi_delay_slots=1, csi_error_db=1, slots=30, **fields)
    names = [name for name, policy in record.policies.items() if not policy.needs(scenario)]
    simulator, twin = (record.make_simulator(scenario, 2) for _ in range(2))
    for one in (simulator, twin):
        one.reset_all(0)
    twin.episode.gain[:, 5] *= 0.01
    for one in (simulator, twin):
        act = record.policies["waterfilling"].build(one)
        for _ in range(5):
            one.step(act(one.out.observation))

    np.testing.assert_array_equal(simulator.out.observation, twin.out.observation)
    assert simulator.problem(0).to_dict() == twin.problem(0).to_dict()
    assert simulator.describe(0) == twin.describe(0)
    for name in names:
        actions = [record.policies[name].build(one)(one.out.observation) for one in (simulator, twin)]
        np.testing.assert_array_equal(*actions, err_msg=name)
    for one in (simulator, twin):
        one.step(record.policies["waterfilling"].build(one)(one.out.observation))
    assert twin.state.remote_hz.sum() < simulator.state.remote_hz.sum() / 10


@pytest.mark.parametrize(
    ("env_id", "part"), [(CAPACITY, "server"), (DEADLINE, "server"), (QUEUE, "pressure")]
)
def test_the_observation_shows_the_present_server(env_id, part):
    observation = "features" if part == "pressure" else "raw"
    env = make(env_id, capacity=[1, 0, 1, 1], observation=observation, **LONE)
    observations = play(env, mec_gym.make_policy("waterfilling", env), 0)[0]
    layout = env.unwrapped.layout
    seen = layout.split(observations)["system"][:, layout["system"].features.index(part)]
    alone_hz = 1e9 * math.log2(2.0001)
    up, down = {
        CAPACITY: (4 / 4.01, 0),
        DEADLINE: (math.log1p(4e9 * 0.05 / 6e6), 0),
        QUEUE: (2 * alone_hz / (alone_hz + 4e9), 2),
    }[env_id]
    assert seen == pytest.approx([up, down, up, up, up])


@every_id
def test_without_fading_each_gain_is_its_mean_and_the_jobs_stay_the_same(env_id):
    faded = gym.make(env_id, slots=30)
    steady = gym.make(env_id, slots=30, fading=False)
    problems, _, metrics = waterfill(steady)
    mean_gain = steady.unwrapped.simulator.episode.mean_gain[0]
    for problem in problems:
        np.testing.assert_allclose(problem.gain, np.tile(mean_gain[:, None], 10), rtol=1e-6)
    assert metrics.get("arrived") == waterfill(faded)[2].get("arrived")


@every_id
@pytest.mark.parametrize("factor", [0, 1e-30, 1e30])
def test_extreme_gains_keep_every_figure_finite(env_id, factor):
    env = make(env_id, gain=factor, capacity=1e6, csi_error_db=40, max_gain=1e12, slots=6)
    observations, rewards, _, info = play(env, mec_gym.make_policy("waterfilling", env), 0)
    assert np.isfinite(observations).all()
    assert np.isfinite([*rewards, *info["metrics"].values(), env.unwrapped.simulator.bound(0)]).all()
