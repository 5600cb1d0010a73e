"""`mec-gym train`."""

from pathlib import Path
from typing import Annotated

import typer

from mec_gym.cli import options
from mec_gym.core.errors import InputError

# The default environments of the multi-agent algorithms, since the first environment has a single agent.
_MULTI_AGENT_ENV = "OFDMAQueue-v0"
_IDQN_ENV = "LocalOrEdge-v0"


def command(
    folder: Annotated[
        Path | None, typer.Argument(help="With --resume: the run to continue.", show_default=False)
    ] = None,
    env: options.Env = None,
    algo: Annotated[
        str | None,
        typer.Option(help="ppo, vine, sac, dqn, mappo, ippo, idqn or multi-vine.", show_default="ppo"),
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(help="Named training values.", show_default="by the algorithm, observation and aid"),
    ] = None,
    config: options.Config = None,
    preset: options.Preset = None,
    assignments: options.Set = None,
    trace: options.Trace = None,
    steps: Annotated[int | None, typer.Option(help="Environment steps.", show_default="the recipe's")] = None,
    seed: Annotated[int | None, typer.Option(help="The training seed.", show_default="0")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run folder.", show_default="a new one in runs/")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Train over these values in turn. Repeatable."),
    ] = None,
    imitate: Annotated[
        str | None, typer.Option(help="Start by behaviour cloning of this policy or fitted file.")
    ] = None,
    oracle: Annotated[
        str | None, typer.Option(help="Train on the advantage over this policy or fitted file.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue from the run's last checkpoint.")
    ] = False,
    bound: options.Bound = True,
    refit: options.Refit = False,
) -> None:
    """Train an agent, then compare it with the baselines and the bound on unseen episodes."""
    from mec_gym.config.training import MULTI_AGENT
    from mec_gym.learning.cards import CONFIG
    from mec_gym.learning.experiment import resolve

    varied = dict(options.value_list("--vary", one) for one in vary) if vary else None
    changes = options.changes(
        assignments,
        algo=algo,
        recipe=recipe,
        preset=preset,
        trace=trace,
        steps=steps,
        seed=seed,
        vary=varied,
        imitate=imitate,
        oracle=oracle,
    )
    if folder is not None and not resume:
        raise InputError(f"Use --out {folder} or --resume {folder}.")
    if folder is not None and not (folder / CONFIG).is_file():
        raise InputError(f"{folder} has no {CONFIG} to resume from.")
    out = folder or out
    if resume and out is None:
        raise InputError("--resume needs the run folder: --resume DIR.")
    if resume and out is not None and (out / CONFIG).is_file():
        from mec_gym.learning.run_folder import stored_experiment

        experiment = stored_experiment(out / CONFIG, env, config, changes)
    else:  # a job script may pass --resume from its first start on
        if env is None and config is None and algo in MULTI_AGENT:
            env = _IDQN_ENV if algo == "idqn" else _MULTI_AGENT_ENV
        experiment = resolve(env, config, changes)
        resume = False
    options.describe_trace(experiment.scenario)

    from mec_gym.learning import run_folder, train

    out = out or run_folder.free_name(experiment)
    try:
        comparison = train.train(experiment, out, resume, bound, refit)
    except KeyboardInterrupt:
        if (out / run_folder.CHECKPOINT).exists():
            options.note(f"Stopped. Evaluate with --policy {out}, or continue with --resume {out}.")
        raise typer.Exit(130) from None
    print(f"\n{comparison}\n\nThe agent and its results are in {out}.")
