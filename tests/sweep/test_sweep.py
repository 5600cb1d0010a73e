import json
import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import pytest

import mec_gym
from mec_gym.cli import main
from mec_gym.sweep.plan import read_plan
from tests.learning.tiny import TINY


def sweep_file(folder, **fields):
    path = folder / "sweep.yaml"
    path.write_text(
        json.dumps(
            {"envs": ["Offload-v0"], "seeds": [0, 1], "set": {**TINY, "steps": 256, "oracle": None}, **fields}
        )
    )
    return path


def kill_a_worker_once(out, pids):
    """As soon as one job is in, from a thread. Returns the list that the victim's pid is added to."""
    killed = []

    def watch():
        deadline = time.monotonic() + 300
        while not list(out.glob("jobs/*/result.json")) and time.monotonic() < deadline:
            time.sleep(0.01)
        killed.append(pids()[0])
        os.kill(killed[0], signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    return killed


@pytest.fixture(scope="module")
def local(tmp_path_factory, trace):
    """A sweep on one local worker, which is killed on the way."""
    folder = tmp_path_factory.mktemp("sweep")
    overrides = {"default": {}, "mlp": {"network": "mlp"}, "traced": {"trace": str(trace)}}
    path, out = sweep_file(folder, overrides=overrides, algos=["ppo", "sac"]), folder / "local"
    others = set(multiprocessing.active_children())
    killed = kill_a_worker_once(out, lambda: [p.pid for p in set(multiprocessing.active_children()) - others])
    with pytest.raises(SystemExit, match="0"):
        main(["sweep", str(path), "--out", str(out), "--workers", "1"])
    assert killed
    return path, out


def test_every_job_finishes_once_and_a_rerun_skips_them(cli, local):
    path, out = local
    results = {file: file.stat().st_mtime_ns for file in out.glob("jobs/*/result.json")}
    assert len(results) == 2 + 3 * 2
    code, _, err = cli("sweep", path, "--out", out)
    assert code == 0 and "0 of 8 jobs" in err and "sac does not fit" in err
    assert results == {file: file.stat().st_mtime_ns for file in results}


def test_the_table_is_the_mean_of_the_stored_agents(local):
    table = json.loads((local[1] / "Offload-v0.json").read_text())
    agents = sorted(local[1].glob("jobs/Offload-v0-ppo-seed*"))
    again = mec_gym.evaluate("Offload-v0", agents, 3, slots=12).to_dict()
    assert table["policies"]["ppo"]["scores"] == pytest.approx(
        np.mean([p["scores"] for p in again["policies"].values()], axis=0)
    )
    assert table["bound"] == again["bound"] and "ppo mlp" in table["policies"]
    assert json.loads((local[1] / "Offload-v0-traced.json").read_text())["scenario"]["split"] == "test"


def test_dask_gives_the_same_table_though_it_loses_a_worker(cli, local, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as cluster:
        killed = kill_a_worker_once(
            tmp_path / "out", lambda: [nanny.pid for nanny in cluster.workers.values()]
        )
        code, _, err = cli(
            "sweep", local[0], "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address
        )
    assert code == 0 and killed and err.count(" done") == 8
    assert (tmp_path / "out" / "README.md").read_text() == (local[1] / "README.md").read_text()


def test_a_failed_job_is_reported_and_stops_no_other(cli, tmp_path):
    path = sweep_file(tmp_path, seeds=[0], overrides=[{"imitate": "nobody"}, {"width": 4}], out="results")
    code, out, err = cli("sweep", path, "--workers", 1)
    assert code == 1 and "1 of 3 jobs failed" in err and "'nobody'" in err
    assert "ppo width=4" in out and (tmp_path / "results" / "Offload-v0.csv").exists()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"env": "x"}, "Did you mean 'envs'"),
        ({"envs": ["Ofload-v0"]}, "Did you mean 'Offload-v0'"),
        ({"algos": ["sac"]}, "No algorithm fits"),
        ({"seeds": []}, "seeds"),
        ({"seeds": list(range(20_000))}, "at most"),
        ({"overrides": [{"servers": -1}]}, "servers"),
        ({"set": {"seed": 3}}, "under seeds"),
    ],
)
def test_a_bad_sweep_file_is_refused_before_any_job(tmp_path, fields, message):
    with pytest.raises(mec_gym.InputError, match=rf"sweep\.yaml: .*{message}"):
        read_plan(sweep_file(tmp_path, **fields))


def test_an_included_grid_takes_the_keys_that_it_leaves_out_and_shares_the_table(tmp_path):
    more = [{"seeds": [5], "overrides": {"raw": {"observation": "raw"}}}, {"envs": ["OFDMA-v0"]}]
    jobs = [job for job in read_plan(sweep_file(tmp_path, include=more)).jobs if job.label]
    assert [(job.group, job.label, job.config["training"]["seed"]) for job in jobs] == [
        ("Offload-v0", "ppo", 0),
        ("Offload-v0", "ppo", 1),
        ("Offload-v0", "ppo raw", 5),
        ("OFDMA-v0", "ppo", 0),
        ("OFDMA-v0", "ppo", 1),
    ]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"seed": [1]}, r"include\[0\].*seed"),
        ({"overrides": {"default": {"width": 9}}}, "Two different jobs"),
    ],
)
def test_a_bad_included_grid_is_refused(tmp_path, grid, message):
    with pytest.raises(mec_gym.InputError, match=message):
        read_plan(sweep_file(tmp_path, include=[grid]))


def test_a_sweep_starts_a_worker_for_each_core_that_it_may_use(cli, write, monkeypatch):
    from mec_gym.sweep import executors

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {3, 4}, raising=False)
    asked = []

    def run_locally(jobs, files, workers):
        asked.append(workers)
        raise mec_gym.InputError("Enough.")

    monkeypatch.setattr(executors, "run_locally", run_locally)
    cli("sweep", write("envs: [Offload-v0]\nseeds: [0, 1, 2, 3, 4, 5]\nout: out\n"))
    assert asked == [2]
