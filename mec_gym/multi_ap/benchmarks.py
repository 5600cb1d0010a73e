"""`mtp` against cvxpy with parameters, on the paper's servers."""

import functools

import numpy as np

from mec_gym.compat.records import Race
from mec_gym.multi_ap.allocators import reference
from mec_gym.multi_ap.allocators.methods import mtp
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.multi_ap.scenario import MultiAPScenario


def benchmarks() -> list[Race]:
    """At the size of a slot, and at a hundred times that."""
    return [_race(10, count=8, must=15, aim=50), _race(1000, count=1, must=5, aim=None)]


def _race(users: int, count: int, must: float, aim: float | None) -> Race:
    """Ours is the whole method, scaling and envy included. The anchor only sets parameters and solves."""

    @functools.cache
    def problems() -> list[MultiAPProblem]:
        rng, servers = np.random.default_rng(0), MultiAPScenario.checked({}).server_table()
        tables = [
            (rng.uniform(0.005, 0.12, (users, 2)), rng.uniform(0.004, 0.09, (users, 5))) for _ in range(count)
        ]
        return [MultiAPProblem(*servers, *pair) for pair in tables]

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

    return Race(f"mtp, {users:,} users", ours, anchor, "cvxpy/Clarabel re-solve", must, aim)
