import dataclasses
import sys

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.wrappers import OracleReward
from tests.environments import play, sampler
from tests.learning.tiny import tiny_flags

pytestmark = pytest.mark.usefixtures("own_registry")


def first_of_cga(env):
    def act(observation):
        solution = mec_gym.solve(env.problem(), "cga")
        return max(1 + solution.ap[0] * env.scenario.servers + solution.server[0], 0)

    return act


def test_a_named_policy_works_wherever_a_baseline_does():
    mec_gym.register_policy("Offload-v0", "mine", first_of_cga)
    result = mec_gym.evaluate("Offload-v0", None, 3, bound=False, slots=8, window=1).to_dict()["policies"]
    assert result["mine"]["scores"] == result["cga"]["scores"]
    env = OracleReward(gym.make("mec_gym/Offload-v0", slots=8), "mine")
    assert not play(env, mec_gym.make_policy("mine", env), 0)[1].any()
    with pytest.raises(mec_gym.InputError, match="already has a policy named 'cga'"):
        mec_gym.register_policy("Offload-v0", "cga", first_of_cga)


def test_a_scenario_gets_an_id_and_a_reward_of_its_own():
    def reward(step):
        return step.reward - 3 * (step.action == 0) - step.before["task"][:, 0]

    mec_gym.register_scenario("lab/Six-v0", "Offload-v0", servers=6, slots=8, reward=reward)
    ours, base = gym.make("lab/Six-v0"), gym.make("mec_gym/Offload-v0", servers=6, slots=8)
    observations, rewards, _, info = play(ours, lambda observation: 0, 1)
    np.testing.assert_allclose(rewards, -25 - 3 - observations[:-1, 0])
    assert info["metrics"] == play(base, lambda observation: 0, 1)[3]["metrics"]
    assert play(ours, sampler(ours, 0), 2)[3]["metrics"] == play(base, sampler(base, 0), 2)[3]["metrics"]
    assert gym.make_vec("lab/Six-v0", 2, servers=2).single_action_space.n == 17


@pytest.mark.parametrize(
    ("env_id", "fields", "message"),
    [
        ("mec_gym/Offload-v0", {}, "taken"),
        ("a b", {}, "Malformed"),
        ("lab/A-v0", {"sevrers": 1}, "'servers'"),
    ],
)
def test_a_bad_registration_is_refused(env_id, fields, message):
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.register_scenario(env_id, "Offload-v0", **fields)


def test_the_command_trains_on_a_users_id(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    (tmp_path / "my_lab.py").write_text(
        "import mec_gym\nmec_gym.register_scenario('lab/Mine-v0', 'Offload-v0', servers=2)"
    )
    code, out, _ = cli("train", "--env", "my_lab:lab/Mine-v0", *tiny_flags(), "--no-bound")
    assert code == 0 and "lab/Mine-v0" in out
    assert "servers: 2" in (tmp_path / "runs" / "lab-Mine-v0-ppo-seed0" / "config.yaml").read_text()


@pytest.mark.usefixtures("own_registry")
def test_a_users_policy_takes_a_name_that_was_built_in_later():
    mec_gym.register_policy("Offload-v0", "vine", lambda env: lambda observation: 0)
    result = mec_gym.evaluate("Offload-v0", ["vine"], 2, bound=False, slots=4).data
    assert result["policies"]["vine"]["metrics"]["rejection_rate"] == 1


def test_a_record_still_takes_its_deprecated_fields():
    with pytest.warns(DeprecationWarning, match="training_when"):
        record = dataclasses.replace(find_env("Offload-v0"), training_when={"": {"steps": 1}})
    assert record.make_scenario().servers == find_env("Offload-v0").make_scenario().servers
