import numpy as np

from baselines import jcc


def test_partition_takes_less_than_offloading_everything():
    partitioned, _, everything = jcc.occupancies(1.0, 0)
    assert partitioned < 0.9 * everything


def test_jcc_lies_between_the_simple_rules_and_the_searches():
    points = [jcc.auctions(2)]
    order = ("random", "value-greedy", "jcc", "cross-entropy", "exact")
    random, greedy, ours, searched, best = (jcc.measure(points, method)[0].sum() for method in order)
    assert random < greedy < ours < searched <= best
    assert ours >= (1 - 0.143) * best


def test_the_true_value_is_a_best_bid():
    (problem,) = jcc.auctions(1)
    for value in (8, 16):
        table = np.array([jcc.payoffs(problem, user) for user in np.flatnonzero(problem.value == value)])
        assert (table.max(axis=1) <= table[:, value - 1] + 1e-9).all()
        assert (table.min(axis=1) < table[:, value - 1]).any()


def test_random_admits_less_if_it_stops_at_the_first_user_who_does_not_fit():
    points = [jcc.auctions(2)]
    going_on, stopping = (jcc.measure(points, "random", stop=stop)[0].sum() for stop in (False, True))
    assert 0 < stopping < 0.8 * going_on
