"""What a policy sees: the new tasks, each queue's totals and the reported channel.

Every feature is a quantity of 0 or more in the units below, and is shown as ln(1 + that).
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats32
from mec_gym.local_or_edge.env.state import CPU, Episode, State, System, Task, at, cycles_of
from mec_gym.local_or_edge.env.survey import Survey, other_senders, other_sharers, take_survey
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario
from mec_gym.world.logarithms import quick_log, take_logs

BITS_UNIT = 3e6
CYCLES_UNIT = 1e9
SLOTS_UNIT = 2.0
LONG_SLOTS_UNIT = 20.0
LEAST_SHARE = 0.02  # work is measured against at least this share of a unit per slot, even in an outage


class Overall(NamedTuple):
    """The scenario's constants, and the time."""

    load: float
    task_chance: float
    slots_left: float  # in `LONG_SLOTS_UNIT`
    drop_cost: float  # as slots of delay, in `LONG_SLOTS_UNIT`
    shared_band: float  # 0 for a fixed uplink
    correlation: float  # of the fading from slot to slot


class Device(NamedTuple):
    """A device's new task, which is all 0 if it has none, and what its energy costs in slots of delay."""

    bits: float
    cycles: float
    deadline: float
    upload_deadline: float  # the last one in its upload queue
    cycles_cost: float  # of a unit of cycles on its CPU
    airtime_cost: float  # of a slot on the air


class Option(NamedTuple):
    """A device's CPU, or one of its servers. Work is in slots of the whole processor. A CPU has no radio."""

    local: float
    speed: float  # cycles per slot
    task_work: float  # of the new task
    own_work: float  # of the device's earlier tasks, which may still be on their way
    own_tasks: float  # how many those are
    own_deadline: float  # the last of their deadlines
    others_work: float  # of all other devices
    sharers: float  # other devices with a queue there
    senders: float  # other devices that send there
    rate: float  # bits per slot, alone on the band, by the reported channel
    mean_rate: float  # the same without fading
    task_airtime: float  # the new task's bits, in slots at `rate`
    unsent_bits: float  # that the device has yet to send there


def make_layout(scenario: LocalOrEdgeScenario) -> Layout:
    """The layout that `observe` writes."""
    parts = {
        "system": Part((), Overall._fields),
        "device": Part(("device",), Device._fields),
        "option": Part(("device", "option"), Option._fields),
        "allowed": Part(("device", "option"), ("allowed",)),
    }
    sizes = {"device": scenario.devices, "option": 1 + scenario.links}
    return Layout(sizes, parts, "device", "option", "column-per-row")


@inner
def observe(system: System, episode: Episode, state: State, out: Output, row: int, survey: Survey) -> None:
    """Write a row's observation."""
    _, devices, links = episode.server.shape
    seen = out.observation[row]
    slot = out.steps[row]
    take_survey(system, episode, state, row, slot, survey)
    index = _put(seen, 0, _overall(system, slot))
    for device in range(devices):
        index = _put(seen, index, _device(system, episode, survey, (row, slot, device)))
    for device in range(devices):
        task = (row, slot, device)
        index = _put(seen, index, _cpu(system, episode, survey, task))
        for link in range(links):
            index = _put(seen, index, _server(system, episode, state, survey, task, link))
    take_logs(seen[:index])

    for deadline in episode.deadline[row, slot]:  # a device with no task has nothing to choose
        seen[index] = 1.0
        seen[index + 1 : index + 1 + links] = 1.0 if deadline > 0 else 0.0
        index += 1 + links


@inner
def _put(seen: Floats32, index: int, features: tuple[float, ...]) -> int:
    """Write 1 + each feature, and return the next index. All logarithms are then taken in one quick pass."""
    for offset in range(len(features)):
        seen[np.uint64(index + offset)] = 1 + features[offset]  # unsigned: no test for wrapping around
    return index + len(features)


@inner
def _overall(system: System, slot: int) -> Overall:
    return Overall(
        load=system.load,
        task_chance=system.task_chance,
        slots_left=(system.slots - slot) / LONG_SLOTS_UNIT,
        drop_cost=system.drop_cost / system.slot_s / LONG_SLOTS_UNIT,
        shared_band=1.0 if system.shared_band else 0.0,
        correlation=system.correlation,
    )


@inner
def _device(system: System, episode: Episode, survey: Survey, task: Task) -> Device:
    row, _, device = task
    return Device(
        bits=episode.bits[task] / BITS_UNIT,
        cycles=cycles_of(episode, task) / CYCLES_UNIT,
        deadline=episode.deadline[task] / SLOTS_UNIT,
        upload_deadline=survey.upload_deadline[device] / SLOTS_UNIT,
        cycles_cost=system.energy_weight * episode.cycle_j[row, device] * CYCLES_UNIT / system.slot_s,
        airtime_cost=system.energy_weight * system.tx_power_w[device],
    )


@inner
def _cpu(system: System, episode: Episode, survey: Survey, task: Task) -> Option:
    row, _, device = task
    speed = episode.cpu_hz[row, device] * system.slot_s
    return Option(
        local=1.0,
        speed=speed / CYCLES_UNIT,
        task_work=cycles_of(episode, task) / (speed * SLOTS_UNIT),
        own_work=survey.cpu_slots[device] / SLOTS_UNIT,
        own_tasks=survey.tasks[device, CPU],
        own_deadline=survey.last_deadline[device, CPU] / SLOTS_UNIT,
        others_work=0.0,
        sharers=0.0,
        senders=0.0,
        rate=0.0,
        mean_rate=0.0,
        task_airtime=0.0,
        unsent_bits=0.0,
    )


@inner
def _server(system: System, episode: Episode, state: State, survey: Survey, task: Task, link: int) -> Option:
    row, slot, device = task
    server = episode.server[row, device, link]
    speed = episode.server_hz[row, at(episode.server_hz, slot), server] * system.slot_s
    work_per_cycle = 1 / (SLOTS_UNIT * max(speed, LEAST_SHARE * CYCLES_UNIT))
    own_cycles = survey.own_cycles[device, link]
    rate = _slot_bits(system, server, episode.reported_snr[row, at(episode.reported_snr, slot), device, link])
    mean_rate = _slot_bits(system, server, episode.mean_snr[row, at(episode.mean_snr, slot), device, link])
    return Option(
        local=0.0,
        speed=speed * (1 / CYCLES_UNIT),
        task_work=cycles_of(episode, task) * work_per_cycle,
        own_work=own_cycles * work_per_cycle,
        own_tasks=survey.tasks[device, link + 1],
        own_deadline=survey.last_deadline[device, link + 1] / SLOTS_UNIT,
        others_work=(survey.backlog[server] - own_cycles) * work_per_cycle,
        sharers=other_sharers(episode, state, survey, row, device, link),
        senders=other_senders(episode, state, survey, row, device, link),
        rate=rate * (1 / BITS_UNIT),
        mean_rate=mean_rate * (1 / BITS_UNIT),
        task_airtime=episode.bits[task] / (SLOTS_UNIT * max(rate, LEAST_SHARE * BITS_UNIT)),
        unsent_bits=survey.unsent_bits[device, link] * (1 / BITS_UNIT),
    )


@inner
def _slot_bits(system: System, server: int, snr: float) -> float:
    """What a lone sender's link carries in a slot: `rate_bps`, with a quicker logarithm."""
    if not system.shared_band:
        return system.uplink_bps * system.slot_s
    return float(system.bandwidth_hz[server] * system.slot_s * quick_log(1 + snr) * (1 / math.log(2)))
