"""A user's module that a sweep file names, as in `my_lab:lab/Storm-v0`, on the driver and on each worker."""

import hashlib
import importlib
import importlib.util
import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from mec_gym.core.errors import InputError

_imported: dict[str, str] = {}  # on a worker: the digest of each module that a job has brought


class Module(NamedTuple):
    """Plain data, which travels with a job."""

    name: str
    digest: str  # of its file, so that an edit gives new jobs
    source: bytes | None  # of a module that is one file; a package must be installed on each worker


def find_module(name: str, folder: Path) -> Module:
    """Import it, from the sweep file's `folder` or the working folder if it is not installed."""
    for place in (str(folder.absolute()), os.getcwd()):
        if place not in sys.path:
            sys.path.append(place)
    try:
        module = importlib.import_module(name)
    except (ModuleNotFoundError, ValueError, TypeError) as error:
        raise InputError(f"Cannot import {name!r}: {error}.") from None
    source = Path(module.__file__).read_bytes() if module.__file__ else b""
    one_file = not module.__package__ and str(module.__file__).endswith(".py")
    return Module(name, hashlib.sha256(source).hexdigest(), source if one_file else None)


def import_on_worker(module: Module) -> None:
    """Import the worker's own copy if that is the same, and else the source that came with the job."""
    if _imported.setdefault(module.name, module.digest) != module.digest:
        raise InputError(f"This worker has run another version of {module.name}. Restart the workers.")
    if module.source is not None and module.name not in sys.modules and not _is_here(module):
        folder = Path(tempfile.mkdtemp(prefix="mec-gym-"))
        (folder / f"{module.name}.py").write_bytes(module.source)
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
    try:
        importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        raise InputError(f"A worker cannot import {module.name}: {error}. Install it on each.") from None


def _is_here(module: Module) -> bool:
    spec = importlib.util.find_spec(module.name)
    if spec is None or spec.origin is None:
        return False
    return Path(spec.origin).read_bytes() == module.source
