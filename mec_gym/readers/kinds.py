"""What kind of input a file is, from its content."""

import re
from pathlib import Path
from typing import Literal

from mec_gym.core.errors import InputError
from mec_gym.files.text import beginning
from mec_gym.readers import dot, graphs, sites, tracks
from mec_gym.readers.clusters import FINDERS
from mec_gym.readers.google2011 import find_layout
from mec_gym.readers.job_table import OPTIONAL, REQUIRED
from mec_gym.readers.markup import read_elements
from mec_gym.readers.tables import open_table
from mec_gym.readers.workload import FORMATS

Kind = Literal["workload", "graph", "sites", "tracks"]
_XML: dict[str, Kind] = {"adag": "graph", "gpx": "tracks", "fcd-export": "tracks"}
_GEOJSON = re.compile(
    r'"type"\s*:\s*"(feature|featurecollection|(multi)?point|geometrycollection)"', re.IGNORECASE
)


def kind_of(path: Path) -> Kind:
    """Which reader takes the file."""
    start = beginning(path)
    if start.startswith("<"):
        kind = _XML.get(next(read_elements(path)).name)
    elif start.startswith("{"):
        kind = "sites" if _GEOJSON.search(start) else "graph"
    elif dot.is_dot(start) or re.search(r"^cycles:", start, re.MULTILINE):
        kind = "graph"
    else:
        kind = _table_kind(path)
    if kind is None:
        raise InputError(
            f"{path} is in an unknown format. Workloads: {', '.join(FORMATS.values())}. "
            f"Task graphs: {graphs.KNOWN}. "
            "Sites: a table of coordinates, and GeoJSON. Tracks: a table, GPX, and SUMO's floating-car data."
        )
    return kind


def _table_kind(path: Path) -> Kind | None:
    with open_table(path) as table:
        if table.find(REQUIRED, OPTIONAL) or any(find(table, False) for find in FINDERS.values()):
            return "workload"
        try:
            tracks.find_header(table)
        except InputError:
            if table.find(sites.DEGREES, {}) or table.find(sites.METRES, {}):
                return "sites"
            return "workload" if find_layout(table) else None
    return "tracks"
