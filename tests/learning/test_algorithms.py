import gymnasium as gym
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import mec_gym
from mec_gym.learning.experiment import resolve
from mec_gym.learning.monitor import Monitor
from mec_gym.learning.runner import Run
from mec_gym.learning.validation import validation_score
from tests.environments import every_control, every_id, every_variant, play
from tests.learning.tiny import TINY, tiny_flags


@every_id
@pytest.mark.parametrize("with_oracle", [False, True])
def test_under_ppo_stable_baselines3_makes_every_update(env_id, with_oracle, monkeypatch):
    changes = {"slots": 6, "num_envs": 4, "rollout_steps": 4}
    if with_oracle:
        changes["oracle"] = resolve(env_id).env.allocator
    learner = Run(resolve(env_id, None, changes)).learner
    library = type(learner.models[0])
    assert library in (PPO, MaskablePPO)
    assert library.train.__module__.startswith(("stable_baselines3.", "sb3_contrib."))

    def round_changes_weights():
        before = learner.weights()
        learner.learn_round()
        return any(not tensor.equal(before[name]) for name, tensor in learner.weights().items())

    assert round_changes_weights()
    monkeypatch.setattr(library, "train", lambda model: None)
    assert not round_changes_weights()


@every_control
@pytest.mark.parametrize("network", ["shared", "mlp"])
def test_sac_and_dqn_train_where_they_fit_and_say_so_where_not(env_id, fields, network, tmp_path):
    env = gym.make(env_id, **fields)
    fit = {"sac": gym.spaces.Box, "dqn": gym.spaces.Discrete}
    for algo, space in fit.items():
        changes = {
            **TINY,
            **fields,
            "steps": 128,
            "rollout_steps": 8,
            "validations": 1,
            "network": network,
            "replay_size": 1000,
            "algo": algo,
        }
        experiment = resolve(env_id, None, changes)
        if not isinstance(env.action_space, space):
            with pytest.raises(mec_gym.InputError, match=f"{algo} does not fit .*; use ppo"):
                Run(experiment)
            continue
        run = Run(experiment, tmp_path)
        first = run.learner.weights()
        run.train(Monitor())
        assert any(not tensor.equal(first[name]) for name, tensor in run.learner.weights().items())
        assert not play(env, mec_gym.make_policy(tmp_path, env), 0)[3].get("invalid_action")
        restored = Run(experiment, tmp_path).learner.state()
        assert all(tensor.equal(restored[name]) for name, tensor in run.learner.state().items())


@pytest.mark.parametrize(
    "changes",
    [{"imitate": "cga", "imitation_share": 1}, {"algo": "dqn", "gamma": 0}],
    ids=["imitation", "dqn"],
)
def test_a_short_run_gets_most_of_the_way_from_random_to_cga(changes):
    short = {
        "steps": 16_384,
        "slots": 48,
        "loads": 1,
        "num_envs": 64,
        "validations": 1,
        "validation_episodes": 8,
    }
    run = Run(resolve("Offload-v0", None, {**short, **changes}))
    run.train(Monitor())
    random, cga = (
        validation_score(run.experiment, run.experiment.env.policy(name)) for name in ("random", "cga")
    )
    assert run.curve[-1][1] < cga + 0.25 * (random - cga)


@every_variant
def test_every_environment_can_imitate_and_train_on_regret(env_id, fields):
    shell = gym.make(env_id, **fields).unwrapped
    teacher = next(
        name for name, p in shell.record.policies.items() if p.adapt(shell.scenario) is shell.scenario
    )
    changes = {"imitate": teacher, "imitation_share": 0.5, "oracle": shell.record.allocator, "steps": 256}
    changes["oracle_mode"] = "paired"
    learner = Run(resolve(env_id, None, {**TINY, **fields, **changes})).learner
    assert learner.learn_round()["train/imitation_loss"] > 0
    assert "train/value_loss" in learner.learn_round()
    assert (learner.envs[0].oracle.own.seeds >= 0).all()


def test_one_network_trains_over_sizes_and_acts_at_another(cli, tmp_path):
    assert (
        cli("train", *tiny_flags(), "--vary", "servers=2,5", "--vary", "load=0.5,1", "--out", tmp_path)[0]
        == 0
    )
    learner = Run(resolve(None, tmp_path / "config.yaml"), tmp_path).learner
    assert [env.action_space.n for env in learner.envs] == [17, 17, 41, 41]
    assert all(env.simulator.out.steps.any() for env in learner.envs)
    latest = learner.weights()
    learner.take_turn(3)
    assert all(tensor.equal(latest[name]) for name, tensor in learner.weights().items())
    code, out, _ = cli(
        "eval", "--policy", tmp_path, "--vary", "access_points=3,20", "--episodes", 2, "--no-bound"
    )
    assert code == 0 and "access_points=20" in out
