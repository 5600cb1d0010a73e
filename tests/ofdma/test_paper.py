"""The claims of the paper that hold, on a small seeded sample."""

from baselines import waterfilling


def test_the_published_orderings_hold():
    open_questions = {"More subcarriers bring capacity to its limit", "Total capacity"}
    claims, _ = waterfilling.reproduce(30)
    assert [claim.claim for claim in claims if not claim.holds and claim.claim not in open_questions] == []


def test_fairness_costs_total_capacity():
    summed, proportional, maxmin = (
        waterfilling.capacities(30, unlike=True, power_w=0.15, utility=utility).sum()
        for utility in ("sum", "log", "maxmin")
    )
    assert summed > proportional > maxmin
