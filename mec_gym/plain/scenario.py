"""A scenario class whose fields are the keywords of a user's constructor."""

import inspect
import json
import os
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, PydanticUserError, TypeAdapter, ValidationInfo, create_model, field_validator

from mec_gym.config.training import Training
from mec_gym.core.conditions import Sizes
from mec_gym.core.errors import InputError
from mec_gym.core.registry import find_env
from mec_gym.core.scenario import Scenario

PREFIX = "env_"  # of a field whose keyword means something else to the suite
# Beside the training fields: keywords of public functions and configs, and fields that the suite reads.
_TAKEN = (
    *("autoreset_mode", "base", "bound", "conditions", "config", "control", "correction", "dataset_id"),
    *("env", "env_id", "episodes", "generations", "max_episode_steps", "observation", "out", "policies"),
    *("policy", "preset", "progress", "refit", "resume", "reward", "scenario", "split", "training"),
    *("uniform_info", "version"),
)
_FOOTPRINT = 2**12  # a guess: nothing tells how much a user's object holds


class PlainScenario(Scenario):
    """The base of the generated classes. It has no field of its own."""

    slots: ClassVar[int]  # type: ignore[misc]
    slot_s: ClassVar[float]  # type: ignore[misc]
    doppler_hz: ClassVar[float]  # type: ignore[misc]

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"default": {}}
    registered_as: ClassVar[str]
    parameters_by_field: ClassVar[Mapping[str, inspect.Parameter]]

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        try:
            return _storable(value)
        except (TypeError, ValueError):
            raise InputError(
                f"{info.field_name} must be made of finite numbers, text, lists and mappings, so that a run "
                f"can store it, but it is {value!r:.60}. Give any other value to register_env."
            ) from None

    def constructor_keywords(self) -> dict[str, Any]:
        """The values that differ from the constructor's defaults, each in the container of its default."""
        keywords = {}
        for name, value in self:
            parameter = self.parameters_by_field[name]
            if value == type(self).model_fields[name].default:
                continue
            if isinstance(value, list) and isinstance(parameter.default, np.ndarray):
                value = np.array(value)
            elif isinstance(value, list) and isinstance(parameter.default, tuple):
                value = tuple(value)
            elif isinstance(value, str) and isinstance(parameter.default, Path):
                value = Path(value)
            keywords[parameter.name] = value
        return keywords

    def condition_sizes(self) -> Sizes:
        raise InputError(
            f"{self.registered_as} is a plain Gymnasium environment, so it takes no conditions. "
            "Make the change a keyword of its constructor."
        )

    def footprint(self) -> float:
        return _FOOTPRINT

    def __reduce__(self) -> tuple[Any, ...]:
        """No module holds a generated class, so a pickle finds it through its id."""
        return _restore, (self.registered_as, dict(self))


def _restore(env_id: str, values: Mapping[str, Any]) -> Scenario:
    return find_env(env_id).scenario.checked(values)


def scenario_class(env_id: str, make: Callable[..., Any], given: Mapping[str, Any]) -> type[PlainScenario]:
    """A field for each keyword of `make`. `given` holds defaults that replace its own."""
    hints = _hints(make)
    parameters = {_field_name(one.name): one for one in _parameters(make, given)}
    fields: dict[str, Any] = {name: _field(one, hints.get(one.name, Any)) for name, one in parameters.items()}
    made: type[PlainScenario] = create_model("PlainScenario", __base__=PlainScenario, **fields)
    made.registered_as = env_id
    made.parameters_by_field = parameters
    return made


def _parameters(make: Callable[..., Any], given: Mapping[str, Any]) -> list[inspect.Parameter]:
    signature = inspect.signature(make)
    try:
        signature.bind(**given)
    except TypeError as error:
        raise InputError(
            f"The constructor cannot be called: {error}. register_env passes its other keywords on to it."
        ) from None
    defaults = {
        name: one.default for name, one in signature.parameters.items() if one.default is not one.empty
    }
    return [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in {**defaults, **given}.items()
        if name != "render_mode"
    ]


def _field_name(keyword: str) -> str:
    taken = keyword in _TAKEN or keyword in Training.model_fields or hasattr(PlainScenario, keyword)
    if taken or keyword.startswith(("_", "model_")):
        return PREFIX + keyword
    return keyword


def _hints(make: Callable[..., Any]) -> dict[str, Any]:
    try:
        return typing.get_type_hints(make.__init__ if isinstance(make, type) else make)  # type: ignore[misc]
    except (NameError, TypeError):
        return {}


def _field(parameter: inspect.Parameter, hint: Any) -> tuple[Any, Any]:
    """The type and default of a field. Its annotation checks values only if the default passes it."""
    description = f"the constructor's {parameter.name}"
    try:
        default = _storable(parameter.default)
    except (TypeError, ValueError):
        return Any, Field(None, description=f"{description}; null leaves its default")
    try:
        typed = TypeAdapter(hint).validate_python(default)
        _storable(typed)
    except (PydanticUserError, TypeError, ValueError):
        return Any, Field(default, description=description)
    if isinstance(typed, Path):  # files are read, and sent to a sweep's workers, by the environment itself
        return Any, Field(default, description=description)
    return hint, Field(typed, description=description)


def _storable(value: Any) -> Any:
    """`value` as it is read back from a config file."""

    def convert(other: Any) -> Any:
        return other.tolist() if isinstance(other, np.ndarray | np.generic) else os.fspath(other)

    stored = json.loads(json.dumps(value, allow_nan=False, default=convert))
    if isinstance(value, Mapping) and stored.keys() != value.keys():
        raise TypeError("JSON has turned the keys into text.")
    return stored
