"""The `task_events` table of the Google cluster trace of 2011, reduced to jobs."""

import math
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.files.text import shown
from mec_gym.readers.columns import Taken
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.numbers import parse_number
from mec_gym.readers.tables import DELIMITERS, RowError, Table, fault, split

WIDTH = 13
TIME, JOB, TASK, EVENT, USER, CPU, MEMORY = 0, 2, 3, 5, 6, 9, 10  # positions in a row
SUBMIT, SCHEDULE, FINISH, UPDATE_PENDING, UPDATE_RUNNING = 0, 1, 4, 7, 8  # event types
AFTER_TRACE = 2**63 - 1  # the time of an event after the trace ends; one before it begins has time 0

_EVENT_TYPES = {str(event): event for event in range(UPDATE_RUNNING + 1)}
_WHOLE = re.compile(r"(\d{1,3}(?:[.,'\s]\d{3}){1,6}|\d{1,19})(?:[.,]00?)?")
_WHOLE_COLUMNS = {  # position -> name and highest value
    TIME: ("time", AFTER_TRACE),
    JOB: ("job ID", AFTER_TRACE),
    TASK: ("task index", AFTER_TRACE),
    EVENT: ("event type", UPDATE_RUNNING),
}
_PREDATES = "job predates the trace"
_TAKEN = (
    Taken("arrival_s", f"column {TIME + 1}", "microseconds, at the first submit event"),
    Taken("duration_s", f"column {TIME + 1}", "microseconds, from schedule to finish"),
    Taken("cpu", f"column {CPU + 1}"),
    Taken("memory", f"column {MEMORY + 1}"),
    Taken("user", f"column {USER + 1}"),
)


class Layout(NamedTuple):
    delimiter: str
    lines_before: int  # a title or a header that somebody added


class _Events(NamedTuple):
    """One entry a row."""

    time_us: Ints
    job: Ints
    task: Ints
    event: Ints
    user: Ints
    cpu: Floats  # NaN where the cell is empty
    memory: Floats


def find_layout(table: Table) -> Layout | None:
    """How the table is laid out, if its first row of data looks like a task event."""
    for index, line in enumerate(table.head):
        for delimiter in DELIMITERS:
            cells = [cell.strip() for cell in split(line, delimiter)]
            if len(cells) < WIDTH or any(cells[WIDTH:]):
                continue
            if all(_whole(cells[position]) is not None for position in _WHOLE_COLUMNS):
                # A damaged first row must not pass for a title.
                start = next(n for n, text in enumerate(table.head) if n == index or _is_row(text, delimiter))
                return Layout(delimiter, start)
    return None


def _is_row(line: str, delimiter: str) -> bool:
    return sum(_whole(cell) is not None for cell in split(line, delimiter)) >= 3


def read_task_events(table: Table, layout: Layout, skip_bad: bool = False) -> JobColumns:
    """One job for each job ID that is submitted within the trace and has a finished task.

    A job arrives at its first submit event. Its duration and requests are means over its finished
    tasks, each taken from the task's first run that goes from schedule to finish.
    """
    events, user_names, old_jobs, rows, bad = _read_events(table, layout, skip_bad)
    # At equal times an attempt ends, then the task is submitted again, then it is scheduled.
    phase = np.select([events.event == SUBMIT, events.event == SCHEDULE], [1, 2], 0)
    order = np.lexsort(
        (events.memory, events.cpu, events.event, phase, events.time_us, events.task, events.job)
    )
    events = _Events._make(column[order] for column in events)
    job_ids, job = np.unique(events.job, return_inverse=True)
    new_task = (np.diff(job, prepend=-1) != 0) | (np.diff(events.task, prepend=-1) != 0)
    task = np.cumsum(new_task) - 1

    start, finish = _first_finished_runs(events, task)
    cpu = _request(events.cpu, start, finish)
    memory = _request(events.memory, start, finish)
    known = ~np.isnan(cpu)
    owner = job[finish[known]]
    tasks = np.bincount(owner, minlength=len(job_ids))

    def mean(values: Floats) -> Floats:
        return np.bincount(owner, values[known], len(job_ids)) / np.maximum(tasks, 1)

    duration_s = mean((events.time_us[finish] - events.time_us[start]) / 1e6)
    job_cpu = mean(cpu)
    submitted = events.event == SUBMIT
    arrival_us = np.full(len(job_ids), AFTER_TRACE)
    np.minimum.at(arrival_us, job[submitted], events.time_us[submitted])
    # A later part of the trace has no events at time 0. There, an older job shows by an event before its
    # first submit, or by the end of the very attempt that this submit repeats.
    ending = (events.event > SCHEDULE) & (events.event < UPDATE_PENDING)
    earlier = (events.time_us < arrival_us[job]) | (ending & (events.time_us == arrival_us[job]))
    has_earlier_event = np.bincount(job, earlier, len(job_ids)) > 0
    has_submit = arrival_us < AFTER_TRACE
    old = np.isin(job_ids, list(old_jobs)) | (has_earlier_event & has_submit)
    keep = ~old & has_submit & (job_cpu > 0)

    skipped = _account(
        {
            _PREDATES: old[job],
            "job has no submit event": ~has_submit[job],
            "task has no finished run": ~np.isin(task, task[finish]),
            "zero or empty cpu request": ~np.isin(task, task[finish[known]]) | ~keep[job],
        }
    )
    skipped[_PREDATES] += rows - len(job) - bad
    skipped["row cannot be read"] = bad
    first_row = np.flatnonzero(np.diff(job, prepend=-1))
    return JobColumns(
        arrival_s=(arrival_us[keep] - arrival_us[keep].min(initial=AFTER_TRACE)) / 1e6,
        duration_s=duration_s[keep],
        cpu=job_cpu[keep],
        memory=None if np.isnan(memory).all() else mean(np.nan_to_num(memory))[keep],
        tasks=tasks[keep],
        user=events.user[first_row][keep],
        user_names=user_names,
        rows=rows,
        skipped=skipped,
        columns=_TAKEN,
    )


def _first_finished_runs(events: _Events, task: Ints) -> tuple[Ints, Ints]:
    """The rows of the schedule and finish events of each task's first finished run."""
    rows = np.flatnonzero((events.event < UPDATE_PENDING) & (events.time_us < AFTER_TRACE))
    start = rows[:-1]
    finish = rows[1:]
    is_run = (
        (task[start] == task[finish]) & (events.event[start] == SCHEDULE) & (events.event[finish] == FINISH)
    )
    _, first = np.unique(task[finish[is_run]], return_index=True)
    return start[is_run][first], finish[is_run][first]


def _request(column: Floats, start: Ints, finish: Ints) -> Floats:
    return np.where(np.isnan(column[start]), column[finish], column[start])


def _account(reasons: dict[str, Bools]) -> dict[str, int]:
    """Count each row under the first reason that holds for it."""
    counts = {}
    counted = np.zeros_like(next(iter(reasons.values())))
    for reason, holds in reasons.items():
        counts[reason] = int((holds & ~counted).sum())
        counted |= holds
    return counts


def _read_events(
    table: Table, layout: Layout, skip_bad: bool
) -> tuple[_Events, list[str], set[int], int, int]:
    """The events after time 0, their users' names, the jobs seen at time 0, and the rows read and bad."""
    path = table.path
    wholes = array("q")
    requests = array("d")
    users: dict[str, int] = {}
    amounts: dict[str, float] = {}  # a trace holds few distinct requests
    old_jobs: set[int] = set()
    old_job = None
    rows = 0
    bad = 0
    for line, cells in table.rows(layout.delimiter, layout.lines_before):
        rows += 1
        try:
            if len(cells) != WIDTH and (len(cells) < WIDTH or "".join(cells[WIDTH:]).strip()):
                hint = " Is the file cut off?" if len(cells) < WIDTH else ""
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells, but task_events has {WIDTH}.{hint}"
                )
            if cells[TIME] == "0" and cells[JOB] == old_job:
                continue
            try:
                time = int(cells[TIME])
                job = int(cells[JOB])
                task = int(cells[TASK])
                event = _EVENT_TYPES[cells[EVENT].strip()]
                plain = 0 <= time | job | task <= AFTER_TRACE  # each of the three fits in 63 bits
            except (ValueError, KeyError):
                plain = False
            if not plain:
                time, job, task, event = _checked_wholes(path, line, cells)
            if time == 0:
                old_jobs.add(job)
                old_job = cells[JOB]
                continue
            cpu = cells[CPU]
            memory = cells[MEMORY]
            if cpu not in amounts or memory not in amounts:
                amounts[cpu] = _amount(path, line, "CPU request", cpu)
                amounts[memory] = _amount(path, line, "memory request", memory)
        except InputError as error:
            if not skip_bad:
                raise RowError(str(error)) from None
            bad += 1
            continue
        wholes.extend((time, job, task, event, users.setdefault(cells[USER].strip(), len(users))))
        requests.extend((amounts[cpu], amounts[memory]))
    events = _Events._make([*np.asarray(wholes).reshape(-1, 5).T, *np.asarray(requests).reshape(-1, 2).T])
    return events, list(users), old_jobs, rows, bad


def _amount(path: Path, line: int, column: str, text: str) -> float:
    if not text.strip():
        return math.nan
    value, _ = parse_number(text.strip())
    if not 0 <= value <= AFTER_TRACE:
        raise fault(path, line, column, f"{shown(text)} is not a finite number of at least 0")
    return value


def _whole(text: str) -> int | None:
    """A whole number as a spreadsheet or pandas may write it again: `7.0`, `600,000,000`."""
    match = _WHOLE.fullmatch(text.strip())
    return int(re.sub(r"\D", "", match[1])) if match else None


def _checked_wholes(path: Path, line: int, cells: list[str]) -> list[int]:
    values = []
    for position, (column, highest) in _WHOLE_COLUMNS.items():
        if (value := _whole(cells[position])) is None or value > highest:
            raise fault(
                path, line, column, f"{shown(cells[position])} is not a whole number from 0 to {highest}"
            )
        values.append(value)
    return values
