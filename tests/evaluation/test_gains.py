"""How a result is stated: the sign and unit of a gain, its rival, and what the verdict warns of."""

import csv
import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

import mec_gym
from mec_gym.evaluation.gains import gain, worst_gain
from mec_gym.evaluation.statistics import episodes_needed, paired
from mec_gym.evaluation.verdict import verdict, warnings
from tests.environments import SHORT

COST = {"higher_is_better": False, "episodes": 4}
REFERENCE = np.array([10.0, 10.0, 10.0, 10.0])


def reject(observation):
    return 0


@pytest.mark.parametrize(("higher", "text"), [(False, "+10.0% ± 0.0"), (True, "-10.0% ± 0.0")])
def test_a_gain_is_positive_where_the_policy_is_better(higher, text):
    assert str(gain({"higher_is_better": higher}, paired(REFERENCE - 1, REFERENCE))) == text


def test_a_tiny_gain_that_is_significant_keeps_its_sign():
    assert str(gain(COST, paired(REFERENCE + 0.00014, REFERENCE))).startswith("-0.001%")


def test_a_share_is_compared_in_points():
    missed = paired(np.full(4, 0.0686), np.full(4, 0.01))
    assert str(gain({**COST, "score_is_share": True}, missed)) == "-5.86 points ± 0.00"


@pytest.mark.parametrize("reference", [[0.01] * 4, [0.0] * 4, [5.0, -5.0, 4.0, -3.9]])
def test_no_ratio_is_given_over_a_score_near_zero(reference):
    found = gain(COST, paired(np.array(reference) + 0.06, np.array(reference)))
    assert found.unit == " absolute" and found.value == pytest.approx(-0.06)


def test_the_interval_of_a_worst_case_covers_it():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(
        200
    ):  # five loads with the same true gain, where the least of five estimates is most biased
        differences = [paired(9 + rng.normal(size=30), np.full(30, 10.0)) for _ in range(5)]
        low, high = worst_gain({**COST, "episodes": 30}, differences)[1].ci
        covered += low <= 10 <= high
    assert covered >= 0.93 * 200


def test_a_skewed_gain_asks_for_more_episodes():
    assert episodes_needed(np.array([0.0] * 99 + [1.0])) == 2425  # 25 × (1 − 2p)² / (p·(1 − p))
    data = mec_gym.evaluate("Offload-v0", [reject], 30, bound=False, **SHORT).to_dict()
    assert not any("few episodes" in text for text in warnings(data))
    data["policies"]["reject"]["scores"][0] = 1e4
    assert any("few episodes decide" in text for text in warnings(data))


def test_the_best_baseline_is_played_unasked_and_named_first():
    data = mec_gym.evaluate("Offload-v0", [reject], 20, bound=False).data
    priced = mec_gym.evaluate("Offload-v0", ["priced"], 20, bound=False).data["policies"]["priced"]
    against = data["policies"]["reject"]["against_best"]
    assert against["name"] == "priced" and against["mean"] == pytest.approx(25 - priced["mean"])
    assert verdict(data).index("best baseline, priced") < verdict(data).index("cga")
    assert "fitted to another" not in verdict(data)


def test_the_allocator_is_the_best_baseline_where_no_heuristic_beats_it():
    def idle(observations):
        return np.zeros((len(observations), *shape), np.float32)

    shape = mec_gym.envs.MultiAPEnv().action_space.shape
    result = mec_gym.evaluate("MultiAP-v0", [mec_gym.batched(idle)], 2, bound=False, **SHORT)
    assert "mtp, the published allocator and the best baseline" in str(result)


def test_the_verdict_gives_a_command_that_fits_the_rival_to_this_scenario(cli, tmp_path):
    fields = {"reject_cost": 80, "ap_slots": 3, **SHORT}
    data = mec_gym.evaluate("Offload-v0", [reject], 2, bound=False, **fields).data
    assert "priced, cheapest were fitted to another scenario" in verdict(data)
    assert "--refit" in verdict(data)
    _, *command = shlex.split(data["fitted_elsewhere"]["command"])
    assert cli(*command, "--generations", 2, "--out", tmp_path)[0] == 0
    again = mec_gym.evaluate("Offload-v0", [reject, tmp_path], 2, bound=False, **fields)
    assert again.data["fitted_elsewhere"]["names"] == ["cheapest"]
    assert "--policy cheapest" in again.data["fitted_elsewhere"]["command"]


def test_refit_makes_the_rival_stronger(cli):
    flags = ["--policy", "priced", "--set", "reject_cost=80", "--set", "ap_slots=3", "--set", "slots=24"]
    stock, refitted = (
        json.loads(cli("eval", *flags, "--episodes", 50, "--no-bound", "--json", flag)[1])
        for flag in ("--no-refit", "--refit")
    )
    assert refitted["policies"]["priced"]["mean"] < stock["policies"]["priced"]["mean"]
    assert "fitted_elsewhere" in stock and "fitted_elsewhere" not in refitted


def test_several_vary_flags_give_every_combination(cli):
    flags = ["--policy", "priced", "--episodes", 2, "--set", "slots=4", "--no-bound", "--json"]
    data = json.loads(cli("eval", *flags, "--vary", "servers=2,3", "--vary", "reject_cost=20,30")[1])
    played = [(one["scenario"]["servers"], one["scenario"]["reject_cost"]) for one in data["comparisons"]]
    assert played == [(2, 20), (2, 30), (3, 20), (3, 30)]


@pytest.mark.parametrize(("vary", "noted"), [("users=10,20", True), ("arrival_rate=1,2", False)])
def test_a_size_that_leaves_the_load_as_it_was_gets_a_note(cli, vary, noted):
    printed = cli(
        "eval", "--policy", "cga", "--episodes", 2, "--set", "slots=4", "--no-bound", "--vary", vary
    )[1]
    assert ("users does not change the load" in printed and "arrival_rate changes it" in printed) == noted


def test_a_scenario_in_which_every_task_is_rejected_gets_a_warning():
    result = mec_gym.evaluate("Offload-v0", ["cga", "priced"], 3, bound=False, task_bits=5e6, **SHORT)
    assert "Every task is rejected" in str(result)


def test_a_recorded_episode_is_whole_in_a_csv_file(tmp_path):
    steps = mec_gym.record("Offload-v0", "cga", observation="raw", servers=20, slots=2)
    steps.to_csv(tmp_path / "steps.csv")
    with (tmp_path / "steps.csv").open() as file:
        first = json.loads(next(csv.DictReader(file))["observation"])
    assert len(first) > 1000 and first == steps["observation"][0].tolist()


def test_the_command_names_the_module_of_a_users_scenario(tmp_path):
    (tmp_path / "dear_lab.py").write_text(
        "import mec_gym\n"
        "mec_gym.register_scenario('lab/Dear-v0', base='mec_gym/Offload-v0', reject_cost=80, slots=4)\n"
    )
    arguments = [
        "eval",
        "--env",
        "dear_lab:lab/Dear-v0",
        "--policy",
        "priced",
        "--episodes",
        "2",
        "--no-bound",
    ]
    program = "import sys; from mec_gym.cli import main; main(sys.argv[1:])"
    printed = subprocess.check_output([sys.executable, "-c", program, *arguments], cwd=tmp_path, text=True)
    assert "mec-gym fit --env dear_lab:lab/Dear-v0 --policy priced" in " ".join(printed.split())
