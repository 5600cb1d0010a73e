"""What an episode is drawn from: the channel, places, traces and tables of tasks."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.world.places import distances
from tests.environments import play, sampler
from tests.local_or_edge.model import ID

HEADER = "slot,device,bits,cycles_per_bit,deadline_slots\n0,0,1000,100,5\n"


def drawn(seed=0, **fields):
    env = gym.make(ID, **fields).unwrapped
    env.reset(seed=seed)
    return env.simulator.episode


def test_the_mean_channel_follows_the_path_loss():
    episode = drawn(fading=False)
    np.testing.assert_array_equal(episode.server_m[0], [(100, 100), (300, 300), (100, 300), (300, 100)])
    km = np.maximum(distances(episode.device_m[0, 0], episode.server_m[0]), 10) / 1000
    snr_db = 10 * np.log10(200) - (128.1 + 37.6 * np.log10(km)) - (-174 + 70 + 9)
    np.testing.assert_allclose(10 * np.log10(episode.reported_snr[0, 0]), snr_db, atol=1e-4)


def test_fading_has_unit_power_and_its_coefficient_correlates_by_nine_tenths():
    episode = drawn(slots=2000)
    power = episode.reported_snr[0] / episode.mean_snr[0]
    assert power.mean() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(power[1:].ravel(), power[:-1].ravel())[0, 1] == pytest.approx(0.81, abs=0.01)


def test_a_late_report_is_the_same_episodes_earlier_channel():
    prompt, late = drawn(devices=500, slots=5), drawn(devices=500, slots=5, csi_delay_slots=2)
    np.testing.assert_array_equal(late.bits, prompt.bits)
    np.testing.assert_array_equal(late.reported_snr[0, 2:], prompt.reported_snr[0, :-2])
    power = (late.reported_snr[0] / late.mean_snr[0]).reshape(-1, 2000)
    assert np.corrcoef(power[:3])[2, :2] == pytest.approx([0.81**2, 0.81], abs=0.06)


def test_tasks_follow_the_default_presets_laws():
    episode = drawn(slots=3000)
    present = episode.deadline[0] > 0
    assert present.mean() == pytest.approx(0.2, abs=0.005)
    assert set(episode.deadline[0][present]) == set(range(6, 13))
    assert episode.bits[0][present].mean() == pytest.approx(3e6, rel=0.01)
    shares = np.unique(episode.cycles_per_bit[0][present], return_counts=True)[1] / present.sum()
    assert shares == pytest.approx([0.4, 0.4, 0.2], abs=0.015)


def test_the_large_preset_is_the_default_25_times_over():
    tile = drawn(slots=1).server_m[0]
    city = [place + 400 * np.array(corner) for corner in np.ndindex(5, 5) for place in tile]
    found = drawn(preset="large", slots=1).server_m[0]
    assert sorted(found.round().tolist()) == sorted(np.array(city).tolist())


@pytest.mark.parametrize(("candidates", "links"), [(1, 1), (3, 3), (99, 7)])
def test_action_j_is_the_jth_nearest_server(candidates, links):
    env = gym.make(ID, servers=7, candidates=candidates, slots=10).unwrapped
    play(env, sampler(env, 0), 0)
    episode, outcomes = env.simulator.episode, env.outcomes()
    order = distances(episode.device_m[0, 0], episode.server_m[0]).argsort(axis=1)
    sent = outcomes[outcomes.action > 0]
    assert env.action_space.nvec.tolist() == [1 + links] * 20
    assert sent.server.tolist() == order[sent.device, sent.action - 1].tolist()
    assert outcomes.server.isna().tolist() == (outcomes.action == 0).tolist()


def test_devices_stand_at_the_users_of_the_chosen_sites(write):
    sites = write("x_m,y_m\n0,0\n100,0\n5000,0\n5100,0", "sites.csv")
    users = write("x_m,y_m\n" + "\n".join(f"{x},{y}" for x in (50, 5050) for y in range(5)), "users.csv")
    for seed in range(4):
        episode = drawn(seed, sites=sites, user_sites=users, servers=2, devices=5)
        assert (episode.device_m[0, 0, :, 0] == episode.server_m[0, :, 0].mean()).all()
        assert sorted(episode.device_m[0, 0, :, 1]) == list(range(5))


def test_a_real_city_needs_only_its_files_and_sizes(data):
    sites, users = data / "eua" / "site-optus-melbCBD.csv", data / "eua" / "users-melbcbd-generated.csv"
    env = gym.make(ID, sites=sites, user_sites=users, servers=125, devices=816, slots=5)
    assert env.action_space.nvec.tolist() == [5] * 816
    assert play(env, mec_gym.make_policy("priced", env), 0)[3]["metrics"]["drop_rate"] < 0.15


def test_devices_follow_tracks(write):
    rows = [f"{track},{time},{10 * time},{50 * track}" for track in range(8) for time in range(60)]
    episode = drawn(movement=write("\n".join(["id,time_s,x_m,y_m", *rows]), "tracks.csv"), fading=False)
    steps_m = np.abs(np.diff(episode.device_m[0], axis=0))
    assert np.median(steps_m[..., 0]) == pytest.approx(1) and steps_m[..., 1].max() < 1e-6
    assert (episode.reported_snr[0, 0] != episode.reported_snr[0, 50]).mean() > 0.9


def test_a_traces_jobs_fill_the_free_devices_and_the_rest_are_counted(write):
    rows = [f"{burst * 10},1,1,same" for burst in range(40) for _ in range(7)]
    trace = write("\n".join(["arrival_s,duration_s,cpu,user", *rows]), "jobs.csv")
    env = gym.make(ID, trace=trace, devices=5, slots=50).unwrapped
    metrics = play(env, sampler(env, 0), 0)[3]["metrics"]
    assert set(env.outcomes().groupby("slot").size()) == {5}
    assert metrics["surplus_rate"] == pytest.approx(2 / 7)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,20,1000,100,5", "line 3, column device: 20 must be a whole number from 0 to 19"),
        ("100,0,1000,100,5", "line 3, column slot: 100 .* slots is 100"),
        ("-1,0,1000,100,5", "line 3, column slot"),
        ("1.5,0,1000,100,5", "line 3, column slot"),
        ("0,0,2000,100,5", "line 3: device 0 already has a task in slot 0, on line 2"),
        ("1,0,-1000,100,5", "line 3, column bits"),
        ("1,0,1000,-100,5", "line 3, column cycles_per_bit"),
        ("1,0,big,100,5", "line 3, column bits"),
        ("1,0,1000,100,0", "line 3, column deadline_slots"),
    ],
)
def test_a_bad_task_names_its_row(write, row, message):
    with pytest.raises(mec_gym.InputError, match=message):
        gym.make(ID, tasks=write(HEADER + row))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tasks": "missing.csv"}, "missing.csv"),
        ({"tasks": "any.csv", "load": 0.5}, "replayed exactly"),
        ({"arrival_rate": 1.5}, "arrival_rate asks for 1.5 tasks"),
        ({"load": 5}, "load asks for"),
        ({"candidates": 0}, "candidates"),
        ({"min_cpu_hz": 3e9}, "min_cpu_hz"),
        ({"preset": "qeco", "csi_error_db": 3}, "csi_error_db"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(mec_gym.InputError, match=message):
        gym.make(ID, **fields)


def test_outcomes_need_a_whole_episode_and_there_is_no_static_problem():
    env = gym.make(ID).unwrapped
    env.reset(seed=0)
    with pytest.raises(mec_gym.InputError, match="whole episode"):
        env.outcomes()
    with pytest.raises(mec_gym.InputError, match="no static problem"):
        env.problem()
