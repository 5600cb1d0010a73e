"""`@kernel` and `@inner`: the two ways in which a function is compiled by numba.

Both use `internals.py` where the installed numba allows it, and plain `numba.njit` where it does not, or
where `MEC_GYM_PLAIN_NUMBA` is set. The results are the same. Plain numba is slower, and compiles anew in
each process, because its own cache would miss a change in another module.
"""

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
PLAIN_VARIABLE = "MEC_GYM_PLAIN_NUMBA"
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile `function` on first use. It releases the GIL, and divides by zero as NumPy does."""
    return _compile(function, _OPTIONS, allocates=True)


def inner(function: F) -> F:
    """Like `kernel`, for hot code that creates no array (views are fine) and returns none.

    Inlined and without reference counting, passing a named tuple of arrays to a helper costs nothing.
    """
    return _compile(function, {**_OPTIONS, "forceinline": True}, allocates=False)


def _compile(function: F, options: dict[str, Any], allocates: bool) -> F:
    if not uses_internals():
        return cast(F, numba.njit(**options)(function))
    from mec_gym.compiled import internals

    return cast(F, internals.compile_lazily(function, options, allocates))


@functools.cache
def uses_internals() -> bool:
    """Whether kernels are compiled and cached through numba's internals."""
    if numba.config.DISABLE_JIT or os.environ.get(PLAIN_VARIABLE):
        return False
    try:
        from mec_gym.compiled import internals

        internals.check()
    except Exception as error:  # another numba can differ in any way
        warnings.warn(
            f"mec-gym cannot cache its kernels under numba {numba.__version__} ({error!r:.200}). Results are "
            "the same, but each process compiles anew. The numba in requirements.lock avoids that.",
            RuntimeWarning,
            stacklevel=2,
        )
        return False
    return True
