import json
import pickle
import shutil
import subprocess
import sys

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mec_gym
from mec_gym.learning.experiment import resolve
from mec_gym.learning.monitor import Monitor
from mec_gym.learning.runner import Run
from mec_gym.learning.tensors import load_tensors, save_tensors
from tests.environments import every_id
from tests.learning.tiny import TINY, tiny_flags


def same(one, other):
    return one.keys() == other.keys() and all(tensor.equal(other[name]) for name, tensor in one.items())


def weights(experiment, folder=None, stop_at=None):
    run = Run(experiment, folder)
    run.train(Monitor(), lambda: run.learner.steps == stop_at)
    return run.learner.weights()


@every_id
def test_a_resumed_run_ends_with_the_weights_of_an_unbroken_one(env_id, tmp_path):
    oracle = resolve(env_id).env.allocator
    experiment = resolve(
        env_id, None, {**TINY, "oracle": oracle, "horizon": 2, "vary": {"slots": [10, 12]}, "steps": 640}
    )
    halfway = weights(experiment, tmp_path, stop_at=384)
    resumed = weights(experiment, tmp_path)
    assert same(resumed, weights(experiment)) and not same(resumed, halfway)


def test_another_seed_gives_other_weights():
    assert not same(*(weights(resolve(None, None, {**TINY, "seed": seed})) for seed in (0, 1)))


def test_a_killed_run_resumes(cli, tmp_path):
    flags = [*tiny_flags(steps=128 * 16, validations=16, oracle="none"), "--no-bound"]
    command = [sys.executable, "-m", "mec_gym", "train", *flags, "--out", tmp_path / "killed"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "640 steps" in line)  # printed just before it saves
        process.kill()
    assert not (tmp_path / "killed" / "results.json").exists()
    code, _, err = cli("train", "--resume", tmp_path / "killed", "--set", "servers=5")
    assert code == 2 and "cannot change it to 5" in err
    assert cli("train", "--resume", tmp_path / "killed", "--no-bound")[0] == 0
    assert cli("train", *flags, "--resume", "--out", tmp_path / "whole")[0] == 0
    assert same(
        *(load_tensors(tmp_path / name / "checkpoint.safetensors")[0] for name in ("killed", "whole"))
    )


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    weights(resolve(None, None, {**TINY, "network": "mlp"}), folder)
    return folder


class Marker:
    """Unpickling it would create a folder."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.mkdir, ()


def _cut(path):
    path.write_bytes(path.read_bytes()[:-100])


def _newer(path):
    card = path.with_name("agent.json")
    card.write_text(json.dumps({**json.loads(card.read_text()), "version": 99}))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (_cut, "cut off"),
        (lambda path: path.write_bytes(pickle.dumps(Marker(path.with_name("ran")))), "pickle"),
        (lambda path: torch.save(Marker(path.with_name("ran")), path), "pickle"),
        (lambda path: path.unlink(), "Cannot read"),
        (lambda path: save_tensors(path, {"w": torch.tensor([torch.nan])}), "not finite"),
        (lambda path: save_tensors(path, {"w": torch.ones(1)}), "do not fit"),
        (lambda path: path.with_name("agent.json").write_text('{"version": 1}'), "not an agent's card"),
        (_newer, "format version 99"),
    ],
)
def test_a_damaged_agent_is_refused_and_runs_no_code(trained, tmp_path, damage, message):
    folder = shutil.copytree(trained, tmp_path / "run")
    damage(folder / "agent.safetensors")
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.evaluate("Offload-v0", [folder], 1)
    assert not (folder / "ran").exists()


def test_a_cut_off_checkpoint_is_refused(trained, tmp_path):
    folder = shutil.copytree(trained, tmp_path / "run")
    _cut(folder / "checkpoint.safetensors")
    with pytest.raises(mec_gym.InputError, match=r"checkpoint\.safetensors is cut off"):
        Run(resolve(None, None, {**TINY, "network": "mlp"}), folder)


def test_an_mlp_says_that_it_has_one_size(trained):
    with pytest.raises(mec_gym.InputError, match="only at the size it was trained at"):
        mec_gym.evaluate("Offload-v0", [trained], 1, servers=5)


@every_id
def test_an_agent_of_another_setting_is_refused(trained, env_id):
    if "Offload" in env_id:
        pytest.skip("the agent is of this setting")
    with pytest.raises(mec_gym.InputError, match="agent for Offload-v0"):
        mec_gym.evaluate(env_id, [trained], 1)


@pytest.mark.parametrize("stop_at", [256, 384])
def test_a_run_with_two_oracles_and_several_loads_resumes_exactly(tmp_path, stop_at):
    changes = {
        **TINY,
        "algo": "vine",
        "steps": 640,
        "loads": [1, 0.5],
        "first_oracle": "cga",
        "first_steps": 256,
    }
    experiment = resolve("Offload-v0", None, changes)
    weights(experiment, tmp_path, stop_at)
    resumed = weights(experiment, tmp_path)
    assert same(resumed, weights(experiment))
    assert not same(resumed, weights(resolve("Offload-v0", None, {**changes, "first_steps": 0})))


def test_a_resumed_run_repeats_no_step_in_tensorboard(cli, tmp_path):
    assert cli("train", *tiny_flags(steps=256), "--no-bound", "--out", tmp_path)[0] == 0
    early = (tmp_path / "checkpoint.safetensors").read_bytes()
    for _ in range(2):  # as after a kill: the curve is ahead of the checkpoint
        (tmp_path / "checkpoint.safetensors").write_bytes(early)
        assert cli("train", "--resume", tmp_path, "--steps", 512, "--no-bound")[0] == 0
    curves = EventAccumulator(str(tmp_path / "tensorboard" / "agent")).Reload()
    assert [point.step for point in curves.Scalars("validation/score")] == [0, 128, 256, 512]
