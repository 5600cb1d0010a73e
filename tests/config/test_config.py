import gymnasium as gym
import pytest

import mec_gym
from mec_gym.core import seeds
from mec_gym.files.atomic import write_file
from mec_gym.learning.experiment import resolve
from mec_gym.sweep.plan import read_plan
from tests.environments import every_id


def test_changes_beat_the_file_which_beats_the_preset(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text("preset: large\nscenario: {servers: 6, users: 9}\ntraining: {steps: 2e5}\nnetwork: mlp\n")
    _, scenario, training = resolve("Offload-v0", path, {"scenario.users": 7})
    assert (scenario.access_points, scenario.servers, scenario.users) == (80, 6, 7)
    assert (training.steps, training.network) == (200_000, "mlp")
    assert gym.make("mec_gym/Offload-v0", config=path).action_space.n == 1 + 80 * 6


def test_paths_are_relative_to_the_config(tmp_path):
    (tmp_path / "c.yaml").write_text("trace: jobs.csv")
    assert resolve(None, tmp_path / "c.yaml").scenario.trace == tmp_path / "jobs.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario: {server_capacity: -1}", "server_capacity"),
        ("scenario: {severs: 2}", "Did you mean 'servers'"),
        ("scenario: 3", "scenario must hold"),
        ("servers: 2\nscenario: {servers: 3}", "servers is given twice"),
        ("version: 2", "format version 2"),
        ("env: OffloadFair-v0", "It is for OffloadFair-v0"),
        ("min_demand: 20", r"min_demand \(20.0\) must not exceed"),
    ],
)
def test_an_error_names_the_file_and_the_field(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(mec_gym.InputError, match=rf"c\.yaml: .*{message}"):
        resolve("Offload-v0", tmp_path / "c.yaml")


@every_id
def test_the_printed_config_reads_back_the_same(cli, tmp_path, env_id):
    (tmp_path / "c.yaml").write_text(cli("config", env_id)[1])
    assert resolve(None, tmp_path / "c.yaml") == resolve(env_id)


def test_the_example_configs_are_valid(pytestconfig):
    paths = list((pytestconfig.rootpath / "configs").glob("*.yaml"))
    assert paths
    for path in paths:
        if "envs:" in path.read_text():
            assert read_plan(path).jobs
            continue
        experiment = resolve(None, path)
        assert experiment != resolve(experiment.env.id)


def test_training_never_plays_a_validation_or_evaluation_seed():
    for run in range(50):
        first = seeds.training_seed(run, 0)
        assert min(first, seeds.following(first), seeds.following(run)) > seeds.VALIDATION + 10**6


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    write_file(tmp_path / "a", "old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(mec_gym.InputError, match="No space left"):
        write_file(tmp_path / "a", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("text", ["", "preset: DEFAULT", 'version: "1"'])
def test_a_blank_or_shouted_preset_is_the_default(files, write, text):
    config = write(f"env: Offload-v0\n{text}\n") if text else files / "config-blank-preset.yaml"
    assert (
        gym.make("mec_gym/Offload-v0", config=config).unwrapped.scenario
        == gym.make("mec_gym/Offload-v0").unwrapped.scenario
    )
