"""The `raw` observation: the state, whole, under fixed scales.

Speeds are in a device's even share of the ceiling, and work in one slot of that.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.core.buffers import Output, put_all
from mec_gym.core.jit import inner
from mec_gym.core.layout import Layout, Part
from mec_gym.ofdma.env.observation import HEADS
from mec_gym.ofdma.env.state import Episode, State, System
from mec_gym.ofdma.problem import LOG, MAXMIN

BACKLOG_UNIT = 0.1  # about what the default scenario's queues hold


class Overall(NamedTuple):
    """The scenario's constants."""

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


def make_layout(devices: int, subcarriers: int, control: str) -> Layout:
    """The layout that `observe` writes."""
    sizes = {"device": devices, "subcarrier": subcarriers}
    return Layout(sizes, PARTS, "device", "subcarrier", HEADS[control])


@inner
def link(snr: float) -> Link:
    """The features of an SNR."""
    return Link(log_snr=1.0 * math.log(np.float32(snr)), nats=1.0 * math.log(np.float32(1 + snr)))


@inner
def observe(system: System, episode: Episode, state: State, out: Output, first: int, end: int) -> None:
    """Write the observations of rows `first` to `end - 1`."""
    devices = len(system.power_w)
    overall = Overall(
        server=system.server_hz / (devices * system.share_hz),
        log=1.0 * (system.goal == LOG),
        maxmin=1.0 * (system.goal == MAXMIN),
        shortfall_penalty=system.shortfall_penalty / 2,
        load=system.slot_cycles / (system.share_hz * system.slot_s),
    )
    for row in range(first, end):
        seen = out.observation[row]
        index = put_all(seen, 0, overall)
        for device in range(devices):
            index = put_all(seen, index, _device(system, episode, state, row, device))
        for device in range(devices):
            for gain in state.gain[row, device]:
                index = put_all(seen, index, link(system.power_w[device] * gain))


@inner
def _device(system: System, episode: Episode, state: State, row: int, device: int) -> Device:
    power_w, backlog, share_hz = system.power_w[device], state.backlog[row, device], system.share_hz
    return Device(
        log10_power_w=math.log10(power_w),
        log_budget_speed=math.log(math.sqrt(power_w / system.capacitance[device]) / share_hz),
        log_top_speed=math.log(system.max_cpu_hz[device] / share_hz),
        log_nat_speed=math.log(system.nat_hz[device] / share_hz),
        required=system.required_hz[device] / share_hz,
        log_usual_snr=math.log(power_w * episode.mean_gain[row, device]),
        backlog=math.log1p(backlog / (BACKLOG_UNIT * share_hz * system.slot_s)),
        buffer_used=backlog / system.buffer_cycles[device] if system.queued else 0.0,
    )
