"""Tables as streams of rows, with columns found by name."""

import csv
import difflib
import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from mec_gym.core.errors import InputError
from mec_gym.files.text import MAX_LINE_CHARS, beginning, read_lines, shown
from mec_gym.readers.sheets import is_sheet, sheet_lines

MAX_ROWS = 20_000_000
HEAD_LINES = 50  # the header must be among these, after any comments
MAX_COMMENT_LINES = 2000  # at the top of a file
DELIMITERS = ",;\t| "
_LETTER = re.compile(r"[^\W\d]")
_TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean")

Row = tuple[int, list[str]]  # line number and cells
Spellings = Mapping[str, Sequence[str]]  # a column's name -> other names that it may have


class RowError(InputError):
    """One row is at fault, and the rest of the file can be read without it."""


class EmptyError(InputError):
    """The file has no rows."""


@contextmanager
def skippable() -> Iterator[None]:
    """Add to the error for a bad row how to do without it."""
    try:
        yield
    except RowError as error:
        raise InputError(f"{error} Set skip_bad_rows=true to skip and count such rows.") from None


def fault(path: Path, line: int, column: str, cause: str) -> InputError:
    """The error for one bad cell."""
    return InputError(f"{path}, line {line}, column {column}: {cause}.")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if '"' in line:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(None if delimiter == " " else delimiter)


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    columns: dict[str, int]  # position of each wanted column that is present
    names: list[str]  # every cell, as written
    lone_cells: bool = False  # a row may end after its first cell


class Table:
    """An open table, as lines of delimited text. `head` holds its first lines; its rows can be read once."""

    def __init__(self, path: Path, lines: Iterator[str]) -> None:
        self.path = path
        self.head: list[str] = []
        for line in itertools.islice(lines, MAX_COMMENT_LINES):
            self.head.append(line)
            if line.lstrip(' "')[:1] not in ("", ";", "#"):
                break
        self.head += itertools.islice(lines, HEAD_LINES - 1)
        self._lines = itertools.chain(self.head, lines)
        if len(self.head) < HEAD_LINES and not any(line.strip() for line in self.head):
            raise EmptyError(f"{path} is empty.")

    def header(self, required: Spellings, optional: Spellings) -> Header:
        """The first line that, with some delimiter, names every required column.

        Names match whatever their case, spaces and punctuation: `Arrival (s)` is `arrival_s`.
        """
        wanted = {**required, **optional}
        closest: tuple[int, list[str], list[str]] | None = None
        for number, delimiter, cells in self._possible_headers:
            found = _positions(cells, wanted)
            missing = [name for name in required if name not in found]
            # Split at spaces, a sentence that mentions the columns would pass for a header.
            if not missing and (delimiter != " " or self._aligned(number, len(cells))):
                for name, positions in found.items():
                    if len(positions) > 1:
                        raise fault(self.path, number, name, "named twice in the header")
                return Header(number, delimiter, {name: at[0] for name, at in found.items()}, cells)
            if 0 < len(missing) < len(closest[2] if closest else required):
                closest = (number, cells, missing)
        if closest is None:
            first = next((line for line in self.head if line.strip()), "")
            raise InputError(
                f"{self.path}: no header names the columns {', '.join(required)}. "
                f"The file begins {shown(first)}."
            )
        number, cells, missing = closest
        taken = {at for positions in _positions(cells, wanted).values() for at in positions}
        others = [cell.strip().lower() for at, cell in enumerate(cells) if at not in taken]
        near = difflib.get_close_matches(missing[0], others, n=1)
        hint = f" Is {shown(near[0])} meant to be {missing[0]}?" if near else ""
        raise InputError(f"{self.path}, line {number}: the header has no column {', '.join(missing)}.{hint}")

    def find(self, required: Spellings, optional: Spellings) -> Header | None:
        """`header`, or None if there is none."""
        try:
            return self.header(required, optional)
        except InputError:
            return None

    def most_of(self, wanted: Spellings) -> list[str]:
        """The wanted columns on the line that names most of them."""
        return list(
            max((_positions(cells, wanted) for *_, cells in self._possible_headers), key=len, default=())
        )

    @functools.cached_property
    def _possible_headers(self) -> list[tuple[int, str, list[str]]]:
        """Each line of `head` under each delimiter, but for rows that can only be numbers and times."""
        return [
            (
                number,
                delimiter,
                split(line.removeprefix("# "), delimiter),
            )  # numpy.savetxt comments its header
            for number, line in enumerate(self.head, 1)
            if number == 1 or _LETTER.search(line)
            for delimiter in DELIMITERS
        ]

    def _aligned(self, number: int, width: int) -> bool:
        """Whether one of the next rows has as many cells. The very next may be a bad one."""
        below = [line for line in self.head[number : number + HEAD_LINES] if line.strip()][:3]
        return not below or any(len(split(line, " ")) == width for line in below)

    def rows(self, delimiter: str, after_line: int = 0) -> Iterator[Row]:
        """Every row below `after_line` that is neither blank nor a `#` comment."""
        separator = None if delimiter == " " else delimiter
        numbered = itertools.islice(enumerate(self._lines, 1), after_line, None)
        for number, line in numbered:
            if number > MAX_ROWS:
                raise InputError(f"{self.path} has more than the limit of {MAX_ROWS:,} lines.")
            if line[:2] in ("#", "# ") or (line[:1] == "#" and delimiter not in line):
                continue
            cells = self._quoted(number, line, numbered, delimiter) if '"' in line else line.split(separator)
            if cells and (cells[0].strip() or "".join(cells).strip(" \t\xa0\x1a")) and line != "\x1a":
                yield number, cells

    def _quoted(self, number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
        """The cells of a row with quotes, which may go on over further lines."""

        def lines() -> Iterator[str]:
            size = len(line)
            yield line.strip(" ") + "\n"
            for _, more in rest:
                size += len(more) + 1
                if size > MAX_LINE_CHARS:
                    break
                yield more + "\n"
            raise InputError(f"{self.path}, line {number}: a quote is never closed. Is the file cut off?")

        return next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True))

    def records(self, header: Header, skipped: Counter[str] | None = None) -> Iterator[Row]:
        """The rows below `header`, each with the trimmed cells of `header.columns`, in that order.

        A row with too many or too few cells is an error, or is counted in `skipped` if that is given.
        """
        positions = list(header.columns.values())
        names = header.names
        last = max(positions)
        width = max(count for count, name in enumerate(names, 1) if name.strip())
        first_short = 0  # the line of the first row that lacks cells
        number = 0
        for number, cells in self.rows(header.delimiter, header.line):
            if header.lone_cells and len(cells) == 1:
                cells += [""] * (len(names) - 1)
            long = len(cells) > len(names) and "".join(cells[len(names) :]).strip()
            if skipped is not None and (long or len(cells) <= last):
                skipped["too many cells" if long else "too few cells"] += 1
                continue
            if long:
                raise RowError(
                    f"{self.path}, line {number}: {len(cells)} cells, but the header has {len(names)}. "
                    f"Quote any value that holds the delimiter {header.delimiter!r}."
                )
            if len(cells) < width:
                first_short = first_short or number
                if len(cells) <= last:
                    raise self._short(number, cells)
            if cells != names:  # files joined with `cat` repeat the header
                yield number, [cells[position].strip() for position in positions]
        # Some programs drop empty cells from the ends of rows. A short last row alone is a cut.
        if number and first_short == number and skipped is None:
            raise self._short(number, cells)
        if number and plain(label := next(filter(str.strip, cells), "")) in _TOTALS:
            raise InputError(
                f"{self.path}, line {number}: the last row begins {shown(label)}, like a row of totals. "
                "Delete it, or move it up if it is data."
            )

    def _short(self, number: int, cells: list[str]) -> InputError:
        return RowError(
            f"{self.path}, line {number}: the row ends early, at {shown(cells[-1])}. Is the file cut off?"
        )


def start_of(path: Path) -> str:
    """The `beginning` of a text file, or nothing for a workbook or a Parquet file."""
    return "" if is_sheet(path) else beginning(path)


@contextmanager
def open_table(path: Path) -> Iterator[Table]:
    """Open an Excel workbook, Parquet, or delimited text in any form that `read_lines` knows."""
    with closing(sheet_lines(path) if is_sheet(path) else read_lines(path)) as lines:
        try:
            yield Table(path, lines)
        except csv.Error as error:
            raise InputError(f"{path}: not valid CSV: {error}.") from None


def plain(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def _positions(cells: list[str], wanted: Spellings) -> dict[str, list[int]]:
    """Where each wanted column is. Its own name wins over other spellings, and those in order."""
    at: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        at.setdefault(plain(cell), []).append(position)
    found = {}
    for name, others in wanted.items():
        ranks = _ranks(name, *others)
        if spellings := ranks.keys() & at.keys():
            found[name] = at[min(spellings, key=ranks.__getitem__)]
    return found


@functools.lru_cache(maxsize=256)
def _ranks(*spellings: str) -> dict[str, int]:
    distinct = dict.fromkeys(filter(None, map(plain, spellings)))
    return {spelling: rank for rank, spelling in enumerate(distinct)}
