"""What a policy sees: the state, whole, under fixed scales.

Work is in mean jobs, speeds in mean jobs a slot, and energy in slots of a device's whole power.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.jit import inner
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats32
from mec_gym.ofdma.deadline.scenario import QUEUE_JOBS, DeadlineScenario
from mec_gym.ofdma.deadline.state import Episode, Jobs, State, System, charge
from mec_gym.ofdma.env.raw import Link
from mec_gym.ofdma.problem import Cell

SNR_UNIT = 0.1  # about a mean link's, on the whole power
DEADLINE_UNIT = 10.0  # slots


class Overall(NamedTuple):
    """The scenario's constants."""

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


_JOB = len(Job._fields)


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
    return Layout(
        sizes, parts, "device", "subcarrier", "row+cell" if scenario.control == "direct" else "row", 2
    )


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
        server=math.log1p(cell.server_hz * system.slot_s / (system.job_cycles * devices)),
    )
    for row in range(first, end):
        seen, slot = out.observation[row], out.steps[row]
        index = put_all(seen, 0, overall)
        for device in range(devices):
            index = put_all(seen, index, _device(system, cell, episode, state, row, slot, device))
        for device in range(devices):
            index = _observe_queue(system, jobs, state, row, slot, device, seen, index)
        for device in range(devices):
            for gain in state.gain[row, device]:
                snr = system.power_w[device] * gain
                index = put(seen, index, math.log(np.float32(snr / SNR_UNIT)))
                index = put(seen, index, math.log(np.float32(1 + snr)) / (2 * SNR_UNIT))


@inner
def _device(
    system: System, cell: Cell, episode: Episode, state: State, row: int, slot: int, device: int
) -> Device:
    power_w, jobs_a_cycle = system.power_w[device], system.slot_s / system.job_cycles
    slot_j, mains = power_w * system.slot_s, system.battery_j[device] == np.inf
    return Device(
        log10_power_w=math.log10(power_w),
        log_budget_speed=math.log(math.sqrt(power_w / cell.capacitance[device]) * jobs_a_cycle),
        log_top_speed=math.log(cell.max_cpu_hz[device] * jobs_a_cycle),
        log_nat_speed=math.log(SNR_UNIT * cell.nat_hz[device] * jobs_a_cycle),
        log_usual_snr=math.log(power_w * episode.mean_gain[row, device] / SNR_UNIT),
        energy_price=math.log1p(system.energy_weight * slot_j),
        battery_size=0.0 if mains else math.log1p(system.battery_j[device] / slot_j),
        charge=2 * charge(system, state, row, device) - 1,
        stored=0.0 if mains else math.log1p(state.battery_j[row, device] / slot_j),
        harvest=episode.harvest_j[row, slot, device] / slot_j,
        usual_harvest=system.harvest_w[device] / power_w,
    )


@inner
def _observe_queue(
    system: System, jobs: Jobs, state: State, row: int, slot: int, device: int, seen: Floats32, index: int
) -> int:
    end = index + QUEUE_JOBS * _JOB
    for place in range(state.queued[row, device]):
        slots = jobs.due[row, state.job[row, device, place]] - slot + 1
        work = state.left[row, device, place] / system.job_cycles
        index = put_all(seen, index, Job(work=work, slots_left=slots / DEADLINE_UNIT, per_slot=1 / slots))
    rest = seen[index:end]
    for entry in range(len(rest)):
        rest[entry] = 0.0
    return end
