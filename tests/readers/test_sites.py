import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError
from mec_gym.readers.sites import read_sites
from mec_gym.world.places import nearby_sites, site_positions
from tests.readers.test_fuzz import damaged

SITES = "id,latitude,longitude\na,-37.815,144.97476\nb,-37.81239,144.9712\n"


@pytest.mark.parametrize(
    "content",
    [
        SITES,
        SITES.replace("\n", "\r\n").encode("utf-16"),
        "Café sites\n\nLNG;Name;Lat\n144,9712;é;-37,81239\n;;\n144,97476;b;-37,815\n".encode("cp1252"),
        "\ufeffLatitude (°)\tLongitude (°)\n−37.815\t144.97476\n-37.81239\t144.9712\n-37.815\t144.97476\n",
    ],
)
def test_spellings_give_the_same_places(write, content):
    assert read_sites(write(content)).coordinates.tolist() == [[-37.815, 144.97476], [-37.81239, 144.9712]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n1,2\n144.97,-37.81\n", "line 3, column latitude: 144.97 is not between -90 and 90"),
        ("lat,lon\n1,181\n", "line 2, column longitude"),
        ("lat,lon\n1,\n", "the cell is empty"),
        ("lat,lon\n", "no rows"),
        ("name,x_m,y_m\na,1,2\nb,3,4\nTotal:,4,6\n\n", "line 4: the last row begins 'Total:'"),
        ("x,y\n1,2\n", "latitude, longitude.*x_m and y_m"),
        ("lat,lon,Lat\n1,2,3\n", "named twice"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_sites(write(content))


@given(st.floats(-89, 89), st.floats(-180, 180) | st.just(179.999))
def test_map_distances_are_those_on_the_sphere(write, latitude, longitude):
    other = latitude + 0.01, (longitude + 180.02) % 360 - 180
    path = write(f"lat,lon\n{latitude:.9f},{longitude:.9f}\n{other[0]:.9f},{other[1]:.9f}\n", f"{other}")
    (a, b), (c, d) = np.radians([(latitude, longitude), other])
    haversine = np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2
    step = np.diff(site_positions(path), axis=0)[0]
    assert np.hypot(*step) == pytest.approx(2 * 6_371_008.8 * np.arcsin(haversine**0.5), rel=1e-5)
    assert (step > 0).all()  # east and north


def test_a_site_named_like_a_total_is_data_above_the_last_row(write):
    assert read_sites(write("name,x_m,y_m\nTotal,1,2\nb,3,4\n")).coordinates.tolist() == [[1, 2], [3, 4]]


def test_users_go_on_the_map_of_the_sites(write):
    sites, users = write("lat,lon\n10,20\n", "sites"), write("lat,lon\n10.01,20\n", "users")
    assert site_positions(users, sites)[0] == pytest.approx([0, 1111.95], abs=0.01)
    with pytest.raises(InputError, match="both be in degrees"):
        site_positions(write("x_m,y_m\n0,0\n"), sites)


def test_a_changed_file_is_read_again(write):
    assert site_positions(write("x_m,y_m\n1,2\n")).tolist() == [[1, 2]]
    assert site_positions(write("x_m,y_m\n10,2\n")).tolist() == [[10, 2]]


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_nearby_sites_are_the_nearest(seed, count):
    rng = np.random.default_rng(seed)
    positions = rng.random((30, 2))
    chosen = nearby_sites(positions, count, rng)
    assert chosen.tolist() == sorted(positions.tolist(), key=lambda p: np.hypot(*(p - chosen[0])))[:count]


@settings(max_examples=200)
@given(damaged([SITES, "x_m;y_m\n1,5;2\n1.000;4\n"]) | st.binary())
def test_any_content_gives_places_or_an_input_error(write, content):
    with contextlib.suppress(InputError):
        sites = read_sites(write(content))
        assert len(sites.coordinates) and np.isfinite(sites.coordinates).all()
