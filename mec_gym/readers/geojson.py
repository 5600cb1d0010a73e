"""The points of a GeoJSON file (RFC 7946), which writes the longitude first."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mec_gym.core.errors import InputError
from mec_gym.files.documents import read_document
from mec_gym.files.text import shown


def read_points(path: Path) -> tuple[list[tuple[float, float]], dict[str, int]]:
    """Latitude and longitude of every point, and how many other geometries there are of each type."""
    document = read_document(path)
    skipped = Counter[str]()
    try:
        points = list(_points(document, "the file", skipped))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not points:
        held = ", ".join(f"{kind} ({count:,})" for kind, count in skipped.items()) or "nothing"
        raise InputError(f"{path} has no GeoJSON point; it holds {held}. Places must be Point or MultiPoint.")
    return points, dict(skipped)


def _points(node: Any, where: str, skipped: Counter[str]) -> Iterator[tuple[float, float]]:
    fields = {key.lower(): value for key, value in node.items()} if isinstance(node, dict) else {}
    kind = unicodedata.normalize("NFKC", str(fields.get("type", "no geometry"))[:40]).strip(" .")
    members = {
        "featurecollection": "features",
        "geometrycollection": "geometries",
        "multipoint": "coordinates",
    }
    if kind.lower() == "feature":
        yield from _points(fields.get("geometry"), where, skipped)
    elif kind.lower() == "point":
        yield _position(fields.get("coordinates"), where)
    elif key := members.get(kind.lower()):
        if not isinstance(fields.get(key), list):
            raise InputError(f"{where} is a {kind} without a list of {key}.")
        for index, member in enumerate(fields[key]):
            place = f"{key}[{index}]" if where == "the file" else f"{where}.{key}[{index}]"
            if key == "coordinates":
                yield _position(member, place)
            else:
                yield from _points(member, place, skipped)
    else:
        skipped[kind] += 1


def _position(position: Any, where: str) -> tuple[float, float]:
    pair = position[:2] if isinstance(position, list) else []
    if len(pair) == 2 and all(type(value) in (int, float) for value in pair):
        longitude, latitude = pair
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return float(latitude), float(longitude)
    raise InputError(
        f"{where} has the coordinates {shown(str(position))}, not [longitude, latitude] in degrees."
    )
