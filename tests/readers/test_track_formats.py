"""Published data sets of tracks, and tables whose units, ids or dates a guess could get wrong."""

import contextlib
import shutil
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.readers import tracks as reader
from mec_gym.readers.tracks import read_tracks
from tests.readers.saved import every_text
from tests.readers.test_fuzz import damaged

RIGHT = [
    [(0, 45.07, 7.68), (20, 45.0702, 7.6801), (40, 45.0704, 7.6802), (60, 45.0706, 7.6803)],
    [(0, 45.072, 7.681), (20, 45.0722, 7.6812), (40, 45.0724, 7.6814), (60, 45.0726, 7.6816)],
]
START_S = 1_710_410_370
NODE = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"


def points(found):
    """Each track's points, with times from its own first."""
    each = [np.c_[found.time_s, found.coordinates][found.track == track] for track in np.unique(found.track)]
    return [list(map(tuple, rows - [rows[0, 0], 0, 0])) for rows in each]


def rows(header, row):
    """The right tracks as text. The second begins 3 s after the first."""
    lines = [row(n + 1, t + 3 * n, lat, lon) for n, track in enumerate(RIGHT) for t, lat, lon in track]
    return "\n".join([header, *lines]) + "\n"


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return read_tracks(*arguments, **options)


@pytest.mark.parametrize(
    "name",
    [
        "tracks-uid.csv",
        "tracks-epoch-ms.csv",
        "tracks-compact-time.csv",
        "tracks-date-and-clock.csv",
        "tracks-no-header.txt",
        "tracks-cabs",
        "tracks-plt",
        "tracks-point.txt",
    ],
)
def test_each_sample_gives_the_right_points_with_no_option(files, name):
    found = quietly(files / name)
    assert points(found) == RIGHT
    assert found.in_degrees and found.skipped == {}
    assert found.time_s[4] - found.time_s[0] == 3


@every_text
@pytest.mark.parametrize(
    "name",
    [
        "tracks-no-header.txt",
        "tracks-point.txt",
        "tracks-cabs/new_cab1.txt",
        "tracks-plt/001/Trajectory/20240314095930.plt",
    ],
)
def test_a_published_format_however_it_is_saved(files, write, name, save):
    text = "My Export\n\n" + (files / name).read_text().lower()
    assert points(read_tracks(write(save(text))))[0] == RIGHT[0]


def test_degrees_under_x_and_y_need_the_option_that_the_error_names(files):
    path = files / "tracks-degrees-as-xy.csv"
    with pytest.raises(
        InputError, match=r"look like degrees.*movement_columns=\{longitude: x, latitude: y\}"
    ):
        read_tracks(path)
    assert points(quietly(path, {"longitude": "x", "latitude": "y"})) == RIGHT
    with pytest.warns(InputWarning) as caught:
        assert not read_tracks(path, {"x_m": "x", "y_m": "y"}).in_degrees
    assert "cm" in str(caught[0].message) and "far below a walk" in str(caught[1].message)


def test_a_walk_in_a_small_room_stays_in_metres(write):
    found = quietly(write("time,x,y\n0,1.5,2.5\n1,2.1,2.5\n2,2.6,2.9\n"))
    assert not found.in_degrees


def test_a_long_row_names_the_option_that_skips_and_counts_it(files):
    with pytest.raises(InputError, match=r"line 4: 5 cells.*skip_bad_rows"):
        read_tracks(files / "tracks-long-row.txt")
    found = read_tracks(files / "tracks-long-row.txt", skip_bad_rows=True)
    assert points(found) == [[*RIGHT[0][:2], RIGHT[0][3]], RIGHT[1]]
    assert found.skipped == {"too many cells": 1}


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("1,soon,45,7", "time cannot be read"),
        ("1,2024-03-14 11:00:00,n/a,7", "latitude cannot be read"),
        ("1,2024-03-14 11:00:00,45,", "longitude is empty"),
        ("1,2024-03-14 11:00:00,450,7", "latitude is out of range"),
    ],
)
def test_every_kind_of_bad_row_can_be_skipped(files, write, row, reason):
    path = write((files / "tracks.right.csv").read_text() + row + "\n")
    with pytest.raises(InputError, match=r"line 10.*skip_bad_rows"):
        read_tracks(path)
    found = read_tracks(path, skip_bad_rows=True)
    assert points(found) == RIGHT and found.skipped == {reason: 1}


@pytest.mark.parametrize("name", ["timestamp", "ts", "unix_time"])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_the_size_of_a_time_since_1970_gives_its_unit(write, name, per_second):
    text = rows(f"id,{name},lat,lon", lambda n, t, lat, lon: f"{n},{(START_S + t) * per_second},{lat},{lon}")
    assert points(quietly(write(text))) == RIGHT


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([START_S, 1000 * START_S + 20_000], "too large for seconds"),
        ([20240314, 20240315], "YYYYMMDD"),
        ([95_900 + 4100 * (t // 60) + t % 60 for t in range(30, 90)], "hhmmss"),
    ],
)
def test_numbers_that_show_no_one_unit_are_refused_until_it_is_given(write, times, cause):
    path = write("time,x,y\n" + "".join(f"{t},{200 + n},0\n" for n, t in enumerate(times)))
    with pytest.raises(InputError, match=rf"{cause}.*movement_columns=\{{time_s: time\}}"):
        read_tracks(path)
    with warnings.catch_warnings(action="ignore"):
        assert read_tracks(path, {"time_s": "time"}).time_s.tolist() == times


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("13/03/2024,11:59:00 PM", "14/03/2024,12:01:00 AM"),
        ("20240229,23:59", "20240301,00:01"),
        ("2024-03-14 00:00:00,23:59:00", "2024-03-15 00:00:00,00:01:00"),
        ("2024-03-14,10:00", "2024-03-14,10:02"),
        (",23:59:00", ",00:01:00"),
    ],
)
def test_a_clock_goes_with_its_date(write, before, after):
    found = quietly(write(f"date,time,x,y\n{before},0,0\n{after},300,0\n"))
    assert points(found) == [[(0, 0, 0), (120, 300, 0)]]


@pytest.mark.parametrize(("lag_s", "sign"), [(0, "in two places at one time"), (3, "leaps to and fro")])
def test_movers_under_an_unknown_id_are_not_taken_for_one(write, lag_s, sign):
    def row(n, t, lat, lon):
        return f"{n},{t - (3 - lag_s) * (n - 1)},{lat},{lon}"

    path = write(rows("who,time,lat,lon", row))
    with pytest.raises(InputError, match=rf"{sign}.*movement_columns=\{{id: who\}}"):
        read_tracks(path)
    assert points(quietly(path, {"id": "who"})) == RIGHT
    with pytest.warns(InputWarning, match=sign):
        assert len(points(read_tracks(path, {"id": "none"}))) == 1


def test_leaps_under_a_blank_id_or_with_no_column_to_blame_give_a_warning(write):
    for header, blank in (("time,lat,lon", ""), ("time,lat,lon,id", ",")):
        text = rows(header, lambda n, t, lat, lon, blank=blank: f"{t},{lat},{lon}{blank}")
        with pytest.warns(InputWarning, match="leaps to and fro"):
            read_tracks(write(text))


def test_rows_that_nearly_are_a_published_format_are_told_what_differs(write):
    with pytest.raises(
        InputError, match=r"nearest to those of T-Drive, but '45365\.4' in column 2 is not a date"
    ):
        read_tracks(write("1,45365.4,7.68,45.07\n1,45365.5,7.69,45.08\n"))


def test_a_row_number_is_no_id(write):
    body = "".join(f"{n},{n},{5 * n},0\n" for n in range(5))
    assert len(points(quietly(write("uid,time,x,y\n" + body)))) == 1
    with pytest.raises(InputError, match=r"id differs in every row.*\{id: none\}"):
        read_tracks(write("id,time,x,y\n" + body))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("0,0,0\n1,900,0\n2,1800,0\n", "faster than 150 m/s.*900 m/s"),
        ("0,5,0\n100000,3000005,0\n", "spans 3,000 km"),
        ("0,500,0\n9,500,0\n", "Nothing moves"),
    ],
)
def test_what_makes_no_sense_is_pointed_out(write, body, message):
    with pytest.warns(InputWarning, match=message):
        read_tracks(write("time,x,y\n" + body))


def test_a_header_that_is_not_known_is_not_taken_for_a_title_above_t_drive(files, write):
    path = write("wer,wann,Breite,Länge\n" + (files / "tracks.right.csv").read_text().partition("\n")[2])
    with pytest.raises(InputError, match="movement_columns"):
        read_tracks(path)
    mapping = {"id": "wer", "time": "wann", "latitude": "Breite", "longitude": "Länge"}
    assert points(read_tracks(path, mapping)) == RIGHT


@pytest.mark.parametrize(
    ("header", "row", "mapping"),
    [
        ("", "{lat};{lon};{ms};{n}", {"latitude": 1, "longitude": 2, "time_ms": 3, "id": 4}),
        ("a title", "{n} {lat} {lon} {ms}", {"id": "1", "lat": "2", "lon": "3", "time_ms": "4"}),
        ("id,geom,born", "{n},POINT({lon} {lat}),{ms}", {"lon_lat": "geom", "time_ms": "born"}),
        ("id,time_ms,longitude,latitude", "{n},{ms},{lat},{lon}", {"lat": "longitude", "lon": "latitude"}),
    ],
)
def test_any_table_is_read_through_a_mapping(write, header, row, mapping):
    text = rows(header, lambda n, t, lat, lon: row.format(n=n, ms=1000 * t, lat=lat, lon=lon))
    np.testing.assert_allclose(points(quietly(write(text), mapping)), RIGHT)


def test_feet_become_metres(write):
    found = read_tracks(write("t,a,b\n0,0,0\n1,10,100\n"), {"x_ft": "a", "y_ft": "b"})
    assert found.coordinates[1] == pytest.approx([3.048, 30.48])


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"lattitude": "x"}, "Did you mean 'latitude'"),
        ({"id": "idd"}, "id names the column 'idd'.*Did you mean 'id'"),
        ({"latitude": "y", "x_m": "x"}, "either latitude and longitude, or x and y"),
        ({"latitude": 4, "longitude": 3}, "needs time too"),
        ({"latitude": 4, "longitude": 9, "time": 2}, "no row near the start"),
    ],
)
def test_a_bad_mapping_is_named(files, mapping, message):
    with pytest.raises(InputError, match=message):
        read_tracks(files / "tracks-degrees-as-xy.csv", mapping)


def test_a_damaged_first_row_is_not_taken_for_a_title(files, write):
    with pytest.raises(InputError, match="line 1, column longitude"):
        read_tracks(write((files / "tracks-no-header.txt").read_text().replace("7.6800", "?")))


def test_the_glitches_of_published_data_are_counted(files, write):
    glitches = "1,2024-03-14 10:05:00,0.0,0.0\n1,2024-03-14 10:06:00,7.68,400.17\n"
    found = quietly(write((files / "tracks-no-header.txt").read_text() + glitches))
    assert points(found) == RIGHT
    assert found.skipped == {"latitude is out of range": 1, "no position": 1}


@pytest.mark.parametrize("empty_step", ["1.00;;;\n", "1.00\n"])
def test_sumo_csv_with_an_empty_time_step(write, empty_step):
    text = f"timestep_time;vehicle_id;vehicle_x;vehicle_y\n0.00;a;5;6\n{empty_step}2.00;a;25;6\n{empty_step}"
    assert points(quietly(write(text))) == [[(0, 5, 6), (2, 25, 6)]]


def test_sumo_csv_has_its_persons(write):
    header = "timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_x;vehicle_y\n"
    found = quietly(write(header + "0;0;1;1;;;\n0;;;;0;5;6\n1;0;2;1;;;\n1;;;;0;15;6\n"))
    assert points(found) == [[(0, 1, 1), (1, 2, 1)], [(0, 5, 6), (1, 15, 6)]]


def test_sumo_geo_csv_is_in_degrees(write):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y"
    found = quietly(write(rows(header, lambda n, t, lat, lon: f"{t};{n};{lon};{lat}")))
    assert points(found) == RIGHT and found.in_degrees


@pytest.mark.parametrize("note", ['<!-- <fcd-output.geo value="yes"/> -->', ""])
def test_sumo_geo_xml_is_in_degrees(write, note):
    step = '<timestep time="{1}"><vehicle id="{0}" x="{3}" y="{2}"/></timestep>'
    found = quietly(write(rows(note + "<fcd-export>", step.format) + "</fcd-export>"))
    assert points(found) == RIGHT and found.in_degrees


@every_text
def test_an_ns2_node_waits_and_then_travels(files, write, save):
    found = quietly(write(save((files / "tracks-ns2.tcl").read_text())))
    assert points(found) == [[(0, 10, 20), (2, 10, 20), (12, 40, 60)]] and not found.in_degrees


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ([(0, 100, 0, 10), (3, 30, 40, 20)], [(0, 0, 0), (3, 30, 0), (5, 30, 40)]),  # it turns on its way
        ([(0, 100, 0, 10), (4, 0, 0, 0)], [(0, 0, 0), (4, 40, 0)]),  # it stops
        ([(9, 0, 0, 2), (0, 10, 0, 5)], [(0, 0, 0), (2, 10, 0), (9, 10, 0), (14, 0, 0)]),  # out of order
        ([(50, 0, 0, 3), (51, 4, 0, 4)], [(50, 0, 0), (51, 0, 0), (52, 4, 0)]),  # SUMO brings it in late
    ],
)
def test_ns2_commands_take_effect_as_in_the_simulator(write, commands, expected):
    lines = "".join('$ns_ at {} "$node_(0) setdest {} {} {}"\n'.format(*one) for one in commands)
    others = '# $ns_ at 1 "$node_(0) setdest 9 9 0"\n$god_ set-dist 0 1 2\n$ns_ at 1 "$g(0) start"; # id\n'
    found = quietly(write(NODE + others + lines))
    np.testing.assert_allclose(np.c_[found.time_s, found.coordinates], expected)


@pytest.mark.parametrize(
    "line",
    [
        '$ns_ at 1 "$node_(0) setdest [exec ls] 2 3"',
        '$ns_ at 1 "$node_(0) setdest 1 2 -3"',
        '$ns_ at 1 "$node_(0) setdest 1 2 3',
        '$ns_ at 1 "$node_(7) setdest 1 2 3"',
    ],
)
def test_a_bad_ns2_command_is_named_or_skipped(files, write, line):
    path = write((files / "tracks-ns2.tcl").read_text() + line + "\n")
    with pytest.raises(InputError, match=r"line 5.*skip_bad_rows"):
        read_tracks(path)
    found = read_tracks(path, skip_bad_rows=True)
    assert len(found.track) == 3 and sum(found.skipped.values()) == 1


def test_a_folder_is_read_with_the_other_files_that_it_is_published_with(files, tmp_path):
    cabs = shutil.copytree(files / "tracks-cabs", tmp_path / "cabs")
    (cabs / "_cabs.txt").write_text('<cab id="cab1" updates="4"/>\n')
    (cabs / "README").write_text("Taxis.\n")
    (cabs / "new_cab3.txt").touch()
    assert points(quietly(cabs)) == RIGHT
    (cabs / "notes.txt").write_text("Remember the milk.\n")
    with pytest.warns(InputWarning, match=r"Left out 1 file.*notes\.txt"):
        assert points(read_tracks(cabs)) == RIGHT


def test_a_geolife_person_is_one_track(files, tmp_path):
    people = shutil.copytree(files / "tracks-plt", tmp_path / "people")
    (first,) = people.glob("001/*/*.plt")
    first.with_name("later.plt").write_text(first.read_text().replace("03-14", "03-15"))
    (people / "001" / "labels.txt").write_text("Start Time\tEnd Time\tTransportation Mode\n")
    assert [len(track) for track in points(quietly(people))] == [8, 4]


def test_ids_go_on_through_files_unless_those_are_separate_runs(write, tmp_path):
    def part(name, start_s, x):
        write("id,time,x,y\n" + "".join(f"a,{START_S + start_s + t},{x + t},0\n" for t in range(9)), name)

    part("one", 0, 500)
    part("two", 9, 509)
    assert len(points(quietly(tmp_path))) == 1
    part("two", 0, 900)
    assert len(points(quietly(tmp_path))) == 2


def test_a_folder_keeps_one_unit_and_the_limit_on_points(files, tmp_path, monkeypatch):
    cabs = shutil.copytree(files / "tracks-cabs", tmp_path / "cabs")
    (cabs / "other.csv").write_text("time,x,y\n0,0,0\n1,5,0\n")
    with pytest.raises(InputError, match="both be in degrees or both in metres"):
        read_tracks(cabs)
    monkeypatch.setattr(reader, "MAX_POINTS", 6)
    with pytest.raises(InputError, match="limit of 6 points"):
        read_tracks(cabs)


SAMPLES = [
    NODE + '$ns_ at 2 "$node_(0) setdest 40 60 5"\n$ns_ at 3 "$node_(0) set X_ 4"\n',
    "1,2024-03-14 09:59:30,7.68,45.07\n1,2024-03-14 09:59:50,7.6801,45.0702\n",
    "1;2024-03-14 09:59:30+01;POINT(45.07 7.68)\n1;2024-03-14 09:59:50+01;POINT(45.0702 7.6801)\n",
    "0\n45.07,7.68,0,780,45365.4,2024-03-14,23:59:30\n45.0702,7.6801,0,780,45365.4,2024-03-15,00:00:10\n",
    "45.0702 7.6801 0 1710410390\n45.07 7.68 0 1710410370\n",
    "id,time,x,y\n1,20240314095930,7.68,45.07\n1,20240314095950,7.6801,45.0702\n",
]


@pytest.mark.filterwarnings("ignore::mec_gym.core.errors.InputWarning")
@settings(max_examples=300)
@given(damaged(SAMPLES), st.booleans())
def test_a_damaged_file_gives_sound_tracks_or_an_input_error(write, content, skip):
    with contextlib.suppress(InputError):
        found = read_tracks(write(content), skip_bad_rows=skip)
        assert np.isfinite(found.coordinates).all() and np.isfinite(found.time_s).all()
        assert (np.diff(found.time_s)[np.diff(found.track) == 0] > 0).all()
