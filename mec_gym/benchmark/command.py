"""The command line of the benchmark."""

import json
import os
import platform
from typing import Annotated, Any

import typer

from mec_gym.benchmark import environments
from mec_gym.benchmark.timing import run_race
from mec_gym.core import registry
from mec_gym.core.records import Race
from mec_gym.evaluation.table import aligned


def all_races() -> list[Race]:
    """Every race, none of them prepared yet."""
    races = [race for env_id in registry.env_ids() for race in environments.races(registry.find_env(env_id))]
    return races + [race for setting in registry.settings() for race in setting.races()]


def command(
    only: Annotated[str, typer.Option(help="Run the rows whose names hold this text.")] = "",
    repeats: Annotated[int, typer.Option(min=1, help="Interleaved repeats of each row.")] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure speeds as ratios to an anchor timed in the same run. Run it on an otherwise idle machine."""
    chosen = [race for race in all_races() if only.lower() in race.name.lower()]
    if not chosen:
        raise typer.BadParameter(f"no row's name holds {only!r}", param_hint="--only")
    results = [run_race(race, repeats, least_s=0.1) for race in chosen]
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    if as_json:
        print(json.dumps({"version": 1, "machine": machine, "races": results}))
    else:
        header = ["what", "a second", "anchor", "ratio", "must", "aim", "holds", "first call (s)"]
        print(f"{machine}\n\n{aligned([header, *map(_row, results)])}")


def _row(result: dict[str, Any]) -> list[str]:
    targets = ["" if result[name] is None else f"{result[name]:g}" for name in ("must", "aim")]
    holds = {True: "yes", False: "NO", None: ""}[result["holds"]]
    figures = [
        f"{result['per_s']:,.{0 if result['per_s'] > 99 else 1}f}",
        result["anchor"],
        f"{result['ratio']:,.2f}",
    ]
    return [result["name"], *figures, *targets, holds, f"{result['first_call_s']:.1f}"]
