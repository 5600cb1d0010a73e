"""A leaderboard entry that a release wrote still checks."""

import json
import shutil

import pytest

import mec_gym
from mec_gym.leaderboard.entries import check_entry
from tests.released.releases import read, stored_paths


@pytest.mark.parametrize("stored", stored_paths("entries/*"))
def test_an_entry_checks_and_fails_once_it_is_changed(stored, tmp_path):
    check_entry(stored)

    folder = shutil.copytree(stored, tmp_path / "entry")
    entry = read(folder / "entry.json")
    scores = entry["runs"][0]
    scores["0.4"] = [0.9 * score for score in scores["0.4"]]
    (folder / "entry.json").write_text(json.dumps(entry))
    with pytest.raises(mec_gym.InputError, match=r"0\.4"):
        check_entry(folder)
