"""Running statistics that bring rewards to a size that a critic learns quickly. Checkpoints hold them."""

import math

import numpy as np

from mec_gym.core.types import Bools, Floats

_CENTRE_STEPS = 200  # that the running mean reward covers, at most


class Centring:
    """Subtracts the running mean. Where no action changes an episode's length, no policy gains by a shift."""

    def __init__(self) -> None:
        self.memory = np.zeros(2)  # the mean, and the steps that it covers

    def __call__(self, rewards: Floats, ended: Bools) -> Floats:
        mean, steps = self.memory.tolist()
        steps = min(steps + 1, _CENTRE_STEPS)
        mean += (rewards.mean() - mean) / steps
        self.memory[:] = mean, steps
        centred: Floats = rewards - mean
        return centred


class Scaling:
    """Divides by the root mean square of the discounted return, for rewards of any size.

    It shifts nothing, since a shift would pay for ending an episode sooner or later.
    """

    def __init__(self, num_envs: int, gamma: float) -> None:
        self.gamma = gamma
        self.memory = np.zeros(2 + num_envs)  # the mean square, the steps that it covers, each row's return

    def __call__(self, rewards: Floats, ended: Bools) -> Floats:
        mean_square, steps = self.memory[:2].tolist()
        returns = self.gamma * self.memory[2:] + rewards
        steps += 1
        mean_square += (np.mean(returns**2) - mean_square) / steps
        self.memory[:2] = mean_square, steps
        self.memory[2:] = np.where(ended, 0.0, returns)
        if mean_square == 0:
            return rewards
        return rewards / math.sqrt(mean_square)
