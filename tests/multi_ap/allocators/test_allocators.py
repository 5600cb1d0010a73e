"""The static allocators against worked cases, cvxpy, linear programs and hand calculation."""

import dataclasses
import json
import os
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog

import mec_gym
from mec_gym.multi_ap.allocators import check
from mec_gym.multi_ap.allocators.audit import audit
from mec_gym.multi_ap.allocators.methods import METHODS, drf, eq, mtp, mtp_cvxpy, tsf
from mec_gym.multi_ap.problem import MultiAPProblem
from tests.multi_ap.problems import random_problem
from tests.worked_cases import worked_cases

PROBLEMS = int(os.environ.get("MEC_GYM_PROBLEMS", "120"))  # set 1000 for the full check
every_method = pytest.mark.parametrize("method", METHODS)
ONE_SERVER = {
    "setting": "multi_ap",
    "capacity": [[9, 18]],
    "server_ap": [0],
    "demand": [[1, 4], [3, 1]],
    "bandwidth_demand": [[0.001], [0.001]],
}
OPPOSITE_LINKS = MultiAPProblem([[1], [1]], [0, 1], [[0], [0]], [[1, 0.1], [0.1, 1]])


def solve(method, **changes):
    return mec_gym.solve({**ONE_SERVER, **changes}, method)


@pytest.mark.parametrize(("problem", "method", "expected"), worked_cases("multi_ap"))
def test_worked_cases(problem, method, expected):
    solution = json.loads(json.dumps(mec_gym.solve(problem, method).to_dict(), allow_nan=False))
    for name, value in expected.items():
        assert solution[name] == pytest.approx(value, rel=2e-4, abs=1e-6), name


def test_mtp_is_feasible_certified_fair_and_agrees_with_cvxpy():
    compared = 0
    for seed in range(PROBLEMS):
        problem = random_problem(seed)
        ours, theirs, users = mtp(problem), mtp_cvxpy(problem), len(problem.demand)
        assert ours.status == "optimal" and ours.duality_gap < 1e-6 * users, seed
        assert check.worst_load(problem, ours.tasks) <= 1 + 1e-9 and (ours.tasks >= 0).all(), seed
        assert ours.objective == pytest.approx(check.objective(problem, ours.tasks), abs=1e-9), seed
        assert audit(problem, ours).passed, seed
        assert theirs.objective <= ours.objective + ours.duality_gap + 1e-9, seed
        if theirs.status == "optimal":
            compared += 1
            assert theirs.objective == pytest.approx(ours.objective, abs=1e-6 * users), seed
            np.testing.assert_allclose(theirs.utility, ours.utility, rtol=2e-3, err_msg=str(seed))
    print(f"cvxpy solved {compared} of {PROBLEMS}")
    assert compared > 0.9 * PROBLEMS


def test_the_prices_prove_the_weighted_optimum():
    """Weak duality, worked out here from the prices alone."""
    for seed in range(PROBLEMS):
        problem = random_problem(seed, weighted=True)
        solution, usable = mtp(problem), check.alone(problem) > 0
        prices = np.where(problem.capacity > 0, solution.prices, 0.0)
        link = np.where(usable, problem.bandwidth_demand[:, problem.server_ap], 0.0)
        cost = problem.demand @ prices.T + link * solution.link_prices[problem.server_ap]
        served = usable.any(axis=1)
        cheapest, weights = np.where(usable, cost, np.inf).min(axis=1)[served], problem.weights[served]
        paid = (prices * problem.capacity).sum() + solution.link_prices.sum() if served.any() else 0.0
        dual = weights @ (np.log(weights / cheapest) - 1) + paid
        assert (prices >= 0).all() and (solution.link_prices >= 0).all(), seed
        assert check.worst_load(problem, solution.tasks) <= 1 + 1e-9, seed
        assert abs(dual - check.objective(problem, solution.tasks)) <= 1e-6 * weights.sum(), seed


@pytest.mark.parametrize("method", [mtp, eq, tsf])
def test_units_do_not_change_utilities(method):
    for seed in range(PROBLEMS):
        problem = random_problem(seed)
        unit = 10 ** np.random.default_rng(seed).uniform(-9, 9, problem.capacity.shape[1])
        other = dataclasses.replace(problem, capacity=problem.capacity * unit, demand=problem.demand * unit)
        np.testing.assert_allclose(method(other).utility, method(problem).utility, 1e-4, err_msg=str(seed))


@pytest.mark.parametrize("method", [eq, tsf, drf])
def test_the_rivals_are_feasible_and_report_true_figures(method):
    for seed in range(PROBLEMS):
        problem = random_problem(seed)
        solution, monopoly = method(problem), check.monopoly(problem)
        assert solution.message is None and check.worst_load(problem, solution.tasks) <= 1 + 1e-9, seed
        assert solution.max_envy == pytest.approx(check.envy(problem, solution.tasks).max(), 1e-6, 1e-9), seed
        assert solution.unreachable.tolist() == np.flatnonzero(monopoly == 0).tolist(), seed
        equal = monopoly / max(np.count_nonzero(monopoly), 1)
        if method is eq:
            np.testing.assert_allclose(solution.utility, equal, 1e-9)
        if method is tsf:
            assert (solution.utility >= equal * (1 - 1e-6)).all(), seed


def highest_level(problem, level, floors, user):
    """By LP: the most that a user's level can be while all keep their floors. `level` is for one task."""
    users, servers = level.shape
    usable, own = check.alone(problem) > 0, np.eye(users).repeat(servers, axis=1) * level.ravel()
    link = np.where(usable, problem.bandwidth_demand[:, problem.server_ap], 0.0)
    links = [(link * (problem.server_ap == ap)).ravel() for ap in np.unique(problem.server_ap)]
    resources = [np.outer(need, server).ravel() for server in np.eye(servers) for need in problem.demand.T]
    limits = [*problem.capacity.ravel(), *np.ones(len(links)), *-floors]
    bounds = [(0, None if allowed else 0) for allowed in usable.ravel()]
    return -linprog(-own[user], [*resources, *links, *-own], limits, bounds=bounds).fun


@pytest.mark.parametrize("method", [tsf, drf])
@pytest.mark.parametrize("seed", [seed for seed in range(40) if seed % 4 < 2])
def test_max_min_raises_nobody_but_at_the_cost_of_someone_no_better_off(method, seed):
    problem = random_problem(seed)
    usable, monopoly = check.alone(problem) > 0, check.monopoly(problem)
    if method is tsf:
        level = usable / np.where(monopoly > 0, monopoly, 1)[:, None]
    else:
        pooled = (problem.demand / np.maximum(problem.capacity.sum(axis=0), 1e-30)).max(axis=1, keepdims=True)
        link = problem.bandwidth_demand[:, problem.server_ap] / problem.bandwidth_demand.shape[1]
        level = np.where(usable, np.maximum(pooled, link), 0.0)
    reached = (method(problem).tasks * level).sum(axis=1)
    for user, own in enumerate(reached):
        floors = np.where(reached <= own + 1e-7, reached * (1 - 1e-9), 0.0)
        assert highest_level(problem, level, floors, user) == pytest.approx(own, abs=1e-5)


def test_drf_gives_the_textbook_answer():
    assert solve("drf").utility == pytest.approx([3, 2])  # each has 2/3 of its dominant resource


def test_weights_divide_a_single_resource_in_proportion():
    solution = solve("mtp", capacity=[[12]], demand=[[1], [2]], weights=[3, 1])
    assert solution.utility == pytest.approx([9, 1.5], rel=1e-6)
    assert solution.prices.item() == pytest.approx(4 / 12, rel=1e-6)
    assert solution.utilisation == pytest.approx([1])
    assert solution.link_utilisation == pytest.approx([0.0105])


@every_method
@pytest.mark.parametrize(
    ("changes", "utility", "unreachable"),
    [
        ({"demand": [], "bandwidth_demand": []}, [], []),
        ({"demand": [[1, 4]], "bandwidth_demand": [[0.001]]}, [4.5], []),
        ({"demand": [[1, 4]] * 3, "bandwidth_demand": [[0.001]] * 3}, [1.5] * 3, []),
        ({"demand": [[0, 0]] * 2, "bandwidth_demand": [[0.5], [0.25]]}, [1, 2], []),
        ({"capacity": [[9, 0]], "demand": [[1, 0], [3, 1]]}, [9, 0], [1]),
        ({"capacity": [[0, 0]]}, [0, 0], [0, 1]),
        ({"bandwidth_demand": [[None], [0]]}, [0, 3], [0]),
        ({"demand": [[1e-5, 0], [1e4, 0]], "bandwidth_demand": [[0], [0]]}, [4.5e5, 4.5e-4], []),
    ],
    ids=["empty", "one", "twins", "links only", "no memory", "nothing", "out of range", "nine orders"],
)
def test_odd_problems(method, changes, utility, unreachable):
    solution = solve(method, **changes)
    assert solution.utility == pytest.approx(utility, rel=1e-3)
    assert solution.unreachable.tolist() == unreachable and solution.message is None
    assert solution.objective == pytest.approx(sum(np.log(u) for u in utility if u), abs=1e-5)
    assert audit({**ONE_SERVER, **changes}, solution, tolerance=1e-3).passed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": [[0, 0], [1, 1]], "bandwidth_demand": [[0], [1]]}, "user 0 need nothing at all"),
        ({"demand": [[1, -4], [3, 1]]}, "demand"),
        ({"demand": [[1], [3]]}, "demand"),
        ({"capacity": [[9, float("nan")]]}, "capacity"),
        ({"capacity": []}, "capacity"),
        ({"capacity": [[1e200, 1]]}, "capacity"),
        ({"server_ap": [1]}, "server_ap"),
        ({"bandwidth_demand": [[1]]}, "bandwidth_demand"),
        ({"weights": [1, 0]}, "weights"),
    ],
)
def test_bad_problems_name_the_field(changes, message):
    with pytest.raises(mec_gym.InputError, match=message):
        solve("mtp", **changes)


def test_a_solve_that_is_cut_short_says_so_and_bounds_its_error():
    problem = random_problem(0)
    short = mtp(problem, max_iterations=2)
    assert short.status == "feasible" and "did not converge" in short.message
    assert check.worst_load(problem, short.tasks) <= 1 + 1e-9
    assert 1e-6 < mtp(problem).objective - short.objective <= short.duality_gap


def test_memory_grows_linearly_with_users():
    def peak(users):
        rng = np.random.default_rng(0)
        tables = rng.uniform(0.01, 0.1, (2, users, 2))
        problem = MultiAPProblem(np.ones((4, 2)), [0, 0, 1, 1], *tables)
        tracemalloc.start()  # sees the kernels' arrays too
        status, most = mtp(problem).status, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert status == "optimal"
        return most

    peak(10)
    assert 5 < peak(3000) / peak(300) < 11


@pytest.mark.parametrize(
    ("tasks", "verdicts", "max_envy"),
    [
        ([[0, 10], [10, 0]], (True, True, True, True), 0),
        ([[0.5, 5], [5, 0.5]], (True, True, True, False), 0),  # equal shares
        ([[1, 0], [0, 1]], (True, False, False, False), 9),
        ([[1, 10], [0, 0]], (True, False, False, True), np.inf),
        ([[0, 11], [11, 0]], (False, True, True, False), 0),
    ],
)
def test_the_audit_tells_its_four_verdicts_apart(tasks, verdicts, max_envy):
    result = audit(OPPOSITE_LINKS, tasks)
    assert (result.feasible, result.envy_free, result.sharing_incentive, result.pareto_optimal) == verdicts
    assert result.max_envy == pytest.approx(max_envy) and result.to_dict()["passed"] == all(verdicts)


@pytest.mark.parametrize("tasks", [[[1, 1]], [[1, -1], [0, 0]], [[1, float("nan")], [0, 0]]])
def test_the_audit_refuses_a_bad_allocation(tasks):
    with pytest.raises(mec_gym.InputError, match="allocation"):
        audit(OPPOSITE_LINKS, tasks)
