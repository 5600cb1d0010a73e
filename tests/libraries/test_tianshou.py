import gymnasium as gym
import numpy as np
from tianshou.algorithm import DQN
from tianshou.algorithm.algorithm_base import RandomActionPolicy
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.utils.net.common import Net
from tianshou.utils.torch_utils import policy_within_training_step

from mec_gym.wrappers import MaskedObservation


def test_its_dqn_trains_and_never_takes_a_masked_action():
    def make():
        return MaskedObservation(gym.make("mec_gym/Offload-v0", slots=30, uniform_info=True))

    env, buffer = make(), VectorReplayBuffer(2000, 2)
    net = Net(state_shape=env.observation_space["obs"].shape, action_shape=33, hidden_sizes=[16])
    policy = DiscreteQLearningPolicy(model=net, action_space=env.action_space, eps_training=0.3)
    dqn, first = DQN(policy=policy, optim=AdamOptimizerFactory()), next(net.parameters()).clone()
    with policy_within_training_step(policy):
        collector = Collector(dqn, DummyVectorEnv([make, make]), buffer, exploration_noise=True)
        collector.collect(n_step=400, reset_before_collect=True)
        dqn.update(buffer, 64)
    steps = buffer.sample(0)[0]
    assert not steps.info.invalid_action.any() and not steps.obs.mask.all()
    assert not next(net.parameters()).equal(first)


def test_it_collects_continuous_actions():
    envs = DummyVectorEnv([lambda: gym.make("mec_gym/MultiAP-v0", slots=5)] * 2)
    collector = Collector(RandomActionPolicy(envs.action_space[0]), envs, VectorReplayBuffer(100, 2))
    figures = collector.collect(n_episode=4, random=True, reset_before_collect=True)
    assert figures.lens.tolist() == [5] * 4 and np.all(figures.returns > 0)
