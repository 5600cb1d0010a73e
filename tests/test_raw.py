"""The raw observation holds the whole state, and nothing of the future."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import env_ids, find_env
from tests import raw_states
from tests.environments import SHORT, every_id, every_variant, play, sampler

LOADS = ("log_load", "load", "jobs_a_slot")
with_features = pytest.mark.parametrize(
    "env_id", [name for name in env_ids() if find_env(name).make_scenario().observation == "features"]
)


def busy(env):
    """A policy that keeps the system full, and makes some mistakes."""
    rule, wild = mec_gym.make_policy("random", env), sampler(env, 1)
    return lambda observation: rule(observation) if env.action_space.np_random.random() < 0.9 else wild(None)


@every_id
@pytest.mark.parametrize("seed", [0, 1])
def test_the_problem_and_the_state_are_rebuilt_from_it(env_id, seed):
    env = gym.make(env_id, observation="raw", slots=24)
    shell, act, compared = env.unwrapped, busy(env), 0
    observation, done = env.reset(seed=seed)[0], False
    while not done:
        parts = raw_states.named(shell.layout, observation)
        for name, rebuilt, true in raw_states.of(env_id)(parts, shell.scenario, shell.simulator):
            scale = np.abs(np.asarray(true, float)[np.isfinite(true)]).max(initial=0)
            np.testing.assert_allclose(rebuilt, true, rtol=1e-4, atol=1e-5 * scale, err_msg=name)
            compared += scale > 0
        observation, _, terminated, truncated, _ = env.step(act(observation))
        done = terminated or truncated
    assert compared > 100


@every_variant
def test_redrawing_the_future_changes_no_observation_and_no_baselines_action(env_id, fields):
    fields = {**fields, "slots": 30, **({"window": 6} if "Fair" in env_id else {})}  # for its exact search
    first, other = (gym.make(env_id, **fields).unwrapped for _ in range(2))
    first.reset(seed=3), other.reset(seed=4)
    second, act, present = copy.deepcopy(first), busy(first), 6
    raw_states.graft_future(second.simulator, other.simulator, present)
    names = [name for name, policy in first.record.policies.items() if not policy.needs(first.scenario)]
    rules = {name: [mec_gym.make_policy(name, env) for env in (first, second)] for name in names}
    seen = [env.simulator.out.observation[0].copy() for env in (first, second)]
    while raw_states.slot_of(first.simulator) <= present:
        np.testing.assert_array_equal(*seen)
        for name, (one, two) in rules.items():
            np.testing.assert_array_equal(one(seen[0]), two(seen[1]), err_msg=name)
        action = act(seen[0])
        seen = [env.step(action)[0] for env in (first, second)]
    for _ in range(8):  # and the future did change
        action = act(seen[0])
        seen = [env.step(action)[0] for env in (first, second)]
    assert not np.array_equal(*seen)


@with_features
def test_the_observation_changes_no_reward_and_no_score(env_id):
    raw, features = gym.make(env_id, observation="raw", **SHORT), gym.make(env_id, **SHORT)
    ours, theirs = play(raw, sampler(raw, 2), 5), play(features, sampler(features, 2), 5)
    np.testing.assert_array_equal(ours[1], theirs[1])
    assert ours[3]["metrics"] == theirs[3]["metrics"] and ours[0].shape != theirs[0].shape


@every_id
def test_it_shows_the_load(env_id):
    scenario = find_env(env_id).make_scenario(observation="raw", **SHORT)
    if "arrival_rate" not in dict(scenario):
        pytest.skip("nothing arrives")
    loads = []
    for factor in (0.5, 1.0):
        env = gym.make(env_id, **dict(scenario.at_load(factor)))
        parts = raw_states.named(env.unwrapped.layout, env.reset(seed=0)[0])
        overall = next(iter(parts.values()))
        if "LocalOrEdge" in env_id:  # which shows every feature as ln(1 + that)
            overall = {"load": np.expm1(overall["load"])}
        loads.append(next(np.exp(overall[n]) if "log" in n else overall[n] for n in LOADS if n in overall))
    assert loads[0] == pytest.approx(loads[1] / 2, rel=1e-5)


@with_features
def test_an_unknown_or_a_wrong_observation_is_named(env_id):
    with pytest.raises(mec_gym.InputError, match="observation"):
        gym.make(env_id, observation="pixels")
    control = mec_gym.api.find_policy(find_env(env_id), "ppo")[1].controls
    env = gym.make(env_id, observation="raw", **({"control": control[0]} if control else {}))
    with pytest.raises(mec_gym.InputError, match="observation='features'"):
        mec_gym.make_policy("ppo", env)
