"""Tracks as XML: GPX, and SUMO's floating-car data."""

import re
from collections.abc import Iterator
from pathlib import Path

from mec_gym.files.text import shown
from mec_gym.readers.columns import LayoutError
from mec_gym.readers.coordinates import PlaceColumns
from mec_gym.readers.markup import Element, read_elements
from mec_gym.readers.track_points import FilePoints, Layout, Points, Reading

GPX = "GPX"
# SUMO notes its options in a comment, with a truth spelled as its user typed it.
_GEO = re.compile(r"""fcd-output\.geo\s+(value|v)\s*=\s*["'](true|t|1|yes|on|x)["']""", re.IGNORECASE)


def read_markup(path: Path, start: str, reading: Reading) -> FilePoints:
    """`start` is the beginning of the file."""
    elements = read_elements(path)
    root = next(elements)
    if root.name == "gpx":
        return _read_gpx(path, elements, reading)
    if root.name == "fcd-export":
        return _read_fcd(path, elements, reading, in_degrees=_GEO.search(start) is not None)
    raise LayoutError(
        f"{path} is XML of an unknown format, with the root {shown(root.name)}. Tracks can be a table, GPX, "
        "SUMO's floating-car data, or ns-2 movement."
    )


def _read_gpx(path: Path, elements: Iterator[Element], reading: Reading) -> FilePoints:
    """Each segment is a track. Waypoints and routes are no movement."""
    layout = Layout(GPX, PlaceColumns("degrees", ("lat", "lon")), "time", "trkseg", unit_s=None)
    points = Points(path, layout, reading)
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
    return points.finish()


def _read_fcd(path: Path, elements: Iterator[Element], reading: Reading, in_degrees: bool) -> FilePoints:
    place = PlaceColumns("degrees", ("y", "x")) if in_degrees else PlaceColumns("sumo", ("x", "y"))
    points = Points(path, Layout("SUMO floating-car data", place, "time", "id"), reading)
    time = ""
    first, second = place.names
    for line, name, attributes, text in elements:
        if name == "timestep":
            time = attributes.get("time", "")
        elif name in ("vehicle", "person") and text is None:
            track = f"{name} {attributes.get('id')}"
            points.add(line, track, time, attributes.get(first, ""), attributes.get(second, ""))
    return points.finish()
