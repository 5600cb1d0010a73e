"""Records that a user's setting may still build."""

from collections.abc import Callable
from typing import NamedTuple


class Race(NamedTuple):
    """A `Benchmark` with two targets, which nothing reads any more."""

    name: str
    ours: Callable[[], float]
    anchor: Callable[[], float]
    anchor_name: str
    must: float | None = None
    aim: float | None = None
