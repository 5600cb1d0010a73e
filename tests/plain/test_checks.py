"""Mistakes in a plain Gymnasium environment, or in registering it, are named."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces

import mec_gym
from tests.plain.toys import Echo, Shop, one

ID = "lab/Faulty-v0"
pytestmark = pytest.mark.usefixtures("own_registry")


class IgnoresSeed(Shop):
    def reset(self, *, seed=None, options=None):
        return super().reset()


class SharesGenerator(Shop):
    shared = np.random.RandomState()

    def reset(self, *, seed=None, options=None):
        self.shared.seed(seed % 2**32)
        return super().reset(seed=seed)

    def step(self, action):
        self.price = self.shared.rand()
        observation, reward, *rest = super().step(action)
        return observation, reward + self.shared.rand(), *rest


class Remembers(Shop):
    def reset(self, *, seed=None, options=None):
        self.prices = (1, self.prices[1] + 1)
        return super().reset(seed=seed)


class Endless(Shop):
    def step(self, action):
        return self._observe(), 1.0, False, False, {}


class OldStep(Shop):
    def step(self, action):
        return super().step(action)[:4]


class NanReward(Shop):
    def step(self, action):
        return self._observe(), np.nan, False, True, {}


class OutOfSpace(Shop):
    def _observe(self):
        return {**super()._observe(), "price": np.zeros(2)}


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (IgnoresSeed, r"super\(\).reset\(seed=seed\)"),
        (SharesGenerator, "self.np_random alone"),
        (Remembers, "reset must clear"),
        (Endless, "max_episode_steps"),
        (OldStep, "terminated, truncated, info"),
        (NanReward, "reward nan in step 0"),
        (OutOfSpace, "does not fit Dict"),
        (lambda: 3, "must be a gymnasium.Env"),
        (gym.Env, "must set observation_space"),
        (lambda: Echo(spaces.Sequence(spaces.Discrete(2)), spaces.Discrete(2)), "fixed size"),
        (lambda: Echo(spaces.Discrete(2), spaces.Tuple([spaces.Discrete(2)])), "must be a Box"),
        (lambda: Shop(prices=None), r"reset\(seed=\d+\): TypeError.*toys.py, line \d+"),
    ],
)
def test_first_use_refuses(cls, message, monkeypatch):
    monkeypatch.setattr("mec_gym.plain.simulator.ENDLESS", 200)
    mec_gym.register_env(ID, cls)
    with pytest.raises(mec_gym.InputError, match=message):
        gym.make(ID)


def test_a_limit_ends_an_endless_episode():
    mec_gym.register_env(ID, Endless, max_episode_steps=7)
    assert mec_gym.evaluate(ID, episodes=2).data["policies"]["random"]["scores"] == [7, 7]


def test_drawing_that_depends_on_the_action_is_warned_of_once():
    class Haggles(Shop):
        def step(self, action):
            self.np_random.random(action)
            return super().step(action)

    mec_gym.register_env(ID, Haggles, stock=50, days=20)
    mec_gym.register_env("lab/Sound-v0", Shop, stock=50, days=20)
    with pytest.warns(mec_gym.InputWarning, match="actions change how much"):
        gym.make(ID)
    with warnings.catch_warnings(action="error"):
        mec_gym.evaluate(ID, episodes=2)
        mec_gym.evaluate("lab/Sound-v0", episodes=2)


def test_a_return_that_should_be_low_is_warned_of():
    mec_gym.register_env(ID, Shop, higher_is_better=False)
    with pytest.warns(mec_gym.InputWarning, match="negative reward"):
        gym.make(ID)


def test_after_an_error_or_a_bad_action_the_environment_stays_usable():
    class Fragile(Shop):
        def step(self, action):
            return super().step(action // (self.np_random_seed != 13 or None))

    mec_gym.register_env(ID, Fragile)
    env = gym.make(ID)
    env.reset(seed=13)
    with pytest.raises(mec_gym.InputError, match="step 0 of the episode with seed 13") as caught:
        env.step(1)
    assert isinstance(caught.value.__cause__, TypeError)
    env.reset(seed=0)
    for action in (3, 0.5, np.nan, "1", [1, 1]):
        with pytest.raises(mec_gym.InputError):
            env.step(action)
    assert env.step(1)[0]["stock"] == 5


def test_a_score_must_be_given_in_every_episode_or_in_none():
    class Sometimes(Shop):
        def step(self, action):
            self.costly = self.np_random_seed == 1
            return super().step(action)

    mec_gym.register_env(ID, Sometimes)
    with pytest.raises(mec_gym.InputError, match="in some episodes only"):
        mec_gym.evaluate(ID, episodes=2)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("CartPole-v1", Shop), {}, "is taken"),
        ((ID, Shop()), {}, "subclass of gymnasium.Env"),
        ((ID, Echo), {}, "missing a required argument"),
        ((ID, Shop), {"stok": 3}, "unexpected keyword argument 'stok'"),
        ((ID, Shop, [one]), {}, "must map names"),
        ((ID, Shop, {"one": one}, "on"), {}, "Did you mean 'one'"),
        ((ID, Shop), {"max_episode_steps": 0}, "max_episode_steps"),
    ],
)
def test_a_bad_registration_registers_nothing(arguments, keywords, message):
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.register_env(*arguments, **keywords)
    assert ID not in gym.registry


def test_a_policy_that_is_not_made_by_a_function_of_the_environment_is_named():
    mec_gym.register_env(ID, Shop, {"flat": lambda observation: 1})
    with pytest.raises(mec_gym.InputError, match="must return a function of an observation"):
        mec_gym.evaluate(ID, episodes=1)
