"""Options that several subcommands share."""

import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mec_gym.core.errors import InputError
from mec_gym.core.registry import note_module

if TYPE_CHECKING:
    from mec_gym.core.records import EnvRecord
    from mec_gym.core.scenario import Scenario


def import_env(name: str | None) -> str | None:
    """`module:id` imports the user's module first, as Gymnasium does. No config or run folder can."""
    if name is None or ":" not in name:
        return name
    module, _, env_id = name.partition(":")
    sys.path.append(os.getcwd())
    try:
        importlib.import_module(module)
    except (ModuleNotFoundError, ValueError) as error:
        raise InputError(f"--env {name}: {error}.") from None
    note_module(env_id, module)
    return env_id


Env = Annotated[
    str | None,
    typer.Option(
        help="An id from `mec-gym list`, or MODULE:ID.", show_default="Offload-v0", callback=import_env
    ),
]
Config = Annotated[Path | None, typer.Option(help="A config file, as `mec-gym config` prints.")]
Preset = Annotated[str | None, typer.Option(help="A preset from `mec-gym list`.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a field. Repeatable.")
]
Trace = Annotated[Path | None, typer.Option(help="Take the jobs from this workload file.")]
Bound = Annotated[bool, typer.Option(help="Bound each episode.")]
Refit = Annotated[bool, typer.Option(help="Fit the heuristics' constants to this scenario first.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def changes(assignments: Sequence[str] | None, **flags: Any) -> dict[str, Any]:
    """The fields that `--set` and the given flags change."""
    from mec_gym.files.documents import parse_value

    values = {key: parse_value(text) for key, text in (_split("--set", one) for one in assignments or ())}
    return {**values, **{name: value for name, value in flags.items() if value is not None}}


def value_list(flag: str, assignment: str) -> tuple[str, list[Any]]:
    """`key=a,b,c` as the key and its values."""
    from mec_gym.files.documents import parse_value

    key, text = _split(flag, assignment)
    return key, [parse_value(value) for value in text.split(",")]


def test_scenario(
    env: str | None, config: Path | None, changed: dict[str, Any]
) -> tuple["EnvRecord", "Scenario"]:
    """The scenario to show policies on: with a trace, its test range unless `split` picks another."""
    from mec_gym.config.reading import flatten, resolve_scenario
    from mec_gym.evaluation.comparison import in_range

    record, scenario = resolve_scenario(env, config, changed)
    return record, in_range(scenario, flatten(changed).get("split", "test"))


def note(text: str) -> None:
    """Tell the user something without mixing it into the results."""
    print(text, file=sys.stderr)


def describe_trace(scenario: "Scenario") -> None:
    """Say what was read from the scenario's workload and tracks, and what was skipped of its sites."""
    from mec_gym.core.scenario import ArrivalScenario
    from mec_gym.world.arrivals import load_workload, split_ranges
    from mec_gym.world.movement import MovingScenario
    from mec_gym.world.places import data_file, load_sites

    fields = dict(scenario)
    for name in ("sites", "user_sites"):
        if fields.get(name) and f"{name}_columns" in fields:
            file = data_file(fields[name], fields[f"{name}_columns"], fields["skip_bad_rows"])
            # Called as the simulator calls it, so that the file is read only once.
            sites = load_sites(file) if name == "sites" else load_sites(file, name)
            if sites.skipped:
                note(f"{file.path.name}: {sites.summary()}")
    if isinstance(scenario, MovingScenario) and isinstance(scenario.movement, Path):
        from mec_gym.world.tracks import scenario_pieces

        note(scenario_pieces(scenario, scenario.movement).summary)
    if isinstance(scenario, ArrivalScenario) and scenario.trace is not None:
        workload = load_workload(scenario.trace, scenario.trace_columns, scenario.skip_bad_rows)
        counts = ", ".join(
            f"{name} {jobs.stop - jobs.start:,}" for name, jobs in split_ranges(workload).items()
        )
        note(
            f"{workload.summary()}\nJobs by time range: {counts}. "
            f"Scaled to a load of {scenario.offered_load:.2f}."
        )


def _split(flag: str, assignment: str) -> tuple[str, str]:
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} takes key=value, but got {assignment!r}.")
    return key.strip(), text
