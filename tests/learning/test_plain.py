"""Training on plain Gymnasium environments."""

import numpy as np
import pytest
import torch
from gymnasium import spaces

import mec_gym
from mec_gym.learning.algorithms.plain import Standardised, standardise
from mec_gym.learning.experiment import resolve
from mec_gym.learning.learner import Learner
from mec_gym.learning.rewards import Scaling
from mec_gym.sweep.plan import read_plan
from mec_gym.sweep.work import work
from tests.plain import toys

pytestmark = pytest.mark.usefixtures("own_registry")

SMALL = {"steps": 64, "num_envs": 4, "rollout_steps": 8, "batch_size": 16, "epochs": 1, "validations": 1}
SMALL |= {"validation_episodes": 2, "test_episodes": 2}
PICTURE = spaces.Dict({"map": spaces.Box(0, 1e6, (2, 3)), "day": spaces.Discrete(3)})
ACTIONS = {
    "box": spaces.Box(2, 5, (2, 2)),
    "discrete": spaces.Discrete(3, start=-1),
    "binary": spaces.MultiBinary(3),
    "choices": spaces.MultiDiscrete([2, 4], start=[1, 5]),
}


class Linear(torch.nn.Module):
    def __init__(self, layout, space):
        super().__init__()
        self.layer = torch.nn.Linear(6, spaces.flatdim(space) + 1)

    def forward(self, parts):
        outputs = self.layer(parts["map"].flatten(1) / 1e6)
        return outputs[:, 1:], outputs[:, 0]


class Picky(toys.Echo):
    def action_masks(self):
        return np.array([True, False, True])

    def step(self, action):
        assert action != 0
        return super().step(action)


def register_shop():
    mec_gym.register_env("lab/Shop-v0", toys.Shop, {"one": toys.one, "dear": toys.dear})


@pytest.mark.parametrize(
    ("actions", "options"),
    [
        *((name, {"network": network}) for name in ACTIONS for network in ("mlp", Linear)),
        *((name, {"imitate": "random"}) for name in ACTIONS),
        ("box", {"algo": "sac"}),
        ("discrete", {"algo": "dqn"}),
    ],
)
def test_training_and_the_stored_agent_act_inside_any_space(actions, options, tmp_path):
    mec_gym.register_env("lab/Echo-v0", lambda: toys.Echo(PICTURE, ACTIONS[actions]))
    run = mec_gym.train("lab/Echo-v0", out=tmp_path, progress=False, **SMALL, **options)
    network = Linear if options.get("network") is Linear else None
    stored = mec_gym.load_agent(tmp_path, network) if network else tmp_path
    table = mec_gym.evaluate("lab/Echo-v0", {"run": run.policy, "stored": stored}, episodes=3).to_dict()
    assert table["policies"]["run"]["mean"] == table["policies"]["stored"]["mean"]


@pytest.mark.parametrize("options", [{}, {"algo": "dqn"}, {"network": Linear}])
def test_a_masked_action_is_never_taken(options):
    mec_gym.register_env("lab/Picky-v0", lambda: Picky(PICTURE, ACTIONS["discrete"]))
    run = mec_gym.train("lab/Picky-v0", progress=False, **SMALL, **options)
    assert -4 <= run.validation_score <= 4


def test_ppo_finds_the_best_action_whatever_the_scale_of_observations_and_rewards():
    class Sign(toys.Echo):
        def step(self, action):
            right = (self.shown[0] > 1.5e-7) == action
            observation, _, *rest = super().step(action)
            return observation, 1e7 * right, *rest

    mec_gym.register_env("lab/Sign-v0", lambda: Sign(spaces.Box(1e-7, 2e-7, (1,)), spaces.Discrete(2)))
    options = {"steps": 2048, "rollout_steps": 16, "validations": 1, "gamma": 0}
    assert mec_gym.train("lab/Sign-v0", progress=False, **options).validation_score > 3.6e7  # of 4e7


@pytest.mark.parametrize("mode", [None, "paired", "myopic", "advantage"])
def test_a_restored_learner_goes_on_exactly(mode):
    register_shop()
    aid = {} if mode is None else {"oracle": "dear", "oracle_mode": mode}
    experiment = resolve("lab/Shop-v0", None, {**SMALL, **aid})
    first = Learner(experiment)
    first.learn_round()
    second = Learner(experiment)
    second.restore({name: tensor.clone() for name, tensor in first.state().items()})
    first.learn_round()
    second.learn_round()
    torch.testing.assert_close(first.weights(), second.weights(), rtol=0, atol=0)


def test_rewards_are_scaled_by_the_discounted_return_and_never_shifted():
    scale = Scaling(1, gamma=0.5)
    assert scale(np.array([2.0]), np.array([False])) == pytest.approx([1])
    assert scale(np.array([2.0]), np.array([True])) == pytest.approx([2 / np.sqrt((4 + 9) / 2)])
    assert scale(np.array([1.0]), np.array([False])) == pytest.approx([1 / np.sqrt((4 + 9 + 1) / 3)])


def test_entries_that_are_constant_or_infinite_stay_finite():
    layer = Standardised(spaces.Box(-np.inf, np.inf, (4,)))
    standardise(layer, np.array([[1, 5, 0, np.inf], [3, 5, 0, 2]], np.float32))
    assert layer(torch.tensor([[4, 10, 1, np.inf]])).tolist() == [[2, 1, 1, 10]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algo": "vine"}, "vine needs a built-in setting"),
        ({"algo": "mappo"}, "mappo needs a built-in setting"),
        ({"algo": "vine", "recipe": "plain-ppo"}, "vine needs a built-in setting"),
        ({"network": "graph"}, "Use network=mlp"),
        ({"algo": "sac"}, "use ppo or dqn"),
    ],
)
def test_what_cannot_work_is_refused_with_what_can(options, message):
    register_shop()
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.train("lab/Shop-v0", **options)


def test_a_sweep_trains_what_fits_and_skips_the_rest(tmp_path):
    register_shop()
    (tmp_path / "out" / "jobs").mkdir(parents=True)
    path = tmp_path / "sweep.yaml"
    path.write_text(f"{{envs: [lab/Shop-v0], algos: [ppo, sac, vine, mappo], set: {SMALL}, out: out}}")
    plan = read_plan(path)
    assert [job.label for job in plan.jobs] == [None, "ppo"]
    assert len(plan.skipped) == 3
    baselines, agent = (work(job, {}).result for job in plan.jobs)
    expected = [toys.prices(seed).sum() for seed in (0, 1)]
    assert baselines["policies"]["one"]["rollout"]["metrics"]["score"] == pytest.approx(expected)
    assert agent["curve"][-1][0] == 64
