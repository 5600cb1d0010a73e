"""`mec-gym compile`."""

from typing import Annotated

import typer

from mec_gym.cli import options


def command(
    env: Annotated[list[str] | None, typer.Option(help="An id. Repeatable.", show_default="all")] = None,
) -> None:
    """Compile the environments, baselines, bounds and solvers now, so that no later run waits."""
    from mec_gym.compiled.cache import cache_folder
    from mec_gym.core.registry import env_ids, find_env
    from mec_gym.evaluation.compiling import compile_ahead
    from mec_gym.files.atomic import make_folder

    records = [find_env(options.import_env(name) or name) for name in env or env_ids()]
    make_folder(cache_folder())
    for record in records:
        compile_ahead(record)
        options.note(f"{record.name} is ready.")
    print(f"The kernels are in {cache_folder()}.")
