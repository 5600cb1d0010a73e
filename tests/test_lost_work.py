"""Consoles, interrupts and schedulers that once cost a user their work."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mec_gym
from mec_gym.core.experiment import resolve
from mec_gym.learning.monitor import Monitor
from mec_gym.learning.runner import Run
from tests.learning.tiny import TINY, tiny_flags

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


def test_a_sweep_starts_a_worker_for_each_core_that_it_may_use(cli, write, monkeypatch):
    from mec_gym.sweep import executors

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {3, 4}, raising=False)
    asked = []

    def run_locally(jobs, files, workers):
        asked.append(workers)
        raise mec_gym.InputError("Enough.")

    monkeypatch.setattr(executors, "run_locally", run_locally)
    cli("sweep", write("envs: [Offload-v0]\nseeds: [0, 1, 2, 3, 4, 5]\nout: out\n"))
    assert asked == [2]


def test_a_last_minibatch_of_one_sample_does_no_harm():
    changes = {
        "num_envs": 5,
        "rollout_steps": 13,
        "batch_size": 64,
        "steps": 130,
        "imitate": None,
        "oracle": None,
    }
    run = Run(resolve("Offload-v0", None, {**TINY, **changes}))
    run.train(Monitor())
    assert run.learner.steps == 130 and all(
        tensor.isfinite().all() for tensor in run.learner.weights().values()
    )


def test_a_resumed_run_repeats_no_step_in_tensorboard(cli, tmp_path):
    assert cli("train", *tiny_flags(steps=256), "--no-bound", "--out", tmp_path)[0] == 0
    early = (tmp_path / "checkpoint.safetensors").read_bytes()
    for _ in range(2):  # as after a kill: the curve is ahead of the checkpoint
        (tmp_path / "checkpoint.safetensors").write_bytes(early)
        assert cli("train", "--resume", tmp_path, "--steps", 512, "--no-bound")[0] == 0
    curves = EventAccumulator(str(tmp_path / "tensorboard" / "agent"), purge_orphaned_data=False).Reload()
    assert [point.step for point in curves.Scalars("validation/score")] == [0, 128, 256, 512]
