"""Where task graphs come from: two illustrative applications, a random generator, and files."""

from pathlib import Path

import numpy as np

from mec_gym.admission.graph import TaskGraph
from mec_gym.core.errors import InputError
from mec_gym.core.problem import integers
from mec_gym.core.seeds import check_seed
from mec_gym.readers.graphs import MAX_NODES, read_graph

PHONE_PATH_CYCLES = 2.5e9  # what a workflow or a random graph is scaled to: between the two applications
PHONE_EDGE_BITS = 1.2e7


def face_recognition() -> TaskGraph:
    """Label the faces in a photograph. The paper gives no numbers, so these are illustrative."""
    cycles = {
        "capture": 5e6,
        "normalise": 2e8,
        "detect": 1.4e9,
        "landmarks": 6e8,
        "texture": 1e9,
        "classify": 4e8,
        "annotate": 1e7,
        "display": 5e6,
    }
    edges = [
        ("capture", "normalise", 1e7),
        ("normalise", "detect", 4e6),
        ("detect", "landmarks", 8e5),
        ("detect", "texture", 8e5),
        ("landmarks", "classify", 4e4),
        ("texture", "classify", 1.6e5),
        ("classify", "annotate", 8e3),
        ("capture", "annotate", 1e7),
        ("annotate", "display", 1e7),
    ]
    return TaskGraph(cycles, edges, ["capture"])


def qr_code() -> TaskGraph:
    """Read a QR code in a large image. The paper gives no numbers, so these are illustrative."""
    cycles = {
        "capture": 5e6,
        "greyscale": 1e8,
        "binarise": 4e8,
        "find corners": 7e8,
        "find alignment": 5e8,
        "rectify": 4e8,
        "decode": 2e8,
        "display": 5e6,
    }
    edges = [
        ("capture", "greyscale", 1.4e7),
        ("greyscale", "binarise", 5e6),
        ("binarise", "find corners", 6e5),
        ("binarise", "find alignment", 6e5),
        ("binarise", "rectify", 6e5),
        ("find corners", "rectify", 1e3),
        ("find alignment", "rectify", 1e3),
        ("rectify", "decode", 3e4),
        ("decode", "display", 2e4),
    ]
    return TaskGraph(cycles, edges, ["capture"])


def random_graph(nodes: int, seed: int = 0) -> TaskGraph:
    """A graph of a phone's size, from a pinned input, node 0, to an output, the last node.

    Each node takes data from one or two of the four before it. Cycles and bits are log-normal, and the
    input and the output are light.
    """
    nodes = int(integers("nodes", nodes, (), below=MAX_NODES + 1))
    if not nodes:
        raise InputError("nodes must be at least 1.")
    rng = np.random.default_rng(check_seed(seed))
    target = np.arange(1, nodes).repeat(2)
    links = np.column_stack([target - rng.integers(1, np.minimum(target, 4) + 1), target])
    loose = np.setdiff1d(np.arange(nodes - 1), links[:, 0])
    links = np.unique(np.vstack([links, np.column_stack([loose, loose + 1])]), axis=0)
    cycles = rng.lognormal(0, 0.8, nodes)
    cycles[[0, -1]] = 0.01
    graph = TaskGraph(cycles, np.column_stack([links, rng.lognormal(0, 1.2, len(links))]), [0])
    return graph.scaled(PHONE_PATH_CYCLES, PHONE_EDGE_BITS)


def load_graph(
    path: str | Path, path_cycles: float | None = None, edge_bits: float | None = None
) -> TaskGraph:
    """The graph in a file, scaled as by `TaskGraph.scaled`. A workflow defaults to a phone's size."""
    file = read_graph(path)
    try:
        graph = TaskGraph(file.cycles, file.edges, file.pinned, file.names)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if file.workflow:
        path_cycles = PHONE_PATH_CYCLES if path_cycles is None else path_cycles
        edge_bits = PHONE_EDGE_BITS if edge_bits is None else edge_bits
    return graph.scaled(path_cycles, edge_bits)
