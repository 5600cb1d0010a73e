"""The paper's examples and orderings, by their numbers, on a small sample of the scripts' own instances."""

import cga
import numpy as np
import pytest
from offload_paper import LARGE, SMALL, complete, instance, measure

import mec_gym
from mec_gym.report.claims import Claim, relation

BLOCKING = cga.two_servers([5, 2, 2], [6, 9], [[2, 5], [3, 6], [4, 7]])  # Example 2


@pytest.mark.parametrize(
    ("method", "options", "cost"),
    [("cga", {}, 2 + 6 + 7), ("exact", {}, 5 + 3 + 4), ("mga", {}, 15), ("mga", {"across_users": True}, 12)],
)
def test_example_2(method, options, cost):
    assert mec_gym.solve(BLOCKING, method, **options).total_cost == cost


def test_the_table_of_examples():
    measured = [claim.measured for claim in cga.examples()]
    assert measured[:2] + measured[3:] == ["infeasible", "15 against 12", "2 blocking pairs"]


def means(size, methods, draws, **fields):
    results = [measure([[instance(seed, **size, **fields) for seed in range(draws)]], one) for one in methods]
    return [
        [one[name][0, complete(*results)].mean() for one in results] for name in ("total_cost", "jain_index")
    ]


def test_in_the_small_system_fairness_costs_more_and_the_relaxations_enclose_both_allocators():
    costs, jain = means(SMALL, ("elr", "cga", "fga", "flr"), 30, demand=10)
    assert costs == pytest.approx([141.8, 144.5, 145.6, 148.4], abs=0.1)
    assert jain[1:] == pytest.approx([0.9905, 0.9971, 0.9992], abs=1e-4)


def test_with_equal_demands_adma_costs_what_cga_does_in_far_fewer_rounds():
    problems = [[instance(seed, **LARGE, demand=10, equal=True) for seed in range(10)]]
    greedy, matched = measure(problems, "cga"), measure(problems, "adma")
    assert matched["total_cost"] == pytest.approx(greedy["total_cost"]) and matched["rounds"].max() < 12


def test_a_difference_inside_its_interval_is_a_tie():
    noise = np.tile([-1.0, 1.0], 50)  # the interval of its mean is ±0.199
    assert [relation(noise + shift, 0 * noise) for shift in (-0.21, -0.19, 0.19, 0.21)] == [
        "<",
        "=",
        "=",
        ">",
    ]
    assert relation(noise + 0.21, 0 * noise, tests=10) == "="
    assert [Claim("", "", "", held).verdict for held in (True, False, None)] == [
        "holds",
        "does not hold",
        "cannot be tested",
    ]
