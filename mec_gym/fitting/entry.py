"""`mec_gym.fit`, and the refitting of all the heuristics in a comparison."""

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from mec_gym.config.reading import Config, resolve_scenario
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Fields, Scenario
from mec_gym.files.atomic import make_folder
from mec_gym.fitting.fitter import Fitter, check_tunable, tunable_names
from mec_gym.heuristics.fitted import Fitted, file_of


class Budget(Fields):
    """The options of a fit. None stands for the heuristic's own number of generations."""

    correction: bool = False
    loads: tuple[float, ...] = Field((1.0,), min_length=1, max_length=16)
    generations: int | None = Field(None, ge=0, le=10**5)
    correction_generations: int | None = Field(None, ge=1, le=10**5)
    seed: int = Field(0, ge=0, lt=2**32)
    progress: bool = True


def fit(
    env: str,
    policy: str,
    *,
    correction: bool = False,
    loads: Sequence[float] = (1.0,),
    generations: int | None = None,
    correction_generations: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    progress: bool = True,
    config: Config = None,
    **fields: Any,
) -> Fitted:
    """Fit the constants of the heuristic `policy` to a scenario, by CMA-ES on training episodes.

    With `correction`, then evolve a small network whose output is added to the heuristic's scores or action.
    The stock constants stay unless the new ones do better on validation episodes. `loads` are factors on the
    scenario's load to fit over. `out` is a new folder or `.json` file, which always holds the best so far.
    Ctrl-C ends the search early, and returns that. `config` and other keywords are as for `evaluate`.
    """
    record, scenario = resolve_scenario(env, config, fields)
    options = {
        "correction": correction,
        "loads": loads,
        "generations": generations,
        "correction_generations": correction_generations,
        "seed": seed,
        "progress": progress,
    }
    budget = Budget.checked(options)
    fitter = start(record, scenario, policy, budget, out)
    try:
        search(fitter, budget, out)
    except KeyboardInterrupt:
        warnings.warn("Fitting was interrupted. This is the best so far.", InputWarning, stacklevel=2)
    return fitter.result()


def start(
    env: EnvRecord, scenario: Scenario, policy: str, budget: Budget, out: str | Path | None = None
) -> Fitter:
    """Check all that can be checked before anyone waits, and validate the stock heuristic."""
    check_tunable(env, policy, budget.correction)
    if out is not None:
        file = file_of(Path(out))
        if file.exists() or file.with_name("agent.json").exists():
            raise InputError(f"{out} is in use. Choose another out, or remove it.")
    fitter = Fitter(env, scenario, policy, budget.loads, budget.seed)
    if out is not None:
        make_folder(file.parent)
    return fitter


def search(fitter: Fitter, budget: Budget, out: str | Path | None = None) -> Fitted:
    """Run the searches under a progress bar, and keep the best so far in `out`."""
    generations = fitter.tunable.generations if budget.generations is None else budget.generations
    evolving = 0
    if budget.correction:
        evolving = budget.correction_generations or fitter.tunable.correction_generations

    def steps() -> Iterator[None]:
        yield from fitter.fit_constants(generations)
        if budget.correction:
            yield from fitter.fit_correction(evolving)

    saved = None
    with Progress(console=Console(stderr=True), disable=not budget.progress) as bar:
        title = f"Fitting {escape(fitter.best.policy)}"
        for _ in bar.track(steps(), generations + evolving, description=title):
            if out is not None and fitter.best is not saved:
                saved = fitter.best
                fitter.result().save(out)
    result = fitter.result()
    if out is not None:
        result.save(out)
    return result


def refitted(env: EnvRecord, scenario: Scenario, progress: bool = True) -> EnvRecord:
    """`env` with each heuristic that has constants fitted to `scenario`, under its own name."""
    budget = Budget.checked({"progress": progress})
    policies = dict(env.policies)
    for name in tunable_names(env):
        policies[name] = search(start(env, scenario, name, budget), budget).record(env)
    return dataclasses.replace(env, policies=policies)
