import dataclasses
import itertools
import os
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import mec_gym
from mec_gym.core.errors import InputError
from mec_gym.ofdma.allocators import check
from mec_gym.ofdma.allocators.methods import METHODS, optimal_power
from mec_gym.ofdma.allocators.reference import Relaxation
from mec_gym.ofdma.env.bound import slot_bounds
from mec_gym.ofdma.problem import UTILITIES
from tests.ofdma.problems import mixed, paper
from tests.worked_cases import worked_cases

PROBLEMS = int(os.environ.get("MEC_GYM_PROBLEMS", 60))  # random problems for each utility
ALLOCATORS = [name for name in METHODS if name != "relaxation"]
every_utility = pytest.mark.parametrize("utility", UTILITIES)
seeds = st.integers(0, 2**32)


def solve(problem, method):
    """An answer, after checking it against the limits and its own figures."""
    answer = mec_gym.solve(problem, method)
    allocation = answer.owner, answer.cpu_power_w, answer.tx_power_w
    assert check.violations(problem, *allocation) == []
    local, remote = check.capacities(problem, *allocation)
    np.testing.assert_allclose(answer.capacity_hz, local + remote, rtol=1e-8)
    np.testing.assert_allclose(answer.offload_share * answer.capacity_hz, remote, rtol=1e-8)
    assert np.isfinite(answer.objective)
    assert (answer.status == "infeasible") == (local + remote < problem.required_hz * (1 - 1e-7)).any()
    return answer


def in_hz(problem, answer):
    """The objective; for `log`, the geometric mean that it stands for."""
    return np.exp(answer.objective / problem.weights.sum()) if problem.utility == "log" else answer.objective


@pytest.mark.parametrize(("problem", "method", "expected"), worked_cases("ofdma"))
def test_worked_cases(problem, method, expected):
    assert mec_gym.solve(problem, method).objective == pytest.approx(expected["objective"], rel=2e-6)


@every_utility
def test_every_answer_is_within_the_limits(utility):
    for seed in range(PROBLEMS):
        problem = mixed(seed, utility)
        for method in ALLOCATORS:
            if method != "exact" or problem.gain.size <= 12:
                solve(problem, method)


@every_utility
def test_the_power_for_given_owners_agrees_with_cvxpy(utility):
    for seed in range(PROBLEMS):
        problem = mixed(seed, utility)
        devices, subcarriers = problem.gain.shape
        owner = np.random.default_rng([seed, 1]).integers(-1, devices, subcarriers)
        ours, theirs = optimal_power(problem, owner), Relaxation(problem, owner).solution()
        assert (ours.status == "infeasible") == (theirs.status == "infeasible"), seed
        if ours.status == "infeasible":
            assert ours.shortfall_hz.sum() == pytest.approx(theirs.shortfall_hz.sum(), rel=1e-4, abs=1e4), (
                seed
            )
        else:
            assert in_hz(problem, ours) == pytest.approx(in_hz(problem, theirs), rel=1e-4), seed


@given(seed=seeds)
def test_one_device_on_one_subcarrier_matches_a_line_search(seed):
    problem = dataclasses.replace(mixed(seed, "sum", 1, 1), weights=1, required_hz=0)

    def capacity(tx_power_w):
        local, remote = check.capacities(problem, np.zeros(1), problem.power_w - tx_power_w, tx_power_w)
        return min(local[0], problem.max_cpu_hz[0]) + min(remote[0], problem.server_hz)

    found = minimize_scalar(lambda p: -capacity(p), bounds=(0, problem.power_w[0]), options={"xatol": 1e-12})
    answer = solve(problem, "waterfilling")
    assert answer.status == "optimal" and answer.objective == pytest.approx(-found.fun, rel=1e-6)


@every_utility
def test_exact_is_the_best_assignment_and_lies_between_the_others(utility):
    for seed in range(25):
        problem = mixed(seed, utility, 3, 4)
        best, (devices, subcarriers) = solve(problem, "exact"), problem.gain.shape
        rivals = [optimal_power(problem, o) for o in itertools.product(range(devices), repeat=subcarriers)]
        rivals.append(solve(problem, "waterfilling"))
        assert best.shortfall_hz.sum() == pytest.approx(min(rival.shortfall_hz.sum() for rival in rivals))
        if best.status == "optimal":
            most = max(in_hz(problem, rival) for rival in rivals if rival.status != "infeasible")
            assert in_hz(problem, best) == pytest.approx(most, rel=1e-7)
            assert most <= in_hz(problem, mec_gym.solve(problem, "relaxation")) * (1 + 1e-5)


@pytest.mark.parametrize("server_hz", [1e9, 1.2e9, 1.4e9, 2e9])
def test_waterfilling_is_near_the_relaxation_and_the_optimum(server_hz):
    model, shares = Relaxation(paper(0, server_hz=server_hz)), []
    for seed in range(PROBLEMS):
        problem, small = paper(seed, server_hz=server_hz), paper(seed, 3, 5, server_hz=server_hz)
        assert model.solve(problem.gain)
        found, found_small = (solve(one, "waterfilling").objective for one in (problem, small))
        shares.append(
            [found / model.unit_hz / model.program.value, found_small / solve(small, "exact").objective]
        )
    of_relaxation, of_exact = np.mean(shares, axis=0)
    print(f"{of_relaxation:.2%} of the relaxation, {of_exact:.2%} of exact")
    assert of_relaxation >= 0.975 and of_exact >= 0.99 and np.max(shares) <= 1 + 1e-5


@pytest.mark.parametrize("utility", ["log", "maxmin"])
def test_waterfilling_is_near_the_optimum_of_the_fair_utilities(utility):
    problems = [paper(seed, 3, 5, utility=utility) for seed in range(40)]
    shares = [in_hz(p, solve(p, "waterfilling")) / in_hz(p, solve(p, "exact")) for p in problems]
    assert np.mean(shares) >= 0.98


@every_utility
@pytest.mark.parametrize("server_hz", [5e8, 2e9])
def test_the_compiled_bound_lies_just_above_the_relaxation(utility, server_hz):
    for seed in range(5):
        problem = paper(seed, utility=utility, server_hz=server_hz)
        relaxed = in_hz(problem, mec_gym.solve(problem, "relaxation")) / (5 if utility == "sum" else 1)
        assert 1 - 1e-5 <= slot_bounds(problem.cell(), problem.gain[None])[0] / relaxed <= 1.01


def test_min_power_by_hand():
    # With a CPU of 10 MHz at 1 mW, the other 1 GHz is 1 bit/s/Hz, so p·g = 1.
    problem = paper(0, gain=[[4.0]], power_w=1, max_cpu_hz=1e7, required_hz=1.01e9)
    assert solve(problem, "min-power").objective == pytest.approx(0.25 + 0.001)
    assert solve(paper(0), "min-power").objective == 0


def test_min_power_agrees_with_cvxpy_for_its_owners():
    import cvxpy as cp

    for seed in range(10):
        problem = paper(seed, required_hz=1.1e8, server_hz=[4.5e8, 2e9][seed % 2])
        answer = solve(problem, "min-power")
        model = Relaxation(problem, answer.owner)
        assert model.solve(problem.gain)
        watts = 1e-17 * model.unit_hz**2 * cp.sum_squares(model.local) + 0.1 * cp.sum(model.power)
        least = cp.Problem(cp.Minimize(watts), model.program.constraints).solve(cp.CLARABEL)
        assert answer.objective == pytest.approx(least, rel=1e-4)


def test_the_simple_assignments():
    problem = paper(0, gain=[[9, 1, 8], [7, 6, 9]], power_w=1, server_hz=1e12)
    assert solve(problem, "max-gain").owner.tolist() == [0, 1, 1]
    assert solve(problem, "round-robin").owner.tolist() == [0, 1, 0]
    assert solve(problem, "local-only").capacity_hz == pytest.approx([1e17**0.5] * 2)


@every_utility
@pytest.mark.parametrize(
    "fields", [{"gain": np.zeros((3, 4))}, {"server_hz": 0}], ids=["no gain", "no server"]
)
def test_with_nothing_to_offload_each_cpu_gets_the_whole_budget(utility, fields):
    problem = paper(0, 3, 4, utility=utility, **fields)
    for method in METHODS.keys() - {"min-power"}:
        assert mec_gym.solve(problem, method).capacity_hz == pytest.approx([1e8] * 3, rel=1e-4), method


@pytest.mark.parametrize("subcarriers", [1, 2])
def test_more_devices_than_subcarriers(subcarriers):
    gain = np.full((6, subcarriers), 0.01)
    gain[4, 0] = 10
    problem = paper(0, gain=gain)
    answer = solve(problem, "waterfilling")
    assert answer.owner.tolist() == [4, -1][:subcarriers]
    assert answer.objective == pytest.approx(solve(problem, "exact").objective)


@every_utility
@pytest.mark.parametrize("server_hz", [2e9, 1e12])
def test_gains_over_fifteen_decades(utility, server_hz):
    for seed in range(10):
        gain = 10 ** np.random.default_rng(seed).uniform(-6, 9, (3, 4))
        problem = paper(0, gain=gain, utility=utility, server_hz=server_hz)
        found, best = (in_hz(problem, solve(problem, method)) for method in ("waterfilling", "exact"))
        assert 0.7 * best <= found <= best * (1 + 1e-7)
        assert best <= in_hz(problem, mec_gym.solve(problem, "relaxation")) * (1 + 1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_requirements_that_cannot_be_met_give_each_shortfall(method):
    answer = mec_gym.solve(paper(0, gain=np.zeros((3, 2)), required_hz=[5e7, 1.5e8, 4e8]), method)
    assert answer.status == "infeasible" and "required_hz" in answer.message
    assert answer.shortfall_hz == pytest.approx([0, 5e7, 3e8], rel=1e-5)


def test_a_requirement_wins_a_subcarrier_from_a_stronger_device():
    problem = paper(0, gain=[[9.0], [3.0]])
    assert solve(problem, "waterfilling").owner.tolist() == [0]
    answer = solve(dataclasses.replace(problem, required_hz=[0, 2e8]), "waterfilling")
    assert answer.status == "feasible" and answer.owner.tolist() == [1]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"gain": [[1, -80]]}, r"gain\[0\]\[1\].*dB"),
        ({"gain": [[np.nan]]}, "gain"),
        ({"gain": [[]]}, "gain"),
        ({"gain": [1, 2]}, "gain"),
        ({"power_w": [1, 2]}, "power_w"),
        ({"power_w": 0, "utility": "log"}, "power_w"),
        ({"capacitance": 0}, "capacitance"),
        ({"server_hz": -1}, "server_hz"),
        ({"bandwidth_hz": 1e200}, "bandwidth_hz"),
        ({"utility": "maxmn"}, "Did you mean 'maxmin'"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(InputError, match=message):
        paper(0, **fields)


def test_bad_owners_and_a_problem_too_large_for_exact_are_refused():
    with pytest.raises(InputError, match="owner"):
        optimal_power(paper(0, 2, 2), [0, 2])
    with pytest.raises(InputError, match=r"50\^256 assignments"):
        mec_gym.solve(paper(0, 50, 256), "exact")


@every_utility
def test_a_large_problem_takes_little_memory(utility):
    problem = paper(0, 50, 256, server_hz=4e10, utility=utility)
    rival = solve(problem, "max-gain")
    solve(paper(0), "waterfilling")  # loads the kernels, which allocate nothing themselves
    tracemalloc.start()
    answer = solve(problem, "waterfilling")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6 and answer.objective > rival.objective


def test_the_check_finds_each_broken_limit():
    problem = paper(0, gain=[[100.0, 1.0]], max_cpu_hz=5e7, server_hz=1e9)
    found = check.violations(problem, np.array([0, -1]), np.array([0.09]), np.array([0.05, 0.01]))
    assert [text.split()[2] for text in found] == ["has", "spends", "runs", "has"]
