"""The paper's orderings that hold, on a small sample of the scripts' own instances."""

import cga
import fga
from matplotlib.figure import Figure


def test_the_worked_examples_hold():
    assert all(claim.holds for claim in cga.examples())


def test_cga_is_no_dearer_than_adma_and_takes_more_rounds():
    cost, _, rounds = cga.against_adma(10, Figure().subplots())
    assert cost.holds and rounds.holds


def test_fairness_costs_more_and_the_relaxations_enclose_both_allocators():
    (cost, fairness, _), _ = fga.small_system(30)
    assert cost.holds and fairness.holds


def test_in_the_large_system_fga_is_dearer_and_fairer():
    (cost, fairness, _), _ = fga.large_system(10)
    assert cost.holds and fairness.holds
