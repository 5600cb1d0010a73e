"""The offloading environments against a ledger kept outside the kernel, and against static solutions."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mec_gym
from mec_gym.wrappers import OracleReward
from tests.environments import play, sampler

IDS = ["mec_gym/Offload-v0", "mec_gym/OffloadFair-v0"]
TIGHT = {"slots": 10, "access_points": 3, "servers": 2, "ap_slots": 3, "server_capacity": 20, "users": 4}


def episode(env):
    simulator = env.unwrapped.simulator
    count = simulator.system.decisions[0]
    return simulator.tasks._make(array[0, :count].copy() for array in simulator.tasks)


@pytest.mark.parametrize("env_id", IDS)
@given(seed=st.integers(0, 2**32), actions=st.lists(st.integers(0, 6), min_size=1, max_size=30))
def test_a_ledger_agrees_on_masks_capacities_and_scores(env_id, seed, actions):
    env = gym.make(env_id, **TIGHT)
    env.reset(seed=seed)
    tasks, access = episode(env), env.unwrapped.simulator.system.access_cost[0].copy()
    placed, costs, total = [], [], 0.0
    for task, slot in enumerate(tasks.slot):
        running = [(ap, server, demand) for ap, server, demand, until in placed if until > slot]
        price = {}
        for ap, server in np.ndindex(3, 2):
            connections = sum(held == ap for held, _, _ in running)
            compute = sum(demand for _, held, demand in running if held == server)
            assert connections <= 3 and compute <= 20 + 1e-6
            if connections < 3 and compute + tasks.demand[task] <= 20 and np.isfinite(tasks.delay[task, ap]):
                price[1 + 2 * ap + server] = (
                    tasks.delay[task, ap] + tasks.energy[task, ap] + access[ap, server]
                )
        assert np.flatnonzero(env.unwrapped.action_masks()).tolist() == [0, *price]
        action = actions[task % len(actions)]
        _, reward, _, truncated, info = env.step(action)
        assert info["invalid_action"] == (action > 0 and action not in price)
        assert truncated == (task == len(tasks.slot) - 1)
        if action in price:
            placed.append((*divmod(action - 1, 2), tasks.demand[task], slot + tasks.hold[task]))
        costs.append(price.get(action, 25.0))
        total += reward
    costs, slots = np.array(costs), np.unique(tasks.slot)
    worst = [
        max(
            costs[(tasks.slot == slot) & (tasks.user == user)].mean()
            for user in tasks.user[tasks.slot == slot]
        )
        for slot in slots
    ]
    metrics, scored = info["metrics"], worst if "Fair" in env_id else costs
    assert metrics["score"] == pytest.approx(np.mean(scored))
    assert metrics["score"] == pytest.approx(-total / len(scored))
    assert (metrics["served"], metrics["rejected"]) == (len(placed), len(costs) - len(placed))
    np.testing.assert_equal(tuple(tasks._replace(path=None)), tuple(episode(env)._replace(path=None)))


@pytest.mark.parametrize("env_id", IDS)
@given(seed=st.integers(0, 2**32))
def test_two_policies_meet_the_same_tasks(env_id, seed):
    env = gym.make(env_id, **TIGHT)

    def met(act):
        problems = []
        play(env, lambda observation: problems.append(env.unwrapped.problem()) or act(observation), seed)
        return [(p.demand.tolist(), p.delay.tolist(), p.energy.tolist(), p.user.tolist()) for p in problems]

    assert met(lambda observation: 0) == met(sampler(env, seed))


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("method", ["cga", "mga", "fga", "adma", "exact", "exact-fair"])
@pytest.mark.parametrize("capacity", [60, 35])
def test_on_the_paper_preset_a_baseline_scores_its_static_solution(env_id, method, capacity):
    env = gym.make(env_id, preset="paper", server_capacity=capacity)
    for seed in range(2 if "exact" in method else 20):
        env.reset(seed=seed)
        solution = mec_gym.solve(env.unwrapped.problem(), method)
        _, rewards, terminated, info = play(env, mec_gym.make_policy(method, env), seed)
        assert terminated and len(rewards) == 15
        expected = solution.max_user_cost if "Fair" in env_id else solution.total_cost / 15
        assert info["metrics"]["score"] == pytest.approx(expected)


def test_a_baseline_plans_anew_once_its_advice_is_ignored():
    env = gym.make(IDS[1], **TIGHT)
    adviser, act = mec_gym.make_policy("cga", env), sampler(env, 0)
    observation, _ = env.reset(seed=1)
    ignored = 0
    for _ in range(30):
        advice, action = adviser(observation), act(None)
        observation = env.step(action)[0]
        if action != advice:
            solution = mec_gym.solve(env.unwrapped.problem(), "cga")
            assert adviser(observation) == max(1 + 2 * solution.ap[0] + solution.server[0], 0)
            ignored += 1
    assert ignored > 10


def test_the_myopic_oracle_answers_from_the_agents_state():
    env = OracleReward(gym.make(IDS[0], slots=30), "cga", mode="myopic")
    env.reset(seed=0)
    for _ in range(60):  # an agent that rejects everything leaves every path free
        floor = episode(env).floor[env.unwrapped.simulator.out.steps[0]]
        _, regret, *_, info = env.step(0)
        assert info["oracle_reward"] == pytest.approx(-floor)
        assert regret == pytest.approx(floor - 25)


def test_the_observation_shows_the_batch_and_when_capacity_frees():
    env = gym.make(IDS[1])
    observation, _ = env.reset(seed=2)
    problem, parts = env.unwrapped.problem(), env.unwrapped.layout.split(observation)
    waiting = len(problem.user) - 1
    assert waiting > 0 and parts["waiting"][:, 0].sum() == waiting
    np.testing.assert_allclose(parts["waiting"][:waiting, 1] * 11, problem.demand[1:], rtol=1e-6)
    np.testing.assert_allclose(
        parts["waiting_link"][:waiting, :, 0] * 10, problem.delay[1:].clip(0, 25), rtol=1e-6
    )
    action = int(np.flatnonzero(env.unwrapped.action_masks())[1])
    hold, server = episode(env).hold[0], (action - 1) % 4
    used = env.unwrapped.layout.split(env.step(action)[0])["server"][server, :4]
    np.testing.assert_allclose(used * 45, problem.demand[0] * (np.array([0, 1, 3, 6]) < hold), rtol=1e-6)


def test_the_default_scenario_is_as_documented():
    result = mec_gym.evaluate(IDS[0], ["cga", "priced", "random"], 40, bound=False).to_dict()["policies"]
    assert result["cga"]["metrics"]["arrived"] == pytest.approx(384, rel=0.03)
    assert result["cga"]["metrics"]["rejection_rate"] == pytest.approx(0.1, abs=0.02)
    assert result["priced"]["mean"] < result["cga"]["mean"] < result["random"]["mean"]


def test_fga_is_fairer_than_cga():
    result = mec_gym.evaluate(IDS[1], ["cga"], 20, bound=False).to_dict()
    assert result["policies"]["cga"]["difference"]["ci"][0] > 0


def test_an_episode_without_arrivals_gets_one_job():
    env = gym.make(IDS[0], slots=2, arrival_rate=1e-9)
    assert len(play(env, lambda observation: 0, 0)[1]) == 1


@pytest.mark.parametrize("env_id", ["Offload-v0", "OffloadFair-v0"])
def test_sparse_sites_warn_with_the_share_out_of_range(files, env_id):
    with pytest.warns(mec_gym.InputWarning, match=r"About [6-8]\d% .* min_snr"):
        result = mec_gym.evaluate(env_id, ["cga"], 30, bound=False, sites=files / "sites-sparse.csv")
    assert 0.6 < result.data["policies"]["cga"]["metrics"]["out_of_range_rate"] < 0.9
