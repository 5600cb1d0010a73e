"""Files that earlier releases wrote. They are never regenerated: a new format gets a new folder."""

import json
import shutil

import pytest

import mec_gym
from mec_gym.report import save_report
from tests.released.releases import STORED

every_version = pytest.mark.parametrize("stored", sorted(STORED.glob("v*")), ids=lambda path: path.name)


@every_version
@pytest.mark.figures
def test_a_run_scores_as_it_did_resumes_and_gives_a_report(stored, cli, tmp_path):
    run = shutil.copytree(stored / "run", tmp_path / "run")
    results = json.loads((run / "results.json").read_text())
    again = mec_gym.evaluate(results["env"], {"ppo": run}, 3, config=run / "config.yaml").to_dict()
    assert again["policies"]["ppo"]["scores"] == pytest.approx(results["policies"]["ppo"]["scores"])
    save_report(results, tmp_path)
    assert "hindsight LP bound" in (tmp_path / "report.html").read_text()
    assert cli("train", "--resume", run, "--steps", 128, "--no-bound")[0] == 0
    (curve,) = json.loads((run / "results.json").read_text())["training"]["curves"].values()
    assert curve[:-1] == results["training"]["curves"]["ppo"] and curve[-1][0] == 128


@every_version
def test_problems_have_their_recorded_objectives(stored):
    objectives = json.loads((stored / "objectives.json").read_text())
    found = {path.stem: mec_gym.solve(path).objective for path in stored.glob("problems/*.json")}
    assert found == pytest.approx(objectives, rel=1e-5)
