"""Named sets of training values, one YAML file for each id, and the rule that picks one."""

import functools
from pathlib import Path
from typing import Any

from mec_gym.core.errors import unknown
from mec_gym.core.records import EnvRecord
from mec_gym.files.documents import read_document
from mec_gym.learning.errors import plain_misfit

_FOLDER = Path(__file__).parent


def recipes_of(env: EnvRecord) -> dict[str, dict[str, Any]]:
    """The id's own recipes, or those of its base, and then the generic ones. A plain id has others."""
    name = (env.base or env.id).removeprefix("mec_gym/")
    recipes = {**_files().get(name, {}), **_files()["generic"]} if env.structured else _files()["plain"]
    return {name: _with_own_values(env, values) for name, values in recipes.items()}


def find_recipe(env: EnvRecord, name: object) -> dict[str, Any]:
    """The values of the recipe `name`."""
    recipes = recipes_of(env)
    if not isinstance(name, str) or name not in recipes:
        raise unknown(f"recipe of {env.name}", name, recipes)
    return recipes[name]


def pick_recipe(env: EnvRecord, algo: str, observation: str | None, aid: str | None) -> str:
    """The name of the recipe that fits best. `aid` is "oracle", "cloning" or None."""
    names = [f"{algo}-{observation}", algo, f"generic-{algo}", f"plain-{algo}"]
    if aid is not None:
        names = [f"{name}-{aid}" for name in names] + names
    recipes = recipes_of(env)
    for name in names:
        if name in recipes:
            return name
    raise plain_misfit(env, algo)


@functools.cache
def _files() -> dict[str, dict[str, dict[str, Any]]]:
    return {path.stem: read_document(path) for path in _FOLDER.glob("*.yaml")}


def _with_own_values(env: EnvRecord, recipe: dict[str, Any]) -> dict[str, Any]:
    """A user's `EnvRecord.training` is tuned for PPO. For other algorithms it fills what a recipe omits."""
    if recipe["algo"] == "ppo":
        return {**recipe, **env.training}
    return {**env.training, **recipe}
