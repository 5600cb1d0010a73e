"""An oracle beside wrappers, time limits and resets that are not its own."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import mec_gym
from mec_gym.wrappers import OracleReward
from tests.environments import SHORT, every_id, play

ENV = "mec_gym/Offload-v0"
MODES = pytest.mark.parametrize("mode", ["paired", "myopic", "advantage"])


class HeadStart(gym.Wrapper):
    def reset(self, **keywords):
        info = self.env.reset(**keywords)[1]
        return self.env.step(0)[0], info


CHANGES = {
    "repeat": lambda env: wrappers.RepeatAction(env, 2),
    "normalise": wrappers.NormalizeReward,
    "transform": lambda env: wrappers.TransformReward(env, lambda reward: 2 * reward),
}


@MODES
@pytest.mark.parametrize("wrap", CHANGES.values(), ids=CHANGES)
def test_over_a_wrapper_that_changes_rewards_or_steps_it_says_to_put_the_oracle_first(wrap, mode):
    env = OracleReward(wrap(gym.make(ENV, **SHORT)), mode=mode)
    with pytest.raises(mec_gym.InputError, match="Put the oracle first"):
        play(env, mec_gym.make_policy("cga", env), 0)


def test_so_does_it_over_a_vector_wrapper_and_over_steps_in_reset():
    envs = OracleReward(wrappers.vector.NormalizeReward(gym.make_vec(ENV, 2, **SHORT)))
    envs.reset(seed=0)
    with pytest.raises(mec_gym.InputError, match="Put the oracle first"):
        envs.step(np.zeros(2, int))
    with pytest.raises(mec_gym.InputError, match="Put the oracle first"):
        OracleReward(HeadStart(gym.make(ENV, **SHORT))).reset(seed=0)


@MODES
def test_under_such_a_wrapper_and_over_an_automatic_reset_the_oracles_actions_have_no_regret(mode):
    env = CHANGES["transform"](
        OracleReward(wrappers.Autoreset(gym.make(ENV, max_episode_steps=5)), mode=mode)
    )
    act = mec_gym.make_policy("cga", env)
    observation, _ = env.reset(seed=0)
    for _ in range(14):
        observation, reward, *_ = env.step(act(observation))
        assert reward == 0


@every_id
@pytest.mark.parametrize("autoreset_mode", ["NextStep", "SameStep"])
def test_a_time_limit_pays_a_paired_oracle_nothing_extra(env_id, autoreset_mode):
    envs = gym.make_vec(env_id, 2, max_episode_steps=3, autoreset_mode=autoreset_mode, **SHORT)
    envs = OracleReward(envs, "random")
    act = mec_gym.make_policy("random", envs)
    observations, _ = envs.reset(seed=0)
    for _ in range(9):
        observations, rewards, *_ = envs.step(act(observations))
        assert not rewards.any()


@pytest.mark.parametrize("vector", [False, True])
def test_an_advantage_looks_no_further_than_the_time_limit(vector):
    """So with a long horizon it sums to the agent's return less the oracle's."""

    def returns(name, wrap):
        env = wrap(
            gym.make_vec(ENV, 1, max_episode_steps=6) if vector else gym.make(ENV, max_episode_steps=6)
        )
        act = mec_gym.make_policy(name, env)
        observation, _ = env.reset(seed=1)
        total = 0.0
        for _ in range(6):
            observation, reward, *_ = env.step(act(observation))
            total += reward
        return total

    regret = returns("random", lambda env: OracleReward(env, "cheapest", "advantage", 50))
    assert regret == pytest.approx(returns("random", lambda env: env) - returns("cheapest", lambda env: env))


def test_a_horizon_that_the_mode_ignores_is_warned_of():
    with pytest.warns(mec_gym.InputWarning, match="paired mode ignores horizon"):
        OracleReward(gym.make(ENV), horizon=5)
