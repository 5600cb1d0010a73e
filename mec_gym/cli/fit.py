"""`mec-gym fit`."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from mec_gym.cli import options
from mec_gym.core.errors import InputError


def command(
    env: options.Env = None,
    policy: Annotated[
        str | None, typer.Option(help="A heuristic with constants.", show_default="the id's strongest")
    ] = None,
    correction: Annotated[bool, typer.Option(help="Also evolve a small network that corrects it.")] = False,
    loads: Annotated[str, typer.Option(metavar="A,B,C", help="Factors on the load to fit over.")] = "1",
    generations: Annotated[int | None, typer.Option(help="Generations of CMA-ES on the constants.")] = None,
    correction_generations: Annotated[int | None, typer.Option(help="Those of the correction.")] = None,
    seed: Annotated[int, typer.Option(help="Of the search and its training episodes.")] = 0,
    config: options.Config = None,
    preset: options.Preset = None,
    assignments: options.Set = None,
    trace: options.Trace = None,
    out: Annotated[
        Path | None, typer.Option(help="A new folder or .json file.", show_default="a new folder in runs/")
    ] = None,
) -> None:
    """Fit a heuristic's constants to a scenario. Ctrl-C keeps the best so far."""
    from mec_gym.config.reading import resolve_scenario
    from mec_gym.fitting import entry
    from mec_gym.fitting.fitter import tunable_names

    record, scenario = resolve_scenario(env, config, options.changes(assignments, preset=preset, trace=trace))
    policy = policy or record.strong or next(iter(tunable_names(record)), None)
    if policy is None:
        raise InputError(f"{record.name} has no heuristic with constants to fit.")
    budget = entry.Budget.checked(
        {
            "correction": correction,
            "loads": options.value_list("--loads", f"loads={loads}")[1],
            "generations": generations,
            "correction_generations": correction_generations,
            "seed": seed,
        }
    )
    if out is None:
        stem = f"{record.name}-{policy}".replace("/", "-")
        folders = (Path("runs", f"{stem}-{number}") for number in itertools.count(1))
        out = next(folder for folder in folders if not folder.exists())
    fitter = entry.start(record, scenario, policy, budget, out)
    options.note(f"The best so far is kept in {out}.")
    fitted = entry.search(fitter, budget, out)
    for name, value in fitted.constants.items():
        print(f"{name} = {value:.4g}")
    if fitted.validation_gain == 0:
        print("Nothing did better on validation episodes, so the stock constants stay.")
    else:
        unit = " points" if record.score_is_share else "%"
        print(
            f"{fitted} gains {100 * fitted.validation_gain:.2f}{unit} over {policy} on validation episodes."
        )
    print(f"That took {fitted.simulator_steps:,} simulator steps and {fitted.cpu_s:.0f} CPU-seconds.")
    print(f"Use it with --policy {out} or --oracle {out}.")
