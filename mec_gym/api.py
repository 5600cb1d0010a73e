"""The public functions. This is where names of baselines, run folders and users' code meet."""

import inspect
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mec_gym.core.documents import read_document
from mec_gym.core.errors import InputError, unknown
from mec_gym.core.experiment import resolve
from mec_gym.core.policies import Policy, shell_of
from mec_gym.core.problem import Problem, Solution
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.registry import find_problem, problem_names
from mec_gym.evaluation.comparison import Comparison, compare, in_range
from mec_gym.evaluation.custom import from_callable, from_model
from mec_gym.learning.cards import SHIPPED_NAME, shipped_folder


def solve(
    problem: Problem | Mapping[str, Any] | str | Path, method: str | None = None, **options: Any
) -> Solution:
    """Solve a typed problem, a mapping, or a JSON or YAML file. The default method is the published one."""
    return solve_with(problem, method, options)


def solve_with(problem: Any, method: str | None, options: Mapping[str, Any]) -> Solution:
    """`solve`, for options whose names come from a user."""
    typed = read_problem(problem)
    methods = find_problem(typed.setting).methods
    name = next(iter(methods)) if method is None else method
    if name not in methods:
        raise unknown(f"method for {typed.setting}", name, methods)
    if options:
        _, *known = inspect.signature(methods[name]).parameters
        for option in options.keys() - known:
            raise unknown(f"option of {name}", option, known or ["none"])
    return methods[name](typed, **options)


def read_problem(problem: Problem | Mapping[str, Any] | str | Path) -> Problem:
    """A typed problem from any of its forms."""
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, str | os.PathLike):
        document = read_document(problem)
        try:
            return read_problem(document)
        except InputError as error:
            raise InputError(f"{problem}: {error}") from None
    if not isinstance(problem, Mapping):
        raise InputError(f"A problem is a Problem, a mapping or a path, not {type(problem).__name__}.")
    if "setting" not in problem:
        raise InputError(f"The problem lacks the field 'setting': one of {', '.join(problem_names())}.")
    return find_problem(problem["setting"]).problem.from_mapping(problem)


def make_policy(name: str | Path, env: Any) -> Policy:
    """A baseline, the shipped agent `"ppo"`, or a run folder's agent, bound to a single or vector `env`."""
    return Policy(*find_policy(shell_of(env).record, name), env)


def evaluate(
    env: str,
    policies: Any = None,
    episodes: int = 100,
    seed: int = 0,
    *,
    bound: bool = True,
    config: str | Path | None = None,
    **fields: Any,
) -> Comparison:
    """Compare policies on the same episodes; episode `i` is `reset(seed=seed + i)`.

    `policies` lists names, run folders, functions of an observation, or models with `predict`; a mapping
    also names them. Other keywords are `preset` and scenario fields. A trace is played on its test range
    unless the keyword `split` picks another.
    """
    record, scenario, _ = resolve(env, config, fields, scenario_only=True)
    scenario = in_range(scenario, fields.get("split", "test"))
    return compare(record, scenario, find_policies(record, policies), episodes, seed, bound)


def find_policies(env: EnvRecord, policies: Any = None) -> dict[str, PolicyRecord]:
    """Records by distinct names. None gives the usual baselines and the shipped agent."""
    if policies is None:
        policies = [name for name, policy in env.policies.items() if policy.compared]
        policies += [SHIPPED_NAME] if shipped_folder(env) else []
    if isinstance(policies, Mapping):
        found = {str(name): find_policy(env, policy)[1] for name, policy in policies.items()}
    else:
        found = {}
        for policy in (
            policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
        ):
            name, record = find_policy(env, policy)
            names = (name, *(f"{name} ({copy})" for copy in range(2, len(found) + 2)))
            found[next(free for free in names if free not in found)] = record
    if not found:
        raise InputError("policies is empty: name at least one.")
    return found


def find_policy(env: EnvRecord, policy: Any) -> tuple[str, PolicyRecord]:
    """The name and record of anything that `evaluate` takes as a policy."""
    if isinstance(policy, Policy):  # bound to another environment's episodes, so it is built anew
        return policy.name, policy.record
    if hasattr(policy, "predict"):
        return type(policy).__name__, from_model(policy)
    if callable(policy):
        return getattr(policy, "__name__", type(policy).__name__), from_callable(policy)
    if not isinstance(policy, str | os.PathLike):
        raise InputError(
            f"A policy is a name, a run folder, a function or a model, not {type(policy).__name__}."
        )
    if policy in env.policies:
        return str(policy), env.policies[str(policy)]
    shipped = shipped_folder(env)
    folder = shipped if shipped and policy == SHIPPED_NAME else Path(policy)
    if not policy or not os.path.exists(folder):
        if len(folder.parts) > 1:
            raise InputError(f"The run folder {policy} does not exist.")
        raise unknown(f"policy of {env.name}", policy, [*env.policies, *([SHIPPED_NAME] if shipped else [])])
    from mec_gym.learning.agent import load_agent  # imports torch

    return str(policy), load_agent(folder, env)
