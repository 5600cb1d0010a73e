"""What the single and the vector environment share."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mec_gym.config.reading import Config, resolve_scenario
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Bools

_PROBES = ("frameskip", "frame_skip", "from_pixels", "pixels_only")


class UnexpectedKeywordError(InputError, TypeError):
    """TorchRL tries some keywords on every environment, and goes without them after Python's own error."""


def resolve_keywords(env_id: str, config: Config, fields: Mapping[str, Any]) -> tuple[EnvRecord, Scenario]:
    """The scenario that the keywords of `gym.make` stand for."""
    for name in _PROBES:
        if name in fields:
            raise UnexpectedKeywordError(
                f"{env_id} got an unexpected keyword argument {name!r}: no such scenario field."
            )
    return resolve_scenario(env_id, config, fields)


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


def uniform_figures(simulator: Simulator[Any], stepped: Bools) -> dict[str, Array]:
    """Flat infos with the same keys at every reset and step, by row. `score` is 0 before the end."""
    out = simulator.out
    score = np.zeros(simulator.num_envs)
    if len(ended := np.flatnonzero(out.end)):
        score[ended] = simulator.metrics(ended)["score"]
    figures: dict[str, Array] = {"episode_seed": simulator.seeds.copy(), "score": score}
    for name, values in simulator.step_info().items():
        figures[name] = np.where(stepped, values, 0)
    if simulator.layout.masked and simulator.layout.structured:
        shape = (simulator.num_envs, *(simulator.action_space.shape or ()), -1)
        figures["invalid_action"] = out.invalid & stepped
        figures["action_mask"] = simulator.masks().astype(np.int8).reshape(shape)
    return figures
