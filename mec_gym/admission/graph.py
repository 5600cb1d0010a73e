"""A user's task: a directed acyclic graph of components."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import number
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.readers.graphs import checked_graph

_NAMED_IN_A_CYCLE = 20


class Speeds(NamedTuple):
    """The paper's F⁰, Fᶜ and R."""

    device_hz: float
    vm_hz: float
    rate_bps: float


class Flow(NamedTuple):
    """A graph as the kernels take it. The edges that leave node v are `first[v]` to `first[v + 1] - 1`."""

    order: Ints  # V: topological
    cycles: Floats  # V
    fixed: Bools  # V: stays on the device
    first: Ints  # V + 1
    target: Ints  # E
    bits: Floats  # E


class TaskGraph:
    """`cycles` of each node (the paper's C), `edges` as [from, to, bits] (D), and `pinned` nodes.

    Pinned nodes stay on the device, and so does the output, the only node that no edge leaves. Several such
    nodes feed an empty output, which costs nothing, so each of them may run anywhere.
    """

    def __init__(self, cycles: Any, edges: Any, pinned: Any = (), names: Sequence[str] | None = None) -> None:
        given = checked_graph(cycles, edges, pinned)
        self.cycles = given.cycles
        self.edges = given.edges
        self.pinned = given.pinned
        self.names = given.names or names
        edges = self.edges[self.edges[:, 0].argsort(kind="stable")]
        source = edges[:, 0].astype(np.int64)
        target = edges[:, 1].astype(np.int64)
        first = source.searchsorted(np.arange(len(self.cycles) + 1))
        fixed = np.zeros(len(self.cycles), np.bool_)
        sinks = np.flatnonzero(first[1:] == first[:-1])
        if len(sinks) == 1:  # the output
            fixed[sinks] = True
        fixed[self.pinned] = True
        order = _topological_order(first, target)
        if len(order) < len(self.cycles):
            raise self._cycle_error(order)
        self.flow = Flow(order, self.cycles, fixed, first, target, edges[:, 2].copy())

    def path_cycles(self) -> float:
        """The cycles on the longest path: the delay on a device of 1 Hz."""
        flow = self.flow
        longest = self.cycles.copy()
        for node in flow.order[::-1]:
            longest[node] += longest[flow.target[flow.first[node] : flow.first[node + 1]]].max(initial=0.0)
        return float(longest.max())

    def scaled(self, path_cycles: float | None = None, edge_bits: float | None = None) -> "TaskGraph":
        """The same shape with `path_cycles` on its longest path and `edge_bits` on its largest edge."""
        cycles = self.cycles
        edges = self.edges.copy()
        if path_cycles is not None:
            cycles = cycles / (self.path_cycles() or 1.0) * number("path_cycles", path_cycles)
        if edge_bits is not None:
            edges[:, 2] = edges[:, 2] / (edges[:, 2].max(initial=0.0) or 1.0) * number("edge_bits", edge_bits)
        return TaskGraph(cycles, edges, self.pinned, self.names)

    def to_dict(self) -> dict[str, Any]:
        """The fields of a graph file, and the graph's part of a partition problem."""
        edges = [[int(source), int(target), bits] for source, target, bits in self.edges.tolist()]
        return {"cycles": self.cycles.tolist(), "edges": edges, "pinned": self.pinned.tolist()}

    def _cycle_error(self, ordered: Ints) -> InputError:
        """Every node that could not be ordered has a predecessor of that kind, so walking back must loop."""
        ends = self.edges[:, :2].astype(np.int64)
        before = {target: source for source, target in ends[~np.isin(ends[:, 0], ordered)].tolist()}
        node = next(iter(before))
        walked = dict[int, int]()
        while node not in walked:
            walked[node] = len(walked)
            node = before[node]
        loop = [node, *reversed(list(walked)[walked[node] :])]
        names = [self.names[node] if self.names else str(node) for node in loop[:_NAMED_IN_A_CYCLE]]
        more = f" → … ({len(loop) - 1:,} nodes)" if len(loop) > len(names) else ""
        return InputError(f"edges form a cycle: {' → '.join(names)}{more}.")


def _topological_order(first: Ints, target: Ints) -> Ints:
    """Kahn's algorithm. It leaves out the nodes on a cycle and those after one."""
    starts = first.tolist()
    targets = target.tolist()
    waiting = np.bincount(target, minlength=len(first) - 1).tolist()
    order = [node for node, count in enumerate(waiting) if not count]
    for node in order:  # grows as it is walked
        for later in targets[starts[node] : starts[node + 1]]:
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    return np.array(order, np.int64)
