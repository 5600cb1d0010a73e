"""Real places on a flat map, in metres."""

import functools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.types import Floats

if TYPE_CHECKING:
    from mec_gym.readers.sites import Sites

EARTH_RADIUS_M = 6_371_008.8
_NOTABLE_SHARE = 0.2  # of work that is out of every range


class DataFile(NamedTuple):
    """A file or folder of sites or tracks, and how to read it. Caches know their entries by it."""

    path: Path
    columns: tuple[tuple[str, str], ...]
    skip_bad_rows: bool
    stamp: int  # so that an edited file is read again


def data_file(
    path: Path | DataFile, columns: Mapping[str, str] | None = None, skip_bad_rows: bool = False
) -> DataFile:
    """`path` as it is now, with its options."""
    from mec_gym.files.folders import stamp

    if isinstance(path, DataFile):
        return path
    return DataFile(path.absolute(), tuple((columns or {}).items()), skip_bad_rows, stamp(path))


def site_positions(path: Path | DataFile, map_of: Path | DataFile | None = None) -> Floats:
    """The places in a file as a read-only (n, 2) array of metres east and north. A file is read once.

    Degrees go on a map centred on the file's own places, or on those of `map_of`, such as the sites that
    the users in `path` connect to. Metres are kept as they are.
    """
    return _positions(data_file(path), None if map_of is None else data_file(map_of))


def on_map(coordinates: Floats, in_degrees: bool, origin: Path, sites: Path | DataFile | None) -> Floats:
    """Coordinates from the file `origin` in metres, on the map of `sites` or else on one of their own."""
    centre = coordinates
    if sites is not None:
        file = data_file(sites)
        reference = load_sites(file)
        if reference.in_degrees != in_degrees:
            raise InputError(f"{origin} and {file.path} must both be in degrees or both in metres.")
        centre = reference.coordinates
    return _project(coordinates, _directions(centre).sum(axis=0)) if in_degrees else coordinates


def nearby_sites(positions: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A random site and its nearest neighbours, nearest first: (count, 2), on the map of `positions`."""
    if len(positions) < count:
        raise InputError(f"sites: the file has {len(positions)} distinct places, but {count} are needed.")
    offsets = positions - positions[rng.integers(len(positions))]
    squared_m = np.einsum("ij,ij->i", offsets, offsets)
    near = np.flatnonzero(squared_m <= np.partition(squared_m, count - 1)[count - 1])
    return positions[near[squared_m[near].argsort(kind="stable")[:count]]]


def distances(points: Floats, others: Floats) -> Floats:
    """In metres, from each of `points` to each of `others`."""
    apart: Floats = np.linalg.norm(points[:, None] - others, axis=-1)
    return apart


def outage(mean_snr: Floats, min_snr: float) -> float:
    """The share of users, one a row, whose links are all below `min_snr` under Rayleigh fading."""
    return float((-np.expm1(-min_snr / np.maximum(mean_snr, 1e-300))).prod(axis=1).mean())


def warn_out_of_range(share: float, fields: str) -> None:
    """Say so if much of the work can reach no site, since no policy can serve it."""
    if share >= _NOTABLE_SHARE:
        warnings.warn(
            f"About {share:.0%} of the tasks are out of range of every site, so no policy can serve them. "
            f"The places lie too far apart for the radio, whose range is set by {fields}.",
            InputWarning,
            stacklevel=2,
        )


@functools.lru_cache(maxsize=4)
def load_sites(file: DataFile, field: str = "sites") -> "Sites":
    """Read a file of places once. `field` is the scenario's name for it, which messages use."""
    from mec_gym.readers.sites import read_sites

    return read_sites(file.path, dict(file.columns), file.skip_bad_rows, field)


@functools.lru_cache(maxsize=4)
def _positions(file: DataFile, map_of: DataFile | None) -> Floats:
    sites = load_sites(file) if map_of is None else load_sites(file, "user_sites")
    positions = on_map(sites.coordinates, sites.in_degrees, file.path, map_of)
    positions.flags.writeable = False
    return positions


def _directions(degrees: Floats) -> Floats:
    """Unit vectors from the Earth's centre, which have no seam at 180°."""
    latitude, longitude = np.radians(degrees).T
    radius = np.cos(latitude)
    return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)])


def _project(degrees: Floats, centre: Floats) -> Floats:
    """The azimuthal equidistant map: distances and bearings from the direction `centre` are true."""
    latitude = np.degrees(np.arctan2(centre[2], np.hypot(centre[0], centre[1])))
    longitude = np.degrees(np.arctan2(centre[1], centre[0]))
    axes = _directions(np.array([[0, longitude + 90], [latitude + 90, longitude], [latitude, longitude]]))
    east, north, up = axes @ _directions(degrees).T
    distance_m = EARTH_RADIUS_M * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    return np.column_stack([distance_m * np.sin(bearing), distance_m * np.cos(bearing)])
