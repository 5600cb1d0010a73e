"""Columns of times: date-times, clock times and plain numbers."""

import re
from array import array
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from mec_gym.core.types import Floats
from mec_gym.files.text import shown
from mec_gym.readers.numbers import NumberColumn
from mec_gym.readers.tables import Header, Table, fault

SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
}
SERIAL_DAYS = 36_526, 54_789  # a spreadsheet's numbers for the first days of 2000 and 2050
_CLOCK = re.compile(
    r"(?:(\d{1,6})(?:-|:(?=\d+:\d+:)| days?,? ))?(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d+)?)",
    re.IGNORECASE,
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_TIME = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<separator>[-/. ]) ?(?P<b>\d{1,2}|[a-z]{3,9})[-/., ] ?(?P<c>\d{1,4})"
    r"(?:(?:t|,?\s+)(?P<hour>\d{1,2}):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?)\s*(?P<half>[ap]m)?"
    r"\s*(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)


def clock_seconds(text: str) -> float | None:
    """A length of time written as MM:SS, HH:MM:SS or D-HH:MM:SS; None for any other text."""
    if ":" not in text or not (match := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    if match[1] and not match[2]:  # SLURM's D-HH:MM
        hours, minutes, seconds = minutes, seconds, 0.0
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def refuse_serial_dates(table: Table, header: Header, role: str, times: Floats, better_name: str) -> None:
    """Days must not pass for seconds in a column whose name gives no unit."""
    if SERIAL_DAYS[0] <= times.min() and times.max() < SERIAL_DAYS[1]:
        cause = (
            f"numbers such as {times[0]:.15g} may be seconds or a spreadsheet's serial dates. "
            f"Name the column {better_name}, or format it as dates"
        )
        raise fault(table.path, header.line, header.names[header.columns[role]].strip(), cause)


def readings(text: str) -> tuple[datetime | None, datetime | None]:
    """`text` read day first and month first. The two are equal where its form fixes the order."""
    if text[4:5] == "-" or text[8:9] == "T":
        try:
            moment = datetime.fromisoformat(text)
            return moment, moment
        except ValueError:
            pass
    if not (match := _DATE_TIME.fullmatch(text.lower())):
        return None, None
    a, b, c = match.group("a", "b", "c")
    if a.isalpha():  # Mar 4 2024
        fixed = _moment(c, a, b, match)
    elif len(a) == 4:  # 2024/03/04
        fixed = _moment(a, b, c, match)
    elif b.isalpha() or match["separator"] == ".":  # 4 Mar 2024, 4.3.2024
        fixed = _moment(c, b, a, match)
    else:
        return _moment(c, b, a, match), _moment(c, a, b, match)
    return fixed, fixed


def _moment(year: str, month: str, day: str, clock: re.Match[str]) -> datetime | None:
    hour = int(clock["hour"] or 0)
    if clock["half"]:
        hour %= 12
    if clock["half"] == "pm":
        hour += 12
    zone = clock["zone"] or ""
    if zone in ("z", "utc", "gmt"):
        zone = "Z"
    if len(year) == 2:
        year = f"20{year}"
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        date = f"{year}-{number:02}-{int(day):02}"
        return datetime.fromisoformat(f"{date}T{hour:02}:{clock['rest'] or '00'}{zone}")
    except ValueError:
        return None


class TimeColumn:
    """Date-times, gathered a cell at a time, in both orders of day and month until one fails."""

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name
        self._microseconds = {0: array("q"), 1: array("q")}  # by index into `readings`
        self._zoned: bool | None = None
        self._doubtful = (0, "")  # line and text of the first cell with two readings

    def append(self, line: int, text: str) -> None:
        moments = readings(text)
        for order in list(self._microseconds):
            if (moment := moments[order]) is None:
                del self._microseconds[order]
                continue
            zoned = moment.tzinfo is not None
            if self._zoned not in (None, zoned):
                raise fault(self.path, line, self.name, "some times have a time zone and some have none")
            self._zoned = zoned
            since_epoch = (moment if zoned else moment.replace(tzinfo=UTC)) - _EPOCH
            self._microseconds[order].append(since_epoch // _MICROSECOND)
        if not self._microseconds:
            raise fault(self.path, line, self.name, f"{shown(text)} is not a date-time like those above it")
        if moments[0] != moments[1] and not self._doubtful[0]:
            self._doubtful = (line, text)

    def seconds(self) -> Floats:
        """Seconds after the earliest time. The order of day and month must be known, or not matter."""
        first, *others = (np.array(values) - min(values) for values in self._microseconds.values())
        if others and not np.array_equal(first, others[0]):
            line, text = self._doubtful
            cause = f"{shown(text)} is ambiguous: the day or the month may come first. Write YYYY-MM-DD"
            raise fault(self.path, line, self.name, cause)
        return first / 1e6


def _form_of(text: str) -> str:
    if any(readings(text)):
        return "date"
    if clock_seconds(text) is not None:
        return "clock"
    return "number"


class MomentColumn:
    """Times in whichever form the first cell has: numbers, clock times or date-times."""

    def __init__(self, path: Path, name: str) -> None:
        self.numbers = NumberColumn(path, name)
        self.dates = TimeColumn(path, name)
        self.form: str | None = None

    def append(self, line: int, text: str) -> None:
        if self.form is None and text:
            self.form = _form_of(text)
        if self.form == "date":
            self.dates.append(line, text)
        elif self.form != "clock":
            self.numbers.append(line, text)
        elif (seconds := clock_seconds(text)) is None:
            cause = f"{shown(text)} is not a clock time like those above it"
            raise fault(self.numbers.path, line, self.numbers.name, cause)
        else:
            self.numbers.values.append(seconds)

    def seconds(self, numbers: Floats, unit_s: float = 1.0) -> Floats:
        """The times in seconds, given the settled values of `numbers`. Date-times count from the earliest."""
        if self.form == "date":
            return self.dates.seconds()
        return numbers if self.form == "clock" else numbers * unit_s
