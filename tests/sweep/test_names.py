"""A finished job stays finished, whatever is added to the package."""

import json
import shutil

import pydantic
import pytest

import mec_gym
from mec_gym.compat.stored_fields import hashed_fields
from mec_gym.config.training import Training
from mec_gym.learning import recipes
from mec_gym.learning.agent import save_agent
from mec_gym.learning.experiment import resolve
from mec_gym.sweep import names, store
from mec_gym.sweep.plan import read_plan
from tests.released.releases import STORED


def plan(folder, **keys):
    path = folder / "sweep.yaml"
    path.write_text(json.dumps({"envs": ["Offload-v0"], "out": "out", **keys}))
    return read_plan(path)


def with_new_field(model):
    """`model` as a later version of the package would hold it."""
    later = pydantic.create_model("Later", __base__=type(model), __module__="mec_gym.later", added=(int, 3))
    return later.checked(dict(model))


def test_a_new_field_changes_a_name_only_when_it_is_set():
    today = resolve("Offload-v0")
    later = today._replace(scenario=with_new_field(today.scenario), training=with_new_field(today.training))
    assert names.episodes_key(later, {}, True) == names.episodes_key(today, {}, True)
    assert names.training_name(later, "ppo", {}, {}) == names.training_name(today, "ppo", {}, {})
    assert hashed_fields(later.scenario) == hashed_fields(today.scenario)
    assert hashed_fields(later.training) == hashed_fields(today.training)

    changed = later._replace(scenario=later.scenario.replace(added=4))
    assert names.episodes_key(changed, {}, True) != names.episodes_key(today, {}, True)
    assert hashed_fields(changed.scenario) != hashed_fields(today.scenario)


def test_a_changed_request_is_another_job(tmp_path):
    changes = [{}, {"width": 9}, {"servers": 3}, {"observation": "raw"}, {"recipe": "generic-ppo"}]
    assert len({plan(tmp_path, set=change).jobs[-1].name for change in changes}) == len(changes)


def test_a_row_keeps_its_names_and_values_under_a_new_recipe_and_version(tmp_path, monkeypatch):
    jobs, _, out = plan(tmp_path, seeds=[0, 1])
    folder = store.job_folder(out, jobs[1])
    save_agent(folder, jobs[1].experiment(), {}, {})
    (folder / "result.json").write_text("{}")

    monkeypatch.setattr(mec_gym, "__version__", "9.9")
    monkeypatch.setitem(recipes._files()["Offload-v0"]["ppo-features"], "width", 99)
    assert resolve("Offload-v0").training.width == 99
    later = plan(tmp_path, seeds=[0, 1]).jobs
    assert [job.name for job in later] == [job.name for job in jobs]
    assert later[1:] == jobs[1:]


def test_released_vine_jobs_go_on_under_that_name_and_ppo_can_join_them(tmp_path):
    path = shutil.copytree(STORED / "70cdeda" / "sweeps" / "trace", tmp_path / "trace") / "sweep.yaml"
    with pytest.warns(mec_gym.InputWarning, match="trained by vine"):
        released = read_plan(path).jobs
    assert [job.label for job in released] == [None, "vine", "vine"]
    assert Training.checked(released[1].config["training"]).tries == 4

    path.write_text(path.read_text() + "algos: [vine, ppo]\n")
    both = read_plan(path).jobs
    assert both[1:3] == released[1:]
    assert [(job.label, job.config["training"]["tries"]) for job in both[3:]] == [("ppo", 1)] * 2
