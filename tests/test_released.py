"""Programs written against a release keep working. What each release offered is pinned under `stored/`."""

import importlib
import json
import shutil
from pathlib import Path

import pytest

import mec_gym
from tests.pages import run_program

RELEASE = Path(__file__).parent / "stored" / "d553043"
NAMES = json.loads((RELEASE / "names.json").read_text())
SCORES = json.loads((RELEASE / "scores.json").read_text())  # 2 episodes of 12 slots, from seed 11
REFITTED = {"priced"}  # now follows the load; each setting's tests hold it to the old scores at the default


@pytest.mark.parametrize("path", NAMES)
def test_a_released_module_imports_with_all_its_public_names(path):
    module = importlib.import_module(path)
    assert [name for name in NAMES[path] if not hasattr(module, name)] == []


@pytest.mark.parametrize("program", sorted(RELEASE.glob("programs/*.txt")), ids=lambda path: path.stem)
@pytest.mark.usefixtures("own_registry")
def test_the_python_of_a_released_page_runs(program, tmp_path, monkeypatch):
    run_program(program.read_text(), tmp_path, monkeypatch)


@pytest.mark.parametrize("env_id", SCORES)
def test_baselines_the_shipped_agent_and_the_bound_score_as_they_did(env_id):
    names = sorted(SCORES[env_id].keys() - {"bound", *REFITTED})
    result = mec_gym.evaluate(env_id, names, 2, seed=11, slots=12).to_dict()
    for name, found in {**result["policies"], "bound": result["bound"]}.items():
        if name in SCORES[env_id]:
            assert found["scores"] == pytest.approx(SCORES[env_id][name], rel=1e-5), name


@pytest.mark.parametrize("stored", sorted(RELEASE.glob("runs/*")), ids=lambda path: path.name)
def test_a_released_run_resumes(stored, cli, tmp_path):
    run = shutil.copytree(stored, tmp_path / "run")
    assert cli("train", "--resume", run, "--steps", 48, "--no-bound")[0] == 0
    curve = json.loads((run / "results.json").read_text())["training"]["curves"]["ppo"]
    assert [steps for steps, _ in curve] == [0, 32, 48]
    card = json.loads((stored / "agent.json").read_text())
    assert dict(curve)[card["steps"]] == card["validation_score"]


def test_a_released_sweep_folder_is_finished(cli, tmp_path):
    folder = shutil.copytree(RELEASE / "sweep", tmp_path / "sweep")
    before = {path: path.read_bytes() for path in folder.glob("out/jobs/*/*")}
    assert cli("sweep", folder / "sweep.yaml")[0] == 0
    assert {path: path.read_bytes() for path in folder.glob("out/jobs/*/*")} == before
    assert (folder / "out" / "README.md").read_text().count("| ppo") >= len(SCORES)
