"""A model that was trained elsewhere is asked as it was in training, or refused."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.wrappers import NormalizeObservation, RescaleAction, TransformObservation
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import mec_gym
from tests.environments import SHORT, play

BOXES = "mec_gym/MultiAP-v0"
CHOICES = "mec_gym/Offload-v0"


def entry(env_id, policy):
    return mec_gym.evaluate(env_id, {"it": policy}, 1, bound=False, **SHORT).data["policies"]["it"]


def score(env, act):
    return play(env, act, 0)[3]["metrics"]["score"]


class Model:
    """Has the spaces of `env`, and always takes one action."""

    def __init__(self, env, action):
        self.observation_space = env.observation_space
        self.action_space = env.action_space
        self.action = action

    def predict(self, observation, deterministic=False):
        return np.broadcast_to(self.action, observation.shape[:-1] + self.action_space.shape), None


def from_zero(env):
    return RescaleAction(env, np.float32(0), np.float32(1))


def in_doubles(env):
    return TransformObservation(env, np.copy, spaces.Box(-10, 10, env.observation_space.shape, np.float64))


@pytest.mark.parametrize("wrap", [from_zero, NormalizeObservation, in_doubles])
def test_a_model_with_other_bounds_or_types_must_go_through_its_wrappers(wrap):
    env = wrap(gym.make(BOXES, **SHORT))
    model = Model(env, np.float32(0.1))
    for bare in (model, mec_gym.through(lambda env: env, model)):
        with pytest.raises(mec_gym.InputError, match=r"through\(wrap, model\)"):
            entry(BOXES, bare)
    assert entry(BOXES, mec_gym.through(wrap, model))["mean"] == score(
        env, lambda seen: model.predict(seen)[0]
    )


def test_a_model_with_another_number_of_choices_is_refused():
    model = Model(gym.make(CHOICES), 0)
    model.action_space = spaces.Discrete(5)
    with pytest.raises(mec_gym.InputError, match="action_space is Discrete"):
        entry(CHOICES, model)


def test_a_model_gets_the_normalisation_that_it_knows_of():
    envs = VecNormalize(DummyVecEnv([lambda: gym.make(CHOICES, **SHORT)]))
    model = PPO("MlpPolicy", envs, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
    env = gym.make(CHOICES, **SHORT)
    count = envs.obs_rms.count
    expected = score(env, lambda seen: model.predict(envs.normalize_obs(seen), deterministic=True)[0])
    assert expected != score(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert entry(CHOICES, model)["mean"] == expected
    assert entry(CHOICES, mec_gym.through(lambda env: env, model))["mean"] == expected
    by_hand = mec_gym.through(lambda env: TransformObservation(env, envs.normalize_obs, None), model)
    with pytest.warns(mec_gym.InputWarning, match="not applied"):
        assert entry(CHOICES, by_hand)["mean"] == expected
    assert envs.obs_rms.count == count


def test_a_model_may_return_the_action_alone_and_take_no_keyword():
    class Bare:
        def predict(self, observations):
            return np.ones(len(observations), int)

    assert entry(CHOICES, Bare())["mean"] == score(gym.make(CHOICES, **SHORT), lambda seen: 1)


class Reversed(gym.ActionWrapper):
    def action(self, action):
        return self.action_space.n - 1 - action

    def action_masks(self):
        return self.env.unwrapped.action_masks()[::-1]


class FirstAllowed:
    def predict(self, observation, deterministic=False, action_masks=None):
        return action_masks.argmax(), None


def test_through_gives_a_model_the_outermost_masks():
    env = gym.make(CHOICES, **SHORT)
    last_allowed = score(env, lambda seen: np.flatnonzero(env.unwrapped.action_masks())[-1])
    policy = mec_gym.through(lambda env: gym.wrappers.RecordEpisodeStatistics(Reversed(env)), FirstAllowed())
    assert entry(CHOICES, policy)["mean"] == last_allowed


def test_a_wrapper_with_other_actions_needs_masks_of_its_own():
    def fewer(env):
        return gym.wrappers.TransformAction(env, lambda action: action, spaces.Discrete(5))

    with pytest.raises(mec_gym.InputError, match="action_masks method of its own"):
        entry(CHOICES, mec_gym.through(fewer, FirstAllowed()))


@pytest.mark.parametrize("act", [lambda seen: 1, lambda seen: int(seen[0] * 1e3) % 2])
def test_through_measures_repeated_actions(act):
    share = entry(CHOICES, mec_gym.through(lambda env: env, act))["repeat_share"]
    assert share == entry(CHOICES, act)["repeat_share"] > 0


def test_the_verdict_says_who_alone_played_the_wrapped_environment():
    policies = {"mine": mec_gym.through(lambda env: env, lambda seen: 1), "plain": lambda seen: 1}
    text = " ".join(str(mec_gym.evaluate(CHOICES, policies, 2, bound=False, **SHORT)).split())
    assert "Only mine played the wrapped environment" in text
    assert "Only plain" not in text
