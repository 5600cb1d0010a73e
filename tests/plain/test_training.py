"""Training and sweeping on plain Gymnasium environments, from end to end."""

import csv
import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.classic_control import CartPoleEnv
from stable_baselines3 import PPO

import mec_gym
from tests.plain.test_register_env import ACTIONS, OBSERVATIONS
from tests.plain.toys import Echo

SHOP = "lab/Shop-v0"
TINY = {
    "steps": 128,
    "num_envs": 4,
    "rollout_steps": 8,
    "batch_size": 32,
    "epochs": 1,
    "validations": 2,
    "validation_episodes": 2,
    "test_episodes": 3,
}
pytestmark = pytest.mark.usefixtures("own_registry")


def test_ppo_learns_to_balance_the_pole():
    mec_gym.register_env("lab/Pole-v0", CartPoleEnv, max_episode_steps=100)
    run = mec_gym.train("lab/Pole-v0", steps=8192, validations=2, test_episodes=10, progress=False)
    policies = run.comparison.data["policies"]
    assert policies["ppo"]["mean"] > 3 * policies["random"]["mean"]


@pytest.mark.parametrize(("observations", "actions"), list(zip(OBSERVATIONS, ACTIONS, strict=True)), ids=str)
def test_an_agent_trains_and_acts_within_any_spaces(observations, actions):
    mec_gym.register_env("lab/Echo-v0", Echo, observations=observations, actions=actions)
    run = mec_gym.train("lab/Echo-v0", imitate="random", progress=False, **TINY)
    env = gym.make("lab/Echo-v0")
    assert actions.contains(mec_gym.make_policy(run.policy, env)(env.reset(seed=0)[0]))


def test_a_model_from_the_sb3_vector_environment_is_scored_as_it_played_there():
    mec_gym.register_env("lab/Echo-v0", Echo, observations=OBSERVATIONS[0], actions=ACTIONS[0])
    envs = mec_gym.make_sb3_vec_env("lab/Echo-v0", seed=0)
    model = PPO("MlpPolicy", envs, n_steps=8, batch_size=8)
    observations = envs.reset()
    total = 0.0
    for _ in range(4):
        observations, rewards, *_ = envs.step(model.predict(observations, deterministic=True)[0])
        total += rewards.item()
    assert mec_gym.evaluate("lab/Echo-v0", [model], 1).data["policies"]["PPO"]["mean"] == pytest.approx(total)


def test_a_sweep_takes_the_id_and_its_fields(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "plain_lab.py").write_text(
        "import mec_gym\nfrom tests.plain.toys import Shop, one\n"
        f"mec_gym.register_env({SHOP!r}, Shop, {{'one': one}})\n"
    )
    sweep = {
        "envs": [f"plain_lab:{SHOP}"],
        "overrides": {"today": {"env_gamma": 0}},
        "set": TINY,
        "out": "out",
    }
    (tmp_path / "sweep.yaml").write_text(json.dumps(sweep))
    code, _, messages = cli("sweep", tmp_path / "sweep.yaml", "--workers", 1)
    assert code == 0, messages
    with next((tmp_path / "out").glob("*.csv")).open() as file:
        means = {row["policy"]: float(row["mean"]) for row in csv.DictReader(file)}
    first_prices = [np.random.default_rng(seed).uniform(1, 9) for seed in range(3)]
    assert means["one"] == pytest.approx(np.mean(first_prices))
    assert len(means) == 3
