"""Which baseline an agent must beat, and whether that baseline was fitted to the scenario."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.registry import command_name
from mec_gym.core.scenario import Scenario
from mec_gym.evaluation.rollout import Drawn, roll_out
from mec_gym.heuristics.fitted import Fitted

VALIDATION_EPISODES = 64  # or as many as the comparison plays, if that is fewer
_VIEWS = ("control", "observation", "split")  # fields that leave the world as it is
_LOADS = ("arrival_rate", "load")


def baselines_of(env: EnvRecord, named: Mapping[str, PolicyRecord]) -> dict[str, PolicyRecord]:
    """The policies that do not learn: the environment's usual ones, and those among `named`."""
    found = {name: policy for name, policy in env.policies.items() if policy.compared}
    for name, policy in named.items():
        own_name = next((own for own, known in env.policies.items() if known is policy), None)
        if own_name is not None:
            found[own_name] = policy
        elif name not in env.policies:
            found[name] = policy
        else:  # a user's label must not hide a baseline
            found[f"{name} (own)"] = policy
    return {
        name: policy
        for name, policy in found.items()
        if policy.kind in ("allocator", "heuristic") and name != "random"
    }


def validation_means(
    env: EnvRecord,
    scenario: Scenario,
    baselines: Mapping[str, PolicyRecord],
    episodes: int,
    drawn: Drawn | None,
) -> dict[str, float]:
    """The mean score of each baseline that can play the validation episodes."""
    scenario = scenario.in_range("validation")
    episodes = min(episodes, VALIDATION_EPISODES)
    means = {}
    for name, policy in baselines.items():
        try:
            scores = roll_out(env, scenario, policy, episodes, seeds.VALIDATION, drawn).metrics["score"]
        except InputError:
            if policy.in_python:
                raise
            continue  # it is not made for this scenario
        if not np.isnan(scores).all():
            means[name] = float(np.nanmean(scores))
    return means


def best_of(env: EnvRecord, means: Mapping[str, float]) -> str:
    """The name with the best mean. The published allocator wins a tie, and stands in if there is no mean."""
    sign = 1 if env.higher_is_better else -1
    return max(means, key=lambda name: (sign * means[name], name == env.allocator), default=env.allocator)


def fitted_elsewhere(
    env: EnvRecord, scenario: Scenario, baselines: Mapping[str, PolicyRecord]
) -> dict[str, Any] | None:
    """The heuristics that were fitted to another scenario, what differs, and the command that refits one."""
    fits = {name: policy.fitted for name, policy in baselines.items() if policy.fitted is not None}
    differences = {name: _differences(env, scenario, fitted) for name, fitted in fits.items()}
    covered = {fits[name].policy for name, fields in differences.items() if not fields}
    names = [name for name in fits if fits[name].policy not in covered]
    if not names:
        return None
    first = env.strong if env.strong in names else names[0]
    command = ["mec-gym", "fit", "--env", command_name(env), "--policy", fits[first].policy]
    usual = env.make_scenario().to_dict()
    for name, value in scenario.to_dict().items():
        if value != usual[name] and name not in _VIEWS:
            text = value if isinstance(value, str) else json.dumps(value, separators=(", ", ": "))
            command += ["--set", f"{name}={text}"]
    return {"names": names, "fields": differences[first], "command": shlex.join(command)}


def _differences(env: EnvRecord, scenario: Scenario, fitted: Fitted) -> list[str]:
    then = type(scenario).checked({}).to_dict() | fitted.scenario
    fields = []
    for name, value in scenario.to_dict().items():
        if value == then[name] or name in _VIEWS:
            continue
        if name in _LOADS and value and then[name]:
            factor = round(value / then[name], 9)
            if min(fitted.loads) <= factor <= max(fitted.loads):
                continue
        fields.append(name)
    if fitted.env != env.id and (env.conditions or fitted.env != fitted.base):
        fields.append("conditions" if env.conditions else "id")
    return fields
