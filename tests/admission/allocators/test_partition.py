import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mec_gym import InputError, solve
from mec_gym.admission.allocators import methods, partition
from mec_gym.admission.applications import face_recognition, random_graph
from mec_gym.admission.graph import TaskGraph
from mec_gym.admission.problem import PartitionProblem
from tests.worked_cases import worked_cases

SPEEDS = {"setting": "partition", "device_hz": 1e9, "vm_hz": 1e10, "rate_bps": 2e7}


def tangle(seed, nodes):
    """Any acyclic graph: several sources and sinks, some empty nodes, and edges from low to high."""
    rng = np.random.default_rng(seed)
    pairs = [pair for pair in itertools.combinations(range(nodes), 2) if rng.random() < 0.3]
    return {
        **SPEEDS,
        "cycles": (rng.uniform(0, 3e8, nodes) * (rng.random(nodes) < 0.9)).tolist(),
        "edges": [[i, j, rng.uniform(0, 6e6)] for i, j in pairs],
        "pinned": np.flatnonzero(rng.random(nodes) < 0.2).tolist(),
    }


def delays(problem, away):
    """The delay of each row of `away` on a `tangle`; infinite if it moves a node that must stay."""
    nodes = len(problem["cycles"])
    end = np.zeros(away.shape)
    for node in range(nodes):
        for i, j, bits in problem["edges"]:
            if j == node:
                arrival = end[:, i] + (away[:, i] != away[:, j]) * bits / problem["rate_bps"]
                end[:, j] = np.maximum(end[:, j], arrival)
        end[:, node] += problem["cycles"][node] / np.where(away[:, node], 1e10, 1e9)
    sinks = list(set(range(nodes)) - {i for i, _, _ in problem["edges"]})
    stay = problem["pinned"] + (sinks if len(sinks) == 1 else [])
    return np.where(away[:, stay].any(axis=1), np.inf, end.max(axis=1))


def brute_force(problem):
    nodes = len(problem["cycles"])
    return delays(problem, (np.arange(2**nodes)[:, None] >> np.arange(nodes) & 1) > 0).min()


@pytest.mark.parametrize(("problem", "method", "expected"), worked_cases("partition"))
def test_worked_cases(problem, method, expected):
    assert solve(problem, method).objective == pytest.approx(expected["objective"], rel=1e-9)


@given(st.integers(0, 10**6), st.integers(1, 14))
def test_exact_equals_brute_force_and_every_method_reports_its_true_delay(seed, nodes):
    problem = tangle(seed, nodes)
    found = {name: solve(problem, name) for name in methods.PARTITION_METHODS}
    for solution in found.values():
        assert solution.objective == pytest.approx(delays(problem, solution.offloaded[None])[0])
    assert found["exact"].status == "optimal"
    assert found["exact"].objective == pytest.approx(brute_force(problem), rel=1e-12)
    typed = PartitionProblem.from_mapping(problem)
    for rule in (partition.jcc, partition.odessa):
        delay = rule(typed.graph.flow, typed.speeds, np.zeros(nodes, np.bool_))
        assert delay == pytest.approx(found[rule.__name__].objective)


@pytest.mark.parametrize("seed", range(8))
def test_the_integer_program_equals_brute_force(seed, monkeypatch):
    monkeypatch.setattr(methods, "SEARCH_STEPS", 0)
    problem = tangle(seed, 7 + seed)
    solution = solve(problem, "exact")
    assert solution.status == "optimal" and solution.objective == pytest.approx(brute_force(problem))


def test_a_stopped_solve_says_so(monkeypatch):
    monkeypatch.setattr(methods, "SEARCH_STEPS", 0)
    problem = {**SPEEDS, **random_graph(200).to_dict()}
    solution = solve(problem, "exact", time_limit_s=1e-9)
    assert solution.status == "feasible" and 0 < solution.gap <= 1
    assert solution.objective <= solve(problem, "jcc").objective


@given(st.integers(0, 10**6))
def test_the_order_of_nodes_does_not_matter(seed):
    problem = tangle(seed, 9)
    new = np.random.default_rng(seed).permutation(9)
    shuffled = {
        **SPEEDS,
        "cycles": np.array(problem["cycles"])[new.argsort()],
        "edges": [[new[i], new[j], bits] for i, j, bits in reversed(problem["edges"])],
        "pinned": new[problem["pinned"]],
    }
    for method in ("jcc", "odessa"):
        np.testing.assert_array_equal(
            solve(shuffled, method).offloaded[new], solve(problem, method).offloaded
        )


def test_odessa_does_not_look_past_a_costly_upload():
    chain = {
        **SPEEDS,
        "cycles": [0, 1e8, 2e9, 0],
        "edges": [[0, 1, 4e6], [1, 2, 2e7], [2, 3, 0]],
        "pinned": [0],
    }
    assert solve(chain, "odessa").objective == pytest.approx(0.1 + 1 + 0.2)
    assert solve(chain, "jcc").objective == pytest.approx(0.2 + 0.01 + 0.2)


def test_jcc_keeps_the_annotation_at_home():
    graph = face_recognition()
    offloaded = solve({**SPEEDS, **graph.to_dict()}).offloaded
    assert [graph.names[node] for node in np.flatnonzero(~offloaded)] == ["capture", "annotate", "display"]


@pytest.mark.parametrize("method", methods.PARTITION_METHODS)
def test_one_node_is_the_output(method):
    solution = solve({**SPEEDS, "cycles": [5e8], "edges": []}, method)
    assert solution.objective == 0.5 and solution.offloaded.tolist() == [False]


def test_a_chain_of_ten_thousand_nodes():
    chain = {**SPEEDS, "cycles": [1e6] * 10_000, "edges": [[i, i + 1, 2e3] for i in range(9_999)]}
    for method in ("jcc", "exact"):
        assert solve(chain, method).objective == pytest.approx(9_999 * 1e-4 + 1e-4 + 1e-3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"edges": [[0, 1, 1], [1, 2, 1], [2, 1, 1], [2, 3, 1]]}, "cycle: (1 → 2 → 1|2 → 1 → 2)"),
        ({"edges": [[3, 3, 1]]}, "cycle: 3 → 3"),
        ({"edges": [[0, 1, 1], [0, 7, 1]]}, r"edges\[1\] names the unknown node 7"),
        ({"edges": [[0, 1.5, 1]]}, "unknown node 1.5"),
        ({"edges": [[0, 1, -1]]}, r"edges\[0\]\[2\] must not be negative"),
        ({"pinned": [4]}, r"pinned\[0\]"),
        ({"cycles": []}, "cycles"),
        ({"rate_bps": 0}, "rate_bps"),
        ({"device_hz": 1e-320}, "overflows"),
    ],
)
def test_bad_graphs_are_named(fields, message):
    with pytest.raises(InputError, match=message):
        solve({**SPEEDS, "cycles": [1, 1, 1, 1], "edges": [], **fields})


def test_scaling_sets_the_longest_path_and_the_largest_edge():
    graph = TaskGraph([1, 2, 5, 2], [[0, 1, 4], [0, 2, 8], [1, 3, 2], [2, 3, 0]]).scaled(16, 4)
    assert graph.cycles.tolist() == [2, 4, 10, 4] and graph.edges[:, 2].tolist() == [2, 4, 1, 0]


@given(st.integers(0, 10**6), st.integers(1, 40))
def test_a_random_graph_is_seeded_and_has_one_input_and_one_output(seed, nodes):
    graph = random_graph(nodes, seed)
    assert graph.to_dict() == random_graph(nodes, seed).to_dict()
    assert set(graph.edges[:, 0]) == set(range(nodes - 1)) and set(graph.edges[:, 1]) == set(range(1, nodes))
    assert solve({**SPEEDS, **graph.to_dict()}, "all-local").objective == pytest.approx(2.5)
