"""`mtp` against cvxpy with parameters, and the moving users' solves against one joint solve."""

import dataclasses
import functools

import numpy as np

from mec_gym.core.records import Benchmark
from mec_gym.multi_ap.allocators import reference
from mec_gym.multi_ap.allocators.columns import maximise_by_columns
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP, mtp
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import make_program
from mec_gym.multi_ap.env.dynamics import ENVY_PERIOD
from mec_gym.multi_ap.mobile.scenario import MobileScenario
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.problem import Market, MultiAPProblem
from mec_gym.multi_ap.scenario import MultiAPScenario


def benchmarks() -> list[Benchmark]:
    """Each at the size of a default slot, and at that of a city."""
    city = MobileScenario.checked({"users": 600, "access_points": 100, "servers": 200, "area_m": 1800})
    return [
        _benchmark(10, count=8),
        _benchmark(1000, count=1),
        _mobile_step(MobileScenario.checked({}), rows=64),
        _mobile_step(city, rows=1),
        _unconstrained(city),
    ]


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


def _mobile_step(scenario: MobileScenario, rows: int) -> Benchmark:
    """Ours is a whole step, observation included. The anchor only solves its slot as one problem."""

    @functools.cache
    def prepare() -> tuple[MobileSimulator, list[Market]]:
        simulator = MobileSimulator(scenario, rows)
        simulator.reset_all(0)
        markets = []
        for row, sites in enumerate(simulator.episode.strongest[:, 0]):
            problem = simulator.problem(row)
            joined = sites[:, None] == np.arange(scenario.access_points)
            held = np.where(joined, problem.bandwidth_demand, np.inf)
            markets.append(dataclasses.replace(problem, bandwidth_demand=held).market())
        return simulator, markets

    def ours() -> float:
        simulator, _ = prepare()
        simulator.out.steps[:] = 0
        for slot in range(ENVY_PERIOD):
            simulator.step(simulator.episode.strongest[:, slot])
        return rows * ENVY_PERIOD

    def anchor() -> float:
        for market in prepare()[1]:
            _solve_whole(market)
        return rows

    return Benchmark(
        f"MultiAPMobile-v0, a step with {_sizes(scenario)}", ours, anchor, "the joint solve alone"
    )


def _unconstrained(scenario: MobileScenario) -> Benchmark:
    """The solve of the policy `mtp` and of the bound."""

    @functools.cache
    def market() -> Market:
        simulator = MobileSimulator(scenario.replace(slots=1), 1)
        simulator.reset(0, 0)
        return simulator.problem(0).market()

    def ours() -> float:
        maximise_by_columns(make_program(market()), market().weights, OPTIMAL_GAP)
        return 1

    def anchor() -> float:
        _solve_whole(market())
        return 1

    return Benchmark(f"mtp by column generation, {_sizes(scenario)}", ours, anchor, "the whole program")


def _solve_whole(market: Market) -> None:
    maximise_product(make_program(market), market.weights, OPTIMAL_GAP, MAX_ITERATIONS)


def _sizes(scenario: MobileScenario) -> str:
    return f"{scenario.users} users and {scenario.access_points} sites"
