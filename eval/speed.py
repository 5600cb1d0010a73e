"""Measure the suite's speed against anchors timed in the same run. See docs/speed.md."""

from mec_gym.benchmark.command import command
from mec_gym.cli import run_script

if __name__ == "__main__":
    run_script(command)
