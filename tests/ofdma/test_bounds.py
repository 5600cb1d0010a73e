"""Each id's bound, against every policy, and against brute force or cvxpy on tiny episodes."""

import dataclasses
import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.ofdma.deadline.state import Jobs

CAPACITY = "mec_gym/OFDMA-v0"
QUEUE = "mec_gym/OFDMAQueue-v0"
DEADLINE = "mec_gym/OFDMADeadline-v0"
seeds = st.integers(0, 2**32)


def weather(conditions, rng):
    conditions.capacity *= rng.choice([0, 0.05, 1, 3], conditions.capacity.shape)
    conditions.gain *= rng.choice([0, 0.2, 1, 10], conditions.gain.shape)


def simulator_of(env_id, seed, rows=1, disturbed=True, **fields):
    """Every row plays the episode of `seed`."""
    record = dataclasses.replace(find_env(env_id), conditions=[weather] if disturbed else [])
    simulator = record.make_simulator(record.make_scenario(**fields), rows)
    for row in range(rows):
        simulator.reset(row, seed)
    return simulator


def scores(simulator):
    return simulator.metrics(np.arange(simulator.num_envs))["score"]


SHARED = {
    "disturbed": st.booleans(),
    "devices": st.sampled_from([1, 3]),
    "subcarriers": st.sampled_from([1, 4]),
    "max_cpu_hz": st.sampled_from([3e7, 5e8]),
    "csi_delay_slots": st.sampled_from([0, 2]),
    "csi_error_db": st.sampled_from([0, 6]),
}
OWN = {
    CAPACITY: {"utility": st.sampled_from(["sum", "log", "maxmin"])},
    QUEUE: {"buffer_cycles": st.sampled_from([3e7, 1e9])},
    DEADLINE: {
        "battery_j": st.sampled_from([0.004, 0.05, None]),
        "energy_weight": st.sampled_from([0, 100]),
        "min_deadline_slots": st.just(1),
        "max_deadline_slots": st.just(5),
    },
}


@pytest.mark.filterwarnings("ignore:Every server is down")
@pytest.mark.parametrize("env_id", OWN)
@settings(max_examples=15)
@given(data=st.data(), seed=seeds)
def test_no_policy_beats_the_bound(env_id, data, seed):
    record = find_env(env_id)
    fields = {"slots": 12, **data.draw(st.fixed_dictionaries({**SHARED, **OWN[env_id]}))}
    bound = simulator_of(env_id, seed, **fields).bound(0)
    for name, policy in record.policies.items():
        simulator = simulator_of(env_id, seed, **fields, **policy.needs(record.make_scenario()))
        act = policy.build(simulator)
        while not simulator.out.end.all():
            simulator.step(act(simulator.out.observation))
        room = bound - scores(simulator)[0]
        assert (room if record.higher_is_better else -room) >= -1e-6, name


@pytest.mark.filterwarnings("ignore:Every server is down")
@pytest.mark.parametrize("env_id", [CAPACITY, QUEUE])
@settings(max_examples=10)
@given(seed=seeds, disturbed=st.booleans())
def test_no_sequence_of_owners_beats_the_bound(env_id, seed, disturbed):
    plans = np.array(list(itertools.product(range(2), repeat=6))).reshape(-1, 3, 2)
    simulator = simulator_of(env_id, seed, len(plans), disturbed, devices=2, subcarriers=2, slots=3)
    for slot in range(3):
        simulator.step(plans[:, slot])
    if env_id == CAPACITY:
        assert scores(simulator).max() <= simulator.bound(0) + 1e-9
    else:
        assert scores(simulator).min() >= simulator.bound(0) - 1e-9


@pytest.mark.filterwarnings("ignore:Every server is down")
@settings(max_examples=5)
@given(seed=seeds)
def test_the_capacity_bound_is_the_mean_relaxation(seed):
    simulator = simulator_of(CAPACITY, seed, devices=3, subcarriers=3, slots=3)
    relaxed_hz = []
    for _ in range(3):
        relaxed_hz.append(mec_gym.solve(simulator.problem(0), "relaxation").objective)
        simulator.step(np.zeros((1, 3), int))
    assert simulator.bound(0) == pytest.approx(np.mean(relaxed_hz) / simulator.scenario.ceiling_hz, rel=2e-3)


LONE = {
    "devices": 1,
    "subcarriers": 2,
    "slots": 6,
    "arrival_rate": 1.2,
    "min_deadline_slots": 1,
    "max_deadline_slots": 3,
    "battery_j": 0.008,
}


def jobs_of(simulator):
    count = simulator.jobs.slot[0].argmax()
    return Jobs._make(column[0, :count] for column in simulator.jobs)


def lone_device_model(simulator):
    """The exact convex model of one device: the share of each job that is served, the joules, the limits."""
    scenario = simulator.scenario
    jobs = jobs_of(simulator)
    slots = np.arange(scenario.slots)
    unit_hz = scenario.job_cycles / scenario.slot_s
    unit_j = scenario.power_w * scenario.slot_s
    snr = scenario.power_w * simulator.episode.gain[0, :-1, 0].astype(float)
    cpu = cp.Variable(scenario.slots, nonneg=True)  # shares of the whole power
    radio = cp.Variable(snr.shape, nonneg=True)
    held = cp.Variable(scenario.slots, nonneg=True)  # the battery as a slot begins
    shares = cp.Variable((len(jobs.slot), scenario.slots), nonneg=True)

    spent = cpu + cp.sum(radio, axis=1)
    local = cp.sqrt(cpu) * np.sqrt(scenario.power_w / scenario.capacitance) / unit_hz
    sent = cp.sum(cp.log1p(cp.multiply(snr, radio)), axis=1) * 1e9 / np.log(2) / unit_hz
    remote = cp.minimum(sent, simulator.radio.server_hz(simulator.episode, 0) / unit_hz)
    harvest = simulator.episode.harvest_j[0, :-1, 0] / unit_j
    closed = (slots < jobs.slot[:, None]) | (slots > jobs.due[:, None])
    limits = [
        cp.multiply(closed, shares) == 0,
        cp.sum(shares, axis=1) <= 1,
        jobs.cycles / scenario.job_cycles @ shares <= local + remote,
        spent <= cp.minimum(held, 1),
        held <= scenario.battery_j / unit_j,
        held[0] <= scenario.battery_j / 2 / unit_j + harvest[0],
        held[1:] <= (held - spent)[:-1] + harvest[1:],
    ]
    return cp.sum(shares, axis=1), cp.sum(spent) * unit_j, limits


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("energy_weight", [0, 100])
@pytest.mark.parametrize("seed", range(6))
def test_the_deadline_bound_lies_between_divisible_jobs_and_the_best_set_of_whole_ones(seed, energy_weight):
    simulator = simulator_of(DEADLINE, seed, disturbed=seed % 2 == 1, energy_weight=energy_weight, **LONE)
    count = len(jobs_of(simulator).slot)
    served, spent_j, limits = lone_device_model(simulator)
    divisible = cp.Problem(cp.Minimize(count - cp.sum(served) + energy_weight * spent_j), limits).solve()

    chosen = cp.Parameter(count)
    serving = cp.Problem(cp.Minimize(spent_j), [*limits, served >= chosen * (1 - 1e-6)])
    best = count
    for subset in itertools.product([1, 0], repeat=count):
        missed = count - sum(subset)
        if missed < best:
            chosen.value = np.array(subset)
            least_j = serving.solve()
            if np.isfinite(least_j):
                best = min(best, missed + energy_weight * least_j)

    assert divisible - 0.02 <= simulator.bound(0) * count <= best + 1e-4


def test_the_deadline_bound_counts_whole_jobs():
    """The CPU does 5 million cycles in a slot, and no job has over 4.5 million or can wait for the next."""
    fields = {
        **LONE,
        "battery_j": None,
        "server_hz": 0,
        "job_cycles": 3e6,
        "max_deadline_slots": 1,
        "slots": 1,
    }
    simulator = simulator_of(DEADLINE, 0, disturbed=False, **{**fields, "arrival_rate": 6})
    cycles = np.sort(jobs_of(simulator).cycles)
    missed = np.count_nonzero(cycles.cumsum() > 5e6)
    assert 0 < missed < len(cycles)
    assert simulator.bound(0) == pytest.approx(missed / len(cycles))
