"""Atomic writes: a reader sees the old file or the whole new one, whatever stops the writer."""

import contextlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

from mec_gym.core.errors import InputError


def make_folder(path: Path) -> None:
    """Create `path` if need be, and make sure that files can be written in it."""
    probe = path / ".writable"
    write_file(probe, b"\n")
    probe.unlink(missing_ok=True)


def write_file(path: Path, content: bytes | str) -> None:
    """Write beside `path`, flush to disk, then rename."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_json(path: Path, data: Any, indent: int | None = 1) -> None:
    """Write strict JSON atomically."""
    write_file(path, json.dumps(data, indent=indent, allow_nan=False) + "\n")
