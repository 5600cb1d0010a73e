import csv
import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import mec_gym
from mec_gym.evaluation.statistics import interval, paired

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
        (["priced"], 30, "priced beats cga by"),
        ([reject, "priced"], 5, "reject loses to cga by"),
        (["adma"], 5, "adma cannot be told from cga"),
        ({"same": "cga"}, 5, "same and cga score the same"),
        (["random"], 1, "worse than cga on one episode"),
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
