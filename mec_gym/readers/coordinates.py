"""The two columns that give a place, in tables of sites and of tracks alike."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Bools, Floats
from mec_gym.readers.columns import Choice, LayoutError, Taken, mapped_header
from mec_gym.readers.numbers import NumberColumn, parse_number
from mec_gym.readers.tables import Header, RowError, Spellings, Table, fault, plain

DEGREES: Spellings = {
    "latitude": ("lat", "latitude_deg", "lat_deg"),
    "longitude": ("lon", "lng", "long", "longitude_deg", "lon_deg"),
}
METRES: Spellings = {
    "x_m": ("x_km", "utm_x_m", "easting_m"),
    "y_m": ("y_km", "utm_y_m", "northing_m"),
}
ANY_LENGTH: Spellings = {  # most of these names give no unit, and could hold degrees
    "x_m": ("x", "x_km", "utm_x_m", "utm_x", "easting_m", "easting", "vehicle_x", "pos_x"),
    "y_m": ("y", "y_km", "utm_y_m", "utm_y", "northing_m", "northing", "vehicle_y", "pos_y"),
}
# Both in one cell, latitude first. The Shanghai Telecom data has the second name, with its misprint.
PAIR: Spellings = {"point": ("lat_lon", "location(latitude/lontitude)", "location(latitude/longitude)")}
LIMITS = {"latitude": 90, "longitude": 180, "x_m": 10**8, "y_m": 10**8}
_METRES_IN = {"m": 1.0, "km": 1e3, "cm": 1e-2, "ft": 0.3048}
_UNIT_NAMES = {1.0: "metres", 1e3: "kilometres", 1e-2: "centimetres", 0.3048: "feet"}
# The keys of a mapping, each with its role and the factor of its unit.
KEYS: dict[str, tuple[str, float]] = {
    "latitude": ("latitude", 1.0),
    "longitude": ("longitude", 1.0),
    "lat": ("latitude", 1.0),
    "lon": ("longitude", 1.0),
    "lat_lon": ("point", 1.0),
    "lon_lat": ("point", 1.0),
    **{f"{axis}_{unit}": (f"{axis}_m", factor) for axis in "xy" for unit, factor in _METRES_IN.items()},
}
_POINT = re.compile(r"(?:point\s*)?[(\[]?\s*(.*?)\s*[)\]]?", re.IGNORECASE)
_BETWEEN = re.compile(r"\s*[/;]\s*|,?\s+")

# "unnamed" is read as metres unless it looks like degrees. SUMO writes metres, or longitude and latitude.
Unit = Literal["degrees", "metres", "unnamed", "sumo"]


class PlaceColumns(NamedTuple):
    """How a file gives its places."""

    unit: Unit
    names: tuple[str, str]  # as the file has them: latitude and longitude, or x and y
    factors: tuple[float, float] = (1.0, 1.0)
    pair: str = ""  # lat_lon or lon_lat, if one cell holds both

    @property
    def roles(self) -> tuple[str, str]:
        return ("latitude", "longitude") if self.unit == "degrees" else ("x_m", "y_m")

    def taken(self) -> list[Taken]:
        """For `mec-gym inspect`."""
        if self.unit == "degrees":
            return [Taken(role, name, "degrees") for role, name in zip(self.roles, self.names, strict=True)]
        assumed = ", since its name gives no unit" if self.unit == "unnamed" else ""
        return [
            Taken(axis, name, _UNIT_NAMES[factor] + assumed)
            for axis, name, factor in zip("xy", self.names, self.factors, strict=True)
        ]

    def picker(self, header: Header) -> Callable[[list[str]], tuple[str, str]]:
        """What takes the two coordinates from the cells that `Table.records` gives for a row."""
        roles = list(header.columns)
        if not self.pair:
            first, second = map(roles.index, self.roles)
            return lambda cells: (cells[first], cells[second])
        both = roles.index("point")
        if self.pair == "lat_lon":
            return lambda cells: split_point(cells[both])
        return lambda cells: split_point(cells[both])[::-1]


def split_point(text: str) -> tuple[str, str]:
    """The numbers of `POINT(a b)`, `(a, b)` or `a/b`. Any other text is given back twice, to be refused."""
    inside = _POINT.fullmatch(text[:200])
    parts = _BETWEEN.split(inside[1]) if inside else []
    if len(parts) == 1 and "." in text:
        parts = parts[0].split(",")
    return (parts[0], parts[1]) if len(parts) == 2 else (f"({text})" if text else "",) * 2


def find_places(
    table: Table,
    chosen: Mapping[str, Choice],
    field: str,
    lengths: Spellings,
    required: Spellings,
    optional: Spellings,
) -> tuple[Header, PlaceColumns]:
    """The header with a pair of coordinates and the other roles. Degrees come before `lengths`."""
    pairs = [pair for pair in (DEGREES, lengths, PAIR) if pair.keys() & chosen.keys()]
    if len(pairs) > 1:
        raise InputError(
            f"{field} must give either latitude and longitude, or x and y, or one column of both."
        )
    refusals = []
    for pair in pairs or (DEGREES, lengths, PAIR):
        try:
            header = mapped_header(table, chosen, field, {**required, **pair}, optional)
        except LayoutError as error:
            refusals.append((len(table.most_of(pair)), error))
            continue
        if pair is PAIR and not pairs and plain(header.names[header.columns["point"]]) == "point":
            continue  # that name leaves the order open
        return header, _place_columns(header, chosen)
    raise max(refusals, key=lambda refusal: refusal[0])[1]  # that of the pair with the most columns


def _place_columns(header: Header, chosen: Mapping[str, Choice]) -> PlaceColumns:
    names = {role: header.names[position].strip() for role, position in header.columns.items()}
    if "point" in names:
        order = chosen["point"].key if "point" in chosen else "lat_lon"
        return PlaceColumns("degrees", (names["point"], names["point"]), pair=order)
    if "latitude" in names:
        return PlaceColumns("degrees", (names["latitude"], names["longitude"]))
    x_factor, y_factor = (_length_factor(names[role], chosen.get(role)) for role in ("x_m", "y_m"))
    unit: Unit = "metres"
    if "x_m" not in chosen and plain(names["x_m"]) in ("x", "posx", "utmx", "easting"):
        unit = "unnamed"
    return PlaceColumns(unit, (names["x_m"], names["y_m"]), (x_factor, y_factor))


def _length_factor(name: str, choice: Choice | None) -> float:
    if choice is not None:
        return choice.factor
    return 1000.0 if plain(name).endswith("km") else 1.0


class Coordinates:
    """Pairs of coordinates, gathered a row at a time."""

    def __init__(self, path: Path, place: PlaceColumns) -> None:
        self.path = path
        self.place = place
        self.columns = [NumberColumn(path, role) for role in place.roles]

    def flaw(self, first: str, second: str) -> str | None:
        """Why `append` would refuse these cells."""
        for role, text in zip(self.place.roles, (first, second), strict=True):
            if not text:
                return f"{role} is empty"
            if not math.isfinite(parse_number(text)[0]):
                return f"{role} cannot be read"
        return None

    def append(self, line: int, first: str, second: str) -> None:
        self.columns[0].append(line, first)
        self.columns[1].append(line, second)

    def in_range(self, values: Sequence[Floats], lines: Sequence[int], skipped: Counter[str] | None) -> Bools:
        """Which rows have settled `values` within their limits. Others are an error, or go into `skipped`."""
        keep = np.ones(len(lines), np.bool_)
        for role, one in zip(self.place.roles, values, strict=True):
            limit = LIMITS[role]
            outside = keep & (np.abs(one) > limit)
            if not outside.any():
                continue
            if skipped is None:
                row = int(outside.argmax())
                cause = f"{one[row]:.15g} is not between -{limit:,} and {limit:,}"
                if role == "latitude" and 2 * outside.sum() > len(one):
                    raise fault(
                        self.path, lines[row], role, f"{cause}. The columns may be swapped, or in metres"
                    )
                raise RowError(str(fault(self.path, lines[row], role, cause)))
            skipped[f"{role} is out of range"] += int(outside.sum())
            keep &= ~outside
        return keep
