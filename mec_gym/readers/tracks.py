"""Files of tracks: a table, GPX, or SUMO's floating-car XML. The content tells which."""

import itertools
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.files.text import beginning, counted, shown
from mec_gym.readers.markup import Element, read_elements
from mec_gym.readers.numbers import NumberColumn, settle
from mec_gym.readers.sites import DEGREES, check_coordinates
from mec_gym.readers.tables import Header, Spellings, Table, open_table, plain
from mec_gym.readers.times import SECONDS, MomentColumn, refuse_serial_dates

MAX_POINTS = 20_000_000
_TIME_NAMES = ("time", "t", "timestamp", "timestep_time", "pub_time", "datetime", "date_time")
_TIME: Spellings = {"time": [f"{name}_{unit}" for name in _TIME_NAMES for unit in ("", *SECONDS)]}
_METRES: Spellings = {
    "x_m": ("x", "x_km", "utm_x_m", "utm_x", "easting_m", "easting", "vehicle_x", "pos_x"),
    "y_m": ("y", "y_km", "utm_y_m", "utm_y", "northing_m", "northing", "vehicle_y", "pos_y"),
}
_ID: Spellings = {
    "id": ("track", "track_id", "vehicle_id", "vehicle", "user_id", "user", "device_id", "name")
}


@dataclass(frozen=True, eq=False)
class Tracks:
    """Points in order of track and time. Tracks are numbered by their first time, and then by name."""

    track: Ints
    time_s: Floats
    coordinates: Floats  # (points, 2): latitude and longitude, or x and y in metres
    in_degrees: bool
    format: str
    path: Path
    skipped: dict[str, int]  # reason -> points

    def summary(self) -> str:
        """The points kept, and those skipped and why."""
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in self.skipped.items()) or "none"
        kept = f"{counted(len(self.track), 'point')} on {counted(self.track[-1] + 1, 'track')}"
        return f"Kept {kept} of {self.path.name}. Skipped: {reasons}."


class _Points:
    """Gathers the points of any format."""

    def __init__(self, path: Path, names: tuple[str, ...]) -> None:
        self.path = path
        self.untimed = 0
        self.lines = array("q")
        self.track = array("q")
        self.codes: dict[str, int] = {}
        self.times = MomentColumn(path, "time")
        self.first, self.second = (NumberColumn(path, name) for name in names)

    def add(self, line: int, track: str, time: str, first: str, second: str) -> None:
        if not time:
            self.untimed += 1
            return
        if len(self.lines) == MAX_POINTS:
            raise InputError(f"{self.path} has more than the limit of {MAX_POINTS:,} points.")
        self.lines.append(line)
        self.track.append(self.codes.setdefault(track, len(self.codes)))
        self.times.append(line, time)
        self.first.append(line, first)
        self.second.append(line, second)

    def tracks(self, file_format: str, delimiter: str = ",", units: tuple[float, ...] = (1, 1, 1)) -> Tracks:
        if len(self.lines) < 2:
            raise InputError(
                f"{self.path} has no track: {counted(len(self.lines), 'point')} with a time, "
                f"and {self.untimed:,} without."
            )
        *place, numbers = settle([self.first, self.second, self.times.numbers], delimiter)
        for column, values in zip((self.first, self.second), place, strict=True):
            check_coordinates(self.path, column.name, values, self.lines)
        time_s = self.times.seconds(numbers, units[0])
        coordinates = np.column_stack(place) * units[1:]
        track = np.unique([name.casefold() for name in self.codes], return_inverse=True)[1][self.track]
        begins = np.full(track.max() + 1, math.inf)
        np.minimum.at(begins, track, time_s)
        track = begins.argsort(kind="stable").argsort()[track]
        order = np.lexsort((*coordinates.T, time_s, track))
        is_new = (np.diff(track[order]) != 0) | (np.diff(time_s[order]) > 0)
        order = order[np.append(True, is_new)]
        counts = {"no time": self.untimed, "same time as another": len(track) - len(order)}
        skipped = {why: count for why, count in counts.items() if count}
        in_degrees = self.first.name == "latitude"
        return Tracks(
            track[order], time_s[order], coordinates[order], in_degrees, file_format, self.path, skipped
        )


def read_tracks(path: str | Path) -> Tracks:
    """Read a file of tracks, plain or gzipped, as a stream."""
    path = Path(path)
    start = beginning(path)
    if not start.startswith("<"):
        with open_table(path) as table:
            return _read_table(table)
    elements = read_elements(path)
    root = next(elements)
    if root.name == "gpx":
        return _read_gpx(path, elements)
    if root.name == "fcd-export":  # SUMO notes its options in a comment, and geo makes x the longitude
        geo = re.search(r'fcd-output\.geo value="(true|1)"', start, re.IGNORECASE)
        return _read_fcd(path, elements, in_degrees=geo is not None)
    raise InputError(
        f"{path} is XML of an unknown format, with the root {shown(root.name)}. Tracks can be a table, GPX, "
        "or SUMO's floating-car data."
    )


def find_header(table: Table) -> Header:
    """The columns of a table of tracks, in the order time, the two coordinates, and any id."""
    for place in (DEGREES, _METRES):
        try:
            return table.header({**_TIME, **place}, _ID)
        except InputError as error:
            refusal = error
    raise InputError(
        f"{refusal} A table of tracks has a time, x and y or latitude and longitude, and may have an id."
    )


def _read_table(table: Table) -> Tracks:
    header = find_header(table)
    points = _Points(table.path, tuple(header.columns)[1:3])
    for line, cells in table.records(header):
        points.add(line, cells[3] if len(cells) > 3 else "", *cells[:3])
    time, *place = (plain(header.names[position]) for position in list(header.columns.values())[:3])
    unit_s = next(
        SECONDS.get(unit, 1.0)
        for name, unit in itertools.product(_TIME_NAMES, ("", *SECONDS))
        if plain(name + unit) == time
    )
    units_m = [1000.0 if name.endswith("km") else 1.0 for name in place]
    tracks = points.tracks("table", header.delimiter, (unit_s, *units_m))
    if points.times.form == "number" and time in map(plain, _TIME_NAMES):
        refuse_serial_dates(table, header, "time", tracks.time_s, "time_s")
    return tracks


def _read_gpx(path: Path, elements: Iterator[Element]) -> Tracks:
    """Each segment is a track. Waypoints and routes are no movement."""
    points = _Points(path, tuple(DEGREES))
    segment = 0
    point = None
    time = ""
    for element in elements:
        if element.name == "trkseg":
            segment += 1
        elif element.name == "trkpt" and element.text is None:
            point = element
            time = ""
        elif element.name == "time" and element.text:
            time = time or element.text
        elif element.name == "trkpt" and point is not None:
            latitude = point.attributes.get("lat", "")
            longitude = point.attributes.get("lon", "")
            points.add(point.line, f"{segment:09}", time, latitude, longitude)
    return points.tracks("GPX")


def _read_fcd(path: Path, elements: Iterator[Element], in_degrees: bool) -> Tracks:
    points = _Points(path, tuple(DEGREES if in_degrees else _METRES))
    time = ""
    first, second = "yx" if in_degrees else "xy"
    for line, name, attributes, text in elements:
        if name == "timestep":
            time = attributes.get("time", "")
        elif name in ("vehicle", "person") and text is None:
            track = f"{name} {attributes.get('id')}"
            points.add(line, track, time, attributes.get(first, ""), attributes.get(second, ""))
    return points.tracks("SUMO floating-car data")
