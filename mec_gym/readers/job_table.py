"""Workloads as tables of one job a row: the plain CSV, and any other through a mapping of its columns."""

import difflib
from collections import Counter
from collections.abc import Mapping

from mec_gym.core.errors import InputError, unknown
from mec_gym.files.text import shown
from mec_gym.readers.job_rows import Gatherer, Source
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.tables import DELIMITERS, Header, Spellings, Table, plain, split
from mec_gym.readers.times import SECONDS, refuse_serial_dates

REQUIRED: Spellings = {
    "arrival_s": ("arrival", "arrival_time_s", "arrival_time"),
    "duration_s": ("duration",),
    "cpu": ("cpus",),
}
OPTIONAL: Spellings = {"memory": ("mem",), "tasks": (), "user": ("user_id",), "deadline_s": ()}
_BITS = {"bits": 1.0, "kbit": 1e3, "mbit": 1e6, "bytes": 8.0, "kb": 8e3, "mb": 8e6}
# The keys of a mapping, each with its role and the factor of its unit.
KEYS: dict[str, tuple[str, float]] = {
    **{role: (role, 1.0) for role in ("cpu", "memory", "tasks", "user", "cycles_per_bit")},
    **{
        f"{name}_{unit}": (f"{name}_s", SECONDS[unit])
        for name in ("arrival", "duration", "end", "deadline", "due")
        for unit in ("s", "ms", "us", "ns", "min", "h")
    },
    **{f"work_{unit}cycles": ("work_cycles", factor) for unit, factor in (("", 1.0), ("m", 1e6), ("g", 1e9))},
    **{f"size_{unit}": ("size_bits", factor) for unit, factor in _BITS.items()},
}


def read_job_table(table: Table, header: Header, skip_bad: bool = False) -> JobColumns:
    """The jobs of the plain CSV."""
    gatherer = Gatherer(table.path, plain_source(table, header, skip_bad), skip_bad)
    jobs = gatherer.jobs()
    has_unit = "s" in header.names[header.columns["arrival_s"]].lower()
    if gatherer.times.form == "number" and len(jobs.arrival_s) and not has_unit:
        refuse_serial_dates(table, header, "arrival_s", jobs.arrival_s, "arrival_s")
    return jobs


def plain_source(table: Table, header: Header, skip_bad: bool) -> Source:
    """The rows of the plain CSV."""
    skipped: Counter[str] = Counter()
    rows = table.records(header, skipped if skip_bad else None)
    return Source(list(header.columns), rows, header.delimiter, skipped, patchy=("deadline_s",))


def mapped_source(table: Table, columns: Mapping[str, str], skip_bad: bool) -> Source:
    """The rows of any table. `columns` maps one of `KEYS` to a column's name."""
    names = {}
    units = {}
    for key, name in columns.items():
        if key.lower() not in KEYS:
            raise unknown("key of trace_columns", key, KEYS)
        role, factor = KEYS[key.lower()]
        if role in names:
            raise InputError(f"trace_columns gives {role} twice.")
        names[role] = name
        units[role] = factor
    if "arrival_s" not in names and not names.keys() >= {"end_s", "duration_s"}:
        raise InputError("trace_columns needs arrival_s, or end_s and duration_s.")
    if not names.keys() & {"duration_s", "end_s", "work_cycles", "size_bits"}:
        raise InputError("trace_columns needs one of duration_s, end_s, work_cycles and size_bits.")
    header = table.find(dict.fromkeys(names.values(), ()), {})
    if header is None:
        raise _no_such_column(table, columns)
    positions = {role: header.columns[name] for role, name in names.items()}
    header = Header(header.line, header.delimiter, positions, header.names)
    return plain_source(table, header, skip_bad)._replace(units=units, patchy=())


def _no_such_column(table: Table, columns: Mapping[str, str]) -> InputError:
    wanted = set(map(plain, columns.values()))
    candidates = [
        [cell.strip() for cell in split(line, delimiter)] for line in table.head for delimiter in DELIMITERS
    ]
    cells = max(candidates, key=lambda cells: (len(wanted.intersection(map(plain, cells))), len(cells)))
    for key, name in columns.items():
        if plain(name) not in map(plain, cells):
            near = difflib.get_close_matches(name, cells, n=1)
            hint = f"Did you mean {shown(near[0])}?" if near else f"It has {shown(', '.join(cells))}."
            return InputError(
                f"trace_columns: {key} names the column {shown(name)}, which {table.path} lacks. {hint}"
            )
    return InputError(f"trace_columns: {table.path} has one of those columns twice.")
