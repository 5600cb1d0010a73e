import contextlib
import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.admission.applications import load_graph
from mec_gym.core.errors import InputError
from mec_gym.readers.graphs import read_graph
from tests.readers.test_fuzz import damaged

NAMED = "cycles: {in: 0, café: 2e9, out: 1e7}\nedges:\n- [in, café, 8e6]\n- [café, out, 1e3]\npinned: [in]\n"
INDEXED = {"cycles": [0, 2e9, 1e7], "edges": [[0, 1, 8e6], [1, 2, 1e3]], "pinned": [0]}
WORKFLOW = {
    "schemaVersion": "1.5",
    "workflow": {
        "specification": {
            "tasks": [
                {"id": "a", "children": ["b"], "inputFiles": ["raw"], "outputFiles": ["x", "y", "log"]},
                {"id": "b", "parents": ["a"], "inputFiles": ["x", "y"], "outputFiles": ["result"]},
                {"id": "c", "parents": ["a"], "inputFiles": ["y"]},
            ],
            "files": [
                {"id": name, "sizeInBytes": size}
                for name, size in {"raw": 100, "x": 1, "y": 2, "log": 4, "result": 5}.items()
            ],
        },
        "execution": {
            "tasks": [{"id": name, "runtimeInSeconds": s} for name, s in {"c": 0, "a": 1, "b": 4}.items()]
        },
    },
}


@pytest.mark.parametrize(
    "content",
    [
        NAMED,
        NAMED.replace("\n", "\r\n").encode("cp1252"),
        json.dumps(INDEXED).encode("utf-16"),
        json.dumps({**INDEXED, "setting": "partition", "vm_hz": 1}),
    ],
)
def test_spellings_give_the_same_graph(write, content):
    assert load_graph(write(content)).to_dict() == INDEXED


def test_a_workflow_gets_an_input_an_output_and_the_sizes_of_shared_files(write):
    path = write(json.dumps(WORKFLOW))
    graph = read_graph(path)
    assert graph.cycles.tolist() == [1e9, 4e9, 0, 0, 0] and graph.pinned.tolist() == [3, 4]
    carried = {(graph.names[int(i)], graph.names[int(j)]): bits / 8 for i, j, bits in graph.edges if bits}
    assert carried == {
        ("(input)", "a"): 100,
        ("a", "b"): 3,
        ("a", "c"): 2,
        ("a", "(output)"): 4,
        ("b", "(output)"): 5,
    }
    assert load_graph(path).cycles[:2] == pytest.approx([5e8, 2e9])
    assert (
        load_graph(path).edges[:, 2].max() == 1.2e7 and load_graph(path, edge_bits=5).edges[:, 2].max() == 5
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NAMED.replace("[café, out", "[café, up"), r"edges\[1\] names the unknown node 'up'"),
        (NAMED.replace("[café, out", "[café, in"), "cycle: (in → café → in|café → in → café)"),
        (NAMED.replace(", 1e3", ""), r"edges\[1\] must be \[from, to, bits\]"),
        (NAMED.replace("2e9", "-1"), "cycles of 'café' must not be negative"),
        (NAMED.replace("pinned", "pined"), "Did you mean 'pinned'"),
        ("edges: []", "needs the field 'cycles'"),
        ("workflow: 3", "workflow.specification.tasks must be a list"),
        (json.dumps(WORKFLOW).replace('"1.5"', '"1.3"'), "only WfFormat 1.4 to 1.6"),
        (json.dumps(WORKFLOW).replace('["b"]', '["z"]'), "children of 'a' names the unknown node 'z'"),
        (json.dumps(WORKFLOW).replace('["raw"]', '["z"]'), "unknown file 'z'"),
        (json.dumps(WORKFLOW).replace('"c", "run', '"z", "run'), "no run time for the task 'c'"),
        (json.dumps(WORKFLOW).replace('"c", "par', '"b", "par'), "two different entries with the id 'b'"),
    ],
)
def test_faults_are_named_with_their_file(write, content, message):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        load_graph(write(content))


@st.composite
def with_a_wrong_value(draw):
    document = holder = copy.deepcopy(draw(st.sampled_from([WORKFLOW, INDEXED])))
    while True:
        key = draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or not draw(st.integers(0, 4)):
            holder[key] = draw(
                st.sampled_from([None, True, -1, 1e308, 10**400, "a", "", [], {}, [[]], {"a": []}])
            )
            return json.dumps(document)
        holder = holder[key]


@settings(max_examples=400)
@given(damaged([NAMED, json.dumps(INDEXED), json.dumps(WORKFLOW)]) | with_a_wrong_value() | st.binary())
@pytest.mark.filterwarnings("error")
def test_any_content_gives_a_graph_or_an_input_error(write, content):
    with contextlib.suppress(InputError):
        graph = load_graph(write(content))
        assert np.isfinite(graph.cycles).all() and sorted(graph.flow.order) == list(range(len(graph.cycles)))


def test_an_accent_matches_however_it_is_typed(write):
    apart = "cafe\u0301"
    assert read_graph(write(NAMED.replace("café", apart, 1))).edges.tolist() == INDEXED["edges"]
    with pytest.raises(InputError, match="'café' twice"):
        read_graph(write(NAMED.replace("out: 1e7", f"out: 1e7, {apart}: 1")))
