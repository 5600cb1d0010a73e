"""Files and folders of places: one site or user a row, in degrees or in metres."""

import dataclasses
from array import array
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.files.text import counted
from mec_gym.readers import sense
from mec_gym.readers.columns import Choice, LayoutError, Taken, choices, is_value
from mec_gym.readers.coordinates import (
    ANY_LENGTH,
    DEGREES,
    KEYS,
    LIMITS,
    METRES,
    Coordinates,
    PlaceColumns,
    find_places,
)
from mec_gym.readers.folders import read_each
from mec_gym.readers.geojson import read_points
from mec_gym.readers.numbers import settle
from mec_gym.readers.tables import (
    DELIMITERS,
    EmptyError,
    Header,
    RowError,
    Table,
    open_table,
    skippable,
    split,
    start_of,
)

__all__ = ["DEGREES", "LIMITS", "MAX_SITES", "METRES", "Sites", "find_header", "read_sites"]

MAX_SITES = 1_000_000


@dataclass(frozen=True, eq=False)
class Sites:
    """The distinct places of a file, sorted, so that the order of its rows cannot matter."""

    coordinates: Floats  # (n, 2): latitude and longitude, or x and y in metres
    in_degrees: bool
    format: str = "table"
    skipped: dict[str, int] = dataclasses.field(default_factory=dict)  # rows or geometries, by reason
    columns: tuple[Taken, ...] = ()

    def summary(self) -> str:
        """How many places there are and where, and what was skipped."""
        first, second = self.coordinates.mean(axis=0)
        if self.in_degrees:
            centre = f"latitude {first:.4f} and longitude {second:.4f}"
        else:
            centre = f"x {first:.0f} and y {second:.0f}"
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in self.skipped.items()) or "none"
        return f"Read {counted(len(self.coordinates), 'distinct place')} around {centre}. Skipped: {reasons}."


class _Places(NamedTuple):
    """Those of one file, in its order."""

    path: Path
    format: str
    place: PlaceColumns
    coordinates: Floats
    lines: Ints  # in GeoJSON, the number of each point
    skipped: Counter[str]


def read_sites(
    path: str | Path,
    columns: Mapping[str, str | int] | None = None,
    skip_bad_rows: bool = False,
    field: str = "sites",
) -> Sites:
    """Read GeoJSON points, a table of `latitude` and `longitude` or `x_m` and `y_m`, or a folder of either.

    `columns` reads any other table, as the field `sites_columns` does. `skip_bad_rows` counts the rows that
    cannot be read, in place of an error. `field` is what messages call the file.
    """
    path = Path(path)
    chosen = choices(columns, KEYS, f"{field}_columns")
    files: list[_Places] = []
    count = 0
    with skippable():
        for file in read_each(path, lambda one: _read_file(one, chosen, skip_bad_rows, field)):
            files.append(file)
            count += len(file.lines)
            _check_count(path, count)
        return _join(path, files, skip_bad_rows, field)


def _check_count(path: Path, count: int) -> None:
    if count > MAX_SITES:
        raise InputError(f"{path} has more than the limit of {MAX_SITES:,} places.")


def _join(path: Path, files: list[_Places], skip_bad: bool, field: str) -> Sites:
    first = files[0]
    in_degrees = first.place.unit == "degrees"
    for file in files:
        if (file.place.unit == "degrees") != in_degrees:
            raise InputError(f"{first.path} and {file.path} must both be in degrees or both in metres.")
    skipped = sum((file.skipped for file in files), Counter[str]())
    coordinates = np.concatenate([file.coordinates for file in files])
    if not len(coordinates):
        raise InputError(f"{path} has no usable place. Skipped: {', '.join(skipped)}.")
    missing = sense.missing_places(coordinates, in_degrees)
    if missing.any() and not skip_bad:
        raise RowError(
            f"{_where(files, int(missing.argmax()))}: the place 0, 0 lies far from all the others, "
            "like a missing position."
        )
    skipped["no position"] += int(missing.sum())
    rows = np.flatnonzero(~missing)
    position_m = sense.in_space(coordinates[rows], in_degrees)
    if stray := sense.stray_place(position_m):
        row, apart_m = stray
        sense.warn(
            f"{_where(files, rows[row])}: this place lies {apart_m / 1000:,.0f} km from most of the others. "
            "Is it mistyped, or are its coordinates swapped?"
        )
    else:
        sense.check_extent(path, position_m, field)
    distinct = np.unique(coordinates[rows], axis=0)
    return Sites(distinct, in_degrees, first.format, dict(+skipped), tuple(first.place.taken()))


def _where(files: list[_Places], row: int) -> str:
    """The file and line of a row, counted through all the files."""
    for file in files:
        if row < len(file.lines):
            break
        row -= len(file.lines)
    return f"{file.path}, {'point' if file.format == 'GeoJSON' else 'line'} {file.lines[row]}"


def _read_file(path: Path, chosen: Mapping[str, Choice], skip_bad: bool, field: str) -> _Places:
    if not start_of(path).startswith("{"):
        with open_table(path) as table:
            return _read_table(table, chosen, skip_bad, field)
    if chosen:
        raise InputError(f"{path} is GeoJSON, which has no columns for {field}_columns to name.")
    points, skipped = read_points(path)
    place = PlaceColumns("degrees", ("second coordinate", "first coordinate"))
    numbers = np.arange(1, len(points) + 1)
    return _Places(path, "GeoJSON", place, np.array(points), numbers, Counter(skipped))


def _read_table(table: Table, chosen: Mapping[str, Choice], skip_bad: bool, field: str) -> _Places:
    header, place = find_header(table, chosen, f"{field}_columns")
    skipped = Counter[str]()
    coordinates = Coordinates(table.path, place)
    pick = place.picker(header)
    lines = array("q")
    for line, cells in table.records(header, skipped if skip_bad else None):
        first, second = pick(cells)
        if skip_bad and (reason := coordinates.flaw(first, second)):
            skipped[reason] += 1
            continue
        try:
            coordinates.append(line, first, second)
        except InputError as error:
            raise RowError(str(error)) from None
        lines.append(line)
        _check_count(table.path, len(lines))
    if not lines and not skipped:
        raise EmptyError(f"{table.path} has a header but no rows.")
    values = settle(coordinates.columns, header.delimiter)
    keep = coordinates.in_range(values, lines, skipped if skip_bad else None)
    found = np.column_stack(values)[keep] * place.factors
    return _Places(table.path, "table", place, found, np.array(lines)[keep], skipped)


def find_header(table: Table, chosen: Mapping[str, Choice], option: str) -> tuple[Header, PlaceColumns]:
    """The columns of a table of places. `option` is the field that maps them."""
    try:
        return find_places(table, chosen, option, METRES, {}, {})
    except LayoutError as error:
        if chosen:
            raise
        raise LayoutError(
            f"{error} Places in metres need the columns x_m and y_m. {_advice(table, option)}"
        ) from None


def _advice(table: Table, option: str) -> str:
    if header := table.find(ANY_LENGTH, {}):
        x, y = (header.names[position].strip() for position in header.columns.values())
        return (
            f"{x} and {y} could be either: set {option}={{longitude: {x}, latitude: {y}}} for degrees, "
            f"or {option}={{x_m: {x}, y_m: {y}}} for metres."
        )
    if any(sum(map(is_value, split(table.head[0], delimiter))) > 1 for delimiter in DELIMITERS):
        return f"With no header, give the columns by number, as in {option}={{latitude: 1, longitude: 2}}."
    return f"{option} names any other columns. GeoJSON is read too."
