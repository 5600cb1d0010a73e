"""Measure the suite's speed against anchors timed in the same run. See docs/speed.md."""

import typer

from mec_gym.benchmark.command import command

if __name__ == "__main__":
    typer.run(command)
