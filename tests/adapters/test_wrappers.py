"""Our wrappers and baselines, among wrappers that change what is seen or done."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import ClipAction, FrameStackObservation, RescaleAction, TransformObservation

import mec_gym
from mec_gym import wrappers
from mec_gym.core.disturbances import ChannelReports
from mec_gym.core.registry import find_env
from tests.environments import SHORT, every_id, play

CHOICES = "mec_gym/Offload-v0"
BOXES = "mec_gym/MultiAP-v0"


def blurred(env):
    return TransformObservation(env, lambda seen: seen + np.float32(0.01), env.observation_space)


def warnings_of(env, name):
    act = mec_gym.make_policy(name, env)
    observation, _ = env.reset(seed=0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(3):
            observation = env.step(act(observation))[0]
    return [str(warning.message) for warning in caught]


@every_id
def test_a_baseline_that_is_handed_another_observation_warns_once(env_id):
    record = find_env(env_id)
    env = gym.make(env_id, **SHORT)
    assert warnings_of(env, record.allocator) == []
    (message,) = warnings_of(blurred(env), record.allocator)
    assert "reads the true state" in message
    assert "register_scenario(conditions=...)" in message
    assert ("csi_delay_slots and csi_error_db" in message) == issubclass(record.scenario, ChannelReports)


def test_it_warns_on_a_vector_environment_and_of_a_users_policy(own_registry):
    envs = gym.wrappers.vector.NormalizeObservation(gym.make_vec(CHOICES, 2))
    assert len(warnings_of(envs, "cga")) == 1
    mec_gym.register_policy(CHOICES, "mine", lambda env: lambda seen: env.action_masks().argmax())
    assert "from its env is the true state" in warnings_of(blurred(gym.make(CHOICES)), "mine")[0]


def test_a_policy_that_reads_no_state_does_not_warn():
    env = blurred(gym.make(BOXES, control="direct"))
    for policy in ("random", "bidding", lambda seen: env.action_space.sample()):
        assert warnings_of(env, policy) == []


def test_a_baseline_warns_of_a_wrapper_that_would_change_its_actions():
    with pytest.warns(mec_gym.InputWarning, match="will change its actions"):
        mec_gym.make_policy("mtp", RescaleAction(gym.make(BOXES), np.float32(0), np.float32(1)))
    with warnings.catch_warnings(action="error"):
        mec_gym.make_policy("mtp", ClipAction(gym.make(BOXES)))


class NeverRejects(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(env.action_space.n - 1)

    def action(self, action):
        return action + 1

    def action_masks(self):
        return self.env.unwrapped.action_masks()[1:]


def test_our_wrappers_pass_on_the_outermost_masks():
    env = NeverRejects(gym.make(CHOICES))
    for wrap, key in ((wrappers.MaskedObservation, "mask"), (wrappers.DictObservation, "action_mask")):
        observation, _ = wrap(env).reset(seed=0)
        assert observation in wrap(env).observation_space
        assert observation[key].tolist() == env.action_masks().tolist()
    assert wrappers.OracleReward(env).action_masks().tolist() == env.action_masks().tolist()


def test_parts_are_named_only_in_the_flat_observation():
    with pytest.raises(mec_gym.InputError, match="needs the flat observation"):
        wrappers.DictObservation(FrameStackObservation(gym.make(CHOICES), 2))


@every_id
def test_flat_actions_play_the_same_episode(env_id):
    env = gym.make(env_id, **SHORT)
    flat = wrappers.FlatAction(gym.make(env_id, **SHORT))
    envs = wrappers.FlatAction(gym.make_vec(env_id, 1, **SHORT))
    assert len(flat.action_space.shape) <= 1
    assert envs.single_action_space == flat.action_space
    flat.action_space.seed(0)
    action = flat.action_space.sample()
    _, rewards, _, info = play(env, lambda seen: action.reshape(env.action_space.shape), 0)
    assert play(flat, lambda seen: action, 0)[3]["metrics"] == info["metrics"]
    envs.reset(seed=0)
    assert [envs.step(action[None])[1].item() for _ in rewards] == rewards.tolist()


def test_a_policy_with_flat_actions_goes_through_the_wrapper():
    shape = gym.make(BOXES).action_space.shape
    action = np.linspace(-1, 1, np.prod(shape), dtype=np.float32)
    policies = [mec_gym.through(wrappers.FlatAction, lambda seen: action), lambda seen: action.reshape(shape)]
    flat, shaped = mec_gym.evaluate(BOXES, policies, 2, bound=False, **SHORT).data["policies"].values()
    assert len(shape) == 2
    assert flat["scores"] == shaped["scores"]
