"""The `mec-gym` command. Each subcommand imports what it needs when it runs, so that help is quick."""

from collections.abc import Callable, Sequence

import typer

from mec_gym import __version__
from mec_gym.cli import compile, describe, evaluate, fit, inspect, render, solve, sweep, train
from mec_gym.cli.console import console

app = typer.Typer(
    help="Train agents for mobile edge computing, and compare them with analytic allocators and bounds.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("train")(train.command)
app.command("eval")(evaluate.command)
app.command("fit")(fit.command)
app.command("solve")(solve.command)
app.command("render")(render.command)
app.command("inspect")(inspect.command)
app.command("sweep")(sweep.command)
app.command("compile")(compile.command)
app.command("list")(describe.list_command)
app.command("config")(describe.config_command)


@app.callback(invoke_without_command=True)
def _version(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(__version__)
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit. Bad input prints one message and exits with 2."""
    with console():
        app(args=arguments, prog_name="mec-gym")


def run_script(command: Callable[..., None]) -> None:
    """Run a script whose options are the parameters of `command`, with the same handling of bad input."""
    with console():
        typer.run(command)
