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
            help="A baseline, a shipped agent, or a run folder. Repeatable.",
            show_default="the baselines and shipped agents",
        ),
    ] = None,
    episodes: Annotated[int, typer.Option(help="Episodes that every policy plays.")] = 100,
    seed: Annotated[int, typer.Option(help="Episode i has this seed + i.")] = 0,
    config: options.Config = None,
    preset: options.Preset = None,
    assignments: options.Set = None,
    trace: options.Trace = None,
    vary: Annotated[
        str | None, typer.Option(metavar="KEY=A,B,C", help="Compare at each value of a field.")
    ] = None,
    bound: options.Bound = True,
    out: Annotated[Path | None, typer.Option(help="Write the results to this folder.")] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Compare baselines and agents on the same episodes."""
    from mec_gym import report
    from mec_gym.api import find_policies
    from mec_gym.evaluation import export, table, variation
    from mec_gym.evaluation.comparison import compare
    from mec_gym.files.atomic import make_folder

    changes = options.changes(assignments, preset=preset, trace=trace)
    record, scenario = options.test_scenario(env, config, changes)
    points = []
    if vary is not None:
        field, values = options.value_list("--vary", vary)
        for value in values:
            _, varied = options.test_scenario(env, config, {**changes, field: value})
            points.append((value, varied))
    options.describe_trace(scenario)
    policies = find_policies(record, policy or None)
    if out is not None:
        if (out / "results.json").exists():
            raise InputError(f"{out} already holds results. Choose another --out, or remove them.")
        make_folder(out)
    if points:
        data = variation.vary(record, field, points, policies, episodes, seed, bound)
        rows = variation.variation_rows(data)
        text = variation.variation_text(data)
        save = report.save_variation_report
    else:
        data = compare(record, scenario, policies, episodes, seed, bound).data
        rows = export.summary_rows(data)
        text = table.plain_text(data)
        save = report.save_report
    if out is not None:  # first, so that nothing that befalls the console can lose them
        save(data, out)
    if as_json:
        print(json.dumps(data, allow_nan=False))
    elif as_csv:
        print(export.csv_text(rows).rstrip())
    else:
        print(text)
    if out is not None:
        options.note(f"The results are in {out}.")
