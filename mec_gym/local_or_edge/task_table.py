"""A user's table of tasks, which the field `tasks` replays exactly."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints
from mec_gym.local_or_edge.scenario import MAX_BITS, MAX_CYCLES_PER_BIT, MAX_DEADLINE_SLOTS
from mec_gym.readers.numbers import NumberColumn, settle
from mec_gym.readers.tables import Spellings, fault, open_table

REQUIRED: Spellings = {"slot": (), "device": (), "bits": (), "cycles_per_bit": ()}
OPTIONAL: Spellings = {"deadline_slots": ()}
_WHOLE = ("slot", "device", "deadline_slots")


class Tasks(NamedTuple):
    """The tasks of an episode, with an entry in each array for each."""

    slot: Ints
    device: Ints
    bits: Floats
    cycles_per_bit: Floats
    deadline_slots: Ints | None = None  # None: each episode draws them


def read_tasks(path: Path, slots: int, devices: int) -> Tasks:
    """The checked tasks of a file, which is read once however many environments use it."""
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the tasks in {path}: {getattr(error, 'strerror', error)}.") from None
    return _read(path.absolute(), status.st_mtime_ns, status.st_size, slots, devices)


@functools.lru_cache(maxsize=4)
def _read(path: Path, modified_ns: int, size: int, slots: int, devices: int) -> Tasks:
    lines, columns = _columns(path)
    ranges = {
        "slot": (0, slots - 1, f", since slots is {slots}"),
        "device": (0, devices - 1, f", since devices is {devices}"),
        "bits": (0, MAX_BITS, ""),
        "cycles_per_bit": (0, MAX_CYCLES_PER_BIT, ""),
        "deadline_slots": (1, MAX_DEADLINE_SLOTS, ""),
    }
    for name, values in columns.items():
        low, high, reason = ranges[name]
        bad = (values < low) | (values > high)
        kind = "number"
        if name in _WHOLE:
            bad |= values != np.rint(values)
            kind = "whole number"
        if bad.any():
            row = int(bad.argmax())
            cause = f"{values[row]:.15g} must be a {kind} from {low} to {high:,}{reason}"
            raise fault(path, lines[row], name, cause)

    deadlines = columns.get("deadline_slots")
    tasks = Tasks(
        slot=columns["slot"].astype(np.int64),
        device=columns["device"].astype(np.int64),
        bits=columns["bits"],
        cycles_per_bit=columns["cycles_per_bit"],
        deadline_slots=None if deadlines is None else deadlines.astype(np.int64),
    )
    _check_one_per_slot(path, lines, tasks)
    return tasks


def _columns(path: Path) -> tuple[list[int], dict[str, Floats]]:
    """The line of each row, and the numbers of each column."""
    with open_table(path) as table:
        header = table.header(REQUIRED, OPTIONAL)
        columns = [NumberColumn(path, name) for name in header.columns]
        lines = []
        for line, cells in table.records(header):
            lines.append(line)
            for column, text in zip(columns, cells, strict=True):
                column.append(line, text)
    if not lines:
        raise InputError(f"{path} has a header but no rows.")
    return lines, dict(zip(header.columns, settle(columns, header.delimiter), strict=True))


def _check_one_per_slot(path: Path, lines: list[int], tasks: Tasks) -> None:
    first_lines: dict[tuple[int, int], int] = {}
    for line, slot, device in zip(lines, tasks.slot.tolist(), tasks.device.tolist(), strict=True):
        first = first_lines.setdefault((slot, device), line)
        if first != line:
            raise InputError(
                f"{path}, line {line}: device {device} already has a task in slot {slot}, on line {first}."
            )
