"""The offloading heuristics: their constants, their corrections, and the plans of `levelled`."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.heuristics.correction import weight_count
from mec_gym.offload.policies.priced import TOTAL_COST_PRICES, priced
from tests.environments import sampler

FAIR = "mec_gym/OffloadFair-v0"


def scores(env_id, build, rows):
    """Every row plays the same episode."""
    record = find_env(env_id)
    simulator = record.make_simulator(record.make_scenario(slots=40), rows)
    for row in range(rows):
        simulator.reset(row, 5)
    act = build(simulator)
    while not simulator.out.end.all():
        simulator.step(act(simulator.out.observation))
        assert not simulator.out.invalid.any()
    return simulator.metrics(np.arange(rows))["score"].tolist()


@pytest.mark.parametrize(
    ("env_id", "name"),
    [("Offload-v0", "priced"), ("Offload-v0", "cheapest"), (FAIR, "priced"), (FAIR, "levelled")],
)
def test_each_row_plays_its_own_constants_and_weights(env_id, name):
    tunable = find_env(env_id).policy(name).tunable
    rng = np.random.default_rng(0)
    _, low, high = np.transpose(list(tunable.constants.values()))
    constants = np.array([low, high, (low + high) / 2, (low + high) / 2])
    weights = rng.standard_normal((4, weight_count(len(tunable.features), tunable.outputs)))
    together = scores(env_id, lambda sim: tunable.build(sim, tunable.parameters(constants, weights)), 4)
    for row, score in enumerate(together):
        values = dict(zip(tunable.constants, constants[row], strict=True))
        assert scores(env_id, tunable.with_values(values, weights[row]), 1) == [score]
    assert together[0] != together[1]
    assert (together[2] != together[3]) == bool(tunable.features)


def test_with_no_prices_priced_takes_the_cheapest_path():
    free = TOTAL_COST_PRICES._replace(server_level=0, ap_level=0)
    unlimited = find_env("Offload-v0").policy("cheapest").tunable.with_values({"work_limit": 100})
    assert scores("Offload-v0", lambda sim: priced(sim, free), 1) == scores("Offload-v0", unlimited, 1)


def test_levelled_spreads_a_shortage_over_the_users():
    """Two users bring three tasks each, and four fit. Each loses one: (2 + 2 + 25) / 3."""
    fields = {"static": True, "slots": 1, "users": 2, "min_tasks": 3, "max_tasks": 3, "ap_slots": 4}
    path = {"access_points": 1, "min_access_cost": 2, "max_access_cost": 2, "path_loss_exponent": 0}
    free_uploads = {"delay_cost_per_s": 0, "energy_cost_per_j": 0}
    result = mec_gym.evaluate(FAIR, ["levelled"], 3, bound=False, **fields, **path, **free_uploads)
    assert result.data["policies"]["levelled"]["scores"] == pytest.approx([29 / 3] * 3)


def test_levelled_gives_feasible_advice_from_any_state():
    env = gym.make(FAIR, window=5, outage_share=0.2)
    adviser = mec_gym.make_policy("levelled", env)
    act = sampler(env, 0)
    observation, _ = env.reset(seed=0)
    advice = []
    for _ in range(150):
        advice.append(adviser(observation))
        assert env.unwrapped.action_masks()[advice[-1]]
        observation = env.step(act(observation))[0]
    assert np.count_nonzero(advice) > 75
