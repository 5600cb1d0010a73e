"""The environments under other people's libraries, used as their own docs say."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector as vector_wrappers
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import mec_gym
from mec_gym.core.registry import env_ids
from mec_gym.learning.algorithms.choice import torch_threads
from tests.environments import SHORT, every_id, play, sampler

QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}


@pytest.fixture(autouse=True)
def _one_thread():
    with torch_threads(1):
        yield


def by_hand(env, model, seed, **masks):
    def act(observation):
        return model.predict(observation, deterministic=True, **{k: mask() for k, mask in masks.items()})[0]

    return play(env, act, seed)


@every_id
def test_stock_ppo_trains_saves_loads_and_is_evaluated(env_id, tmp_path):
    env = gym.make(env_id, **SHORT)
    PPO("MlpPolicy", env, **QUICK).learn(64).save(tmp_path / "model")
    model = PPO.load(tmp_path / "model")
    scores = mec_gym.evaluate(env_id, [model], 2, bound=False, **SHORT).to_dict()["policies"]["PPO"]["scores"]
    assert scores == pytest.approx(
        [by_hand(env, model, seed)[3]["metrics"]["score"] for seed in (0, 1)], rel=1e-4
    )
    env.reset(seed=5)
    expected = by_hand(env, model, None)[1].sum()
    env.reset(seed=5)
    assert evaluate_policy(model, Monitor(env), 1)[0] == pytest.approx(expected, rel=1e-4)


@every_id
def test_maskable_ppo_never_takes_a_masked_action(env_id):
    env = gym.make(env_id, **SHORT)
    if isinstance(env.action_space, gym.spaces.Box):
        pytest.skip("Box actions have no masks")
    invalid = []
    model = MaskablePPO("MlpPolicy", env, **QUICK)
    model.learn(64, callback=lambda seen, _: invalid.append(seen["infos"][0].get("invalid_action")) or True)
    assert len(invalid) == 64 and not any(invalid)
    score = mec_gym.evaluate(env_id, {"mine": model}, 1, bound=False, **SHORT).to_dict()["policies"]["mine"][
        "mean"
    ]
    assert score == pytest.approx(
        by_hand(env, model, 0, action_masks=env.unwrapped.action_masks)[3]["metrics"]["score"]
    )


def test_a_model_for_another_size_is_refused():
    model = PPO("MlpPolicy", gym.make("mec_gym/Offload-v0"), **QUICK)
    with pytest.raises(mec_gym.InputError, match="observation_space"):
        mec_gym.evaluate("Offload-v0", [model], 1, servers=5)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_sb3_worker_processes_with_normalisation(method):
    env_id = "mec_gym:mec_gym/Offload-v0"
    envs = make_vec_env(
        env_id, 2, 3, env_kwargs=SHORT, vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": method}
    )
    try:
        np.testing.assert_array_equal(envs.reset()[1], gym.make(env_id, **SHORT).reset(seed=4)[0])
        normalised = VecNormalize(envs)
        MaskablePPO("MlpPolicy", normalised, **QUICK).learn(128)
        assert normalised.obs_rms.count > 128 and np.isfinite(normalised.obs_rms.var).all()
    finally:
        envs.close()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("env_id", "method"), [*((env_id, "fork") for env_id in env_ids()), (env_ids()[-1], "spawn")]
)
def test_gymnasiums_worker_processes_equal_the_native_batch(env_id, method):
    native = gym.make_vec(env_id, 2, **SHORT)
    expected = native.reset(seed=1)[0]
    workers = gym.make_vec(env_id, 2, "async", {"context": method}, **SHORT)
    try:
        np.testing.assert_array_equal(workers.reset(seed=1)[0], expected)
        act = sampler(native, 0)
        for actions in (act(None) for _ in range(20)):
            np.testing.assert_array_equal(workers.step(actions)[1], native.step(actions)[1])
    finally:
        workers.close()


@every_id
def test_gymnasiums_vector_wrappers_over_the_native_batch(env_id):
    envs = vector_wrappers.RecordEpisodeStatistics(gym.make_vec(env_id, 2, **SHORT))
    envs = vector_wrappers.DictInfoToList(
        vector_wrappers.NormalizeReward(vector_wrappers.NormalizeObservation(envs))
    )
    single, act, actions = gym.make(env_id, **SHORT), sampler(envs, 0), []
    envs.reset(seed=0)
    infos = [{}]
    while "episode" not in infos[0]:
        actions.append(act(None))
        observations, _, _, _, infos = envs.step(actions[-1])
    replay = (batch[0] for batch in actions)
    _, rewards, _, info = play(single, lambda observation: next(replay), 0)
    assert infos[0]["episode"]["r"] == pytest.approx(rewards.sum()) and np.isfinite(observations).all()
    assert infos[0]["metrics"]["score"] == pytest.approx(info["metrics"]["score"])
