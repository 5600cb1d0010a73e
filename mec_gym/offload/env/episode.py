"""Drawing an episode: all that the seed fixes. Arrays have one row per environment."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.world.fading import fade, path_gain, power

REFERENCE_GAIN = 1e-4  # at one metre
SPREAD = 0.2  # of transmit power and upload size about their means
REJECTED = -1  # in `Tasks.path`
FAILED = -2  # likewise: it was sent over a link that was truly out of range


class Tasks(NamedTuple):
    """In the order of decision: by slot, then by user. A last job lies past the end, to be observed only.

    Uploads, and all that follows from them, are those of the reported channel.
    """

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
    path: Ints  # ap·C + server once decided, or else REJECTED or FAILED. No policy reads it
    upload_s: Floats32  # (n, T, B); 0 under the paper's channel, whose costs have no unit
    tx_power_w: Floats
    capacity: Floats  # (n, T, C) of the servers in the task's slot; (n, T, 0) without conditions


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


class Places(NamedTuple):
    """One episode's map, as x and y in metres. Each user stands at random in a rectangle of its own."""

    aps: Floats  # (B, 2)
    user_low: Floats  # (users, 2) one corner
    user_high: Floats  # the other; the same for a user whose place is known


class Channel(NamedTuple):
    """What `draw_links` draws for one episode."""

    bits: Floats  # (T)
    tx_power_w: Floats  # (users)
    mean_snr: Floats  # (users, B)
    coefficient: Array  # (T, B) complex, of the fading in the task's slot
    snr: Floats  # (T, B) with that fading


def new_tasks(num_envs: int, access_points: int, changing_servers: int = 0) -> Tasks:
    """Room for no tasks yet. `changing_servers` is C if there are conditions."""
    by_task = (num_envs, 0)
    by_link = (num_envs, 0, access_points)
    return Tasks(
        slot=np.zeros(by_task, np.int64),
        user=np.zeros(by_task, np.int64),
        hold=np.zeros(by_task, np.int64),
        demand=np.zeros(by_task),
        delay=np.zeros(by_link),
        energy=np.zeros(by_link),
        best_ap=np.zeros(by_task, np.int64),
        floor=np.zeros(by_task),
        share=np.zeros(by_task),
        user_floor=np.zeros(by_task),
        slot_floor=np.zeros(by_task),
        slot_end=np.zeros(by_task, np.int64),
        path=np.zeros(by_task, np.int64),
        upload_s=np.zeros(by_link, np.float32),
        tx_power_w=np.zeros(by_task),
        capacity=np.zeros((*by_task, changing_servers)),
    )


@kernel
def draw_links(rng: np.random.Generator, radio: Radio, places: Places, slot: Ints, user: Ints) -> Channel:
    """For tasks of these slots and users. A user keeps its place, and its links fade on between its jobs."""
    aps = len(places.aps)
    channel = Channel(
        bits=np.empty(len(slot)),
        tx_power_w=np.empty(radio.users),
        mean_snr=np.empty((radio.users, aps)),
        coefficient=np.empty((len(slot), aps), np.complex128),
        snr=np.empty((len(slot), aps)),
    )
    _place_users(rng, radio, places, channel)
    coefficient = np.zeros((radio.users, aps), np.complex128)
    last_seen = np.full(radio.users, -1)
    for task, owner in enumerate(user):
        channel.bits[task] = radio.task_bits * rng.uniform(1 - SPREAD, 1 + SPREAD)
        if last_seen[owner] != slot[task]:
            correlation = 0.0
            if last_seen[owner] >= 0:
                correlation = radio.correlation ** (slot[task] - last_seen[owner])
            for ap in range(aps):
                coefficient[owner, ap] = fade(rng, coefficient[owner, ap], correlation)
            last_seen[owner] = slot[task]
        for ap in range(aps):
            channel.coefficient[task, ap] = coefficient[owner, ap]
            channel.snr[task, ap] = channel.mean_snr[owner, ap] * power(coefficient[owner, ap])
    return channel


@kernel
def set_uploads(radio: Radio, channel: Channel, snr: Floats, tasks: Tasks, row: int) -> None:
    """Fill each task's upload time and costs at the `snr` (T, B) of its links."""
    count, aps = snr.shape
    rate_bps = np.empty(aps)  # the tasks of one user in one slot share it
    for task in range(count):
        if opens_job(tasks, row, task):
            for ap in range(aps):
                rate_bps[ap] = _rate_bps(radio, ap, snr[task, ap])
        tx_power_w = channel.tx_power_w[tasks.user[row, task]]
        tasks.tx_power_w[row, task] = tx_power_w
        for ap in range(aps):
            upload_s = channel.bits[task] / rate_bps[ap]
            tasks.upload_s[row, task, ap] = upload_s
            if rate_bps[ap] > 0:
                tasks.delay[row, task, ap] = radio.delay_cost_per_s * upload_s
                tasks.energy[row, task, ap] = radio.energy_cost_per_j * tx_power_w * upload_s
            else:
                tasks.delay[row, task, ap] = np.inf
                tasks.energy[row, task, ap] = np.inf


@kernel
def draw_uploads(
    rng: np.random.Generator, radio: Radio, places: Places, tasks: Tasks, row: int, count: int
) -> None:
    """`draw_links` and `set_uploads` in one call, which is faster, for a channel that nothing changes."""
    channel = draw_links(rng, radio, places, tasks.slot[row, :count], tasks.user[row, :count])
    set_uploads(radio, channel, channel.snr, tasks, row)


@inner
def _rate_bps(radio: Radio, ap: int, snr: float) -> float:
    """The Shannon rate of a connection, or 0 if it is out of range."""
    if snr < radio.min_snr:
        return 0.0
    return float(radio.bandwidth_hz[ap] * math.log2(1 + snr))


@inner
def _place_users(rng: np.random.Generator, radio: Radio, places: Places, channel: Channel) -> None:
    for user in range(radio.users):
        x = rng.uniform(places.user_low[user, 0], places.user_high[user, 0])
        y = rng.uniform(places.user_low[user, 1], places.user_high[user, 1])
        channel.tx_power_w[user] = radio.tx_power_w[user] * rng.uniform(1 - SPREAD, 1 + SPREAD)
        for ap in range(len(places.aps)):
            distance_m = math.sqrt((x - places.aps[ap, 0]) ** 2 + (y - places.aps[ap, 1]) ** 2)
            gain = REFERENCE_GAIN * path_gain(distance_m, radio.path_loss_exponent)
            channel.mean_snr[user, ap] = channel.tx_power_w[user] * gain / radio.noise_w


@inner
def opens_slot(tasks: Tasks, row: int, task: int) -> bool:
    """Whether the task is the first of its slot."""
    return bool(task == 0 or tasks.slot[row, task] != tasks.slot[row, task - 1])


@inner
def opens_job(tasks: Tasks, row: int, task: int) -> bool:
    """Whether the task is its user's first in its slot."""
    return opens_slot(tasks, row, task) or bool(tasks.user[row, task] != tasks.user[row, task - 1])


@inner
def summarise(tasks: Tasks, row: int, count: int, nearest_cost: Floats, reject_cost: float) -> None:
    """Fill the derived fields of the row's tasks. `nearest_cost` is each access point's cheapest backhaul."""
    for task in range(count):
        _set_floor(tasks, row, task, nearest_cost, reject_cost)
    first = 0
    while first < count:
        end = _run_end(tasks.slot[row], first, count)
        _summarise_slot(tasks, row, first, end)
        first = end


@inner
def _set_floor(tasks: Tasks, row: int, task: int, nearest_cost: Floats, reject_cost: float) -> None:
    cheapest = np.inf
    best_ap = 0
    for ap in range(len(nearest_cost)):
        cost = tasks.delay[row, task, ap] + tasks.energy[row, task, ap] + nearest_cost[ap]
        if cost < cheapest:
            cheapest = cost
            best_ap = ap
    tasks.floor[row, task] = min(cheapest, reject_cost)
    tasks.best_ap[row, task] = best_ap


@inner
def _summarise_slot(tasks: Tasks, row: int, first: int, end: int) -> None:
    """Fill what the tasks [first, end) of one slot have in common, by user and as a whole."""
    slot_floor = 0.0
    user_first = first
    while user_first < end:
        user_end = _run_end(tasks.user[row], user_first, end)
        count = user_end - user_first
        user_floor = total(tasks.floor[row], user_first, user_end) / count
        for task in range(user_first, user_end):
            tasks.share[row, task] = 1 / count
            tasks.user_floor[row, task] = user_floor
        slot_floor = max(slot_floor, user_floor)
        user_first = user_end
    for task in range(first, end):
        tasks.slot_floor[row, task] = slot_floor
        tasks.slot_end[row, task] = end


@inner
def _run_end(values: Ints, first: int, limit: int) -> int:
    """One past the run of equal values that starts at `first`."""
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
