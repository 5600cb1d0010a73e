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


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("tracks-epoch-ms.csv", ["time timestamp milliseconds since 1970", "latitude 45.0700 to 45.0726"]),
        ("tracks-plt", ["folder of tracks: GeoLife", "date column 6", "a track for each person"]),
        ("tracks-ns2.tcl", ["ns-2", "30 m by 40 m", "5 at most"]),
        ("trace-date-and-clock.csv", ["arrival_s arrival clock times", "date date"]),
    ],
)
def test_it_shows_the_columns_with_their_units_the_extent_and_the_speeds(cli, files, name, words):
    code, out, _ = cli("inspect", files / name)
    assert code == 0 and [word for word in words if word not in " ".join(out.split())] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n7.68,45.07\n", "no header names the columns latitude, longitude"),
        ("x,y\n7.68,45.07\n", "sites_columns={longitude: x, latitude: y}"),
        (
            "time,lat,laenge\n1,2,3\n",
            "nearest is a table of tracks: it has time, latitude, but lacks longitude",
        ),
        ("arrival,cpu,span\n1,2,3\n", "table of jobs: it has arrival_s, cpu, but lacks duration_s"),
        ("JobID|Submit|NCPUS\n1|2|3\n", "SLURM sacct: it has JobID, Submit, NCPUS, but lacks Elapsed"),
    ],
)
def test_a_table_that_it_cannot_place_gets_the_nearest_format_and_the_missing_columns(
    cli, write, text, words
):
    code, _, err = cli("inspect", write(text))
    assert code == 2 and words in " ".join(err.split())


@pytest.mark.parametrize(("name", "field"), [("sites", "sites"), ("tracks", "movement")])
def test_a_mapping_says_what_the_file_is(cli, files, write, name, field):
    path = files / f"{name}-degrees-as-xy.csv"
    mapping = "{longitude: x, latitude: y}"
    config = write(f"env: MultiAPMobile-v0\nscenario:\n  {field}_columns: {mapping}\n")
    for option in (["--set", f"{field}_columns={mapping}"], ["--config", config]):
        code, out, _ = cli("inspect", path, *option)
        assert code == 0 and f"file of {name}" in out and "longitude x degrees" in " ".join(out.split())
