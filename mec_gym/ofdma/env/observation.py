"""What a policy sees of the present slot: the gains, how they compare, and the queues."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import put_all
from mec_gym.core.layout import Head, Layout, Part
from mec_gym.core.types import Floats, Floats32
from mec_gym.ofdma.env.state import Episode, State, System
from mec_gym.ofdma.problem import LOG, MAXMIN


class Overall(NamedTuple):
    """The cell as a whole. Capacities are in even shares of the ceiling."""

    pressure: float
    local: float
    required: float
    log: float
    maxmin: float
    backlog: float
    load: float


class Device(NamedTuple):
    """A device's channel and queue."""

    best_snr: float
    mean_snr: float
    usual_snr: float
    alone: float
    leads: float
    backlog: float
    urgency: float
    need: float


class Link(NamedTuple):
    """A device on a subcarrier, and how that compares with its other subcarriers and with its rivals."""

    snr: float
    pick: float
    lead: float
    claim: float


PARTS = {
    "system": Part((), Overall._fields),
    "device": Part(("device",), Device._fields),
    "subcarrier": Part(("subcarrier",), ("best_snr",)),
    "link": Part(("device", "subcarrier"), Link._fields),
}
HEADS: dict[str, Head] = {"subcarriers": "row-per-column", "direct": "row+cell", "weights": "row"}
_SYSTEM, _DEVICE, _, _LINK = (len(part.features) for part in PARTS.values())
_LEADS = PARTS["device"].features.index("leads")
_LOCAL_SHARE = 0.4  # about how much of its local speed a device keeps while it offloads
_TINY = 1e-30  # keeps a ratio of zero gains at zero

# The rows of the scratch table, which is as long as there are devices or subcarriers.
_TOP_SNR, _TOP_LEAD, _TOP_CLAIM, _BEST, _PER_BEST, _URGENCY = range(6)


def make_layout(devices: int, subcarriers: int, control: str) -> Layout:
    """The layout that `observe` writes."""
    sizes = {"device": devices, "subcarrier": subcarriers}
    return Layout(sizes, PARTS, "device", "subcarrier", HEADS[control])


def new_scratch(devices: int, subcarriers: int) -> Floats:
    """Room for `observe` to work in."""
    return np.empty((6, max(devices, subcarriers)))


@inner
def observe(
    system: System, episode: Episode, state: State, row: int, scratch: Floats, seen: Floats32
) -> None:
    """Write the row's observation into `seen`, and its `estimate_hz`."""
    gain = state.gain[row]
    devices, subcarriers = gain.shape
    backlog = _weigh_queues(state.backlog[row], gain, scratch)
    alone_hz = _observe_devices(system, episode, state, row, scratch, seen)
    _compare_links(system, gain, scratch)
    index = _SYSTEM + devices * _DEVICE
    for subcarrier in range(subcarriers):
        seen[index + subcarrier] = _squash(scratch[_TOP_SNR, subcarrier])
    _observe_links(system, gain, scratch, seen, index + subcarriers)
    server_hz = state.server_hz[row]
    state.estimate_hz[row] = min(alone_hz, server_hz) + _LOCAL_SHARE * devices * system.mean_local_hz
    overall = Overall(
        pressure=2 * alone_hz / (alone_hz + server_hz + _TINY),
        local=system.mean_local_hz / system.share_hz,
        required=system.mean_required_hz / system.share_hz,
        log=1.0 if system.goal == LOG else 0.0,
        maxmin=1.0 if system.goal == MAXMIN else 0.0,
        backlog=_in_slots(system, backlog),
        load=system.slot_cycles / (system.share_hz * system.slot_s),
    )
    put_all(seen, 0, overall)


@inner
def _squash(snr: float) -> float:
    """Close to 4·ln(1 + snr) where the paper works, but bounded, and cheaper."""
    return 8 * snr / (2 + snr)


@inner
def _in_slots(system: System, cycles: float) -> float:
    return math.sqrt(cycles / (system.share_hz * system.slot_s))


@inner
def _weigh_queues(backlog: Floats, gain: Floats, scratch: Floats) -> float:
    """Set each device's best gain, and its urgency: backlog / best gain^1.5, over the mean of that.

    Urgency is 1 if all queues are empty. Return the mean backlog.
    """
    devices = len(backlog)
    urgency = scratch[_URGENCY]
    cycles = total = 0.0
    for device in range(devices):
        best = 0.0
        for value in gain[device]:
            best = max(best, value)
        scratch[_BEST, device] = best
        urgency[device] = backlog[device] / (best * math.sqrt(best)) if best > _TINY else 0.0
        cycles += backlog[device]
        total += urgency[device]
    for device in range(devices):
        urgency[device] = urgency[device] * (devices / total) if total > 0 else 1.0
    return cycles / devices


@inner
def _observe_devices(
    system: System, episode: Episode, state: State, row: int, scratch: Floats, seen: Floats32
) -> float:
    """Return what the devices could offload in all, each with its whole budget on its best subcarrier."""
    gain = state.gain[row]
    total_hz = 0.0
    for device in range(len(gain)):
        best = scratch[_BEST, device]
        summed = 0.0
        power_w = system.power_w[device]
        for value in gain[device]:
            summed += value
        scratch[_PER_BEST, device] = 1 / (best + _TINY)
        alone_hz = system.nat_hz[device] * math.log(1 + power_w * best)
        backlog = state.backlog[row, device]
        total_hz += alone_hz
        features = Device(
            best_snr=_squash(power_w * best),
            mean_snr=_squash(power_w * summed / gain.shape[1]),
            usual_snr=_squash(power_w * episode.mean_gain[row, device]),
            alone=alone_hz / system.share_hz,
            leads=0.0,  # comes with the links
            backlog=_in_slots(system, backlog),
            urgency=math.sqrt(scratch[_URGENCY, device]),
            need=2 * backlog / (backlog + max(alone_hz, system.local_hz[device]) * system.slot_s),
        )
        put_all(seen, _SYSTEM + device * _DEVICE, features)
    return total_hz


@inner
def _compare_links(system: System, gain: Floats, scratch: Floats) -> None:
    """Find each subcarrier's top SNR, and the inverses of its top lead and claim."""
    devices, subcarriers = gain.shape
    top_snr = scratch[_TOP_SNR]
    top_lead = scratch[_TOP_LEAD]
    top_claim = scratch[_TOP_CLAIM]
    for subcarrier in range(subcarriers):
        most_snr = most_lead = most_claim = 0.0
        for device in range(devices):
            value = gain[device, subcarrier]
            pick = value * scratch[_PER_BEST, device]
            lead = value * scratch[_URGENCY, device]
            most_snr = max(most_snr, system.power_w[device] * value)
            most_lead = max(most_lead, lead)
            most_claim = max(most_claim, lead * (pick * pick) ** 2)
        top_snr[subcarrier] = most_snr
        top_lead[subcarrier] = 1 / (most_lead + _TINY)
        top_claim[subcarrier] = 1 / (most_claim + _TINY)


@inner
def _observe_links(system: System, gain: Floats, scratch: Floats, seen: Floats32, first: int) -> None:
    devices, subcarriers = gain.shape
    for device in range(devices):
        links = seen[first + device * subcarriers * _LINK :]
        leads = 0.0
        per_best = scratch[_PER_BEST, device]
        urgency = scratch[_URGENCY, device]
        for subcarrier in range(subcarriers):
            value = gain[device, subcarrier]
            pick = value * per_best
            lead = value * urgency
            claim = lead * (pick * pick) ** 2 * scratch[_TOP_CLAIM, subcarrier]
            link = Link(
                snr=_squash(system.power_w[device] * value),
                pick=2 * pick * pick,
                lead=2 * lead * scratch[_TOP_LEAD, subcarrier],
                claim=2 * claim,
            )
            put_all(links, _LINK * subcarrier, link)
            leads += (claim * claim * pick * pick) ** 2
        seen[_SYSTEM + device * _DEVICE + _LEADS] = 3 * leads / (2 + leads)
