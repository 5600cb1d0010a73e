import numpy as np
import pytest
from scipy import stats

from mec_gym.core.scenario import Scenario
from mec_gym.world.fading import fade, power, slot_correlation


def test_the_correlation_is_clarkes():
    assert slot_correlation(Scenario(doppler_hz=0)) == 1
    assert slot_correlation(Scenario(doppler_hz=1 / (2 * np.pi), slot_s=1)) == pytest.approx(
        0.7651977
    )  # J0(1)
    assert slot_correlation(Scenario(doppler_hz=100, slot_s=1)) == 0


def test_power_is_exponential_and_decorrelates_geometrically():
    rng, coefficient, powers = np.random.default_rng(0), 0j, []
    for step in range(30_000):
        coefficient = fade(rng, coefficient, 0.8 if step else 0.0)
        powers.append(power(coefficient))
    assert stats.kstest(powers[::20], "expon").pvalue > 0.01
    for lag in (1, 3):
        assert np.corrcoef(powers[lag:], powers[:-lag])[0, 1] == pytest.approx(0.8 ** (2 * lag), abs=0.03)
