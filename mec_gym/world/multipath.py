"""Rayleigh fading that is also correlated in frequency, by the tapped delay lines of 3GPP TR 38.901.

Taps of power P and delay τ give coefficients Δf apart the correlation Σ P·exp(−2πi·Δf·τ) / Σ P. Powers
correlate by the square of its modulus. In time, each coefficient follows the rule of `fading`.
"""

import math
from typing import Literal

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats32

Profile = Literal["TDL-A", "TDL-B", "TDL-C", "independent"]
KEPT = 0.998  # share of the channel's power that `frequency_factor` keeps

# Delays in units of the delay spread, and powers in dB.
# fmt: off
TAPS = {
    "TDL-A": (
        (
            0.0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
            2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586,
        ),
        (
            -13.4, 0.0, -2.2, -4.0, -6.0, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2, -10.8,
            -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7,
        ),
    ),
    "TDL-B": (
        (
            0.0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
            1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834,
        ),
        (
            0.0, -2.2, -4.0, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3.0, -8.9, -9.0, -4.8, -5.7, -7.5, -1.9,
            -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3,
        ),
    ),
    "TDL-C": (
        (
            0.0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213, 0.9336,
            1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523,
        ),
        (
            -4.4, -1.2, -3.5, -5.2, -2.5, 0.0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
            -13.2, -13.9, -13.9, -15.8, -17.1, -16.0, -15.7, -21.6, -22.8,
        ),
    ),
}
# fmt: on


def frequency_factor(profile: Profile, subcarriers: int, spacing_hz: float, delay_spread_s: float) -> Array:
    """A complex (subcarriers, modes) matrix A with rows of length 1, such that A·Aᴴ is the correlation.

    Taps that the band cannot tell apart merge into few modes, and each mode costs one random draw a slot.
    """
    if profile == "independent":
        return np.eye(subcarriers, dtype=np.complex64)
    delays, powers_db = map(np.array, TAPS[profile])
    turns = np.outer(np.arange(subcarriers) * spacing_hz, delays * delay_spread_s)
    modes, sizes, _ = np.linalg.svd(np.exp(-2j * np.pi * turns) * 10 ** (powers_db / 20), full_matrices=False)
    kept = 1 + np.searchsorted(np.cumsum(sizes**2), KEPT * np.sum(sizes**2))
    # A mode's phase is arbitrary. Fixing it keeps a seed's episode the same under any LAPACK.
    factor = (modes * sizes * np.exp(-1j * np.angle(modes[0])))[:, :kept]
    return np.ascontiguousarray(factor / np.linalg.norm(factor, axis=1, keepdims=True), np.complex64)


def draw_gains(
    rng: np.random.Generator, factor: Array, correlation: float, mean_gain: Array, gain: Floats32
) -> Floats32:
    """Fill `gain`, (slots, links, subcarriers), with each link's `mean_gain` × |coefficient|².

    Return the modes of the first slot, for `draw_earlier_gains`.
    """
    slots, links, _ = gain.shape
    noise = np.empty((2, factor.shape[1], slots * links), np.float32)
    _draw_modes(rng, noise.reshape(-1, slots * links), links, correlation)
    _mix(noise, factor, mean_gain, np.empty((2, slots * links), np.float32), gain)
    return noise[:, :, :links]


def draw_earlier_gains(
    rng: np.random.Generator,
    factor: Array,
    correlation: float,
    mean_gain: Array,
    first_modes: Floats32,
    gain: Floats32,
) -> None:
    """Fill `gain` with the slots that lead up to `first_modes`. The fading looks the same run backwards."""
    slots, links, _ = gain.shape
    modes = np.empty((2, factor.shape[1], slots, links), np.float32)
    spread = math.sqrt(1 - correlation * correlation)
    later = first_modes
    for slot in reversed(range(slots)):
        modes[:, :, slot] = correlation * later + spread * rng.standard_normal(later.shape)
        later = modes[:, :, slot]
    series = modes.reshape(2, factor.shape[1], slots * links)
    _mix(series, factor, mean_gain, np.empty((2, slots * links), np.float32), gain)


@inner
def _draw_modes(rng: np.random.Generator, modes: Floats32, links: int, correlation: float) -> None:
    """Fill each row, which runs over slots and then links, with stationary normal series in time."""
    memory = np.float32(correlation)
    spread = np.float32(math.sqrt(1 - correlation * correlation))
    for row in range(len(modes)):
        past = modes[row]
        present = modes[row, links:]
        for link in range(links):
            past[link] = rng.standard_normal()
        for index in range(len(present)):
            present[index] = memory * past[index] + spread * np.float32(rng.standard_normal())


@inner
def _mix(modes: Floats32, factor: Array, mean_gain: Array, coefficient: Floats32, gain: Floats32) -> None:
    """One subcarrier at a time, so that the inner loops run over a whole episode and vectorise."""
    slots, links, subcarriers = gain.shape
    real = coefficient[0]
    imaginary = coefficient[1]
    for subcarrier in range(subcarriers):
        for index in range(len(real)):
            real[index] = imaginary[index] = 0.0
        for mode in range(factor.shape[1]):
            weight = factor[subcarrier, mode]
            x = modes[0, mode]
            y = modes[1, mode]
            if weight != 0:
                for index in range(len(real)):
                    real[index] += weight.real * x[index] - weight.imag * y[index]
                    imaginary[index] += weight.real * y[index] + weight.imag * x[index]
        for index in range(len(real)):
            real[index] = real[index] * real[index] + imaginary[index] * imaginary[index]
        for link in range(links):
            scale = np.float32(mean_gain[link] / 2)  # each part of a mode has variance 1
            for slot in range(slots):
                gain[slot, link, subcarrier] = scale * real[np.uint64(slot * links + link)]
