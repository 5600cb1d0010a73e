"""From a config file and overrides to a checked environment, scenario and training options."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args

from mec_gym.core.errors import InputError, unknown
from mec_gym.core.problem import check_version
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.core.scenario import Scenario
from mec_gym.core.training import MLP_RATE, OFF_POLICY, Training

FORMAT_VERSION = 1
SECTIONS = ("scenario", "training")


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
    config: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    scenario_only: bool = False,
) -> Experiment:
    """Tuned defaults and the preset, then the `config` file, then `changes`; the later wins.

    A key is `preset` or a scenario or training field, alone, in its section, or as `section.field`.
    With `scenario_only`, `changes` may hold no training field.
    """
    changed = flatten(changes or {})
    stored = {} if config is None else _read_config(Path(config), env)
    record = find_env(stored.pop("env", env or env_ids()[0]))
    known = ["preset", *record.scenario.model_fields]
    if "trace" in changed and "trace" not in known:
        raise InputError(f"{record.name} has no arrivals, so it takes no trace.")
    if scenario_only and (strays := changed.keys() - known):
        raise unknown("scenario field", min(strays), known)
    if not scenario_only:  # an environment may train best under another control than its default
        stored = {**{name: value for name, value in record.training.items() if name in known}, **stored}
    try:
        return _build(record, {**stored, **changed})
    except InputError as error:
        if config is not None and _fault(record, stored) == str(error):
            raise InputError(f"{config}: {error}") from None
        raise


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
            raise unknown("field", name, [*scenario_names, *Training.model_fields])
    scenario = record.make_scenario(**{k: v for k, v in values.items() if k in scenario_names})
    chosen = {k: v for k, v in values.items() if k not in scenario_names}
    tuned = {**record.training, **record.control_training.get(getattr(scenario, "control", ""), {})}
    tuned = {name: value for name, value in tuned.items() if name not in scenario_names}
    if chosen.get("network") == "mlp":
        tuned["learning_rate"] = min(tuned.get("learning_rate", MLP_RATE), MLP_RATE)
        tuned["imitation_rate"] = tuned.get("imitation_rate") and min(tuned["imitation_rate"], MLP_RATE)
    if chosen.get("algo", "ppo") != "ppo":
        tuned.update(OFF_POLICY)
    return Experiment(record, scenario, Training.checked({**tuned, **chosen}))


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


def _read_config(path: Path, env: str | None) -> dict[str, Any]:
    from mec_gym.core.documents import read_document

    document = read_document(path)
    try:
        check_version(document.pop("version", FORMAT_VERSION), FORMAT_VERSION, "config")
        values = flatten(document)
        record = find_env(values.get("env") or env or env_ids()[0])
        if env is not None and find_env(env).id != record.id:
            raise InputError(f"It is for {record.name}, not {find_env(env).name}.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {**relative_to(path.parent, record, values), "env": record.id}


def relative_to(folder: Path, record: EnvRecord, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with the paths among them read from `folder`, where their file lies."""
    fields = record.scenario.model_fields
    paths = {name for name, field in fields.items() if Path in get_args(field.annotation)}
    return {k: folder / v if k in paths and isinstance(v, str) else v for k, v in values.items()}
