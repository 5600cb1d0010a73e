"""The examples and the simulation of Meskar and Liang, by their numbers, on a small seeded sample."""

import pytest

from baselines import mtp


def test_the_examples():
    assert [claim.measured for claim in mtp.examples()] == [
        "envy 900% one way round, 0% the other",  # the other's link carries ten times the tasks
        "by 49%",
        "61.24 tasks rise to 78.74",
        "2.00 tasks rise to 2.48",  # 1 + 3 × (1/3), and 1 + 3 × 0.495
    ]


def test_mtp_and_tsf_do_the_same_work_and_eq_is_slowest_and_only_tsf_leaves_envy():
    product, tsf, equal = (mtp.simulate(rule, 1, None) for rule in mtp.RULES)
    assert product["use"].mean(axis=1) == pytest.approx(tsf["use"].mean(axis=1), abs=0.02)
    assert equal["mean_time"] > 2 * max(product["mean_time"], tsf["mean_time"])
    assert max(product["envy"].max(), equal["envy"].max()) < 1e-4 < 0.01 < tsf["envy"].max()


def test_tsf_leaves_envy_in_every_slot_from_30_users_on():
    assert mtp.envious_share(5, 2, None) < 0.3 and mtp.envious_share(30, 2, None) == 1
