"""`mec-gym eval`."""

import itertools
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from mec_gym.cli import options
from mec_gym.core.errors import InputError


def command(
    env: options.Env = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A baseline, a shipped agent, a run folder or a fitted heuristic. Repeatable.",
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
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="Compare at each value of a field. Several give every combination."
        ),
    ] = None,
    refit: options.Refit = False,
    bound: options.Bound = True,
    out: Annotated[Path | None, typer.Option(help="Write the results to this folder.")] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Compare baselines and agents on the same episodes."""
    from mec_gym import report
    from mec_gym.api import find_policies
    from mec_gym.evaluation import export, table, variation
    from mec_gym.evaluation.comparison import check_fit, compare
    from mec_gym.files.atomic import make_folder

    changes = options.changes(assignments, preset=preset, trace=trace)
    record, scenario = options.test_scenario(env, config, changes)
    field, combinations = _combinations(vary or [])
    points = [(value, options.test_scenario(env, config, changes | one)[1]) for value, one in combinations]
    options.describe_trace(scenario)
    policies = find_policies(record, policy or None)
    for _, point in points:
        check_fit(record, point, policies)
    if out is not None:
        if (out / "results.json").exists():
            raise InputError(f"{out} already holds results. Choose another --out, or remove them.")
        make_folder(out)

    results = []
    for _, point in points:
        rivals = record
        if refit:
            from mec_gym.fitting.entry import refitted

            rivals = refitted(record, point)
            policies = find_policies(rivals, policy or None)
        results.append(compare(rivals, point, policies, episodes, seed, bound).data)

    if vary:
        data = variation.variation(field, points, results)
        rows = variation.variation_rows(data)
        text = variation.variation_text(data)
        save = report.save_variation_report
    else:
        data = results[0]
        rows = export.summary_rows(data)
        text = table.plain_text(data)
        save = report.save_report
    if out is not None:  # first, so that nothing that befalls the console can lose them
        save(data, out)
    if as_json:
        text = json.dumps(data, allow_nan=False)
    elif as_csv:
        text = export.csv_text(rows).rstrip()
    print(text)
    if out is not None:
        options.note(f"The results are in {out}.")


def _combinations(flags: list[str]) -> tuple[str, list[tuple[Any, dict[str, Any]]]]:
    """The varied fields' joint name, and each combination's value and changes. With no flag there is one."""
    varied: dict[str, list[Any]] = {}
    for flag in flags:
        name, values = options.value_list("--vary", flag)
        if name in varied:
            raise InputError(f"--vary names {name} twice. Give all its values in one flag.")
        varied[name] = values
    combinations = []
    for together in itertools.product(*varied.values()):
        value = together[0] if len(together) == 1 else "/".join(map(str, together))
        combinations.append((value, dict(zip(varied, together, strict=True))))
    return "/".join(varied), combinations
