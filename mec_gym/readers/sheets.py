"""Excel workbooks and Parquet files as lines of CSV, so that every reader of tables takes them."""

import datetime
import importlib
import itertools
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.files.text import MAX_BYTES, MAX_GZIP_RATIO, MAX_LINE_CHARS, MIB, shown

_WORKBOOK = b"PK\x03\x04"
_PARQUET = b"PAR1"
_FREE_BYTES = 2 * MIB  # to which any file may expand, as with gzip
_BATCH_ROWS = 16_384
_PROBED_ROWS = 50  # a sheet counts as empty if these are
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def is_sheet(path: Path) -> bool:
    """Whether the file begins as a workbook or a Parquet file does."""
    return _magic(path) in (_WORKBOOK, _PARQUET)


def _magic(path: Path) -> bytes:
    try:
        if not path.is_file():  # a pipe can be read only once
            return b""
        with path.open("rb") as file:
            return file.read(4)
    except (OSError, ValueError):  # the reader of text names the cause
        return b""


def sheet_lines(path: Path) -> Generator[str, None, None]:
    """A line for each row, within the limits on size and expansion that hold for text."""
    budget = _Budget(path)
    is_workbook = _magic(path) == _WORKBOOK
    rows = _workbook_rows(path, budget) if is_workbook else _parquet_rows(path, budget)
    width = 0
    size = 0
    try:
        for number, cells in enumerate(rows, 1):
            width = max(width, len(cells))
            line = ",".join(cells) + "," * (width - max(len(cells), 1))
            if len(line) > MAX_LINE_CHARS:
                raise InputError(
                    f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters."
                )
            size += len(line) + 1
            budget.check(size)
            yield line
    except InputError:
        raise
    except Exception as error:  # on a damaged file, the libraries raise errors of a dozen types
        kind = "an Excel workbook" if is_workbook else "Parquet"
        raise InputError(f"{path} cannot be read as {kind}: {shown(str(error))}. Is it cut off?") from None
    finally:
        rows.close()


class _Budget:
    """How many bytes a file may unpack to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.most = max(MAX_GZIP_RATIO * path.stat().st_size, _FREE_BYTES)

    def check(self, size: int) -> None:
        if size > MAX_BYTES:
            raise InputError(f"{self.path} is larger than the limit of {MAX_BYTES // MIB:,} MiB.")
        if size > self.most:
            raise InputError(
                f"{self.path} expands more than the limit of {MAX_GZIP_RATIO} times. "
                "If you trust it, save it as CSV first."
            )


def _library(name: str, extra: str, path: Path) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"Reading {path} needs {name.partition('.')[0]}: install the extra with pip install '.[{extra}]'."
        ) from None


def _text(value: Any) -> str:
    """A cell as CSV that can be read in only one way."""
    if value is None:
        return ""
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**63 else _decimal(repr(value))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


def _quoted(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    return '"' + " ".join(text.replace('"', '""').splitlines()) + '"'


def _decimal(number: str) -> str:
    """1.234 could be a thousand or so, and 1.2340 cannot."""
    return number + "0" if number[-4:-3] == "." else number


def _workbook_rows(path: Path, budget: _Budget) -> Generator[list[str], None, None]:
    """The first visible sheet that holds anything. A formula gives the value that was saved with it."""
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                f"{path} is a zip archive or another kind of spreadsheet. Unpack it, or save it as .xlsx."
            )
        budget.check(sum(member.file_size for member in archive.infolist()))
    openpyxl = _library("openpyxl", "xlsx", path)
    with path.open("rb") as file:  # given a name, the library would insist on its suffix
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not know
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible" and _is_filled(sheet)]
        if len(sheets) > 1:
            warnings.warn(
                f"{path} has {len(sheets)} sheets, and only the first, {shown(sheets[0].title)}, is read. "
                "Move the one that you want to the front, or save each as a file in one folder.",
                InputWarning,
                stacklevel=2,
            )
        if sheets:
            for row in sheets[0].iter_rows(values_only=True):
                yield [_text(value) for value in row]


def _is_filled(sheet: Any) -> bool:
    sheet.reset_dimensions()  # the size that a sheet declares can be wrong either way
    rows = itertools.islice(sheet.iter_rows(values_only=True), _PROBED_ROWS)
    return any(value is not None for row in rows for value in row)


def _parquet_rows(path: Path, budget: _Budget) -> Generator[list[str], None, None]:
    """The names of the columns, then the rows. Columns of lists, records or bytes are left out."""
    arrow = _library("pyarrow", "parquet", path)
    parquet = _library("pyarrow.parquet", "parquet", path)
    with path.open("rb") as file:
        metadata = parquet.read_metadata(file)
        budget.check(metadata.num_rows * metadata.num_columns)
        budget.check(sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups)))
        names = [field.name for field in parquet.read_schema(file) if _is_plain(arrow.types, field.type)]
        yield [_quoted(name) for name in names]
        # Text stays coded until its size is known, since one long value can stand in every row.
        reader = parquet.ParquetFile(file, read_dictionary=names)
        for batch in reader.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
            budget.check(sum(_decoded_bytes(arrow, column) for column in batch.columns))
            columns = [_column_texts(arrow, column) for column in batch.columns]
            yield from map(list, zip(*columns, strict=True))


def _is_plain(types: Any, kind: Any) -> bool:
    if types.is_dictionary(kind):
        kind = kind.value_type
    tests = (types.is_primitive, types.is_decimal, types.is_string, types.is_large_string)
    return any(test(kind) for test in tests)


def _decoded_bytes(arrow: Any, column: Any) -> int:
    if not arrow.types.is_dictionary(column.type) or arrow.types.is_primitive(column.type.value_type):
        return int(column.nbytes)
    compute = importlib.import_module("pyarrow.compute")
    lengths = compute.binary_length(column.dictionary).take(column.indices)
    return int(compute.sum(lengths).as_py() or 0)


def _column_texts(arrow: Any, column: Any) -> Iterator[str]:
    if arrow.types.is_duration(column.type):
        return map(_text, column.cast(arrow.duration("us"), safe=False).to_pylist())
    if arrow.types.is_timestamp(column.type) and column.type.tz:
        column = column.cast(arrow.timestamp(column.type.unit))  # in UTC, which needs no table of zones
    texts = column.cast(arrow.string()).fill_null("").to_pylist()
    is_fraction = arrow.types.is_floating(column.type) or arrow.types.is_decimal(column.type)
    return map(_decimal if is_fraction else _quoted, texts)
