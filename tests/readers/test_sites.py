import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.readers.sites import read_sites
from mec_gym.world.places import nearby_sites, site_positions
from mec_gym.world.site_fields import UserSiteFields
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


def test_a_missing_position_saved_as_zeros_is_named_or_skipped(files, write):
    with pytest.raises(InputError, match=r"line 10: the place 0, 0.*skip_bad_rows"):
        read_sites(files / "sites-one-far.csv")
    sites = read_sites(files / "sites-one-far.csv", skip_bad_rows=True)
    assert len(sites.coordinates) == 8 and sites.skipped == {"no position": 1}
    with pytest.raises(InputError, match="line 3: the place 0, 0"):
        read_sites(write("x_m,y_m\n329253,3463460\n0,0\n"))
    assert len(read_sites(write("x_m,y_m\n0,0\n900,0\n")).coordinates) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n45,7\n45.01,7\n7,45\n45,7.01\n", "line 4: this place lies 5,.* km from most"),
        ("x_m,y_m\n7.68,45.07\n7.69,45.07\n", "lies within 1 cm"),
        ("lat,lon\n40,-3\n48,2\n52,13\n", "spans .* km"),
    ],
)
def test_a_map_that_makes_no_sense_is_pointed_out(write, content, message):
    with pytest.warns(InputWarning, match=message):
        read_sites(write(content))


def test_x_and_y_need_the_mapping_that_the_error_names(files):
    path = files / "sites-degrees-as-xy.csv"
    with pytest.raises(InputError, match=r"user_sites_columns=\{longitude: x, latitude: y\}"):
        read_sites(path, field="user_sites")
    assert read_sites(path, {"longitude": "x", "latitude": "y"}).coordinates[0].tolist() == [45.07, 7.68]
    assert read_sites(path, {"x_km": "x", "y_km": "y"}).coordinates[0].tolist() == [7680, 45_070]


def test_a_table_with_no_header_needs_its_columns_by_number(write):
    path = write("a;7,68;45,07\nb;7,69;45,08\n")
    with pytest.raises(InputError, match=r"sites_columns=\{latitude: 1, longitude: 2\}"):
        read_sites(path)
    assert read_sites(path, {"latitude": 3, "longitude": 2}).coordinates.tolist() == [
        [45.07, 7.68],
        [45.08, 7.69],
    ]


def test_a_folder_is_one_map_and_is_read_again_when_a_file_changes(write, tmp_path):
    write("x_m,y_m\n1,2\n", "north")
    write("y_m;x_m\n4;3\n", "south")
    assert site_positions(tmp_path).tolist() == [[1, 2], [3, 4]]
    write("y_m;x_m\n40;3\n", "south")
    assert site_positions(tmp_path).tolist() == [[1, 2], [3, 40]]


def test_users_out_of_range_of_every_site_are_counted(write):
    fields = {
        "sites": write("0 0\n100 0\n", "sites"),
        "sites_columns": {"x_m": 1, "y_m": 2},
        "user_sites": write("a,b\n0,0.05\n0.9,0\n?,?\n", "users"),
        "user_sites_columns": {"x_km": "a", "y_km": "b"},
        "skip_bad_rows": True,
    }
    scenario = UserSiteFields.checked(fields)
    with pytest.warns(InputWarning, match="1 of the 2 places.*one is 800 m away"):
        assert scenario.user_positions(range_m=60).tolist() == [[0, 50], [900, 0]]
    with pytest.raises(InputError, match="out of every range"):
        scenario.user_positions(range_m=10)
    with pytest.raises(InputError, match="sites_columns has no effect unless sites names a file"):
        UserSiteFields.checked({"sites_columns": {"x_m": 1}})
