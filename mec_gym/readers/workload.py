"""Workload files: the jobs of a plain CSV or of a Google 2011 `task_events` table."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.readers.google2011 import find_layout, read_task_events
from mec_gym.readers.job_table import OPTIONAL, REQUIRED, read_job_table
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.tables import Table, open_table


@dataclass(frozen=True, eq=False)
class Workload:
    """Jobs in order of arrival, one entry of each array a job. Requests are in the file's own units."""

    arrival_s: Floats  # the first is 0
    duration_s: Floats  # of one task; positive
    cpu: Floats  # of one task; positive
    memory: Floats | None  # of one task
    tasks: Ints  # at least 1
    user: Ints | None  # 0 .. users - 1, in order of name
    format: str  # "csv" or "google2011"
    path: Path
    rows: int  # rows of data read, used or skipped
    skipped: dict[str, int]  # reason -> rows
    deadline_s: Floats | None = None  # after the job's arrival

    def __len__(self) -> int:
        return len(self.arrival_s)

    def summary(self) -> str:
        """The jobs kept, and the rows skipped and why."""
        return (
            f"Kept {_count(len(self), 'job')} ({_count(int(self.tasks.sum()), 'task')}, arriving over "
            f"{self.arrival_s[-1]:,.1f} s) from {_count(self.rows, 'row')} of {self.path.name}. "
            f"{_describe(self.skipped)}"
        )


def read_workload(path: str | Path) -> Workload:
    """Read a workload file, plain or gzipped, as a stream. Its content tells its format."""
    path = Path(path)
    with open_table(path) as table:
        file_format, jobs = _read_jobs(table)
    skipped = {reason: rows for reason, rows in jobs.skipped.items() if rows}
    if not len(jobs.arrival_s):
        raise InputError(f"{path} has no usable job. {_describe(skipped)}")
    user = _user_codes(jobs)
    # Every field breaks ties, so the order of the file's rows cannot matter.
    keys = (user, jobs.tasks, jobs.memory, jobs.cpu, jobs.duration_s, jobs.arrival_s)
    order = np.lexsort([key for key in keys if key is not None])
    return Workload(
        arrival_s=jobs.arrival_s[order] - jobs.arrival_s.min(),
        duration_s=jobs.duration_s[order],
        cpu=jobs.cpu[order],
        memory=None if jobs.memory is None else jobs.memory[order],
        tasks=jobs.tasks[order],
        user=None if user is None else user[order],
        format=file_format,
        path=path,
        rows=jobs.rows,
        skipped=skipped,
    )


def _read_jobs(table: Table) -> tuple[str, JobColumns]:
    try:
        header = table.header(REQUIRED, OPTIONAL)
    except InputError as error:
        if layout := find_layout(table):
            return "google2011", read_task_events(table, layout)
        raise InputError(f"{error} Nor is it a Google 2011 task_events table.") from None
    return "csv", read_job_table(table, header)


def _user_codes(jobs: JobColumns) -> Ints | None:
    """Number the users of the kept jobs by name, whatever its case; None if no job names one."""
    if jobs.user is None:
        return None
    present, user = np.unique(jobs.user, return_inverse=True)
    names = [unicodedata.normalize("NFKC", jobs.user_names[index]).casefold() for index in present]
    if not any(names):
        return None
    codes = {name: code for code, name in enumerate(sorted(set(names)))}
    return np.array([codes[name] for name in names], dtype=np.int64)[user]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _describe(skipped: dict[str, int]) -> str:
    if not skipped:
        return "Skipped none."
    reasons = ", ".join(f"{reason} ({rows:,})" for reason, rows in skipped.items())
    return f"Skipped {_count(sum(skipped.values()), 'row')}: {reasons}."
