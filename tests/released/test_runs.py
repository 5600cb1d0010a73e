"""A released run folder holds an agent that acts as it did, and resumes as it would have."""

import shutil

import pytest
import yaml

import mec_gym
from mec_gym.report import save_report
from tests.released.releases import (
    STORED,
    agent_scores,
    read,
    stored_items,
    stored_paths,
    weights_fingerprint,
)

FIRST_RUNS = sorted(STORED.glob("d553043/runs/*"))
RUNS = STORED / "70cdeda" / "runs"


@pytest.mark.parametrize(("folder", "scores"), stored_items("agents.json"))
def test_a_stored_agent_scores_as_it_did(folder, scores):
    env_id = read(STORED / folder / "agent.json")["config"]["env"]
    assert agent_scores(env_id, STORED / folder) == pytest.approx(scores, rel=1e-5)


@pytest.mark.parametrize("stored", FIRST_RUNS, ids=lambda path: path.name)
def test_a_run_of_the_first_release_resumes_from_the_command_line(stored, cli, tmp_path):
    run = shutil.copytree(stored, tmp_path / "run")
    assert cli("train", "--resume", run, "--steps", 48, "--no-bound")[0] == 0
    (curve,) = read(run / "results.json")["training"]["curves"].values()
    assert [steps for steps, _ in curve] == [0, 32, 48]
    card = read(stored / "agent.json")
    assert dict(curve)[card["steps"]] == card["validation_score"]


@pytest.mark.parametrize(("name", "recorded"), stored_items("resumed.json"))
@pytest.mark.usefixtures("declared_constants")
def test_a_run_resumes_under_the_algorithm_and_values_that_it_had(name, recorded, tmp_path):
    """`recorded` is what the release itself made of the same call."""
    folder = shutil.copytree(RUNS / name, tmp_path / "run")
    env_id = yaml.safe_load((folder / "config.yaml").read_text())["env"]
    run = mec_gym.train(env_id, out=folder, resume=True, steps=recorded["steps"], progress=False)
    assert dict(run.curve) == pytest.approx(dict(recorded["curve"]), rel=1e-4)
    assert weights_fingerprint(folder) == pytest.approx(recorded["weights"], abs=2e-4)


@pytest.mark.parametrize("results", stored_paths("runs/*/results.json"))
def test_stored_results_give_a_report(results, tmp_path):
    data = read(results)
    save_report(data, tmp_path)
    page = (tmp_path / "report.html").read_text()
    baselines = data["training"]["references"]
    assert baselines
    assert [name for name in baselines if name not in page] == []
