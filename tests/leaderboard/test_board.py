import json
from pathlib import Path

import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.leaderboard import scores, tables
from mec_gym.leaderboard.figure import picture
from mec_gym.sweep.plan import read_plan

ROOT = Path(__file__).parents[2]


@pytest.fixture
def board():
    return json.loads((ROOT / "baselines" / "results" / "leaderboard.json").read_text())


def test_a_row_meets_the_rule_that_is_best_at_each_load():
    def flat(cost, **others):
        return {load: [others.get(f"at_{load.replace('.', '')}", cost)] * 2 for load in scores.EPISODES}

    env = find_env("OFDMAQueue-v0")
    known = {"waterfilling": flat(10.0), "claim": flat(8.0, at_04=4.0), "tuned-weight": flat(5.0)}
    row = scores.summary(env, [flat(4.49), flat(4.51)], known, [3.0, 3.0])
    assert [found["rule"]["name"] for found in row["loads"].values()] == ["claim", *4 * ["tuned-weight"]]
    over_best, worst_over_best, _, worst, gap = tables._margins(env, row)
    assert over_best.startswith("+10.0% ± ") and gap == "50.0%"
    assert worst.startswith("+55.0% ± ") and worst.endswith(" at 0.4")
    assert worst_over_best.startswith("-12.5% ± ") and worst_over_best.endswith(" at 0.4")
    beaten = scores.summary(env, [flat(4.0), flat(5.0)], known, [4.2, 4.2])
    assert tables._margins(env, beaten)[-1] == "7.1% BEATEN"


@pytest.mark.parametrize("page", ["README.md", "docs/leaderboard.md"])
def test_the_pages_show_the_stored_results(board, page):
    text = (ROOT / page).read_text()
    assert "<!-- table:" in text and tables.fill_in(text, board) == text


def test_every_id_has_five_cold_seeds_and_none_beats_its_bound(board):
    assert len(board["envs"]) == 10
    for found in board["envs"].values():
        main = tables.agent_row(found, tables.MAIN)
        assert main["runs"] == 5 and not main["warm_start"]
        assert not any(row["beats_bound"] for kind in ("rules", "agents") for row in found[kind].values())
    assert picture(board).startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["Offload-v0", "OFDMAQueue-v0"])
@pytest.mark.usefixtures("declared_constants")
def test_the_stored_gain_of_the_best_heuristic_is_that_of_its_declared_constants(board, name):
    env = find_env(name)
    rule = tables.best_rule(board, env)
    today = mec_gym.evaluate(name, [rule], 200, bound=False).to_dict()["policies"][rule]["difference"]
    stored = board["envs"][name]["rules"][rule]["loads"]["1"]["allocator"]
    assert np.allclose(stored["relative_ci"], today["relative_ci"], atol=1e-4)


def test_the_sweep_file_trains_the_rows_of_the_stored_board(board):
    planned = {}
    for job in read_plan(ROOT / "configs" / "leaderboard.yaml").jobs:
        if job.label:
            training = job.config["training"]
            planned[job.group, job.label] = (training["algo"], training["steps"], training["imitate"])
    stored = {
        (env, label): (row["algorithm"], row["steps"], row["warm_start"])
        for env, found in board["envs"].items()
        for label, row in found["agents"].items()
        if not label.startswith("shipped")
    }
    assert planned == stored


def test_an_entrys_words_stay_text(board):
    found = board["envs"]["OFDMA-v0"]
    words = "<b>[a](b) | *c* `d`\n<!-- end -->"
    found["entries"] = {words: {**tables.agent_row(found, tables.MAIN), "given": words}}
    page = tables.fill_in("<!-- table: entries -->\n<!-- end -->", board)
    row = page.splitlines()[-3]
    assert "OFDMA-v0" in row and not set("<>[]*") & set(row) and row.count("|") == 10
    assert tables.fill_in(page, board) == page
