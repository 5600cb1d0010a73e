"""`mec-gym eval`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mec_gym.cli import options
from mec_gym.core.errors import InputError


def command(
    env: options.Env = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A baseline, ppo, or a run folder. Repeatable.", show_default="the baselines and ppo"
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(help="Episodes that every policy plays.")] = 100,
    seed: Annotated[int, typer.Option(help="Episode i has this seed + i.")] = 0,
    config: options.Config = None,
    preset: options.Preset = None,
    assignments: options.Set = None,
    trace: options.Trace = None,
    bound: options.Bound = True,
    out: Annotated[Path | None, typer.Option(help="Write the results to this folder.")] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Compare baselines and agents on the same episodes."""
    from mec_gym.api import find_policies
    from mec_gym.core.experiment import resolve
    from mec_gym.core.files import make_folder
    from mec_gym.evaluation import export
    from mec_gym.evaluation.comparison import compare, in_range

    changes = options.changes(assignments, preset=preset, trace=trace)
    record, scenario, _ = resolve(env, config, changes, scenario_only=True)
    scenario = in_range(scenario, changes.get("split", "test"))
    options.describe_trace(scenario)
    policies = find_policies(record, policy or None)
    if out is not None:
        if (out / "results.json").exists():
            raise InputError(f"{out} already holds results. Choose another --out, or remove them.")
        make_folder(out)
    comparison = compare(record, scenario, policies, episodes, seed, bound)
    if as_json:
        print(json.dumps(comparison.data, allow_nan=False))
    elif as_csv:
        print(export.csv_text(export.summary_rows(comparison.data)), end="")
    else:
        print(comparison)
    if out is not None:
        export.save_results(comparison.data, out)
        options.note(f"The results are in {out}.")
