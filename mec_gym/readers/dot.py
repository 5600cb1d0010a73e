"""Graphviz files as daggen writes them: a node's `size` is its operations, and an edge's is its bytes."""

import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mec_gym.core.errors import InputError
from mec_gym.files.text import MIB, read_text, shown
from mec_gym.readers.nodes import Dag, name_of, node_of
from mec_gym.readers.numbers import parse_number

MAX_BYTES = MIB  # the parser reads about a thousand statements a second
MAX_DEPTH = 4  # of braces; its time doubles with each level
_COMMENTS = re.compile(r"//[^\n]*|#[^\n]*|/\*.*?\*/", re.DOTALL)
_START = re.compile(r'\s*(strict\s+)?(di)?graph\b\s*("[^"]*"|\w*)\s*\{', re.IGNORECASE)


def is_dot(start: str) -> bool:
    """Whether a file that begins like this is Graphviz."""
    return bool(_START.match(_COMMENTS.sub("", start)))


def read_dot(path: Path) -> Dag:
    """An edge that is written several times counts once, with its greatest size."""
    graph = _parsed(read_text(path, MAX_BYTES))
    if graph.get_type().lower() != "digraph":
        raise InputError("A task graph must be a digraph, with edges written as a -> b.")
    sizes: dict[str, str | None] = {}
    for part in _parts(graph):
        for node in part.get_nodes():
            name = _unquoted(node.get_name())
            sizes[name] = _size(node) or sizes.get(name)
    usual = {kind: sizes.pop(kind, None) for kind in ("node", "edge", "graph", "\\n")}
    index = {name: node for node, name in enumerate(sizes)}
    bits: dict[tuple[int, int], float] = {}
    for edge in (edge for part in _parts(graph) for edge in part.get_edges()):
        source = _unquoted(edge.get_source())
        target = _unquoted(edge.get_destination())
        where = f"The edge {shown(source)} -> {shown(target)}"
        ends = node_of(index, where, source), node_of(index, where, target)
        bits[ends] = max(bits.get(ends, 0.0), 8 * _amount(where, _size(edge) or usual["edge"] or "0"))
    cycles = [_amount(f"The node {shown(name)}", size or usual["node"]) for name, size in sizes.items()]
    return Dag(list(sizes), cycles, [[*ends, size] for ends, size in bits.items()], [])


def _parsed(text: str) -> Any:
    import pydot

    depths = itertools.accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", text))
    if max(depths) > MAX_DEPTH:
        raise InputError(f"Its braces are nested deeper than the limit of {MAX_DEPTH} levels.")
    with contextlib.redirect_stdout(io.StringIO()) as complaint:  # pydot prints what it cannot read
        graphs = pydot.graph_from_dot_data(text)
    if not graphs:
        raise InputError(f"It is not valid Graphviz: {complaint.getvalue().strip().splitlines()[-1][:200]}.")
    return graphs[0]


def _parts(graph: Any) -> Iterator[Any]:
    yield graph
    for part in graph.get_subgraphs():
        yield from _parts(part)


def _unquoted(name: Any) -> str:
    return name_of(name).strip('"')


def _size(element: Any) -> str | None:
    for key, value in element.get_attributes().items():
        if key.lower() == "size":
            return _unquoted(value)
    return None


def _amount(where: str, text: str | None) -> float:
    value, _ = parse_number(text or "")
    if not 0 <= value < float("inf"):
        raise InputError(
            f"{where} needs a size that is a finite number of at least 0, not {shown(text or '')}."
        )
    return value
