"""Small plain Gymnasium environments whose results can be worked by hand."""

import gymnasium as gym
import numpy as np
from gymnasium import spaces


class Shop(gym.Env):
    """Sell up to two items a day at that day's price. The episode ends with the stock or the days."""

    def __init__(self, stock: int = 6, days=5, gamma=1.0, prices=(1, 9), costly=False):
        self.first_stock = stock
        self.days = days
        self.gamma = gamma
        self.prices = prices
        self.costly = costly
        self.action_space = spaces.Discrete(3)
        self.observation_space = spaces.Dict(
            {"price": spaces.Box(0, 100, (1,), np.float64), "stock": spaces.Discrete(stock + 1)}
        )

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.stock = (options or {}).get("stock", self.first_stock)
        self.day = 0
        return self._observe(), {"day": 0}

    def step(self, action):
        sold = min(int(action), self.stock)
        reward = sold * self.price * self.gamma**self.day
        self.stock -= sold
        self.day += 1
        info = {"day": self.day}
        if self.costly:
            info["metrics"] = {"score": self.stock, "days": self.day, "remark": "text"}
        return self._observe(), reward, self.stock == 0, self.day == self.days, info

    def _observe(self):
        self.price = self.np_random.uniform(*self.prices)
        return {"price": np.array([self.price]), "stock": self.stock}


def one(env):
    """Sell one item a day."""
    return lambda observation: 1


def two(env):
    """Sell two items a day."""
    return lambda observation: 2


def dear(env, above=8.5):
    """Sell only at a high price."""
    return lambda observation: 2 if observation["price"][0] > above else 0


def prices(seed, days=5):
    """Those of the shop's episode."""
    return np.random.default_rng(seed).uniform(1, 9, days)


class Echo(gym.Env):
    """Any spaces. It insists on actions of its space, and pays their sum."""

    def __init__(self, observations, actions):
        self.observation_space = observations
        self.action_space = actions

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.left = 4
        return self._observe(), {}

    def step(self, action):
        assert self.action_space.contains(action), action
        self.left -= 1
        return self._observe(), float(np.sum(action)), False, self.left == 0, {}

    def _observe(self):
        self.observation_space.seed(int(self.np_random.integers(2**31)))
        self.shown = self.observation_space.sample()
        return self.shown
