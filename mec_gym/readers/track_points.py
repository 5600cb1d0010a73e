"""The points of one file of tracks, gathered a row at a time, whatever its format."""

from array import array
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.readers.columns import Taken
from mec_gym.readers.coordinates import Coordinates, PlaceColumns
from mec_gym.readers.numbers import settle
from mec_gym.readers.stamps import EPOCH_S, Stamps, in_seconds
from mec_gym.readers.tables import RowError
from mec_gym.readers.times import MomentColumn

OPTION = "movement_columns"


class Layout(NamedTuple):
    """How a file gives its tracks."""

    format: str
    place: PlaceColumns
    time: str  # the names of the columns
    id: str = ""  # none: the file is one track
    date: str = ""
    unit_s: float | None = 1.0  # None: nothing names the unit
    spare: tuple[str, ...] = ()  # the columns that are not read
    has_glitches: bool = False  # as published, it has a few coordinates beyond their limits


class Reading(NamedTuple):
    """What the user asked for, and how many more points there is room for."""

    skip_bad: bool
    room: int
    too_many: InputError


@dataclass(eq=False)
class FilePoints:
    """In the order of the file."""

    path: Path
    layout: Layout
    names: list[str]  # of the tracks
    track: Ints  # indices into `names`
    time_s: Floats
    origin_s: float | None  # of `time_s`, since 1970; None if the file has a clock of its own
    coordinates: Floats
    skipped: Counter[str]
    times: tuple[Taken, ...]  # how the times were read


class Points:
    """Gathers the points of a file. A bad row is an error, or is counted by its reason."""

    def __init__(self, path: Path, layout: Layout, reading: Reading) -> None:
        self.path = path
        self.layout = layout
        self.reading = reading
        self.skipped = Counter[str]()
        self.lines = array("q")
        self.track = array("q")
        self.codes: dict[str, int] = {}
        self.times = MomentColumn(path, "time")
        self.coordinates = Coordinates(path, layout.place)

    def add(self, line: int, track: str, time: str, first: str, second: str, day: str | None = None) -> None:
        if reason := self._reason_to_skip(time, first, second, day):
            self.skipped[reason] += 1
            return
        if len(self.lines) == self.reading.room:
            raise self.reading.too_many
        self.lines.append(line)
        self.track.append(self.codes.setdefault(track, len(self.codes)))
        try:
            self.times.append(line, time, day)
            self.coordinates.append(line, first, second)
        except InputError as error:
            raise RowError(str(error)) from None

    def _reason_to_skip(self, time: str, first: str, second: str, day: str | None) -> str | None:
        if not time:
            return "no time"
        if not first and not second:
            return "no position"
        if not self.reading.skip_bad:
            return None
        if not self.times.accepts(time, day):
            return "time cannot be read"
        return self.coordinates.flaw(first, second)

    def finish(self, delimiter: str = ",", add_days: bool = False) -> FilePoints:
        """`add_days` counts plain numbers from the start of each row's date."""
        *place, numbers = settle([*self.coordinates.columns, self.times.numbers], delimiter)
        time_s, unit, origin_s = self._seconds(numbers, add_days)
        times = [Taken("time", self.layout.time, unit)]
        if self.times.uses_days:
            times.append(Taken("date", self.layout.date))
        few_glitches = self.layout.has_glitches and 2 * (np.abs(place[0]) > 90).sum() < len(self.lines)
        counts = self.skipped if self.reading.skip_bad or few_glitches else None
        keep = self.coordinates.in_range(place, self.lines, counts)
        return FilePoints(
            path=self.path,
            layout=self.layout,
            names=list(self.codes),
            track=np.array(self.track, np.int64)[keep],
            time_s=time_s[keep],
            origin_s=origin_s,
            coordinates=np.column_stack(place)[keep] * self.layout.place.factors,
            skipped=self.skipped,
            times=tuple(times),
        )

    def _seconds(self, numbers: Floats, add_days: bool) -> tuple[Floats, str, float | None]:
        if self.times.form != "number":
            time_s = self.times.seconds(numbers)
            return time_s, self.times.unit, self.times.origin_s
        column = self.layout.time
        cure = f"Give the unit, as in {OPTION}={{time_s: {column}}}, or with time_ms, time_us or time_ns"
        time_s, unit = in_seconds(Stamps(numbers, self.lines, self.path, column, cure), self.layout.unit_s)
        if add_days:
            return time_s + self.times.day_starts_s(), f"{unit} of the day", self.times.origin_s
        if np.median(time_s) < EPOCH_S[0]:
            return time_s, unit, None
        return time_s, "seconds since 1970" if unit == "seconds" else unit, 0.0
