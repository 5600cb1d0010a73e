import pytest
from PIL import Image


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("trace.swf", ["Standard Workload Format", "Kept 3 jobs", "from 12 to 300"]),
        ("trace-batch-task.csv", ["Alibaba", "no cpu (1)", "not finished (1)"]),
        ("trace-long-gaps.csv", ["Kept 1,200 jobs", "a second becomes"]),
        ("graph.gv", ["Graphviz", "2 nodes", "1 edge.", "longest path has 2.5e+09 cycles"]),
        ("sites.geojson", ["GeoJSON", "6 distinct places around latitude 48.10"]),
    ],
)
def test_it_says_what_it_read_and_draws_it(cli, files, tmp_path, name, words):
    code, out, _ = cli("inspect", files / name, "--out", tmp_path / "picture.png")
    assert code == 0 and [word for word in words if word not in out] == []
    assert len(Image.open(tmp_path / "picture.png").getcolors(10**6)) > 20


def test_a_mapping_is_given_on_the_command_line(cli, files):
    mapping = "trace_columns={arrival_s: GenerationTime, size_bits: TaskSize, deadline_s: DDL}"
    code, out, _ = cli("inspect", files / "trace-bits-cycles.csv", "--set", mapping)
    assert code == 0 and "Kept 2 jobs" in out and "from 30 to 45" in out


def test_tracks_are_cut_at_gaps_and_jumps(cli, write):
    code, out, _ = cli("inspect", write("t,x,y\n0,0,0\n1,5,0\n2,9000,0\n3,9001,0\n500,9002,0\n"))
    assert code == 0 and "1 gap " in out and "1 jump " in out and "3 pieces" in out


def test_an_unknown_format_lists_the_known_ones(cli, write):
    code, _, err = cli("inspect", write("a: b: c\n"))
    assert code == 2 and "unknown format" in err and "SLURM" in err and "GPX" in err and "YAML:" not in err
