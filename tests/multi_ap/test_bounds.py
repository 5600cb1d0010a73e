"""Each bound against every policy, and against an exact optimum on tiny episodes."""

import copy
import dataclasses
import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.evaluation.rollout import roll_out, solve_bounds
from mec_gym.multi_ap.allocators import check

STATIC, JOBS, MOBILE = IDS = ["mec_gym/MultiAP-v0", "mec_gym/MultiAPJobs-v0", "mec_gym/MultiAPMobile-v0"]


def storm(conditions, rng):
    conditions.capacity *= rng.choice([0, 0.3, 1, 2], conditions.capacity.shape)
    conditions.gain *= rng.choice([0, 0.1, 1, 30], conditions.gain.shape)


def steady_gain_storm(conditions, rng):
    """The same gain at every position, so that what a job meets does not depend on the policy."""
    storm(conditions, rng)
    conditions.gain[:] = conditions.gain[:, :1]


@pytest.mark.parametrize("env_id", IDS)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32),
    users=st.sampled_from([1, 3, 12]),
    servers=st.sampled_from([1, 2, 9]),
    load=st.sampled_from([1, 4]),
    stormy=st.booleans(),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_policy_beats_the_bound(env_id, seed, users, servers, load, stormy):
    env = dataclasses.replace(find_env(env_id), conditions=[storm] if stormy else [])
    scenario = env.make_scenario(slots=24, users=users, servers=servers).at_load(load)
    bounds = np.array(solve_bounds(env, scenario, [seed, seed + 1], 1))
    sign = 1 if env.higher_is_better else -1
    for name, policy in env.policies.items():
        scores = roll_out(env, scenario, policy, 2, seed).metrics["score"]
        assert (sign * (bounds - scores) >= -1e-6).all(), name


def least_job_slots(problems, work):
    """The exact optimum, as a mixed-integer program. Slot t's problem holds the jobs that have arrived."""
    import cvxpy as cp

    slots = len(problems)
    done_before = np.zeros(len(work))
    in_system = cp.Variable((slots, len(work)), boolean=True)
    limits = []
    for slot, problem in enumerate(problems):
        arrived = len(problem.demand)
        if not arrived:
            continue
        alone = check.alone(problem)
        tasks = cp.Variable(alone.shape, bounds=[0 * alone, alone])
        need = np.where(alone > 0, problem.bandwidth_demand[:, problem.server_ap], 0)
        behind = np.eye(problem.bandwidth_demand.shape[1])[problem.server_ap]
        limits += [
            tasks.T @ problem.demand <= problem.capacity,
            cp.sum(cp.multiply(need, tasks), axis=0) @ behind <= 1,
            (done_before / work + in_system[slot])[:arrived] >= 1,
        ]
        done_before = done_before + np.eye(len(work))[:, :arrived] @ cp.sum(tasks, axis=1)
    return cp.Problem(cp.Minimize(cp.sum(in_system)), limits).solve("HIGHS", mip_rel_gap=0)


@pytest.mark.parametrize("conditions", [None, steady_gain_storm])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("own_registry")
def test_the_bound_on_jobs_lies_just_below_the_exact_optimum(seed, conditions):
    fields = {"slots": 10, "servers": 2, "access_points": 2, "arrival_rate": 0.7, "work_slots": 12}
    mec_gym.register_scenario("lab/Tiny-v0", JOBS, conditions=conditions, users=30, area_m=80, **fields)
    env = gym.make("lab/Tiny-v0").unwrapped
    env.reset(seed=seed)
    bound = env.simulator.bound(0)
    problems = []
    for _ in range(10):  # no job is served, so each stays at its position
        problems.append(env.problem())
        env.step(-np.ones((30, 2)))
    work = env.simulator.users.size[0, : len(problems[-1].demand)]
    optimum = least_job_slots(problems, work) * 0.05 / len(work)
    assert 0.8 * optimum <= bound <= optimum * (1 + 1e-9)


def test_the_bound_on_jobs_counts_their_rivalry():
    """Ten tasks a slot serve every job of up to ten alone in one slot, but not all of them."""
    fields = {"min_demand": 0.1, "max_demand": 0.1, "capacity": [[1, 1]], "bandwidth_hz": 1e12}
    sizes = {"servers": 1, "access_points": 1, "slots": 20, "users": 40, "load_profile": [1] + 19 * [0]}
    env = gym.make(JOBS, **fields, **sizes, path_loss_exponent=0, arrival_rate=30, work_slots=2).unwrapped
    env.reset(seed=0)
    work = env.simulator.users.size[0, : len(env.problem().demand)]
    shortest_first = np.ceil(np.sort(work).cumsum() / 10).mean() * 0.05
    assert 0.9 * shortest_first <= env.simulator.bound(0) <= shortest_first


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("own_registry")
def test_no_plan_for_moving_users_beats_the_bound_in_a_storm(seed):
    fields = {"users": 2, "access_points": 2, "servers": 2, "slots": 3, "migration_s": 1.5}
    mec_gym.register_scenario("lab/Tiny-v0", MOBILE, conditions=storm, **fields)
    env = gym.make("lab/Tiny-v0").unwrapped
    env.reset(seed=seed)
    best = 0.0
    for plan in itertools.product(itertools.product((0, 1), repeat=2), repeat=3):
        twin = copy.deepcopy(env)
        best = max(best, np.mean([twin.step(action)[1] for action in plan]))
    assert best <= env.simulator.bound(0) * (1 + 1e-6) <= 2 * best
