"""Where compiled kernels are kept, and a stamp that changes with any source that a kernel was built from.

numba's own cache watches only the file that defines a function, and writes beside it. A kernel here calls
kernels and reads constants of other modules, so its stamp covers every `mec_gym` module that its file
imports, directly or not. The cache lives in the user's cache folder, so it also serves read-only installs.
"""

import functools
import hashlib
import os
import re
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from (mec_gym[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# These hold no kernel and no constant that a kernel reads, so an edit of them leaves every kernel as it is.
_WITHOUT_KERNELS = re.compile(
    r"mec_gym\.(readers|files|pictures|compiled\.(threads|interrupts)|core\.(?!buffers|plans))"
)
_announced: set[str] = set()


def cache_folder() -> Path:
    """Where compiled kernels are kept: `MEC_GYM_CACHE`, or `mec-gym` in the user's cache folder."""
    if chosen := os.environ.get("MEC_GYM_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(os.path.expanduser(base), "mec-gym")


@functools.cache
def source_stamp(path: Path) -> str:
    """A hash of the file, and of the package's modules that its kernels may depend on."""
    sources: dict[Path, bytes] = {}
    waiting = [path, Path(__file__).with_name("internals.py")]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = file.read_bytes()
            waiting += _imported_files(sources[file])
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()[:16]


def _imported_files(source: bytes) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(source):
        if _WITHOUT_KERNELS.match(module.decode()):
            continue
        base = _ROOT.joinpath(*module.decode().split("."))
        found.append(base.with_suffix(".py"))
        for name in re.findall(r"\w+", names.decode()):
            found.append(base / f"{name}.py")
    return [path for path in found if path.is_file()]


def announce(module: str) -> None:
    """Say once that a module is being compiled, unless it is one of those that take no time to speak of."""
    if module in _announced or module.startswith(("mec_gym.core.", "mec_gym.compiled.")):
        return
    message = f"Compiling {module}"
    if not _announced:
        message += " (later runs load it from the cache; mec-gym compile does all at once)"
    _announced.add(module)
    sys.stderr.write(f"{message}\n")  # in one piece, since other processes may be writing too
