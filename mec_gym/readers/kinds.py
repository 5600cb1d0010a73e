"""What kind of input a file or folder is, from its content."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from mec_gym.core.errors import InputError
from mec_gym.readers import clusters, dot, graphs, ns2, sites, track_tables
from mec_gym.readers.columns import LayoutError, first_row, is_value
from mec_gym.readers.coordinates import ANY_LENGTH, DEGREES, METRES
from mec_gym.readers.folders import read_each
from mec_gym.readers.google2011 import find_layout
from mec_gym.readers.job_table import OPTIONAL, REQUIRED
from mec_gym.readers.markup import read_elements
from mec_gym.readers.tables import Spellings, Table, open_table, start_of
from mec_gym.readers.workload import FORMATS

Kind = Literal["workload", "graph", "sites", "tracks"]
_XML: dict[str, Kind] = {"adag": "graph", "gpx": "tracks", "fcd-export": "tracks"}
_GEOJSON = re.compile(
    r'"type"\s*:\s*"(feature|featurecollection|(multi)?point|geometrycollection)"', re.IGNORECASE
)
_KNOWN = (
    f"Workloads: {', '.join(FORMATS.values())}. Task graphs: {graphs.KNOWN}. "
    "Sites: a table of coordinates, and GeoJSON. "
    f"Tracks: a table, {', '.join(track_tables.PUBLISHED_NAMES)}, GPX, SUMO's floating-car data, "
    f"and {ns2.FORMAT}."
)


class _Shape(NamedTuple):
    """A kind of table that is known by its header."""

    name: str
    columns: Spellings
    option: str


_SHAPES = (
    _Shape("a table of sites", DEGREES, "sites_columns"),
    _Shape("a table of sites", METRES, "sites_columns"),
    _Shape("a table of tracks", {**track_tables.TIME, **DEGREES}, "movement_columns"),
    _Shape("a table of tracks", {**track_tables.TIME, **ANY_LENGTH}, "movement_columns"),
    _Shape("the plain table of jobs", REQUIRED, "trace_columns"),
    *(_Shape(FORMATS[name], columns, "trace_columns") for name, columns in clusters.HEADERS.items()),
)


def kind_of(path: Path) -> Kind:
    """Which reader takes the file, or the first known file of a folder."""
    return next(read_each(path, _kind_of_file))


def _kind_of_file(path: Path) -> Kind:
    start = start_of(path)
    if start.startswith("<"):
        if kind := _XML.get(next(read_elements(path)).name):
            return kind
        raise LayoutError(f"{path} is in an unknown format. {_KNOWN}")
    if start.startswith("{"):
        return "sites" if _GEOJSON.search(start) else "graph"
    if dot.is_dot(start) or re.search(r"^cycles:", start, re.MULTILINE):
        return "graph"
    if ns2.is_ns2(start):
        return "tracks"
    with open_table(path) as table:
        return _table_kind(table)


def _table_kind(table: Table) -> Kind:
    if table.find(REQUIRED, OPTIONAL) or any(find(table, False) for find in clusters.FINDERS.values()):
        return "workload"
    try:
        track_tables.find_header(table, {})
    except InputError:
        pass
    else:
        return "tracks"
    try:
        sites.find_header(table, {}, "sites_columns")
    except InputError as error:
        if find_layout(table):
            return "workload"
        if table.find(ANY_LENGTH, {}):
            raise LayoutError(
                f"{error} The nearest format is a table of sites; tracks would need a time too."
            ) from None
        raise LayoutError(_nearest(table)) from None
    return "sites"


def _nearest(table: Table) -> str:
    """The format of which the table has the most columns, and those that it lacks."""
    found = {index: table.most_of(shape.columns) for index, shape in enumerate(_SHAPES)}
    best = max(found, key=lambda index: (len(found[index]), -len(_SHAPES[index].columns)))
    shape = _SHAPES[best]
    if found[best]:
        missed = [name for name in shape.columns if name not in found[best]]
        fault = (
            f"lacks {', '.join(missed)}" if missed else "its header names one twice or does not fit its rows"
        )
        return (
            f"{table.path} is in an unknown format. The nearest is {shape.name}: it has "
            f"{', '.join(found[best])}, but {fault}. Rename the columns, or name them in {shape.option}."
        )
    advice = ""
    if first_row(table, lambda cells: sum(map(is_value, cells)) > 1):
        advice = (
            " No column has a known name: give the columns, by name or by number from 1, in trace_columns "
            "(arrival_s, duration_s), sites_columns (latitude, longitude) or movement_columns (time too)."
        )
    return f"{table.path} is in an unknown format.{track_tables.near_miss(table)}{advice} {_KNOWN}"
