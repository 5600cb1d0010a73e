"""Timing a race: medians of interleaved repeats, with the first call, which compiles, timed apart."""

import statistics
import time
from collections.abc import Callable
from typing import Any

from mec_gym.compat.records import Race


def run_race(race: Race, repeats: int, least_s: float) -> dict[str, Any]:
    """Each side works for at least `least_s` seconds in each repeat."""
    start = time.perf_counter()
    race.ours()
    first_call_s = time.perf_counter() - start
    race.anchor()
    pairs = [(_rate(race.ours, least_s), _rate(race.anchor, least_s)) for _ in range(repeats)]
    ratio = statistics.median(ours / anchor for ours, anchor in pairs)
    return {
        "name": race.name,
        "anchor": race.anchor_name,
        "per_s": statistics.median(ours for ours, _ in pairs),
        "anchor_per_s": statistics.median(anchor for _, anchor in pairs),
        "ratio": ratio,
        "must": race.must,
        "aim": race.aim,
        "holds": None if race.must is None else ratio >= race.must,
        "first_call_s": first_call_s,
    }


def _rate(work: Callable[[], float], least_s: float) -> float:
    start, units = time.perf_counter(), work()
    while time.perf_counter() - start < least_s:
        units += work()
    return units / (time.perf_counter() - start)
