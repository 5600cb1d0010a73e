import copy
import dataclasses
import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.multi_ap.allocators import check
from mec_gym.multi_ap.allocators.columns import MANY_CELLS, maximise_by_columns
from mec_gym.multi_ap.allocators.program import make_program, to_tasks
from tests.environments import play, sampler

ENV = "mec_gym/MultiAPMobile-v0"


@pytest.mark.parametrize("seed", range(3))
def test_each_slots_shares_are_cvxpys_for_the_chosen_sites(seed):
    import cvxpy

    env = gym.make(ENV, slots=3, migration_s=0)
    shell, act = env.unwrapped, mec_gym.make_policy("random", env)
    seen = env.reset(seed=seed)[0]
    for _ in range(3):
        problem, sites = shell.problem(), act(seen)
        seen, reward, *_ = env.step(sites)
        tasks = cvxpy.Variable((12, 9), nonneg=True)
        utility, need = cvxpy.sum(tasks, axis=1), problem.bandwidth_demand[np.arange(12), sites]
        limits = [
            tasks.T @ problem.demand <= problem.capacity,
            cvxpy.multiply(tasks, sites[:, None] != problem.server_ap) == 0,
            (need * (sites == np.arange(5)[:, None])) @ utility <= 1,
        ]
        cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(cvxpy.log(utility))), limits).solve("CLARABEL")
        np.testing.assert_allclose(shell.simulator.state.tasks[0].sum(axis=1), utility.value, rtol=2e-3)
        equal = mec_gym.solve(problem, "eq").utility
        assert reward == pytest.approx(np.exp(np.log(utility.value / equal).mean()), rel=1e-3)


def test_a_handover_leaves_a_quarter_of_the_utility_for_three_seconds():
    def rewards(**fields):
        env, sites = gym.make(ENV, users=1, slots=7, min_snr=1e-3, **fields), iter([0, 0, 1, 1, 1, 1, 1])
        return play(env, lambda seen: [next(sites)], 0)[1]

    assert rewards() / rewards(migration_s=0) == pytest.approx([1, 1, 0.25, 0.25, 0.25, 1, 1])


@pytest.mark.parametrize("seed", range(3))
def test_the_best_of_all_plans_is_below_the_bound_which_counts_migration(seed):
    fields = {"users": 2, "access_points": 2, "servers": 2, "slots": 4, "speed_factor": 5.0, "min_snr": 1e-3}
    env = gym.make(ENV, **fields).unwrapped
    env.reset(seed=seed)

    def best(env, left):
        twins = (
            [(copy.deepcopy(env), action) for action in itertools.product((0, 1), repeat=2)] if left else []
        )
        return max((twin.step(action)[1] + best(twin, left - 1) for twin, action in twins), default=0.0)

    free = gym.make(ENV, **fields, migration_s=0).unwrapped
    free.reset(seed=seed)
    bound = env.simulator.bound(0)
    assert 0.5 * bound < best(env, 4) / 4 <= bound * (1 + 1e-6) <= free.simulator.bound(0) * (1 + 1e-6)


def test_without_migration_the_bound_is_unconstrained_mtp():
    env, welfare = gym.make(ENV, slots=4, migration_s=0), []

    def act(seen):
        problem = dataclasses.replace(env.unwrapped.problem())
        ratios = mec_gym.solve(problem, "mtp").utility / mec_gym.solve(problem, "eq").utility
        welfare.append(np.exp(np.log(ratios).mean()))
        return env.action_space.sample()

    play(env, act, 0)
    assert env.unwrapped.simulator.bound(0) == pytest.approx(np.mean(welfare), rel=1e-4)


def test_a_track_in_metres_is_followed_to_within_a_metre(write):
    times = np.arange(0, 3000, 0.7)
    rows = "".join(f"{t:.1f},{10 * t:.3f},{80 * np.sin(t / 9):.3f}\n" for t in times)
    env = gym.make(ENV, movement=write("time,x,y\n" + rows))
    env.reset(seed=0)
    east, north = env.unwrapped.simulator.episode.position_m[0].T
    assert np.abs(north - 80 * np.sin(east / 90)).max() < 1
    assert np.median(np.abs(np.diff(east))) == pytest.approx(10) and east.max() <= 0.6 * 30_000 + 1


def test_a_track_in_degrees_keeps_its_speed(write):
    rows = "".join(f"{t},60,{10 + t / 5000}\n" for t in range(1000))
    env = gym.make(ENV, movement=write("time,lat,lon\n" + rows), slots=20)
    env.reset(seed=0)
    steps = np.linalg.norm(np.diff(env.unwrapped.simulator.episode.position_m[0], axis=0), axis=2)
    assert np.median(steps) == pytest.approx(111_195 * 0.5 / 5000, rel=1e-3)


def test_a_short_track_and_far_sites_are_refused_with_the_cure(write, files):
    track = write("time,lat,lon\n" + "".join(f"{t},11.5,{48.1 + t / 1e4}\n" for t in range(51)))
    with pytest.raises(mec_gym.InputError, match=r"lasts 30\.0 s.*slots=60"):
        gym.make(ENV, movement=track)
    with pytest.raises(mec_gym.InputError, match=r"km to the sites.*swapped"):
        gym.make(ENV, movement=track, slots=20, sites=files / "sites.geojson")


def test_each_real_file_plays(data):
    for path in [*data.glob("cicv5g/*.txt"), *data.glob("gpx/*.gpx")]:
        env = gym.make(ENV, movement=path, slots=16)
        assert play(env, sampler(env, 0), 0)[3]["metrics"]["score"] > 0
        steps = np.linalg.norm(np.diff(env.unwrapped.simulator.episode.position_m[0], axis=0), axis=2)
        assert 0 < steps.mean() < 30, path.name


@pytest.mark.parametrize("fields", [{}, {"outage_share": 0.3}, {"servers": 20}, {"bandwidth_hz": 1e6}])
@pytest.mark.parametrize("seed", range(4))
def test_the_sites_solved_apart_give_the_joint_solution_and_its_envy(seed, fields):
    env = gym.make(ENV, slots=1, **fields)
    action = mec_gym.make_policy("random", env)(env.reset(seed=seed)[0])
    problem = env.unwrapped.problem()
    info = env.step(action)[-1]
    held = np.where(action[:, None] == np.arange(5), problem.bandwidth_demand, np.inf)
    joint = dataclasses.replace(problem, bandwidth_demand=held)
    tasks = env.unwrapped.simulator.state.tasks[0]
    assert check.worst_load(joint, tasks) <= 1 + 1e-9
    assert check.objective(joint, tasks) == pytest.approx(mec_gym.solve(joint, "mtp").objective, abs=12e-6)
    assert info["metrics"]["envy"] == pytest.approx(min(check.envy(problem, tasks).max(), 10))


@pytest.mark.parametrize("fields", [{}, {"outage_share": 0.3}, {"area_m": 3000}])
def test_column_generation_finds_the_optimum_of_a_large_market(fields):
    env = gym.make(ENV, users=90, access_points=30, servers=60, slots=1, **{"area_m": 900, **fields})
    env.reset(seed=0)
    problem = env.unwrapped.problem()
    program = make_program(problem.market())
    shares, _, gap = maximise_by_columns(program, problem.weights, 1e-6)
    tasks = to_tasks(program, shares)
    assert gap < 1e-6 and np.count_nonzero(shares) < len(shares) > MANY_CELLS
    assert check.worst_load(problem, tasks) <= 1 + 1e-9
    assert check.objective(problem, tasks) == pytest.approx(
        mec_gym.solve(problem, "mtp").objective, abs=90e-6
    )
