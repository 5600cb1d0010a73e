import itertools
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError
from mec_gym.offload.env import bound
from mec_gym.offload.env.bound import hindsight_bound
from tests.offload.hindsight import best_score, policy_scores, shaken

both_scores = pytest.mark.parametrize("fair", [False, True], ids=["total", "fair"])
both_ids = pytest.mark.parametrize("env_id", ["Offload-v0", "OffloadFair-v0"])
episodes = given(
    seed=st.integers(0, 2**32),
    disturbed=st.booleans(),
    report=st.sampled_from([{}, {"csi_delay_slots": 1, "csi_error_db": 6}]),
)
TIGHT = {"access_points": 2, "servers": 2, "ap_slots": 2, "server_capacity": 12, "users": 3}


def episode(seed, tasks, slots, aps=3, servers=2, room=1):
    """Tight capacities, some of them zero, with missing links and slots without arrivals."""
    rng = np.random.default_rng(seed)

    def links(low, high, shape):
        return np.where(rng.random(shape) < 0.15, np.inf, rng.uniform(low, high, shape))

    return {
        "slot": np.sort(rng.integers(0, slots, tasks)),
        "hold": rng.integers(1, 7, tasks),
        "user": rng.integers(0, 3, tasks),
        "demand": rng.uniform(1, 11, tasks),
        "link_cost": links(4, 12, (tasks, aps)),
        "access_cost": links(1, 6, (aps, servers)),
        "ap_slots": room * rng.integers(0, 4, aps),
        "server_capacity": room * rng.choice([0.0, 9.0, 14.0, 25.0], servers),
        "reject_cost": float(rng.choice([13, 25])),
    }


def active(e):
    """slots × tasks: whether the task, if placed, is held in the slot."""
    time = np.arange((e["slot"] + e["hold"]).max())[:, None]
    return (e["slot"] <= time) & (time < e["slot"] + e["hold"])


def groups(e):
    """For each non-empty slot, the tasks of each of its users."""
    return [
        [np.flatnonzero((e["slot"] == s) & (e["user"] == u)) for u in set(e["user"][e["slot"] == s])]
        for s in set(e["slot"])
    ]


def plain_lp(e, fair):
    aps, servers = e["access_cost"].shape
    price = (e["link_cost"][:, :, None] + e["access_cost"]).reshape(-1, aps * servers)
    x = cp.Variable(price.shape, nonneg=True)
    placed = cp.sum(x, axis=1)
    cost = cp.sum(cp.multiply(np.nan_to_num(price, posinf=0), x), axis=1) + e["reject_cost"] * (1 - placed)
    limits = [
        placed <= 1,
        x <= np.isfinite(price),
        active(e) @ x @ np.repeat(np.eye(aps), servers, axis=0) <= e["ap_slots"][None],
        (active(e) * e["demand"]) @ x @ np.tile(np.eye(servers), (aps, 1)) <= e["server_capacity"][None],
    ]
    worst = sum(cp.max(cp.hstack([cp.mean(cost[own]) for own in users])) for users in groups(e))
    program = cp.Problem(cp.Minimize(worst if fair else cp.sum(cost)), limits)
    return program.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)


def best_policy(e, fair):
    (aps, servers), held, best = e["access_cost"].shape, active(e), np.inf
    paths = [(-1, -1), *itertools.product(range(aps), range(servers))]
    for plan in itertools.product(paths, repeat=e["slot"].size):
        ap, server = np.transpose(plan)
        connections = held @ (ap[:, None] == np.arange(aps)).astype(int)
        load = (held * e["demand"]) @ (server[:, None] == np.arange(servers))
        if (connections <= e["ap_slots"]).all() and (load <= e["server_capacity"]).all():
            cost = e["link_cost"][np.arange(ap.size), ap] + e["access_cost"][ap, server]
            cost[ap < 0] = e["reject_cost"]
            worst = sum(max(cost[own].mean() for own in users) for users in groups(e))
            best = min(best, worst if fair else cost.sum())
    return best


@both_scores
@pytest.mark.parametrize("seed", range(8))
def test_equals_the_plain_lp(seed, fair):
    e = episode(seed, tasks=30, slots=14)
    assert hindsight_bound(**e, fair=fair) == pytest.approx(plain_lp(e, fair), rel=1e-6)


@both_scores
@pytest.mark.parametrize("seed", range(5))
def test_no_policy_beats_it(seed, fair):
    e = episode(seed, tasks=4, slots=3, aps=2)
    assert hindsight_bound(**e, fair=fair) <= best_policy(e, fair) + 1e-9


@both_ids
@settings(max_examples=12)
@episodes
def test_no_baseline_beats_it(env_id, seed, disturbed, report):
    simulator = shaken(env_id, seed, disturbed, **TIGHT, **report, slots=10, arrival_rate=1)
    limit = simulator.bound(0)
    assert min(policy_scores(env_id, simulator, seed)) >= limit - 1e-9


@both_ids
@settings(max_examples=25)
@episodes
def test_no_sequence_of_actions_beats_it(env_id, seed, disturbed, report):
    jobs = {"slots": 3, "arrival_rate": 1, "min_tasks": 1, "max_tasks": 2}
    simulator = shaken(env_id, seed, disturbed, **TIGHT, **report, **jobs)
    assume(simulator.system.decisions[0] <= 5)
    assert best_score(simulator, min) >= simulator.bound(0) - 1e-9


@pytest.mark.parametrize(("later", "expected"), [(0, 3 + 25), (4, 3 + 25), (8, 3 + 3)])
def test_a_task_needs_room_in_the_capacity_of_its_slot(later, expected):
    tasks = ([0, 1], [2, 1], [0, 0], [4, 4], [[1], [1]])
    value = hindsight_bound(*tasks, [[2]], [2], [4], 25, False, present_capacity=[[4], [later]])
    assert value == pytest.approx(expected)


@both_scores
def test_an_episode_too_large_for_the_lp_gets_a_close_and_valid_bound(fair, monkeypatch):
    e = episode(1, tasks=300, slots=60, aps=8, servers=4, room=2)
    optimum = hindsight_bound(**e, fair=fair)
    monkeypatch.setattr(bound, "_LARGEST_LP", 0)
    monkeypatch.delattr(bound, "Master")
    assert optimum * 0.999 <= hindsight_bound(**e, fair=fair) <= optimum * (1 + 1e-8)


@pytest.mark.parametrize(("hold", "expected"), [(2, 3 + 3), (3, 3 + 25)])
def test_capacity_is_free_again_when_the_hold_ends(hold, expected):
    value = hindsight_bound([0, 2], [hold, 1], [0, 0], [4, 4], [[1], [1]], [[2]], [1], [9], 25, False)
    assert value == pytest.approx(expected)


@both_scores
def test_degenerate_episodes(fair):
    assert hindsight_bound(**episode(0, tasks=0, slots=4), fair=fair) == 0
    e = episode(0, tasks=9, slots=4)
    all_rejected = e["reject_cost"] * (len(groups(e)) if fair else 9)
    for change in ({"ap_slots": [0, 0, 0]}, {"link_cost": np.full((9, 3), np.inf)}):
        assert hindsight_bound(**e | change, fair=fair) == pytest.approx(all_rejected)
    assert hindsight_bound(**e | {"reject_cost": 0}, fair=fair) == 0


def test_units_do_not_matter():
    e = episode(1, tasks=30, slots=14)
    scaled = {name: e[name] * 1e9 for name in ("demand", "server_capacity")}
    scaled |= {name: e[name] * 1e-9 for name in ("link_cost", "access_cost", "reject_cost")}
    assert hindsight_bound(**e | scaled, fair=False) * 1e9 == pytest.approx(hindsight_bound(**e, fair=False))


def test_threads_agree_and_print_nothing(capfd):
    def solve(seed):
        return hindsight_bound(**episode(seed, tasks=60, slots=20), fair=seed % 2 == 1)

    alone = [solve(seed) for seed in range(8)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, range(8))) == alone
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    "change", [{"hold": [1, 0]}, {"demand": [1, np.nan]}, {"link_cost": [[1], [1]]}, {"reject_cost": np.inf}]
)
def test_bad_input_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        hindsight_bound(**episode(0, tasks=2, slots=2) | change, fair=False)
