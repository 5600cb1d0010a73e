"""The claims of Meskar and Liang that hold, on a small seeded sample."""

from baselines import mtp


def test_the_examples_hold():
    claims = mtp.examples()
    assert all(claim.holds for claim in claims)
    assert claims[-1].measured == "2.00 tasks rise to 2.48"  # 1 + 3 × (1/3), and 1 + 3 × 0.495


def test_the_orderings_of_the_simulation_hold():
    runs = {rule: mtp.simulate(rule, 1, None) for rule in mtp.RULES}
    alike, _, no_envy, _, slowest = mtp.simulation_claims(runs)
    assert alike.holds and no_envy.holds and slowest.holds and mtp.saturated(2, None).holds
    assert (runs["tsf"]["envy"] > 0.01).any()
