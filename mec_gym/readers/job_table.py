"""The plain CSV workload: a header, then one job a row."""

from array import array

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Bools, Floats
from mec_gym.readers.jobs import JobColumns
from mec_gym.readers.numbers import NumberColumn, settle
from mec_gym.readers.tables import Header, Spellings, Table, fault
from mec_gym.readers.times import TimeColumn, readings

REQUIRED: Spellings = {
    "arrival_s": ("arrival", "arrival_time_s", "arrival_time"),
    "duration_s": ("duration",),
    "cpu": ("cpus",),
}
OPTIONAL: Spellings = {"memory": ("mem",), "tasks": (), "user": ("user_id",)}
MAX_VALUE = 1e18  # sums and products of values stay finite
MAX_TASKS = 10**9
_SERIAL_DAYS = 36_526, 54_789  # a spreadsheet's numbers for the first days of 2000 and 2050


def read_job_table(table: Table, header: Header) -> JobColumns:
    """One job for each row that has a positive duration, cpu and number of tasks."""
    path = table.path
    numbers = {name: NumberColumn(path, name) for name in header.columns if name != "user"}
    times: TimeColumn | None = None
    lines, user = array("q"), array("q")
    user_codes: dict[str, int] = {}
    first_blank: dict[str, int] = {}
    for line, cells in table.records(header):
        if not lines and any(readings(cells[0])):
            times = TimeColumn(path, numbers.pop("arrival_s").name)
        lines.append(line)
        for name, text in zip(header.columns, cells, strict=True):
            if name == "user":
                user.append(user_codes.setdefault(text, len(user_codes)))
            elif times and name == "arrival_s":
                times.append(line, text)
            elif text or name in REQUIRED:
                numbers[name].append(line, text)
            else:
                first_blank.setdefault(name, line)
    if not lines:
        raise InputError(f"{path} has a header but no rows.")
    for name, line in first_blank.items():
        if numbers.pop(name).values:
            raise fault(path, line, name, "the cell is empty. Fill the column in every row or in none")
    columns = dict(zip(numbers, settle(list(numbers.values()), header.delimiter), strict=True))

    def refuse(name: str, bad: Bools, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise fault(path, lines[row], name, f"{columns[name][row]:.15g} is {cause}")

    for name, values in columns.items():
        limit = MAX_TASKS if name == "tasks" else MAX_VALUE
        refuse(name, values < 0, "negative")
        refuse(name, values > limit, f"above the limit of {limit:g}")
    tasks = columns.setdefault("tasks", np.ones(len(lines)))
    refuse("tasks", tasks % 1 != 0, "not a whole number")
    if not times:
        _refuse_serial_dates(table, header, columns["arrival_s"])

    keep = np.ones(len(lines), dtype=bool)
    skipped = {}
    for name, reason in (("duration_s", "zero duration"), ("cpu", "zero cpu"), ("tasks", "zero tasks")):
        zero = keep & (columns[name] == 0)
        skipped[reason] = int(zero.sum())
        keep &= ~zero
    return JobColumns(
        arrival_s=(times.seconds() if times else columns["arrival_s"])[keep],
        duration_s=columns["duration_s"][keep],
        cpu=columns["cpu"][keep],
        memory=columns["memory"][keep] if "memory" in columns else None,
        tasks=tasks[keep].astype(np.int64),
        user=np.array(user)[keep] if user else None,
        user_names=list(user_codes),
        rows=len(lines),
        skipped=skipped,
    )


def _refuse_serial_dates(table: Table, header: Header, arrivals: Floats) -> None:
    """Days must not pass for seconds in a column whose name gives no unit."""
    name, (first, last) = header.names[header.columns["arrival_s"]], _SERIAL_DAYS
    if "s" not in name.lower() and first <= arrivals.min() and arrivals.max() < last:
        cause = (
            f"numbers such as {arrivals[0]:.15g} may be seconds or a spreadsheet's serial dates. "
            "Name the column arrival_s, or format it as dates"
        )
        raise fault(table.path, header.line, name.strip(), cause)
