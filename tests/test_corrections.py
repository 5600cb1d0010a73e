"""Figures that were once silently wrong, each with its right value."""

import json

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.evaluation.table import plain_text
from mec_gym.readers.workload import read_workload
from tests.environments import SHORT, every_id, play
from tests.readers.test_workload import EVICT, FINISH, SCHEDULE, SUBMIT, task


class Counting:
    """A recurrent model: it rejects every third task of its episode, and else takes the first path."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        count = np.zeros(len(observation)) if state is None else np.where(episode_start, 0, state)
        return (count % 3 > 0).astype(int), count + 1


def test_a_recurrent_model_keeps_its_state_through_an_episode():
    env, expected = gym.make("mec_gym/Offload-v0", **SHORT), []
    for seed in range(3):
        steps = iter(range(10**6))
        expected.append(play(env, lambda seen, s=steps: int(next(s) % 3 > 0), seed)[3]["metrics"]["score"])
    result = mec_gym.evaluate("Offload-v0", [Counting()], 3, bound=False, **SHORT).data
    assert result["policies"]["Counting"]["scores"] == pytest.approx(expected) and max(expected) < 25


def test_an_episode_with_no_job_has_no_score_and_is_counted(files):
    result = mec_gym.evaluate("MultiAPJobs-v0", ["mtp"], 40, trace=files / "trace-long-gaps.csv")
    assert result.data["policies"]["mtp"]["mean"] == pytest.approx(4.962, abs=1e-3)
    assert result.data["unscored"] == 25 and "25 " in str(result)
    assert json.loads(json.dumps(result.data, allow_nan=False))["policies"]["mtp"]["scores"].count(None) == 25


@pytest.mark.parametrize("env_id", ["MultiAPJobs-v0", "OFDMAQueue-v0", "OFDMADeadline-v0"])
def test_a_comparison_in_which_nothing_arrives_is_refused(env_id):
    with pytest.raises(mec_gym.InputError, match="No job arrives"):
        mec_gym.evaluate(env_id, ["random"], 2, arrival_rate=1e-9, slots=2)


@pytest.mark.parametrize("env_id", ["Admission-v0", "Admission-v1"])
def test_users_far_from_every_site_are_refused(files, env_id):
    places = {"sites": files / "sites-town.csv", "user_sites": files / "users-elsewhere.csv"}
    with pytest.raises(mec_gym.InputError, match="swapped"):
        mec_gym.evaluate(env_id, ["jcc"], 1, **places)


@pytest.mark.parametrize("env_id", ["Offload-v0", "OffloadFair-v0"])
def test_sparse_sites_warn_with_the_share_out_of_range(files, env_id):
    with pytest.warns(mec_gym.InputWarning, match=r"About [6-8]\d% .* min_snr"):
        result = mec_gym.evaluate(env_id, ["cga"], 30, bound=False, sites=files / "sites-sparse.csv")
    assert 0.6 < result.data["policies"]["cga"]["metrics"]["out_of_range_rate"] < 0.9


def test_the_queues_whole_delay_counts_the_slot_of_service():
    result = mec_gym.evaluate("OFDMAQueue-v0", ["waterfilling"], 2, bound=False, arrival_rate=1.0).data
    policy = result["policies"]["waterfilling"]
    assert "wait" in result["score"]
    assert policy["metrics"]["whole_delay_s"] == pytest.approx(policy["mean"] + 0.05, rel=0.01)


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


def test_a_task_that_is_submitted_again_is_no_new_arrival(write):
    again = task(1, 0, "abe", 0.5, 0.5, (700, EVICT), (700, SUBMIT), (701, SCHEDULE), (750, FINISH))
    new = task(2, 0, "zoe", 0.25, 0.5, (710, SUBMIT), (712, SCHEDULE), (722, FINISH))
    assert read_workload(write(again + new)).duration_s.tolist() == [10]


@every_id
def test_options_of_reset_are_not_ignored_in_silence(env_id):
    for env in (gym.make(env_id, **SHORT), gym.make_vec(env_id, 2, **SHORT)):
        with pytest.warns(UserWarning, match=r"gym.make\(.*devices=9"):
            env.reset(options={"devices": 9})


def test_an_unknown_field_gets_the_nearest_three_and_the_command_for_the_rest(cli):
    code, _, err = cli("train", "--set", "server_capasity=3")
    assert (
        code == 2 and "server_capacity" in err and "mec-gym config Offload-v0" in err and err.count(",") == 2
    )


@pytest.mark.parametrize("text", ["", "preset: DEFAULT", 'version: "1"'])
def test_a_blank_or_shouted_preset_is_the_default(files, write, text):
    config = write(f"env: Offload-v0\n{text}\n") if text else files / "config-blank-preset.yaml"
    assert (
        gym.make("mec_gym/Offload-v0", config=config).unwrapped.scenario
        == gym.make("mec_gym/Offload-v0").unwrapped.scenario
    )
