"""The least rate at which each kind of request meets its deadline, found once for a scenario.

A fixed partition only gets faster with the rate. So the partition that JCC finds at a threshold meets the
deadline at every rate above it, and a request needs no partitioning of its own.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.admission.allocators import partition
from mec_gym.admission.applications import face_recognition, load_graph, qr_code, random_graph
from mec_gym.admission.graph import Flow, TaskGraph
from mec_gym.admission.scenario import MAX_SIZE_STEPS, SIZE_STEPS, RequestScenario
from mec_gym.compiled.kernels import kernel
from mec_gym.core.errors import InputError
from mec_gym.core.types import Bools, Floats

_RATES_BPS = np.geomspace(1, 1e15, 15 * 16 + 1)  # scanned, since JCC's delay can rise with the rate
_HALVINGS = 40
_MARGIN = 1e-12  # of the deadline, kept free of rounding
_MAX_WORK = 20_000_000  # thresholds × nodes and edges


class Thresholds(NamedTuple):
    """By graph, device speed, size and deadline."""

    graphs: list[TaskGraph]
    sizes: Floats  # factors on a graph's cycles and bits
    local: Bools  # the device meets the deadline alone
    rate_bps: Floats  # with a last axis of machine types; inf: no rate will do


def find_thresholds(scenario: RequestScenario) -> Thresholds:
    """Partition every kind of request that the scenario can draw."""
    sizes = np.ones(1) if scenario.trace is None else np.arange(1, MAX_SIZE_STEPS + 1) / SIZE_STEPS
    deadlines_s = np.array(scenario.deadlines_s) / sizes[:, None]  # as tight as the graph is large
    each_graph = len(scenario.device_hz) * deadlines_s.size * len(scenario.machine_hz)
    _check_work(scenario.random_graphs * scenario.graph_nodes, each_graph)  # before they are generated
    graphs = scenario_graphs(scenario)
    _check_work(sum(len(graph.cycles) + len(graph.edges) for graph in graphs), each_graph)
    shape = (len(graphs), len(scenario.device_hz), *deadlines_s.shape)
    local = np.empty(shape, np.bool_)
    rate_bps = np.empty((*shape, len(scenario.machine_hz)))
    for kind, graph in enumerate(graphs):
        cycles = graph.path_cycles()
        for device, device_hz in enumerate(scenario.device_hz):
            local[kind, device] = cycles / device_hz <= deadlines_s
            for machine, vm_hz in enumerate(scenario.machine_hz):
                rates = _least_rates(graph.flow, device_hz, vm_hz, deadlines_s.ravel(), _RATES_BPS)
                rate_bps[kind, device, ..., machine] = rates.reshape(deadlines_s.shape)
    return Thresholds(graphs, sizes, local, rate_bps)


def scenario_graphs(scenario: RequestScenario) -> list[TaskGraph]:
    """The graphs that a request is drawn from."""
    scale = scenario.graph_path_cycles, scenario.graph_edge_bits
    if scenario.graph is not None:
        return [load_graph(scenario.graph, *scale)]
    if scenario.random_graphs:
        seeds = range(scenario.graph_seed, scenario.graph_seed + scenario.random_graphs)
        graphs = [random_graph(scenario.graph_nodes, seed) for seed in seeds]
    else:
        graphs = [face_recognition(), qr_code()]
    if any(scale):
        return [graph.scaled(*scale) for graph in graphs]
    return graphs


def _check_work(parts: int, thresholds: int) -> None:
    if parts * thresholds > _MAX_WORK:
        raise InputError(
            f"Graphs of {parts:,} nodes and edges, with {thresholds:,} kinds of request each, are past the "
            f"limit of {_MAX_WORK:,} for the product. Use a smaller graph, random_graphs or graph_nodes, "
            "or list fewer deadlines_s, device_hz or machine_hz."
        )


@kernel
def _least_rates(flow: Flow, device_hz: float, vm_hz: float, deadlines_s: Floats, rates: Floats) -> Floats:
    """For each deadline, find the first of `rates` that meets it, and bisect from the one before."""
    offloaded = np.zeros(len(flow.order), np.bool_)
    delays = np.empty(len(rates))
    for step, rate in enumerate(rates):
        delays[step] = partition.jcc(flow, partition.Speeds(device_hz, vm_hz, rate), offloaded)
    least = np.full(len(deadlines_s), np.inf)
    for index, deadline_s in enumerate(deadlines_s):
        limit_s = deadline_s * (1 - _MARGIN)
        step = 0
        while step < len(rates) and delays[step] > limit_s:
            step += 1
        if step < len(rates):
            low, high = rates[max(step - 1, 0)], rates[step]
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                if partition.jcc(flow, partition.Speeds(device_hz, vm_hz, middle), offloaded) <= limit_s:
                    high = middle
                else:
                    low = middle
            least[index] = high
    return least
