"""Large scenarios: the sizes that training picks, what a refusal offers, and the time that is left."""

import re
import warnings

import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.learning import sizes, validation
from mec_gym.learning.checks import check_sizes
from mec_gym.learning.experiment import resolve
from mec_gym.learning.pace import Pace
from mec_gym.learning.recipes import recipes_of
from tests.environments import every_id
from tests.learning.tiny import TINY, tiny_flags

CITY = {"access_points": 125, "servers": 125}


@every_id
def test_no_recipe_is_shrunk_at_the_default_size(env_id):
    for name in recipes_of(find_env(env_id)):
        if not name.startswith("generic-"):
            with warnings.catch_warnings(action="error"):
                resolve(env_id, None, {"recipe": name})


@pytest.mark.filterwarnings("ignore:Episodes are large")
@pytest.mark.parametrize(
    ("env_id", "changes"),
    [
        ("Offload-v0", CITY),
        ("Offload-v0", {**CITY, "algo": "dqn"}),
        ("MultiAPMobile-v0", {**CITY, "users": 816}),
        ("MultiAPMobile-v0", {**CITY, "users": 816, "algo": "mappo"}),
        ("LocalOrEdge-v0", {"servers": 125, "devices": 816, "candidates": 4}),
    ],
)
def test_a_city_gets_sizes_that_fit_and_is_told(env_id, changes):
    with pytest.warns(mec_gym.InputWarning, match="To fit in memory"):
        experiment = resolve(env_id, None, changes)
    env, scenario, training = experiment
    layout = env.make_simulator(scenario, 1).layout
    scenario.check_size(training.num_envs)
    check_sizes(training, [layout] * len(training.loads))
    assert sizes.fits(sizes.measure(env, [scenario], training.algo), training)
    assert resolve(None, experiment.to_dict()) == experiment


def test_memory_is_counted_as_by_hand():
    training = resolve("Offload-v0", None, {"num_envs": 2, "rollout_steps": 5, "loads": [1, 2, 3]}).training
    counted = sizes.memory_bytes(sizes.Sizes(1000, 100, 10, 1, 1, 1), training)
    episodes = 3 * 2 * 1000 * 8
    buffers = 3 * 10 * (100 + 2 * 10) * 4
    passing = (3 * 2 * 100 + 10 * (2 * 100 + 8 * 10)) * 4
    assert counted == episodes + buffers + passing + 5e8


@pytest.mark.filterwarnings("ignore::mec_gym.InputWarning")
def test_what_the_user_sets_is_kept_or_refused_with_the_most_that_fits():
    chosen = {**CITY, "num_envs": 300, "validation_episodes": 99}
    env, scenario, training = resolve("Offload-v0", None, chosen)
    assert (training.num_envs, training.rollout_steps, training.validation_episodes) == (300, 64, 99)
    layouts = [env.make_simulator(scenario, 1).layout]
    with pytest.raises(mec_gym.InputError, match="would not fit") as refusal:
        check_sizes(training, layouts)
    most = int(re.search(r"num_envs=(\d+) would", str(refusal.value))[1])
    check_sizes(training.replace(num_envs=most), layouts)
    with pytest.raises(mec_gym.InputError):
        check_sizes(training.replace(num_envs=most + 1), layouts)


def test_a_refusal_for_size_names_the_greatest_values_that_fit():
    env = find_env("MultiAPMobile-v0")
    scenario = env.make_scenario(**CITY, users=816)
    with pytest.raises(mec_gym.InputError, match=rf"num_envs={int(2**27 // scenario.footprint())} would fit"):
        scenario.check_size(256)

    huge = {**CITY, "users": 20_000}
    with pytest.raises(mec_gym.InputError) as refusal:
        env.make_scenario(**huge)
    offered = dict(re.findall(r"(\w+)=(\d+)", str(refusal.value).partition("would fit with")[2]))
    assert {"users", "slots"} <= offered.keys()
    for name, value in offered.items():
        env.make_scenario(**{**huge, name: int(value)})
        with pytest.raises(mec_gym.InputError):
            env.make_scenario(**{**huge, name: int(value) + 1})


def test_the_time_left_counts_rounds_and_validations_but_not_the_first_rounds_compiling():
    pace = Pace(rounds=10, round_steps=100, validations=5)
    pace.note_validation(30.0)
    assert pace.seconds_left(0) is None
    for seconds in (60.0, 1.0, 3.0):
        pace.note_round(seconds)
    assert pace.seconds_left(300) == 7 * 2 + 4 * 30
    assert pace.seconds_left(1000) == 0


def test_slow_baselines_wait_until_after_training_and_score_the_same(cli, tmp_path, monkeypatch):
    experiment = resolve("Offload-v0", None, TINY)
    expected = validation.Baselines(experiment).all()
    assert validation.Baselines(experiment).quick() == expected
    monkeypatch.setattr(validation, "_EACH_S", -1.0)
    slow = validation.Baselines(experiment)
    assert slow.quick() == {}
    assert slow.all() == expected
    code, _, err = cli("train", *tiny_flags(), "--no-bound", "--out", tmp_path)
    assert code == 0 and "scored after training: cga" in err
    assert re.search(r"256 steps: validation score .* steps/s, about \d+ s left", err)
