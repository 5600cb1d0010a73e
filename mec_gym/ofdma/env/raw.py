"""The `raw` observation: the state, whole, under fixed scales.

Speeds are in a device's even share of the ceiling, and work in one slot of that.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, put, put_all
from mec_gym.core.layout import Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.ofdma.env.observation import HEADS
from mec_gym.ofdma.env.state import Episode, State, System
from mec_gym.ofdma.problem import LOG, MAXMIN
from mec_gym.world.logarithms import quick_log, take_logs

BACKLOG_UNIT = 0.1  # about what the default scenario's queues hold


class Overall(NamedTuple):
    """The server as it is now, and the scenario's constants."""

    server: float  # over the number of devices
    log: float
    maxmin: float
    shortfall_penalty: float
    load: float


class Device(NamedTuple):
    """A device's hardware, mean channel and queue."""

    log10_power_w: float
    log_budget_speed: float  # of its CPU on the whole budget
    log_top_speed: float
    log_nat_speed: float  # what one unit of ln(1 + SNR) brings
    required: float
    log_usual_snr: float
    backlog: float  # ln(1 + that / BACKLOG_UNIT)
    buffer_used: float


class Link(NamedTuple):
    """A device's SNR on a subcarrier, with its whole budget."""

    log_snr: float
    nats: float  # ln(1 + SNR)


PARTS = {
    "system": Part((), Overall._fields),
    "device": Part(("device",), Device._fields),
    "link": Part(("device", "subcarrier"), Link._fields),
}
_DEVICE = len(Device._fields)
_LINK = len(Link._fields)
_SERVER = Overall._fields.index("server")
_USUAL_SNR, _BACKLOG, _BUFFER_USED = map(Device._fields.index, ("log_usual_snr", "backlog", "buffer_used"))
_LOG_SNR, _NATS = map(Link._fields.index, ("log_snr", "nats"))


def make_layout(devices: int, subcarriers: int, control: str) -> Layout:
    """The layout that `observe` writes."""
    sizes = {"device": devices, "subcarrier": subcarriers}
    return Layout(sizes, PARTS, "device", "subcarrier", HEADS[control])


@inner
def observe(system: System, episode: Episode, state: State, out: Output, first: int, end: int) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    devices = len(system.power_w)
    overall = Overall(
        server=0.0,  # comes with each row
        log=1.0 if system.goal == LOG else 0.0,
        maxmin=1.0 if system.goal == MAXMIN else 0.0,
        shortfall_penalty=system.shortfall_penalty / 2,
        load=system.slot_cycles / (system.share_hz * system.slot_s),
    )
    first_device = len(overall)
    first_link = first_device + devices * _DEVICE
    known = out.observation[first]
    index = put_all(known, 0, overall)
    for device in range(devices):
        index = put_all(known, index, _hardware(system, device))
    for row in range(first, end):
        seen = out.observation[row]
        for entry in range(first_link):
            seen[entry] = known[entry]
        put(seen, _SERVER, state.server_hz[row] / (devices * system.share_hz))
        for device in range(devices):
            _observe_device(system, episode, state, row, device, seen[first_device + device * _DEVICE :])
        _observe_links(system, state.gain[row], seen[first_link:])


@inner
def _hardware(system: System, device: int) -> Device:
    """What is the same in every row and slot."""
    power_w = system.power_w[device]
    share_hz = system.share_hz
    return Device(
        log10_power_w=math.log10(power_w),
        log_budget_speed=math.log(math.sqrt(power_w / system.capacitance[device]) / share_hz),
        log_top_speed=math.log(system.max_cpu_hz[device] / share_hz),
        log_nat_speed=math.log(system.nat_hz[device] / share_hz),
        required=system.required_hz[device] / share_hz,
        log_usual_snr=0.0,
        backlog=0.0,
        buffer_used=0.0,
    )


@inner
def _observe_device(
    system: System, episode: Episode, state: State, row: int, device: int, seen: Floats32
) -> None:
    put(seen, _USUAL_SNR, quick_log(system.power_w[device] * episode.mean_gain[row, device]))
    if system.queued:
        backlog = state.backlog[row, device]
        put(seen, _BACKLOG, quick_log(1 + backlog * (1 / (BACKLOG_UNIT * system.share_hz * system.slot_s))))
        put(seen, _BUFFER_USED, backlog / system.buffer_cycles[device])


@inner
def _observe_links(system: System, gain: Floats, seen: Floats32) -> None:
    devices, subcarriers = gain.shape
    for device in range(devices):
        for subcarrier in range(subcarriers):
            snr = system.power_w[device] * gain[device, subcarrier]
            link = device * subcarriers + subcarrier
            seen[np.uint64(link * _LINK + _LOG_SNR)] = snr
            seen[np.uint64(link * _LINK + _NATS)] = 1 + snr
    take_logs(seen)
