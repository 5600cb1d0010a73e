"""Sweeps over a user's module, and over a folder of tracks."""

import json
import sys

import pytest

import mec_gym
from mec_gym.sweep import plan, work
from tests.learning.tiny import TINY

MODULE = """
import mec_gym

def storm(conditions, rng):
    conditions.capacity[rng.integers(3) :, 1:] = 0

mec_gym.register_scenario("lab/Storm-v0", base="mec_gym/Offload-v0", conditions=storm)
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch, own_registry):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "storm_lab.py").write_text(MODULE)
    file = tmp_path / "sweep.yaml"
    file.write_text(
        json.dumps({"envs": ["storm_lab:lab/Storm-v0"], "seeds": [0, 1], "set": TINY, "out": "out"})
    )
    yield file
    sys.modules.pop("storm_lab", None)


def check_table(sweep):
    (table,) = (json.loads(path.read_text()) for path in sweep.parent.glob("out/*.json"))
    fields = {"slots": table["scenario"]["slots"], "episodes": table["episodes"], "bound": False}
    storm, calm = (mec_gym.evaluate(one, "cga", **fields).data for one in ("lab/Storm-v0", "Offload-v0"))
    assert table["allocator"]["scores"] == storm["allocator"]["scores"] != calm["allocator"]["scores"]
    assert list(table["policies"]["ppo"]["seeds"]) == ["0", "1"]


def test_local_workers_import_the_module(cli, sweep):
    assert cli("sweep", sweep, "--workers", 1)[0] == 0
    check_table(sweep)


def test_the_module_travels_to_two_dask_workers(cli, sweep, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(  # started first, so its workers do not have the module's folder
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        code, _, messages = cli("sweep", sweep, "--scheduler", cluster.scheduler_address)
        with distributed.Client(cluster) as client:
            files = client.run(lambda: __import__("sys").modules["storm_lab"].__file__)
    assert code == 0 and messages.count(" done") == 3
    assert len(files) == 2 and str(sweep.parent / "storm_lab.py") not in files.values()
    check_table(sweep)


def test_an_edit_of_the_module_gives_new_jobs(sweep):
    before = {job.name for job in plan.read_plan(sweep).jobs}
    assert {job.name for job in plan.read_plan(sweep).jobs} == before
    (sweep.parent / "storm_lab.py").write_text(MODULE.replace("1:]", "2:]"))
    assert not before & {job.name for job in plan.read_plan(sweep).jobs}


def test_a_missing_module_is_named(write):
    with pytest.raises(mec_gym.InputError, match="Cannot import 'no_such_lab'"):
        plan.read_plan(write("envs: ['no_such_lab:lab/Storm-v0']"))


def test_refit_scores_heuristics_that_were_fitted_to_the_scenario(write):
    changes = {**TINY, "slots": 24, "test_episodes": 50, "reject_cost": 80, "ap_slots": 3}
    costs = {}
    for refit in (False, True):
        file = write(json.dumps({"envs": ["Offload-v0"], "set": changes, "bound": False, "refit": refit}))
        job = plan.read_plan(file).jobs[0]
        costs[job.name] = sum(work.work(job, {}).result["policies"]["priced"]["rollout"]["metrics"]["score"])
    stock, refitted = costs.values()
    assert refitted < stock


def test_a_folder_of_tracks_travels_with_its_job(tmp_path):
    (tmp_path / "tracks").mkdir()
    for name, speed in (("walker", 1), ("driver", 10)):
        rows = [f"{time},{speed * time},{time % 7}" for time in range(0, 3000, 5)]
        (tmp_path / "tracks" / f"{name}.csv").write_text("\n".join(["time,x_m,y_m", *rows]))
    file = tmp_path / "sweep.yaml"
    changes = {**TINY, "movement": "tracks"}
    file.write_text(json.dumps({"envs": ["MultiAPMobile-v0"], "set": changes, "bound": False}))
    job = plan.read_plan(file).jobs[0]
    _, scenario, training = job.experiment()
    fields = {"movement": tmp_path / "tracks", "slots": scenario.slots, "bound": False}
    expected = mec_gym.evaluate("MultiAPMobile-v0", "mtp", training.test_episodes, **fields).data
    files = plan.input_files(job.experiment())
    (tmp_path / "tracks").rename(tmp_path / "gone")
    scores = work.work(job, files).result["policies"]["mtp"]["rollout"]["metrics"]["score"]
    assert scores == expected["allocator"]["scores"]
