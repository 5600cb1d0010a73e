"""The published layouts of cluster workloads. Each finder gives a file's rows, or None for another format."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator

from mec_gym.readers.columns import numbered
from mec_gym.readers.job_rows import Source, column_names
from mec_gym.readers.numbers import parse_number
from mec_gym.readers.tables import DELIMITERS, Header, Row, RowError, Spellings, Table, fault, split
from mec_gym.readers.times import SERIAL_DAYS

_SWF_WIDTH = 18
_SUBMIT = 1
_RUN = 3
_ALLOCATED = 4
_USED_KB = 6
_REQUESTED = 7
_REQUESTED_KB = 9
_STATUS = 10
_USER = 11
_SWF_NAMES = ("field 2", "field 4", "field 5, or else 8", "field 10, or else 7", "field 12")
_PARTIAL = (2, 3, 4)  # the statuses of one part of a job's run, which has a line for the whole too

_BATCH_TASK: Spellings = {
    "start_time": ("create_timestamp", "create_time", "task_create_time"),
    "end_time": ("modify_timestamp", "end_timestamp", "task_end_time"),
    "plan_cpu": (),
    "plan_mem": (),
    "instance_num": ("number_of_instances",),
    "status": (),
}
_BATCH_POSITIONS = {8: (0, 1, 6, 7, 4, 5), 9: (5, 6, 7, 8, 1, 4)}  # by the cells of a row: 2017, then 2018
_STATUSES = ("terminated", "running", "waiting", "ready", "failed", "cancelled", "interrupted")

_AZURE: Spellings = {"end_timestamp": (), "duration": (), "app": ()}

_SACCT: Spellings = {
    "JobID": ("JobIDRaw",),
    "Submit": ("Eligible", "Start"),
    "Elapsed": ("ElapsedRaw",),
    "NCPUS": ("AllocCPUS", "ReqCPUS"),
}
_SACCT_OPTIONAL: Spellings = {
    "User": ("UID",),
    "State": (),
    "ReqMem": (),
    "NNodes": ("AllocNodes", "ReqNodes"),
}
_UNFINISHED = ("PENDING", "RUNNING", "SUSPENDED", "REQUEUED", "RESIZING")
_MEMORY = re.compile(r"([\d.]+)([KMGT]?)([CN]?)")


def _number(text: str) -> float:
    return parse_number(text.strip())[0]


def standard_workload(table: Table, skip_bad: bool) -> Source | None:
    """Standard Workload Format: 18 numbers a job, with -1 for missing, under comments that begin with `;`."""
    first = next((line for line in table.head if line.lstrip(' \t",')[:1] not in ("", ";", "#")), "")
    for delimiter in DELIMITERS:
        cells = split(first, delimiter)
        if len(cells) == _SWF_WIDTH and not any(math.isnan(_number(cell)) for cell in cells):
            skipped: Counter[str] = Counter()
            rows = _swf_rows(table, delimiter, skipped, skip_bad)
            return Source(
                ["arrival_s", "duration_s", "cpu", "memory", "user"],
                rows,
                delimiter,
                skipped,
                patchy=("memory",),
                names=_SWF_NAMES,
                memory_per_cpu=True,
            )
    return None


def _swf_rows(table: Table, delimiter: str, skipped: Counter[str], skip_bad: bool) -> Iterator[Row]:
    for line, cells in table.rows(delimiter):
        if cells[0].lstrip()[:1] == ";" or (delimiter == ";" and not cells[0].strip()):
            continue
        if len(cells) != _SWF_WIDTH:
            if not skip_bad:
                raise RowError(
                    f"{table.path}, line {line}: {len(cells)} cells, but SWF has {_SWF_WIDTH}. "
                    "Is the file cut off?"
                )
            skipped["too many cells" if len(cells) > _SWF_WIDTH else "too few cells"] += 1
            continue
        known = [_unless_missing(cell) for cell in cells]
        cpu = known[_ALLOCATED] or known[_REQUESTED]
        if _number(cells[_STATUS]) in _PARTIAL:
            skipped["part of a job"] += 1
        elif not cpu:
            skipped["no processors"] += 1
        elif not (known[_SUBMIT] and known[_RUN]):
            skipped["no submit or run time"] += 1
        else:
            memory = known[_REQUESTED_KB] or known[_USED_KB]
            yield line, [known[_SUBMIT], known[_RUN], cpu, memory, known[_USER]]


def _unless_missing(cell: str) -> str:
    """The trimmed cell, or nothing where SWF writes -1."""
    text = cell.strip()
    if text.startswith("-1") and _number(text) == -1:
        return ""
    return text


def batch_task(table: Table, skip_bad: bool) -> Source | None:
    """Alibaba's `batch_task` of 2017 or 2018. A finished task is a job, and its instances are its tasks."""
    header = table.find(_BATCH_TASK, {}) or _headerless(table)
    if header is None:
        return None
    skipped: Counter[str] = Counter()

    def rows() -> Iterator[Row]:
        for line, (*cells, status) in table.records(header, skipped if skip_bad else None):
            start = _number(cells[0])
            end = _number(cells[1])
            if status.lower() != "terminated" or end < start:
                skipped["not finished"] += 1
            elif start <= 0:
                skipped["job predates the trace"] += 1
            elif not cells[2]:
                skipped["no cpu"] += 1
            else:
                yield line, cells

    return Source(
        ["arrival_s", "end_s", "cpu", "memory", "tasks"],
        rows(),
        header.delimiter,
        skipped,
        patchy=("memory",),
        names=column_names(header)[:-1],
    )


def _headerless(table: Table) -> Header | None:
    for index, line in enumerate(table.head):
        for delimiter in DELIMITERS:
            cells = split(line, delimiter)
            positions = _BATCH_POSITIONS.get(len(cells))
            if positions is None:
                continue
            columns = dict(zip(_BATCH_TASK, positions, strict=True))
            status = cells[columns["status"]].strip().lower()
            if status in _STATUSES and _number(cells[columns["instance_num"]]) >= 0:
                return numbered(index, delimiter, columns, len(cells))
    return None


def azure_functions(table: Table, skip_bad: bool) -> Source | None:
    """Azure Functions 2021: each invocation is a job of one cpu, and its application is its user."""
    header = table.find(_AZURE, {})
    if header is None:
        return None
    skipped: Counter[str] = Counter()
    return Source(
        ["end_s", "duration_s", "user"],
        table.records(header, skipped if skip_bad else None),
        header.delimiter,
        skipped,
        names=column_names(header),
    )


def sacct(table: Table, skip_bad: bool) -> Source | None:
    """SLURM's `sacct --parsable2`, without the rows of steps and of jobs that have not ended."""
    header = table.find(_SACCT, _SACCT_OPTIONAL)
    if header is None:
        return None
    skipped: Counter[str] = Counter()

    def rows() -> Iterator[Row]:
        for line, cells in table.records(header, skipped if skip_bad else None):
            job, submit, elapsed, cpus = cells[:4]
            named = dict(zip(header.columns, cells, strict=True))
            state = named.get("State", "").upper()
            if "." in job:
                skipped["step of a job"] += 1
            elif state.startswith(_UNFINISHED) or submit.lower() in ("unknown", "none"):
                skipped["not finished"] += 1
            elif ":" not in submit and SERIAL_DAYS[0] <= _number(submit) < SERIAL_DAYS[1]:
                cause = f"{submit} is a spreadsheet's serial date. Format the column as dates with seconds"
                raise fault(table.path, line, header.names[header.columns["Submit"]].strip(), cause)
            else:
                if cpus.endswith(("K", "k")):
                    cpus = str(_count(cpus))
                memory = _megabytes(named.get("ReqMem", ""), _count(cpus), _count(named.get("NNodes", "")))
                if memory is None:
                    cause = (
                        f"{named['ReqMem']} is for each node, but the job's nodes are not given. "
                        "Add NNodes to the fields of sacct, or leave ReqMem out"
                    )
                    raise fault(table.path, line, "ReqMem", cause)
                yield line, [submit, elapsed, cpus, memory, named.get("User", "")]

    names = dict(zip(header.columns, column_names(header), strict=True))
    return Source(
        ["arrival_s", "duration_s", "cpu", "memory", "user"],
        rows(),
        header.delimiter,
        skipped,
        patchy=("memory",),
        names=[names.get(name, "none") for name in ("Submit", "Elapsed", "NCPUS", "ReqMem", "User")],
    )


def _count(text: str) -> float:
    """SLURM writes 2,048 as 2K."""
    if text.endswith(("K", "k")):
        return 1024 * _number(text[:-1])
    return _number(text)


def _megabytes(text: str, cpus: float, nodes: float) -> str | None:
    """A job's request, from 4G, 500Mc for each cpu, or 500Mn for each node. None if `nodes` is lacking."""
    if not (match := _MEMORY.fullmatch(text.upper())):
        return ""
    size = _number(match[1]) * 1024.0 ** ("KMGT".index(match[2] or "M") - 1)
    if match[3] == "C":
        size *= cpus
    if match[3] == "N" and size > 0 and cpus > 1:
        if math.isnan(nodes):
            return None
        size *= nodes
    return f"{size:.0f}"


HEADERS = {"alibaba": _BATCH_TASK, "azure2021": _AZURE, "sacct": _SACCT}
FINDERS: dict[str, Callable[[Table, bool], Source | None]] = {
    "swf": standard_workload,
    "alibaba": batch_task,
    "azure2021": azure_functions,
    "sacct": sacct,
}
