"""Tracks as tables: those with a header, and the published data sets that have none."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from mec_gym.files.text import shown
from mec_gym.readers import coordinates
from mec_gym.readers.columns import (
    Choice,
    LayoutError,
    first_row,
    has_header_above,
    numbered,
    with_date,
)
from mec_gym.readers.coordinates import ANY_LENGTH, PlaceColumns, find_places
from mec_gym.readers.numbers import parse_number
from mec_gym.readers.stamps import EPOCH_S
from mec_gym.readers.tables import Header, Row, Spellings, Table, plain, split
from mec_gym.readers.times import SECONDS, day_clock_seconds, readings, refuse_serial_dates
from mec_gym.readers.track_points import OPTION, FilePoints, Layout, Points, Reading

_TIME_NAMES = ("time", "t", "timestamp", "timestep_time", "pub_time", "datetime", "date_time")
_STAMP_NAMES = (
    "unix_time",
    "unix_timestamp",
    "epoch",
    "gps_time",
    "utc_time",
    "time_utc",
    "tracked_at",
    "clock",
)
_UNITS = {
    plain(name + unit): SECONDS.get(unit)
    for name, unit in itertools.product((*_TIME_NAMES, *_STAMP_NAMES), ("", *SECONDS))
}
TIME: Spellings = {"time": list(_UNITS)}
_ID_NAMES = ("track", "track_id", "vehicle_id", "vehicle", "user_id", "user", "device_id", "name")
_MOVERS = ("taxi", "cab", "driver", "car", "bus", "veh", "person", "pedestrian", "agent", "ue", "object")
_MOVER_NAMES = ("uid", "mmsi", "imei", *(f"{mover}_id" for mover in _MOVERS))
_ID: Spellings = {"id": (*_ID_NAMES, *_MOVER_NAMES)}
# The keys of a mapping, each with its role and the factor of its unit.
KEYS: dict[str, tuple[str, float]] = {
    **{role: (role, 1.0) for role in ("id", "date", "time")},
    **{f"time_{unit}": ("time", SECONDS[unit]) for unit in ("s", "ms", "us", "ns", "min", "h")},
    **coordinates.KEYS,
}
_SUMO_MOVERS = ("vehicle", "person")
GEOLIFE = "GeoLife"


def _is_number(cell: str) -> bool:
    return math.isfinite(parse_number(cell)[0])


def _is_date(cell: str) -> bool:
    return any(readings(cell))


def _is_moment(cell: str) -> bool:
    return _is_date(cell) or _is_since_1970(cell)


def _is_since_1970(cell: str) -> bool:
    return parse_number(cell)[0] > EPOCH_S[0]


def _is_clock(cell: str) -> bool:
    return day_clock_seconds(cell) is not None


def _is_flag(cell: str) -> bool:
    return parse_number(cell)[0] in (0, 1)


def _is_point(cell: str) -> bool:
    return re.match(r"point\s*\(", cell, re.IGNORECASE) is not None


# What a cell can be, as messages name it.
_TESTS: dict[str, Callable[[str], bool]] = {
    "anything": lambda cell: True,
    "a number": _is_number,
    "0 or 1": _is_flag,
    "a date": _is_date,
    "a clock time": _is_clock,
    "seconds since 1970": _is_moment,
    "POINT(latitude longitude)": _is_point,
}


class _Published(NamedTuple):
    """A data set with no header, known by the shape of its rows."""

    name: str
    cells: tuple[str, ...]  # keys of `_TESTS`
    positions: dict[str, int]

    def misfits(self, cells: list[str]) -> list[int]:
        """The positions of the cells that are not what the data set has there."""
        if len(cells) < len(self.cells) or any(cells[len(self.cells) :]):
            return list(range(len(self.cells)))
        return [at for at, kind in enumerate(self.cells) if not _TESTS[kind](cells[at])]

    def fits(self, cells: list[str]) -> bool:
        return not self.misfits(cells)

    def nearly_fits(self, cells: list[str]) -> bool:
        return len(self.misfits(cells)) == 1


_PUBLISHED = (
    _Published(
        "T-Drive",
        ("anything", "a date", "a number", "a number"),
        {"id": 0, "time": 1, "longitude": 2, "latitude": 3},
    ),
    _Published(
        "Cabspotting",
        ("a number", "a number", "0 or 1", "seconds since 1970"),
        {"latitude": 0, "longitude": 1, "time": 3},
    ),
    _Published(
        GEOLIFE,
        ("a number", "a number", "0 or 1", "a number", "anything", "a date", "a clock time"),
        {"latitude": 0, "longitude": 1, "date": 5, "time": 6},
    ),
    _Published(
        "Rome taxis", ("anything", "a date", "POINT(latitude longitude)"), {"id": 0, "time": 1, "point": 2}
    ),
)
PUBLISHED_NAMES = tuple(published.name for published in _PUBLISHED)


def find_header(table: Table, chosen: Mapping[str, Choice]) -> tuple[Header, Layout]:
    """The columns of a table of tracks, by their roles."""
    if not chosen and (found := _sumo_header(table) or _published_header(table)):
        return found
    try:
        header, place = find_places(table, chosen, OPTION, ANY_LENGTH, TIME, _ID)
    except LayoutError as error:
        raise LayoutError(
            f"{error}{near_miss(table)} "
            "A table of tracks has a time, x and y or latitude and longitude, and may have an id. "
            f"{OPTION} gives other columns by name or number, as {{time: 1, latitude: 2, longitude: 3}}."
        ) from None
    header = with_date(header, chosen)
    names = _names(header)
    spare = [name.strip() for at, name in enumerate(header.names) if at not in header.columns.values()]
    layout = Layout("table", place, names["time"], names.get("id", ""), names.get("date", ""))
    unit_s = _unit_s(names["time"], chosen.get("time"))
    return header, layout._replace(unit_s=unit_s, spare=tuple(filter(None, spare)))


def _names(header: Header) -> dict[str, str]:
    return {role: header.names[position].strip() for role, position in header.columns.items()}


def _unit_s(name: str, choice: Choice | None) -> float | None:
    if choice is not None and choice.key != "time":
        return choice.factor
    if name.lower() in ("ts", "times", "timestamps"):  # this s is no unit
        return None
    return _UNITS.get(plain(name))


def _published_header(table: Table) -> tuple[Header, Layout] | None:
    """Under a header, rows of the same shape may hold other things, so there must be none."""
    if _has_usual_header(table):
        return None
    for published in _PUBLISHED:
        if (found := first_row(table, published.fits)) is None:
            continue
        line, delimiter, cells = found
        if has_header_above(table, line, delimiter, len(published.cells)):
            return None
        if published.name == GEOLIFE:
            line = _geolife_start(table, delimiter) or line
        header = numbered(line, delimiter, published.positions, len(cells))
        names = _names(header)
        if "point" in names:
            place = PlaceColumns("degrees", (names["point"], names["point"]), pair="lat_lon")
        else:
            place = PlaceColumns("degrees", (names["latitude"], names["longitude"]))
        layout = Layout(published.name, place, names["time"], names.get("id", ""), names.get("date", ""))
        return header, layout._replace(unit_s=None, has_glitches=True)
    return None


def near_miss(table: Table) -> str:
    """A sentence on the data set with no header that the rows fit in all but one cell, if there is one."""
    for published in _PUBLISHED:
        found = first_row(table, published.nearly_fits)
        if found and not has_header_above(table, found[0], found[1], len(published.cells)):
            cells = found[2]
            (at,) = published.misfits(cells)
            return (
                f" Its rows are nearest to those of {published.name}, "
                f"but {shown(cells[at])} in column {at + 1} is not {published.cells[at]}."
            )
    return ""


def _has_usual_header(table: Table) -> bool:
    return table.find(TIME, {}) is not None


def _geolife_start(table: Table, delimiter: str) -> int | None:
    """The last two of its six lines of header are a row of settings, which has numbers, and a 0."""
    for index, line in enumerate(table.head):
        if [parse_number(cell)[0] for cell in split(line, delimiter) if cell.strip()] == [0]:
            return index + 1
    return None


def _sumo_header(table: Table) -> tuple[Header, Layout] | None:
    """Its CSV has columns for vehicles and for persons, and an empty time step is a row with a time alone."""
    if "timestep" not in "".join(table.head).lower():
        return None
    columns = {f"{mover}_{part}": () for mover in _SUMO_MOVERS for part in ("id", "x", "y")}
    header = table.find({"timestep_time": ()}, columns)
    movers = [] if header is None else _sumo_movers(header)
    if header is None or not movers or table.find(coordinates.DEGREES, {}):
        return None
    place = PlaceColumns("sumo", (f"{movers[0]}_x", f"{movers[0]}_y"))
    layout = Layout("SUMO floating-car data", place, "timestep_time", f"{movers[0]}_id")
    return Header(header.line, header.delimiter, header.columns, header.names, lone_cells=True), layout


def _sumo_movers(header: Header) -> list[str]:
    return [one for one in _SUMO_MOVERS if header.columns.keys() >= {f"{one}_id", f"{one}_x", f"{one}_y"}]


def read_table(table: Table, chosen: Mapping[str, Choice], reading: Reading) -> FilePoints:
    """The points of any table of tracks."""
    header, layout = find_header(table, chosen)
    points = Points(table.path, layout, reading)
    rows = table.records(header, points.skipped if reading.skip_bad else None)
    if _sumo_movers(header):
        _add_sumo_rows(points, header, rows)
    else:
        _add_rows(points, header, rows)
    found = points.finish(header.delimiter, add_days="date" in chosen and bool(layout.date))
    is_bare = layout.unit_s is None and plain(layout.time) in map(plain, (*_TIME_NAMES, *_STAMP_NAMES))
    if is_bare and points.times.form == "number" and len(found.time_s):
        refuse_serial_dates(table, header, "time", found.time_s, "time_s")
    if "id" not in chosen and _numbers_rows(found):
        found.track[:] = 0
        found.names = [""]
        found.layout = layout._replace(id="")
    return found


def _add_rows(points: Points, header: Header, rows: Iterable[Row]) -> None:
    index = {role: at for at, role in enumerate(header.columns)}
    time_at = index["time"]
    id_at = index.get("id")
    date_at = index.get("date")
    pick = points.layout.place.picker(header)
    for line, cells in rows:
        track = "" if id_at is None else cells[id_at]
        day = None if date_at is None else cells[date_at]
        first, second = pick(cells)
        points.add(line, track, cells[time_at], first, second, day)


def _add_sumo_rows(points: Points, header: Header, rows: Iterable[Row]) -> None:
    movers = _sumo_movers(header)
    for line, cells in rows:
        row = dict(zip(header.columns, cells, strict=True))
        mover = next((one for one in movers if row[f"{one}_id"]), movers[0])
        track = f"{mover} {row[f'{mover}_id']}"
        points.add(line, track, row["timestep_time"], row[f"{mover}_x"], row[f"{mover}_y"])


def _numbers_rows(found: FilePoints) -> bool:
    """Whether a column such as `uid` names the rows, and not the movers."""
    return plain(found.layout.id) in map(plain, _MOVER_NAMES) and len(found.names) == len(found.track) > 2
