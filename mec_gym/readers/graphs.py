"""Task graphs, in the suite's own form or in another tool's. The content tells which."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym.core.errors import InputError, InputWarning, unknown
from mec_gym.core.problem import FORMAT_VERSION, check_version, integers, number, numbers
from mec_gym.core.types import Floats, Ints
from mec_gym.files.documents import read_document
from mec_gym.files.text import beginning, shown
from mec_gym.readers import dot, workflows
from mec_gym.readers.nodes import Dag, list_of, name_of, node_of

MAX_NODES = 1_000_000
KNOWN = "the suite's own JSON or YAML, WfFormat 1.4 to 1.6, Pegasus DAX, DAGBench and Graphviz"

_FIELDS = ("cycles", "edges", "pinned", "version", "name", "description")
_PROBLEM_FIELDS = ("setting", "device_hz", "vm_hz", "rate_bps")  # so that a partition problem is a graph too


@dataclass(frozen=True, eq=False)
class GraphFile:
    """Nodes and the edges between them. Whether they form a cycle is for the graph's user to find."""

    cycles: Floats  # V
    edges: Floats  # E×3: from, to, bits
    pinned: Ints
    names: list[str] | None = None  # None: nodes go by their index
    workflow: bool = False  # its sizes are a cluster's, not a phone's
    format: str = "the suite's own form"
    notes: tuple[str, ...] = ()  # on what was mended


def read_graph(path: str | Path) -> GraphFile:
    """Read a task graph in any of the `KNOWN` formats, plain or gzipped."""
    path = Path(path)
    start = beginning(path)
    try:
        if start.startswith("<"):
            graph = _foreign(workflows.read_dax(path), "Pegasus DAX")
            if graph.notes:
                warnings.warn(f"{path}: {' '.join(graph.notes)}", InputWarning, stacklevel=2)
            return graph
        if dot.is_dot(start):
            return _foreign(dot.read_dot(path), "Graphviz")
        document = _document(path, start)
        if "workflow" in document:
            return _foreign(workflows.wfformat(document), "WfFormat")
        if "task_graph" in document:
            return _foreign(workflows.dagbench(document), "DAGBench")
        return _own_form(document)
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


def _document(path: Path, start: str) -> dict[str, Any]:
    try:
        return read_document(path)
    except InputError:
        if not start or start[0] == "{" or any(word in start for word in ("cycles", "edges", "workflow")):
            raise
        raise InputError(f"{path} is in an unknown format. A task graph can be {KNOWN}.") from None


def _foreign(dag: Dag, file_format: str) -> GraphFile:
    graph = checked_graph(dag.cycles, dag.edges, dag.pinned)
    return GraphFile(graph.cycles, graph.edges, graph.pinned, dag.names, True, file_format, dag.notes)


def checked_graph(cycles: Any, edges: Any, pinned: Any) -> GraphFile:
    """A graph from lists by index, or from a mapping of names to cycles and lists that use those names."""
    names = None
    if isinstance(cycles, Mapping):
        index = {name_of(name): node for node, name in enumerate(cycles)}
        if len(index) < len(cycles):
            twice = next(name for node, name in enumerate(map(name_of, cycles)) if index[name] != node)
            raise InputError(f"cycles names the node {shown(twice)} twice.")
        names = list(index)
        cycles = [number(f"cycles of {shown(str(k))}", v) for k, v in cycles.items()]
        edges = [_named_edge(index, f"edges[{at}]", edge) for at, edge in enumerate(list_of("edges", edges))]
        pinned = [node_of(index, "pinned", name) for name in list_of("pinned", pinned)]
    cycles = numbers("cycles", cycles, (None,))
    if not 1 <= len(cycles) <= MAX_NODES:
        raise InputError(f"cycles must list from 1 to {MAX_NODES:,} nodes, but it lists {len(cycles):,}.")
    edges = numbers("edges", edges, (None, 3))
    ends = edges[:, :2]
    is_unknown = (ends >= len(cycles)) | (ends % 1 != 0)
    if is_unknown.any():
        at, end = np.argwhere(is_unknown)[0]
        raise InputError(
            f"edges[{at}] names the unknown node {ends[at, end]:.15g}; the nodes are 0 to {len(cycles) - 1}."
        )
    return GraphFile(cycles, edges, integers("pinned", pinned, (None,), below=len(cycles)), names)


def _own_form(document: dict[str, Any]) -> GraphFile:
    if not document.keys() & {"cycles", "edges", "pinned"}:
        raise InputError(f"It has no field 'cycles', so its format is unknown. The known ones are {KNOWN}.")
    for key in document:
        if key not in _FIELDS + _PROBLEM_FIELDS:
            raise unknown("field of a task graph", key, _FIELDS)
    check_version(document.get("version", FORMAT_VERSION), FORMAT_VERSION, "task graph")
    if "cycles" not in document:
        raise InputError("A task graph needs the field 'cycles', or 'workflow' if it is WfFormat.")
    given = {key: value for key, value in document.items() if value is not None}
    return checked_graph(document["cycles"], given.get("edges", []), given.get("pinned", []))


def _named_edge(index: dict[str, int], where: str, edge: Any) -> list[Any]:
    if len(list_of(where, edge)) != 3:
        raise InputError(f"{where} must be [from, to, bits], but it has {len(edge)} entries.")
    return [node_of(index, where, edge[0]), node_of(index, where, edge[1]), edge[2]]
