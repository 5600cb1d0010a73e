"""Fitting, on a setting whose best constants and best correction are known."""

import json
import sys
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.buffers import RUNNING, TRUNCATED
from mec_gym.core.layout import Layout, Part
from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, PolicyRecord, Setting
from mec_gym.core.scenario import Scenario
from mec_gym.core.simulator import Simulator
from mec_gym.core.tunable import Constant, Tunable
from mec_gym.fitting.fitter import Fitter
from mec_gym.heuristics.correction import HIDDEN, corrections
from mec_gym.heuristics.stock import heuristic

ID = "lab/Aim-v0"
pytestmark = pytest.mark.usefixtures("aim")


class AimScenario(Scenario):
    presets = {"default": {"slots": 8}}  # noqa: RUF012
    slope: float = 0.5
    offset: float = 0.2
    bend: float = 0.0

    def footprint(self):
        return self.slots


class State(NamedTuple):
    cost: np.ndarray


class Aim(Simulator):
    """A step costs 0.01, and the squared distance of the action from slope·x + offset + bend·|x|."""

    def __init__(self, scenario, num_envs):
        layout = Layout({"device": 1}, {"device": Part(("device",), ("x",))}, "device", None, "row")
        super().__init__(scenario, num_envs, layout, gym.spaces.Box(-1, 1, (1,), np.float32))
        self.x = np.zeros((num_envs, scenario.slots + 1))
        self.state = State(np.zeros(num_envs))

    def draw(self, row, rng):
        self.x[row] = rng.uniform(-1, 1, self.scenario.slots + 1)
        self.state.cost[row] = 0
        self.out.observation[row] = self.x[row, 0]

    def advance(self, actions):
        out, scenario, running = self.out, self.scenario, self.out.end == RUNNING
        x = out.observation[:, 0]
        miss = actions[:, 0] - scenario.slope * x - scenario.offset - scenario.bend * abs(x)
        out.reward[:] = -(0.01 + miss**2) * running
        self.state.cost[:] -= out.reward / scenario.slots
        out.steps[running] += 1
        out.end[out.steps == scenario.slots] = TRUNCATED
        out.observation[:, 0] = self.x[np.arange(self.num_envs), out.steps]

    def metrics(self, rows):
        return {"score": self.state.cost[rows]}

    def problem(self, row):
        raise mec_gym.InputError("There is no static problem.")


def line(simulator, parameters):
    def act(observations):
        x = observations.astype(float)
        straight = parameters.constants["slope"] * x[:, 0] + parameters.constants["offset"]
        return straight[:, None] + corrections(parameters.weights, x[:, None], 1)[:, 0]

    return act


LINE = Tunable(line, {"slope": Constant(0.5, -1, 1), "offset": Constant(0.2, -1, 1)}, ("x",))
POLICIES = {
    "zero": PolicyRecord(lambda simulator: np.zeros_like, "Always 0."),
    "line": heuristic(LINE, "A straight line.", reads_observation=True),
    "random": RANDOM,
}
SETTING = Setting(
    [EnvRecord(ID, "Aim.", AimScenario, Aim, "cost", False, None, POLICIES, "zero", "line", {})], []
)


@pytest.fixture
def aim(own_registry, monkeypatch):
    monkeypatch.setitem(sys.modules, "aim", type(sys)("aim"))
    sys.modules["aim"].SETTING = SETTING
    mec_gym.register_setting("aim", [ID])


def cost(policy, **fields):
    return mec_gym.evaluate(ID, {"it": policy}, 20, **fields).data["policies"]["it"]["mean"]


def test_it_finds_the_best_constants_and_the_same_ones_again():
    first, second = (mec_gym.fit(ID, "line", slope=-0.3, offset=0.6) for _ in range(2))
    assert first.constants == pytest.approx({"slope": -0.3, "offset": 0.6}, abs=0.01)
    assert first.constants == second.constants
    assert cost(first, slope=-0.3, offset=0.6) == pytest.approx(0.01, rel=0.02)


def test_the_stock_constants_stay_where_nothing_beats_them():
    fitted = mec_gym.fit(ID, "line", generations=5)
    assert fitted.constants == {"slope": 0.5, "offset": 0.2} and fitted.validation_gain == 0


def test_a_correction_learns_what_no_constants_can():
    fields = {"slope": 0.0, "offset": -0.4, "bend": 1.0}
    straight = cost(mec_gym.fit(ID, "line", **fields), **fields)
    evolved = cost(mec_gym.fit(ID, "line", correction=True, correction_generations=300, **fields), **fields)
    assert straight == pytest.approx(0.01 + 1 / 12, rel=0.2)  # the variance of |x|
    assert evolved < 0.5 * straight


def test_the_network_is_the_one_that_its_docstring_describes():
    rng = np.random.default_rng(0)
    units, features = rng.normal(size=(HIDDEN, 3 + 1 + 2)), rng.normal(size=(5, 3))
    hidden = features @ units[:, :3].T + units[:, 3]
    expected = hidden / (1 + abs(hidden)) @ units[:, 4:]
    assert corrections(units.reshape(1, -1), features[None], 2)[0] == pytest.approx(expected)


def test_every_step_is_counted(monkeypatch):
    played, advance = [], Aim.advance

    def counting(self, actions):
        played.append(np.count_nonzero(self.out.end == RUNNING))
        advance(self, actions)

    monkeypatch.setattr(Aim, "advance", counting)
    assert mec_gym.fit(ID, "line", generations=3).simulator_steps == sum(played)


@pytest.mark.parametrize("out", ["folder", "rule.json"])
def test_the_result_and_its_file_serve_as_a_policy_and_as_an_oracle(tmp_path, out):
    fitted = mec_gym.fit(ID, "line", generations=10, slope=0.0, out=tmp_path / out)
    assert cost(tmp_path / out, slope=0.0) == cost(fitted, slope=0.0) < cost("line", slope=0.0)
    for oracle in (fitted, tmp_path / out):
        for mode in ("paired", "myopic", "advantage"):
            env = mec_gym.wrappers.OracleReward(gym.make(ID, slope=0.0), oracle, mode)
            policy, (observation, _) = mec_gym.make_policy(oracle, env), env.reset(seed=1)
            assert env.step(policy(observation))[1] == pytest.approx(0, abs=1e-7)
    with pytest.raises(mec_gym.InputError, match="in use"):
        mec_gym.fit(ID, "line", out=tmp_path / out)


def test_ctrl_c_keeps_the_best_so_far(tmp_path, monkeypatch):
    merits = Fitter._merits

    def until_better(self, *members):
        if self.best.validation_gain > 0:
            raise KeyboardInterrupt
        return merits(self, *members)

    monkeypatch.setattr(Fitter, "_merits", until_better)
    with pytest.warns(mec_gym.InputWarning, match="interrupted"):
        fitted = mec_gym.fit(ID, "line", slope=-0.5, out=tmp_path)
    assert cost(tmp_path, slope=-0.5) == cost(fitted, slope=-0.5) < cost("line", slope=-0.5)


def test_a_policy_with_no_constants_is_refused_with_those_that_have():
    with pytest.raises(mec_gym.InputError, match=r"zero has no constants.*: line\."):
        mec_gym.fit(ID, "zero")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"env": "lab/Other-v0", "base": "lab/Other-v0"}, "fitted on lab/Other-v0"),
        ({"constants": {"slope": 0.1}}, "needs: slope, offset"),
        ({"constants": {"slope": 7, "offset": 0}}, "slope=7"),
        ({"constants": {"slope": "__import__('os')", "offset": 0}}, "constants"),
        ({"weights": [1.0, 2.0], "features": ["x"]}, "weights"),
        ({"version": 2}, "version 2"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_by_name(tmp_path, change, message):
    file = mec_gym.fit(ID, "line", generations=0).save(tmp_path / "rule.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(mec_gym.InputError, match=rf"rule\.json.*{message}"):
        cost(file)


def test_a_users_own_constant_is_fitted():
    def level(env, height):
        return lambda observation: [height]

    mec_gym.register_policy(ID, "level", level, constants={"height": (0.0, -1.0, 1.0)})
    fitted = mec_gym.fit(ID, "level", generations=15, slope=0.0, offset=0.7, slots=2)
    assert fitted.constants["height"] == pytest.approx(0.7, abs=0.02)
    with pytest.raises(mec_gym.InputError, match="level takes no correction"):
        mec_gym.fit(ID, "level", correction=True)


def test_the_command_writes_what_eval_takes(cli, tmp_path):
    flags = ["--env", ID, "--set", "slope=-0.5"]
    code, printed, _ = cli("fit", *flags, "--out", tmp_path / "rule")
    assert code == 0 and "line (refitted) gains" in printed
    code, printed, _ = cli("eval", *flags, "--policy", tmp_path / "rule", "--json")
    assert json.loads(printed)["policies"][str(tmp_path / "rule")]["mean"] == pytest.approx(0.01, rel=0.02)
