"""Rayleigh fading, correlated in time, on top of path loss.

A link's coefficient is a unit complex Gaussian that follows h' = ρ·h + √(1 − ρ²)·noise from slot to slot.
ρ is Clarke's correlation over one slot, so coefficients k slots apart correlate by ρ^k and powers by ρ^2k.
"""

import math

import numpy as np
from scipy.special import j0

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.scenario import Scenario

_FIRST_ZERO = 2.404825557695773  # of J0


def slot_correlation(scenario: Scenario) -> float:
    """ρ = J0(2π·Doppler·slot). Past the first zero of J0, slots fade independently."""
    phase = 2 * math.pi * scenario.doppler_hz * scenario.slot_s
    return float(j0(phase)) if phase < _FIRST_ZERO else 0.0


@inner
def fade(rng: np.random.Generator, coefficient: complex, correlation: float) -> complex:
    """The coefficient later on, given its correlation with the present one. Correlation 0 starts a link."""
    noise = complex(rng.standard_normal(), rng.standard_normal())
    return correlation * coefficient + math.sqrt((1 - correlation * correlation) / 2) * noise


@inner
def power(coefficient: complex) -> float:
    """|h|²: exponential with mean 1."""
    return coefficient.real**2 + coefficient.imag**2


@kernel
def path_gain(distance_m: float, exponent: float) -> float:
    """distance^−exponent, with distances under a metre counted as one."""
    return float(max(distance_m, 1.0) ** -exponent)
