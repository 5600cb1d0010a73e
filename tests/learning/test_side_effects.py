"""What a run leaves behind, in the process and in its folder."""

import importlib.metadata
import json
import random
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import mec_gym
from mec_gym.learning import cards
from tests.learning.tiny import TINY

QUIET = {**TINY, "steps": 128, "validations": 1, "progress": False, "bound": False}


def process_state():
    return {
        "python": random.getstate(),
        "numpy": [np.asarray(part).tolist() for part in np.random.get_state()],
        "torch": torch.get_rng_state().tolist(),
        "torch threads": torch.get_num_threads(),
        "thread errors": threading.excepthook,
        "ctrl-c": signal.getsignal(signal.SIGINT),
    }


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_training_leaves_the_process_as_it_found_it(algo, tmp_path):
    np.random.standard_normal()  # so that no seed gives this state
    before = process_state()
    mec_gym.train("Offload-v0", algo=algo, out=tmp_path, threads=2, **QUIET).comparison  # noqa: B018
    after = process_state()
    assert [name for name in before if before[name] != after[name]] == []


def test_results_belong_to_the_weights_beside_them(tmp_path):
    first = mec_gym.train("Offload-v0", out=tmp_path, imitate="none", oracle="none", **QUIET)
    first.comparison  # noqa: B018
    (tmp_path / "notes.txt").write_text("mine")
    idle = mec_gym.train("Offload-v0", out=tmp_path, resume=True, progress=False, bound=False)
    assert (tmp_path / "results.json").exists()

    longer = mec_gym.train("Offload-v0", out=tmp_path, resume=True, steps=2048, progress=False, bound=False)
    assert longer.validation_score < first.validation_score
    assert [path.name for path in tmp_path.glob("*.*") if path.stem in ("results", "report", "notes")] == [
        "notes.txt"
    ]
    idle.comparison  # noqa: B018
    assert not (tmp_path / "results.json").exists()
    scores = longer.comparison.to_dict()["policies"]["ppo"]["scores"]
    assert json.loads((tmp_path / "results.json").read_text())["policies"]["ppo"]["scores"] == scores


def test_the_device_auto_trains_and_is_stored_as_it_was_given(tmp_path):
    run = mec_gym.train("Offload-v0", device="auto", out=tmp_path, **QUIET)
    assert run.curve[-1][0] == 128
    assert cards.read_card(tmp_path).training.device == "auto"


@pytest.mark.parametrize(
    ("origin", "commit"),
    [
        ('{"url": "u", "vcs_info": {"vcs": "git", "commit_id": "0123456789abcdef"}}', "0123456789ab"),
        ('{"url": "u", "dir_info": {}}', None),
        (None, None),
    ],
)
def test_an_install_from_a_git_url_knows_its_commit(origin, commit, tmp_path, monkeypatch):
    installed = SimpleNamespace(version="1", read_text={"direct_url.json": origin}.get)
    monkeypatch.setattr(importlib.metadata, "distribution", lambda name: installed)
    monkeypatch.setattr(cards, "__file__", str(tmp_path / "mec_gym" / "learning" / "cards.py"))
    assert cards.versions()["commit"] == commit
