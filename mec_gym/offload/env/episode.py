"""Drawing an episode: all that the seed fixes. Arrays have one row an environment."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.world.fading import fade, path_gain, power

REFERENCE_GAIN = 1e-4  # at one metre
SPREAD = 0.2  # of transmit power and upload size about their means


class Tasks(NamedTuple):
    """In the order of decision: by slot, then by user. A last job lies past the end, to be observed only."""

    slot: Ints  # (n, T)
    user: Ints
    hold: Ints
    demand: Floats
    delay: Floats  # (n, T, B), as a cost; inf: out of range
    energy: Floats  # (n, T, B), as a cost
    best_ap: Ints  # of the cheapest path
    floor: Floats  # the least that the task can cost, were every path free
    share: Floats  # 1 / tasks of this user in this slot
    user_floor: Floats  # the mean `floor` of those tasks
    slot_floor: Floats  # the largest `user_floor` in this slot
    slot_end: Ints  # the first task of a later slot
    path: Ints  # ap·C + server once decided, -1 if rejected. Only pictures and metrics read it
    upload_s: Floats32  # (n, T, B); 0 under the paper's channel, whose costs have no unit
    tx_power_w: Floats


class Radio(NamedTuple):
    """The scenario's radio fields."""

    users: int
    path_loss_exponent: float
    correlation: float  # of fading over one slot
    bandwidth_hz: Floats  # (B)
    noise_w: float
    min_snr: float
    tx_power_w: Floats  # (users)
    task_bits: float
    delay_cost_per_s: float
    energy_cost_per_j: float


def new_tasks(num_envs: int, access_points: int) -> Tasks:
    """Room for no tasks yet."""
    whole = ("slot", "user", "hold", "best_ap", "slot_end", "path")
    return Tasks._make(
        np.zeros(
            (num_envs, 0, access_points) if name in ("delay", "energy", "upload_s") else (num_envs, 0),
            np.int64 if name in whole else np.float32 if name == "upload_s" else np.float64,
        )
        for name in Tasks._fields
    )


@kernel
def draw_links(
    rng: np.random.Generator, radio: Radio, places: Floats, tasks: Tasks, row: int, count: int
) -> None:
    """Fill each task's upload costs. A user keeps its place, and its links fade on between its jobs.

    `places` holds x and y in metres of each access point, then the two corners of the users' rectangle.
    """
    slot, user, delay, energy = tasks.slot[row], tasks.user[row], tasks.delay[row], tasks.energy[row]
    aps = delay.shape[1]
    tx_power_w = np.empty(radio.users)
    mean_snr = np.empty((radio.users, aps))
    _place_users(rng, radio, places, tx_power_w, mean_snr)
    coefficient = np.zeros((radio.users, aps), np.complex128)
    last_seen = np.full(radio.users, -1)
    rate = np.empty(aps)  # in bits a second, or 0 out of range; the tasks of one user in one slot share it
    for task in range(count):
        owner = user[task]
        bits = radio.task_bits * rng.uniform(1 - SPREAD, 1 + SPREAD)
        if last_seen[owner] != slot[task]:
            correlation = (
                radio.correlation ** (slot[task] - last_seen[owner]) if last_seen[owner] >= 0 else 0.0
            )
            for ap in range(aps):
                coefficient[owner, ap] = fade(rng, coefficient[owner, ap], correlation)
            for ap in range(aps):
                snr = mean_snr[owner, ap] * power(coefficient[owner, ap])
                rate[ap] = 0.0 if snr < radio.min_snr else radio.bandwidth_hz[ap] * math.log2(1 + snr)
        for ap in range(aps):
            upload_s = bits / rate[ap]
            delay[task, ap] = radio.delay_cost_per_s * upload_s if rate[ap] else np.inf
            energy[task, ap] = radio.energy_cost_per_j * tx_power_w[owner] * upload_s if rate[ap] else np.inf
            tasks.upload_s[row, task, ap] = upload_s
        last_seen[owner], tasks.tx_power_w[row, task] = slot[task], tx_power_w[owner]


@inner
def _place_users(
    rng: np.random.Generator, radio: Radio, places: Floats, tx_power_w: Floats, mean_snr: Floats
) -> None:
    aps = mean_snr.shape[1]
    for user in range(radio.users):
        x, y = rng.uniform(places[-2, 0], places[-1, 0]), rng.uniform(places[-2, 1], places[-1, 1])
        tx_power_w[user] = radio.tx_power_w[user] * rng.uniform(1 - SPREAD, 1 + SPREAD)
        for ap in range(aps):
            distance_m = math.sqrt((x - places[ap, 0]) ** 2 + (y - places[ap, 1]) ** 2)
            gain = REFERENCE_GAIN * path_gain(distance_m, radio.path_loss_exponent)
            mean_snr[user, ap] = tx_power_w[user] * gain / radio.noise_w


@inner
def summarise(tasks: Tasks, row: int, count: int, nearest_cost: Floats, reject_cost: float) -> None:
    """Fill the derived fields of the row's tasks. `nearest_cost` is each access point's cheapest backhaul."""
    for task in range(count):
        cheapest, best = np.inf, 0
        for ap in range(len(nearest_cost)):
            cost = tasks.delay[row, task, ap] + tasks.energy[row, task, ap] + nearest_cost[ap]
            best += (ap - best) * (cost < cheapest)  # a branch here could not be predicted
            cheapest = min(cheapest, cost)
        tasks.floor[row, task], tasks.best_ap[row, task] = min(cheapest, reject_cost), best
    first = 0
    while first < count:
        end = _run_end(tasks.slot[row], first, count)
        job, worst = first, 0.0
        while job < end:
            job_end = _run_end(tasks.user[row], job, end)
            mean = total(tasks.floor[row], job, job_end) / (job_end - job)
            for task in range(job, job_end):
                tasks.share[row, task], tasks.user_floor[row, task] = 1 / (job_end - job), mean
            job, worst = job_end, max(worst, mean)
        for task in range(first, end):
            tasks.slot_floor[row, task], tasks.slot_end[row, task] = worst, end
        first = end


@inner
def _run_end(values: Ints, first: int, limit: int) -> int:
    end = first + 1
    while end < limit and values[end] == values[first]:
        end += 1
    return end


@inner
def total(values: Floats, first: int, end: int) -> float:
    """`values[first:end].sum()`, without the cost of a slice."""
    result = 0.0
    for index in range(first, end):
        result += values[np.uint64(index)]
    return result
