"""A field that describes one machine takes a list with a value for each."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from tests.environments import SHORT, every_id, every_variant, play, sampler


def lists(env_id, factors=lambda count: np.ones(count)):
    scenario = find_env(env_id).make_scenario()
    each = {name: scenario.each(name) for name in scenario.counted_by}
    return {
        name: np.maximum(v * factors(len(v)), v.dtype.kind == "i").astype(v.dtype).tolist()
        for name, v in each.items()
    }


def unlike(env_id):
    return lists(env_id, lambda count: np.resize([0.4, 2.0, 1.0], count))


@every_variant
def test_equal_values_give_the_scalars_episode_exactly(env_id, fields):
    listed, scalar = gym.make(env_id, **fields, **lists(env_id)), gym.make(env_id, **fields)
    ours, theirs = play(listed, sampler(listed, 0), 3), play(scalar, sampler(scalar, 0), 3)
    np.testing.assert_array_equal(ours[0], theirs[0])
    assert ours[3]["metrics"] == theirs[3]["metrics"]


@every_id
def test_each_list_shows_in_the_raw_observation_and_must_have_the_right_length(env_id):
    def episode(**fields):
        env = gym.make(env_id, observation="raw", **SHORT, **fields)
        return play(env, sampler(env, 0), 3)[0]

    for name, values in unlike(env_id).items():
        room = {"max_gain": 100.0} if name == "min_gain" else {"min_gain": 0.0} if name == "max_gain" else {}
        if any(values):
            assert not np.array_equal(episode(**room, **{name: values}), episode(**room)), name
        with pytest.raises(mec_gym.InputError, match=f"{name} lists {len(values) + 1} values"):
            episode(**{name: [*values, values[0]]})


@every_id
def test_the_rules_the_bound_and_the_picture_honour_them(env_id):
    record, fields = find_env(env_id), {**unlike(env_id), "slots": 8}
    names = [name for name, policy in record.policies.items() if policy.compared]
    result = mec_gym.evaluate(env_id, names, 2, **fields)
    assert "BEAT" not in str(result) and result.data["policies"][record.allocator]["mean"] >= 0
    env = gym.make(env_id, render_mode="rgb_array", **fields)
    rule, invalid = mec_gym.make_policy(record.allocator, env), []
    play(env, lambda seen: invalid.append(env.unwrapped.simulator.out.invalid[0]) or rule(seen), 0)
    assert not any(invalid) and env.render().std() > 0


def test_no_server_or_access_point_of_the_imbalanced_preset_holds_more_than_its_own_size():
    env = gym.make("mec_gym/Offload-v0", preset="imbalanced", load=2.0)
    play(env, mec_gym.make_policy("cga", env), 0)
    state, scenario = env.unwrapped.simulator.state, env.unwrapped.scenario
    assert state.ap_held[0].max(axis=0).tolist()[2:] == list(scenario.ap_slots[2:])
    assert state.server_held[0].max(axis=0) / scenario.server_capacity == pytest.approx([0.95] * 4, abs=0.05)


def test_offloading_gives_its_delay_in_seconds_and_its_energy_in_joules():
    env = gym.make("mec_gym/Offload-v0", min_access_cost=0, max_access_cost=0, **SHORT)
    metrics = play(env, mec_gym.make_policy("cga", env), 0)[3]["metrics"]
    placed = (metrics["mean_cost"] * metrics["arrived"] - 25 * metrics["rejected"]) / metrics["served"]
    assert 1250 * metrics["delay_s"] + 12_500 * metrics["energy_j"] == pytest.approx(placed, rel=1e-5)
    assert metrics["energy_j"] / metrics["delay_s"] == pytest.approx(0.1, rel=0.2)  # watts
