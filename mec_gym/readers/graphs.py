"""Task graphs, in the suite's own form or as WfFormat 1.5 workflows."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym.core.documents import read_document
from mec_gym.core.errors import InputError, unknown
from mec_gym.core.problem import FORMAT_VERSION, check_version, integers, number, numbers
from mec_gym.core.text import shown
from mec_gym.core.types import Floats, Ints

MAX_NODES = 1_000_000
WORKFLOW_HZ = 1e9  # turns a workflow's run times into cycles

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


def read_graph(path: str | Path) -> GraphFile:
    """Read a JSON or YAML file. One with the key `workflow` is WfFormat."""
    document = read_document(path)
    try:
        return _workflow(document) if "workflow" in document else _own_form(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked_graph(cycles: Any, edges: Any, pinned: Any) -> GraphFile:
    """A graph from lists by index, or from a mapping of names to cycles and lists that use those names."""
    names = None
    if isinstance(cycles, Mapping):
        index = {_name(name): node for node, name in enumerate(cycles)}
        if len(index) < len(cycles):
            twice = next(name for node, name in enumerate(map(_name, cycles)) if index[name] != node)
            raise InputError(f"cycles names the node {shown(twice)} twice.")
        names, cycles = list(index), [number(f"cycles of {shown(str(k))}", v) for k, v in cycles.items()]
        edges = [_named_edge(index, f"edges[{at}]", edge) for at, edge in enumerate(_list("edges", edges))]
        pinned = [_node(index, "pinned", name) for name in _list("pinned", pinned)]
    cycles = numbers("cycles", cycles, (None,))
    if not 1 <= len(cycles) <= MAX_NODES:
        raise InputError(f"cycles must list from 1 to {MAX_NODES:,} nodes, but it lists {len(cycles):,}.")
    edges = numbers("edges", edges, (None, 3))
    ends = edges[:, :2]
    for at, end in np.argwhere((ends >= len(cycles)) | (ends % 1 != 0))[:1]:
        raise InputError(
            f"edges[{at}] names the unknown node {ends[at, end]:.15g}; the nodes are 0 to {len(cycles) - 1}."
        )
    return GraphFile(cycles, edges, integers("pinned", pinned, (None,), below=len(cycles)), names)


def _own_form(document: dict[str, Any]) -> GraphFile:
    for key in document:
        if key not in _FIELDS + _PROBLEM_FIELDS:
            raise unknown("field of a task graph", key, _FIELDS)
    check_version(document.get("version", FORMAT_VERSION), FORMAT_VERSION, "task graph")
    if "cycles" not in document:
        raise InputError("A task graph needs the field 'cycles', or 'workflow' if it is WfFormat.")
    given = {key: value for key, value in document.items() if value is not None}
    return checked_graph(document["cycles"], given.get("edges", []), given.get("pinned", []))


def _named_edge(index: dict[str, int], where: str, edge: Any) -> list[Any]:
    if len(_list(where, edge)) != 3:
        raise InputError(f"{where} must be [from, to, bits], but it has {len(edge)} entries.")
    return [_node(index, where, edge[0]), _node(index, where, edge[1]), edge[2]]


def _workflow(document: dict[str, Any]) -> GraphFile:
    """The tasks, then a pinned node that holds the workflow's inputs and one that takes its results."""
    version = str(document.get("schemaVersion", "1.5"))
    if version != "1.5":
        raise InputError(f"schemaVersion is {shown(version)}, but only WfFormat 1.5 can be read.")
    tasks = _by_id(document, "specification", "tasks")
    runs, files = _by_id(document, "execution", "tasks"), _by_id(document, "specification", "files", [])
    if not tasks:
        raise InputError("workflow.specification.tasks is empty.")
    for name in tasks:
        if name not in runs:
            raise InputError(f"workflow.execution.tasks has no run time for the task {shown(name)}.")
    seconds = [number(f"runtimeInSeconds of {shown(n)}", runs[n].get("runtimeInSeconds")) for n in tasks]
    size = {name: number(f"sizeInBytes of {shown(name)}", f.get("sizeInBytes")) for name, f in files.items()}
    index = {name: node for node, name in enumerate(tasks)}
    reads, writes = (
        [_files(size, name, task, key) for name, task in tasks.items()]
        for key in ("inputFiles", "outputFiles")
    )
    links = set()
    for node, (name, task) in enumerate(tasks.items()):
        for key in ("children", "parents"):
            where = f"{key} of {shown(name)}"
            others = [_node(index, where, other) for other in _list(where, task.get(key, []))]
            links |= {(node, other) if key == "children" else (other, node) for other in others}

    def bits(names: set[str]) -> float:
        return 8 * sum(size[name] for name in sorted(names))

    edges = [[parent, child, bits(writes[parent] & reads[child])] for parent, child in sorted(links)]
    source, sink = len(tasks), len(tasks) + 1
    written, read = set().union(*writes), set().union(*reads)
    for node in range(len(tasks)):
        edges += [[source, node, bits(reads[node] - written)], [node, sink, bits(writes[node] - read)]]
    graph = checked_graph([*(s * WORKFLOW_HZ for s in seconds), 0.0, 0.0], edges, [source, sink])
    return GraphFile(graph.cycles, graph.edges, graph.pinned, [*tasks, "(input)", "(output)"], workflow=True)


def _by_id(document: dict[str, Any], section: str, key: str, absent: Any = None) -> dict[str, dict[str, Any]]:
    where, workflow = f"workflow.{section}.{key}", document["workflow"]
    part = workflow.get(section) if isinstance(workflow, dict) else None
    entries: dict[str, dict[str, Any]] = {}
    for at, entry in enumerate(_list(where, part.get(key, absent) if isinstance(part, dict) else None)):
        if not isinstance(entry, dict) or not isinstance(entry.get("id"), str | int):
            raise InputError(f"{where}[{at}] must be a mapping with an id.")
        if entries.setdefault(_name(entry["id"]), entry) != entry:
            raise InputError(f"{where} has two different entries with the id {shown(str(entry['id']))}.")
    return entries


def _files(size: dict[str, float], name: str, task: dict[str, Any], key: str) -> set[str]:
    where = f"{key} of {shown(name)}"
    files = [_name(file) for file in _list(where, task.get(key, []))]
    for file in files:
        if file not in size:
            raise InputError(f"{where} names the unknown file {shown(file)}.")
    return set(files)


def _name(value: Any) -> str:
    """As text, with an accent one character however it was typed."""
    return unicodedata.normalize("NFC", str(value))


def _node(index: dict[str, int], where: str, name: Any) -> int:
    if _name(name) not in index:
        raise InputError(f"{where} names the unknown node {shown(str(name))}.")
    return index[_name(name)]


def _list(where: str, value: Any) -> list[Any] | tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        found = "missing" if value is None else shown(str(value))
        raise InputError(f"{where} must be a list, but it is {found}.")
    return value
