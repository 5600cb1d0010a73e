"""The command line on a plain console, and under Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "mec_gym"]


# HiGHS needs hours for this market-split problem of Cornuéjols and Dawande.
ENDLESS = """
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from mec_gym.cli import run_script

def main():
    table = np.random.default_rng(0).integers(0, 100, (6, 50))
    half = table.sum(axis=1) // 2
    print("solving", flush=True)
    milp(np.zeros(50), constraints=LinearConstraint(table, half, half), integrality=1, bounds=Bounds(0, 1))

run_script(main)
"""


@pytest.mark.parametrize(
    "arguments",
    ["eval --policy cga --episodes 2 --set slots=4 --no-bound --out .", "config Offload-v0", "list"],
)
def test_an_ascii_console_gets_what_it_can_show(tmp_path, arguments):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, *arguments.split()], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0 and done.stdout.isascii() and b"?" not in done.stdout
    if "eval" in arguments:
        assert b"+/-" in done.stdout and json.loads((tmp_path / "results.json").read_text())["episodes"] == 2


def test_ctrl_c_ends_a_command_in_the_middle_of_a_solver():
    def hear():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs inherit "ignore"

    process = subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE, preexec_fn=hear)
    try:
        process.stdout.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    finally:
        process.kill()
