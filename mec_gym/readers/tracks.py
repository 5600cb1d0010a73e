"""Files and folders of tracks: tables, GPX, SUMO's floating-car data and ns-2 movement."""

import math
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.files.text import counted
from mec_gym.readers import ns2, sense
from mec_gym.readers.columns import NO_COLUMN, Choice, Taken, choices
from mec_gym.readers.coordinates import PlaceColumns
from mec_gym.readers.folders import read_each
from mec_gym.readers.tables import open_table, plain, skippable, start_of
from mec_gym.readers.track_markup import GPX, read_markup
from mec_gym.readers.track_points import OPTION, FilePoints, Layout, Reading
from mec_gym.readers.track_tables import GEOLIFE, KEYS, read_table

MAX_POINTS = 20_000_000
_IN_TWO_PLACES = (
    "a track is often in two places at one time, "
    "as if it held several movers or its times had lost their seconds"
)
_LEAPS = "a track often leaps to and fro, as if it held several movers"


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
    columns: tuple[Taken, ...] = ()
    files: int = 1
    sampled: bool = True  # False where the points are a path's corners, so that no long step is a gap

    def summary(self) -> str:
        """The points kept, and those skipped and why."""
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in self.skipped.items()) or "none"
        kept = f"{counted(len(self.track), 'point')} on {counted(self.track[-1] + 1, 'track')}"
        source = self.path.name if self.files == 1 else f"{self.files:,} files in {self.path.name}"
        return f"Kept {kept} of {source}. Skipped: {reasons}."

    def bounds(self) -> str:
        """The range of each coordinate."""
        names = ("latitude", "longitude") if self.in_degrees else ("x", "y")
        digits = 4 if self.in_degrees else 0
        return ", ".join(
            f"{name} {values.min():.{digits}f} to {values.max():.{digits}f}"
            for name, values in zip(names, self.coordinates.T, strict=True)
        )


class _Points(NamedTuple):
    track: Ints
    time_s: Floats
    coordinates: Floats

    def rows(self, which: np.ndarray) -> "_Points":
        return _Points(self.track[which], self.time_s[which], self.coordinates[which])

    def steps(self, in_degrees: bool) -> sense.Steps:
        return sense.steps(self.track, self.time_s, sense.in_space(self.coordinates, in_degrees))

    def distinct(self) -> "_Points":
        """The first of each track's points at one time."""
        is_new = (np.diff(self.track) != 0) | (np.diff(self.time_s) > 0)
        return self.rows(np.append(True, is_new))


def read_tracks(
    path: str | Path, columns: Mapping[str, str | int] | None = None, skip_bad_rows: bool = False
) -> Tracks:
    """Read a file of tracks, or a folder of them, as a stream. The content tells the format.

    `columns` reads any other table, as the field `movement_columns` does. `skip_bad_rows` counts the rows
    that cannot be read, in place of an error.
    """
    path = Path(path)
    chosen = choices(columns, KEYS, OPTION)
    files = _read_files(path, chosen, skip_bad_rows)
    skipped = sum((file.skipped for file in files), Counter[str]())
    files = [file for file in files if len(file.track)]
    _check_alike(path, files, skipped)
    layout = files[0].layout
    points, missing = _join(files, ids_span_files=True)
    if len(files) > 1 and _mixing(points, layout.place.unit == "degrees"):
        points, missing = _join(files, ids_span_files=False)  # as of several runs, each with its ids from 1
    points, place = _settle_unit(path, points, layout.place)
    in_degrees = place.unit == "degrees"
    if layout.format != ns2.FORMAT:
        _check_ids(path, points, layout._replace(place=place), is_chosen="id" in chosen)
    distinct = points.distinct()
    skipped["no position"] += missing
    skipped["same time as another"] += len(points.track) - len(distinct.track)
    sense.check_extent(path, sense.in_space(distinct.coordinates, in_degrees), "movement")
    sense.check_speeds(path, distinct.steps(in_degrees), "movement")
    return Tracks(
        *distinct,
        in_degrees=in_degrees,
        format=layout.format,
        path=path,
        skipped=dict(+skipped),
        columns=(_id_taken(layout, len(files)), *files[0].times, *place.taken()),
        files=len(files),
        sampled=layout.format != ns2.FORMAT,
    )


def _read_files(path: Path, chosen: Mapping[str, Choice], skip_bad: bool) -> list[FilePoints]:
    too_many = InputError(f"{path} has more than the limit of {MAX_POINTS:,} points. Take a part of it.")
    room = MAX_POINTS

    def read(file: Path) -> FilePoints:
        nonlocal room
        found = _read_file(file, chosen, Reading(skip_bad, room, too_many))
        room -= len(found.track)
        return found

    with skippable():
        return list(read_each(path, read))


def _read_file(path: Path, chosen: Mapping[str, Choice], reading: Reading) -> FilePoints:
    start = start_of(path)
    is_markup = start.startswith("<")
    if not is_markup and not ns2.is_ns2(start):
        with open_table(path) as table:
            return read_table(table, chosen, reading)
    if chosen:
        raise InputError(f"{path} is not a table, so it has no columns for {OPTION} to name.")
    return read_markup(path, start, reading) if is_markup else ns2.read_ns2(path, reading)


def _check_alike(path: Path, files: list[FilePoints], skipped: Counter[str]) -> None:
    """There must be points, and all on one kind of map."""
    count = sum(len(file.track) for file in files)
    if count < 2:
        others = "".join(f" Skipped {rows:,}: {why}." for why, rows in skipped.items() if why != "no time")
        raise InputError(
            f"{path} has no track: {counted(count, 'point')} with a time, "
            f"and {skipped['no time']:,} without.{others}"
        )
    first = files[0]
    for file in files:
        if (file.layout.place.unit == "degrees") != (first.layout.place.unit == "degrees"):
            raise InputError(f"{first.path} and {file.path} must both be in degrees or both in metres.")
        if (file.layout.format == ns2.FORMAT) != (first.layout.format == ns2.FORMAT):
            raise InputError(f"{first.path} and {file.path} must both be {ns2.FORMAT}, or neither.")


def _join(files: list[FilePoints], ids_span_files: bool) -> tuple[_Points, int]:
    """The points of all files in order, and how many were left out for a missing position."""
    is_dated = all(file.origin_s is not None for file in files)
    origin_s = files[0].origin_s or 0.0
    names: list[str] = []
    tracks = []
    times_s = []
    for file in files:
        owner = _owner(file, ids_span_files and is_dated)
        tracks.append(file.track + len(names))
        names += [f"{owner} {unicodedata.normalize('NFKC', name).casefold()}" for name in file.names]
        times_s.append(file.time_s + ((file.origin_s or 0.0) - origin_s) if is_dated else file.time_s)
    codes = {name: code for code, name in enumerate(sorted(set(names)))}
    track = np.array([codes[name] for name in names])[np.concatenate(tracks)]
    points = _Points(track, np.concatenate(times_s), np.concatenate([file.coordinates for file in files]))
    missing = sense.missing_places(points.coordinates, files[0].layout.place.unit == "degrees")
    return _in_order(points.rows(~missing)), int(missing.sum())


def _owner(file: FilePoints, ids_span_files: bool) -> str:
    """What a file's tracks must share with those of another, besides their ids, to be the same tracks."""
    if file.layout.format == GEOLIFE and file.path.parent.name.lower() == "trajectory":
        return file.path.parent.as_posix()
    if file.layout.id and ids_span_files and file.layout.format != GPX:
        return ""
    return file.path.as_posix()


def _in_order(points: _Points) -> _Points:
    begins = np.full(points.track.max() + 1, math.inf)
    np.minimum.at(begins, points.track, points.time_s)
    track = begins.argsort(kind="stable").argsort()[points.track]
    return points._replace(track=track).rows(np.lexsort((*points.coordinates.T, points.time_s, track)))


def _settle_unit(path: Path, points: _Points, place: PlaceColumns) -> tuple[_Points, PlaceColumns]:
    """An x and y that fit degrees, and that barely move if taken for metres, are not metres."""
    if place.unit not in ("unnamed", "sumo") or not sense.could_be_degrees(points.coordinates):
        return points, place
    moves = points.steps(in_degrees=False)
    if not moves.crawls():
        return points, place
    x, y = place.names
    if place.unit == "sumo" and np.abs(points.coordinates[:, 1]).max() <= 90:
        swapped = points._replace(coordinates=points.coordinates[:, ::-1])
        return _in_order(swapped), PlaceColumns("degrees", (y, x))
    longitude, latitude = (y, x) if np.abs(points.coordinates[:, 1]).max() > 90 else (x, y)
    raise InputError(
        f"{path}: {x} and {y} look like degrees, since as metres they move at "
        f"{np.median(moves.speeds_mps()):.2g} m/s. Say which is which, as in "
        f"{OPTION}={{longitude: {longitude}, latitude: {latitude}}}, or give a length, as in "
        f"{{x_m: {x}, y_m: {y}}} or with x_km and y_km."
    )


def _mixing(points: _Points, in_degrees: bool) -> str | None:
    """What shows that one track holds several movers, if anything does."""
    if sense.is_in_two_places(points.steps(in_degrees)):
        return _IN_TWO_PLACES
    distinct = points.distinct()
    if sense.leaps_to_and_fro(distinct.track, sense.in_space(distinct.coordinates, in_degrees)):
        return _LEAPS
    return None


def _check_ids(path: Path, points: _Points, layout: Layout, is_chosen: bool) -> None:
    """Refuse a table whose ids do not tell its movers apart, unless the user chose them."""
    in_degrees = layout.place.unit == "degrees"
    tracks = points.track[-1] + 1
    likely = [name for name in layout.spare if plain(name).endswith("id")] or [*layout.spare, "NAME"]
    cure = f"Name the column that tells movers apart, as in {OPTION}={{id: {likely[0]}}}"
    fault = _mixing(points, in_degrees)
    if layout.id and tracks == len(points.track) > 2:
        fault = f"{layout.id} differs in every row, so no track has two points"
    if fault is None:
        if not layout.id and not is_chosen and sense.shares_times(points.steps(in_degrees)):
            sense.warn(f"{path}: many points share their time with another, and are left out. {cure}.")
        return
    # One mover can leap too, as a phone does between masts. Only a column that was passed over casts doubt.
    could_be_one = fault == _LEAPS and (not layout.spare or (bool(layout.id) and tracks > 1))
    if is_chosen or could_be_one or layout.format != "table":
        sense.warn(f"{path}: {fault}. Check the ids.")
        return
    raise InputError(f"{path}: {fault}. {cure}, or give {{id: {NO_COLUMN}}} if it is one mover.")


def _id_taken(layout: Layout, files: int) -> Taken:
    if layout.id:
        return Taken("id", layout.id)
    if files == 1:
        return Taken("id", NO_COLUMN, "the file is one track")
    return Taken(
        "id", NO_COLUMN, "a track for each person" if layout.format == GEOLIFE else "a track for each file"
    )
