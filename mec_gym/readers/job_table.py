"""Workloads as tables of one job a row: the plain CSV, and any other through a mapping of its columns."""

from collections import Counter
from collections.abc import Mapping

from mec_gym.core.errors import InputError
from mec_gym.readers.columns import choices, mapped_header, with_date
from mec_gym.readers.job_rows import Gatherer, Source, column_names
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.tables import Header, Spellings, Table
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
    **{role: (role, 1.0) for role in ("cpu", "memory", "tasks", "user", "cycles_per_bit", "date")},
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
    has_unit = "s" in header.names[header.columns["arrival_s"]].lower()
    source = plain_source(table, with_date(header, {}), skip_bad)._replace(has_unit=has_unit)
    gatherer = Gatherer(table.path, source, skip_bad)
    jobs = gatherer.jobs()
    if gatherer.times.form == "number" and len(jobs.arrival_s) and not has_unit:
        refuse_serial_dates(table, header, "arrival_s", jobs.arrival_s, "arrival_s")
    return jobs


def plain_source(table: Table, header: Header, skip_bad: bool) -> Source:
    """The rows of the plain CSV."""
    skipped: Counter[str] = Counter()
    rows = table.records(header, skipped if skip_bad else None)
    roles = list(header.columns)
    return Source(roles, rows, header.delimiter, skipped, patchy=("deadline_s",), names=column_names(header))


def mapped_source(table: Table, columns: Mapping[str, str | int], skip_bad: bool) -> Source:
    """The rows of any table. `columns` maps one of `KEYS` to a column's name, or its number from 1."""
    chosen = choices(columns, KEYS, "trace_columns")
    if "arrival_s" not in chosen and not chosen.keys() >= {"end_s", "duration_s"}:
        raise InputError("trace_columns needs arrival_s, or end_s and duration_s.")
    if not chosen.keys() & {"duration_s", "end_s", "work_cycles", "size_bits"}:
        raise InputError("trace_columns needs one of duration_s, end_s, work_cycles and size_bits.")
    header = with_date(mapped_header(table, chosen, "trace_columns", {}, {}), chosen)
    units = {role: choice.factor for role, choice in chosen.items()}
    add_days = "date" in chosen and "date" in header.columns
    return plain_source(table, header, skip_bad)._replace(units=units, patchy=(), add_days=add_days)
