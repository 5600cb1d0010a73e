"""How long each bid's task runs on each of its profiles."""

import math

import numpy as np

from mec_gym.admission.allocators import partition
from mec_gym.admission.env.state import Bids, System
from mec_gym.admission.env.thresholds import Thresholds
from mec_gym.admission.graph import Flow, Speeds
from mec_gym.admission.scenario import RunningScenario
from mec_gym.compiled.kernels import kernel
from mec_gym.core.types import Floats, Ints


def set_stays(
    scenario: RunningScenario, thresholds: Thresholds, system: System, bids: Bids, row: int
) -> None:
    """Make the row's bids hold each profile until the end of the slot in which their task ends."""
    kind = bids.kind[row, : system.decisions[row] + 1]
    graph, device, size, _ = np.unravel_index(kind, thresholds.local.shape)
    device_hz = np.array(scenario.device_hz)[device]
    slots_per_s = thresholds.sizes[size] / scenario.slot_s
    least_bps = thresholds.rate_bps.reshape(-1, len(system.machine_hz))
    for index in np.unique(graph):
        flow = thresholds.graphs[index].flow
        chosen = np.flatnonzero(graph == index)
        _set_stays(system, bids, row, chosen, flow, device_hz, slots_per_s, least_bps)


@kernel
def _set_stays(
    system: System,
    bids: Bids,
    row: int,
    chosen: Ints,
    flow: Flow,
    device_hz: Floats,
    slots_per_s: Floats,
    least_bps: Floats,
) -> None:
    """JCC partitions at the granted rate. Its partition at the least rate is kept where that is faster."""
    offloaded = np.zeros(len(flow.order), np.bool_)
    for bid in chosen:
        for machine, vm_hz in enumerate(system.machine_hz):
            subchannels = bids.subchannels[row, bid, machine]
            if not subchannels:
                continue
            least = Speeds(device_hz[bid], vm_hz, least_bps[bids.kind[row, bid], machine])
            granted = Speeds(device_hz[bid], vm_hz, subchannels * bids.subchannel_bps[row, bid])
            partition.jcc(flow, least, offloaded)
            kept_s = partition.delay_of(flow, granted, offloaded)
            run_s = min(kept_s, partition.jcc(flow, granted, offloaded))
            slots = max(math.ceil(run_s * slots_per_s[bid]), 1)
            bids.stay[row, bid, machine] = min(slots, system.max_hold)
        bids.hold[row, bid] = bids.stay[row, bid, bids.machine[row, bid]]
