"""The speed of water-filling."""

import functools
from collections.abc import Sequence

import numpy as np

from mec_gym.core.records import Benchmark
from mec_gym.ofdma.allocators.methods import waterfilling
from mec_gym.ofdma.allocators.reference import Relaxation
from mec_gym.ofdma.problem import OFDMAProblem

PAPER_CELL = {
    "power_w": 0.1,
    "capacitance": 1e-17,
    "cycles_per_bit": 1000,
    "max_cpu_hz": 5e8,
    "bandwidth_hz": 1e6,
    "server_hz": 2e9,
}


def benchmarks() -> Sequence[Benchmark]:
    """Whole solutions of the paper's set-up, against re-solves of a cvxpy model that is built once."""

    @functools.cache
    def problems() -> list[OFDMAProblem]:
        gains = np.random.default_rng(0).exponential(size=(16, 5, 10))
        return [OFDMAProblem.from_mapping({**PAPER_CELL, "gain": gain}) for gain in gains]

    @functools.cache
    def model() -> Relaxation:
        return Relaxation(problems()[0])

    def ours() -> float:
        return len([waterfilling(problem) for problem in problems()])

    def anchor() -> float:
        return len([model().solve(problem.gain) for problem in problems()])

    return [Benchmark("OFDMA waterfilling, 5 × 10", ours, anchor, "cvxpy relaxation, parameterised")]
