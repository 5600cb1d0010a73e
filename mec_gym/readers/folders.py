"""Reading each file of a folder, as data sets are published: with notes and licences among the data."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from mec_gym.core.errors import InputError
from mec_gym.files.folders import files_in
from mec_gym.files.text import counted
from mec_gym.readers.columns import LayoutError
from mec_gym.readers.sense import warn
from mec_gym.readers.tables import EmptyError

T = TypeVar("T")
# Cabspotting lists its taxis in _cabs.txt, GeoLife has labels.txt, and Spark leaves _SUCCESS.
_NO_DATA = re.compile(
    r"(readme|licen[cs]e|copying|citation)\b.*|_cabs\.txt|labels\.txt|_success"
    r"|.*\.(md|pdf|docx?|html?|png|jpe?g|svg|py|ipynb|ya?ml|params|ns_params)",
    re.IGNORECASE,
)


def data_files(folder: Path) -> list[Path]:
    """The files of a folder, without those whose names show that they hold no data."""
    files = [file for file in files_in(folder) if not _NO_DATA.fullmatch(file.name)]
    if not files:
        raise InputError(f"{folder} holds documents, but no file of data.")
    return files


def read_each(path: Path, read: Callable[[Path], T]) -> Iterator[T]:
    """`read` of a file, or of each file of a folder. There, one of another kind gives only a warning."""
    if not path.is_dir():
        yield read(path)
        return
    files = data_files(path)
    empty = 0
    refusals = []
    for file in files:
        try:
            yield read(file)
        except EmptyError:
            empty += 1
        except LayoutError as error:
            refusals.append(error)
    if empty == len(files):
        raise InputError(f"Every file in {path} is empty.")
    if empty + len(refusals) == len(files):
        raise refusals[0]
    if refusals:
        warn(f"Left out {counted(len(refusals), 'file')} of {path}. {refusals[0]}")
