"""The rules that every environment keeps."""

import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.wrappers import OracleReward
from tests.environments import every_id, every_variant, play, sampler

seeds = st.integers(0, 2**32)


def usable(env):
    """The baselines that can act under the environment's control."""
    shell = env.unwrapped
    return [name for name, p in shell.record.policies.items() if p.adapt(shell.scenario) is shell.scenario]


@every_variant
@pytest.mark.filterwarnings("error", "ignore:.*Admission-v0 is out of date")
def test_both_checkers_pass_without_a_warning(env_id, fields):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    check_env(gym.make(env_id, **fields).unwrapped)
    sb3_check_env(gym.make(env_id, **fields))


@every_id
@pytest.mark.parametrize("preset", ["default", "paper", "large"])
def test_each_preset_plays_to_finite_metrics(env_id, preset):
    if preset == "paper" and preset not in find_env(env_id).scenario.presets:
        pytest.skip("no paper describes this environment")
    slots = min(find_env(env_id).make_scenario(preset).slots, 4 if preset == "large" else 12)
    env = gym.make(env_id, preset=preset, slots=slots)
    observations, rewards, _, info = play(env, mec_gym.make_policy(env.unwrapped.record.allocator, env), 0)
    assert all(observation in env.observation_space for observation in observations)
    assert np.isfinite([*rewards, *info["metrics"].values()]).all()


@every_variant
@settings(max_examples=10)
@given(seed=seeds)
def test_any_action_gives_an_observation_in_the_space(env_id, fields, seed):
    env = gym.make(env_id, **fields)
    observations, rewards, terminated, info = play(env, sampler(env, seed), seed)
    assert all(observation in env.observation_space for observation in observations)
    assert np.isfinite([*rewards, *info["metrics"].values()]).all()
    assert terminated == ("LocalOrEdge" in env_id)  # a time limit truncates, unless every task has ended
    assert (
        sum(part.size for part in env.unwrapped.layout.split(observations[0]).values())
        == observations[0].size
    )


@every_variant
@settings(max_examples=5)
@given(seed=seeds)
def test_vector_rows_equal_single_environments_across_resets(env_id, fields, seed):
    vector = gym.make_vec(env_id, 3, **fields)
    singles = gym.make_vec(env_id, 3, vectorization_mode="sync", **fields)
    np.testing.assert_array_equal(vector.reset(seed=seed)[0], singles.reset(seed=seed)[0])
    act, ends = sampler(vector, seed), np.zeros(3)
    while ends.min() < 2:
        actions = act(None)
        ours, theirs = vector.step(actions), singles.step(actions)
        for one, other in zip(ours[:4], theirs[:4], strict=True):
            np.testing.assert_array_equal(one, other)
        for name, values in theirs[4].get("metrics", {}).items():
            np.testing.assert_allclose(ours[4]["metrics"][name], values, rtol=1e-12)
        ends += ours[2] | ours[3]


@every_variant
@settings(max_examples=5)
@given(seed=seeds)
def test_an_episode_does_not_depend_on_what_was_played_before(env_id, fields, seed):
    used, new = gym.make(env_id, **fields), gym.make(env_id, **fields)
    play(used, sampler(used, 1), seed + 1)
    first, second = play(used, sampler(used, 2), seed), play(new, sampler(new, 2), seed)
    np.testing.assert_array_equal(first[0], second[0])
    np.testing.assert_equal(first[3], second[3])
    assert not np.array_equal(first[0][-1], play(new, sampler(new, 2), seed + 1)[0][-1])


@every_variant
@settings(max_examples=5)
@given(seed=seeds)
def test_actions_change_neither_the_length_nor_the_offsets(env_id, fields, seed):
    env = gym.make(env_id, **fields)

    def offsets(action_seed):
        act, seen = sampler(env, action_seed), []
        play(env, lambda observation: seen.append(env.unwrapped.simulator.out.offset[0]) or act(None), seed)
        return seen[1:]

    assert offsets(0) == offsets(1)


@every_variant
def test_a_bad_action_raises_and_changes_nothing(env_id, fields):
    env, twin = OracleReward(gym.make(env_id, **fields)), OracleReward(gym.make(env_id, **fields))
    env.reset(seed=0), twin.reset(seed=0)
    good = sampler(env, 0)(None)
    shape = env.action_space.shape
    bad = [np.full(shape, np.nan), np.full(shape, np.inf), np.zeros((*shape, 2)), "left", None]
    if not isinstance(env.action_space, gym.spaces.Box):
        bad += [np.full(shape, -1), np.full(shape, 10**6), np.full(shape, 0.5)]
    for action in bad:
        with pytest.raises(mec_gym.InputError):
            env.step(action)
    ours, theirs = env.step(good), twin.step(good)
    np.testing.assert_array_equal(ours[0], theirs[0])
    np.testing.assert_equal(ours[1:], theirs[1:])


@every_variant
def test_evaluation_equals_playing_each_seed_by_hand(env_id, fields):
    env = gym.make(env_id, **{**fields, "slots": 5})
    names = usable(env)
    result = mec_gym.evaluate(env_id, names, 2, seed=7, bound=False, **{**fields, "slots": 5}).to_dict()
    for name in names:
        policy = mec_gym.make_policy(name, env)

        def act(observation, policy=policy):
            action = policy(observation)
            assert action in env.action_space
            if "allowed" in env.unwrapped.layout:
                mask = env.unwrapped.action_masks().reshape(np.size(action), -1)
                assert mask[np.arange(len(mask)), action].all()
            return action

        by_hand = [play(env, act, seed)[3]["metrics"]["score"] for seed in (7, 8)]
        assert result["policies"][name]["scores"] == pytest.approx(by_hand, rel=1e-9), name


@every_variant
@settings(max_examples=3)
@given(seed=seeds)
def test_no_policy_beats_the_bound(env_id, fields, seed):
    record = find_env(env_id)
    if record.bound is None:
        pytest.skip("this environment has no bound")
    policies = [name for name, policy in record.policies.items() if policy.compared]
    policies.append(sampler(gym.make(env_id, **fields), seed))
    result = mec_gym.evaluate(env_id, policies, 2, seed, **fields).to_dict()
    bounds, sign = np.array(result["bound"]["scores"]), 1 if record.higher_is_better else -1
    for name, policy in result["policies"].items():
        assert (sign * (bounds - policy["scores"]) >= -1e-6 * abs(bounds)).all(), name


@every_variant
@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)
def test_a_copy_made_in_mid_episode_goes_its_own_way(env_id, fields, clone):
    env = OracleReward(gym.make(env_id, **fields))
    act = sampler(env, 0)
    env.reset(seed=3)
    for _ in range(4):
        env.step(act(None))
    twin, actions = clone(env), [act(None) for _ in range(5)]
    ours = [env.step(action) for action in actions]
    for action, expected in zip(actions, ours, strict=True):
        result = twin.step(action)
        np.testing.assert_array_equal(result[0], expected[0])
        np.testing.assert_equal(result[1:], expected[1:])


@every_variant
def test_the_paired_oracle_earns_what_it_would_alone(env_id, fields):
    record = find_env(env_id)
    own = record.policy(record.allocator).adapt(record.make_scenario(**fields))
    alone = gym.make(env_id, **dict(own))
    earned = play(alone, mec_gym.make_policy(record.allocator, alone), 5)[1]
    plain, wrapped = gym.make(env_id, **fields), OracleReward(gym.make(env_id, **fields), record.allocator)
    play(wrapped, sampler(wrapped, 0), 4)
    regret = play(wrapped, sampler(wrapped, 0), 5)[1]
    np.testing.assert_allclose(regret, play(plain, sampler(plain, 0), 5)[1] - earned, atol=1e-9)


@every_id
@pytest.mark.parametrize("mode", ["paired", "myopic"])
def test_the_oracle_has_no_regret_against_itself_in_a_batch(env_id, mode):
    record = find_env(env_id)
    scenario = record.policy(record.allocator).adapt(
        record.make_scenario(slots=40 if "Deadline" in env_id else 12)
    )
    envs = OracleReward(gym.make_vec(env_id, 3, **dict(scenario)), mode=mode)
    policy, (observations, _) = mec_gym.make_policy(record.allocator, envs), envs.reset(seed=0)
    ends, earned = np.zeros(3), 0.0
    while ends.min() < 2:
        observations, regret, terminated, truncated, info = envs.step(policy(observations))
        np.testing.assert_allclose(regret, 0, atol=1e-9)
        ends, earned = ends + (terminated | truncated), earned + abs(info["oracle_reward"]).sum()
    assert earned > 0


@every_id
def test_stepping_past_the_end_asks_for_a_reset(env_id):
    env = gym.make(env_id, slots=1)
    play(env, sampler(env, 0), 0)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())


@every_id
@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"slot": 3}, "Did you mean 'slots'"),
        ({"slots": -1}, "slots"),
        ({"slots": True}, "slots"),
        ({"doppler_hz": float("nan")}, "doppler_hz"),
        ({"preset": "lage"}, "Did you mean 'large'"),
        ({"steps": 5}, "scenario field 'steps'"),
        ({"slots": 10**6, "num_envs": 10**6}, "limit"),
    ],
)
def test_bad_fields_are_named(env_id, fields, message):
    with pytest.raises(mec_gym.InputError, match=message):
        gym.make_vec(env_id, **fields)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, mec_gym; print(list({'torch', 'cvxpy', 'numba', 'matplotlib'} & {*sys.modules}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
