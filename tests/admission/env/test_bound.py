"""The admission bounds against every policy, against brute force, and against each other."""

import highspy
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mec_gym.admission.env import bound
from mec_gym.admission.env.bound import hindsight_bound
from mec_gym.core.registry import find_env
from tests.offload.hindsight import best_score, policy_scores, shaken

IDS = ["Admission-v0", "Admission-v1"]
TIGHT = {"stations": 2, "clouds": 2, "subchannels": 6, "cloud_hz": [2e10, 3e10], "area_m": 500, "users": 5}
episodes = given(seed=st.integers(0, 2**32), disturbed=st.booleans())


@pytest.mark.parametrize("env_id", IDS)
@settings(max_examples=12)
@episodes
def test_no_policy_beats_the_bound(env_id, seed, disturbed):
    simulator = shaken(env_id, seed, disturbed, **TIGHT, slots=12)
    limit = simulator.bound(0)
    assert max(policy_scores(env_id, simulator, seed)) <= limit + 1e-9


@pytest.mark.parametrize("env_id", IDS)
@settings(max_examples=25)
@episodes
def test_no_sequence_of_actions_beats_the_bound(env_id, seed, disturbed):
    simulator = shaken(env_id, seed, disturbed, **TIGHT, slots=4, arrival_rate=2)
    assume(simulator.system.decisions[0] <= 9)
    assert best_score(simulator, max) <= simulator.bound(0) + 1e-9


def test_on_tiny_episodes_the_milp_reaches_the_best_score_where_the_lp_does_not():
    gaps = []
    for seed in range(12):
        simulator = shaken(IDS[1], seed, False, **TIGHT, slots=4, arrival_rate=2)
        best = best_score(simulator, max)
        assert simulator.bound(0) == pytest.approx(best, rel=1e-6)
        gaps.append(hindsight_bound(simulator.system, simulator.bids, 0) - best)
    assert max(gaps) > 1


def test_a_stopped_solve_repeats_and_lies_between_the_lp_and_a_longer_solve(monkeypatch, capfd):
    record = find_env(IDS[1])
    simulator = record.make_simulator(record.make_scenario(slots=40), 1)
    simulator.reset(0, 0)
    stopped = simulator.bound(0)
    linear = hindsight_bound(simulator.system, simulator.bids, 0)
    users_own = highspy.Highs()  # its threads must not get in the way
    users_own.setOptionValue("output_flag", False)
    users_own.setOptionValue("threads", 3)
    users_own.addVars(1, np.zeros(1), np.ones(1))
    users_own.run()
    assert simulator.bound(0) == stopped
    highspy.Highs.resetGlobalScheduler(True)
    monkeypatch.setattr(bound, "_CHECKS", 40)
    assert simulator.bound(0) < stopped < linear
    monkeypatch.setattr(bound, "_LARGEST_MILP", 0)
    assert simulator.bound(0) == linear
    assert capfd.readouterr().out == ""
