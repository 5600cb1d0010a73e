"""`make_sb3_vec_env` against stable-baselines3's own `VecEnv` over single environments."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecFrameStack

import mec_gym
from mec_gym.core import seeds
from tests.environments import every_id

SHORT = {"slots": 3}


def pair(env_id, seed=4):
    theirs = make_vec_env(lambda: gym.make(env_id, **SHORT), 2, seed)
    return mec_gym.make_sb3_vec_env(env_id, 2, seed, **SHORT), theirs


@every_id
def test_steps_and_infos_are_those_of_monitored_single_environments(env_id):
    ours, theirs = pair(env_id)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    ended = 0
    while ended < 4:
        assert [info["episode_seed"] for info in ours.reset_infos] == [
            info["episode_seed"] for info in theirs.reset_infos
        ]
        actions = np.array([theirs.action_space.sample() for _ in range(2)])
        *found, infos = ours.step(actions)
        *expected, expected_infos = theirs.step(actions)
        np.testing.assert_equal(found, expected)
        for info, expected_info in zip(infos, expected_infos, strict=True):
            assert info.keys() == expected_info.keys()
            for name in info.keys() - {"episode", "action_mask", "metrics"}:
                np.testing.assert_equal(info[name], expected_info[name])
            if "action_mask" in info:
                np.testing.assert_array_equal(info["action_mask"], expected_info["action_mask"])
            if "episode" in info:
                ended += 1
                assert info["metrics"] == pytest.approx(expected_info["metrics"], nan_ok=True)
                assert info["episode"]["l"] == expected_info["episode"]["l"]
                assert info["episode"]["r"] == pytest.approx(expected_info["episode"]["r"], abs=1e-5)


def test_attributes_and_methods_answer_row_by_row():
    ours, theirs = pair("mec_gym/Offload-v0")
    ours.reset()
    theirs.reset()
    assert ours.get_attr("scenario") == theirs.get_attr("scenario")
    assert ours.env_method("problem", indices=1)[0].to_dict() == theirs.env_method("problem")[1].to_dict()
    np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
    np.testing.assert_equal(ours.get_attr("action_masks")[1](), theirs.env_method("action_masks")[1])
    assert not ours.has_attr("nothing")
    with pytest.raises(AttributeError, match="frozen scenario"):
        ours.set_attr("scenario", None)
    ours.set_options({"servers": 2})
    with pytest.warns(mec_gym.InputWarning, match="ignores the options servers"):
        ours.reset()
    drawn = mec_gym.make_sb3_vec_env("Offload-v0", 2, render_mode="ansi")
    drawn.reset()
    assert [type(text) for text in drawn.env_method("render")] == [str, str]


def test_stacked_frames_train_and_episode_returns_are_logged():
    envs = VecFrameStack(mec_gym.make_sb3_vec_env("Offload-v0", 2, **SHORT), 2)
    model = MaskablePPO("MlpPolicy", envs, n_steps=32, n_epochs=1, device="cpu").learn(64)
    assert len(model.ep_info_buffer) >= 2


@pytest.mark.parametrize("first_seed", [None, 0])
def test_a_models_own_seed_leads_to_training_episodes(first_seed):
    def first_episodes(seed):
        envs = mec_gym.make_sb3_vec_env("OFDMA-v0", 3, first_seed, **SHORT)
        PPO("MlpPolicy", envs, n_steps=64, seed=seed, device="cpu").get_env().reset()
        return envs.simulator.seeds.tolist()

    assert min(first_episodes(0)) >= seeds.TRAINING
    assert first_episodes(0) == first_episodes(0)
    assert len({*first_episodes(0), *first_episodes(1)}) == 6


@pytest.mark.usefixtures("own_registry")
def test_a_plain_environment_keeps_its_infos_attributes_and_options():
    from tests.plain.toys import Shop

    mec_gym.register_env("lab/Shop-v0", Shop)
    envs = mec_gym.make_sb3_vec_env("lab/Shop-v0", 2, seed=0)
    envs.set_options([{"stock": 1}, {}])
    envs.reset()
    assert envs.get_attr("stock") == [1, 6]
    envs.set_attr("stock", 4, indices=1)
    _, _, dones, infos = envs.step(np.array([1, 1]))
    assert dones.tolist() == [True, False]
    assert [info["day"] for info in infos] == [1, 1]
    assert envs.get_attr("stock") == [6, 3]
