"""Outages, conditions, and late or noisy channel reports in the offloading environments."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.offload.env.reports import past_fading
from tests.environments import play

IDS = ["mec_gym/Offload-v0", "mec_gym/OffloadFair-v0"]
# One user, one path, no fading and no path loss. Upload time is free, so a placed task costs 2.
ONE_PATH = {
    "users": 1,
    "access_points": 1,
    "servers": 1,
    "ap_slots": 1000,
    "slots": 8,
    "min_access_cost": 2,
    "max_access_cost": 2,
    "min_demand": 1,
    "max_demand": 1,
    "fading": False,
    "path_loss_exponent": 0,
    "delay_cost_per_s": 0,
    "energy_cost_per_j": 0,
}


def make(base, conditions, **fields):
    name = f"lab/Changed{len(gym.registry)}-v0"
    mec_gym.register_scenario(name, base, conditions=conditions, **fields)
    return gym.make(name)


def slots_of(env):
    simulator = env.unwrapped.simulator
    return simulator.tasks.slot[0, : simulator.system.decisions[0]]


def test_an_outage_stops_new_bookings_and_lets_running_ones_end(own_registry):
    def outage(conditions, rng):
        conditions.capacity[3:5] = 0

    env = make(IDS[0], outage, **ONE_PATH, server_capacity=1000)
    _, rewards, _, info = play(env, lambda observation: 1, 0)
    slot = slots_of(env)
    hold = env.unwrapped.simulator.tasks.hold[0, : len(slot)]
    down = np.isin(slot, [3, 4])
    assert down.any()
    assert rewards.tolist() == np.where(down, -25, -2).tolist()
    running = np.count_nonzero((slot < 3) & (slot + hold > 4))
    assert env.unwrapped.simulator.state.server_held[0, 4, 0] == running > 0
    env.reset(seed=0)
    assert env.unwrapped.simulator.bound(0) == pytest.approx(info["metrics"]["score"])


@pytest.mark.parametrize("observed", ["features", "raw"])
def test_everyone_is_told_the_present_capacity(own_registry, observed):
    def halved(conditions, rng):
        conditions.capacity[:, 0] = 0.5
        conditions.capacity[:, 1] = 0
        conditions.capacity[:, 2] = 2

    env = make(IDS[0], halved, observation=observed)
    servers = env.unwrapped.layout.split(env.reset(seed=0)[0])["server"]
    assert env.unwrapped.problem().server_capacity.tolist() == [22.5, 0, 90, 45]
    assert env.unwrapped.action_masks()[1:].reshape(8, 4).any(axis=0).tolist() == [True, False, True, True]
    if observed == "raw":
        np.testing.assert_allclose(servers[:, 1] * 44, [22.5, 0, 90, 45], rtol=1e-6)
    else:
        assert servers[:, 0].tolist() == [0.5, 1, -1, 0]


@pytest.mark.parametrize("env_id", IDS)
def test_a_stale_report_sends_tasks_into_a_fade_and_hides_its_end(own_registry, env_id):
    def fade(conditions, rng):
        conditions.gain[2:5] = 0

    env = make(env_id, fade, **ONE_PATH, server_capacity=1000, csi_delay_slots=2, arrival_rate=5)
    env.reset(seed=0)
    slot = slots_of(env).copy()
    assert len(set(slot)) == 8
    for now in slot:
        assert env.unwrapped.action_masks()[1] == (now not in (4, 5, 6))
        info = env.step(1)[-1]
    served = np.isin(slot, [0, 1, 7])
    metrics = info["metrics"]
    assert metrics["mean_cost"] == pytest.approx(np.where(served, 2, 25).mean())
    assert metrics["max_user_cost"] == pytest.approx((3 * 2 + 5 * 25) / 8)
    assert metrics["failed_upload_rate"] == pytest.approx(np.isin(slot, [2, 3]).mean())
    assert metrics["served"] == served.sum()
    simulator = env.unwrapped.simulator
    held = simulator.tasks.hold[0, : len(slot)][served].sum()
    assert simulator.state.ap_held.sum() == simulator.state.server_held.sum() == held


def test_the_true_channel_sets_the_cost(own_registry):
    def weaker(conditions, rng):
        conditions.gain[1:] = 1e-6

    fields = ONE_PATH | {"delay_cost_per_s": 1250, "server_capacity": 1000, "csi_delay_slots": 8}
    env = make(IDS[0], weaker, **fields)
    env.reset(seed=0)
    snr = env.unwrapped.simulator.tasks.tx_power_w[0, 0] * 1e-4 / 1e-13
    for now in slots_of(env):
        reported = env.unwrapped.problem().delay[0, 0]
        slowdown = math.log2(1 + snr) / math.log2(1 + snr * 1e-6) if now else 1
        assert env.step(1)[1] == pytest.approx(-2 - reported * slowdown)


@pytest.mark.parametrize("env_id", IDS)
def test_rewards_sum_to_the_true_score(env_id):
    blurred = gym.make(env_id, slots=20, csi_delay_slots=1, csi_error_db=6, min_snr=100)
    _, rewards, _, info = play(blurred, mec_gym.make_policy("cga", blurred), 3)
    simulator = blurred.unwrapped.simulator
    clear = gym.make(env_id, slots=20, min_snr=100)
    clear.reset(seed=3)
    true = clear.unwrapped.simulator.tasks
    slot = slots_of(clear)
    task = np.arange(len(slot))
    path = simulator.tasks.path[0, task]
    ap, server = np.divmod(path.clip(0), 4)
    link = true.delay[0, task, ap] + true.energy[0, task, ap]
    cost = np.where(path < 0, 25, link + simulator.system.access_cost[0, ap, server])
    if "Fair" in env_id:
        user = true.user[0, task]
        cost = [max(cost[(slot == s) & (user == u)].mean() for u in user[slot == s]) for s in set(slot)]
    assert info["metrics"]["failed_upload_rate"] > 0
    assert info["metrics"]["score"] == pytest.approx(np.mean(cost))
    assert rewards.sum() == pytest.approx(-np.sum(cost))


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("observed", ["features", "raw"])
def test_nothing_within_a_slot_shows_its_true_channel(own_registry, env_id, observed):
    def scrambled(conditions, rng):
        conditions.gain[4] = rng.choice([0, 0.01, 100], conditions.gain[4].shape)

    def seen(conditions):
        env = make(env_id, conditions, slots=6, arrival_rate=6, csi_delay_slots=1, observation=observed)
        names = [name for name, policy in find_env(env_id).policies.items() if policy.compared]
        advisers = [mec_gym.make_policy(name, env) for name in names]
        observation, _ = env.reset(seed=1)
        shown = []
        for _ in range(np.count_nonzero(slots_of(env) <= 4)):
            advice = [int(adviser(observation)) for adviser in advisers]
            mask = env.unwrapped.action_masks().tolist()
            shown.append((observation.tolist(), mask, env.unwrapped.problem().to_dict(), advice))
            observation = env.step(advice[0])[0]
        return shown, env.unwrapped.simulator.state.total_cost[0]

    shown, total = seen(lambda conditions, rng: None)
    shown_scrambled, total_scrambled = seen(scrambled)
    assert shown == shown_scrambled
    assert total != total_scrambled


@pytest.mark.parametrize("delay", [1, 3])
def test_the_past_channel_is_correlated_with_the_present_as_the_model_says(delay):
    rng = np.random.default_rng(0)
    links = 20_000
    chain = [(rng.standard_normal(links) + 1j * rng.standard_normal(links)) / math.sqrt(2)]
    for _ in range(8):
        noise = (rng.standard_normal(links) + 1j * rng.standard_normal(links)) / math.sqrt(2)
        chain.append(0.8 * chain[-1] + 0.6 * noise)
    slot = np.array([0, 0, 1, 5, 7, 8])
    known = np.array(chain)[slot]
    past = past_fading(rng, known, slot, np.zeros(6, np.int64), delay, 0.8)
    np.testing.assert_allclose(past.mean(axis=1), 1, atol=0.03)
    times = np.append(slot, slot - delay)
    expected = 0.64 ** np.abs(times[:, None] - times)
    np.testing.assert_allclose(np.corrcoef(np.vstack([np.abs(known) ** 2, past])), expected, atol=0.04)


def test_a_frozen_channel_is_never_stale():
    envs = [gym.make(IDS[0], slots=10, doppler_hz=0, csi_delay_slots=delay) for delay in (0, 3)]
    fresh, late = (play(env, mec_gym.make_policy("cga", env), 0)[1] for env in envs)
    np.testing.assert_allclose(late, fresh)


def test_the_papers_drawn_costs_take_no_channel_disturbance(own_registry):
    with pytest.raises(mec_gym.InputError, match="csi_error_db"):
        gym.make(IDS[0], preset="paper", csi_error_db=3)
    env = make(IDS[0], lambda conditions, rng: conditions.gain.fill(2), preset="paper")
    with pytest.raises(mec_gym.InputError, match=r"conditions\.gain"):
        env.reset(seed=0)
