"""Columns of times: date-times, clock times and plain numbers."""

import math
import re
from array import array
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from mec_gym.core.types import Floats
from mec_gym.files.text import shown
from mec_gym.readers.numbers import NumberColumn, parse_number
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
_DAY_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([ap]m)?", re.IGNORECASE)
_DAY_S = 86_400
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


def day_clock_seconds(text: str) -> float | None:
    """A time of day written as HH:MM or HH:MM:SS, with or without AM or PM; None for any other text."""
    if not (match := _DAY_CLOCK.fullmatch(text)):
        return None
    hour = int(match[1])
    half = (match[4] or "").lower()
    if half:
        hour %= 12
    if half == "pm":
        hour += 12
    return (hour * 60 + int(match[2])) * 60 + float((match[3] or "0").replace(",", "."))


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

    def origin_s(self) -> float | None:
        """The earliest time in seconds since 1970; None if it depends on the order of day and month."""
        origins = {min(values) for values in self._microseconds.values()}
        return origins.pop() / 1e6 if len(origins) == 1 else None


def _as_date(text: str) -> str:
    """A cell of a column of dates, in a form that `readings` knows, and without any time of day."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        return f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if re.fullmatch(r"\d{5}", text) and SERIAL_DAYS[0] <= int(text) < SERIAL_DAYS[1]:
        return f"{datetime(1899, 12, 30) + timedelta(int(text)):%Y-%m-%d}"
    return re.sub(r"(T|,? +)\d\d?:\d\d.*", "", text)


def _clock(text: str, has_date: bool) -> float | None:
    """Beside a date, 10:30 is a time of day. Alone, it is minutes and seconds."""
    if has_date or text[-1:] in ("m", "M"):
        seconds = day_clock_seconds(text)
        if seconds is not None:
            return seconds
    return clock_seconds(text)


def _form_of(text: str) -> str:
    if any(readings(text)):
        return "date"
    if _clock(text, has_date=False) is not None:
        return "clock"
    return "number"


class MomentColumn:
    """Times in whichever form the first cell has: numbers, clock times or date-times.

    Clock times may have their dates in another column.
    """

    def __init__(self, path: Path, name: str) -> None:
        self.numbers = NumberColumn(path, name)
        self.dates = TimeColumn(path, name)
        self.form: str | None = None
        self.unit = "seconds"  # these three say how `seconds` read the column
        self.origin_s: float | None = None  # since 1970
        self.uses_days = False
        self._days: dict[str, tuple[int, int]] = {}  # each distinct date's number and first line
        self._day = array("q")

    def accepts(self, text: str, day: str | None = None) -> bool:
        """Whether the cells can be read, and have the form of those above them."""
        form = self.form or _form_of(text)
        if form == "date":
            return any(readings(text))
        if form == "number":
            return math.isfinite(parse_number(text)[0])
        if _clock(text, bool(day)) is None:
            return False
        if not day:
            return not any(self._days)
        return day in self._days or any(readings(_as_date(day)))

    def append(self, line: int, text: str, day: str | None = None) -> None:
        """`day` is the row's cell in the column of dates, if there is one."""
        if self.form is None and text:
            self.form = _form_of(text)
        if self.form == "date":
            self.dates.append(line, text)
            return
        if day is not None:
            self._day.append(self._days.setdefault(day, (len(self._days), line))[0])
        if self.form != "clock":
            self.numbers.append(line, text)
        elif (seconds := _clock(text, bool(day))) is None:
            cause = f"{shown(text)} is not a clock time like those above it"
            raise fault(self.numbers.path, line, self.numbers.name, cause)
        else:
            self.numbers.values.append(seconds)

    def seconds(self, numbers: Floats, unit_s: float = 1.0) -> Floats:
        """The times in seconds, given the settled values of `numbers`. Dates count from the earliest."""
        if self.form == "date":
            self.unit = "date-times"
            self.origin_s = self.dates.origin_s()
            return self.dates.seconds()
        if self.form != "clock":
            return numbers * unit_s
        self.unit = "clock times"
        if numbers.max() >= _DAY_S:  # they count from some start, and not from midnight
            return numbers
        if len(self._days) > 1 or self._has_dates():
            return numbers + self.day_starts_s()
        return self._across_midnight(numbers)

    def _has_dates(self) -> bool:
        return bool(self._days) and all(any(readings(_as_date(day))) for day in self._days)

    def day_starts_s(self) -> Floats:
        """For each time, the start of its date, counted from the earliest."""
        dates = TimeColumn(self.numbers.path, "date")
        for day, (_, line) in self._days.items():
            if not any(readings(_as_date(day))):
                cause = (
                    f"{shown(day)} is not a date. Write YYYY-MM-DD, or map date to none to ignore the column"
                )
                raise fault(self.numbers.path, line, "date", cause)
            dates.append(line, _as_date(day))
        self.uses_days = True
        self.origin_s = dates.origin_s()
        return dates.seconds()[np.array(self._day)]

    def restarts_each_day(self, numbers: Floats) -> bool:
        """Whether plain numbers fall back as the dates beside them go on, as seconds of the day do."""
        if len(self._days) < 2 or numbers.max() > _DAY_S or not self._has_dates():
            return False
        day = np.array(self._day)
        first = np.full(len(self._days), np.inf)
        last = np.full(len(self._days), -np.inf)
        np.minimum.at(first, day, numbers)
        np.maximum.at(last, day, numbers)
        order = self.day_starts_s()[np.unique(day, return_index=True)[1]].argsort()
        self.uses_days = False
        return bool((first[order][1:] < last[order][:-1]).any())

    def _across_midnight(self, clock_s: Floats) -> Floats:
        """Times on both sides of midnight, with none in the half day between, are those of one night."""
        in_order = np.sort(clock_s)
        gaps_s = np.diff(in_order)
        if gaps_s.max(initial=0) <= _DAY_S / 2 or in_order[0] + _DAY_S - in_order[-1] > 3600:
            return clock_s
        self.unit = "clock times that pass midnight"
        return np.where(clock_s <= in_order[gaps_s.argmax()], clock_s + _DAY_S, clock_s)
