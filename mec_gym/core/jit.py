"""`@kernel`: numba compilation with a disk cache that cannot go stale.

numba's own cache watches only the file that defines a function, and writes beside it. This one is
stamped with every `mec_gym` module that the file imports, directly or not, and lives in the user's
cache folder, so it survives edits, upgrades and read-only installs.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

from mec_gym.core.linking import Kernel

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from (mec_gym[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# These hold no kernel and no constant that a kernel reads, so an edit of them leaves every kernel as it is.
_PLAIN = re.compile(r"mec_gym\.(readers\.|core\.(errors|problem|records|scenario|simulator|threads)$)")
_DIGEST_BYTES = hashlib.sha256().digest_size
_announced: set[str] = set()


def kernel(function: F) -> F:
    """Compile `function` on first use. It releases the GIL, and divides by zero as NumPy does."""
    return _compile(function, _nrt=True)


def inner(function: F) -> F:
    """Like `kernel`, for hot code that creates no array (views are fine) and returns none.

    Inlined and without reference counting, passing a named tuple of arrays to a helper costs nothing.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, targetoptions=options)
    compiled._cache = _Cache(function)
    return cast(F, compiled)


def cache_folder() -> Path:
    """Where compiled kernels are kept: `MEC_GYM_CACHE`, or `mec-gym` in the user's cache folder."""
    if chosen := os.environ.get("MEC_GYM_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(os.path.expanduser(base), "mec-gym")


def _imported_files(source: bytes) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(source):
        if _PLAIN.match(module.decode()):
            continue
        base = _ROOT.joinpath(*module.decode().split("."))
        found.append(base.with_suffix(".py"))
        found += [base / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return [path for path in found if path.is_file()]


@functools.cache
def _source_stamp(path: Path) -> str:
    sources: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = file.read_bytes()
            waiting += _imported_files(sources[file])
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator | None":
        return cls(function, file)

    def get_source_stamp(self) -> str:
        return _source_stamp(Path(self._py_file))

    def get_cache_path(self) -> str:
        return str(cache_folder() / f"{self._module}-{self.get_source_stamp()}")

    def get_disambiguator(self) -> str:
        return str(self._line)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Entries:
    """One checked file for each signature and CPU type, in place of numba's index of numbered files.

    Two first runs can each write that index, and then it names the other's code. A file that is cut short or
    damaged counts as missing, and is written anew.
    """

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def _path(self, key: Any) -> Path:
        signature, cpu, _ = key
        named = repr((signature, cpu, numba.__version__, sys.version))
        return Path(f"{self._stem}.{hashlib.sha256(named.encode()).hexdigest()[:16]}.kernel")

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if hashlib.sha256(code).digest() != digest:
            return None
        signature, compiled = pickle.loads(code)  # as in numba's own cache: only we have written this
        return compiled if signature == key[0] else None

    def save(self, key: Any, compiled: Any) -> None:
        code, path = serialize.dumps((key[0], compiled)), self._path(key)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _announce(module: str) -> None:
    if module not in _announced and not module.startswith("mec_gym.core."):  # those take no time to speak of
        later = "" if _announced else " (later runs load it from the cache; mec-gym compile does all at once)"
        _announced.add(module)
        print(f"Compiling {module}{later}\n", end="", file=sys.stderr)  # whole, beside other processes


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path, self._impl.filename_base))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except (OSError, ImportError, AttributeError):  # missing, or it names a type that has moved since
            found = None
        if found is None:
            _announce(self._py_func.__module__)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # with no writable cache, each process compiles
            super().save_overload(signature, result)
