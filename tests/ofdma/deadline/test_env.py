import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mec_gym
from mec_gym.ofdma.deadline import state as at
from tests.environments import play, sampler

ENV = "mec_gym/OFDMADeadline-v0"
scenarios = st.fixed_dictionaries(
    {
        "control": st.sampled_from(["budgets", "direct"]),
        "arrival_rate": st.sampled_from([1.0, 2.5, 40.0]),
        "battery_j": st.sampled_from([0.002, 0.05]),
        "harvest_w": st.sampled_from([0.0, 0.04, 0.5]),
        "energy_weight": st.sampled_from([0.0, 100.0]),
        "slots": st.just(30),
    }
)


@settings(max_examples=25)
@given(scenarios, st.integers(0, 2**32))
def test_jobs_and_energy_are_conserved_and_batteries_stay_in_range(fields, seed):
    env = gym.make(ENV, **fields)
    simulator, act, spent_j, earned, done = env.unwrapped.simulator, sampler(env, seed), 0.0, 0.0, False
    env.reset(seed=seed)
    while not done:
        usable_j = simulator.usable_w().sum() * 0.05
        _, reward, _, done, info = env.step(act(None))
        spent_j, earned, state = spent_j + info["cost"], earned + reward, simulator.state
        assert 0 <= state.battery_j.min() <= state.battery_j.max() <= fields["battery_j"]
        assert info["cost"] <= usable_j * (1 + 1e-9)
        assert state.arrived.sum() == sum(
            a.sum() for a in (state.missed, state.delays, state.queued, state.refused)
        )
    gained_j = (
        5 * fields["battery_j"] / 2
        + simulator.episode.harvest_j[0, :-1].sum()
        - state.totals[0, at.SPILLED_J]
    )
    assert gained_j == pytest.approx(spent_j + state.battery_j.sum())
    metrics = info["metrics"]
    assert metrics["arrived"] == metrics["served"] + metrics["missed"]
    assert -earned == pytest.approx(metrics["missed"] + fields["energy_weight"] * spent_j)
    assert metrics["score"] == pytest.approx(-earned / metrics["arrived"])


@settings(max_examples=8)
@given(scenarios, st.integers(0, 2**32))
def test_no_rule_beats_the_bound_nor_do_giving_up_and_idling(fields, seed):
    shape = gym.make(ENV, **fields).action_space.shape
    extremes = {"idle": lambda seen: -np.ones(shape), "give up": lambda seen: np.ones(shape)}
    heuristics = {name: name for name in ("waterfilling", "just-in-time", "deadline-price", "local-only")}
    result = mec_gym.evaluate(ENV, {**heuristics, **extremes}, 1, seed, **fields).data
    assert result["policies"]["idle"]["mean"] == 1
    assert all(policy["mean"] >= result["bound"]["mean"] - 1e-6 for policy in result["policies"].values())


def test_the_bound_is_tight_for_one_device_with_ample_power_and_too_much_work():
    fields = {"devices": 1, "battery_j": None, "arrival_rate": 3.0, "job_cycles": 1e7, "slots": 200}
    result = mec_gym.evaluate(ENV, ["deadline-price"], 2, **fields).data
    assert (
        0.3
        < result["bound"]["mean"]
        <= result["policies"]["deadline-price"]["mean"]
        < result["bound"]["mean"] + 0.2
    )


def by_hand(scenario, gains, harvests, jobs, actions):
    """`direct` control with a server that is never full. Yields each slot's missed jobs and batteries."""
    devices, slot_s = range(scenario.devices), scenario.slot_s
    queues, battery = [[] for _ in devices], [scenario.battery_j / 2] * len(devices)
    for slot, action in enumerate(actions):
        missed = 0
        for k in devices:
            battery[k] = min(battery[k] + harvests[slot][k], scenario.battery_j)
            queues[k] += [[due, cycles] for born, device, due, cycles in jobs if (born, device) == (slot, k)]
            queues[k].sort(key=lambda job: job[0])
            if action[k][1] > 0 and queues[k]:
                queues[k], missed = queues[k][1:], missed + 1
        bidders = [k for k in devices if queues[k] and battery[k] > 0]
        for k in bidders:
            usable = min(scenario.power_w, battery[k] / slot_s)
            won = [
                n for n in range(scenario.subcarriers) if max(bidders, key=lambda j: action[j][2 + n]) == k
            ]
            powers = [usable * (1 + action[k][entry]) / 2 for entry in (0, *(2 + n for n in won))]
            powers = [power * min(usable / sum(powers), 1) for power in powers]
            bits = sum(
                math.log2(1 + power * gains[slot][k][n]) for power, n in zip(powers[1:], won, strict=True)
            )
            speed = (
                math.sqrt(powers[0] / scenario.capacitance)
                + scenario.cycles_per_bit * scenario.bandwidth_hz * bits
            )
            time = 0.0
            while queues[k] and time + queues[k][0][1] / speed <= slot_s:
                time += queues[k].pop(0)[1] / speed
            if queues[k]:
                queues[k][0][1], time = queues[k][0][1] - speed * (slot_s - time), slot_s
            battery[k] = max(round(battery[k] - sum(powers) * time, 15), 0.0)
        missed += sum(job[0] == slot for queue in queues for job in queue)
        queues = [[job for job in queue if job[0] > slot] for queue in queues]
        yield (
            missed,
            [
                min(b + h * (slot + 1 < len(actions)), scenario.battery_j)
                for b, h in zip(battery, harvests[slot + 1], strict=True)
            ],
        )


@pytest.mark.parametrize("seed", range(4))
def test_a_plain_simulation_agrees_step_by_step(seed):
    fields = {"devices": 2, "subcarriers": 3, "arrival_rate": 1.0, "slots": 60, "max_deadline_slots": 7}
    env = gym.make(ENV, control="direct", server_hz=1e15, battery_j=0.01, **fields)
    env.reset(seed=seed)
    simulator, actions = env.unwrapped.simulator, np.random.default_rng(seed).uniform(-1, 1, (60, 2, 5))
    actions[..., 1] = actions[..., 1] / 2 - 0.45
    count = simulator.jobs.slot[0].argmax()
    jobs = list(zip(*(column[0, :count].tolist() for column in simulator.jobs), strict=True))
    gains, harvests = simulator.episode.gain[0].tolist(), simulator.episode.harvest_j[0].tolist()
    expected = by_hand(env.unwrapped.scenario, gains, harvests, jobs, actions.tolist())
    for action, (missed, batteries) in zip(actions, expected, strict=True):
        _, reward, *_, info = env.step(action)
        assert reward == -missed and simulator.state.battery_j[0] == pytest.approx(batteries, abs=1e-12)
    assert info["metrics"]["served"] > 5 and info["metrics"]["missed"] > info["metrics"]["given_up"] > 0


def test_each_rule_scores_the_same_under_both_controls():
    heuristics = ["waterfilling", "constant", "lyapunov", "deadline-price"]
    budgets, direct = (
        mec_gym.evaluate(ENV, heuristics, 4, bound=False, control=c).data for c in ("budgets", "direct")
    )
    for name in heuristics:
        assert direct["policies"][name]["mean"] == pytest.approx(budgets["policies"][name]["mean"], abs=0.003)


def test_on_mains_power_a_price_on_energy_saves_some():
    def spent(energy_weight):
        env = gym.make(ENV, battery_j=None, energy_weight=energy_weight)
        return play(env, mec_gym.make_policy("deadline-price", env), 0)[3]["metrics"]["energy_j"]

    assert spent(300.0) < 0.8 * spent(0.0)


def test_a_files_own_deadlines_are_used(write):
    rows = "".join(f"{n},{1 + n % 2},1,{(10, 20)[n % 2]}\n" for n in range(600))
    env = gym.make(ENV, trace=write("arrival_s,duration_s,cpu,deadline_s\n" + rows))
    env.reset(seed=0)
    jobs = env.unwrapped.simulator.jobs
    slots, small = (jobs.due - jobs.slot + 1)[0, :100], jobs.cycles[0, :100] < jobs.cycles[0, :100].mean()
    assert (set(slots[small]), set(slots[~small])) == ({8}, {16})


@pytest.mark.parametrize(
    "fields", [{"min_deadline_slots": 0}, {"min_deadline_slots": 30}, {"battery_j": -1}, {"harvest_w": -0.1}]
)
def test_bad_fields_are_named(fields):
    with pytest.raises(mec_gym.InputError, match=next(iter(fields))):
        gym.make(ENV, **fields)
