"""How a baseline that solves a whole batch plays it out in an environment that decides one entry per step."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output
from mec_gym.core.types import Floats32, Ints

UNSOLVED = -1  # in place of an action: the row's batch needs a solver that no kernel can call


class Plan(NamedTuple):
    """For each row, the actions that a baseline chose for a batch and plays out one step at a time.

    A built policy keeps it as its attribute `plan`, where copies and checkpoints of an oracle find it.
    """

    actions: Ints  # (n, longest batch)
    episode: Ints  # `Simulator.resets` when the plan was made
    first: Ints  # the step of its first action
    length: Ints
    asked: Ints  # the step at which it was last consulted


def new_plan(num_envs: int, longest: int) -> Plan:
    """No plan yet."""
    return Plan(np.zeros((num_envs, longest), np.int64), *(np.zeros(num_envs, np.int64) for _ in range(4)))


class Planner(ABC):
    """A policy that plans again if the actions taken have left its plan, so it can advise from any state."""

    def __init__(self, num_envs: int, longest: int) -> None:
        self.plan = new_plan(num_envs, longest)

    @abstractmethod
    def follow(self, actions: Ints) -> bool:
        """Fill the running rows' actions, and plan where need be. True if some are left `UNSOLVED`."""

    @abstractmethod
    def solve(self, row: int) -> None:
        """Fill the plan of a row that `follow` left unsolved."""

    def __call__(self, observations: Floats32) -> Ints:
        actions = np.zeros(len(self.plan.actions), np.int64)
        if self.follow(actions):
            for row in np.flatnonzero(actions == UNSOLVED).tolist():
                self.solve(row)
                actions[row] = self.plan.actions[row, 0]
        return actions


@inner
def plan_holds(plan: Plan, out: Output, resets: Ints, row: int) -> bool:
    """Whether the row's plan covers the present step, and every action since it was made has followed it."""
    step = out.steps[row]
    asked = plan.asked[row]
    plan.asked[row] = step
    index = step - plan.first[row]
    if plan.episode[row] != resets[row] or not 0 <= index < plan.length[row]:
        return False
    if step == asked:
        return True
    return bool(step == asked + 1 and out.choice[row] == plan.actions[row, index - 1])


@inner
def begin_plan(plan: Plan, out: Output, resets: Ints, row: int, length: int) -> None:
    """Note that `plan.actions[row, :length]` is for the steps from the present one on."""
    plan.episode[row] = resets[row]
    plan.first[row] = out.steps[row]
    plan.length[row] = length
