"""IDQN: its samples, values and targets against figures worked by hand."""

import numpy as np
import pytest
import torch
from gymnasium import spaces

import mec_gym
from mec_gym.config.training import Training
from mec_gym.core.layout import Layout, Part
from mec_gym.learning.algorithms.decisions import OpenDecisions, Replay, Samples
from mec_gym.learning.algorithms.idqn import DuelingValues, best_actions, double_targets
from mec_gym.learning.experiment import resolve
from mec_gym.learning.learner import Learner
from tests.learning.tiny import TINY

YES, NO = np.array([True]), np.array([False])


def samples_of(deciding, least_steps, terminates):
    """One agent sees t and takes action t in slot t, and is paid 2^t. The last entry is the final state."""
    decisions = OpenDecisions(1, 0.5, least_steps)
    found = []
    for slot in range(len(deciding) - 1):
        decisions.open(np.array([deciding[slot]]), np.full((1, 1), slot, np.float32), np.array([slot]))
        decisions.pay(np.array([2.0**slot]))
        ends = YES if slot == len(deciding) - 2 else NO
        after = np.full((1, 1), slot + 1, np.float32)
        closed = decisions.close(
            np.array([deciding[slot + 1]]), after, ends & terminates, ends & (not terminates)
        )
        found += zip(
            closed.actions, closed.rewards, closed.discounts, closed.next_observations[:, 0], strict=True
        )
    assert not len(decisions.agents)
    return found


@pytest.mark.parametrize(
    ("deciding", "least_steps", "terminates", "expected"),
    [  # action, rewards, discount, next observation
        ([1, 0, 0, 1, 0, 0], 1, True, [(0, 1 + 2 / 2 + 4 / 4, 1 / 8, 3), (3, 8 + 16 / 2, 0, 5)]),
        ([1, 0, 0, 1, 0, 0], 1, False, [(0, 3, 1 / 8, 3)]),
        ([1, 1, 0, 1, 1], 2, False, [(0, 3, 1 / 8, 3), (1, 2 + 4 / 2, 1 / 4, 3), (3, 8, 1 / 2, 4)]),
    ],
)
def test_a_sample_sums_an_agents_rewards_up_to_a_later_decision(deciding, least_steps, terminates, expected):
    assert samples_of([bool(one) for one in deciding], least_steps, terminates) == expected


def test_the_online_network_chooses_and_the_target_network_values():
    online = lambda _: torch.tensor([[1.0, 5.0], [3.0, 2.0]])  # noqa: E731
    target = lambda _: torch.tensor([[10.0, 4.0], [7.0, 9.0]])  # noqa: E731
    targets = double_targets(online, target, torch.tensor([1.0, 2.0]), torch.tensor([0.5, 0.0]), None)
    assert targets.tolist() == [1 + 0.5 * 4, 2]


def test_values_are_dueling_over_the_allowed_actions_and_each_agent_reads_its_own_row():
    class Given(torch.nn.Module):
        def __init__(self, layout, space):
            super().__init__()

        def forward(self, parts):
            advantages = parts["option"].flatten(1)
            return advantages, torch.full((len(advantages),), 10.0)

    parts = {name: Part(("agent", "option"), (name,)) for name in ("option", "allowed")}
    layout = Layout({"agent": 2, "option": 3}, parts, "agent", "option", "column-per-row")
    values = DuelingValues(None, spaces.MultiDiscrete([3, 3]), None, layout, Training.checked({}), Given)
    assert values(torch.tensor([[1.0, 9, 5, 1, 0, 1]]))[0, [0, 2]].tolist() == [10 + 1 - 3, 10 + 5 - 3]
    both = torch.tensor([[1.0, 9, 5, 7, 2, 3, 1, 0, 1, 0, 1, 0]])
    assert best_actions(values, both, None).tolist() == [[2, 1]]


def test_the_replay_buffer_keeps_the_latest_samples():
    replay = Replay(3)
    for numbers in ([1, 2], [], [3, 4]):
        replay.add(Samples(*[np.array(numbers, np.int64)] * 5))
    assert set(replay.draw(100, np.random.default_rng(0)).actions) == {2, 3, 4}


@pytest.mark.parametrize("env_id", ["LocalOrEdge-v0", "MultiAPMobile-v0"])
def test_it_learns_and_a_checkpoint_holds_both_networks_and_the_optimiser(env_id):
    experiment = resolve(env_id, None, {**TINY, "algo": "idqn"})
    learner = Learner(experiment)
    first = learner.weights()
    assert learner.learn_round()["train/loss"] > 0
    assert any(not tensor.equal(first[name]) for name, tensor in learner.weights().items())
    state = learner.state()
    assert {"policy", "target", "optimizer"} <= {name.partition("/")[0] for name in state}
    restored = Learner(experiment)
    restored.restore(state)
    torch.testing.assert_close(restored.state(), state, rtol=0, atol=0)


def test_a_short_run_gets_most_of_the_way_from_random_to_greedy(tmp_path):
    short = {"steps": 4096, "loads": 1, "validations": 1, "validation_episodes": 2, "recipe": "generic-idqn"}
    mec_gym.train("LocalOrEdge-v0", out=tmp_path, progress=False, **short)
    assert mec_gym.load_agent(tmp_path).apart
    table = mec_gym.evaluate("LocalOrEdge-v0", [tmp_path, "greedy", "random"], 8, bound=False).to_dict()
    agent, greedy, random = (policy["mean"] for policy in table["policies"].values())
    assert agent < greedy + 0.4 * (random - greedy)


def test_it_refuses_box_actions():
    with pytest.raises(mec_gym.InputError, match="idqn does not fit Box"):
        mec_gym.train("OFDMAQueue-v0", algo="idqn")
