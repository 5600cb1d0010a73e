import gymnasium as gym
import numpy as np
import pytest
import torch
from tensordict.nn import TensorDictModule
from torchrl.data import Binary
from torchrl.envs import GymEnv, GymWrapper, PettingZooWrapper, check_env_specs
from torchrl.envs.gym_like import default_info_dict_reader

import mec_gym  # noqa: F401 - registers the ids
from mec_gym.multiagent import parallel_env
from tests.environments import play

masked_and_continuous = pytest.mark.parametrize("env_id", ["mec_gym/Offload-v0", "mec_gym/OFDMADeadline-v0"])
INDICES = {"categorical_action_encoding": True}


@masked_and_continuous
def test_gymenv_collects_what_gymnasium_gives(env_id):
    env = GymEnv(env_id, slots=6, **INDICES)
    check_env_specs(env)
    env.set_seed(3)
    steps = env.rollout(1000)
    actions = iter(steps["action"].numpy())
    plain = gym.make(env_id, slots=6)
    plain.reset(seed=3)  # as `set_seed` does, before the rollout resets again
    _, rewards, *_ = play(plain, lambda seen: next(actions), None)
    np.testing.assert_allclose(steps["next", "reward"][:, 0], rewards, rtol=1e-6)


def test_a_policy_reads_the_masks_from_the_info():
    env = GymEnv("mec_gym/Offload-v0", slots=30, uniform_info=True, **INDICES)
    specs = {"action_mask": Binary(33, dtype=torch.bool), "invalid_action": Binary(1, dtype=torch.bool)}
    env.set_info_dict_reader(default_info_dict_reader(list(specs), spec=specs))
    last_allowed = TensorDictModule(
        lambda mask: (mask * torch.arange(33)).argmax(-1), ["action_mask"], ["action"]
    )
    steps = env.rollout(1000, last_allowed)
    assert not steps["next", "invalid_action"].any() and len(steps["action"].unique()) > 4


@masked_and_continuous
@pytest.mark.parametrize("mode", ["SameStep", "Disabled"])
def test_the_native_batch_collects_across_the_ends_of_episodes(env_id, mode):
    env = GymWrapper(gym.make_vec(env_id, 3, slots=4, autoreset_mode=mode, uniform_info=True), **INDICES)
    check_env_specs(env)
    steps = env.rollout(60, break_when_any_done=False)
    assert (
        steps.shape == (3, 60) and (steps["next", "done"].sum(1) >= 2).all() and steps["next", "reward"].any()
    )


@pytest.mark.parametrize(("env_id", "seats"), [("MultiAPMobile-v0", 12), ("OFDMADeadline-v0", 5)])
def test_a_team_collects(env_id, seats):
    env = PettingZooWrapper(parallel_env(env_id, slots=4, agent_name="agent", uniform_info=True))
    check_env_specs(env)
    steps = env.rollout(10, break_when_any_done=False)
    assert steps["next", "agent", "reward"].shape == (10, seats, 1) and steps["next", "done"].sum() == 2
