"""Compiling an environment's kernels ahead, by using each of them once."""

import contextlib
import itertools
import typing

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import find_problem
from mec_gym.core.scenario import Scenario
from mec_gym.evaluation.rollout import roll_out, solve_bounds

_SLOTS = 8


def compile_ahead(env: EnvRecord) -> None:
    """Play a short episode under each control, observation and baseline; run the bound and the solvers."""
    if not env.structured:  # a plain Gymnasium environment has no kernels
        return
    usual = env.make_scenario(slots=_SLOTS)
    for scenario in _forms(usual):
        simulator = env.make_simulator(scenario, 1)
        simulator.reset_all(0)
        simulator.step_after(1)
        for dtype in {np.dtype(np.float64), simulator.action_space.dtype}:
            simulator.step(np.zeros((1, *(simulator.action_space.shape or ())), dtype))
    for policy in env.policies.values():
        roll_out(env, usual, policy, 1, 0)
    if env.bound:
        solve_bounds(env, usual, [0])
    simulator = env.make_simulator(usual, 1)
    simulator.reset_all(0)
    try:
        problem = simulator.problem(0)
    except InputError:  # the environment poses no static problem
        return
    for method in find_problem(problem.setting).methods.values():
        with contextlib.suppress(InputError):  # it is for problems of another kind
            method(problem)


def _forms(scenario: Scenario) -> list[Scenario]:
    fields = type(scenario).model_fields
    choices = {
        name: typing.get_args(fields[name].annotation)
        for name in ("control", "observation")
        if name in fields
    }
    return [
        scenario.replace(**dict(zip(choices, values, strict=True)))
        for values in itertools.product(*choices.values())
    ]
