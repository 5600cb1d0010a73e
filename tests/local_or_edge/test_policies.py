"""The baselines and the bound."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.core.registry import find_env
from tests.environments import play
from tests.local_or_edge.model import ID


def test_the_simple_baselines_score_as_under_an_independent_simulator():
    expected = {
        "local-only": (1.335, 0.007),
        "best-link": (0.876, 0.017),
        "random": (0.848, 0.008),
        "greedy": (0.515, 0.007),
    }
    found = mec_gym.evaluate(ID, list(expected), 200, 1000, bound=False).to_dict()["policies"]
    for name, (mean, margin) in expected.items():
        assert found[name]["mean"] == pytest.approx(mean, abs=2 * margin), name


def test_the_shipped_idqn_drops_few_tasks_on_the_preset_that_it_was_trained_on():
    env = gym.make(ID, preset="tang-wong")
    assert play(env, mec_gym.make_policy("idqn", env), 1000)[3]["metrics"]["drop_rate"] < 0.01


@pytest.mark.parametrize(("name", "servers"), [("greedy", {0, 1}), ("greedy-decentralised", {0})])
def test_only_devices_that_choose_in_turn_avoid_each_other(name, servers, write):
    tasks = write("slot,device,bits,cycles_per_bit\n0,0,1e6,4000\n0,1,1e6,4000")
    env = gym.make(ID, preset="tang-wong", devices=2, servers=2, slots=1, tasks=tasks).unwrapped
    play(env, mec_gym.make_policy(name, env), 0)
    assert set(env.outcomes().server) == servers


@pytest.mark.parametrize("name", [name for name, policy in find_env(ID).policies.items() if policy.apart])
def test_a_decentralised_choice_ignores_the_new_tasks_of_others(name):
    crowded, alone = (gym.make(ID, arrival_rate=0.6).unwrapped for _ in range(2))
    chosen = set()
    for seed in range(40):
        seen = crowded.reset(seed=seed)[0]
        alone.reset(seed=seed)
        alone.simulator.episode.deadline[0, 0, :-1] = 0
        actions = [mec_gym.make_policy(name, env)(seen)[-1] for env in (crowded, alone)]
        assert actions[0] == actions[1]
        chosen.add(actions[0])
    assert len(chosen) > 1 or name == "local-only"


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"energy_weight": 30.0, "drop_cost": 20.0, "doppler_hz": 4.0},
        {"outage_share": 0.3, "outage_slots": 2, "csi_delay_slots": 1},
        {"uplink": "fixed", "drop_cost": 0.5},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Every server is down")
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_the_best_of_all_action_sequences_does_not_beat_the_bound(fields, seed):
    record = find_env(ID)
    scenario = record.make_scenario(devices=3, servers=1, slots=2, arrival_rate=1.0, area_m=600.0, **fields)
    plans = np.array(list(itertools.product((0, 1), repeat=6))).reshape(-1, 2, 3)
    simulator = record.make_simulator(scenario, len(plans))
    for row in range(len(plans)):
        simulator.reset(row, seed)
    bound = simulator.bound(0)
    for slot in range(2):
        simulator.step(plans[:, slot])
    best = simulator.metrics(np.arange(len(plans)))["score"].min()
    assert 0 < bound <= best * (1 + 1e-9)


def test_the_bound_knows_that_a_server_cannot_run_two_tasks_at_full_speed(write):
    # Alone, each takes 1 + 3 slots. Together, one waits for the other at best, and they take 4 and 7.
    tasks = write("slot,device,bits,cycles_per_bit\n0,0,1e6,3000\n0,1,1e6,3000")
    env = gym.make(ID, preset="tang-wong", devices=2, servers=1, server_hz=1e10, slots=1, tasks=tasks)
    env.reset(seed=0)
    assert 0.47 < env.unwrapped.simulator.bound(0) <= 0.55
