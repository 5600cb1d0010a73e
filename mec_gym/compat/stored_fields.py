"""Which fields the releases wrote into their run folders and hashed into the names of their sweep jobs."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mec_gym.core.scenario import Fields
from mec_gym.files.documents import read_document

# Fields that came with the second release. At these values it left them out of a job's name.
_SECOND_RELEASE = {
    "observation": "features",
    "trace_columns": {},
    "skip_bad_rows": False,
    "device": "cpu",
    "oracle_mode": "paired",
    "horizon": None,
    "tries": 1,
    "own_credit": 0.0,
    "loads": [1.0],
    "first_oracle": None,
    "first_steps": 0,
}


@functools.cache
def _declared() -> dict[str, list[str]]:
    return read_document(Path(__file__).with_name("released_fields.yaml"))


def spells_out_training(values: Mapping[str, Any]) -> bool:
    """Whether `values` hold every training field of the first release, as the config of any run does."""
    return all(name in values or name in _SECOND_RELEASE for name in _declared()["Training"])


def hashed_fields(model: Fields) -> dict[str, Any]:
    """The values of `model` as the releases hashed them. A newer field counts only when it is set."""
    newer = _newer_fields(type(model))
    changed = model.model_dump(exclude_defaults=True)
    hashed = {}
    for name, value in model.to_dict().items():
        if name in newer and name not in changed:
            continue
        if name in _SECOND_RELEASE and value == _SECOND_RELEASE[name]:
            continue
        hashed[name] = value
    return hashed


def _newer_fields(model: type[Fields]) -> set[str]:
    """Those that this package has added since. The fields of a user's own class are never among them."""
    today: set[str] = set()
    released: set[str] = set()
    for parent in model.__mro__:
        if issubclass(parent, Fields) and parent.__module__.startswith("mec_gym."):
            today.update(parent.model_fields)
            released.update(_declared().get(parent.__name__, ()))
    return today - released
