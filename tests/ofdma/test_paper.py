"""The claims of the paper, by their numbers, on a small seeded sample."""

import pytest

from baselines import waterfilling


def test_one_device_passes_through_the_three_cases():
    # The radio starts where its first watt buys what the CPU's last does: 1000 × 1e6 × g / ln 2 = 1 / (2√ζ).
    (cases, _), _ = waterfilling.one_device()
    assert cases.measured == "3 from -15.0 dB, 1 from -9.6 dB, 4 from 4.9 dB"


def test_forty_subcarriers_bring_the_server_to_its_limit():
    assert waterfilling.server_use(30, 2e9) == pytest.approx(1, abs=0.005)


def test_capacity_rises_with_power_and_beats_the_simple_assignments():
    low, high = (waterfilling.capacities(100, power_w=power).sum(1).mean() for power in (0.02, 1.0))
    totals = [
        waterfilling.capacities(100, one).sum(1).mean() for one in ("waterfilling", "max-gain", "round-robin")
    ]
    assert [low, high, *totals] == pytest.approx([0.41, 3.49, 1.71, 1.64, 1.06], abs=0.01)


def test_fairness_costs_total_capacity():
    summed, proportional, maxmin = (
        waterfilling.capacities(30, heterogeneous=True, power_w=0.15, utility=utility).sum()
        for utility in ("sum", "log", "maxmin")
    )
    assert summed > proportional > maxmin
