"""The hooks that spare PPO work give it the samples that it would have collected by itself."""

import pytest
import torch

from mec_gym.learning.algorithms import ppo
from mec_gym.learning.experiment import resolve
from mec_gym.learning.learner import Learner

SMALL = {"slots": 5, "num_envs": 3, "rollout_steps": 12, "batch_size": 18, "loads": 1, "gamma": 0.9}


@pytest.mark.parametrize(
    ("env_id", "changes"),
    [
        ("OFDMAQueue-v0", {"observation": "raw"}),
        ("OFDMAQueue-v0", {"algo": "mappo"}),
        ("Offload-v0", {"observation": "raw"}),
        ("Offload-v0", {"network": "mlp"}),
    ],
)
def test_the_hooks_change_no_sample_and_no_weight(env_id, changes, monkeypatch):
    def learnt():
        learner = Learner(resolve(env_id, None, SMALL | changes))
        learner.learn_round()
        learner.learn_round()
        buffer = learner.models[0].rollout_buffer
        return buffer.observations, buffer.rewards, buffer.returns, learner.weights()

    with_hooks = learnt()
    monkeypatch.setattr("mec_gym.learning.learner.learn_keywords", lambda model: {})
    monkeypatch.setattr(ppo, "LeanBuffer", None)
    monkeypatch.setattr(ppo, "LeanMaskableBuffer", None)
    torch.testing.assert_close(with_hooks, learnt(), rtol=1e-4, atol=1e-4)
