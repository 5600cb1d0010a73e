"""Scientific workflows and benchmark graphs: WfFormat, Pegasus DAX and DAGBench."""

import math
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym.core.errors import InputError
from mec_gym.core.problem import number
from mec_gym.files.documents import MAX_JSON_BYTES
from mec_gym.files.text import counted, shown
from mec_gym.readers.markup import read_elements
from mec_gym.readers.nodes import Dag, list_of, name_of, node_of
from mec_gym.readers.numbers import parse_number

WORKFLOW_HZ = 1e9  # turns a workflow's run times into cycles


class _Task(NamedTuple):
    seconds: float
    reads: dict[str, float]  # bytes by file
    writes: dict[str, float]


def _assemble(tasks: dict[str, _Task], links: set[tuple[int, int]]) -> Dag:
    """The tasks, then a pinned node that holds the workflow's inputs and one that takes its results."""
    if not tasks:
        raise InputError("The workflow's list of tasks is empty.")
    each = list(tasks.values())
    source = len(tasks)
    sink = len(tasks) + 1

    def bits(sizes: dict[str, float], files: set[str]) -> float:
        return 8 * sum(sizes[file] for file in sorted(files))

    edges = [[a, b, bits(each[a].writes, each[a].writes.keys() & each[b].reads)] for a, b in sorted(links)]
    written = {file for task in each for file in task.writes}
    read = {file for task in each for file in task.reads}
    for node, (_, reads, writes) in enumerate(each):
        edges += [
            [source, node, bits(reads, set(reads) - written)],
            [node, sink, bits(writes, set(writes) - read)],
        ]
    cycles = [task.seconds * WORKFLOW_HZ for task in each]
    return Dag([*tasks, "(input)", "(output)"], [*cycles, 0.0, 0.0], edges, [source, sink])


def wfformat(document: dict[str, Any]) -> Dag:
    """Version 1.4 lists whole tasks. Later ones part their specification from their execution."""
    flat = isinstance(document["workflow"], dict) and "tasks" in document["workflow"]
    version = str(document.get("schemaVersion", "1.4" if flat else "1.5"))
    if version not in ("1.4", "1.5", "1.6"):
        raise InputError(f"schemaVersion is {shown(version)}, but only WfFormat 1.4 to 1.6 can be read.")
    if version == "1.4":
        return _whole_tasks(document["workflow"].get("tasks") if flat else None)
    entries = _by_id(document, "specification", "tasks")
    runs = _by_id(document, "execution", "tasks")
    files = _by_id(document, "specification", "files", [])
    size = {name: number(f"sizeInBytes of {shown(name)}", f.get("sizeInBytes")) for name, f in files.items()}
    tasks = {}
    for name, entry in entries.items():
        if name not in runs:
            raise InputError(f"workflow.execution.tasks has no run time for the task {shown(name)}.")
        seconds = number(f"runtimeInSeconds of {shown(name)}", runs[name].get("runtimeInSeconds"))
        reads = _files(size, name, entry, "inputFiles")
        writes = _files(size, name, entry, "outputFiles")
        tasks[name] = _Task(seconds, reads, writes)
    return _assemble(tasks, _links(entries, {name: node for node, name in enumerate(entries)}))


def _whole_tasks(listed: Any) -> Dag:
    entries = _by_key("workflow.tasks", listed, "name")
    tasks = {}
    for name, entry in entries.items():
        seconds = number(f"runtimeInSeconds of {shown(name)}", entry.get("runtimeInSeconds"))
        task = tasks[name] = _Task(seconds, {}, {})
        for file in list_of(f"files of {shown(name)}", entry.get("files", [])):
            if not isinstance(file, dict) or "name" not in file:
                raise InputError(f"Each of the files of {shown(name)} must be a mapping with a name.")
            side = task.writes if str(file.get("link")).lower() == "output" else task.reads
            side[_file_id(file)] = number(
                f"sizeInBytes of {shown(str(file['name']))}", file.get("sizeInBytes")
            )
    by_id = {name_of(entry.get("id", name)): node for node, (name, entry) in enumerate(entries.items())}
    by_name = {name: node for node, name in enumerate(entries)}
    return _assemble(tasks, _links(entries, by_id | by_name))


def _file_id(file: dict[str, Any]) -> str:
    """Version 1.4 may have files of one name in several folders."""
    folder = name_of(file.get("path") or "").rstrip("/")
    name = name_of(file["name"])
    return f"{folder}/{name.lstrip('/')}" if folder else name


def _links(entries: dict[str, dict[str, Any]], index: dict[str, int]) -> set[tuple[int, int]]:
    links = set()
    for node, (name, entry) in enumerate(entries.items()):
        for key in ("children", "parents"):
            where = f"{key} of {shown(name)}"
            others = [node_of(index, where, other) for other in list_of(where, entry.get(key, []))]
            links |= {(node, other) if key == "children" else (other, node) for other in others}
    return links


def _by_id(document: dict[str, Any], section: str, key: str, absent: Any = None) -> dict[str, dict[str, Any]]:
    part = document["workflow"].get(section) if isinstance(document["workflow"], dict) else None
    listed = part.get(key, absent) if isinstance(part, dict) else None
    return _by_key(f"workflow.{section}.{key}", listed, "id")


def _by_key(where: str, listed: Any, key: str) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for at, entry in enumerate(list_of(where, listed)):
        if not isinstance(entry, dict) or not isinstance(entry.get(key), str | int):
            raise InputError(f"{where}[{at}] must be a mapping with {'an id' if key == 'id' else 'a name'}.")
        if entries.setdefault(name_of(entry[key]), entry) != entry:
            raise InputError(f"{where} has two different entries with the {key} {shown(str(entry[key]))}.")
    return entries


def _files(size: dict[str, float], name: str, task: dict[str, Any], key: str) -> dict[str, float]:
    where = f"{key} of {shown(name)}"
    files = [name_of(file) for file in list_of(where, task.get(key, []))]
    for file in files:
        if file not in size:
            raise InputError(f"{where} names the unknown file {shown(file)}.")
    return {file: size[file] for file in files}


def read_dax(path: Path) -> Dag:
    """Versions 2 and 3. A job's run time is its attribute or its profile `runtime`.

    The workflow generator draws from distributions that reach below zero, so such amounts count as 0.
    """
    elements = read_elements(path, MAX_JSON_BYTES)
    if (root := next(elements).name) != "adag":
        raise InputError(
            f"It is XML of an unknown format, with the root {shown(root)}. Pegasus DAX has the root 'adag'."
        )
    tasks: dict[str, _Task] = {}
    job = None
    child = ""
    timed = False
    pairs = []
    negative = Counter[str]()
    for line, name, attributes, text in elements:
        if name == "job" and text is None:
            job = name_of(attributes.get("id", ""))
            if job in tasks:
                raise InputError(f"line {line}: a second job has the id {shown(job)}.")
            seconds = -1.0  # until a profile gives it
            if "runtime" in attributes:
                seconds = _amount(line, "runtime", attributes["runtime"], negative)
            tasks[job] = _Task(seconds, {}, {})
        elif name == "job":
            if tasks[str(job)].seconds < 0:
                raise InputError(f"line {line}: the job {shown(str(job))} has no runtime.")
            job = None
        elif name == "profile" and job is not None:
            if timed and text is not None:
                tasks[job] = tasks[job]._replace(seconds=_amount(line, "runtime", text, negative))
            timed = attributes.get("key", "").lower() == "runtime"
        elif name == "uses" and text is None and job is not None:
            file = attributes.get("file") or attributes.get("name", "")
            link = attributes.get("link", "").lower()
            if link in ("input", "output", "inout"):
                size = _amount(line, "size", attributes.get("size", "0"), negative)
            if link in ("input", "inout"):
                tasks[job].reads[file] = size
            if link in ("output", "inout"):
                tasks[job].writes[file] = size
        elif name == "child" and text is None:
            child = attributes.get("ref", "")
        elif name == "parent" and text is None:
            pairs.append((f"line {line}", attributes.get("ref", ""), child))
    index = {name: node for node, name in enumerate(tasks)}
    dag = _assemble(tasks, {(node_of(index, where, a), node_of(index, where, b)) for where, a, b in pairs})
    notes = [f"Took {counted(count, f'negative {what}')} for 0." for what, count in negative.items()]
    return dag._replace(notes=tuple(notes))


def _amount(line: int, what: str, text: str, negative: Counter[str]) -> float:
    value, _ = parse_number(text.strip())
    if not math.isfinite(value):
        raise InputError(f"line {line}: the {what} {shown(text)} is not a finite number.")
    if value < 0:
        negative[what] += 1
    return max(value, 0.0)


def dagbench(document: dict[str, Any]) -> Dag:
    """Costs count as cycles and sizes as bits. Neither has a unit, so it is scaled as a workflow is."""
    graph = document["task_graph"] if isinstance(document["task_graph"], dict) else {}
    tasks = _by_key("task_graph.tasks", graph.get("tasks"), "name")
    index = {name: node for node, name in enumerate(tasks)}
    bits = {}
    for at, edge in enumerate(list_of("task_graph.dependencies", graph.get("dependencies", []))):
        where = f"task_graph.dependencies[{at}]"
        if not isinstance(edge, dict):
            raise InputError(f"{where} must be a mapping with a source, a target and a size.")
        ends = node_of(index, where, edge.get("source")), node_of(index, where, edge.get("target"))
        bits[ends] = number(f"size of {where}", edge.get("size"))
    cycles = [number(f"cost of {shown(name)}", task.get("cost")) for name, task in tasks.items()]
    return Dag(list(tasks), cycles, [[*ends, size] for ends, size in bits.items()], [])
