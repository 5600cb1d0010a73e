import gymnasium as gym
import numpy as np
import pytest

from mec_gym.world.movement import MovingScenario, shadowing, wander
from mec_gym.world.tracks import Windows


@pytest.mark.parametrize("step_m", [5.0, 25.0])
def test_shadowing_has_its_spread_and_decays_with_the_distance_moved(step_m):
    paths = np.zeros((400, 50, 2))
    paths[..., 0] = step_m * np.arange(400)[:, None]
    decibels = shadowing(MovingScenario.checked({}), np.random.default_rng(0), paths, 8)
    assert decibels.std() == pytest.approx(6, rel=0.02) and decibels[0].std() == pytest.approx(6, rel=0.1)
    for metres in (25, 50, 100):
        lag = int(metres / step_m)
        assert np.mean(decibels[lag:] * decibels[:-lag]) / 36 == pytest.approx(np.exp(-metres / 50), abs=0.03)
    assert abs(np.mean(decibels[..., 0] * decibels[..., 1])) / 36 < 0.05


def test_a_user_who_stands_still_keeps_its_shadowing():
    decibels = shadowing(MovingScenario.checked({}), np.random.default_rng(0), np.zeros((9, 2, 2)), 3)
    assert (decibels == decibels[0]).all() and decibels.any()


@pytest.mark.parametrize("movement", ["waypoint", "gauss-markov"])
@pytest.mark.parametrize("factor", [0.5, 1.0])
def test_users_stay_in_the_square_at_their_speed(movement, factor):
    fields = {
        "movement": movement,
        "slot_s": 1.0,
        "min_speed_mps": 10,
        "max_speed_mps": 10,
        "speed_factor": factor,
    }
    paths = wander(MovingScenario.checked(fields), np.random.default_rng(0), 200, 1000.0)
    assert 0 <= paths.min() < 50 and 950 < paths.max() <= 1000
    assert np.linalg.norm(np.diff(paths, axis=0), axis=2).mean() == pytest.approx(10 * factor, rel=0.05)


def test_a_long_leg_of_ns2_is_no_gap(write):
    path = write('$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns_ at 0 "$node_(0) setdest 2000 0 2"\n')
    scenario = MovingScenario.checked({"movement": path, "slot_s": 1.0})
    paths = Windows(scenario, path, None, np.inf).draw(np.random.default_rng(0), 3, 400.0)
    assert np.median(np.abs(np.diff(paths[..., 0], axis=0))) == pytest.approx(2)


def test_a_folder_of_tracks_plays_among_mapped_sites(write, tmp_path):
    (tmp_path / "cabs").mkdir()
    for cab in range(5):
        rows = [f"{60 + cab / 1e3:.3f}0 {10 + t / 500:.3f}0 0 {1_213_084_687 + 10 * t}\n" for t in range(40)]
        write("".join(reversed(rows)), f"cabs/new_{cab}.txt")
    masts = write("x,y\n0,0\n" + "".join(f"{10 + n / 250},60.002\n" for n in range(20)), "masts")
    columns = {"longitude": "x", "latitude": "y"}
    fields = {"movement": tmp_path / "cabs", "sites": masts, "sites_columns": columns, "skip_bad_rows": True}
    env = gym.make("mec_gym/MultiAPMobile-v0", slots=20, **fields)
    env.reset(seed=0)
    steps = np.linalg.norm(np.diff(env.unwrapped.simulator.episode.position_m[0], axis=0), axis=2)
    assert np.median(steps) == pytest.approx(111_195 * 0.5 / 5000, rel=1e-3)
