"""`mec-gym list` and `mec-gym config`."""

import json
from typing import Annotated

import typer

from mec_gym.cli import options
from mec_gym.core import registry


def list_command(
    only: Annotated[
        str | None,
        typer.Option("--env", help="One id, or MODULE:ID.", show_default="all", callback=options.import_env),
    ] = None,
) -> None:
    """List the environments with their presets, policies and recipes, and each static problem's methods."""
    from mec_gym.core.records import summary_of
    from mec_gym.learning.cards import named_agents
    from mec_gym.learning.recipes import recipes_of

    for env in map(registry.find_env, [only] if only else registry.env_ids()):
        mark = "published" if env.published else "reference"
        names = [f"{name} ({mark})" if name == env.allocator else name for name in env.policies]
        print(f"{env.name}: {env.summary}")
        print(f"  score     {env.score}; {'higher' if env.higher_is_better else 'lower'} is better")
        print(f"  presets   {', '.join(env.scenario.presets)}")
        print(f"  policies  {', '.join([*names, *named_agents(env)])}")
        print(
            f"  recipes   {', '.join(name for name in recipes_of(env) if not name.startswith('generic-'))}\n"
        )
    if only:
        return
    for setting in registry.problem_names():
        print(f'Methods for "setting": "{setting}"')
        for name, method in registry.find_problem(setting).methods.items():
            print(f"  {name:<14}{summary_of(method)}")
        print()


def config_command(
    env: Annotated[
        str, typer.Argument(help="An id from `mec-gym list`, or MODULE:ID.", callback=options.import_env)
    ],
    preset: options.Preset = None,
    assignments: options.Set = None,
    recipe: Annotated[str | None, typer.Option(help="A recipe from `mec-gym list`.")] = None,
) -> None:
    """Print a config file with every field, its value and its meaning."""
    from mec_gym.learning.experiment import resolve

    experiment = resolve(env, None, options.changes(assignments, preset=preset, recipe=recipe))
    document = experiment.to_dict()
    print(f"version: {document['version']}\nenv: {document['env']}")
    for section, model in (("scenario", experiment.scenario), ("training", experiment.training)):
        print(f"{section}:")
        for name, value in document[section].items():
            print(f"  {f'{name}: {json.dumps(value)}':<34}  # {type(model).model_fields[name].description}")
