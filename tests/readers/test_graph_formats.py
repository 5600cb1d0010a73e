"""Task graphs in other projects' formats, and sites in GeoJSON."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.admission.applications import load_graph
from mec_gym.core.errors import InputError
from mec_gym.readers.graphs import read_graph
from mec_gym.readers.sites import read_sites
from tests.readers.saved import every_text
from tests.readers.test_fuzz import damaged

RIGHT = {  # the cycles of two tasks, and the bits between them
    "graph.gv": ([2e6, 9e6], 400_000),
    "graph-dax.xml": ([2e9, 5e9], 8000),
    "graph-wfformat14.json": ([2e9, 5e9], 8000),
    "graph-dagbench.json": ([10, 90], 40),
}


def tasks(graph):
    """Without the pinned nodes that stand for a workflow's input and output."""
    count = len(graph.cycles) - len(graph.pinned)
    return graph.cycles[:count].tolist(), {(a, b): bits for a, b, bits in graph.edges if max(a, b) < count}


@every_text
@pytest.mark.parametrize("name", RIGHT)
def test_each_sample_gives_its_graph_however_it_is_saved(files, write, name, save):
    cycles, bits = RIGHT[name]
    assert tasks(read_graph(write(save((files / name).read_text())))) == (cycles, {(0, 1): bits})


@pytest.mark.parametrize("name", ["graph.gv", "graph-dax.xml"])
def test_letter_case_does_not_matter(files, write, name):
    text = (files / name).read_text().split("?>")[-1].upper()
    assert tasks(read_graph(write(text))) == (RIGHT[name][0], {(0, 1): RIGHT[name][1]})


def dot(seconds, edges):
    nodes = [f'{n} [size="{s * 10**9}"]' for n, s in enumerate(seconds)]
    arrows = [f'{a} -> {b} [size ="{size}"]' for (a, b), size in edges.items()]
    return "digraph G {\n" + "\n".join(nodes + 2 * arrows) + "\n}"


def _files(node, edges):
    return [
        (f"f{a}_{b}", "output" if a == node else "input", size)
        for (a, b), size in edges.items()
        if node in (a, b)
    ]


def dax(seconds, edges):
    text = '<adag xmlns="http://pegasus.isi.edu/schema/DAX">'
    for node, run in enumerate(seconds):
        uses = "".join(
            f'<uses file="{f}" link="{way}" size="{size}"/>' for f, way, size in _files(node, edges)
        )
        text += f'<job id="n{node}" runtime="{run}">{uses}</job>'
    return text + "".join(f'<child ref="n{b}"><parent ref="n{a}"/></child>' for a, b in edges) + "</adag>"


def wfformat14(seconds, edges):
    listed = [
        {
            "name": f"n{node}",
            "runtimeInSeconds": run,
            "parents": [f"n{a}" for a, b in edges if b == node],
            "files": [{"name": f, "link": way, "sizeInBytes": size} for f, way, size in _files(node, edges)],
        }
        for node, run in enumerate(seconds)
    ]
    return json.dumps({"schemaVersion": "1.4", "workflow": {"tasks": listed}})


def wfformat16(seconds, edges):
    listed = [
        {
            "id": f"n{node}",
            "children": [f"n{b}" for a, b in edges if a == node],
            **{
                f"{side}Files": [f for f, way, _ in _files(node, edges) if way == side]
                for side in ("input", "output")
            },
        }
        for node in range(len(seconds))
    ]
    sizes = [{"id": f"f{a}_{b}", "sizeInBytes": size} for (a, b), size in edges.items()]
    runs = [{"id": f"n{node}", "runtimeInSeconds": run} for node, run in enumerate(seconds)]
    workflow = {"specification": {"tasks": listed, "files": sizes}, "execution": {"tasks": runs}}
    return json.dumps({"schemaVersion": "1.6", "workflow": workflow})


def dagbench(seconds, edges):
    listed = [{"name": f"n{node}", "cost": run * 10**9} for node, run in enumerate(seconds)]
    links = [{"source": f"n{a}", "target": f"n{b}", "size": 8 * size} for (a, b), size in edges.items()]
    return json.dumps({"task_graph": {"tasks": listed, "dependencies": links}})


WRITERS = [dot, dax, wfformat14, wfformat16, dagbench]
pairs = st.sampled_from([(a, b) for a in range(5) for b in range(a + 1, 5)])


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=12)
@given(st.lists(st.integers(1, 999), min_size=5, max_size=5), st.dictionaries(pairs, st.integers(1, 10**9)))
def test_any_graph_is_read_back(write, writer, seconds, edges):
    found = tasks(read_graph(write(writer(seconds, edges))))
    assert found == ([1e9 * run for run in seconds], {ends: 8 * size for ends, size in edges.items()})


@pytest.mark.parametrize("writer", WRITERS)
def test_a_cycle_is_named(write, writer):
    with pytest.raises(InputError, match="cycle"):
        load_graph(write(writer([1, 1, 1], {(0, 1): 1, (1, 2): 1, (2, 0): 1})), None, None)


SAMPLES = [writer([1, 2], {(0, 1): 3}) for writer in WRITERS]
GEOJSON = (Path(__file__).parents[1] / "cases" / "files" / "sites.geojson").read_text()


@settings(max_examples=150)
@given(damaged(SAMPLES), damaged([GEOJSON]))
def test_a_damaged_file_gives_a_sound_result_or_an_input_error(write, graph, sites):
    with contextlib.suppress(InputError):
        assert np.isfinite(read_graph(write(graph)).cycles).all()
    with contextlib.suppress(InputError):
        assert (np.abs(read_sites(write(sites)).coordinates) <= [90, 180]).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE adag [<!ENTITY a "b">]><adag>&a;</adag>', "entities"),
        ("<adag>" + "<a>" * 40, "limit of 32 levels"),
        ("digraph {" + "subgraph {" * 9 + "}" * 10, "limit of 4 levels"),
        ("<graphml/>", "unknown format"),
        ("a: b: c\n", "unknown format.*Pegasus DAX"),
    ],
)
def test_unknown_and_outsize_files_are_refused_by_name(write, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(text))


@every_text
def test_geojson_has_the_longitude_first(write, save):
    sites = read_sites(write(save(GEOJSON)))
    assert sites.coordinates.shape == (6, 2) and sites.coordinates[0].tolist() == [48.1, 11.5]


@given(st.sets(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=1, max_size=5))
def test_any_points_are_read_back_and_other_geometries_are_counted(write, points):
    shapes = [
        {"type": "MultiPoint", "coordinates": [[east, north, 9] for north, east in points]},
        {"type": "Polygon"},
    ]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    sites = read_sites(write(json.dumps({"type": "FeatureCollection", "features": features})))
    assert set(map(tuple, sites.coordinates)) == points and sites.skipped == {"Polygon": 1}


def test_a_map_without_points_says_what_it_holds(write):
    with pytest.raises(InputError, match=r"no GeoJSON point.*LineString"):
        read_sites(write('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}'))


def test_wfformat_14_tells_files_apart_by_path_and_name(write):
    def task(name, parents, link, *files):
        listed = [{"link": link, "path": path, "name": "out", "sizeInBytes": size} for path, size in files]
        return {"name": name, "runtimeInSeconds": 1, "parents": parents, "files": listed}

    tasks = [task("a", [], "output", ("/x/", 10), ("/y/", 300)), task("b", ["a"], "input", ("/x/", 10))]
    graph = read_graph(write(json.dumps({"schemaVersion": "1.4", "workflow": {"tasks": tasks}})))
    bits = {(graph.names[int(a)], graph.names[int(b)]): size for a, b, size in graph.edges}
    assert (bits["a", "b"], bits["a", "(output)"]) == (80, 2400)


def test_negative_amounts_in_a_dax_are_clamped_and_counted(write):
    text = (
        '<adag><job id="a" runtime="-0.5"><uses file="f" link="output" size="-7"/></job>'
        '<job id="b" runtime="2"><uses file="f" link="input" size="-7"/></job>'
        '<child ref="b"><parent ref="a"/></child></adag>'
    )
    with pytest.warns(UserWarning, match="1 negative runtime for 0.*2 negative sizes for 0"):
        graph = read_graph(write(text))
    assert graph.cycles[:2].tolist() == [0, 2e9] and not graph.edges[:, 2].any()
