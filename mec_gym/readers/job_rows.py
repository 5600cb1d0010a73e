"""From rows of cells, whatever their format, to the columns of jobs."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Bools, Floats
from mec_gym.readers.columns import Taken
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.numbers import NumberColumn, parse_number, settle
from mec_gym.readers.stamps import Stamps, in_seconds, unit_name
from mec_gym.readers.tables import Header, Row, RowError, fault
from mec_gym.readers.times import MomentColumn, clock_seconds

MAX_VALUE = 1e18  # sums and products of values stay finite
MAX_TASKS = 10**9
WORK_HZ = 1e9  # turns work in cycles into a duration
CYCLES_PER_BIT = 1000.0  # of a job that has only a size
MOMENTS = ("arrival_s", "end_s", "due_s")
OPTIONAL = ("memory", "tasks", "deadline_s")
_SPANS = ("duration_s", "deadline_s")  # these may be written as clock times


class Source(NamedTuple):
    """The rows of one file. Each has a cell for each role, such as `arrival_s` or `cpu`."""

    roles: list[str]
    rows: Iterable[Row]
    delimiter: str
    skipped: Counter[str]  # by the format's own rules; it grows as the rows are read
    units: Mapping[str, float] = {}  # factors on plain numbers, by role
    patchy: tuple[str, ...] = ()  # roles that are left out unless every job has a number there
    names: Sequence[str] = ()  # of each role's column in the file
    has_unit: bool = True  # whether anything names the unit of the moments
    add_days: bool = False  # whether plain numbers count from the start of each row's date
    memory_per_cpu: bool = False


def column_names(header: Header) -> list[str]:
    """The names of the columns that are read, as the file has them."""
    return [header.names[position].strip() for position in header.columns.values()]


class Gatherer:
    """Reads a source. A bad row is an error, or with `skip_bad` is counted by its reason."""

    def __init__(self, path: Path, source: Source, skip_bad: bool) -> None:
        self.path = path
        self.source = source
        self.skip_bad = skip_bad
        self.lines = array("q")
        self.user = array("q")
        self.user_codes: dict[str, int] = {}
        self.first_blank: dict[str, int] = {}
        self.moments = [role for role in source.roles if role in MOMENTS]
        self.times = MomentColumn(path, self.moments[0])  # one for all, so that they share their origin
        self.numbers = {
            role: NumberColumn(path, role) for role in source.roles if role not in (*MOMENTS, "user", "date")
        }
        self.names = dict(zip(source.roles, source.names or source.roles, strict=True))
        self.date_at = source.roles.index("date") if "date" in source.roles else None
        self.moment_units: dict[str, str] = {}

    def jobs(self) -> JobColumns:
        """One job for each row that has a positive duration, cpu and number of tasks."""
        for line, cells in self.source.rows:
            if self.skip_bad and (reason := self._flaw(cells)):
                self.source.skipped[reason] += 1
                continue
            try:
                self._add(line, cells)
            except InputError as error:
                raise RowError(str(error)) from None
        notes = self._drop_blank_columns()
        self.keep = np.ones(len(self.lines), np.bool_)
        columns = self._columns()
        for name, reason in (("duration_s", "zero duration"), ("cpu", "zero cpu"), ("tasks", "zero tasks")):
            self._skip(reason, columns[name] == 0)
        kept = {name: values[self.keep] for name, values in columns.items()}
        return JobColumns(
            arrival_s=kept["arrival_s"],
            duration_s=kept["duration_s"],
            cpu=kept["cpu"],
            memory=kept.get("memory"),
            tasks=kept["tasks"].astype(np.int64),
            user=np.array(self.user)[self.keep] if self.user else None,
            user_names=list(self.user_codes),
            rows=len(kept["cpu"]) + self.source.skipped.total(),
            skipped=dict(self.source.skipped),
            deadline_s=kept.get("deadline_s"),
            notes=notes,
            columns=self._taken(),
        )

    def _taken(self) -> tuple[Taken, ...]:
        read = {*self.moments, *self.numbers}
        if self.user:
            read.add("user")
        if self.times.uses_days:
            read.add("date")
        return tuple(Taken(role, name, self._unit(role)) for role, name in self.names.items() if role in read)

    def _unit(self, role: str) -> str:
        factor = self.source.units.get(role, 1.0)
        if role in MOMENTS:
            return self.moment_units[role]
        if role in _SPANS:
            return unit_name(factor)
        if role == "memory" and self.source.memory_per_cpu:
            return "for each cpu, so times cpu"
        return "" if factor == 1 else f"times {factor:g}"

    def _day(self, cells: list[str]) -> str | None:
        return None if self.date_at is None else cells[self.date_at]

    def _flaw(self, cells: list[str]) -> str | None:
        for role, text in zip(self.source.roles, cells, strict=True):
            if role in ("user", "date", *self.source.patchy) or (not text and role in OPTIONAL):
                continue
            if not text:
                return f"{role} is empty"
            if not self._readable(role, text, self._day(cells)):
                return f"{role} cannot be read"
        return None

    def _readable(self, role: str, text: str, day: str | None) -> bool:
        """Whether the cell has a form that its role allows. All moments must have the form of the first."""
        if role in MOMENTS:
            return self.times.accepts(text, day)
        return math.isfinite(parse_number(text)[0]) or (role in _SPANS and clock_seconds(text) is not None)

    def _add(self, line: int, cells: list[str]) -> None:
        self.lines.append(line)
        for role, text in zip(self.source.roles, cells, strict=True):
            if role == "user":
                self.user.append(self.user_codes.setdefault(text, len(self.user_codes)))
            elif role in MOMENTS:
                self.times.numbers.name = self.times.dates.name = role
                self.times.append(line, text, self._day(cells))
            elif role == "date":
                continue
            elif ":" in text and role in _SPANS and (seconds := clock_seconds(text)) is not None:
                self.numbers[role].values.append(seconds / self.source.units.get(role, 1.0))
            elif (not text and role in OPTIONAL) or (
                role in self.source.patchy and not 0 <= parse_number(text)[0] < math.inf
            ):
                self.first_blank.setdefault(role, line)
                self.numbers[role].values.append(math.nan)
            else:
                self.numbers[role].append(line, text)

    def _drop_blank_columns(self) -> tuple[str, ...]:
        notes = []
        for role, line in self.first_blank.items():
            if np.isnan(self.numbers[role].values).all():
                del self.numbers[role]
            elif role in self.source.patchy:
                del self.numbers[role]
                notes.append(f"Left out {role}, which line {line} lacks.")
            elif not self.skip_bad:
                cause = "the cell is empty. Fill the column in every row or in none"
                raise RowError(str(fault(self.path, line, role, cause)))
        return tuple(notes)

    def _columns(self) -> dict[str, Floats]:
        """Every role's values in its unit, and those of a job that follow from them."""
        *values, moments = settle([*self.numbers.values(), self.times.numbers], self.source.delimiter)
        units = self.source.units
        columns = {role: one * units.get(role, 1.0) for role, one in zip(self.numbers, values, strict=True)}
        columns |= self._moment_columns(moments)
        for role, one in columns.items():
            limit = MAX_TASKS if role == "tasks" else MAX_VALUE
            self._skip(f"{role} is empty", np.isnan(one))
            self._refuse(role, one, one < 0, "negative")
            self._refuse(role, one, one > limit, f"above the limit of {limit:g}")
        ones = np.ones(len(self.lines))
        columns = {"cpu": ones, "tasks": ones, **columns}
        self._refuse("tasks", columns["tasks"], columns["tasks"] % 1 > 0, "not a whole number")
        if self.source.memory_per_cpu and "memory" in columns:
            columns["memory"] = columns["memory"] * columns["cpu"]
        if "arrival_s" not in columns:
            columns["arrival_s"] = columns["end_s"] - columns["duration_s"]
        for span, moment in (("duration_s", "end_s"), ("deadline_s", "due_s")):
            if span not in columns and moment in columns:
                columns[span] = columns[moment] - columns["arrival_s"]
                self._refuse(moment, columns[moment], columns[span] < 0, "before the arrival")
        if "duration_s" not in columns:
            cycles = columns.get("work_cycles")
            if cycles is None:
                cycles = columns["size_bits"] * columns.get("cycles_per_bit", CYCLES_PER_BIT)
            columns["duration_s"] = cycles / WORK_HZ
        return columns

    def _moment_columns(self, numbers: Floats) -> dict[str, Floats]:
        """Each moment in seconds, given the settled numbers of all of them, row by row."""
        times = self.times.seconds(numbers).reshape(-1, len(self.moments))
        columns = dict(zip(self.moments, times.T, strict=True))
        self.moment_units = dict.fromkeys(self.moments, self.times.unit)
        if self.times.form != "number":
            return columns
        for role, values in columns.items():
            key = role.removesuffix("_s")
            cure = f"Give the unit in trace_columns, with the key {key}_s, {key}_ms, {key}_us or {key}_ns"
            stamps = Stamps(values, self.lines, self.path, self.names[role], cure)
            unit_s = self.source.units.get(role, 1.0) if self.source.has_unit else None
            columns[role], self.moment_units[role] = in_seconds(stamps, unit_s)
        if self.source.add_days:
            starts_s = self.times.day_starts_s()[:: len(self.moments)]
            return {role: values + starts_s for role, values in columns.items()}
        if self.times.restarts_each_day(numbers):
            raise InputError(
                f"{self.path}: the times begin again on each date, like seconds of the day. In "
                f"trace_columns, give date: {self.names['date']} to add them, or date: none to ignore them."
            )
        return columns

    def _refuse(self, role: str, values: Floats, bad: Bools, cause: str) -> None:
        if bad.any() and not self.skip_bad:
            row = int(bad.argmax())
            raise RowError(str(fault(self.path, self.lines[row], role, f"{values[row]:.15g} is {cause}")))
        self._skip(f"{role} is {cause}", bad)

    def _skip(self, reason: str, rows: Bools) -> None:
        self.source.skipped[reason] += int((rows & self.keep).sum())
        self.keep &= ~rows
