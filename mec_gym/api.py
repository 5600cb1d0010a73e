"""The public functions. This is where names of baselines, run folders and users' code meet."""

import importlib.util
import inspect
import os
import warnings
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mec_gym.adapters.policy import Policy
from mec_gym.adapters.wrapping import adapter_of
from mec_gym.config.reading import Config, resolve_scenario
from mec_gym.core.errors import InputError, InputWarning, unknown
from mec_gym.core.problem import Problem, Solution
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.registry import find_env, find_problem, problem_names
from mec_gym.core.seeds import check_seed
from mec_gym.evaluation.comparison import Comparison, compare, in_range
from mec_gym.evaluation.custom import Custom, batched, from_callable, from_model, name_of, per_agent, through
from mec_gym.files.documents import read_document
from mec_gym.heuristics.fitted import Fitted, file_of, read_fitted
from mec_gym.learning.cards import named_agents, read_card, shipped_agents

if TYPE_CHECKING:
    import pandas

__all__ = ["batched", "evaluate", "load_agent", "make_policy", "per_agent", "record", "solve", "through"]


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


def make_policy(name: Any, env: Any) -> Policy:
    """A baseline, a shipped agent such as `"ppo"`, or a trained one, bound to a single or vector `env`."""
    return Policy(*find_policy(adapter_of(env).record, name), env)


def evaluate(
    env: str,
    policies: Any = None,
    episodes: int = 100,
    seed: int = 0,
    *,
    bound: bool = True,
    config: Config = None,
    **fields: Any,
) -> Comparison:
    """Compare policies on the same episodes; episode `i` is `reset(seed=seed + i)`.

    `policies` lists names, run folders, trained policies, functions of an observation, models with `predict`,
    or what `batched`, `per_agent` and `through` return; a mapping also names them. `config` is a file or a
    mapping. Other keywords are `preset` and scenario fields. A trace is played on its test range unless the
    keyword `split` picks another.
    """
    record, scenario = resolve_scenario(env, config, fields)
    scenario = in_range(scenario, fields.get("split", "test"))
    return compare(record, scenario, find_policies(record, policies), episodes, seed, bound)


def record(
    env: str, policy: Any, seed: int = 0, *, config: Config = None, **fields: Any
) -> "pandas.DataFrame":
    """Play one episode, and give a row for each step: its reward, its action decoded, and its observation.

    `policy` and the keywords are as for `evaluate`. `attrs["metrics"]` holds the score and the metrics.
    """
    from mec_gym.evaluation.recording import record_episode

    found, scenario = resolve_scenario(env, config, fields)
    scenario = in_range(scenario, fields.get("split", "test"))
    return record_episode(found, scenario, find_policy(found, policy)[1], check_seed(seed))


def load_agent(folder: str | Path, network: Any = None) -> PolicyRecord:
    """The agent in a run folder, as a policy. One that was trained with your own `network` needs it again."""
    from mec_gym.learning import agent  # imports torch

    return agent.load_agent(Path(folder), find_env(read_card(Path(folder)).env), network)


def find_policies(env: EnvRecord, policies: Any = None) -> dict[str, PolicyRecord]:
    """Records by distinct names. None gives the usual baselines and the shipped agents."""
    if policies is None:
        policies = [name for name, policy in env.policies.items() if policy.compared]
        if importlib.util.find_spec("torch"):
            policies += list(shipped_agents(env))
        elif shipped_agents(env):
            warnings.warn(
                "torch is not installed, so the shipped agents are left out.", InputWarning, stacklevel=2
            )
    found = {}
    if isinstance(policies, Mapping):
        for name, policy in policies.items():
            found[str(name)] = find_policy(env, policy)[1]
    else:
        if isinstance(policies, str | Custom | Fitted) or not isinstance(policies, Iterable):
            policies = [policies]
        for policy in policies:
            name, record = find_policy(env, policy)
            found[_free_name(name, found)] = record
    if not found:
        raise InputError("policies is empty: name at least one.")
    return found


def _free_name(name: str, taken: Container[str]) -> str:
    """`name`, or else the first of `name (2)`, `name (3)` and so on that is not taken."""
    free = name
    copy = 1
    while free in taken:
        copy += 1
        free = f"{name} ({copy})"
    return free


def find_policy(env: EnvRecord, policy: Any) -> tuple[str, PolicyRecord]:
    """The name and record of anything that `evaluate` takes as a policy."""
    if isinstance(policy, Policy):  # bound to another environment's episodes, so it is built anew
        return policy.name, policy.record
    if isinstance(policy, Custom):
        return policy.name, policy.record(env)
    if isinstance(policy, Fitted):
        return str(policy), policy.record(env)
    if isinstance(policy, PolicyRecord):
        return "agent", policy
    if hasattr(policy, "predict"):
        return type(policy).__name__, from_model(policy)
    if callable(policy):
        return name_of(policy), from_callable(policy)
    if not isinstance(policy, str | os.PathLike):
        raise InputError(
            f"A policy is a name, a run folder, a function or a model, not {type(policy).__name__}."
        )
    if policy in env.policies:
        return str(policy), env.policies[str(policy)]
    shipped = named_agents(env)
    folder = shipped[policy] if isinstance(policy, str) and policy in shipped else Path(policy)
    if not policy or not os.path.exists(folder):
        if len(folder.parts) > 1:
            raise InputError(f"The run folder {policy} does not exist.")
        raise unknown(f"policy of {env.name}", policy, [*env.policies, *shipped])
    if file_of(folder).is_file():
        return str(policy), read_fitted(folder, env).record(env)
    from mec_gym.learning import agent  # imports torch

    return str(policy), agent.load_agent(folder, env)
