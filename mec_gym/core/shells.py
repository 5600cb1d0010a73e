"""What the single and the vector environment share."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.experiment import Config, Experiment, resolve

_PROBES = ("frameskip", "frame_skip", "from_pixels", "pixels_only")


class UnexpectedKeywordError(InputError, TypeError):
    """TorchRL tries some keywords on every environment, and goes without them after Python's own error."""


def resolve_keywords(env_id: str, config: Config, fields: Mapping[str, Any]) -> Experiment:
    """The scenario that the keywords of `gym.make` stand for."""
    for name in _PROBES:
        if name in fields:
            raise UnexpectedKeywordError(
                f"{env_id} got an unexpected keyword argument {name!r}: no such scenario field."
            )
    return resolve(env_id, config, fields, scenario_only=True)


def warn_of_options(env_id: str, options: Mapping[str, Any] | None, known: Collection[str] = ()) -> None:
    """A scenario is fixed when its environment is made."""
    if ignored := {name: value for name, value in (options or {}).items() if name not in known}:
        keywords = ", ".join(f"{name}={value!r:.40}" for name, value in ignored.items())
        warnings.warn(
            f"reset ignores the options {', '.join(map(str, ignored))}. A scenario field is set when the "
            f'environment is made, as in gym.make("{env_id}", {keywords}).',
            InputWarning,
            stacklevel=3,
        )
