import dataclasses
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mec_gym import InputError, solve
from mec_gym.admission import benchmarks
from mec_gym.admission.allocators import check, search
from mec_gym.admission.allocators.mechanism import run_mechanism
from mec_gym.admission.allocators.methods import METHODS, PARTITION_METHODS
from mec_gym.admission.applications import face_recognition, qr_code, random_graph
from mec_gym.admission.problem import AdmissionProblem
from tests.worked_cases import worked_cases

seeds = st.integers(0, 10**6)
SMALL = {
    "setting": "admission",
    "value": [4, 4, 4],
    "subchannels": [2, 2, 2],
    "cpu": [1, 1, 1],
    "station": [0, 0, 0],
    "station_cloud": [0],
    "station_subchannels": [5],
    "cloud_cpu": [10],
}


def market(seed, users=12):
    """Crowded, with ties and zero demands."""
    rng = np.random.default_rng(seed)
    return AdmissionProblem(
        value=rng.integers(0, 8, users) if seed % 2 else rng.uniform(1, 20, users),
        subchannels=rng.integers(0, 5, users),
        cpu=rng.choice([0, 5, 10, 20], users),
        station=rng.integers(3, size=users),
        station_cloud=[0, 1, 0],
        station_subchannels=rng.integers(0, 12, 3),
        cloud_cpu=rng.choice([0, 25, 40, 60], 2),
    )


def with_bid(problem, user, bid):
    value = problem.value.copy()
    value[user] = bid
    return solve(dataclasses.replace(problem, value=value))


@pytest.mark.parametrize(("problem", "method", "expected"), worked_cases("admission"))
def test_worked_cases(problem, method, expected):
    solution = solve(problem, method).to_dict()
    for name, value in expected.items():
        assert solution[name] == pytest.approx(value, abs=1e-6), name


@pytest.mark.parametrize("number", range(1, 9))
def test_exact_gives_the_published_knapsack_optima(data, number):
    text = (data / "orlib_mknap" / "mknap2.txt").read_text()
    block = re.search(rf"problem WEING{number}\.DAT[\s+]+([\d\s]+)", text)[1]
    _, users, *rest = map(int, block.split())
    value, (radio, cpu), use = rest[:users], rest[users : users + 2], rest[users + 2 :]
    problem = AdmissionProblem(value, use[:users], use[users : 2 * users], [0] * users, [0], [radio], [cpu])
    solution = solve(problem, "exact")
    assert (solution.status, solution.objective) == ("optimal", use[2 * users])
    assert 0.97 * solution.objective <= solve(problem, "cross-entropy").objective <= solution.objective


@given(seeds)
def test_both_exact_solvers_equal_brute_force_and_every_method_fits(seed):
    problem = market(seed, 9)
    sets = (np.arange(2**9)[:, None] >> np.arange(9) & 1) > 0
    at_station = np.eye(3)[problem.station]
    radio = (sets * problem.subchannels) @ at_station <= problem.station_subchannels
    compute = (sets * problem.cpu) @ at_station @ np.eye(2)[problem.station_cloud] <= problem.cloud_cpu
    feasible = radio.all(axis=1) & compute.all(axis=1)
    best = (sets @ problem.value)[feasible].max()
    for method in METHODS:
        solution = solve(problem, method)
        assert feasible[solution.admitted @ 2 ** np.arange(9)] and solution.objective <= best + 1e-9
    assert solve(problem, "exact").objective == pytest.approx(best)
    admitted = np.zeros(9, np.bool_)
    assert search.branch_and_bound(problem.auction(), admitted, 10**6)
    assert feasible[admitted @ 2 ** np.arange(9)] and problem.value @ admitted == pytest.approx(best)
    assert [check.within_capacity(problem, chosen) for chosen in sets[::7]] == feasible[::7].tolist()


@given(seeds)
def test_payments_are_the_critical_values_found_by_bisection(seed):
    problem = market(seed)
    solution = solve(problem)
    assert (solution.payment <= problem.value * solution.admitted).all() and (solution.payment >= 0).all()
    for user in np.flatnonzero(solution.admitted):
        loses, wins = 0.0, problem.value[user]
        for _ in range(26):
            bid = (loses + wins) / 2
            loses, wins = (loses, bid) if with_bid(problem, user, bid).admitted[user] else (bid, wins)
        assert solution.payment[user] == pytest.approx(wins, abs=1e-6)


@given(seeds, st.floats(0, 60))
def test_no_false_bid_pays(seed, lie):
    problem = market(seed)
    honest = solve(problem)
    for user, value in enumerate(problem.value):
        for bid in (lie, round(lie), value / 2):
            other = with_bid(problem, user, bid)
            gain = value * other.admitted[user] - other.payment[user]
            assert gain <= value * honest.admitted[user] - honest.payment[user] + 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("fields", "objective"),
    [
        ({}, 8),
        ({"value": [], "subchannels": [], "cpu": [], "station": []}, 0),
        ({"subchannels": [0, 0, 0], "cpu": [0, 0, 0], "station_subchannels": [0], "cloud_cpu": [0]}, 12),
        ({"subchannels": [6, 1, 1], "cpu": [1, 11, 1]}, 4),
        ({"subchannels": [0, 0, 0], "cpu": [0.1, 0.1, 0.1], "cloud_cpu": [0.3]}, 12),
        ({"subchannels": [0, 0, 0], "cpu": [1, 1, 1], "cloud_cpu": [3 - 2e-8]}, 8),
    ],
)
def test_odd_auctions(method, fields, objective):
    solution = solve({**SMALL, **fields}, method)
    assert solution.objective == objective and solution.status in ("feasible", "optimal")


def test_equal_bids_go_to_the_lowest_index_at_the_full_price():
    solution = solve(SMALL)
    assert solution.admitted.tolist() == [True, True, False]
    assert solution.payment == pytest.approx([4, 4, 0])


def test_value_greedy_ignores_size_and_random_follows_its_seed():
    problem = {**SMALL, "value": [5, 4, 4], "subchannels": [5, 2, 2]}
    assert solve(problem, "value-greedy").objective == 5 and solve(problem, "jcc").objective == 8
    draws = [[solve(problem, "random", seed=seed).objective for seed in range(12)] for _ in range(2)]
    assert draws[0] == draws[1] and set(draws[0]) == {5, 8}


def test_a_stopped_solve_says_so():
    problem = market(2, 60)
    solution = solve(problem, "exact", time_limit_s=1e-9)
    assert solution.status == "feasible" and solution.objective == solve(problem).objective
    assert solution.objective / (1 - solution.gap) >= solve(problem, "exact").objective


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"station_cloud": [1]}, r"station_cloud\[0\] names the unknown cloud 1"),
        ({"station": [0, 2, 0]}, r"station\[1\] names the unknown station 2"),
        ({"value": [1, -1, 1]}, r"value\[1\] must not be negative"),
        ({"subchannels": [1, 1.5, 1]}, r"subchannels\[1\] must be a whole number"),
        ({"cpu": [1, 1]}, "cpu must be a list of 3"),
    ],
)
def test_bad_auctions_are_named(fields, message):
    with pytest.raises(InputError, match=message):
        solve({**SMALL, **fields})


@pytest.mark.parametrize("bidders", [400, 4000])
def test_the_races_have_the_sizes_that_they_name(bidders):
    assert {len(problem.value) for problem in benchmarks._auctions(bidders)} == {bidders}


def users(seed, count=10):
    rng = np.random.default_rng(seed)
    return {
        "graphs": rng.choice([face_recognition(), qr_code(), random_graph(9, seed)], count),
        "value": rng.integers(1, 21, count),
        "deadline_s": rng.choice([0.1, 0.3, 0.5, 1, 2, 5], count),
        "device_hz": rng.choice([5e8, 1e9], count),
        "subchannel_bps": rng.uniform(2e6, 2e7, count),
        "station": rng.integers(2, size=count),
        "station_cloud": [0, 0],
        "station_subchannels": [5, 8],
        "cloud_cpu": [4e10],
    }


@pytest.mark.parametrize("method", PARTITION_METHODS)
def test_the_mechanism_asks_for_the_least_profile_that_meets_the_deadline(method):
    given = users(3, 16)
    outcome = run_mechanism(**given, partition=method)
    for user, graph in enumerate(given["graphs"]):

        def meets(name, subchannels, vm_hz, user=user, graph=graph):
            speeds = {
                "device_hz": given["device_hz"][user],
                "rate_bps": subchannels * given["subchannel_bps"][user],
            }
            problem = {"setting": "partition", **graph.to_dict(), **speeds, "vm_hz": vm_hz}
            return solve(problem, name).objective <= given["deadline_s"][user]

        most, local = given["station_subchannels"][given["station"][user]], meets("all-local", 1, 1)
        profiles = [(q, hz) for q in range(1, most + 1) for hz in (5e9, 1e10, 2e10)]
        shares = [q / most + hz / 4e10 for q, hz in profiles if not local and meets(method, q, hz)]
        assert (outcome.local[user], outcome.unreachable[user]) == (local, not local and not shares)
        assert outcome.occupancy[user] == pytest.approx(min(shares, default=0))
        if outcome.admitted[user]:
            assert meets(method, outcome.subchannels[user], outcome.vm_hz[user])
    assert outcome.local.any() and outcome.unreachable.any()
    assert outcome.admitted.any() == (method != "all-local")


@given(seeds)
def test_the_mechanism_admits_and_prices_those_profiles_within_their_deadlines(seed):
    given = users(seed)
    outcome = run_mechanism(**given)
    bids = outcome.subchannels > 0
    assert (outcome.delay_s <= given["deadline_s"])[outcome.admitted].all() and not outcome.admitted[
        ~bids
    ].any()
    bid = given["value"][bids], outcome.subchannels[bids], outcome.vm_hz[bids], given["station"][bids]
    alone = solve(AdmissionProblem(*bid, [0, 0], [5, 8], [4e10]))
    assert outcome.payment[bids].tolist() == alone.payment.tolist()
    assert outcome.to_dict()["objective"] == alone.objective


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"graphs": [qr_code()]}, "1 graphs for 10 users"),
        ({"graphs": 3}, "graphs must hold"),
        ({"deadline_s": -1}, "deadline_s"),
        ({"partition": "odesa"}, "Did you mean 'odessa'"),
        ({"seed": 1}, "option of jcc"),
        ({"station_subchannels": [5, 10**9]}, "limit"),
    ],
)
def test_bad_mechanism_input_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        run_mechanism(**{**users(0), **fields})
