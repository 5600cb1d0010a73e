"""The multi-AP environments against ledgers kept outside the kernel, and against static solutions."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.multi_ap.allocators import check
from mec_gym.multi_ap.allocators.audit import audit
from tests.environments import play, sampler

STATIC, JOBS = IDS = ["mec_gym/MultiAP-v0", "mec_gym/MultiAPJobs-v0"]
both_ids = pytest.mark.parametrize("env_id", IDS)
seeds = st.integers(0, 2**32)


def occupied(env):
    return env.unwrapped.simulator.state.seated[0] > 0


def granted(problem, action):
    """The rule of `direct` control, from the problem alone."""
    asked = (action.astype(float) + 1) / 2 * check.alone(problem)
    resources, links = (bundle.sum(axis=0) for bundle in check.bundles(problem, asked))
    return asked / np.maximum((resources / problem.capacity).max(axis=1), links[problem.server_ap]).clip(1)


def welfare(problem, tasks):
    monopoly = check.monopoly(problem)
    ratios = tasks.sum(axis=1)[monopoly > 0] / monopoly[monopoly > 0] * np.count_nonzero(monopoly)
    return ratios.prod() ** (1 / max(len(ratios), 1))


@settings(max_examples=15)
@given(seed=seeds, min_snr=st.sampled_from([1, 300]), users=st.sampled_from([1, 4, 12]))
def test_a_ledger_agrees_on_welfare_use_and_envy(seed, min_snr, users):
    env = gym.make(STATIC, slots=20, min_snr=min_snr, users=users)
    env.reset(seed=seed)
    act, rewards, use, envy = sampler(env, seed), [], [], []
    for slot in range(20):
        problem, action, present = env.unwrapped.problem(), act(None), occupied(env)
        tasks = granted(problem, action[present])
        assert check.worst_load(problem, tasks) <= 1 + 1e-9
        np.testing.assert_allclose(env.unwrapped.simulator.tasks(0, action), tasks, 1e-9)
        _, reward, _, _, info = env.step(action)
        assert reward == pytest.approx(welfare(problem, tasks))
        own, reached = env.unwrapped.simulator.agent_rewards(0), np.count_nonzero(check.monopoly(problem))
        assert not own[~present].any() and own[present].prod() == pytest.approx(reward**reached)
        resources, links = check.bundles(problem, tasks)
        use.append([*resources.sum(axis=(0, 1)) / problem.capacity.sum(axis=0), links.sum() / 5])
        rewards.append(reward)
        if slot % 16 == 0:
            envy.append(min(check.envy(problem, tasks).max(initial=0), 10))
    metrics = info["metrics"]
    assert [metrics["score"], metrics["envy"]] == pytest.approx([np.mean(rewards), np.mean(envy)])
    reported = [metrics[f"{kind}utilisation"] for kind in ("", "memory_", "link_")]
    assert reported == pytest.approx(np.mean(use, axis=0))
    assert min(metrics[name] for name in ("served", "waiting", "rejected")) >= 0


@settings(max_examples=15)
@given(seed=seeds, users=st.sampled_from([1, 3, 12]))
def test_a_ledger_agrees_on_the_queue_and_the_times_of_jobs(seed, users):
    env = gym.make(JOBS, slots=40, users=users, work_slots=100)
    env.reset(seed=seed)
    drawn, act = env.unwrapped.simulator.users, sampler(env, seed)
    came = drawn.slot[0, : np.argmax(drawn.slot[0] >= 40)]
    left, ends = drawn.size[0, : len(came)].copy(), np.full(len(came), 40)
    job_at, admitted, cpu = np.full(users, -1), 0, 0.0
    for slot in range(40):
        for position in np.flatnonzero(job_at < 0)[: np.count_nonzero(came <= slot) - admitted]:
            job_at[position] = admitted
            admitted += 1
        problem, action, jobs = env.unwrapped.problem(), act(None), job_at[job_at >= 0]
        np.testing.assert_array_equal(problem.demand, drawn.demand[0, jobs])
        _, reward, _, _, info = env.step(action)
        assert reward == -np.count_nonzero((came <= slot) & (ends > slot))
        np.testing.assert_array_equal(env.unwrapped.simulator.agent_rewards(0), -1.0 * (job_at >= 0))
        progress = granted(problem, action[job_at >= 0]).sum(axis=1)
        cpu += np.minimum(progress, left[jobs]) @ problem.demand[:, 0]
        left[jobs] -= progress
        done = jobs[left[jobs] <= 1e-4 * progress]
        ends[done], left[done], job_at[np.isin(job_at, done)] = slot + 1, 0, -1
    metrics, times = info["metrics"], np.sort(ends - came) * 0.05
    counts = [len(came), np.count_nonzero(left == 0), np.count_nonzero(left)]
    assert [metrics[name] for name in ("arrived", "served", "waiting")] == counts
    assert metrics["score"] == pytest.approx(times.mean())
    assert metrics["p95_time_s"] == pytest.approx(times[math.ceil(len(times) * 19 / 20) - 1])
    assert metrics["utilisation"] == pytest.approx(cpu / (5 * 40))


@pytest.mark.parametrize("method", ["mtp", "eq", "tsf", "drf"])
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_an_allocator_played_through_direct_actions_gets_its_static_answer(method, preset):
    env = gym.make(STATIC, preset=preset, slots=30)
    policy, (observation, _) = mec_gym.make_policy(method, env), env.reset(seed=1)
    for _ in range(30):
        problem = env.unwrapped.problem()
        observation, reward, *_ = env.step(policy(observation))
        assert reward == pytest.approx(welfare(problem, mec_gym.solve(problem, method).tasks), rel=1e-5)
        assert method != "eq" or reward == pytest.approx(1, rel=1e-5)


def test_mtp_meets_the_bound_under_either_control():
    for control in ("direct", "weights"):
        result = mec_gym.evaluate(STATIC, ["mtp"], 4, slots=30, control=control).to_dict()
        assert result["policies"]["mtp"]["scores"] == pytest.approx(result["bound"]["scores"], rel=1e-5)


def test_a_weights_action_is_weighted_mtp():
    env = gym.make(STATIC, control="weights")
    env.reset(seed=0)
    action, problem = sampler(env, 0)(None) / 2, env.unwrapped.problem().to_dict()
    best = mec_gym.solve({**problem, "weights": np.exp(4 * action[occupied(env)])}, "mtp-cvxpy")
    np.testing.assert_allclose(env.unwrapped.simulator.tasks(0, action).sum(axis=1), best.utility, 2e-3)


def test_any_policys_allocation_can_be_audited():
    env = gym.make(STATIC)
    observation, _ = env.reset(seed=0)
    shell = env.unwrapped
    actions = (mec_gym.make_policy(name, env)(observation) for name in ("mtp", "random"))
    best, random = (audit(shell.problem(), shell.simulator.tasks(0, action), 1e-3) for action in actions)
    assert best.passed and random.feasible and not random.pareto_optimal


def test_starving_one_user_earns_nothing_and_an_empty_slot_earns_one():
    env = gym.make(STATIC)
    env.reset(seed=0)
    action = np.zeros((12, 9))
    action[occupied(env).argmax()] = -1
    assert env.step(action)[1] == 0
    for fields in ({"arrival_rate": 1e-9}, {"min_snr": 1e12}):
        scores = mec_gym.evaluate(STATIC, ["mtp", "tsf", "bidding"], 1, slots=5, **fields).to_dict()
        assert [policy["mean"] for policy in scores["policies"].values()] == [1, 1, 1]


def test_actions_do_not_change_what_endless_users_meet():
    env = gym.make(STATIC, slots=40)
    np.testing.assert_array_equal(play(env, sampler(env, 0), 3)[0], play(env, sampler(env, 1), 3)[0])


def test_fading_belongs_to_the_job_whenever_and_wherever_it_sits():
    def links(policy, **fields):
        env = gym.make(JOBS, slots=60, **fields)
        act, (observation, _), seen = mec_gym.make_policy(policy, env), env.reset(seed=0), {}
        for slot in range(60):
            problem = env.unwrapped.problem()
            seen |= {(slot, d[0]): b for d, b in zip(problem.demand, problem.bandwidth_demand, strict=True)}
            observation = env.step(act(observation))[0]
        return seen

    queued, roomy = links("mtp", users=2, control="weights"), links("eq")
    assert len(queued.keys() & roomy.keys()) > 20
    for key in queued.keys() & roomy.keys():
        np.testing.assert_array_equal(queued[key], roomy[key])


def test_links_fade_as_rayleigh_with_clarkes_correlation():
    envs = gym.make_vec(STATIC, 200, stay_slots=1e5, max_stay_slots=1000, users=3)
    envs.reset(seed=0)
    state = envs.unwrapped.simulator.state
    users, before = state.seated.copy(), state.coefficient.copy()
    envs.step(envs.action_space.sample())
    before, after = (table[(users > 0) & (users == state.seated)] for table in (before, state.coefficient))
    power = (after**2).sum(axis=-1)
    assert [power.mean(), (power < 1).mean()] == pytest.approx([1, 1 - 1 / math.e], abs=0.05)
    assert np.corrcoef(before.ravel(), after.ravel())[0, 1] == pytest.approx(0.9037, abs=0.01)  # J₀(0.2π)


def test_the_paper_preset_has_table_1_and_the_published_link_demands():
    envs = gym.make_vec(STATIC, 300, preset="paper", slots=1)
    envs.reset(seed=0)
    problems = [envs.unwrapped.simulator.problem(row) for row in range(300)]
    assert problems[0].server_ap.tolist() == [0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert problems[0].capacity.sum(axis=0).tolist() == [5, 7.25]
    factors = np.concatenate([p.bandwidth_demand * 3.5 * 2e7 / (p.demand[:, :1] * 1e10) for p in problems])
    assert factors.mean() == pytest.approx(4.95 / (3 * 200), rel=0.05)  # U(0.9, 9) over Gamma(4, 200)
    assert 8 < (factors.max(axis=1) / factors.min(axis=1)).max() <= 10


@both_ids
def test_the_observation_holds_the_problem_and_nothing_of_an_empty_position(env_id):
    env = gym.make(env_id, slots=60, min_snr=30)
    policy, (observation, _) = mec_gym.make_policy("mtp", env), env.reset(seed=2)
    for _ in range(60):
        seen, problem, present = (
            env.unwrapped.layout.split(observation),
            env.unwrapped.problem(),
            occupied(env),
        )
        assert not seen["user"][~present].any() and not seen["cell"][~present].any()
        alone, cells = check.alone(problem), seen["cell"][present]
        link = alone * np.where(alone > 0, problem.bandwidth_demand[:, problem.server_ap], 0)
        gain = alone / np.maximum(check.monopoly(problem), 1e-30)[:, None]
        uses = alone[..., None] * problem.demand[:, None] / problem.capacity
        np.testing.assert_allclose(cells[..., :5], np.dstack([alone > 0, gain, uses, link]), 1e-5)
        observation = env.step(policy(observation))[0]


def test_the_hand_made_policies_keep_their_order():
    def means(env_id, names):
        result = mec_gym.evaluate(env_id, names, 12, bound=False, slots=128).to_dict()
        return [result["policies"][name]["mean"] for name in names]

    best, bidding, random = means(STATIC, ["mtp", "bidding", "random"])
    assert best > bidding > 0.9 * best > random
    srpt, plain, equal = means(JOBS, ["mtp-srpt", "mtp", "eq"])
    assert srpt < 0.96 * plain < plain < equal


@both_ids
@pytest.mark.parametrize(("users", "servers", "aps"), [(1, 1, 1), (20, 14, 3), (5, 2, 6)])
def test_set_changes_users_servers_and_access_points(env_id, users, servers, aps, cli):
    sizes = {"users": users, "servers": servers, "access_points": aps, "slots": 8}
    env = gym.make(env_id, **sizes)
    env.reset(seed=0)
    assert env.action_space.shape == (users, servers)
    assert env.unwrapped.problem().bandwidth_demand.shape[1] == aps
    assert len(set(env.unwrapped.problem().server_ap)) == min(servers, aps)
    changes = [word for name, value in sizes.items() for word in ("--set", f"{name}={value}")]
    code, output, _ = cli("eval", "--env", env_id, "--policy", "mtp", "--episodes", 1, "--json", *changes)
    by_hand = play(env, mec_gym.make_policy("mtp", env), 0)[3]["metrics"]["score"]
    assert code == 0 and json.loads(output)["policies"]["mtp"]["mean"] == pytest.approx(by_hand)


def test_sites_place_the_access_points(tmp_path):
    def links_in_range(spacing_m):
        path = tmp_path / f"{spacing_m}.csv"
        path.write_text("x_m,y_m\n" + "".join(f"{index * spacing_m},0\n" for index in range(6)))
        env = gym.make(STATIC, sites=path, cell_radius_m=10)
        env.reset(seed=0)
        return set(np.isfinite(env.unwrapped.problem().bandwidth_demand).sum(axis=1))

    assert links_in_range(1) == {5} and links_in_range(10_000) == {1}
    with pytest.raises(mec_gym.InputError, match="sites"):
        gym.make(STATIC, sites=tmp_path / "1.csv", access_points=7)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"server_ap": [0, 1]}, "server_ap has 2"),
        ({"servers": 2, "server_ap": [0, 5]}, "access_points is 5"),
        ({"capacity": [[1, 0]]}, "capacity"),
        ({"users": 0}, "users"),
        ({"min_demand": 1}, "max_demand"),
        ({"preset": "paper", "sites": "sites.csv"}, "sites"),
    ],
)
def test_bad_scenarios_name_the_field(fields, message):
    with pytest.raises(mec_gym.InputError, match=message):
        gym.make(STATIC, **fields)


@both_ids
def test_a_trace_gives_the_demands(env_id, tmp_path):
    path = tmp_path / "jobs.csv"
    rows = (f"{index},10,{1 + 2 * (index % 2)},7\n" for index in range(100))
    path.write_text("arrival_s,duration_s,cpu,memory\n" + "".join(rows))
    env = gym.make(env_id, trace=path)
    env.reset(seed=0)
    for _ in range(10):
        env.step(-np.ones((12, 9)))
    demands = np.unique(env.unwrapped.problem().demand, axis=0)
    np.testing.assert_allclose(demands, [[0.02, 0.04], [0.06, 0.04]], 0.02)  # scaled to the mean of 0.04


def test_jobs_train_and_evaluate_on_the_google_trace(data, cli, tmp_path):
    trace = data / "google2011" / "task_events_part-00000-of-00500.csv.gz"
    small = ["slots=32", "num_envs=8", "validation_episodes=4", "test_episodes=4"]
    changes = [word for change in small for word in ("--set", change)]
    code, output, _ = cli(
        "train", "--env", JOBS, "--trace", trace, "--steps", 2048, "--out", tmp_path / "run", *changes
    )
    assert code == 0 and "mtp-srpt" in output and "95th percentile" in output


def test_real_sites_play(data):
    sites = data / "eua" / "site-optus-melbCBD.csv"
    result = mec_gym.evaluate(STATIC, ["mtp", "eq"], 3, slots=16, sites=sites).to_dict()["policies"]
    assert result["mtp"]["mean"] > 1.2 and result["eq"]["mean"] == pytest.approx(1, rel=1e-5)


def test_the_text_shows_the_slot_just_allocated():
    env = gym.make(STATIC, render_mode="ansi", users=2, servers=1, access_points=1, capacity=[[1e-3, 1]])
    env.reset(seed=0)
    assert "\nuser " not in env.render()
    demand = env.unwrapped.problem().demand
    env.step([[-0.5], [0.0]])  # a quarter and a half of the CPU
    assert len(demand) == 2 and "CPU [########..]  75%" in env.render()
    assert "0.50 × equal share on server 0 (100%)" in env.render()


@both_ids
@pytest.mark.filterwarnings("error", "ignore:.*out of range of every site")
@pytest.mark.parametrize(
    "fields",
    [
        {"min_demand": 1e-9, "max_demand": 1e-9, "capacity": [[1e15, 1e-9]]},
        {"min_demand": 1e15, "max_demand": 1e15, "bandwidth_hz": 1},
        {"noise_w": 1e-30, "path_loss_exponent": 0, "doppler_hz": 0},
        {"arrival_rate": 50, "min_snr": 1e3},
    ],
)
def test_extreme_scenarios_stay_finite(env_id, fields):
    env = gym.make(env_id, slots=20, **fields)
    observations, rewards, _, info = play(env, mec_gym.make_policy("mtp", env), 0)
    assert all(observation in env.observation_space for observation in observations)
    assert np.isfinite([*rewards, *info["metrics"].values()]).all()
