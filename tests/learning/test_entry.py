"""`mec_gym.train`, a user's own network, and multi-agent training."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from torch import nn

import mec_gym
from mec_gym.core.agents import agent_positions, is_multi_agent
from mec_gym.core.registry import env_ids, find_env
from mec_gym.learning.algorithms.choice import torch_threads
from mec_gym.learning.networks.graph import score_count
from mec_gym.learning.tensors import load_tensors, save_tensors
from tests.environments import SHORT, play
from tests.learning.tiny import TINY, tiny_flags

QUIET = {**TINY, "progress": False, "bound": False}


class Flat(nn.Module):
    def __init__(self, layout, space):
        super().__init__()
        self.linear = nn.Linear(layout.size, score_count(space) + 1)

    def forward(self, parts):
        both = self.linear(torch.cat([part.flatten(1) for part in parts.values()], 1))
        return both[:, 1:], both[:, 0]


def test_nothing_is_written_and_the_comparison_waits_to_be_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = mec_gym.train("Offload-v0", config={"scenario": {"servers": 3}}, **QUIET)
    assert "comparison" not in vars(run) and run.validation_score == min(score for _, score in run.curve)
    again = mec_gym.evaluate("Offload-v0", {"ppo": run.policy}, 3, bound=False, servers=3, **SHORT)
    assert run.comparison.data["policies"]["ppo"]["scores"] == again.data["policies"]["ppo"]["scores"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("env_id", ["Offload-v0", "OFDMADeadline-v0", "MultiAPMobile-v0"])
def test_an_own_network_is_trained_resumed_and_evaluated(env_id, tmp_path):
    mec_gym.train(env_id, network=Flat, out=tmp_path, **{**QUIET, "steps": 256})
    run = mec_gym.train(
        env_id, network=Flat, out=tmp_path, resume=True, steps=512, progress=False, bound=False
    )
    assert [steps for steps, _ in run.curve] == [0, 128, 256, 512]
    loaded = mec_gym.evaluate(env_id, {"ppo": mec_gym.load_agent(tmp_path, Flat)}, 3, bound=False, **SHORT)
    assert loaded.data["policies"]["ppo"]["scores"] == run.comparison.data["policies"]["ppo"]["scores"]
    with pytest.raises(mec_gym.InputError, match="network of your own"):
        mec_gym.evaluate(env_id, [tmp_path], 1)


class Narrow(Flat):
    def forward(self, parts):
        scores, value = super().forward(parts)
        return scores[:, 1:], value


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"network": Narrow}, r"\(batch, 33\).*\(2, 32\)"),
        ({"network": 3}, "network must be"),
        ({"device": "cuda:99"}, "cuda:99.*device=cpu"),
        ({"algo": "mappo"}, "no multi-agent form"),
        ({"oracle": None, "oracle_mode": "advantage"}, "needs an oracle"),
        ({"oracle_mode": "best"}, "oracle_mode"),
        ({"algo": "vine", "tries": 1}, "at least 2"),
        ({"algo": "vine", "oracle": None}, "vine needs an oracle"),
        ({"horizon": 0}, "horizon"),
        ({"own_credit": 1}, "no multi-agent form"),
    ],
)
def test_bad_options_are_named_before_anything_is_written(tmp_path, keywords, message):
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.train("Offload-v0", out=tmp_path / "run", **{**QUIET, **keywords})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("env_id", [name for name in env_ids() if is_multi_agent(find_env(name))])
@pytest.mark.parametrize(
    "options",
    [{"algo": "multi-vine", "horizon": 2, "oracle": "random"}, {"algo": "mappo"}, {"algo": "ippo"}],
    ids=str,
)
def test_a_multi_agent_run_trains_and_each_agent_acts_on_its_own_observation(env_id, options, tmp_path):
    run = mec_gym.train(env_id, out=tmp_path, **{**QUIET, "steps": 128, **options})
    assert run.policy.given.team and run.curve[-1][0] == 128
    assert run.policy.given.algorithm == options["algo"]
    assert any(name.startswith("central.") for name in run._run.best) == (options["algo"] == "mappo")
    env = gym.make(env_id, **dict(run.policy.adapt(find_env(env_id).make_scenario(**SHORT))))
    weights, _ = load_tensors(tmp_path / "agent.safetensors")
    noise = torch.Generator().manual_seed(0)  # a network that has hardly trained may always act alike
    noisy = {name: one + 0.2 * torch.randn(one.shape, generator=noise) for name, one in weights.items()}
    save_tensors(tmp_path / "agent.safetensors", noisy)
    act = mec_gym.make_policy(tmp_path, env)
    own = agent_positions(env.unwrapped.layout)[1]
    seen, other = (play(env, act, seed)[0] for seed in (0, 1))
    other[:, own] = seen[:, own]
    actions, other_actions = (np.array([act(one) for one in episode]) for episode in (seen, other))
    np.testing.assert_allclose(actions[:, 1], other_actions[:, 1], atol=1e-6)
    assert not np.array_equal(actions, other_actions)


def test_a_multi_agent_run_resumes_and_is_compared_with_the_central_agent(cli, tmp_path):
    flags = ["--env", "OFDMAQueue-v0", "--algo", "mappo", *tiny_flags(steps=128), "--no-bound"]
    assert cli("train", *flags, "--out", tmp_path)[0] == 0
    code, out, _ = cli("train", "--resume", tmp_path, "--steps", 256, "--no-bound")
    assert (
        code == 0
        and "ppo-raw" in out
        and "each agent decides on its own observation" in " ".join(out.split())
    )


def test_the_verdict_says_what_the_agent_was_given_and_that_training_added_nothing():
    options = {"imitate": "priced", "imitation_share": 1.0}
    comparison = mec_gym.train("Offload-v0", **QUIET, **options).comparison
    text, agent = " ".join(str(comparison).split()), comparison.data["policies"]["ppo"]
    assert "heuristic features, behaviour cloning of priced, no oracle" in text and "added nothing" in text
    rule = comparison.data["policies"][agent["against_strong"]["name"]]
    assert agent["against_strong"]["mean"] == pytest.approx(agent["mean"] - rule["mean"])
    assert "the best baseline" in text


def test_the_vector_environment_trains_a_stock_maskable_ppo():
    envs, single = (
        mec_gym.make_sb3_vec_env("Offload-v0", 4, seed=2, **SHORT),
        gym.make("mec_gym/Offload-v0", **SHORT),
    )
    np.testing.assert_array_equal(envs.reset()[1], single.reset(seed=3)[0])
    with torch_threads(1):
        model = MaskablePPO("MlpPolicy", envs, n_steps=64, batch_size=64, n_epochs=1).learn(256)
    score = play(
        single, lambda seen: model.predict(seen, None, None, True, single.unwrapped.action_masks())[0], 0
    )
    assert mec_gym.evaluate("Offload-v0", [model], 1, **SHORT).data["policies"]["MaskablePPO"][
        "mean"
    ] == pytest.approx(score[3]["metrics"]["score"])
