"""What picks a recipe, and that nothing else changes more than its own field."""

import dataclasses
import warnings

import pytest
import yaml

import mec_gym
from mec_gym.config.training import Training
from mec_gym.core import registry
from mec_gym.learning.checks import check_options
from mec_gym.learning.experiment import resolve
from mec_gym.learning.recipes import recipes_of
from tests.environments import every_id
from tests.learning.tiny import tiny_flags

PICKERS = {"recipe", "algo", "observation", "oracle", "imitate"}
# These describe an oracle or vine rollouts, so under plain `ppo` they ask for one, as they did in 70cdeda.
IMPLY_A_METHOD = {"oracle_mode", "first_oracle", "tries", "own_credit"}
OTHER_VALUES = {
    "network": "mlp",
    "device": "meta",
    "imitation_rate": 0.123,
    "horizon": 3,
    "loads": [0.5],
    "vary": {"slots": [8, 9]},
    "oracle_mode": "myopic",
    "first_oracle": "random",
}


def fields(experiment):
    return {**experiment.scenario.to_dict(), **experiment.training.to_dict()}


def another(name, value):
    if name in OTHER_VALUES:
        return OTHER_VALUES[name]
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + 1
    return value / 2 or 0.5


@every_id
@pytest.mark.filterwarnings("ignore::mec_gym.InputWarning")
@pytest.mark.parametrize(
    "picked", [{}, {"observation": "raw"}, {"oracle": "random"}, {"algo": "vine"}], ids=str
)
def test_setting_a_field_changes_no_other(env_id, picked):
    before = fields(resolve(env_id, None, picked))
    names = Training.model_fields.keys() - PICKERS
    if "algo" not in picked:
        names -= IMPLY_A_METHOD
    for name in [*names, "slots"]:
        change = {name: another(name, before[name])}
        assert fields(resolve(env_id, None, picked | change)) == before | change


@every_id
def test_with_no_flags_training_is_model_free_on_the_default_observation(env_id):
    env, scenario, training = resolve(env_id)
    assert (training.algo, training.oracle, training.imitate) == ("ppo", None, None)
    assert scenario.observation == env.make_scenario().observation
    assert len(set(training.loads)) > 1 or env.name == "OFDMA-v0"  # which has no load


@every_id
def test_every_recipe_is_valid_and_is_what_its_name_says(env_id):
    for name in recipes_of(registry.find_env(env_id)):
        if name.startswith("generic-"):
            continue
        experiment = resolve(env_id, None, {"recipe": name})
        check_options(experiment)
        _, scenario, training = experiment
        picked = {"algo": training.algo, "observation": scenario.observation}
        if name.endswith("-oracle"):
            picked["oracle"] = training.oracle
        if name.endswith("-cloning"):
            picked["imitate"] = training.imitate
        assert resolve(env_id, None, picked) == experiment


def test_an_oracle_alone_means_its_advantage_and_other_modes_go_by_name():
    advantage = resolve("Offload-v0", None, {"oracle": "cga"}).training
    assert (advantage.algo, advantage.oracle_mode, advantage.tries) == ("ppo", "advantage", 1)
    paired = resolve("Offload-v0", None, {"oracle": "cga", "oracle_mode": "paired"}).training
    assert paired == advantage.replace(oracle_mode="paired")
    assert resolve("Offload-v0", None, {"oracle_mode": "advantage"}).training == advantage


@pytest.mark.parametrize(
    ("changes", "algo"),
    [
        ({"tries": 4}, "vine"),
        ({"algo": "ppo", "own_credit": 0.5}, "vine"),
        ({"algo": "mappo", "tries": 4}, "multi-vine"),
        ({"algo": "mappo", "own_credit": 0.5}, "mappo"),
        ({"tries": 1}, "ppo"),
    ],
)
def test_a_field_of_vine_rollouts_gives_them_under_their_own_name(changes, algo):
    experiment = resolve("OFDMADeadline-v0", None, changes)
    check_options(experiment)
    assert experiment == resolve("OFDMADeadline-v0", None, {**changes, "algo": algo})
    assert experiment.training.algo == algo


def test_an_unknown_recipe_lists_the_known_ones():
    with pytest.raises(mec_gym.InputError, match=r"'fast'.*ppo-features, .*vine-raw"):
        resolve("Offload-v0", None, {"recipe": "fast"})


@pytest.mark.parametrize(("algo", "name"), [("vine", "gae_lambda"), ("ppo", "n_step"), ("dqn", "clip_range")])
def test_an_ignored_field_warns_unless_a_stored_config_holds_it(algo, name):
    with pytest.warns(mec_gym.InputWarning, match=f"{algo} ignores {name}"):
        stored = resolve("Offload-v0", None, {"algo": algo, name: 1}).to_dict()
    with warnings.catch_warnings(action="error"):
        resolve(None, stored)
    with pytest.warns(mec_gym.InputWarning, match=f"{algo} ignores {name}"):
        resolve(None, stored, {name: 1})


def test_a_recipe_gives_way_with_a_warning_where_the_run_cannot_take_it():
    with pytest.warns(mec_gym.InputWarning, match="so loads is 1"):
        assert resolve("Admission-v1", None, {"preset": "paper"}).training.loads == (1,)
    with pytest.warns(mec_gym.InputWarning, match="so loads is 1"):
        assert resolve("Offload-v0", None, {"vary": {"slots": list(range(8, 30))}}).training.loads == (1,)
    with pytest.warns(mec_gym.InputWarning, match="so the oracle is exchange"):
        resolve("OFDMAQueue-v0", None, {"algo": "vine", "control": "weights"})


def test_a_run_prints_and_stores_its_recipe_and_resumes_without_it(cli, tmp_path):
    flags = [*tiny_flags(steps=128), "--no-bound", "--preset", "default", "--resume", "--out", tmp_path]
    code, out, err = cli("train", "--recipe", "vine-features", *flags)
    assert code == 0
    assert "Recipe vine-features: algo=vine" in err
    assert "trained by vine" in " ".join(out.split())
    path = tmp_path / "config.yaml"
    assert yaml.safe_load(path.read_text())["training"]["recipe"] == "vine-features"

    path.write_text(path.read_text().replace("vine-features", "since-removed"))
    assert cli("train", "--algo", "ppo", *flags)[0] == 0
    assert yaml.safe_load(path.read_text())["training"]["algo"] == "vine"


@pytest.mark.usefixtures("own_registry")
def test_a_registered_scenario_takes_its_bases_recipes_but_no_oracle_under_its_own_reward():
    mec_gym.register_scenario("lab/Six-v0", "Offload-v0", servers=6)
    assert resolve("lab/Six-v0").training == resolve("Offload-v0").training
    mec_gym.register_scenario("lab/Paid-v0", "Offload-v0", reward=lambda step: step.reward)
    assert resolve("lab/Paid-v0", None, {"algo": "vine"}).training.oracle is None
    assert resolve("lab/Paid-v0", None, {"algo": "vine", "oracle": "cga"}).training.oracle == "cga"


@pytest.mark.usefixtures("own_registry")
def test_a_users_setting_lays_its_values_over_a_generic_recipe():
    record = registry.find_env("Offload-v0")
    registry.register_env(dataclasses.replace(record, id="lab/Own-v0", training={"steps": 777}))
    assert resolve("lab/Own-v0").training == Training.checked({"recipe": "generic-ppo", "steps": 777})
    assert resolve("lab/Own-v0", None, {"algo": "vine"}).training.oracle == record.allocator
