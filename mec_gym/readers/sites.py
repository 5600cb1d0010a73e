"""Files of places: one site or user a row, in degrees or in metres."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats
from mec_gym.files.text import beginning
from mec_gym.readers.geojson import read_points
from mec_gym.readers.numbers import NumberColumn, settle
from mec_gym.readers.tables import Header, Spellings, Table, fault, open_table

DEGREES: Spellings = {
    "latitude": ("lat", "latitude_deg", "lat_deg"),
    "longitude": ("lon", "lng", "long", "longitude_deg", "lon_deg"),
}
METRES: Spellings = {"x_m": (), "y_m": ()}  # a bare x and y could be in either unit
LIMITS = {"latitude": 90, "longitude": 180, "x_m": 10**8, "y_m": 10**8}
MAX_SITES = 1_000_000


@dataclass(frozen=True, eq=False)
class Sites:
    """The distinct places of a file, sorted, so that the order of its rows cannot matter."""

    coordinates: Floats  # (n, 2): latitude and longitude, or x and y in metres
    in_degrees: bool
    format: str = "table"
    skipped: dict[str, int] = field(default_factory=dict)  # geometries that are no points, by type


def read_sites(
    path: str | Path,
    columns: Mapping[str, str] | None = None,
    skip_bad_rows: bool = False,
    field: str = "sites",
) -> Sites:
    """Read GeoJSON points, or a table with the columns `latitude` and `longitude`, or `x_m` and `y_m`."""
    path = Path(path)
    if beginning(path).startswith("{"):
        points, skipped = read_points(path)
        if len(points) > MAX_SITES:
            raise InputError(f"{path} has more than the limit of {MAX_SITES:,} places.")
        return Sites(np.unique(points, axis=0), True, "GeoJSON", skipped)
    with open_table(path) as table:
        header = _find_header(table)
        numbers = [NumberColumn(path, name) for name in header.columns]
        lines = array("q")
        for line, cells in table.records(header):
            if len(lines) == MAX_SITES:
                raise InputError(f"{path} has more than the limit of {MAX_SITES:,} places.")
            lines.append(line)
            for column, text in zip(numbers, cells, strict=True):
                column.append(line, text)
    if not lines:
        raise InputError(f"{path} has a header but no rows.")
    values = settle(numbers, header.delimiter)
    for name, one in zip(header.columns, values, strict=True):
        check_coordinates(path, name, one, lines)
    return Sites(np.unique(np.column_stack(values), axis=0), "latitude" in header.columns)


def check_coordinates(path: Path, column: str, values: Floats, lines: Sequence[int]) -> None:
    """Refuse a value beyond the column's limit. `lines` gives the line of each value."""
    limit = LIMITS[column]
    outside = np.abs(values) > limit
    if outside.any():
        row = int(outside.argmax())
        raise fault(path, lines[row], column, f"{values[row]:.15g} is not between -{limit:,} and {limit:,}")


def _find_header(table: Table) -> Header:
    try:
        return table.header(DEGREES, {})
    except InputError as error:
        try:
            return table.header(METRES, {})
        except InputError:
            raise InputError(
                f"{error} Places in metres need the columns x_m and y_m. GeoJSON is read too."
            ) from None
