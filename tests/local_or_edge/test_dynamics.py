"""The kernel against published episodes, a plain model and hand calculations."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.core.conditions import at_slots
from tests.environments import play, sampler
from tests.local_or_edge.model import ID, Task, play_model, replay

CASES = json.loads((Path(__file__).parents[1] / "cases" / "local_or_edge.json").read_text())
DEADLINES = "slot,device,bits,cycles_per_bit,deadline_slots"
# A slot carries a megabit, and runs 10⁸ cycles on a device or 10⁹ on the server.
ROUND = {
    "preset": "tang-wong",
    "devices": 2,
    "servers": 1,
    "slots": 4,
    "uplink_bps": 1e7,
    "min_cpu_hz": 1e9,
    "max_cpu_hz": 1e9,
    "server_hz": 1e10,
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_every_task_has_the_delay_or_the_drop_of_the_published_simulators(case, tmp_path):
    rows = sorted(case["tasks"])
    outcomes, *_ = replay(tmp_path, [row[:-1] for row in rows], preset=case["preset"], **case["fields"])
    np.testing.assert_array_equal(outcomes[case["columns"]].to_numpy(), np.array(rows, float))


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"arrival_rate": 0.7, "min_deadline_slots": 1, "tx_power_w": [0.1, 0.3] * 10},
        {"servers": 6, "candidates": 2, "bandwidth_hz": [5e6, 2e7] * 3, "movement": "waypoint"},
        {"outage_share": 0.3, "outage_slots": 4, "csi_delay_slots": 2, "csi_error_db": 3},
        {"preset": "qeco", "energy_weight": 2.0},
    ],
    ids=str,
)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32))
def test_the_kernel_agrees_with_the_plain_model(fields, seed):
    env = gym.make(ID, slots=30, **fields).unwrapped
    _, rewards, _, info = play(env, sampler(env, seed), seed)
    outcomes, simulator, scenario = env.outcomes(), env.simulator, env.scenario
    tasks = [
        Task(row.slot, row.device, row.bits, row.bits * row.cycles_per_bit, row.deadline_slots, row.action)
        for row in outcomes.itertuples()
    ]
    episode = simulator.episode
    play_model(
        scenario,
        tasks,
        episode.cpu_hz[0],
        episode.server[0],
        lambda slot: at_slots(episode.server_hz[0], slot),
        lambda slot: at_slots(simulator.true_snr[0], slot),
    )
    delays, joules = np.array([(task.delay, task.energy_j) for task in tasks]).T
    np.testing.assert_array_equal(outcomes.delay_slots, delays)
    np.testing.assert_allclose(outcomes.energy_j, joules, rtol=1e-6)
    costs = np.where(np.isnan(delays), 2, 0.1 * delays) + scenario.energy_weight * joules
    assert -rewards.sum() == pytest.approx(costs.sum())
    assert info["metrics"]["score"] == pytest.approx(costs.mean())
    assert info["metrics"]["drop_rate"] == pytest.approx(np.isnan(delays).mean())


def test_rewards_charge_time_and_energy_as_they_are_spent(tmp_path):
    # 2.5 slots on the CPU at 10⁻¹⁰ J per cycle. Then 1.5 slots on the air at 0.2 W, and one at the server.
    rows = [(0, 0, 1e6, 250, 0), (3, 1, 1.5e6, 100, 1)]
    outcomes, rewards, _ = replay(tmp_path, rows, **ROUND, energy_weight=1.0)
    assert outcomes.delay_slots.tolist() == [3, 3]
    assert rewards == pytest.approx([-0.11, -0.11, -0.105, -0.33])


def test_work_that_fills_its_slots_exactly_takes_no_more(tmp_path):
    outcomes, *_ = replay(tmp_path, [(0, 0, 1e6, 700, 0), (0, 1, 0, 100, 1)], **{**ROUND, "slot_s": 0.7 / 7})
    assert outcomes.delay_slots.tolist() == [7, 2]


def test_a_task_dropped_as_it_is_delivered_takes_a_share_of_the_next_slot(tmp_path):
    def delay(first_bits):
        rows = [(0, 0, first_bits, 100, 1, 1), (0, 1, 1e6, 900, 9, 1)]
        return replay(tmp_path, rows, DEADLINES, **ROUND)[0].delay_slots[1]

    assert (delay(1e6), delay(1.1e6)) == (3, 2)


def test_a_queue_holds_every_task_and_drops_from_its_middle(tmp_path):
    rows = [(slot, 0, 1e6, 1000, 2 if slot == 1 else 3000, 0) for slot in range(200)]
    outcomes, *_ = replay(tmp_path, rows, DEADLINES, **{**ROUND, "slots": 200})
    assert np.isnan(outcomes.delay_slots[1])
    assert outcomes.delay_slots[2:].tolist() == [9 * slot for slot in range(2, 200)]


def test_the_entry_of_a_device_with_no_task_is_ignored():
    masked, wild = (gym.make(ID, slots=20).unwrapped for _ in range(2))
    act = sampler(wild, 0)
    masked.reset(seed=1), wild.reset(seed=1)
    for _ in range(20):
        action = act(None)
        has_task = masked.action_masks().reshape(20, -1)[:, 1]
        ours, theirs = masked.step(action * has_task), wild.step(action)
        np.testing.assert_array_equal(ours[0], theirs[0])
        assert ours[1] == theirs[1] and not theirs[4]["invalid_action"]


def test_each_device_is_rewarded_for_its_own_tasks():
    env = gym.make(ID, slots=15).unwrapped
    env.reset(seed=2)
    act = sampler(env, 0)
    earned = np.zeros(20)
    for _ in range(15):
        env.step(act(None))
        earned += env.simulator.agent_rewards(0)
    outcomes = env.outcomes()
    costs = (0.1 * outcomes.delay_slots).fillna(2) + outcomes.energy_j
    np.testing.assert_allclose(-earned, np.bincount(outcomes.device, costs, 20))


def test_an_outage_stops_the_work_which_waits(tmp_path, own_registry):
    def outage(conditions, rng):
        conditions.capacity[1:3] = 0
        conditions.capacity[3] = 0.5  # and so it stays after the last slot

    mec_gym.register_scenario("lab/Outage-v0", base=ID, conditions=outage)
    outcomes, *_ = replay(tmp_path, [(0, 0, 1e6, 1400, 1)], env_id="lab/Outage-v0", **ROUND)
    assert outcomes.delay_slots.tolist() == [6]  # sent in slot 0, and run in slots 3 to 5


def test_a_late_report_misleads_the_choice_and_the_true_channel_sets_the_result(tmp_path, own_registry):
    def swap(conditions, rng):
        conditions.gain[:2, :, 1] = 0
        conditions.gain[2:, :, 0] = 0

    mec_gym.register_scenario("lab/Swap-v0", base=ID, conditions=swap)
    path = tmp_path / "tasks.csv"
    path.write_text("slot,device,bits,cycles_per_bit\n2,0,1000,100")

    def outcome(delay):
        fields = {"devices": 1, "servers": 2, "slots": 5, "fading": False, "csi_delay_slots": delay}
        env = gym.make("lab/Swap-v0", tasks=path, **fields).unwrapped
        play(env, mec_gym.make_policy("best-link", env), 0)
        return env.outcomes().fillna(-1).loc[0, ["server", "delay_slots"]].tolist()

    assert (outcome(0), outcome(1)) == ([1, 2], [0, -1])


def test_nobody_is_shown_the_true_channel(own_registry):
    def collapse(conditions, rng):
        conditions.gain[5:, :, :2] = 1e-4

    mec_gym.register_scenario("lab/Collapse-v0", base=ID, conditions=collapse)
    envs = [gym.make(one, slots=9, csi_delay_slots=1, arrival_rate=0.6) for one in (ID, "lab/Collapse-v0")]
    seen = [env.reset(seed=0)[0] for env in envs]
    names = envs[0].unwrapped.record.policies
    for _ in range(6):
        np.testing.assert_array_equal(*seen)
        for name in names:
            actions = [mec_gym.make_policy(name, env)(seen[0]) for env in envs]
            np.testing.assert_array_equal(*actions, err_msg=name)
        seen = [env.step(actions[0])[0] for env in envs]
    assert not np.array_equal(*seen)
