"""Drawing an episode: all that the seed fixes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.multi_ap.env.state import CPU, MEMORY, System, Users
from mec_gym.multi_ap.scenario import DEMAND_SKEW, SharingScenario
from mec_gym.world.fading import path_gain

REFERENCE_GAIN = 1e-4  # at one metre
PAPER_EFFICIENCY = 3.5
PAPER_SPREAD = (0.9, 9.0)
CYCLES_SHAPE = 4.0
NOISE_BITS = 12
_KEY = 2 * DEMAND_SKEW  # its place in `JobDraws.uniform`
_CROWDING = 0.2  # in the rough model, the share of a job's monopoly that each rival contests


class Draw(NamedTuple):
    """The scenario's fields that shape a user."""

    min_demand: float
    max_demand: float
    cpu_hz: float
    cycles_per_bit: float
    bandwidth_hz: float  # of the widest access point
    cell_radius_m: float
    path_loss_exponent: float
    tx_power_w: float
    noise_w: float


class JobDraws(NamedTuple):
    """An episode's arrivals and their random numbers, which are slow to draw inside a kernel."""

    slot: Ints  # negative before the episode
    size: Floats
    cpu: Floats  # empty unless a trace gives it
    memory: Floats
    gamma: Floats  # of shape `CYCLES_SHAPE` and scale 1
    uniform: Floats  # jobs × `uniforms_needed`: for CPU, for memory, for the key, and for the links


def uniforms_needed(scenario: SharingScenario) -> int:
    """For one job."""
    return _KEY + 1 + (3 if scenario.channel == "fading" else scenario.access_points)


def normal_quantiles() -> Floats32:
    """Equally likely values of one part of a unit complex Gaussian."""
    values = ndtri((np.arange(2**NOISE_BITS) + 0.5) / 2**NOISE_BITS)
    quantiles: Floats32 = (values / (values.std() * math.sqrt(2))).astype(np.float32)
    return quantiles


@inner
def fading_noise(normals: Floats32, key: int, count: int) -> tuple[float, float]:
    """A job's `count`th complex Gaussian, from a SplitMix64 hash.

    Nothing is stored for it, and it is the same whenever, and wherever, the job is admitted.
    """
    bits = np.uint64(key) + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    drop = np.uint64(64 - NOISE_BITS)
    return normals[bits >> drop], normals[(bits << np.uint64(NOISE_BITS)) >> drop]


@kernel
def draw_users(system: System, draw: Draw, users: Users, row: int, jobs: JobDraws, places: Floats) -> None:
    """Fill the row's users. One who came before slot 0 keeps the rest of its stay."""
    behind = np.zeros(len(places))
    count = 0
    for job, slot in enumerate(jobs.slot):
        users.slot[row, count] = max(slot, 0)
        users.size[row, count] = jobs.size[job] + min(slot, 0)
        if users.size[row, count] <= 0:
            continue
        demand = users.demand[row, count]
        uniform = jobs.uniform[job]
        demand[CPU] = jobs.cpu[job] if len(jobs.cpu) else _demand(draw, uniform)
        demand[MEMORY] = jobs.memory[job] if len(jobs.memory) else _demand(draw, uniform[DEMAND_SKEW:])
        cycles_per_bit = jobs.gamma[job] * draw.cycles_per_bit / CYCLES_SHAPE
        users.efficiency[row, count] = demand[CPU] * draw.cpu_hz / (cycles_per_bit * draw.bandwidth_hz)
        users.key[row, count] = int(uniform[_KEY] * 2.0**53)
        _draw_links(draw, system.path_loss, places, uniform[_KEY + 1 :], users.link[row, count])
        if system.finite:
            users.usual[row, count] = _usual_monopoly(system, users, row, count, behind)
        count += 1
    users.slot[row, count] = system.slots + 1
    if system.finite:
        _expect(users, row, count, system.expected[row])


@inner
def _demand(draw: Draw, uniform: Floats) -> float:
    least = 1.0  # of k uniform numbers: Beta(1, k)
    for index in range(DEMAND_SKEW):
        least = min(least, uniform[index])
    return draw.min_demand + (draw.max_demand - draw.min_demand) * least


@inner
def _draw_links(draw: Draw, path_loss: bool, places: Floats, uniform: Floats, link: Floats) -> None:
    if not path_loss:
        low, high = PAPER_SPREAD
        for ap in range(len(link)):
            link[ap] = PAPER_EFFICIENCY / (low + (high - low) * uniform[ap])
        return
    home = int(uniform[0] * len(link))
    radius_m = draw.cell_radius_m * math.sqrt(uniform[1])
    angle = np.float32(2 * math.pi * uniform[2])
    x, y = places[home, 0] + radius_m * math.cos(angle), places[home, 1] + radius_m * math.sin(angle)
    for ap in range(len(link)):
        distance_m = math.sqrt((x - places[ap, 0]) ** 2 + (y - places[ap, 1]) ** 2)
        gain = REFERENCE_GAIN * path_gain(distance_m, draw.path_loss_exponent)
        link[ap] = draw.tx_power_w * gain / draw.noise_w


@inner
def _usual_monopoly(system: System, users: Users, row: int, user: int, behind: Floats) -> float:
    cpu, memory = 1 / users.demand[row, user, CPU], 1 / users.demand[row, user, MEMORY]
    for server, ap in enumerate(system.server_ap):
        behind[ap] += min(system.capacity[server, CPU] * cpu, system.capacity[server, MEMORY] * memory)
    total = 0.0
    for ap in range(len(behind)):
        rate = users.link[row, user, ap]
        if system.path_loss:
            rate = math.log2(np.float32(1 + rate)) if rate > 0.3 * system.min_snr else 0.0
        total += min(behind[ap], rate * system.bandwidth[ap] / users.efficiency[row, user])
        behind[ap] = 0.0
    return max(total, 1e-30)


@kernel
def _expect(users: Users, row: int, count: int, expected: Floats) -> None:
    """Minus the jobs in each slot if all ran at their usual monopoly, slowed alike by their number."""
    crowding = _CROWDING * min(5 / users.link.shape[2], 1.0)  # a user reaches about five access points
    left = np.empty(count)
    present = 0
    job = 0
    for slot in range(len(expected)):
        while users.slot[row, job] == slot:
            left[present] = users.size[row, job] / users.usual[row, job]
            present += 1
            job += 1
        expected[slot] = -present
        speed = 1 / (1 + crowding * (present - 1))
        kept = 0
        for index in range(present):
            left[kept] = left[index] - speed
            if left[kept] > 0:
                kept += 1
        present = kept
