import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError
from mec_gym.readers import tracks
from mec_gym.readers.tracks import read_tracks
from tests.readers.saved import every_table, every_text
from tests.readers.test_fuzz import damaged

# The made-up points move at any speed.
pytestmark = pytest.mark.filterwarnings("ignore::mec_gym.core.errors.InputWarning")
POINTS = [[(0, 48.1, 11.5), (2, 48.2, 11.6)], [(1, 47.0, 10.0), (61, 47.5, 10.5), (62, 47.6, 10.7)]]


def table(points):
    rows = [f"{east},u{n},{1000 * t},{north}" for n, track in enumerate(points) for t, north, east in track]
    return "\n".join(["lon,id,time (ms),lat", *reversed(rows)])


def gpx(points):
    point = '<trkpt lat="{1}" lon="{2}"><ele>3</ele><time>2024-03-01T10:{3:02}:{4:02}Z</time></trkpt>\n'
    segments = ("".join(point.format(*one, *divmod(one[0], 60)) for one in track) for track in points)
    body = "".join(f"<trkseg>{segment}</trkseg>" for segment in segments)
    head = '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
    return f'{head}<wpt lat="1" lon="1"/><trk>{body}</trk></gpx>'


def sumo(points):
    step = '<timestep time="{}.00"><vehicle id="v{}" x="{}" y="{}" speed="3"/></timestep>\n'
    steps = sorted((t, n, x, y) for n, track in enumerate(points) for t, x, y in track)
    return "<fcd-export>\n" + "".join(step.format(*one) for one in steps) + "</fcd-export>"


def read_back(found):
    rows = np.c_[found.time_s - found.time_s.min(), found.coordinates]
    return [list(map(tuple, rows[found.track == track])) for track in np.unique(found.track)]


@every_table
def test_a_table_however_it_is_saved(write, save):
    assert read_back(read_tracks(write(save(table(POINTS))))) == POINTS


@every_text
@pytest.mark.parametrize("writer", [gpx, sumo])
def test_xml_however_it_is_saved(write, writer, save):
    found = read_tracks(write(save(writer(POINTS))))
    assert read_back(found) == POINTS and found.in_degrees == (writer is gpx)


def test_clock_times_and_kilometres(write):
    found = read_tracks(write("Time;X (km);Y (km)\n10:00:00;1,5;2\n10:01:30;1,75;2\n"))
    assert read_back(found) == [[(0, 1500, 2000), (90, 1750, 2000)]] and not found.in_degrees


@pytest.mark.parametrize("writer", [table, gpx, sumo])
@settings(max_examples=15)
@given(st.dictionaries(st.integers(1, 3000), st.tuples(*[st.integers(-80, 80)] * 2), min_size=1, max_size=6))
def test_any_track_is_read_back(write, writer, places):
    points = [[(0, 0, 0), *sorted((t, *place) for t, place in places.items())]]
    assert read_back(read_tracks(write(writer(points)))) == points


@settings(max_examples=150)
@given(damaged([writer(POINTS) for writer in (table, gpx, sumo)]))
def test_a_damaged_file_gives_sound_tracks_or_an_input_error(write, content):
    with contextlib.suppress(InputError):
        found = read_tracks(write(content))
        assert (
            np.isfinite(found.coordinates).all()
            and (np.diff(found.time_s)[np.diff(found.track) == 0] > 0).all()
        )


def test_points_without_a_time_are_counted(write):
    text = gpx(POINTS).replace("<time>2024-03-01T10:01:01Z</time>", "")
    assert read_tracks(write(text)).skipped == {"no time": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("<gpx>" + "<trk>" * 40, "limit of 32 levels"),
        ("<kml/>", "unknown format.*GPX"),
        ("time,lat,lon\n0,1,1\n1,95,1\n", "line 3.*latitude"),
        ('<gpx><trkseg><trkpt lat="1" lon="1"/></trkseg></gpx>', "0 points with a time, and 1 without"),
        ("time,x,y\n" + "1,1,1\n" * 11, "limit of 10 points"),
    ],
)
def test_bad_files_are_named(write, monkeypatch, text, message):
    monkeypatch.setattr(tracks, "MAX_POINTS", 10)
    with pytest.raises(InputError, match=message):
        read_tracks(write(text))


def test_serial_dates_are_not_taken_for_seconds(write):
    rows = ",x,y\n45372.25,0,0\n45372.75,1,1\n"
    with pytest.raises(InputError, match=r"column Timestamp: .* serial dates\. Name the column time_s"):
        read_tracks(write("Timestamp" + rows))
    assert np.diff(read_tracks(write("time_s" + rows)).time_s).tolist() == [0.5]
