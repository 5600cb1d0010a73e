"""What a policy sees: the new tasks, each queue's totals and the reported channel, under fixed scales."""

import math
from typing import NamedTuple

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.local_or_edge.env.state import Episode, State, System, at, cycles_of
from mec_gym.local_or_edge.env.survey import Survey, other_senders, other_sharers, take_survey
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario
from mec_gym.world.logarithms import quick_log

BITS_UNIT = 3e6
CYCLES_UNIT = 1e9
SLOTS_UNIT = 5.0
DEVICES_UNIT = 3.0
LEAST_LOG = -5.0  # of a size or a speed in its unit; a server that is down has this


class Overall(NamedTuple):
    """The scenario's constants, and the time."""

    load: float
    task_chance: float
    log_slots_left: float  # ln(1 + that) / 4
    drop_cost: float  # in units of 20 slots of delay
    correlation: float  # of the fading from slot to slot


class Device(NamedTuple):
    """A device's new task, which is all 0 if it has none, and what its energy costs in slots of delay."""

    has_task: float
    log_bits: float
    log_cycles: float
    deadline: float
    upload_deadline: float  # the last one in its upload queue
    cycles_cost: float  # of `CYCLES_UNIT` on its CPU, over `SLOTS_UNIT`
    airtime_cost: float  # of a slot on the air


class Option(NamedTuple):
    """A device's CPU, or one of its servers. Speeds and rates are per slot; the CPU has no radio."""

    local: float
    log_speed: float
    own_work: float  # slots that the device's earlier tasks need of the whole processor
    others_work: float  # the same for all other devices, whose tasks may still be on their way
    sharers: float  # other devices with a queue there
    senders: float  # other devices that send there
    unsent_bits: float  # that the device has yet to send there
    log_rate: float  # alone on the band, by the reported channel
    log_mean_rate: float  # the same without fading
    band: float  # the bits of one bit per second and hertz; 0 for a fixed uplink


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
def observe(
    system: System, episode: Episode, state: State, out: Output, survey: Survey, first: int, end: int
) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    _, devices, links = episode.server.shape
    for row in range(first, end):
        seen = out.observation[row]
        slot = out.steps[row]
        take_survey(system, episode, state, row, slot, survey)
        index = put_all(seen, 0, _overall(system, slot))
        for device in range(devices):
            index = put_all(seen, index, _device(system, episode, survey, row, slot, device))
        for device in range(devices):
            index = put_all(seen, index, _cpu(system, episode, survey, row, device))
            for link in range(links):
                index = put_all(seen, index, _server(system, episode, state, survey, row, slot, device, link))
        for device in range(devices):  # a device with no task has nothing to choose
            index = put(seen, index, 1.0)
            for _ in range(links):
                index = put(seen, index, 1.0 if episode.deadline[row, slot, device] > 0 else 0.0)


@inner
def _overall(system: System, slot: int) -> Overall:
    return Overall(
        load=system.load,
        task_chance=system.task_chance,
        log_slots_left=math.log1p(system.slots - slot) / 4,
        drop_cost=system.drop_cost / (20 * system.slot_s),
        correlation=system.correlation,
    )


@inner
def _device(system: System, episode: Episode, survey: Survey, row: int, slot: int, device: int) -> Device:
    task = (row, slot, device)
    has_task = episode.deadline[task] > 0
    cycles_j = episode.cycle_j[row, device] * CYCLES_UNIT
    return Device(
        has_task=1.0 if has_task else 0.0,
        log_bits=_log(episode.bits[task] / BITS_UNIT) if has_task else 0.0,
        log_cycles=_log(cycles_of(episode, task) / CYCLES_UNIT) if has_task else 0.0,
        deadline=episode.deadline[task] / SLOTS_UNIT,
        upload_deadline=survey.upload_deadline[device] / SLOTS_UNIT,
        cycles_cost=system.energy_weight * cycles_j / system.slot_s / SLOTS_UNIT,
        airtime_cost=system.energy_weight * system.tx_power_w[device],
    )


@inner
def _cpu(system: System, episode: Episode, survey: Survey, row: int, device: int) -> Option:
    return Option(
        local=1.0,
        log_speed=_log(episode.cpu_hz[row, device] * system.slot_s / CYCLES_UNIT),
        own_work=survey.cpu_slots[device] / SLOTS_UNIT,
        others_work=0.0,
        sharers=0.0,
        senders=0.0,
        unsent_bits=0.0,
        log_rate=0.0,
        log_mean_rate=0.0,
        band=0.0,
    )


@inner
def _server(
    system: System,
    episode: Episode,
    state: State,
    survey: Survey,
    row: int,
    slot: int,
    device: int,
    link: int,
) -> Option:
    server = episode.server[row, device, link]
    speed = episode.server_hz[row, at(episode.server_hz, slot), server] * system.slot_s
    per_cycle = 1 / (SLOTS_UNIT * max(speed, 1.0))
    own_cycles = survey.own_cycles[device, link]
    band = 0.0
    rate = system.uplink_bps * system.slot_s / BITS_UNIT
    mean_rate = rate
    if system.shared_band:
        band = system.bandwidth_hz[server] * system.slot_s / BITS_UNIT
        snr = episode.reported_snr[row, at(episode.reported_snr, slot), device, link]
        mean_snr = episode.mean_snr[row, at(episode.mean_snr, slot), device, link]
        rate = band * quick_log(1 + snr) * (1 / math.log(2))
        mean_rate = band * quick_log(1 + mean_snr) * (1 / math.log(2))
    return Option(
        local=0.0,
        log_speed=_log(speed * (1 / CYCLES_UNIT)),
        own_work=own_cycles * per_cycle,
        others_work=(survey.backlog[server] - own_cycles) * per_cycle,
        sharers=other_sharers(episode, state, survey, row, device, link) * (1 / DEVICES_UNIT),
        senders=other_senders(episode, state, survey, row, device, link) * (1 / DEVICES_UNIT),
        unsent_bits=survey.unsent_bits[device, link] * (1 / BITS_UNIT),
        log_rate=_log(rate),
        log_mean_rate=_log(mean_rate),
        band=band,
    )


@inner
def _log(value: float) -> float:
    return max(float(quick_log(value)), LEAST_LOG)
