"""`register_env`: a user's whole environment, written in plain Gymnasium."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium

from mec_gym.core import registry
from mec_gym.core.errors import InputError, unknown
from mec_gym.core.records import EnvRecord, PolicyRecord, summary_of
from mec_gym.extend import Make, row_by_row_policy
from mec_gym.plain.checks import CheckedSimulators
from mec_gym.plain.scenario import scenario_class
from mec_gym.plain.simulator import RANDOM, Source

_ENTRY_POINTS = ("mec_gym.adapters.plain:make_plain_env", "mec_gym.adapters.plain:PlainVectorEnv")


def register_env(
    env_id: str,
    cls: Callable[..., gymnasium.Env[Any, Any]],
    policies: Mapping[str, Make] | None = None,
    allocator: str | None = None,
    higher_is_better: bool = True,
    *,
    score_label: str = "score",
    max_episode_steps: int | None = None,
    oracle_horizon: int = 20,
    **fields: Any,
) -> None:
    """Give any Gymnasium environment an id that works wherever a built-in one does.

    `cls` is its class, or a function that makes it. Its keywords are the id's scenario fields, and `fields`
    replaces their defaults. One that the suite uses too, such as `gamma`, becomes the field `env_gamma`.

    `policies` maps names to functions `make(env)`, as for `register_policy`; `env` is the instance of `cls`.
    `allocator` names the one that gains are measured from. It defaults to the first, or else to `random`.

    The score is the episode's return, or the last `info["metrics"]["score"]` if there is one, and tables
    call it `score_label`. `max_episode_steps` truncates episodes. `oracle_horizon` is the default number of
    steps that an advantage oracle looks ahead.
    """
    registry.check_new_id(env_id)
    if not callable(cls) or (inspect.isclass(cls) and not issubclass(cls, gymnasium.Env)):
        raise InputError(
            f"cls must be a subclass of gymnasium.Env or a function that makes one, not {cls!r}."
        )
    if not isinstance(higher_is_better, bool):
        raise InputError(f"higher_is_better must be True or False, but it is {higher_is_better!r}.")
    _check_count("oracle_horizon", oracle_horizon)
    if max_episode_steps is not None:
        _check_count("max_episode_steps", max_episode_steps)
    records = _policy_records({} if policies is None else policies)
    published = allocator is not None
    if allocator is None:
        allocator = next(iter(records))
    elif allocator not in records:
        raise unknown("allocator", allocator, records)
    elif records[allocator] is not RANDOM:
        records[allocator] = dataclasses.replace(records[allocator], kind="allocator")

    scenario = scenario_class(env_id, cls, fields)
    simulators = CheckedSimulators(Source(env_id, cls, fields, max_episode_steps), higher_is_better)
    registry.register_env(
        EnvRecord(
            id=env_id,
            summary=summary_of(cls) or "A plain Gymnasium environment.",
            scenario=scenario,
            simulator=simulators,
            score=str(score_label),
            higher_is_better=higher_is_better,
            bound=None,
            policies=records,
            allocator=allocator,
            strong=None,
            metrics=simulators.metrics,
            horizon=oracle_horizon,
            structured=False,
            published=published and records[allocator] is not RANDOM,
            entry_points=_ENTRY_POINTS,
            renamed={
                one.name: name for name, one in scenario.parameters_by_field.items() if one.name != name
            },
        )
    )


def _check_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise InputError(f"{name} must be a positive whole number, but it is {value!r}.")


def _policy_records(policies: Mapping[str, Make]) -> dict[str, PolicyRecord]:
    """The user's policies, and then `random` unless they have one of that name."""
    if not isinstance(policies, Mapping):
        raise InputError(f"policies must map names to functions, but it is a {type(policies).__name__}.")
    records = {}
    for name, make in policies.items():
        if not isinstance(name, str) or not name or not callable(make):
            raise InputError(
                f"policies must map names to functions make(env), but it holds {name!r}: {make!r}."
            )
        records[name] = row_by_row_policy(make)
    records.setdefault("random", RANDOM)
    return records
