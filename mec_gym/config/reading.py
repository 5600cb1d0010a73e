"""From a config file and keywords to an environment's record and a checked scenario."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from mec_gym.config.training import Training
from mec_gym.core.disturbances import NEEDS
from mec_gym.core.errors import InputError, InputWarning, unknown
from mec_gym.core.problem import check_version
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.core.scenario import Scenario
from mec_gym.files.documents import read_document

FORMAT_VERSION = 1
SECTIONS = ("scenario", "training")
Config = str | Path | Mapping[str, Any] | None  # a config file, or what one would hold
T = TypeVar("T")


def resolve_scenario(
    env: str | None, config: Config = None, changes: Mapping[str, Any] | None = None
) -> tuple[EnvRecord, Scenario]:
    """The preset, then the `config` file, then `changes`, which may hold no training field."""
    return build_from(env, config, changes, _scenario, scenario_only=True)


def _scenario(record: EnvRecord, values: Mapping[str, Any]) -> tuple[EnvRecord, Scenario]:
    scenario_values, training_values = split_fields(record, values)
    scenario = record.make_scenario(**scenario_values)
    Training.checked(training_values)  # a fault in a config is reported, whichever part of it is used
    return record, scenario


def build_from(
    env: str | None,
    config: Config,
    changes: Mapping[str, Any] | None,
    build: Callable[[EnvRecord, Mapping[str, Any]], T],
    scenario_only: bool = False,
) -> T:
    """`build(record, values)`, for the config's values under `changes`. A fault of the config names it.

    A key is `preset` or a scenario or training field, alone, in its section, or as `section.field`.
    """
    changed = flatten(changes or {})
    stored = {} if config is None else _read_config(config, env)
    record = find_env(stored.pop("env", env or env_ids()[0]))
    if scenario_only:
        changed = record.by_field(changed)
    _warn_of_namesakes(record, {**stored, **changed})
    known = _scenario_names(record)
    for name, need in {"trace": "arrivals", **NEEDS}.items():
        if name in changed and name not in known:
            raise InputError(f"{record.name} has no {need}, so it takes no {name}.")
    if scenario_only and (strays := changed.keys() - known):
        raise unknown("scenario field", min(strays), known, f"mec-gym config {record.name}")
    try:
        return build(record, {**stored, **changed})
    except InputError as error:
        if config is not None and _fault(build, record, stored) == str(error):
            raise InputError(f"{_name(config)}: {error}") from None
        raise


def _warn_of_namesakes(record: EnvRecord, values: Mapping[str, Any]) -> None:
    for keyword, name in record.renamed.items():
        if keyword in values and keyword in Training.model_fields and name not in values:
            message = f"{keyword} sets the training field. For the keyword of {record.name}, set {name}."
            warnings.warn(message, InputWarning, stacklevel=2)


def split_fields(record: EnvRecord, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values of the scenario, and those of training."""
    scenario_names = _scenario_names(record)
    known = [*scenario_names, *Training.model_fields]
    for name in values:
        if name not in known:
            raise unknown("field", name, known, f"mec-gym config {record.name}")
    scenario = {name: value for name, value in values.items() if name in scenario_names}
    training = {name: value for name, value in values.items() if name not in scenario_names}
    return scenario, training


def flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    """Fields by their bare names, however they were grouped."""
    values: dict[str, Any] = {}
    for key, value in document.items():
        section, _, field = str(key).partition(".")
        if key in SECTIONS:
            if not isinstance(value, Mapping | None):
                raise InputError(f"{key} must hold fields with their values.")
            entries = value or {}
        elif section in SECTIONS:
            entries = {field: value}
        else:
            entries = {key: value}
        if twice := values.keys() & entries.keys():
            raise InputError(f"{min(twice)} is given twice.")
        values.update(entries)
    return values


def relative_to(folder: Path, record: EnvRecord, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with the paths among them read from `folder`, where their file lies."""
    found = dict(values)
    for name, field in record.scenario.model_fields.items():
        kinds = get_args(field.annotation)
        words = [word for kind in kinds for word in get_args(kind)]  # that the field takes in place of a path
        value = values.get(name)
        if Path in kinds and isinstance(value, str) and value not in words:
            found[name] = folder / value
    return found


def _scenario_names(record: EnvRecord) -> list[str]:
    return ["preset", *record.scenario.model_fields]


def _fault(
    build: Callable[[EnvRecord, Mapping[str, Any]], Any], record: EnvRecord, values: Mapping[str, Any]
) -> str | None:
    try:
        build(record, values)
    except InputError as error:
        return str(error)
    return None


def _name(config: Config) -> str:
    return "config" if isinstance(config, Mapping) else str(config)


def _read_config(config: Config, env: str | None) -> dict[str, Any]:
    if isinstance(config, Mapping):
        document = dict(config)
        folder = Path()
    elif isinstance(config, str | os.PathLike):
        document = read_document(Path(config))
        folder = Path(config).parent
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
