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
