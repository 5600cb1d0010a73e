"""`mtp` against cvxpy with parameters, on the paper's servers."""

import functools

import numpy as np

from mec_gym.core.records import Benchmark
from mec_gym.multi_ap.allocators import reference
from mec_gym.multi_ap.allocators.methods import mtp
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.multi_ap.scenario import MultiAPScenario


def benchmarks() -> list[Benchmark]:
    """At the size of a slot, and at a hundred times that."""
    return [_benchmark(10, count=8), _benchmark(1000, count=1)]


def _benchmark(users: int, count: int) -> Benchmark:
    """Ours is the whole method, scaling and envy included. The anchor only sets parameters and solves."""

    @functools.cache
    def problems() -> list[MultiAPProblem]:
        rng = np.random.default_rng(0)
        servers = MultiAPScenario.checked({}).server_table()
        drawn = []
        for _ in range(count):
            demand = rng.uniform(0.005, 0.12, (users, 2))
            bandwidth_demand = rng.uniform(0.004, 0.09, (users, 5))
            drawn.append(MultiAPProblem(*servers, demand, bandwidth_demand))
        return drawn

    @functools.cache
    def prepare() -> tuple[reference.ProductModel, list[reference.Scaled]]:
        scaled = [reference.scaled(problem) for problem in problems()]
        return reference.ProductModel(problems()[0], scaled[0], parameters=True), scaled

    def ours() -> float:
        for problem in problems():
            mtp(problem)
        return count

    def anchor() -> float:
        model, scaled = prepare()
        for data in scaled:
            model.load(data)
            model.solve()
        return count

    return Benchmark(f"mtp, {users:,} users", ours, anchor, "cvxpy/Clarabel re-solve")
