"""`mec-gym list` and `mec-gym config`."""

import json
from typing import Annotated

import typer

from mec_gym.cli import options
from mec_gym.core import registry


def list_command() -> None:
    """List the environments with their presets and policies, and the methods of each static problem."""
    from mec_gym.core.records import summary_of
    from mec_gym.learning.cards import shipped_agents

    for env in map(registry.find_env, registry.env_ids()):
        names = [f"{name} (published)" if name == env.allocator else name for name in env.policies]
        print(f"{env.name}: {env.summary}")
        print(f"  score     {env.score}; {'higher' if env.higher_is_better else 'lower'} is better")
        print(f"  presets   {', '.join(env.scenario.presets)}")
        print(f"  policies  {', '.join([*names, *shipped_agents(env)])}\n")
    for setting in registry.problem_names():
        print(f'Methods for "setting": "{setting}"')
        for name, method in registry.find_problem(setting).methods.items():
            print(f"  {name:<14}{summary_of(method)}")
        print()


def config_command(
    env: Annotated[str, typer.Argument(help="An id from `mec-gym list`.")],
    preset: options.Preset = None,
    assignments: options.Set = None,
) -> None:
    """Print a config file with every field, its value and its meaning."""
    from mec_gym.learning.experiment import resolve

    experiment = resolve(env, None, options.changes(assignments, preset=preset))
    document = experiment.to_dict()
    print(f"version: {document['version']}\nenv: {document['env']}")
    for section, model in (("scenario", experiment.scenario), ("training", experiment.training)):
        print(f"{section}:")
        for name, value in document[section].items():
            print(f"  {f'{name}: {json.dumps(value)}':<34}  # {type(model).model_fields[name].description}")
