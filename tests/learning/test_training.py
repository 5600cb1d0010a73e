import json
import signal
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.experiment import resolve
from mec_gym.learning.monitor import Monitor
from mec_gym.learning.runner import Run
from mec_gym.learning.validation import validation_score
from tests.environments import every_variant, play
from tests.learning.tiny import TINY, tiny_flags


@pytest.mark.figures
def test_a_run_writes_its_folder_and_prints_the_comparison(cli, tmp_path, trace):
    code, out, err = cli("train", *tiny_flags(), "--trace", trace, "--out", tmp_path)
    assert code == 0 and "hindsight LP bound" in out and "on the test range" in out and "400 jobs" in err
    results = json.loads((tmp_path / "results.json").read_text())
    again = mec_gym.evaluate(
        "Offload-v0", [tmp_path], 3, config=tmp_path / "config.yaml", bound=False
    ).to_dict()
    assert again["policies"][str(tmp_path)]["scores"] == results["policies"]["ppo"]["scores"]
    card = json.loads((tmp_path / "agent.json").read_text())
    assert card["validation_score"] == min(score for _, score in results["training"]["curves"]["ppo"])
    line = EventAccumulator(str(tmp_path / "tensorboard" / "cga")).Reload().Scalars("validation/score")
    assert [point.value for point in line] == pytest.approx([results["training"]["references"]["cga"]] * 2)

    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    code, _, err = cli("train", *tiny_flags(), "--out", tmp_path)
    assert code == 2 and "not empty" in err and before == {path: path.read_bytes() for path in before}


@every_variant
@pytest.mark.parametrize("network", ["shared", "graph", "mlp"])
def test_every_environment_trains_and_its_agent_acts(env_id, fields, network, tmp_path):
    short = {"steps": 128, "slots": 6, "validations": 1, "network": network}
    run = Run(resolve(env_id, None, {**TINY, **fields, **short}), tmp_path)
    first = run.learner.weights()
    run.train(Monitor())
    assert any(not tensor.equal(first[name]) for name, tensor in run.learner.weights().items())
    env = gym.make(env_id, **dict(run.experiment.scenario))
    agent = mec_gym.make_policy(tmp_path, env)
    assert agent(env.reset(seed=0)[0]) in env.action_space
    assert not play(env, agent, 0)[3].get("invalid_action")


def test_a_short_vine_run_learns_to_take_cheap_paths():
    short = {
        "algo": "vine",
        "steps": 8192,
        "num_envs": 64,
        "slots": 32,
        "loads": 1,
        "validations": 1,
        "validation_episodes": 8,
    }
    run = Run(resolve("Offload-v0", None, short))
    run.train(Monitor())
    random, cga = (
        validation_score(run.experiment, run.experiment.env.policy(name)) for name in ("random", "cga")
    )
    assert run.curve[-1][1] < cga + 0.25 * (random - cga)


def test_the_adapter_hands_over_the_last_observation_of_a_truncated_episode():
    record, single = find_env("Offload-v0"), gym.make("mec_gym/Offload-v0", slots=3)
    envs = NativeVecEnv(record.make_simulator(record.make_scenario(slots=3), 2))
    envs.seed(4)
    envs.reset()
    observations, rewards, *_ = play(single, lambda observation: 1, 5)
    for expected in rewards:
        following, reward, done, infos = envs.step(np.ones(2, int))
        assert reward[1] == pytest.approx(expected)
    assert done[1] and infos[1]["TimeLimit.truncated"]
    np.testing.assert_array_equal(infos[1]["terminal_observation"], observations[-1])
    np.testing.assert_array_equal(following[1], single.reset()[0])


def test_ctrl_c_leaves_a_usable_checkpoint(tmp_path, pytestconfig):
    script = pytestconfig.rootpath / "train" / "ppo.py"
    command = [sys.executable, script, *tiny_flags(steps=10**9), "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=_hear_ctrl_c) as process:
        next(line for line in process.stderr if "validation score" in line)
        process.send_signal(signal.SIGINT)
        messages = process.stderr.read()
    assert process.returncode == 130 and "--resume" in messages and "Traceback" not in messages
    assert (
        mec_gym.evaluate("Offload-v0", [tmp_path], 1, bound=False).to_dict()["policies"][str(tmp_path)][
            "mean"
        ]
        > 0
    )


def _hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs inherit "ignore"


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
