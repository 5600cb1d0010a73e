import gymnasium as gym
import minari
import numpy as np
import pytest

import mec_gym
from tests.environments import play, sampler

pytestmark = pytest.mark.filterwarnings("ignore:.*is set to None")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))


@pytest.mark.parametrize("env_id", ["mec_gym/Offload-v0", "mec_gym/MultiAP-v0"])
def test_its_collector_seeds_and_records_infos(env_id):
    env = minari.DataCollector(gym.make(env_id, slots=3, uniform_info=True), record_infos=True)
    scores = [play(env, sampler(env, 0), None)[3]["score"] for _ in range(20)]
    assert [episode.infos["score"][-1] for episode in env.create_dataset("mine/random-v0")] == scores


@pytest.mark.parametrize(
    ("env_id", "policy"),
    [("Offload-v0", "cga"), ("OFDMADeadline-v0", "local-only"), ("MultiAPMobile-v0", "mtp")],
)
def test_a_baselines_episodes_are_saved_and_replay(env_id, policy):
    mec_gym.save_dataset(env_id, policy, "mec-gym/some-v0", episodes=3, slots=8)
    dataset = minari.load_dataset("mec-gym/some-v0")
    env = dataset.recover_environment()
    for episode in dataset:
        seed = int(episode.infos["episode_seed"][0])
        observations, rewards, *_ = play(env, mec_gym.make_policy(policy, env), seed)
        np.testing.assert_array_equal(episode.observations, observations)
        np.testing.assert_array_equal(episode.rewards, rewards)
        assert seed > 10**6
    assert dataset.total_episodes == 3
    with pytest.raises(mec_gym.InputError, match="exists"):
        mec_gym.save_dataset(env_id, policy, "mec-gym/some-v0")
