"""The heuristics that have constants, and the search of `exchange`."""

import itertools

import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.heuristics.correction import weight_count
from mec_gym.ofdma.allocators.methods import optimal_power
from mec_gym.ofdma.policies import deadlines

CAPACITY = "OFDMA-v0"
QUEUE = "OFDMAQueue-v0"
DEADLINE = "OFDMADeadline-v0"
TUNABLE = [
    (env_id, name)
    for env_id in (CAPACITY, QUEUE, DEADLINE)
    for name, policy in find_env(env_id).policies.items()
    if policy.tunable
]


def started(env_id, name, rows, **fields):
    record = find_env(env_id)
    simulator = record.make_simulator(record.policy(name).adapt(record.make_scenario(**fields)), rows)
    simulator.reset_all(0)
    return simulator


def actions_of(simulator, act):
    """(slots, rows, ...): what the policy does until the episodes end."""
    taken = []
    while not simulator.out.end.all():
        taken.append(act(simulator.out.observation))
        simulator.step(taken[-1])
    return np.array(taken)


def mean_score(env_id, name, constants=None, **fields):
    simulator = started(env_id, name, 16, **fields)
    actions_of(simulator, find_env(env_id).policy(name).tunable.with_values(constants)(simulator))
    return simulator.metrics(np.arange(16))["score"].mean()


@pytest.mark.parametrize(("env_id", "name"), TUNABLE)
def test_each_row_plays_its_own_constants_and_weights(env_id, name):
    tunable = find_env(env_id).policy(name).tunable
    rng = np.random.default_rng(0)
    _, low, high = np.array(list(tunable.constants.values())).T
    values = np.array([low, high, (low + high) / 2])
    count = weight_count(len(tunable.features), tunable.outputs) if tunable.features else 0
    weights = rng.normal(0, 0.3, (3, count))
    batch = started(env_id, name, 3, slots=24)
    together = actions_of(batch, tunable.build(batch, tunable.parameters(values, weights)))
    for row in range(3):
        single = started(env_id, name, 1, slots=24)
        single.reset(0, row)
        build = tunable.with_values(dict(zip(tunable.constants, values[row], strict=True)), weights[row])
        np.testing.assert_allclose(actions_of(single, build(single))[:, 0], together[:, row], atol=1e-6)


@pytest.mark.parametrize(("env_id", "name"), TUNABLE)
def test_every_constant_changes_the_play(env_id, name):
    tunable = find_env(env_id).policy(name).tunable
    fields = {"slots": 60} if env_id == CAPACITY else {"slots": 60, "arrival_rate": 3.5}

    def played(constants):
        simulator = started(env_id, name, 2, **fields)
        return actions_of(simulator, tunable.with_values(constants)(simulator))

    for key, constant in tunable.constants.items():
        assert not np.array_equal(played({key: constant.low}), played({key: constant.high})), key


def test_the_released_call_forms_play_the_declared_constants():
    forms = {
        "constant": lambda simulator: deadlines.constant(simulator, 0.3),
        "lyapunov": lambda simulator: deadlines.lyapunov(simulator, deadlines.LYAPUNOV),
        "deadline-price": deadlines.deadline_price,
    }
    for name, build in forms.items():
        one, other = (started(DEADLINE, name, 2, slots=30) for _ in range(2))
        declared = find_env(DEADLINE).policy(name).tunable.with_values()
        np.testing.assert_array_equal(actions_of(one, build(one)), actions_of(other, declared(other)))


def test_the_constant_action_is_constant():
    simulator = started(DEADLINE, "constant-action", 2, slots=30)
    taken = actions_of(simulator, deadlines.constant_action(simulator, 0.25))
    assert (taken == [-0.5, -1]).all()


def test_a_price_buys_no_radio_power_while_the_server_is_down():
    down = started(DEADLINE, "deadline-price", 2, slots=30, server_hz=0)
    other_channel = started(DEADLINE, "deadline-price", 2, slots=30, server_hz=0, fading=False)
    taken = [actions_of(one, deadlines.deadline_price(one)) for one in (down, other_channel)]
    np.testing.assert_array_equal(*taken)


def test_less_trust_in_a_noisy_report_misses_fewer_jobs():
    trusting = mean_score(DEADLINE, "deadline-price", csi_error_db=6)
    assert mean_score(DEADLINE, "deadline-price", {"trust": 0.3}, csi_error_db=6) < 0.9 * trusting


@pytest.mark.parametrize(
    "fields",
    [{}, {"server_hz": 5e8}, {"utility": "log"}, {"utility": "maxmin"}, {"required_hz": 2e8}],
    ids=str,
)
def test_exchange_earns_at_least_what_waterfilling_does_in_every_slot(fields):
    simulator = started(CAPACITY, "exchange", 8, slots=10, **fields)
    policies = find_env(CAPACITY).policies
    exchange = policies["exchange"].tunable.with_values()(simulator)
    waterfilling = policies["waterfilling"].build(simulator)
    for _ in range(10):
        published = simulator.peek(waterfilling(None))
        simulator.step(exchange(None))
        assert (simulator.out.reward >= published - 1e-12).all()


def test_exchange_closes_most_of_the_gap_from_waterfilling_to_the_optimum():
    simulator = started(CAPACITY, "exchange", 200, devices=3, subcarriers=4, server_hz=1e10)
    owners = find_env(CAPACITY).policy("exchange").tunable.with_values()(simulator)(None)
    problems = [simulator.problem(row) for row in range(200)]
    found = sum(optimal_power(*pair).objective for pair in zip(problems, owners, strict=True))
    published, best = (
        sum(mec_gym.solve(problem, method).objective for problem in problems)
        for method in ("waterfilling", "exact")
    )
    assert found - published > 0.8 * (best - published) > 0


def test_on_queues_exchange_leaves_nearly_the_least_work_that_any_owners_can():
    simulator = started(QUEUE, "exchange", 200, devices=3, subcarriers=4, arrival_rate=3, server_hz=1e11)
    policies = find_env(QUEUE).policies
    plain_work = {"gain_exponent": 0, "usual_exponent": 0, "steepness": 0}
    found = simulator.peek(policies["exchange"].tunable.with_values(plain_work)(simulator)(None)).sum()
    start = simulator.peek(policies["max-weight"].build(simulator)(None)).sum()
    every = [simulator.peek(np.tile(owner, (200, 1))) for owner in itertools.product(range(3), repeat=4)]
    assert found - start > 0.8 * (np.max(every, axis=0).sum() - start) > 0
