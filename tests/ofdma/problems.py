"""Random problems for the tests."""

import dataclasses

import numpy as np

from mec_gym.ofdma.benchmarks import PAPER_CELL
from mec_gym.ofdma.problem import OFDMAProblem


def paper(seed, devices=5, subcarriers=10, **fields):
    """The published set-up, with independent Rayleigh fading."""
    gain = np.random.default_rng(seed).exponential(size=(devices, subcarriers))
    return OFDMAProblem(**{**PAPER_CELL, "gain": gain, **fields})


def mixed(seed, utility, most_devices=5, most_subcarriers=8):
    """Heterogeneous devices, dead links, and limits that may bind. One problem in three has requirements."""
    rng = np.random.default_rng(seed)
    devices, subcarriers = rng.integers(1, most_devices + 1), rng.integers(1, most_subcarriers + 1)
    gain = rng.exponential(size=(devices, subcarriers)) * 10 ** rng.uniform(-1, 2, (devices, 1))
    problem = OFDMAProblem(
        gain=gain * (rng.random(gain.shape) > 0.1),
        power_w=10 ** rng.uniform(-1.5, 0, devices),
        capacitance=rng.uniform(1e-17, 1e-16, devices),
        cycles_per_bit=rng.uniform(500, 1500, devices),
        max_cpu_hz=10 ** rng.uniform(7.5, 8.7, devices),
        bandwidth_hz=1e6,
        server_hz=10 ** rng.uniform(8, 10.3),
        weights=rng.uniform(0.5, 2, devices),
        utility=utility,
    )
    if rng.random() < 1 / 3:
        return dataclasses.replace(problem, required_hz=10 ** rng.uniform(7, 8.5, devices))
    return problem
