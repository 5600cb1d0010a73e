"""From a config file and overrides to a checked environment, scenario and training options."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args

from mec_gym.core.errors import InputError, unknown
from mec_gym.core.problem import check_version
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.core.scenario import MAX_NUMBERS, Scenario
from mec_gym.core.training import LATER_FIELDS, MLP_RATE, OFF_POLICY, TEAMS, Training, takes_own_credit

FORMAT_VERSION = 1
SECTIONS = ("scenario", "training")
Config = str | Path | Mapping[str, Any] | None  # a config file, or what one would hold
_FIRST_FIELDS = Training.model_fields.keys() - set(LATER_FIELDS)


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
    env: str | None = None,
    config: Config = None,
    changes: Mapping[str, Any] | None = None,
    scenario_only: bool = False,
) -> Experiment:
    """Tuned defaults and the preset, then the `config` file, then `changes`; the later wins.

    A key is `preset` or a scenario or training field, alone, in its section, or as `section.field`.
    With `scenario_only`, `changes` may hold no training field.
    """
    changed = flatten(changes or {})
    stored = {} if config is None else _read_config(config, env)
    record = find_env(stored.pop("env", env or env_ids()[0]))
    known = ["preset", *record.scenario.model_fields]
    if "trace" in changed and "trace" not in known:
        raise InputError(f"{record.name} has no arrivals, so it takes no trace.")
    if scenario_only and (strays := changed.keys() - known):
        raise unknown("scenario field", min(strays), known, _lists(record))
    values = {**stored, **changed}
    try:
        return _build(record, values if scenario_only else _with_tuned_scenario(record, values))
    except InputError as error:
        if config is not None and _fault(record, stored) == str(error):
            raise InputError(f"{_name(config)}: {error}") from None
        raise


def first_training(record: EnvRecord, changes: Mapping[str, Any]) -> Training:
    """The training options that the first release made of `changes`, by which its sweeps named their jobs."""
    return _build(
        dataclasses.replace(record, training_when={}), _with_tuned_scenario(record, changes)
    ).training


def _with_tuned_scenario(record: EnvRecord, values: Mapping[str, Any]) -> dict[str, Any]:
    """An environment may train best under another control than its default, and a team needs seats."""
    fields = record.scenario.model_fields
    tuned = {name: value for name, value in record.training.items() if name in fields}
    if values.get("algo") in TEAMS:
        for name, value in (("control", record.seat_controls[0]), ("observation", "raw")):
            tuned |= {name: value} if name in fields else {}
    return {**tuned, **values}


def _fault(record: EnvRecord, values: Mapping[str, Any]) -> str | None:
    try:
        _build(record, values)
    except InputError as error:
        return str(error)
    return None


def _build(record: EnvRecord, values: Mapping[str, Any]) -> Experiment:
    scenario_names = ["preset", *record.scenario.model_fields]
    for name in values:
        if name not in scenario_names and name not in Training.model_fields:
            raise unknown("field", name, [*scenario_names, *Training.model_fields], _lists(record))
    scenario = record.make_scenario(**{k: v for k, v in values.items() if k in scenario_names})
    chosen = {k: v for k, v in values.items() if k not in scenario_names}
    return Experiment(record, scenario, Training.checked({**_tuned(record, scenario, chosen), **chosen}))


def _tuned(record: EnvRecord, scenario: Scenario, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The tuned values that go with the scenario and with what the user has chosen."""
    tuned = {**record.training, **record.control_training.get(getattr(scenario, "control", ""), {})}
    tuned = {name: value for name, value in tuned.items() if name in Training.model_fields}
    algo, fixed = chosen.get("algo", "ppo"), {}
    if algo in ("sac", "dqn"):
        fixed = {**OFF_POLICY, "network": "shared"}
    elif algo in TEAMS:
        fixed = {"network": "graph", "imitate": None, **({"tries": 1} if algo == "ippo" else {})}
    elif chosen.get("network") == "mlp":
        fixed = {"tries": 1}
    if "oracle" in chosen or "oracle" in fixed or record.reward is not None:
        fixed |= {
            "oracle": None,
            "oracle_mode": "paired",
            "first_oracle": None,
        }  # the tuned oracle serves the tuned reward
    if chosen.keys() >= _FIRST_FIELDS:  # a stored run spells out every field that its release had
        return {}
    for conditions, values in record.training_when.items():
        state = {
            **dict(Training.checked({})),
            **dict(scenario),
            **tuned,
            **fixed,
            **chosen,
            "team": algo in TEAMS,
        }
        pairs = (condition.split("=") for condition in filter(None, conditions.split(", ")))
        if all(str(state[name]).lower() == value.lower() for name, value in pairs):
            tuned |= values
    state = {**tuned, **fixed, **chosen}
    if state.get("oracle_mode") != "advantage" or state.get("oracle") in (None, "none"):
        tuned |= {"tries": 1, "first_oracle": None}
    elif (oracle := record.policies.get(str(state["oracle"]))) and "control" in oracle.needs(scenario):
        tuned["tries"] = 1  # its rollouts cannot begin with the agent's actions
    if record.reward is not None or not takes_own_credit({**tuned, **fixed, **chosen}):
        tuned.pop("own_credit", None)
    # Each load has a batch of its own, and so has its oracle.
    numbers = 2 * len(tuned.get("loads", ())) * scenario.footprint()
    crowded = isinstance(rows := state.get("num_envs"), int) and numbers * rows > 2 * MAX_NUMBERS
    if getattr(scenario, "static", False) or chosen.get("vary") or crowded:
        tuned.pop("loads", None)
    if chosen.get("network") == "mlp":
        tuned["learning_rate"] = min(tuned.get("learning_rate", MLP_RATE), MLP_RATE)
        tuned["imitation_rate"] = tuned.get("imitation_rate") and min(tuned["imitation_rate"], MLP_RATE)
    return tuned | fixed


def _lists(record: EnvRecord) -> str:
    return f"mec-gym config {record.name}"


def _name(config: Config) -> str:
    return "config" if isinstance(config, Mapping) else str(config)


def flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    """Fields by their bare names, however they were grouped."""
    values: dict[str, Any] = {}
    for key, value in document.items():
        if key in SECTIONS and not isinstance(value, Mapping | None):
            raise InputError(f"{key} must hold fields with their values.")
        section, _, field = str(key).partition(".")
        entries = (value or {}) if key in SECTIONS else {field if section in SECTIONS else key: value}
        if twice := values.keys() & entries.keys():
            raise InputError(f"{min(twice)} is given twice.")
        values.update(entries)
    return values


def _read_config(config: Config, env: str | None) -> dict[str, Any]:
    from mec_gym.core.documents import read_document

    if isinstance(config, Mapping):
        document, folder = dict(config), Path()
    elif isinstance(config, str | os.PathLike):
        document, folder = read_document(Path(config)), Path(config).parent
    else:
        raise InputError(f"config must be a file or a mapping, not {type(config).__name__}.")
    try:
        check_version(document.pop("version", FORMAT_VERSION), FORMAT_VERSION, "config")
        values = flatten(document)
        record = find_env(values.get("env") or env or env_ids()[0])
        if env is not None and find_env(env).id != record.id:
            raise InputError(f"It is for {record.name}, not {find_env(env).name}.")
    except InputError as error:
        raise InputError(f"{_name(config)}: {error}") from None
    return {**relative_to(folder, record, values), "env": record.id}


def relative_to(folder: Path, record: EnvRecord, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with the paths among them read from `folder`, where their file lies."""
    fields = record.scenario.model_fields
    paths = {name for name, field in fields.items() if Path in get_args(field.annotation)}
    words = {word for name in paths for kind in get_args(fields[name].annotation) for word in get_args(kind)}
    return {
        name: folder / value if name in paths and isinstance(value, str) and value not in words else value
        for name, value in values.items()
    }
