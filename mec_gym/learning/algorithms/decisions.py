"""The samples of IDQN, each of which runs from a decision of one agent to a later decision of that agent.

An agent may have nothing to decide for many slots, while the cost of its last choice is still coming in. So
a sample sums the agent's discounted rewards over that time, as in a semi-Markov decision process.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.core.types import Array, Bools, Floats32, Ints


class Samples(NamedTuple):
    """Each array has a row for each sample."""

    observations: Floats32
    actions: Ints
    rewards: Floats32  # the discounted sum from the decision on
    discounts: Floats32  # on the value of the next observation; 0 if the episode terminated first
    next_observations: Floats32


class OpenDecisions:
    """The decisions whose rewards are still being summed. Agents are numbered across all episodes."""

    def __init__(self, size: int, gamma: float, least_steps: int) -> None:
        self.gamma = gamma
        self.least_steps = least_steps
        self.agents = np.zeros(0, np.int64)
        self.observations = np.zeros((0, size), np.float32)
        self.actions = np.zeros(0, np.int64)
        self.rewards = np.zeros(0, np.float32)
        self.steps = np.zeros(0, np.int64)  # that `rewards` covers

    def open(self, deciding: Bools, observations: Floats32, actions: Ints) -> None:
        """Begin a sample for each agent that is deciding."""
        agents = np.flatnonzero(deciding)
        self.agents = np.concatenate([self.agents, agents])
        self.observations = np.concatenate([self.observations, observations[agents]])
        self.actions = np.concatenate([self.actions, actions[agents]])
        self.rewards = np.concatenate([self.rewards, np.zeros(len(agents), np.float32)])
        self.steps = np.concatenate([self.steps, np.zeros(len(agents), np.int64)])

    def pay(self, rewards: Floats32) -> None:
        """Add each agent's reward for one step."""
        self.rewards += self.gamma**self.steps * rewards[self.agents]
        self.steps += 1

    def close(self, deciding: Bools, observations: Floats32, terminated: Bools, truncated: Bools) -> Samples:
        """The samples that end at `observations`, which in an episode that has ended are its last.

        Values are learnt for decisions alone. So a sample is lost if its episode is cut off between two.
        """
        agents = self.agents
        due = (self.steps >= self.least_steps) | truncated[agents]
        whole = terminated[agents] | (due & deciding[agents])
        discounts = np.where(terminated[agents], 0.0, self.gamma**self.steps).astype(np.float32)
        samples = Samples(
            self.observations[whole],
            self.actions[whole],
            self.rewards[whole],
            discounts[whole],
            observations[agents[whole]],
        )
        still_open = ~whole & ~truncated[agents]
        self.agents = agents[still_open]
        self.observations = self.observations[still_open]
        self.actions = self.actions[still_open]
        self.rewards = self.rewards[still_open]
        self.steps = self.steps[still_open]
        return samples


class Replay:
    """The latest `capacity` samples. A buffer of stable-baselines3 needs a sample from every row."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.added = 0
        self._columns: list[Array] = []

    def add(self, samples: Samples) -> None:
        """Put them in place of the oldest."""
        if not self._columns:
            self._columns = [np.zeros((self.capacity, *part.shape[1:]), part.dtype) for part in samples]
        places = (self.added + np.arange(len(samples.actions))) % self.capacity
        for column, part in zip(self._columns, samples, strict=True):
            column[places] = part
        self.added += len(places)

    def draw(self, count: int, rng: np.random.Generator) -> Samples:
        """Uniformly, with replacement."""
        places = rng.integers(min(self.added, self.capacity), size=count)
        return Samples(*(column[places] for column in self._columns))
