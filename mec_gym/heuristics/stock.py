"""The fitted values that ship with the package. `python baselines/refit.py` writes them."""

import dataclasses
from pathlib import Path
from typing import Any

from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.tunable import Tunable
from mec_gym.heuristics.fitted import read_fitted

FOLDER = Path(__file__).parent / "stock"
EVOLVED = "evolved"


def heuristic(tunable: Tunable, summary: str, **options: Any) -> PolicyRecord:
    """The record of a heuristic with constants, at their declared values. `options` are `PolicyRecord`'s."""
    options = {"kind": "heuristic", "reads_observation": False, **options}
    return PolicyRecord(tunable.with_values(), summary, tunable=tunable, **options)


def stock_file(env: EnvRecord, name: str) -> Path:
    """Where the shipped values of a heuristic, or of `evolved`, are kept."""
    return FOLDER / env.name / f"{name}.json"


def with_stock(env: EnvRecord) -> EnvRecord:
    """`env` with the shipped values in its heuristics, and with `evolved` if one is shipped."""
    policies = dict(env.policies)
    for name in [*env.policies, EVOLVED]:
        file = stock_file(env, name)
        if file.is_file():
            policies[name] = read_fitted(file).record(env)
    return dataclasses.replace(env, policies=policies)
