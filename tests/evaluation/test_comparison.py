import csv
import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import mec_gym
from mec_gym.evaluation.statistics import interval, paired
from mec_gym.evaluation.table import plain_text
from tests.environments import SHORT

ENV = "mec_gym/Offload-v0"


def reject(observation):
    return 0


def test_intervals_are_scipys_and_differences_are_paired():
    result = mec_gym.evaluate(ENV, ["cga", "priced", reject], 8, slots=40).to_dict()
    cga, priced, rejecting = result["policies"].values()
    assert priced["ci"] == pytest.approx(stats.ttest_1samp(priced["scores"], 0).confidence_interval())
    assert priced["difference"]["ci"] == pytest.approx(
        stats.ttest_rel(priced["scores"], cga["scores"]).confidence_interval()
    )
    assert priced["gap"]["relative"] == pytest.approx(priced["mean"] / np.mean(result["bound"]["scores"]) - 1)
    assert rejecting["scores"] == [25.0] * 8 and rejecting["metrics"]["rejection_rate"] == 1


def test_the_interval_over_training_seeds_covers_the_true_mean():
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(1000, 5, 1)) + rng.normal(size=(1000, 1, 30)) + rng.normal(size=(1000, 5, 30))
    assert 0.93 <= np.mean([low <= 0 <= high for low, high in map(interval, tables)]) <= 0.98


def test_a_policy_bound_to_another_environment_is_built_anew():
    bound = mec_gym.make_policy("cga", gym.make(ENV))
    result = mec_gym.evaluate(ENV, [bound, "cga"], 3, bound=False).to_dict()
    assert result["policies"]["cga"]["scores"] == result["policies"]["cga (2)"]["scores"]
    assert result["bound"] is None


@pytest.mark.parametrize(
    ("policies", "episodes", "words"),
    [
        (["cga"], 5, "cga scores"),
        (["priced"], 30, "priced beats cga, the published allocator: its gain is +"),
        ([reject, "priced"], 5, "reject loses to cga, the published allocator: its gain is -"),
        (["adma"], 5, "adma is not significantly different from cga"),
        ({"same": "cga"}, 5, "same scores the same as cga"),
        (["random"], 1, "on one episode (no interval)"),
    ],
)
def test_the_verdict_says_only_what_the_interval_supports(policies, episodes, words):
    text = str(mec_gym.evaluate(ENV, policies, episodes, bound=False))
    assert words in text and "nan" not in text.lower()


def test_the_command_prints_and_saves_the_same_figures(cli, tmp_path):
    arguments = (
        "eval",
        "--policy",
        "cga",
        "--policy",
        "random",
        "--episodes",
        3,
        "--set",
        "slots=9",
        "--out",
        tmp_path,
    )
    code, out, _ = cli(*arguments, "--json")
    printed = json.loads(out)
    assert code == 0 and printed == json.loads((tmp_path / "results.json").read_text())
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [float(row["mean"]) for row in rows] == [
        *(p["mean"] for p in printed["policies"].values()),
        printed["bound"]["mean"],
    ]
    code, _, message = cli(*arguments)
    assert code == 2 and "already holds results" in message


def test_the_interval_of_a_share_covers_the_true_ratio_though_the_reference_varies():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        reference = rng.gamma(4, size=60)
        low, high = paired(0.1 * reference + rng.normal(0, 0.05, 60), reference)["relative_ci"]
        covered.append(low < -0.9 < high)
    assert 0.92 < np.mean(covered) < 0.98


def test_an_episode_with_no_job_has_no_score_and_is_counted(files):
    result = mec_gym.evaluate("MultiAPJobs-v0", ["mtp"], 40, trace=files / "trace-long-gaps.csv")
    assert result.data["policies"]["mtp"]["mean"] == pytest.approx(4.962, abs=1e-3)
    assert result.data["unscored"] == 25 and "25 " in str(result)
    assert json.loads(json.dumps(result.data, allow_nan=False))["policies"]["mtp"]["scores"].count(None) == 25


@pytest.mark.parametrize("env_id", ["MultiAPJobs-v0", "OFDMAQueue-v0", "OFDMADeadline-v0"])
def test_a_comparison_in_which_nothing_arrives_is_refused(env_id):
    with pytest.raises(mec_gym.InputError, match="No job arrives"):
        mec_gym.evaluate(env_id, ["random"], 2, arrival_rate=1e-9, slots=2)


def test_the_table_shows_unfinished_jobs_and_starved_users():
    jobs = mec_gym.evaluate("MultiAPJobs-v0", ["eq"], 8)
    share = jobs.data["policies"]["eq"]["metrics"]["unfinished_rate"]
    assert 0.25 < share < 0.5 and "unfinished" in str(jobs) and f"{share:.1%}" in str(jobs)
    refusing = mec_gym.evaluate("OffloadFair-v0", {"none": lambda seen: 0}, 2, bound=False, **SHORT)
    assert refusing.data["policies"]["none"]["metrics"][
        "starved_rate"
    ] == 1 and "worst user's rejected" in str(refusing)


@pytest.mark.parametrize(("env_id", "factor"), [("Offload-v0", 2.0), ("OFDMA-v0", 0.5)])
def test_a_beaten_bound_is_loud(monkeypatch, env_id, factor):
    simulator = type(gym.make(f"mec_gym/{env_id}").unwrapped.simulator)
    true, allocator = simulator.bound, mec_gym.core.registry.find_env(env_id).allocator
    assert "BEAT" not in str(mec_gym.evaluate(env_id, [allocator], 3, **SHORT))
    monkeypatch.setattr(simulator, "bound", lambda self, row: factor * true(self, row))
    text = plain_text(mec_gym.evaluate(env_id, [allocator], 3, **SHORT).data)
    assert "BEATEN" in text and "BEATS THE BOUND on 3 of 3" in " ".join(text.split())
