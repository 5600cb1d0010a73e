"""Fitted heuristics as training aids and as rivals, and the count of the steps that aids play."""

import json

import pytest
import torch

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.core.simulator import Simulator
from mec_gym.heuristics.fitted import Fitted
from mec_gym.learning import train
from mec_gym.learning.experiment import resolve
from mec_gym.learning.learner import Learner
from mec_gym.sweep import store
from mec_gym.sweep.plan import read_plan
from mec_gym.sweep.tables import comparisons, markdown
from mec_gym.sweep.work import work
from tests.learning.tiny import TINY, tiny_flags

ENV = "mec_gym/LocalOrEdge-v0"
SMALL = {**TINY, "steps": 256, "validations": 1}


@pytest.fixture
def fitted():
    """`priced` with every constant at its greatest, so that it acts unlike the stock one."""
    constants = find_env(ENV).policy("priced").tunable.constants
    greatest = {name: high for name, (_, _, high) in constants.items()}
    return Fitted.checked({"env": ENV, "base": ENV, "policy": "priced", "constants": greatest})


def after_a_round(**changes):
    learner = Learner(resolve(ENV, None, {**SMALL, **changes}))
    learner.learn_round()
    return torch.cat([tensor.flatten() for tensor in learner.weights().values()])


@pytest.mark.parametrize("aid", ["oracle", "imitate"])
def test_a_fit_and_its_file_are_the_same_aid_and_not_the_stock_one(aid, fitted, tmp_path):
    from_values = after_a_round(**{aid: fitted})
    assert from_values.equal(after_a_round(**{aid: fitted.save(tmp_path)}))
    assert not from_values.equal(after_a_round(**{aid: "priced"}))


def test_a_run_folder_holds_its_fitted_oracle_and_the_verdict_names_it(fitted, cli, tmp_path):
    file = fitted.save(tmp_path / "fit.json")
    flags = [*tiny_flags(steps=128, horizon=2), "--no-bound", "--out", tmp_path / "run"]
    code, out, err = cli("train", "--env", ENV, "--oracle", file, *flags)
    assert code == 0
    assert "oracle=priced (refitted)" in err
    assert "priced (refitted) as its advantage oracle" in " ".join(out.split())
    assert "priced (refitted)" in json.loads((tmp_path / "run" / "results.json").read_text())["policies"]
    assert cli("train", "--resume", "--oracle", file, *flags)[0] == 0
    file.unlink()
    assert cli("train", "--resume", tmp_path / "run", "--steps", 256, "--no-bound")[0] == 0
    code, _, err = cli("train", "--resume", tmp_path / "run", "--oracle", "priced")
    assert code == 2 and "cannot change it to priced" in err


def test_a_config_finds_a_fit_beside_it_and_a_bad_one_is_named(fitted, tmp_path):
    fitted.save(tmp_path / "fit.json")
    (tmp_path / "config.yaml").write_text("training: {oracle: fit.json}")
    assert resolve(ENV, tmp_path / "config.yaml").training.oracle == fitted.to_dict()
    with pytest.raises(mec_gym.InputError, match=r"fit\.json.*cannot play"):
        resolve("OFDMAQueue-v0", None, {"oracle": tmp_path / "fit.json"})
    with pytest.raises(mec_gym.InputError, match=r"missing\.json"):
        resolve(ENV, None, {"oracle": "missing.json"})


def test_a_sweep_takes_a_fitted_oracle_and_states_the_mean_steps_of_its_seeds(fitted, tmp_path):
    fitted.save(tmp_path / "fit.json")
    (tmp_path / "out" / "jobs").mkdir(parents=True)
    changes = {**SMALL, "oracle": "fit.json", "horizon": 2}
    sweep = {"envs": [ENV], "seeds": [0, 1], "set": changes, "bound": False, "out": "out"}
    (tmp_path / "sweep.json").write_text(json.dumps(sweep))
    plan = read_plan(tmp_path / "sweep.json")
    (tmp_path / "fit.json").unlink()
    for job in plan.jobs:
        store.save(plan.out, job, work(job, {}))
    first, second = (store.load(plan.out, job)["facts"]["simulator_steps"] for job in plan.jobs[1:])
    page = markdown(comparisons(plan.out, plan.jobs), "")
    assert "priced (refitted) as its advantage oracle" in page
    assert f"took {round((first + second) / 2):,} simulator steps" in page


def test_refit_puts_the_fitted_heuristics_into_the_final_comparison(fitted, monkeypatch):
    monkeypatch.setattr("mec_gym.fitting.entry.search", lambda *_: fitted)
    monkeypatch.setattr("mec_gym.fitting.entry.tunable_names", lambda env: ["priced"])
    found = mec_gym.train(ENV, refit=True, progress=False, bound=False, **SMALL).comparison.to_dict()
    expected = mec_gym.evaluate(ENV, {"it": fitted, "stock": "priced"}, 3, bound=False, slots=12).to_dict()
    assert found["policies"]["priced"]["scores"] == expected["policies"]["it"]["scores"]
    assert found["policies"]["priced"]["scores"] != expected["policies"]["stock"]["scores"]


@pytest.mark.parametrize(
    "aid",
    [
        {},
        {"imitate": "cga"},
        {"oracle": "cga", "oracle_mode": "paired"},
        {"oracle": "cga", "oracle_mode": "myopic"},
        {"oracle": "cga", "first_oracle": "priced", "first_steps": 128},
        {"algo": "vine"},
    ],
    ids=str,
)
def test_the_count_of_simulator_steps_is_what_the_kernels_played(aid, monkeypatch):
    experiment = resolve("Offload-v0", None, {**SMALL, **aid})
    kind = type(experiment.env.make_simulator(experiment.scenario, 1))
    advance = kind.advance
    played = []

    def counted(simulator: Simulator, actions):
        played.append(int((simulator.out.end == 0).sum()))
        advance(simulator, actions)

    monkeypatch.setattr(kind, "advance", counted)
    learner = Learner(experiment)
    learner.learn_round()
    resumed = Learner(experiment)
    resumed.restore(learner.state())
    resumed.learn_round()
    assert resumed.simulator_steps == sum(played)
    assert (sum(played) > 256) == ("oracle" in aid or "algo" in aid)


def test_the_card_counts_the_whole_run(tmp_path):
    run = train.learn(resolve(ENV, None, {**SMALL, "learning_rate": 1e-12}), tmp_path, progress=False)
    assert run.facts()["steps"] == 0
    assert mec_gym.load_agent(tmp_path).given.simulator_steps == 256
