"""Users at the places of a file."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym

ID = "mec_gym/Offload-v0"


def test_users_take_the_places_around_the_access_points_in_turn(tmp_path):
    sites = tmp_path / "sites.csv"
    users = tmp_path / "users.csv"
    sites.write_text("x_m,y_m\n0,0\n400,0\n")
    users.write_text("x_m,y_m\n0,30\n0,-30\n400,30\n400,-30\n")
    env = gym.make(ID, sites=sites, user_sites=users, access_points=1, users=2, fading=False)
    simulator = env.unwrapped.simulator
    for seed in range(4):
        places = simulator.geography.draw(np.random.default_rng(seed))
        assert sorted((places.user_low - places.aps).tolist()) == [[0, -30], [0, 30]]
        env.reset(seed=seed)
        count = simulator.system.decisions[0]
        rate_bps = 1e7 * np.log2(1 + simulator.tasks.tx_power_w[0, :count] * 1e-4 * 30.0**-3 / 1e-13)
        bits = rate_bps * simulator.tasks.upload_s[0, :count, 0]
        assert (bits.min(), bits.max()) == pytest.approx((1.6e5, 2.4e5), rel=0.01)


@pytest.mark.parametrize("env_id", [ID, "mec_gym/OffloadFair-v0"])
def test_the_whole_of_melbourne_can_be_played(data, env_id):
    files = {
        "sites": data / "eua" / "site-optus-melbCBD.csv",
        "user_sites": data / "eua" / "users-melbcbd-generated.csv",
    }
    city = {"access_points": 125, "users": 816, "servers": 8, "slots": 8, **files}
    places = gym.make(env_id, **city).unwrapped.simulator.geography.draw(np.random.default_rng(0))
    assert len(np.unique(places.aps, axis=0)) == 125
    assert len(np.unique(places.user_low, axis=0)) == 816
    metrics = mec_gym.evaluate(env_id, ["priced"], 2, bound=False, **city).data["policies"]["priced"][
        "metrics"
    ]
    assert metrics["out_of_range_rate"] == 0
    assert metrics["rejection_rate"] < 0.2


def test_users_far_from_every_site_are_refused(files):
    with pytest.raises(mec_gym.InputError, match="swapped"):
        gym.make(ID, sites=files / "sites-town.csv", user_sites=files / "users-elsewhere.csv")
