"""Regenerate the built-in heuristics' constants and the shipped `evolved` policies, fitted over loads."""

import dataclasses
from typing import Annotated

import typer

from mec_gym.cli import run_script
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.fitting import entry
from mec_gym.fitting.fitter import tunable_names
from mec_gym.heuristics.stock import EVOLVED, stock_file
from mec_gym.leaderboard.scores import loads_of

LOADS = (1.0, 0.4, 1.0, 1.3, 0.7)  # the default load counts twice, and no fit may lose there


def main(
    ids: Annotated[list[str] | None, typer.Argument(show_default="all")] = None,
    policy: Annotated[list[str] | None, typer.Option(help="Only this heuristic, or evolved.")] = None,
) -> None:
    """Fit each heuristic from its declared constants, and then evolve a correction of the strongest."""
    for env in map(find_env, ids or env_ids()):
        for name in tunable_names(env):
            if not policy or name in policy:
                env = _fit(_as_declared(env, name), name, name, entry.Budget.checked({}))
        if env.strong in tunable_names(env, correction=True) and (not policy or EVOLVED in policy):
            _fit(env, str(env.strong), EVOLVED, entry.Budget.checked({"correction": True, "generations": 0}))


def _as_declared(env: EnvRecord, name: str) -> EnvRecord:
    """So that the result does not depend on what was shipped before."""
    declared = dataclasses.replace(env.policy(name), fitted=None)
    return dataclasses.replace(env, policies={**env.policies, name: declared})


def _fit(env: EnvRecord, name: str, shipped_as: str, budget: entry.Budget) -> EnvRecord:
    scenario = env.make_scenario()
    if len(loads_of(env)) > 1:
        budget = budget.replace(loads=LOADS)
    fitted = entry.search(entry.start(env, scenario, name, budget), budget)
    print(f"{env.name} {shipped_as}: {fitted.validation_gain:+.4f} on validation, {fitted.cpu_s:.0f} CPU-s")
    if budget.correction and not fitted.weights:
        stock_file(env, shipped_as).unlink(missing_ok=True)
        return env
    fitted.save(stock_file(env, shipped_as))
    return dataclasses.replace(env, policies={**env.policies, shipped_as: fitted.record(env)})


if __name__ == "__main__":
    run_script(main)
