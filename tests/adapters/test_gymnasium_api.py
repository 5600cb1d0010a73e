"""Masks, infos and the whole of Gymnasium's vector interface."""

import importlib.util

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import NormalizeObservation

import mec_gym
from mec_gym.wrappers import DictObservation, MaskedObservation
from tests.environments import SHORT, every_id, play, sampler

masked = pytest.mark.parametrize(
    "env_id", [f"mec_gym/{name}" for name in ("Offload-v0", "Admission-v1", "MultiAPMobile-v0")]
)


@masked
def test_the_infos_mask_suits_sample_and_survives_normalising(env_id):
    env, shares = DictObservation(NormalizeObservation(gym.make(env_id, slots=40))), []
    (seen, info), done = env.reset(seed=0), False
    while not done:
        np.testing.assert_array_equal(seen["action_mask"], np.ravel(info["action_mask"]))
        shares.append(seen["action_mask"].mean())
        seen, *_, done, info = env.step(env.action_space.sample(mask=info["action_mask"]))
        assert not info["invalid_action"]
    assert min(shares) < 1


@every_id
def test_a_dict_observation_holds_the_layouts_parts(env_id):
    env, flat = DictObservation(gym.make(env_id, **SHORT)), gym.make(env_id, **SHORT)
    batch = DictObservation(gym.make_vec(env_id, 2, **SHORT))
    parts, seen, both = (
        flat.unwrapped.layout.split(flat.reset(seed=1)[0]),
        env.reset(seed=1)[0],
        batch.reset(seed=0)[0],
    )
    assert seen in env.observation_space and both in batch.observation_space
    for name in parts.keys() - {"allowed"}:
        np.testing.assert_array_equal([seen[name], both[name][1]], [parts[name]] * 2)


@pytest.mark.filterwarnings("ignore:.*unwrapped")
def test_a_masked_observation_passes_the_checker_and_needs_discrete_actions():
    check_env(MaskedObservation(gym.make("mec_gym/Offload-v0")), skip_render_check=True)
    with pytest.raises(mec_gym.InputError, match="Discrete"):
        MaskedObservation(gym.make("mec_gym/MultiAP-v0"))


def same(ours, theirs):
    """Infos agree wherever their masks say that they hold a value."""
    names, others = (
        {name[1:] for name in info if name[0] == "_" and info[name].any()} for info in (ours, theirs)
    )
    assert names == others
    for name in names:
        np.testing.assert_array_equal(held := ours[f"_{name}"], theirs[f"_{name}"], err_msg=name)
        if isinstance(ours[name], dict):
            same(ours[name], theirs[name])
        else:
            np.testing.assert_allclose(
                np.array([*ours[name][held]]), np.array([*theirs[name][held]]), err_msg=name
            )


@pytest.mark.parametrize(
    "env_id", [f"mec_gym/{name}" for name in ("Offload-v0", "OFDMADeadline-v0", "MultiAPMobile-v0")]
)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("keywords", [{}, {"max_episode_steps": 3}, {"uniform_info": True}], ids=str)
def test_each_autoreset_mode_equals_gymnasiums_own(env_id, mode, keywords):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, slots=4, **keywords)
    synced = gym.vector.SyncVectorEnv(
        [lambda: gym.make(env_id, slots=4, **keywords)] * 3, autoreset_mode=mode
    )
    same(native.reset(seed=1)[1], synced.reset(seed=1)[1])
    act, ends = sampler(native, 0), 0
    while ends < 7:
        actions = act(None)
        ours, theirs = native.step(actions), synced.step(actions)
        np.testing.assert_equal(ours[:4], theirs[:4])
        same(ours[4], theirs[4])
        ends += (ended := ours[2] | ours[3]).sum()
        if mode == "Disabled" and ended.any():
            np.testing.assert_array_equal(
                *(envs.reset(options={"reset_mask": ended})[0] for envs in (native, synced))
            )


@every_id
def test_uniform_infos_have_the_same_keys_throughout_and_end_with_the_score(env_id):
    env, usual = gym.make(env_id, uniform_info=True, **SHORT), gym.make(env_id, **SHORT)
    first, act, done = env.reset(seed=3)[1], sampler(env, 0), usual.reset(seed=3) is None
    while not done:
        action = act(None)
        info = env.step(action)[4]
        *_, terminated, truncated, last = usual.step(action)
        done = terminated or truncated
        assert info.keys() == first.keys() and info["episode_seed"] == 3
    assert (first["score"], info["score"]) == (0, last["metrics"]["score"])


def test_call_and_get_attr_answer_for_each_row():
    envs, single = gym.make_vec("mec_gym/Offload-v0", 2), gym.make("mec_gym/Offload-v0").unwrapped
    envs.reset(seed=0), single.reset(seed=1)
    np.testing.assert_array_equal(envs.call("action_masks")[1], single.action_masks())
    assert envs.call("problem")[1].to_dict() == single.problem().to_dict()
    assert envs.get_attr("action_space") == (single.action_space,) * 2


@every_id
def test_a_seed_of_64_bits_gives_an_episode_of_its_own(env_id):
    env = gym.make(env_id, **SHORT)
    first, again, other = (play(env, sampler(env, 0), seed)[0] for seed in (2**64 - 1, 2**64 - 1, 2**64 - 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("kind", [TypeError, mec_gym.InputError])
def test_torchrls_probe_gets_pythons_own_wording(kind):
    with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
        gym.make("mec_gym/Offload-v0", frameskip=1)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(mec_gym.InputError, match=r"pip install '\.\[minari\]'"):
        mec_gym.save_dataset("Offload-v0", "cga", "mine/cga-v0")


@every_id
def test_options_of_reset_are_not_ignored_in_silence(env_id):
    for env in (gym.make(env_id, **SHORT), gym.make_vec(env_id, 2, **SHORT)):
        with pytest.warns(UserWarning, match=r"gym.make\(.*devices=9"):
            env.reset(options={"devices": 9})
