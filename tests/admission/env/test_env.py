import json
import re

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import mec_gym
from mec_gym.admission.allocators import partition
from mec_gym.admission.allocators.mechanism import run_mechanism
from mec_gym.admission.policies.priced import PRICES
from mec_gym.world.places import site_positions
from tests.environments import play, sampler
from tests.learning.tiny import tiny_flags

ID = "mec_gym/Admission-v0"
CROWDED = {"slots": 10, "stations": 3, "clouds": 2, "area_m": 700}


def bidders(simulator):
    """For each bid of row 0: its graph at its size, device speed, deadline, and thresholds by machine."""
    scenario, table = simulator.scenario, simulator.thresholds
    for kind in simulator.bids.kind[0, : simulator.system.decisions[0]]:
        graph, device, size, deadline = index = np.unravel_index(kind, table.local.shape)
        graph, size = table.graphs[graph], table.sizes[size]
        graph = graph.scaled(graph.path_cycles() * size, graph.edges[:, 2].max() * size)
        yield graph, scenario.device_hz[device], scenario.deadlines_s[deadline], table.rate_bps[index]


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), traced=st.booleans(), graphs=st.sampled_from([0, 6]))
def test_no_admitted_user_misses_its_deadline_and_nothing_is_overbooked(trace, seed, traced, graphs):
    env = gym.make(ID, **CROWDED, trace=trace if traced else None, random_graphs=graphs)
    simulator, actions, act = env.unwrapped.simulator, [], sampler(env, seed)
    _, rewards, _, info = play(env, lambda seen: actions.append(act(seen)) or actions[-1], seed)
    bids, radio, compute = simulator.bids, np.zeros((3, 60)), np.zeros((2, 60))
    for bid, (graph, device_hz, deadline_s, least_bps) in enumerate(bidders(simulator)):
        if not actions[bid]:
            assert rewards[bid] == 0
            continue
        machine, station, slot = actions[bid] - 1, bids.station[0, bid], bids.slot[0, bid]
        vm_hz, subchannels = simulator.scenario.machine_hz[machine], bids.subchannels[0, bid, machine]
        cloud, stay = simulator.system.station_cloud[0, station], slice(slot, slot + bids.hold[0, bid])
        fits = subchannels > 0 and (radio[station, stay] + subchannels <= 15).all()
        fits = fits and (compute[cloud, stay] + vm_hz <= (5e10, 1e11)[cloud]).all()
        assert rewards[bid] == fits * bids.value[0, bid]
        if fits:
            radio[station, stay] += subchannels
            compute[cloud, stay] += vm_hz
            offloaded = np.zeros(len(graph.cycles), np.bool_)
            partition.jcc(graph.flow, partition.Speeds(device_hz, vm_hz, least_bps[machine]), offloaded)
            speeds = partition.Speeds(device_hz, vm_hz, subchannels * bids.subchannel_bps[0, bid])
            assert partition.delay_of(graph.flow, speeds, offloaded) <= deadline_s
    metrics = info["metrics"]
    assert metrics["score"] == rewards.sum() and metrics["served"] == np.count_nonzero(rewards)
    assert metrics["served"] + metrics["rejected"] == len(rewards)
    assert metrics["utilisation"] == pytest.approx(compute[:, :10].sum() / 10 / 1.5e11)
    assert metrics["subchannel_utilisation"] == pytest.approx(radio[:, :10].mean() / 15)


def test_the_paper_preset_is_the_static_mechanism():
    env = gym.make(ID, preset="paper")
    simulator = env.unwrapped.simulator
    _, rewards, terminated, info = play(env, mec_gym.make_policy("jcc", env), 1)
    graphs, device_hz, deadline_s, _ = zip(*bidders(simulator), strict=True)
    bids = {
        name: getattr(simulator.bids, name)[0, : len(graphs)]
        for name in ("value", "station", "subchannel_bps")
    }
    outcome = run_mechanism(
        graphs,
        **bids,
        device_hz=device_hz,
        deadline_s=deadline_s,
        station_cloud=simulator.system.station_cloud[0],
        station_subchannels=[15] * 16,
        cloud_cpu=simulator.system.cloud_hz,
    )
    assert terminated and info["metrics"]["arrived"] == 400 and (outcome.subchannels > 0).all()
    assert outcome.occupancy == pytest.approx(simulator.bids.occupancy[0, : len(graphs)])
    assert (rewards > 0).tolist() == outcome.admitted.tolist()


@pytest.mark.parametrize("method", ["jcc", "value-greedy", "cross-entropy", "exact"])
def test_a_planner_earns_what_its_method_does_on_each_slot(method):
    env = gym.make(ID, **CROWDED)
    simulator, policy, solutions = env.unwrapped.simulator, mec_gym.make_policy(method, env), {}

    def act(observation):
        slot = simulator.bids.slot[0, simulator.out.steps[0]]
        if slot not in solutions:
            solutions[slot] = mec_gym.solve(simulator.problem(0), method)
        return policy(observation)

    rewards = play(env, act, 4)[1]
    assert rewards.sum() == sum(solution.objective for solution in solutions.values())
    metrics = mec_gym.evaluate(ID, [method], 1, 4, bound=False, **CROWDED).to_dict()["policies"][method][
        "metrics"
    ]
    if method == "jcc":
        assert 0 < metrics["revenue"] == pytest.approx(sum(s.payment.sum() for s in solutions.values()))
    else:
        assert "revenue" not in metrics


def test_the_exact_policy_solves_a_batch_too_large_to_search():
    env = gym.make(ID, preset="paper", users=120, stations=4, clouds=1, cloud_hz=2e11, area_m=800)
    env.reset(seed=0)
    best = mec_gym.solve(env.unwrapped.simulator.problem(0), "exact").objective
    assert play(env, mec_gym.make_policy("exact", env), 0)[1].sum() == best


@pytest.mark.usefixtures("declared_constants")
def test_priced_follows_its_rule_as_read_from_the_observation():
    env = gym.make(ID, slots=30)
    policy, layout, paid = mec_gym.make_policy("priced", env), env.unwrapped.layout, []

    def act(observation):
        parts = layout.split(observation)
        bid = dict(zip(layout["bid"].features, parts["bid"], strict=True))
        machine = dict(zip(layout["machine"].features, parts["machine"].T, strict=True))
        price = np.where(machine["fits"], 0.0, np.inf)
        for place in ("station", "cloud"):
            load, used, booked, rivals = (bid[f"{place}_{x}"] for x in ("load", "used", "booked", "rivals"))
            share = machine[f"{place}_share"] / 4
            busy = used + PRICES.foresight * (booked - used) + PRICES.rivalry * rivals + share
            level = getattr(PRICES, f"{place}_level") * np.expm1(load) ** PRICES.load_power
            price += bid["hold"] * share * level * busy ** getattr(PRICES, f"{place}_power")
        action = policy(observation)
        assert (action > 0) == (bid["value"] > price.min())
        if action:
            assert price[action - 1] == pytest.approx(price.min())
            paid.append(price.min() * 10.5)
        return action

    play(env, act, 0)
    result = mec_gym.evaluate(ID, ["priced"], 1, bound=False, slots=30).to_dict()
    assert result["policies"]["priced"]["metrics"]["revenue"] == pytest.approx(sum(paid), rel=1e-5)


def test_the_observation_sums_what_is_booked_ahead():
    env = gym.make(ID, **CROWDED)
    policy, simulator = mec_gym.make_policy("jcc", env), env.unwrapped.simulator
    observation, _ = env.reset(seed=1)
    for _ in range(20):
        observation = env.step(policy(observation))[0]
    system, state, slot = simulator.system, simulator.state, simulator.bids.slot[0, 20]
    places = (
        (system.station_load[0], state.station_held[0] / 15),
        (system.cloud_load[0], state.cloud_held[0] / system.cloud_hz[:, None]),
    )
    by_slot = np.array([load @ share**power / len(load) for power in (1, 2) for load, share in places])
    expected = 4 * np.add.reduceat(by_slot[:, slot:], [0, 3, 8, 16], axis=1) / system.mean_hold
    assert expected[:, 0].all()
    assert env.unwrapped.layout.split(observation)["system"] == pytest.approx(expected.ravel(), rel=1e-5)


def test_the_text_shows_who_holds_what():
    env = gym.make(ID, **CROWDED, render_mode="ansi")
    simulator = env.unwrapped.simulator
    play(env, sampler(env, 0), 0)  # leaves decisions behind, which the next episode must not show
    _, rewards, _, _ = play(env, mec_gym.make_policy("priced", env), 1)
    text, slot = env.render(), simulator.bids.slot[0, len(rewards) - 1]
    held = (
        simulator.state.station_held[0, :, slot] / 15,
        simulator.state.cloud_held[0, :, slot] / [5e10, 1e11],
    )
    assert re.findall(r"\d+%", text) == [f"{share:.0%}" for share in np.concatenate(held)]
    assert f"{np.count_nonzero(rewards)} admitted, value {rewards.sum():.0f}" in text


def test_the_bound_equals_a_dense_program_over_every_profile():
    env = gym.make(ID, **CROWDED)
    env.reset(seed=2)
    simulator = env.unwrapped.simulator
    bids, count, columns, values = simulator.bids, simulator.system.decisions[0], [], []
    for bid, machine in np.argwhere(bids.subchannels[0, :count]):
        use, station = np.zeros((5, 60)), bids.station[0, bid]
        cloud, stay = (
            simulator.system.station_cloud[0, station],
            bids.slot[0, bid] + np.arange(bids.hold[0, bid]),
        )
        use[station, stay] = bids.subchannels[0, bid, machine] / 15
        use[3 + cloud, stay] = (5, 10, 20)[machine] / (50, 100)[cloud]
        columns.append([*use.ravel(), *np.eye(count)[bid]])
        values.append(-bids.value[0, bid])
    best = optimize.linprog(values, np.transpose(columns), np.ones(300 + count))
    assert simulator.bound(0) == pytest.approx(-best.fun) and -best.fun < bids.value[0, :count].sum()


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"deadlines_s": 100}, "local"),
        ({"deadlines_s": 0.01}, "unreachable"),
        ({"arrival_rate": 1e-9}, "local"),
    ],
)
def test_an_episode_without_a_bid_earns_nothing(fields, reason):
    result = mec_gym.evaluate(ID, None, 2, slots=4, **fields).to_dict()
    assert result["bound"]["scores"] == [0, 0]
    for policy in result["policies"].values():
        assert policy["scores"] == [0, 0] and policy["metrics"][reason] == policy["metrics"]["arrived"]
    json.dumps(result, allow_nan=False)


def test_rates_follow_the_distance_and_fade_around_it():
    def snr(**fields):
        env = gym.make(ID, users=1, deadlines_s=2, area_m=100, doppler_hz=100, slots=2000, **fields)
        env.reset(seed=0)
        simulator = env.unwrapped.simulator
        distance_m = simulator.geography.draw(np.random.default_rng(0)).user_distance_m[0]
        return (
            2 ** (simulator.bids.subchannel_bps[0, : simulator.system.decisions[0]] / 1e6) - 1
        ) * distance_m**4

    assert snr(fading=False) == pytest.approx(0.1 / 1e-13)
    faded = snr() / 1e12
    assert faded.mean() == pytest.approx(1, abs=0.1) and faded.std() == pytest.approx(1, abs=0.15)


def test_users_join_the_nearest_station_and_stations_the_nearest_cloud(tmp_path):
    sites, users = tmp_path / "sites.csv", tmp_path / "users.csv"
    sites.write_text("x_m,y_m\n0,0\n100,0\n1000,0\n")
    users.write_text("x_m,y_m\n0,30\n1000,40\n9000,0\n")
    with pytest.warns(mec_gym.InputWarning, match="1 of the 3 places"):
        env = gym.make(ID, sites=sites, user_sites=users, stations=3, clouds=2)
    for seed in range(8):
        network = env.unwrapped.simulator.geography.draw(np.random.default_rng(seed))
        assert set(network.user_distance_m) == {30, 40}
        west, east = (network.user_station[network.user_distance_m == d][0] for d in (30, 40))
        cloud = network.station_cloud
        assert cloud[3 - west - east] == cloud[west if east < 2 else east]
    with pytest.raises(mec_gym.InputError, match="3 distinct places, but 6"):
        gym.make(ID, sites=sites)


@pytest.mark.parametrize(
    "name", ["bacass-dirt02-001", "helloworld-forkjoin-10-chameleon", "srasearch-chameleon-10a-001"]
)
def test_training_on_melbourne_sites_with_a_real_workflow(cli, data, tmp_path, name):
    sites, users = data / "eua" / "site-optus-melbCBD.csv", data / "eua" / "users-melbcbd-generated.csv"
    assert site_positions(sites).shape == (125, 2) and site_positions(users, sites).shape == (816, 2)
    flags = tiny_flags(sites=sites, user_sites=users, graph=data / "wfformat" / f"{name}.json")
    code, out, _ = cli("train", "--env", "Admission-v0", *flags, "--out", tmp_path)
    assert code == 0 and "revenue" in out
    assert min(json.loads((tmp_path / "results.json").read_text())["policies"]["jcc"]["scores"]) > 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"clouds": 7}, "clouds"),
        ({"machine_hz": []}, "machine_hz"),
        ({"deadlines_s": [1, -1]}, r"deadlines_s\[1\]"),
        ({"user_sites": "users.csv"}, "needs sites"),
        ({"graph": "none.json"}, "none.json"),
        ({"sites": "none.csv"}, "none.csv"),
        ({"preset": "paper", "slots": 2}, "slots=1"),
        ({"random_graphs": 256, "graph_nodes": 10_000}, "limit"),
    ],
)
def test_bad_scenarios_are_named(fields, message):
    with pytest.raises(mec_gym.InputError, match=message):
        gym.make(ID, **fields)


@pytest.mark.parametrize("env_id", ["Admission-v0", "Admission-v1"])
def test_users_far_from_every_site_are_refused(files, env_id):
    places = {"sites": files / "sites-town.csv", "user_sites": files / "users-elsewhere.csv"}
    with pytest.raises(mec_gym.InputError, match="swapped"):
        mec_gym.evaluate(env_id, ["jcc"], 1, **places)
