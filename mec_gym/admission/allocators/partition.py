"""Which nodes of a task graph to offload. Each rule fills `offloaded` and returns the delay in seconds."""

import numpy as np

from mec_gym.admission.graph import Flow, Speeds
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats


@kernel
def jcc(flow: Flow, speeds: Speeds, offloaded: Bools) -> float:
    """Algorithm 2: from the output backwards, put each node where the rest ends sooner; ties stay local."""
    rest = np.empty(len(offloaded))
    delay = 0.0
    for node in flow.order[::-1]:
        local = _rest(flow, speeds, offloaded, rest, node, False)
        remote = _rest(flow, speeds, offloaded, rest, node, True)
        offloaded[node], rest[node] = remote < local, min(local, remote)
        delay = max(delay, rest[node])
    return delay


@kernel
def odessa(flow: Flow, speeds: Speeds, offloaded: Bools) -> float:
    """From the input onwards, put each node where it ends sooner, with any transfer to a pinned node."""
    ready = np.zeros((len(offloaded), 2))  # when a node's inputs can be on the device, and in the cloud
    delay = 0.0
    for node in flow.order:
        local = ready[node, 0] + _run_s(flow, speeds, node, False)
        remote = ready[node, 1] + _run_s(flow, speeds, node, True)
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
        local = earliest[node, 0] + _run_s(flow, speeds, node, False)
        _pass_on(flow, speeds, earliest, node, local, earliest[node, 1] + _run_s(flow, speeds, node, True))
    trial, rest = offloaded.copy(), np.empty(nodes)
    tried, bound = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1)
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
        away = (earliest[node, 1] + remote < earliest[node, 0] + local) == (tried[depth] == 0)  # better first
        trial[node], rest[node] = away, remote if away else local
        tried[depth] += 1
        depth += 1
        tried[depth], bound[depth] = 0, max(bound[depth - 1], earliest[node, int(away)] + rest[node])
    return False


@inner
def _run_s(flow: Flow, speeds: Speeds, node: int, away: bool) -> float:
    if away and flow.fixed[node]:
        return np.inf
    return float(flow.cycles[node] / (speeds.vm_hz if away else speeds.device_hz))


@inner
def _rest(flow: Flow, speeds: Speeds, offloaded: Bools, rest: Floats, node: int, away: bool) -> float:
    """The paper's Z: the time from the node's start to the end, given the places of its successors."""
    longest = 0.0
    for edge in range(flow.first[node], flow.first[node + 1]):
        later = flow.target[edge]
        transfer = flow.bits[edge] / speeds.rate_bps if offloaded[later] != away else 0.0
        longest = max(longest, transfer + rest[later])
    return _run_s(flow, speeds, node, away) + longest


@inner
def _pass_on(flow: Flow, speeds: Speeds, ready: Floats, node: int, local: float, remote: float) -> None:
    """Make the node's successors wait for its result, which is ready at these times in the two places."""
    for edge in range(flow.first[node], flow.first[node + 1]):
        later, transfer = flow.target[edge], flow.bits[edge] / speeds.rate_bps
        ready[later, 0] = max(ready[later, 0], min(local, remote + transfer))
        ready[later, 1] = max(ready[later, 1], min(remote, local + transfer))
