"""Workload files: jobs in order of arrival, from any of the known formats."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.files.text import counted
from mec_gym.readers.clusters import FINDERS
from mec_gym.readers.columns import Taken
from mec_gym.readers.google2011 import find_layout, read_task_events
from mec_gym.readers.job_rows import Gatherer
from mec_gym.readers.job_table import OPTIONAL, REQUIRED, mapped_source, read_job_table
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.tables import Table, open_table, skippable

FORMATS = {
    "csv": "the plain table",
    "google2011": "Google 2011 task_events",
    "swf": "Standard Workload Format",
    "alibaba": "Alibaba batch_task",
    "azure2021": "Azure Functions 2021",
    "sacct": "SLURM sacct",
    "mapped": "any table whose columns trace_columns names",
}


class UnknownFormatError(InputError):
    """The file is none of the known workloads."""


@dataclass(frozen=True, eq=False)
class Workload:
    """Jobs in order of arrival, one entry of each array a job. Requests are in the file's own units."""

    arrival_s: Floats  # the first is 0
    duration_s: Floats  # of one task; positive
    cpu: Floats  # of one task; positive
    memory: Floats | None  # of one task
    tasks: Ints  # at least 1
    user: Ints | None  # 0 .. users - 1, in order of name
    format: str  # a key of `FORMATS`
    path: Path
    rows: int  # rows of data read, used or skipped
    skipped: dict[str, int]  # reason -> rows
    deadline_s: Floats | None = None  # after the job's arrival
    notes: tuple[str, ...] = ()
    columns: tuple[Taken, ...] = ()

    def __len__(self) -> int:
        return len(self.arrival_s)

    def summary(self) -> str:
        """The jobs kept, and the rows skipped and why."""
        return (
            f"Kept {counted(len(self), 'job')} ({counted(int(self.tasks.sum()), 'task')}, arriving over "
            f"{self.arrival_s[-1]:,.1f} s) from {counted(self.rows, 'row')} of {self.path.name}. "
            f"{' '.join([_describe(self.skipped), *self.notes])}"
        )


def read_workload(
    path: str | Path, columns: Mapping[str, str | int] | None = None, skip_bad_rows: bool = False
) -> Workload:
    """Read a workload file, plain or gzipped, as a stream. Its content tells its format.

    `columns` reads any other table, as the field `trace_columns` does. `skip_bad_rows` counts the rows that
    cannot be read, in place of an error.
    """
    path = Path(path)
    with open_table(path) as table, skippable():
        file_format, jobs = _read_jobs(table, columns, skip_bad_rows)
    if not jobs.rows:
        raise InputError(f"{path} has a header but no rows.")
    skipped = {reason: rows for reason, rows in jobs.skipped.items() if rows}
    if not len(jobs.arrival_s):
        raise InputError(f"{path} has no usable job. {_describe(skipped)}")
    user = _user_codes(jobs)
    # Every field breaks ties, so the order of the file's rows cannot matter.
    keys = (jobs.deadline_s, user, jobs.tasks, jobs.memory, jobs.cpu, jobs.duration_s, jobs.arrival_s)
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
        deadline_s=None if jobs.deadline_s is None else jobs.deadline_s[order],
        notes=jobs.notes,
        columns=jobs.columns,
    )


def _read_jobs(
    table: Table, columns: Mapping[str, str | int] | None, skip_bad: bool
) -> tuple[str, JobColumns]:
    if columns:
        return "mapped", Gatherer(table.path, mapped_source(table, columns, skip_bad), skip_bad).jobs()
    try:
        header = table.header(REQUIRED, OPTIONAL)
    except InputError as error:
        for name, find in FINDERS.items():
            if source := find(table, skip_bad):
                return name, Gatherer(table.path, source, skip_bad).jobs()
        if layout := find_layout(table):
            return "google2011", read_task_events(table, layout, skip_bad)
        raise UnknownFormatError(
            f"{error} Its format is unknown; the known ones are {', '.join(FORMATS.values())}."
        ) from None
    return "csv", read_job_table(table, header, skip_bad)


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


def _describe(skipped: dict[str, int]) -> str:
    if not skipped:
        return "Skipped none."
    reasons = ", ".join(f"{reason} ({rows:,})" for reason, rows in skipped.items())
    return f"Skipped {counted(sum(skipped.values()), 'row')}: {reasons}."
