import csv
import dataclasses
import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mec_gym.core.errors import InputError
from mec_gym.offload.allocators import check, exact, methods, reference
from mec_gym.offload.allocators.methods import METHODS
from mec_gym.offload.problem import OffloadProblem
from tests.worked_cases import worked_cases

HEURISTICS = ("cga", "mga", "fga", "adma")
both_optima = pytest.mark.parametrize("method", ["exact", "exact-fair"])
seeds = st.integers(0, 2**32)


def draw(seed, tasks, aps=3, servers=2):
    """Whole numbers, for ties and exact fits; missing links, zero weights, idle users and zero capacities."""
    rng = np.random.default_rng(seed)

    def links(*shape):
        return np.where(rng.random(shape) < 0.08, np.inf, rng.integers(0, 6, shape))

    return OffloadProblem(
        user=rng.integers(0, 3, tasks),
        demand=rng.integers(0, 7, (tasks, servers) if rng.random() < 0.5 else tasks),
        delay=links(tasks, aps),
        energy=links(tasks, aps),
        access_cost=links(aps, servers),
        ap_slots=rng.integers(0, tasks + 2, aps),
        server_capacity=rng.integers(0, 3 * tasks + 2, servers),
        cost_weights=rng.choice([0, 1, 1, 2], (4, 3)),
        fairness_weights=rng.choice([1, 1, 2], 4),
        reject_cost=[None, 8, 30][rng.integers(3)],
    )


def assignment_problem(cost, demand, capacity, user=None):
    """Tasks × servers costs, with an access point for each server that never fills."""
    tasks, servers = np.shape(cost)
    return OffloadProblem(
        user=np.arange(tasks) if user is None else user,
        demand=demand,
        delay=cost,
        energy=np.zeros((tasks, servers)),
        access_cost=np.where(np.eye(servers), 0, np.inf),
        ap_slots=[tasks] * servers,
        server_capacity=capacity,
    )


def paths_of(problem):
    return list(itertools.product(*map(range, problem.access_cost.shape)))


def slow_greedy(problem, method):
    """The greedy rules word for word, with every path searched again at each step."""
    tasks = range(problem.user.size)
    ap, server, paid = np.full(len(tasks), -1), np.full(len(tasks), -1), {}
    limit = np.inf if problem.reject_cost is None else problem.reject_cost

    def offers(t):
        for b, c in paths_of(problem):
            trial = ap.copy(), server.copy()
            trial[0][t], trial[1][t] = b, c
            if not check.violations(problem, *trial) and check.path_costs(problem, t, b, c) <= limit:
                yield float(check.path_costs(problem, t, b, c)), t, b, c

    def priority(user):
        own = np.flatnonzero(problem.user == user)
        budget = problem.batch().ceiling * own.size / problem.fairness_weights[user]
        return round((budget - sum(paid.get(t, 0) for t in own)) / sum(t not in paid for t in own), 9), user

    while True:
        best = {t: min(offers(t), default=None) for t in tasks if t not in paid}
        paid |= {t: problem.reject_cost or 0 for t, offer in best.items() if offer is None}
        by_user = {}
        for offer in filter(None, best.values()):
            by_user.setdefault(problem.user[offer[1]], []).append(offer)
        if not by_user:
            return ap.tolist(), server.tolist()
        if method == "fga":
            chosen = min(by_user[min(by_user, key=priority)])
        else:
            zeta = method == "mga"
            chosen = min(
                min(own, key=lambda o: o[0] * check.demands(problem, o[1], o[3]) ** zeta)
                for own in by_user.values()
            )
        t = chosen[1]
        paid[t], _, ap[t], server[t] = chosen


@pytest.mark.parametrize(("fields", "method", "expected"), worked_cases("offload"))
def test_worked_case(fields, method, expected):
    found = METHODS[method](OffloadProblem.from_mapping(fields)).to_dict()
    for name, value in expected.items():
        assert found[name] == (value if name == "status" else pytest.approx(value, rel=1e-6)), name


def read_orlib(path):
    servers, tasks, *values = map(int, path.read_text().split())
    cost, demand = np.reshape(values[:-servers], (2, servers, tasks))
    return assignment_problem(cost.T, demand.T, values[-servers:])


def test_exact_finds_every_published_or_library_minimum(data):
    with (data / "orlib_gap" / "optima_min.csv").open() as file:
        published = {row["Path"].split("/")[-1]: row["Optimum"] for row in csv.DictReader(file)}
    instances = [path for path in (data / "orlib_gap").iterdir() if not path.suffix]
    assert instances
    for path in instances:
        found = METHODS["exact"](read_orlib(path))
        assert (found.status, found.objective) == ("optimal", float(published[path.name])), path.name


@pytest.mark.parametrize("method", ["cga", "mga", "fga"])
@given(seed=seeds)
def test_greedy_kernels_follow_their_rules(method, seed):
    problem = draw(seed, 6)
    found = METHODS[method](problem)
    assert (found.ap.tolist(), found.server.tolist()) == slow_greedy(problem, method)


@pytest.mark.parametrize("seed", range(20))
def test_optima_match_brute_force(seed):
    problem = draw(seed, 4, aps=2)
    plans = itertools.product([(-1, -1), *paths_of(problem)], repeat=4)
    valid = [s for plan in plans if (s := check.assess(problem, *np.transpose(plan))).status == "feasible"]
    total, fair = METHODS["exact"](problem), METHODS["exact-fair"](problem)
    assert total.status == fair.status == ("optimal" if valid else "infeasible")
    if valid:
        assert total.objective == min(s.total_cost for s in valid)
        assert (fair.objective, fair.total_cost) == min((s.max_user_cost, s.total_cost) for s in valid)


@both_optima
@pytest.mark.parametrize("seed", range(25))
def test_branch_and_bound_agrees_with_highs(method, seed, monkeypatch):
    problem = draw(seed, 11, aps=4, servers=3)
    expected = reference.optimum(problem, fair=method == "exact-fair")
    monkeypatch.delattr(reference, "optimum")
    monkeypatch.setattr(methods, "_SEARCH_BUDGET", 10**10)
    found = METHODS[method](problem)
    assert found.status == expected.status
    assert (found.objective, found.total_cost) == pytest.approx((expected.objective, expected.total_cost))


@given(seed=seeds, tasks=st.integers(0, 8))
def test_methods_are_feasible_ordered_and_leave_the_problem_alone(seed, tasks):
    problem = draw(seed, tasks)
    before = json.dumps(problem.to_dict())
    found = {name: method(problem) for name, method in METHODS.items()}
    assert json.dumps(problem.to_dict()) == before
    assert OffloadProblem.from_mapping(json.loads(before)).to_dict() == problem.to_dict()
    for solution in (found[name] for name in HEURISTICS):
        assert check.violations(problem, solution.ap, solution.server) == []
        assert (solution.status == "partial") == (problem.reject_cost is None and -1 in solution.ap)
        assert not (
            check.task_costs(problem, solution.ap, solution.server) > (problem.reject_cost or 99)
        ).any()
        if solution.status == "feasible":
            assert found["elr"].objective - 1e-6 <= found["exact"].objective <= solution.total_cost
            assert found["flr"].objective - 1e-6 <= found["exact-fair"].objective <= solution.max_user_cost


@given(seed=seeds)
def test_adma_is_stable_for_equal_demands(seed):
    problem = dataclasses.replace(draw(seed, 10, servers=3), demand=[5] * 10)
    assert METHODS["adma"](problem, respect_aps=False).blocking_pairs == 0


def test_adma_as_published_can_overfill_an_access_point():
    problem = OffloadProblem([0, 1], [1, 1], [[2, 5], [1, 5]], np.zeros((2, 2)), [[0], [0]], [1, 1], [9])
    assert METHODS["adma"](problem).ap.tolist() == [1, 0]
    published = METHODS["adma"](problem, respect_aps=False)
    assert (published.status, published.total_cost) == ("infeasible", 3)
    assert "access point 0 has 2 connections of 1" in published.message


def test_example_1_has_capacity_in_total_but_no_solution():
    problem = assignment_problem([[1, 1], [1, 1]], [1, 5], [3, 4])
    assert METHODS["elr"](problem).objective == pytest.approx(2)
    assert METHODS["exact"](problem).status == reference.optimum(problem).status == "infeasible"
    assert METHODS["cga"](problem).placed_share == 0.5


def test_example_2_misleads_cga_but_not_mga():
    problem = assignment_problem([[1, 2], [2, 5], [2, 5]], [5, 2, 2], [6, 9], user=[0, 0, 0])
    assert METHODS["cga"](problem).server.tolist() == [0, 1, 1]
    assert METHODS["mga"](problem).server.tolist() == METHODS["exact"](problem).server.tolist() == [1, 0, 0]
    assert METHODS["mga"](problem, epsilon=5000).server.tolist() == [0, 1, 1]


def test_example_3_leaves_adma_unstable():
    # Task 5 must reach server 1 last, so server 2 holds it until task 6, refused by server 0, displaces it.
    x = None
    cost = [[1, x, x], [x, 2, x], [3, 3, x], [x, 4, x], [x, 5, x], [x, 2.5, 2], [1.5, x, 1.5]]
    found = METHODS["adma"](assignment_problem(cost, [1, 2, 10, 3, 1, 3, 10], [10, 12, 10]))
    assert found.server.tolist() == [0, 1, -1, -1, -1, 1, 2]
    assert (found.rounds, found.blocking_pairs) == (3, 2)


@pytest.mark.parametrize("method", [*HEURISTICS, "exact", "exact-fair"])
def test_rounding_does_not_refuse_an_exact_fit(method):
    assert METHODS[method](assignment_problem([[1], [2]], [0.1, 0.2], [0.3])).placed_share == 1
    assert METHODS[method](assignment_problem([[1], [2]], [0.1, 0.200001], [0.3])).placed_share != 1


def test_a_rejection_counts_in_its_users_mean():
    problem = assignment_problem([[2], [11], [3]], [1, 1, 1], [9], user=[0, 0, 2])
    found = METHODS["cga"](dataclasses.replace(problem, reject_cost=10))
    assert (found.status, found.ap.tolist()) == ("feasible", [0, -1, 0])
    assert (found.total_cost, found.max_user_cost, found.jain_index) == pytest.approx((15, 6, 0.9))


@both_optima
def test_a_stopped_solve_gives_its_gap(method):
    rng = np.random.default_rng(0)
    demand = rng.integers(1, 100, (60, 6))
    problem = assignment_problem(111 - demand, demand, demand.sum(0) / 8, user=np.arange(60) // 6)
    found = METHODS[method](dataclasses.replace(problem, reject_cost=300), time_limit_s=1e-4)
    assert found.status == "feasible" and 0 < found.gap <= 1 and "time limit" in found.message
    unplaced = reference.optimum(problem, fair=method == "exact-fair", time_limit_s=1e-4)
    assert unplaced.status == "bound" and unplaced.ap is None


@pytest.mark.parametrize("nodes", [0, 1, 3])
def test_a_search_out_of_nodes_says_so_and_keeps_the_greedy_answer(nodes):
    problem = assignment_problem([[1, 2], [2, 5], [2, 5]], [5, 2, 2], [6, 9])
    ap, server = np.empty((2, 3), np.int64)
    assert not exact.branch_and_bound(problem.batch(), ap, server, nodes)
    assert server.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("ap", "server", "text"),
    [([0, 0], [0, 0], "load of 7"), ([0, 1], [1, 1], "missing link"), ([0, -1], [0, 1], "no path")],
)
def test_the_check_names_what_is_broken(ap, server, text):
    found = check.assess(assignment_problem([[1, 1], [1, 1]], [3, 4], [6, 9]), np.array(ap), np.array(server))
    assert found.status == "infeasible" and text in found.message


@pytest.mark.parametrize(
    "change",
    [
        {"user": [0, 0.5]},
        {"user": [0, 10**12]},
        {"demand": [1, None]},
        {"demand": [1, 2, 3]},
        {"delay": [[1, 1, np.nan], [1, 1, 1]]},
        {"access_cost": [[1, 1]]},
        {"ap_slots": []},
        {"server_capacity": [-1, 1]},
        {"cost_weights": [[1, 1, 1]], "user": [0, 1]},
        {"fairness_weights": [1, 1, 1]},
        {"fairness_weights": 0},
        {"reject_cost": "high"},
    ],
    ids=str,
)
def test_a_bad_field_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        dataclasses.replace(draw(0, 2), **change)


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("mga", "epsilon", -1),
        ("mga", "zeta", np.nan),
        ("adma", "respect_aps", "no"),
        ("exact", "time_limit_s", 0),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(InputError, match=option):
        METHODS[method](draw(0, 2), **{option: value})
