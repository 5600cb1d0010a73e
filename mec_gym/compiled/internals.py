"""The one module that uses numba's internals. `kernels.py` checks that it works, and can do without it.

It brings three gains, none of which changes a result:

- A disk cache that sees across modules (see `cache.py`).
- No reference counts inside `@inner` functions.
- A third off the first compile. numba gives every function a Python wrapper, optimises it and turns it into
  machine code, and does all that again inside each caller. Here a caller links a twin of the function that
  stops at LLVM's code, so the work is done once.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, codegen, compiler, registry, serialize, types

from mec_gym.compiled.cache import announce, cache_folder, source_stamp

_DIGEST_BYTES = hashlib.sha256().digest_size


def compile_lazily(function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> Any:
    """What `numba.njit(**options)(function)` gives, with the gains above."""
    private = {"nopython": True, "no_cfunc_wrapper": True, "_nrt": allocates}
    compiled = _Kernel(function, targetoptions=options | private)
    compiled._cache = _Cache(function)
    return compiled


def check() -> None:
    """Compile, store and call a kernel that calls another. Under a numba that differs, this raises."""
    if _quadruple(2) != 8:
        raise RuntimeError("A compiled function gave a wrong result.")


class _Library(codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into a caller's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Library(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)._replace(entry_point=object())  # a key, never called
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Twin(registry.CPUDispatcher):
    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class _Kernel(registry.CPUDispatcher):
    """What `numba.njit` gives, except that other kernels see its twin."""

    @functools.cached_property
    def _twin(self) -> Any:
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        return _Twin(self.py_func, targetoptions=options, pipeline_class=_Compiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator | None":
        return cls(function, file)

    def get_source_stamp(self) -> str:
        return source_stamp(Path(self._py_file))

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
        digest = content[:_DIGEST_BYTES]
        code = content[_DIGEST_BYTES:]
        if hashlib.sha256(code).digest() != digest:
            return None
        signature, compiled = pickle.loads(code)  # as in numba's own cache: only we have written this
        return compiled if signature == key[0] else None

    def save(self, key: Any, compiled: Any) -> None:
        code = serialize.dumps((key[0], compiled))
        path = self._path(key)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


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
            announce(self._py_func.__module__)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # with no writable cache, each process compiles
            super().save_overload(signature, result)


@functools.partial(compile_lazily, options={"forceinline": True}, allocates=False)
def _double(value: int) -> int:
    return 2 * value


@functools.partial(compile_lazily, options={}, allocates=True)
def _quadruple(value: int) -> int:
    return int(_double(_double(value)))
