"""The policies that aid training. Each is a baseline's name, or the values of a fitted heuristic.

`Training` holds fitted values inline, so that a run folder or a sweep's job needs no other file.
"""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mec_gym.config.reading import Config
from mec_gym.config.training import Aid
from mec_gym.core.errors import InputError
from mec_gym.core.problem import check_version
from mec_gym.core.records import EnvRecord

if TYPE_CHECKING:
    from mec_gym.heuristics.fitted import Fitted

FIELDS = ("oracle", "first_oracle", "imitate")


def with_files_read(env: EnvRecord, values: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """`values` with the content of each fitted file that an aid names, by a path from `folder`."""
    from mec_gym.heuristics import fitted  # imports numba

    found = dict(values)
    for field in FIELDS:
        value = values.get(field)
        if not isinstance(value, str | os.PathLike) or value in (*env.policies, "none"):
            continue
        path = folder / value
        if os.path.exists(path) or path.suffix == ".json" or len(Path(value).parts) > 1:
            found[field] = fitted.read_fitted(path, env).to_dict()
    return found


def with_config_files_read(
    env: EnvRecord, values: Mapping[str, Any], config: Config, changed: Collection[str]
) -> dict[str, Any]:
    """The same, for values that come from `config` unless `changed`. Its paths start at its folder."""
    if isinstance(config, str | os.PathLike):
        own = {name: value for name, value in values.items() if name not in changed}
        values = {**values, **with_files_read(env, own, Path(config).parent)}
    return with_files_read(env, values)


def baseline(aid: Aid) -> "str | Fitted":
    """An aid as oracles take it. Its `str` is the name that verdicts give it."""
    from mec_gym.heuristics import fitted

    if isinstance(aid, str):
        return aid
    try:
        check_version(aid.get("version"), fitted.FORMAT_VERSION, "fitted heuristic")
        return fitted.Fitted.checked(aid)
    except InputError as error:
        raise InputError(f"An oracle or a teacher is a name or what mec_gym.fit gives. {error}") from None


def name_of(aid: Aid | None) -> str | None:
    """For people."""
    return None if aid is None else str(baseline(aid))
