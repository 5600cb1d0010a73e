"""Outages and conditions in the admission environments."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from tests.environments import play

IDS = ["mec_gym/Admission-v0", "mec_gym/Admission-v1"]
ROOMY = {"stations": 1, "clouds": 1, "subchannels": 10**4, "cloud_hz": 1e13, "machine_hz": 1e10, "slots": 8}


def make(base, conditions, **fields):
    name = f"lab/Changed{len(gym.registry)}-v0"
    mec_gym.register_scenario(name, base, conditions=conditions, **fields)
    return gym.make(name)


@pytest.mark.parametrize("env_id", IDS)
def test_an_outage_stops_new_bookings_and_lets_running_ones_end(own_registry, env_id):
    def outage(conditions, rng):
        conditions.capacity[3:5] = 0

    env = make(env_id, outage, **ROOMY, area_m=100)
    _, rewards, _, _ = play(env, lambda observation: 1, 0)
    simulator = env.unwrapped.simulator
    bids = simulator.bids._make(array[0, : len(rewards)] for array in simulator.bids)
    down = np.isin(bids.slot, [3, 4])
    assert down.any()
    assert rewards.tolist() == np.where(down, 0, bids.value).tolist()
    running = np.count_nonzero((bids.slot < 3) & (bids.slot + bids.hold > 4))
    assert simulator.state.cloud_held[0, 0, 4] == running * 1e10 > 0
    assert simulator.bound(0) == pytest.approx(rewards.sum())


def test_everyone_is_told_the_present_capacity(own_registry):
    def changed(conditions, rng):
        conditions.capacity[0] = [0.5, 0, 2]

    env = make(IDS[1], changed, arrival_rate=20)
    parts = env.unwrapped.layout.split(env.reset(seed=0)[0])
    assert env.unwrapped.problem().cloud_cpu.tolist() == [2.5e10, 0, 4e11]
    assert (parts["cloud_booked"][..., 0].T == [0.5, 1, -1]).all()


def test_the_features_show_a_cloud_that_is_down_as_full():
    env = gym.make(IDS[0], outage_share=1)
    with pytest.warns(mec_gym.InputWarning, match="down"):
        observation, _ = env.reset(seed=0)
    layout = env.unwrapped.layout
    bid = dict(zip(layout["bid"].features, layout.split(observation)["bid"], strict=True))
    assert (bid["cloud_used"], bid["cloud_booked"], bid["fits"]) == (1, 1, 0)


def test_a_gain_is_a_factor_on_the_snr(own_registry):
    def first_rate(env):
        env.reset(seed=0)
        return env.unwrapped.simulator.bids.subchannel_bps[0, 0]

    usual = first_rate(gym.make(IDS[1], **ROOMY, area_m=100))
    tripled = first_rate(make(IDS[1], lambda conditions, rng: conditions.gain.fill(3), **ROOMY, area_m=100))
    assert 2 ** (tripled / 1e6) - 1 == pytest.approx(3 * (2 ** (usual / 1e6) - 1))


@pytest.mark.parametrize("env_id", IDS)
def test_with_no_gain_nobody_bids(own_registry, env_id):
    env = make(env_id, lambda conditions, rng: conditions.gain.fill(0), slots=8)
    observations, rewards, _, info = play(env, lambda observation: 1, 0)
    assert rewards.tolist() == [0]
    assert np.isfinite(observations).all()
    assert info["metrics"]["unreachable"] > 0
