"""Columns of numbers, with decimal points or commas and with or without thousands separators."""

import math
import re
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mec_gym.core.types import Floats
from mec_gym.files.text import shown
from mec_gym.readers.tables import fault

_OTHER_MARK = {".": ",", ",": "."}
_ASCII_SIGNS = str.maketrans("−－．，", "--.,")
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or so, or just over one
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’ \xa0\u202f\u2009])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")


def parse_number(text: str) -> tuple[float, str]:
    """The value, NaN if `text` is no number, and the decimal mark that `text` implies, if any."""
    if "_" in text:  # Python would read 1_000
        return math.nan, ""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        if (plain := text.translate(_ASCII_SIGNS)) != text:
            return parse_number(plain)
        if grouped := _GROUPED.fullmatch(text):
            value = float(text.replace(grouped[1], "").replace(",", "."))
            return value, grouped[2] or _OTHER_MARK.get(grouped[1], "")
        return math.nan, ""
    if "," in text:
        return value, ","
    if "." in text:
        return value, "."
    return value, ""


class NumberColumn:
    """Finite numbers, gathered a cell at a time. `settle` gives the values of a file's columns."""

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name
        self.values = array("d")
        self.marks: set[str] = set()  # decimal marks seen in cells that can be read only one way
        self.doubtful: dict[str, array[int]] = {}  # mark -> indices of cells such as 1,234
        self.examples: dict[str, tuple[int, str]] = {}  # mark -> line and text of the first of those

    def append(self, line: int, text: str) -> None:
        value, mark = parse_number(text)
        if not math.isfinite(value):
            cause = f"{shown(text)} is not a finite number" if text else "the cell is empty"
            raise fault(self.path, line, self.name, cause)
        if mark and text[-4:-3] == mark and _DOUBTFUL.fullmatch(text):
            if mark not in self.doubtful:
                self.doubtful[mark] = array("q")
                self.examples[mark] = (line, text)
            self.doubtful[mark].append(len(self.values))
        elif mark:
            self.marks.add(mark)
        self.values.append(value)


def settle(columns: Sequence[NumberColumn], delimiter: str) -> list[Floats]:
    """The values of each column, once the whole file has shown what `1,234` and `1.234` mean.

    The column's other cells decide, or else the other columns. With no evidence a point is decimal,
    and so is a comma between semicolons.
    """
    in_file = set().union(*(column.marks for column in columns))
    if not in_file:
        in_doubt = set().union(*(column.doubtful for column in columns))
        if in_doubt == {"."} or delimiter == ";":
            in_file = in_doubt
    settled = []
    for column in columns:
        values = np.array(column.values, dtype=np.float64)
        decimal = column.marks or in_file
        for mark, indices in column.doubtful.items():
            if len(decimal) != 1:
                line, text = column.examples[mark]
                whole, fraction = text.split(mark)
                cause = (
                    f"{shown(text)} is ambiguous, since {mark!r} may mark decimals or thousands. "
                    f"Write {whole}{fraction} or {whole}.{fraction}0"
                )
                raise fault(column.path, line, column.name, cause)
            if mark not in decimal:
                thousands = np.array(indices)
                values[thousands] = np.rint(values[thousands] * 1000)
        settled.append(values)
    return settled
