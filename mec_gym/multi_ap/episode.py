"""Drawing an episode: all that the seed fixes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mec_gym.core.fading import path_gain
from mec_gym.core.jit import inner, kernel
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.multi_ap.scenario import DEMAND_SKEW
from mec_gym.multi_ap.state import CPU, MEMORY, System, Users

REFERENCE_GAIN = 1e-4  # at one metre
PAPER_EFFICIENCY, PAPER_SPREAD = 3.5, (0.9, 9.0)
CYCLES_SHAPE = 4.0
NOISE_BITS = 12
_CROWDING = 0.2  # in the rough model, the share of a job's monopoly that each rival contests


class Draw(NamedTuple):
    """The scenario's fields that shape a user."""

    min_demand: float
    max_demand: float
    cpu_hz: float
    cycles_per_bit: float
    bandwidth_hz: float
    area_m: float
    cell_radius_m: float
    path_loss_exponent: float
    tx_power_w: float
    noise_w: float


def normal_quantiles() -> Floats32:
    """Equally likely values of one part of a unit complex Gaussian."""
    values = ndtri((np.arange(2**NOISE_BITS) + 0.5) / 2**NOISE_BITS)
    quantiles: Floats32 = (values / (values.std() * math.sqrt(2))).astype(np.float32)
    return quantiles


@inner
def fading_noise(normals: Floats32, key: int, count: int) -> tuple[float, float]:
    """A job's `count`th complex Gaussian, from a SplitMix64 hash.

    Nothing is stored for it, and it is the same whenever, and wherever, the job gets a seat.
    """
    bits = np.uint64(key) + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    drop = np.uint64(64 - NOISE_BITS)
    return normals[bits >> drop], normals[(bits << np.uint64(NOISE_BITS)) >> drop]


@kernel
def draw_users(
    rng: np.random.Generator,
    system: System,
    draw: Draw,
    users: Users,
    row: int,
    jobs: tuple[Ints, Floats, Floats, Floats, Floats],
) -> None:
    """Fill the row's users from their slots, sizes, CPU and memory, and the access points' places.

    Demands and places that are empty are drawn here. A user who came before slot 0 keeps the rest of its stay.
    """
    slot, size, cpu, memory, places = jobs
    aps, count = users.link.shape[2], 0
    if not len(places):
        places = np.empty((aps, 2))
        for ap in range(aps):
            places[ap, 0], places[ap, 1] = draw.area_m * rng.random(), draw.area_m * rng.random()
    behind = np.zeros(aps)
    for job in range(len(slot)):
        users.slot[row, count], users.size[row, count] = max(slot[job], 0), size[job] + min(slot[job], 0)
        if users.size[row, count] <= 0:
            continue
        demand = users.demand[row, count]
        demand[CPU] = cpu[job] if len(cpu) else _demand(rng, draw)
        demand[MEMORY] = memory[job] if len(memory) else _demand(rng, draw)
        cycles_per_bit = rng.standard_gamma(CYCLES_SHAPE) * draw.cycles_per_bit / CYCLES_SHAPE
        users.efficiency[row, count] = demand[CPU] * draw.cpu_hz / (cycles_per_bit * draw.bandwidth_hz)
        users.key[row, count] = int(rng.random() * 2.0**53)
        _draw_links(rng, draw, system.fading, places, users.link[row, count])
        if system.finite:
            users.usual[row, count] = _usual_monopoly(system, users, row, count, behind)
        count += 1
    users.slot[row, count] = system.slots + 1
    if system.finite:
        _expect(users, row, count, system.expected[row])


@kernel
def _demand(rng: np.random.Generator, draw: Draw) -> float:
    least = 1.0  # of k uniform numbers: Beta(1, k)
    for _ in range(DEMAND_SKEW):
        least = min(least, rng.random())
    return draw.min_demand + (draw.max_demand - draw.min_demand) * least


@kernel
def _draw_links(rng: np.random.Generator, draw: Draw, fading: bool, places: Floats, link: Floats) -> None:
    if not fading:
        for ap in range(len(link)):
            link[ap] = PAPER_EFFICIENCY / rng.uniform(PAPER_SPREAD[0], PAPER_SPREAD[1])
        return
    home = int(rng.random() * len(link))
    radius_m, angle = draw.cell_radius_m * math.sqrt(rng.random()), 2 * math.pi * rng.random()
    x, y = places[home, 0] + radius_m * math.cos(angle), places[home, 1] + radius_m * math.sin(angle)
    for ap in range(len(link)):
        distance_m = math.sqrt((x - places[ap, 0]) ** 2 + (y - places[ap, 1]) ** 2)
        gain = REFERENCE_GAIN * path_gain(distance_m, draw.path_loss_exponent)
        link[ap] = draw.tx_power_w * gain / draw.noise_w


@inner
def _usual_monopoly(system: System, users: Users, row: int, user: int, behind: Floats) -> float:
    cpu, memory = 1 / users.demand[row, user, CPU], 1 / users.demand[row, user, MEMORY]
    for s, ap in enumerate(system.server_ap):
        behind[ap] += min(system.capacity[s, CPU] * cpu, system.capacity[s, MEMORY] * memory)
    total = 0.0
    for ap in range(len(behind)):
        rate = users.link[row, user, ap]
        if system.fading:
            rate = math.log2(np.float32(1 + rate)) if rate > 0.3 * system.min_snr else 0.0
        total += min(behind[ap], rate / users.efficiency[row, user])
        behind[ap] = 0.0
    return max(total, 1e-30)


@kernel
def _expect(users: Users, row: int, count: int, expected: Floats) -> None:
    """Minus the jobs in each slot if all ran at their usual monopoly, slowed alike by their number."""
    crowding = _CROWDING * min(5 / users.link.shape[2], 1.0)  # a user reaches about five access points
    left, present, job = np.empty(count), 0, 0
    for slot in range(len(expected)):
        while users.slot[row, job] == slot:
            left[present] = users.size[row, job] / users.usual[row, job]
            present, job = present + 1, job + 1
        expected[slot], speed, kept = -present, 1 / (1 + crowding * (present - 1)), 0
        for index in range(present):
            left[kept] = left[index] - speed
            kept += left[kept] > 0
        present = kept
