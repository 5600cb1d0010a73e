"""What a policy sees: the state, whole, under fixed scales.

Work is in mean jobs, speeds in mean jobs per slot, and energy in slots of a device's whole power.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import LIMIT, Output, put, put_all
from mec_gym.core.layout import Head, Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.ofdma.deadline.scenario import QUEUE_JOBS, DeadlineScenario
from mec_gym.ofdma.deadline.state import Episode, Jobs, State, System, charge
from mec_gym.ofdma.env.raw import Link
from mec_gym.ofdma.problem import Cell
from mec_gym.world.logarithms import quick_log

SNR_UNIT = 0.1  # about a mean link's, on the whole power
DEADLINE_UNIT = 10.0  # slots


class Overall(NamedTuple):
    """The scenario's constants, and the server as it is now."""

    jobs_a_slot: float  # for each device
    mean_deadline: float
    harvest_switch: float
    server: float  # ln(1 + its speed for each device)


class Device(NamedTuple):
    """A device's hardware, mean channel and energy."""

    log10_power_w: float
    log_budget_speed: float  # of its CPU on the whole power
    log_top_speed: float
    log_nat_speed: float  # what SNR_UNIT of ln(1 + SNR) brings
    log_usual_snr: float
    energy_price: float  # ln(1 + the missed jobs that a slot of its whole power costs)
    battery_size: float  # ln(1 + that); 0 on mains power
    charge: float  # from -1, empty, to 1, full or on mains power
    stored: float  # ln(1 + that); 0 on mains power
    harvest: float  # of the present slot
    usual_harvest: float  # while it is on


class Job(NamedTuple):
    """A place in the queue; zeros if it is empty."""

    work: float
    slots_left: float  # the present one included
    per_slot: float  # 1 / that


_DEVICE = len(Device._fields)
_QUEUE = QUEUE_JOBS * len(Job._fields)
_LINK = len(Link._fields)
_SERVER = Overall._fields.index("server")
_USUAL_SNR, _CHARGE, _STORED, _HARVEST = map(
    Device._fields.index, ("log_usual_snr", "charge", "stored", "harvest")
)
_LOG_SNR, _NATS = map(Link._fields.index, ("log_snr", "nats"))
_PER_NAT = np.float32(1 / (2 * SNR_UNIT))
_LIMIT = np.float32(LIMIT)


def make_layout(scenario: DeadlineScenario) -> Layout:
    """The layout that `observe` writes."""
    queue = tuple(f"{name}_{place}" for place in range(QUEUE_JOBS) for name in Job._fields)
    parts = {
        "system": Part((), Overall._fields),
        "device": Part(("device",), Device._fields),
        "queue": Part(("device",), queue),
        "link": Part(("device", "subcarrier"), Link._fields),
    }
    sizes = {"device": scenario.devices, "subcarrier": scenario.subcarriers}
    head: Head = "row+cell" if scenario.control == "direct" else "row"
    return Layout(sizes, parts, "device", "subcarrier", head, 2)


@inner
def observe(
    system: System, cell: Cell, episode: Episode, jobs: Jobs, state: State, out: Output, first: int, end: int
) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    devices = len(system.power_w)
    overall = Overall(
        jobs_a_slot=system.device_rate,
        mean_deadline=system.mean_deadline / DEADLINE_UNIT,
        harvest_switch=system.harvest_switch,
        server=0.0,  # comes with each row
    )
    first_device = len(overall)
    known = out.observation[first]
    first_queue = put_all(known, 0, overall)
    for device in range(devices):
        first_queue = put_all(known, first_queue, _hardware(system, cell, device))
    first_link = first_queue + devices * _QUEUE
    for row in range(first, end):
        seen = out.observation[row]
        slot = out.steps[row]
        for entry in range(first_queue):
            seen[entry] = known[entry]
        put(seen, _SERVER, math.log1p(state.server_hz[row] * system.slot_s / (system.job_cycles * devices)))
        queues = seen[first_queue:first_link]
        for entry in range(len(queues)):
            queues[entry] = 0.0
        for device in range(devices):
            _observe_device(
                system, episode, state, row, slot, device, seen[first_device + device * _DEVICE :]
            )
            _observe_queue(system, jobs, state, row, slot, device, queues)
        _observe_links(system, state.gain[row], seen[first_link:])


@inner
def _hardware(system: System, cell: Cell, device: int) -> Device:
    """What is the same in every row and slot."""
    power_w = system.power_w[device]
    jobs_per_cycle = system.slot_s / system.job_cycles
    slot_j = power_w * system.slot_s
    mains = system.battery_j[device] == np.inf
    return Device(
        log10_power_w=math.log10(power_w),
        log_budget_speed=math.log(math.sqrt(power_w / cell.capacitance[device]) * jobs_per_cycle),
        log_top_speed=math.log(cell.max_cpu_hz[device] * jobs_per_cycle),
        log_nat_speed=math.log(SNR_UNIT * cell.nat_hz[device] * jobs_per_cycle),
        log_usual_snr=0.0,
        energy_price=math.log1p(system.energy_weight * slot_j),
        battery_size=0.0 if mains else math.log1p(system.battery_j[device] / slot_j),
        charge=0.0,
        stored=0.0,
        harvest=0.0,
        usual_harvest=system.harvest_w[device] / power_w,
    )


@inner
def _observe_device(
    system: System, episode: Episode, state: State, row: int, slot: int, device: int, seen: Floats32
) -> None:
    power_w = system.power_w[device]
    per_slot_j = 1 / (power_w * system.slot_s)
    put(seen, _USUAL_SNR, quick_log(power_w * episode.mean_gain[row, device] * (1 / SNR_UNIT)))
    put(seen, _CHARGE, 2 * charge(system, state, row, device) - 1)
    if system.battery_j[device] < np.inf:
        put(seen, _STORED, quick_log(1 + state.battery_j[row, device] * per_slot_j))
    put(seen, _HARVEST, episode.harvest_j[row, slot, device] * per_slot_j)


@inner
def _observe_queue(
    system: System, jobs: Jobs, state: State, row: int, slot: int, device: int, queues: Floats32
) -> None:
    index = device * _QUEUE
    for place in range(state.queued[row, device]):
        slots = jobs.due[row, state.job[row, device, place]] - slot + 1
        work = state.left[row, device, place] / system.job_cycles
        index = put_all(queues, index, Job(work=work, slots_left=slots / DEADLINE_UNIT, per_slot=1 / slots))


@inner
def _observe_links(system: System, gain: Floats, seen: Floats32) -> None:
    devices, subcarriers = gain.shape
    for device in range(devices):
        for subcarrier in range(subcarriers):
            snr = system.power_w[device] * gain[device, subcarrier]
            link = device * subcarriers + subcarrier
            seen[np.uint64(link * _LINK + _LOG_SNR)] = snr * (1 / SNR_UNIT)
            seen[np.uint64(link * _LINK + _NATS)] = 1 + snr
    for entry in range(len(seen)):
        scale = _PER_NAT if entry % _LINK == _NATS else np.float32(1)
        seen[entry] = min(max(scale * quick_log(seen[entry]), -_LIMIT), _LIMIT)
