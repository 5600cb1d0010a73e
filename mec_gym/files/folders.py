"""An input that is a file or a folder of files: what it holds, and what it is known by."""

import hashlib
import os
from pathlib import Path

from mec_gym.core.errors import InputError
from mec_gym.files.text import MAX_BYTES, MIB

MAX_FILES = 100_000  # GeoLife has 18,670
_JUNCTION_TAG = 0xA0000003  # IO_REPARSE_TAG_MOUNT_POINT
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")


def files_in(path: Path) -> list[Path]:
    """The files under a folder in order of name, or `path` alone if it is no folder.

    Hidden files are left out. No link is followed: one that leads out of the folder is an error, and the
    target of any other is listed under its own name.
    """
    if not os.path.isdir(path):
        return [path]
    try:
        files = _walk(path)
        size = sum(file.stat().st_size for file in files)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
    if not files:
        raise InputError(f"{path} is a folder with no file in it.")
    if size > MAX_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_BYTES // MIB:,} MiB.")
    return sorted(files, key=lambda file: file.parts)


def _walk(top: Path) -> list[Path]:
    files = []
    folders = [top]
    seen = 0
    while folders:
        for entry in folders.pop().iterdir():
            seen += 1
            if seen > MAX_FILES:
                raise InputError(f"{top} holds more than the limit of {MAX_FILES:,} files.")
            if entry.name.startswith((".", "~$")) or entry.name.lower() in _CLUTTER:
                continue
            if entry.is_symlink() or _is_junction(entry):
                _check_link(entry, top)
            elif entry.is_dir():
                folders.append(entry)
            elif entry.is_file():
                files.append(entry)
    return files


def _is_junction(entry: Path) -> bool:
    """Windows has this second kind of link to a folder."""
    return getattr(entry.lstat(), "st_reparse_tag", 0) == _JUNCTION_TAG


def _check_link(link: Path, top: Path) -> None:
    if not Path(os.path.realpath(link)).is_relative_to(os.path.realpath(top)):
        raise InputError(
            f"{link} is a link that leads out of {top}, and is not followed. "
            "Copy its target into the folder, or remove the link."
        )


def digest(path: Path) -> str:
    """The SHA-256 of a file's bytes, or of the names and digests of a folder's files."""
    if not os.path.isdir(path):
        return _file_digest(path)
    listing = [(file.relative_to(path).as_posix(), _file_digest(file)) for file in files_in(path)]
    return hashlib.sha256(ascii(listing).encode()).hexdigest()


def _file_digest(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():  # reading a pipe would empty it
            raise InputError(f"{path} is no regular file.")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def contents(path: Path) -> dict[str, bytes]:
    """The bytes of each file, by its path from the parent of `path`, for a copy on another machine."""
    name = Path(path.absolute().name)
    try:
        return {(name / file.relative_to(path)).as_posix(): file.read_bytes() for file in files_in(path)}
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None


def stamp(path: Path) -> int:
    """A number that changes when the file, or any file of the folder, is edited. It reads no content."""
    try:
        statuses = [(file, file.stat()) for file in files_in(path)]
    except InputError:
        raise
    except (OSError, ValueError) as error:  # ValueError: a name that no file can have
        raise InputError(f"Cannot read the places in {path}: {getattr(error, 'strerror', error)}.") from None
    return hash(tuple((file, status.st_mtime_ns, status.st_size) for file, status in statuses))
