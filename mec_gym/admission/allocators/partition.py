"""Which nodes of a task graph to offload. Each method fills `offloaded` and returns the delay in seconds."""

import numpy as np

from mec_gym.admission.graph import Flow, Speeds
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats

_DEVICE, _CLOUD = range(2)  # the places where a node can run


@kernel
def jcc(flow: Flow, speeds: Speeds, offloaded: Bools) -> float:
    """Algorithm 2: from the output backwards, put each node where the rest ends sooner; ties stay local."""
    rest = np.empty(len(offloaded))
    delay = 0.0
    for node in flow.order[::-1]:
        local = _rest(flow, speeds, offloaded, rest, node, False)
        remote = _rest(flow, speeds, offloaded, rest, node, True)
        offloaded[node] = remote < local
        rest[node] = min(local, remote)
        delay = max(delay, rest[node])
    return delay


@kernel
def odessa(flow: Flow, speeds: Speeds, offloaded: Bools) -> float:
    """From the input onwards, put each node where it ends sooner, with any transfer to a pinned node."""
    ready = np.zeros((len(offloaded), 2))  # when a node's inputs can be on the device, and in the cloud
    delay = 0.0
    for node in flow.order:
        local = ready[node, _DEVICE] + _run_s(flow, speeds, node, False)
        remote = ready[node, _CLOUD] + _run_s(flow, speeds, node, True)
        back = 0.0
        for edge in range(flow.first[node], flow.first[node + 1]):
            if flow.fixed[flow.target[edge]]:
                back = max(back, flow.bits[edge] / speeds.rate_bps)
        offloaded[node] = remote + back < local
        if offloaded[node]:
            _pass_on(flow, speeds, ready, node, np.inf, remote)
        else:
            _pass_on(flow, speeds, ready, node, local, np.inf)
        delay = max(delay, remote if offloaded[node] else local)
    return delay


@kernel
def delay_of(flow: Flow, speeds: Speeds, offloaded: Bools) -> float:
    """The delay of a given partition."""
    rest = np.empty(len(offloaded))
    delay = 0.0
    for node in flow.order[::-1]:
        rest[node] = _rest(flow, speeds, offloaded, rest, node, offloaded[node])
        delay = max(delay, rest[node])
    return delay


@kernel
def branch_and_bound(flow: Flow, speeds: Speeds, offloaded: Bools, budget: int) -> bool:
    """Search for the least delay from the output backwards. False if `budget` steps were too few.

    A node's bound is the time from it to the end, which is known, plus the earliest that it could start if
    every predecessor could run in both places at once.
    """
    nodes = len(offloaded)
    best = jcc(flow, speeds, offloaded)
    earliest = np.zeros((nodes, 2))
    for node in flow.order:
        local = earliest[node, _DEVICE] + _run_s(flow, speeds, node, False)
        remote = earliest[node, _CLOUD] + _run_s(flow, speeds, node, True)
        _pass_on(flow, speeds, earliest, node, local, remote)
    trial = offloaded.copy()
    rest = np.empty(nodes)
    tried = np.zeros(nodes + 1, np.int64)
    bound = np.zeros(nodes + 1)
    depth = 0
    for _ in range(budget):
        if depth == nodes and bound[depth] < best:
            best = bound[depth]
            for node in range(nodes):
                offloaded[node] = trial[node]
        if bound[depth] >= best or tried[depth] == 2:
            depth -= 1
            if depth < 0:
                return True
            continue
        node = flow.order[nodes - 1 - depth]
        local = _rest(flow, speeds, trial, rest, node, False)
        remote = _rest(flow, speeds, trial, rest, node, True)
        offload = earliest[node, _CLOUD] + remote < earliest[node, _DEVICE] + local
        if tried[depth] == 1:  # the better place went first
            offload = not offload
        trial[node] = offload
        rest[node] = remote if offload else local
        tried[depth] += 1
        depth += 1
        tried[depth] = 0
        bound[depth] = max(bound[depth - 1], earliest[node, _CLOUD if offload else _DEVICE] + rest[node])
    return False


@inner
def _run_s(flow: Flow, speeds: Speeds, node: int, offload: bool) -> float:
    if offload and flow.fixed[node]:
        return np.inf
    return float(flow.cycles[node] / (speeds.vm_hz if offload else speeds.device_hz))


@inner
def _rest(flow: Flow, speeds: Speeds, offloaded: Bools, rest: Floats, node: int, offload: bool) -> float:
    """The paper's Z: the time from the node's start to the end, given the places of its successors."""
    longest = 0.0
    for edge in range(flow.first[node], flow.first[node + 1]):
        later = flow.target[edge]
        transfer = flow.bits[edge] / speeds.rate_bps if offloaded[later] != offload else 0.0
        longest = max(longest, transfer + rest[later])
    return _run_s(flow, speeds, node, offload) + longest


@inner
def _pass_on(flow: Flow, speeds: Speeds, ready: Floats, node: int, local: float, remote: float) -> None:
    """Make the node's successors wait for its result, which is ready at these times in the two places."""
    for edge in range(flow.first[node], flow.first[node + 1]):
        later = flow.target[edge]
        transfer = flow.bits[edge] / speeds.rate_bps
        ready[later, _DEVICE] = max(ready[later, _DEVICE], min(local, remote + transfer))
        ready[later, _CLOUD] = max(ready[later, _CLOUD], min(remote, local + transfer))
