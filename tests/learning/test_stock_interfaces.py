"""Our policies and adapter behind the public interfaces of stable-baselines3."""

import numpy as np
import pytest
import torch
from gymnasium import spaces

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout, Part
from mec_gym.learning.algorithms import dqn, sac
from mec_gym.learning.networks.grid import Scorer
from mec_gym.learning.networks.policies import SharedMaskablePolicy, SharedPolicy, likeliest_actions

USERS = {"users": Part(("user",), ("demand", "gain"))}
SHARES = Layout({"user": 3}, USERS, "user", None, "row"), spaces.Box(-1, 1, (3,))
MASKED = USERS | {"allowed": Part(("action",), ("allowed",))}
CHOICE = Layout({"user": 3, "action": 4}, MASKED, "user", None, "reject+row"), spaces.Discrete(4)


def build(kind, layout, space, network="shared"):
    options = Training.checked({"network": network})
    return kind(layout.space(), space, lambda _: 1e-3, layout=layout, options=options)


@pytest.mark.parametrize(
    ("kind", "task", "name", "outputs"),
    [
        (SharedPolicy, SHARES, "scorer", 1),
        (SharedMaskablePolicy, CHOICE, "scorer", 1),
        (sac.SharedPolicy, SHARES, "actor.scorer", 2),
        (dqn.MaskedPolicy, CHOICE, "q_net.scorer", 1),
    ],
)
def test_the_stock_layers_take_none_of_a_seeds_random_numbers(kind, task, name, outputs):
    torch.manual_seed(0)
    inside = build(kind, *task).get_submodule(name)
    torch.manual_seed(0)
    alone = Scorer(task[0], Training.checked({"network": "shared"}), outputs)
    torch.testing.assert_close(inside.state_dict(), alone.state_dict(), rtol=0, atol=0)


def test_predict_squashes_the_mean_once():
    policy = build(SharedPolicy, *SHARES, network="graph")
    torch.nn.init.constant_(policy.net.row_head[-1].weight, 0.0)
    torch.nn.init.constant_(policy.net.row_head[-1].bias, 2.0)
    observations = torch.ones(1, 6)
    expected = np.full((1, 3), np.tanh(2.0))
    assert policy.predict(observations.numpy(), deterministic=True)[0] == pytest.approx(expected)
    assert likeliest_actions(policy, observations).detach().numpy() == pytest.approx(expected)
