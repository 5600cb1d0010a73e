"""`mec-gym solve`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mec_gym.cli import options


def command(
    file: Annotated[Path, typer.Argument(help="A problem, as JSON or YAML.")],
    method: Annotated[
        str | None, typer.Option(help="From `mec-gym list`.", show_default="the published one")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="An option of the method. Repeatable."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Solve one static problem with an allocator."""
    from mec_gym.api import solve_with

    solution = solve_with(file, method, options.changes(assignments)).to_dict()
    if as_json:
        print(json.dumps(solution, allow_nan=False))
        return
    for name, value in solution.items():
        if value is not None:
            print(f"{name}: {_text(value)}")


def _text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
