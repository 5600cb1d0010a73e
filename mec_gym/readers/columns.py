"""A user's mapping of roles to a table's columns, by name or by number, and the account of what was taken."""

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mec_gym.core.errors import InputError, unknown
from mec_gym.files.text import shown
from mec_gym.readers.numbers import parse_number
from mec_gym.readers.tables import DELIMITERS, Header, Spellings, Table, plain, split
from mec_gym.readers.times import clock_seconds, readings

NO_COLUMN = "none"  # in a mapping: do not look for this role
DATE_NAMES = ("date", "day", "arrival_date", "start_date", "gps_date", "utc_date", "local_date", "date_utc")
_RAREST_FIRST = "\t;|, "  # a comma may mark decimals, and a space may part a date from its clock
_TEXT_ROLES = ("id", "user", "date")


class LayoutError(InputError):
    """The file is not of the kind that was asked for, or lacks its columns."""


class Taken(NamedTuple):
    """Which column was read as what."""

    role: str
    column: str
    unit: str = ""


class Choice(NamedTuple):
    """One entry of a mapping."""

    key: str
    column: str
    factor: float  # of the key's unit


def choices(
    columns: Mapping[str, str | int] | None, keys: Mapping[str, tuple[str, float]], field: str
) -> dict[str, Choice]:
    """A mapping's entries by role. `keys` gives each key's role and factor."""
    chosen = {}
    for key, column in (columns or {}).items():
        if key.lower() not in keys:
            raise unknown(f"key of {field}", key, keys)
        role, factor = keys[key.lower()]
        if role in chosen:
            raise InputError(f"{field} gives {role} twice.")
        chosen[role] = Choice(key.lower(), str(column), factor)
    return chosen


def mapped_header(
    table: Table, chosen: Mapping[str, Choice], field: str, required: Spellings, optional: Spellings
) -> Header:
    """The chosen columns, and those of the other roles by their usual names."""
    given = {role: choice for role, choice in chosen.items() if not _is_none(role, choice)}
    required = {role: names for role, names in required.items() if role not in chosen}
    optional = {role: names for role, names in optional.items() if role not in chosen}
    if given and all(choice.column.isdecimal() for choice in given.values()) and not _counts_columns(table):
        if required:
            raise InputError(f"{field} gives columns by number, so it needs {', '.join(required)} too.")
        return _numbered_header(table, given, field)
    named: Spellings = {choice.column: () for choice in given.values()}
    if named and table.find(named, {}) is None:
        raise _no_such_column(table, given, field)
    try:
        header = table.header({**required, **named}, optional)
    except InputError as error:
        raise LayoutError(str(error)) from None
    positions = {role: header.columns[choice.column] for role, choice in given.items()}
    for role in (*required, *optional):
        if role in required or header.columns.get(role) not in (None, *positions.values()):
            positions[role] = header.columns[role]
    return Header(header.line, header.delimiter, positions, header.names)


def with_date(header: Header, chosen: Mapping[str, Choice]) -> Header:
    """`header` with the column of dates that may go with its clock times."""
    if "date" in chosen:
        return header
    names = [plain(name) for name in header.names]
    for name in map(plain, DATE_NAMES):
        if name in names and names.index(name) not in header.columns.values():
            columns = {**header.columns, "date": names.index(name)}
            return Header(header.line, header.delimiter, columns, header.names)
    return header


def _is_none(role: str, choice: Choice) -> bool:
    return role in ("id", "date") and choice.column.lower() == NO_COLUMN


def _counts_columns(table: Table) -> bool:
    """Whether the header is 0, 1, 2…, as pandas writes it. Numbers are then names."""
    return any(_is_count(split(table.head[0], delimiter)) for delimiter in DELIMITERS)


def _is_count(cells: Sequence[str]) -> bool:
    names = [cell.strip() for cell in cells if cell.strip()]
    return len(names) > 1 and names == [str(n) for n in range(len(names))]


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a time, as no header's does."""
    text = cell.strip()
    return math.isfinite(parse_number(text)[0]) or clock_seconds(text) is not None or any(readings(text))


def first_row(table: Table, fits: Callable[[list[str]], bool]) -> tuple[int, str, list[str]] | None:
    """In a table with no header: the lines above its data, its delimiter, and its first row that fits."""
    for index, line in enumerate(table.head):
        for delimiter in _RAREST_FIRST:
            cells = [cell.strip() for cell in split(line, delimiter)]
            if fits(cells):
                return _start_of_data(table, index, delimiter, sum(map(is_value, cells))), delimiter, cells
    return None


def _start_of_data(table: Table, index: int, delimiter: str, values: int) -> int:
    """A damaged first row must not pass for a title. A sound one has `values` numbers and times."""
    for start in range(index, 0, -1):
        cells = split(table.head[start - 1], delimiter)
        if _is_count(cells) or 2 * sum(map(is_value, cells)) < max(values, 1):
            return start
    return 0


def has_header_above(table: Table, line: int, delimiter: str, width: int) -> bool:
    """Whether one of the first `line` lines could name each of `width` columns."""
    for text in table.head[:line]:
        cells = [cell for cell in split(text.removeprefix("# "), delimiter) if cell.strip()]
        if len(cells) == width and not _is_count(cells):
            return True
    return False


def numbered(line: int, delimiter: str, positions: dict[str, int], width: int) -> Header:
    """The header of a table that has none."""
    return Header(line, delimiter, positions, [f"column {n + 1}" for n in range(width)])


def _numbered_header(table: Table, given: Mapping[str, Choice], field: str) -> Header:
    positions = {role: int(choice.column[:9]) - 1 for role, choice in given.items()}
    if min(positions.values()) < 0:
        raise InputError(f"{field} counts columns from 1.")

    def fits(cells: list[str]) -> bool:
        if len(cells) <= max(positions.values()):
            return False
        return all(_could_be(role, cells[position]) for role, position in positions.items())

    found = first_row(table, fits)
    if found is None:
        numbers = ", ".join(choice.column for choice in given.values())
        raise LayoutError(
            f"{field}: no row near the start of {table.path} has numbers or times in the columns {numbers}, "
            f"counted from 1. The file begins {shown(table.head[0])}."
        )
    line, delimiter, cells = found
    return numbered(line, delimiter, positions, len(cells))


def _could_be(role: str, cell: str) -> bool:
    if role == "point":
        return any(map(str.isdigit, cell))
    return role in _TEXT_ROLES or is_value(cell)


def _no_such_column(table: Table, given: Mapping[str, Choice], field: str) -> InputError:
    wanted = {plain(choice.column) for choice in given.values()}
    candidates = [
        [cell.strip() for cell in split(line, delimiter)] for line in table.head for delimiter in DELIMITERS
    ]
    cells = max(candidates, key=lambda cells: (len(wanted.intersection(map(plain, cells))), len(cells)))
    for key, name, _ in given.values():
        if plain(name) not in map(plain, cells):
            near = difflib.get_close_matches(name, cells, n=1)
            hint = f"Did you mean {shown(near[0])}?" if near else f"It has {shown(', '.join(cells))}."
            return LayoutError(
                f"{field}: {key} names the column {shown(name)}, which {table.path} lacks. {hint}"
            )
    return InputError(f"{field}: {table.path} has one of those columns twice.")
