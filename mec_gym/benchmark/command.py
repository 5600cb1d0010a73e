"""The command line of the benchmark."""

import json
import os
import platform
from typing import Annotated, Any

import typer

from mec_gym.benchmark import environments, files, growth, training, waits
from mec_gym.benchmark.timing import run_race
from mec_gym.compat.records import Race
from mec_gym.core import registry
from mec_gym.core.errors import InputError
from mec_gym.evaluation.table import aligned


def all_races() -> list[Race]:
    """Every race, none of them prepared yet."""
    envs = [registry.find_env(env_id) for env_id in registry.env_ids()]
    races = [race for env in envs for race in environments.races(env)]
    races += [race for setting in registry.settings() for race in setting.races()]
    races += [*map(training.race, envs), training.oracle_race(envs[0]), environments.batched_race(envs[0])]
    return [*races, *environments.peer_races(envs), environments.import_race()]


def command(
    only: Annotated[str, typer.Option(help="Run just the races whose names hold this text.")] = "",
    repeats: Annotated[int, typer.Option(min=1, help="Interleaved repeats of each race.")] = 5,
    races: Annotated[bool, typer.Option(help="Run the races.")] = True,
    big_files: Annotated[
        bool, typer.Option("--files", help="Only read a million rows of each format.")
    ] = False,
    only_waits: Annotated[
        bool, typer.Option("--waits", help="Only time a comparison from the command line.")
    ] = False,
    against: Annotated[str, typer.Option(help="The commit that --waits times too.")] = waits.FIRST_RELEASE,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure growth, and speeds as ratios to an anchor timed in the same run. Use an idle machine."""
    if big_files:
        loads = files.loads()
        print(json.dumps({"version": 1, "files": loads}) if as_json else aligned(files.table(loads)))
        return
    if only_waits:
        found = waits.waits(against, repeats)
        print(json.dumps({"version": 1, "waits": found}) if as_json else aligned(waits.table(found)))
        return
    chosen = [race for race in all_races() if only.lower() in race.name.lower()]
    if not chosen:
        raise InputError(f"--only: no race's name holds {only!r}.")
    envs = [] if only else [registry.find_env(env_id) for env_id in registry.env_ids()]
    results = {
        "version": 1,
        "machine": f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}",
        "races": [run_race(race, repeats, least_s=0.1) for race in chosen if races],
        "training_shares": [training.environment_share(env) for env in envs],
        "growth": [row for env in envs for row in growth.growths(env)]
        + ([growth.trace_growth()] if envs else []),
        "long_runs": [growth.long_run(env) for env in envs],
    }
    print(
        json.dumps(results)
        if as_json
        else "\n\n".join([str(results["machine"]), *map(aligned, tables(results))])
    )


def tables(results: dict[str, Any]) -> list[list[list[str]]]:
    """The results as tables of text, each with its header first."""
    races = [
        ["race", "a second", "anchor", "ratio", "must", "aim", "holds", "first call (s)"],
        *map(_race_row, results["races"]),
    ]
    shares = [
        ["environment", "share of training time (must: under 25%)", "MB after 0.1M steps", "after 1.1M"]
    ]
    for share, run in zip(results["training_shares"], results["long_runs"], strict=True):
        name = share["env"] + (f" ({share['control']})" if share["control"] else "")
        shares.append([name, f"{share['share']:.0%}", f"{run['before_mb']:.1f}", f"{run['after_mb']:.1f}"])
    grown = [["ten times the", "data ×", "time ×", "peak memory ×", "seconds", "peak MB"]]
    for row in results["growth"]:
        ratios = [f"{row[key]:.1f}" for key in ("data", "time", "memory")]
        grown.append([row["name"], *ratios, f"{row['seconds']:.2f}", f"{row['peak_mb']:.0f}"])
    return [table for table in (races, shares, grown) if len(table) > 1]


def _race_row(result: dict[str, Any]) -> list[str]:
    targets = ["" if result[name] is None else f"{result[name]:.3g}" for name in ("must", "aim")]
    holds = {True: "yes", False: "NO", None: ""}[result["holds"]]
    rate, ratio = result["per_s"], result["ratio"]
    figures = [
        f"{rate:,.{0 if rate > 99 else 1}f}",
        result["anchor"],
        f"{ratio:,.0f}" if ratio > 99 else f"{ratio:.3g}",
    ]
    return [result["name"], *figures, *targets, holds, f"{result['first_call_s']:.1f}"]
