"""Running a kernel over parts of a batch at once. Rows are independent, so results never depend on the split.

Kernels release the GIL, so plain threads do. Unlike OpenMP's, they survive `fork` and leave torch's alone.
"""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from mec_gym.core.errors import InputError

T = TypeVar("T")
VARIABLE = "MEC_GYM_THREADS"
_MOST_BY_DEFAULT = 8


class Rows(NamedTuple):
    """Rows `first` to `last - 1` of a batch."""

    first: int
    last: int


def thread_count() -> int:
    """`MEC_GYM_THREADS`, or one for each core that this process may use, up to 8."""
    if chosen := os.environ.get(VARIABLE):
        if not (chosen.isdecimal() and 1 <= int(chosen) <= 1024):
            raise InputError(f"{VARIABLE} must be a whole number from 1 to 1024, but it is {chosen!r}.")
        return int(chosen)
    return min(usable_cores(), _MOST_BY_DEFAULT)


def usable_cores() -> int:
    """The cores that this process may run on, which a cluster's scheduler may have cut down."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def split_rows(count: int, least: int) -> list[Rows]:
    """A part for each thread, of at least `least` rows: waking a thread costs 50 µs or more."""
    parts = max(min(thread_count(), count // least), 1)
    return [Rows(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def in_parts(work: Callable[[Rows], T], parts: Sequence[Rows]) -> list[T]:
    """`work` of each part, the first on the calling thread."""
    if len(parts) == 1:
        return [work(parts[0])]
    others = [_pool().submit(work, rows) for rows in parts[1:]]
    try:
        own = work(parts[0])
    finally:  # no thread may still be writing when the caller goes on
        results = [other.result() for other in others]
    return [own, *results]


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count() - 1, 1), "mec_gym")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits no thread
