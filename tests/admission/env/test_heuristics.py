"""The admission heuristics' constants and corrections."""

import numpy as np
import pytest

from mec_gym.admission.policies.priced import PRICES, Priced
from mec_gym.core.registry import find_env
from mec_gym.heuristics.correction import weight_count

ID = "Admission-v1"


def metrics(build, rows):
    """Every row plays the same episode."""
    record = find_env(ID)
    simulator = record.make_simulator(record.make_scenario(slots=40), rows)
    for row in range(rows):
        simulator.reset(row, 5)
    act = build(simulator)
    while not simulator.out.end.all():
        simulator.step(act(simulator.out.observation))
        assert not simulator.out.invalid.any()
    return simulator.metrics(np.arange(rows))


@pytest.mark.parametrize("name", ["priced", "density"])
def test_each_row_plays_its_own_constants_and_weights(name):
    tunable = find_env(ID).policy(name).tunable
    declared, low, high = np.transpose(list(tunable.constants.values()))
    constants = np.array([low, high, declared, declared])
    weights = np.random.default_rng(0).standard_normal((4, weight_count(len(tunable.features), 1)))
    together = metrics(lambda sim: tunable.build(sim, tunable.parameters(constants, weights)), 4)["score"]
    for row, score in enumerate(together):
        values = dict(zip(tunable.constants, constants[row], strict=True))
        assert metrics(tunable.with_values(values, weights[row]), 1)["score"] == [score]
    assert together[0] != together[1]
    assert (together[2] != together[3]) == bool(tunable.features)


def test_prices_that_nobody_can_pay_admit_nobody():
    dear = PRICES._replace(station_level=1e9)
    assert metrics(lambda sim: Priced(sim, dear), 1)["served"] == 0
    assert metrics(lambda sim: Priced(sim, PRICES), 1)["served"] > 20
