"""The environments' gains against the theory of Rayleigh fading."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import j0

from mec_gym.core.registry import find_env
from mec_gym.world.multipath import TAPS, frequency_factor

every_profile = pytest.mark.parametrize("profile", [*TAPS, "independent"])


def fading(episodes=100, **fields):
    """Gains over their means, as (slots, links, subcarriers). Links are independent."""
    env = find_env("OFDMA-v0")
    simulator = env.make_simulator(env.make_scenario(**{"devices": 50, "slots": 7, **fields}), episodes)
    simulator.reset_all(0)
    return np.hstack(simulator.episode.gain / simulator.episode.mean_gain[:, None, :, None])


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def tap_correlation(profile, gap_hz, spread_s):
    delays, powers = np.array(TAPS[profile][0]), 10 ** (np.array(TAPS[profile][1]) / 10)
    return np.exp(-2j * np.pi * np.multiply.outer(gap_hz, delays) * spread_s) @ powers / powers.sum()


@pytest.mark.parametrize("profile", TAPS)
def test_the_tables_have_unit_delay_spread(profile):
    delays, powers = np.array(TAPS[profile][0]), 10 ** (np.array(TAPS[profile][1]) / 10)
    assert np.cov(delays, aweights=powers, ddof=0) ** 0.5 == pytest.approx(1, abs=2e-3)


@every_profile
def test_power_is_exponential_from_the_first_slot_to_the_last(profile):
    gain = fading(profile=profile)
    for slot, subcarrier in [(0, 0), (3, 5), (-1, -1)]:
        assert stats.kstest(gain[slot, :, subcarrier], "expon").pvalue > 0.001


@pytest.mark.parametrize("doppler_hz", [0, 2, 5, 10])
def test_correlation_in_time_is_clarkes_over_each_slot(doppler_hz):
    gain, rho = fading(doppler_hz=doppler_hz), max(j0(2 * np.pi * doppler_hz * 0.05), 0)
    for lag in (1, 2, 5):
        assert correlation(gain[lag:], gain[:-lag]) == pytest.approx(rho ** (2 * lag), abs=0.02)
    assert correlation(gain[:, 1:], gain[:, :-1]) == pytest.approx(0, abs=0.03)  # between devices


@every_profile
@pytest.mark.parametrize("spread_s", [0, 1e-7, 3e-7])
def test_correlation_in_frequency_follows_the_taps(profile, spread_s):
    gain = fading(profile=profile, delay_spread_s=spread_s, doppler_hz=10)
    for gap in (1, 2, 4, 9):
        expected = abs(tap_correlation(profile, gap * 1e6, spread_s)) ** 2 if profile in TAPS else 0
        assert correlation(gain[..., gap:], gain[..., :-gap]) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("profile", TAPS)
@pytest.mark.parametrize("subcarriers", [1, 10, 100])
def test_merging_taps_into_modes_keeps_the_correlation(profile, subcarriers):
    factor, frequency = frequency_factor(profile, subcarriers, 1e6, 1e-7), 1e6 * np.arange(subcarriers)
    expected = tap_correlation(profile, np.subtract.outer(frequency, frequency), 1e-7)
    np.testing.assert_allclose(factor @ factor.conj().T, expected, atol=0.01)


@pytest.mark.parametrize("doppler_hz", [0, 2, 10])
def test_the_channel_before_the_first_slot_leads_up_to_it(doppler_hz):
    env = find_env("OFDMA-v0")
    scenario = env.make_scenario(devices=50, slots=3, doppler_hz=doppler_hz, csi_delay_slots=3)
    simulator = env.make_simulator(scenario, 100)
    simulator.reset_all(0)
    # The reports of slots 0 to 3 are the gains of slots −3 to 0.
    gain = np.hstack(simulator.episode.reported_gain / simulator.episode.mean_gain[:, None, :, None])
    rho = max(j0(2 * np.pi * doppler_hz * 0.05), 0)
    assert [gain[0].mean(), gain[0].std()] == pytest.approx([1, 1], abs=0.04)
    for lag in (1, 2, 3):
        assert correlation(gain[3], gain[3 - lag]) == pytest.approx(rho ** (2 * lag), abs=0.03)
