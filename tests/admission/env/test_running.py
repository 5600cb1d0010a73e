"""`Admission-v1`: a request holds its profile for as long as its task runs."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym

ENV = "mec_gym/Admission-v1"
ONE_STAGE = '{"cycles": [0, 4e9, 0], "edges": [[0, 1, 2e6], [1, 2, 0]], "pinned": [0, 2]}'


@pytest.mark.parametrize("machine", range(3))
def test_a_profile_is_held_for_its_upload_and_its_run(write, machine):
    env = gym.make(ENV, graph=write(ONE_STAGE), deadlines_s=[2.0], slots=20)
    env.reset(seed=0)
    simulator, bids = env.unwrapped.simulator, env.unwrapped.simulator.bids
    while not env.unwrapped.action_masks()[1 + machine]:
        env.step(0)
    bid, hz = simulator.out.steps[0], env.unwrapped.scenario.machine_hz[machine]
    subchannels = bids.subchannels[0, bid, machine]
    run_s = 2e6 / (subchannels * bids.subchannel_bps[0, bid]) + 4e9 / hz
    env.step(1 + machine)
    slots = math.ceil(run_s / 0.1)
    assert np.count_nonzero(simulator.state.cloud_held) == slots <= 20
    assert simulator.state.cloud_held.sum() == pytest.approx(slots * hz)
    assert simulator.state.station_held.sum() == slots * subchannels


def test_on_the_same_subchannels_a_faster_machine_is_freed_sooner():
    env = gym.make(ENV)
    env.reset(seed=0)
    bids = env.unwrapped.simulator.bids
    same = (bids.subchannels[0, :, 0] == bids.subchannels[0, :, 2]) & (bids.subchannels[0, :, 0] > 0)
    slow, fast = bids.stay[0, same, 0], bids.stay[0, same, 2]
    assert (fast <= slow).all() and (fast < slow).mean() > 0.5


def test_priced_leads_jcc():
    assert (
        mec_gym.evaluate(ENV, ["priced"], 20, bound=False).data["policies"]["priced"]["difference"]["ci"][0]
        > 0
    )
