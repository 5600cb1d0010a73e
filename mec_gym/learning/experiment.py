"""From a recipe, a config file and overrides to a checked environment, scenario and training options."""

import itertools
import math
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym.compat.stored_fields import spells_out_training
from mec_gym.config.reading import FORMAT_VERSION, Config, build_from, flatten, split_fields
from mec_gym.config.training import MULTI_AGENT, VINE, Training
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Scenario
from mec_gym.learning import aids, sizes
from mec_gym.learning.recipes import find_recipe, pick_recipe

MAX_VARIANTS = 64  # scenarios that one run trains over
MAX_SAMPLE_NUMBERS = 2**30  # in the buffers of samples, whatever the user sets: 4 GiB
Values = Mapping[str, Any]


class Experiment(NamedTuple):
    """All that defines a run."""

    env: EnvRecord
    scenario: Scenario
    training: Training

    def to_dict(self) -> dict[str, Any]:
        """The form of a config file, with every field spelt out and every path absolute."""
        scenario = self.scenario.to_dict()
        scenario.update({name: str(v.absolute()) for name, v in self.scenario if isinstance(v, Path)})
        return {
            "version": FORMAT_VERSION,
            "env": self.env.name,
            "scenario": scenario,
            "training": self.training.to_dict(),
        }


def resolve(
    env: str | None = None, config: Config = None, changes: Values | None = None, scenario_only: bool = False
) -> Experiment:
    """The recipe and the preset, then the `config` file, then `changes`; the later wins.

    A key is `preset` or a scenario or training field, alone, in its section, or as `section.field`.
    With `scenario_only`, `changes` may hold no training field, and the scenario is not adapted to training.
    """
    if scenario_only:
        return build_from(env, config, changes, _as_stated, scenario_only=True)
    changed = flatten(changes or {})

    def build(record: EnvRecord, values: Values) -> Experiment:
        values = aids.with_config_files_read(record, values, config, changed)
        if not spells_out_training(values):
            experiment = _from_recipe(record, values)
            warn_of_ignored(experiment.training, values)
            return experiment
        # A stored run keeps its own values, whatever has become of its recipe.
        experiment = _as_stated(record, values)
        if not spells_out_training(changed):
            _check_changes(experiment, changed)
        return experiment

    return build_from(env, config, changes, build)


def warn_of_ignored(training: Training, stated: Values) -> None:
    """Warn of each field in `stated` that the run will not read."""
    for name, reader in training.ignored_fields().items():
        if name in stated:
            _warn(f"{reader} ignores {name}.")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _as_stated(record: EnvRecord, values: Values) -> Experiment:
    scenario_values, training_values = split_fields(record, values)
    return Experiment(record, record.make_scenario(**scenario_values), Training.checked(training_values))


def _check_changes(experiment: Experiment, changed: Values) -> None:
    """Of a config that spells out every field."""
    warn_of_ignored(experiment.training, changed)
    if changed.get("recipe") is not None:
        find_recipe(experiment.env, changed["recipe"])
        _warn(f"The config sets every field, so the recipe {changed['recipe']} changes none.")


def _from_recipe(record: EnvRecord, values: Values) -> Experiment:
    scenario_values, chosen = split_fields(record, values)
    asked = Training.checked(chosen)
    algo = _algorithm(record, asked, chosen)
    name = asked.recipe
    if name is None:
        scenario = record.make_scenario(**_needs(record, algo) | scenario_values)
        name = pick_recipe(record, algo, getattr(scenario, "observation", None), _aid(record, asked, chosen))
    recipe_scenario, recipe = split_fields(record, find_recipe(record, name))
    if asked.recipe is not None and chosen.get("algo", "ppo") == "ppo":
        algo = recipe["algo"]  # train/ppo.py passes its own name, and runs any recipe

    if "control" in record.fields:  # a registered scenario keeps the control that it was given
        recipe_scenario.pop("control", None)
    scenario = record.make_scenario(**recipe_scenario | _needs(record, algo) | scenario_values)
    _settle_oracle(record, recipe)
    training = Training.checked({**recipe, **chosen, "algo": algo, "recipe": name})
    experiment = Experiment(record, scenario, _runnable(record, scenario, training, chosen))
    return experiment._replace(training=_sized(experiment, {*chosen, *record.training}))


def _algorithm(record: EnvRecord, asked: Training, chosen: Values) -> str:
    """`ppo` with a field that only vine rollouts have meant those in release 70cdeda, and still does."""
    ruled_out = (
        "tries" in chosen or ("oracle" in chosen and asked.oracle is None) or record.reward is not None
    )
    if asked.algo == "ppo" and "own_credit" in chosen and not ruled_out:
        return "vine"
    return asked.algo  # `Training` has seen to `tries`


def _aid(record: EnvRecord, asked: Training, chosen: Values) -> str | None:
    """The training aid that the user asks for."""
    if asked.oracle is not None:
        return "oracle"
    describes_oracle = asked.oracle_mode != "paired" or asked.first_oracle is not None
    brings_its_own = asked.algo in VINE
    if describes_oracle and not brings_its_own and "oracle" not in chosen and record.reward is None:
        return "oracle"
    if asked.imitate is not None:
        return "cloning"
    return None


def _needs(record: EnvRecord, algo: str) -> dict[str, Any]:
    """The scenario fields under which each agent has its own row of the observation and of the action."""
    if algo not in MULTI_AGENT:
        return {}
    needs = {"control": record.seat_controls[0], "observation": "raw"}
    return {name: value for name, value in needs.items() if name in record.scenario.model_fields}


def _settle_oracle(record: EnvRecord, recipe: dict[str, Any]) -> None:
    """A generic recipe's oracle is the published allocator. Under a user's own reward none brings one."""
    if record.reward is not None:
        recipe.update(oracle=None, first_oracle=None, own_credit=0.0)
    elif recipe.get("oracle_mode") == "advantage" and recipe.get("oracle") is None:
        recipe["oracle"] = record.allocator


def _runnable(record: EnvRecord, scenario: Scenario, training: Training, chosen: Values) -> Training:
    """A value of the recipe gives way only where the run cannot take it, and never in silence."""
    if "loads" not in chosen and len(training.loads) > 1 and not _takes_loads(scenario, training):
        _warn(f"The loads of the recipe {training.recipe} do not fit this run, so loads is 1.")
        training = training.replace(loads=1)
    oracle = None if "oracle" in chosen else record.policies.get(str(training.oracle))
    if training.algo in VINE and oracle and "control" in oracle.needs(scenario):
        _warn(f"{training.oracle} cannot act under this control, so the oracle is {record.strong}.")
        training = training.replace(oracle=record.strong)
    return training


def _takes_loads(scenario: Scenario, training: Training) -> bool:
    """Whether the scenario has a load to vary, and the run may have a batch at each of them."""
    batches = len(training.loads) * math.prod(len(values) for values in training.vary.values())
    return not getattr(scenario, "static", False) and batches <= MAX_VARIANTS


def _sized(experiment: Experiment, fixed: Collection[str]) -> Training:
    """The recipe's sizes, or smaller ones in a large scenario. What the user has set is `fixed`."""
    env, _, training = experiment
    try:
        measured = sizes.measure(env, variants(experiment), training.algo)
    except InputError:  # a fault of `vary` or `loads`, which is reported if the experiment is ever trained
        return training
    smaller = sizes.shrunk(measured, training, fixed)
    if changes := [name for name, value in smaller if value != getattr(training, name)]:
        said = " and ".join(
            f"{name} is {_value(smaller, name)}, not {_value(training, name)}" for name in changes
        )
        gigabytes = sizes.memory_bytes(measured, smaller) / 1e9
        _warn(f"To fit in memory ({gigabytes:.1f} GB), {said}. A value that you set is kept.")
    episodes = sizes.validation_episodes(measured, smaller)
    if "validation_episodes" not in fixed and episodes < smaller.validation_episodes:
        _warn(f"Episodes are large, so validation_episodes is {episodes}, not {smaller.validation_episodes}.")
        smaller = smaller.replace(validation_episodes=episodes)
    return smaller


def _value(training: Training, name: str) -> str:
    value = getattr(training, name)
    return " ".join(f"{load:g}" for load in value) if name == "loads" else f"{value:,}"


def variants(experiment: Experiment) -> list[Scenario]:
    """The training scenarios: every combination of the values in `vary`, at each of the `loads`."""
    vary = experiment.training.vary
    loads = experiment.training.loads
    combinations = list(itertools.islice(itertools.product(*vary.values()), MAX_VARIANTS + 1))
    if not 1 <= len(combinations) <= MAX_VARIANTS:
        raise InputError(f"vary must give from 1 to {MAX_VARIANTS} combinations of values.")
    if fixed := vary.keys() & {"control", "observation", "split"}:
        raise InputError(f"vary cannot change {min(fixed)}.")
    if len(combinations) * len(loads) > MAX_VARIANTS:
        raise InputError(f"vary and loads give more than {MAX_VARIANTS} combinations: set loads=1.")
    scenario = experiment.scenario.in_range("train")
    varied = [scenario.replace(**dict(zip(vary, values, strict=True))) for values in combinations]
    return [one.at_load(load) for one in varied for load in loads]


def describe_recipe(experiment: Experiment) -> str:
    """The run's recipe, and each value that is not the default of its field."""
    training = experiment.training
    values = training.model_dump(mode="json", exclude_defaults=True, exclude={"recipe", "algo"})
    values |= {name: aids.name_of(values[name]) for name in aids.FIELDS if name in values}
    listed = ", ".join(f"{name}={value}" for name, value in {"algo": training.algo, **values}.items())
    if training.recipe is None:
        return f"No recipe, since the config sets every field: {listed}"
    return f"Recipe {training.recipe}: {listed}"
