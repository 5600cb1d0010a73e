"""Solved bounds, kept in the cache folder under a hash of all that they depend on.

The store only saves time. Whatever goes wrong with it, the bound is solved again.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mec_gym.compiled.cache import cache_folder
from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Scenario
from mec_gym.files.atomic import write_file
from mec_gym.files.folders import digest

VARIABLE = "MEC_GYM_BOUNDS_MB"
FORMAT_VERSION = 1
BLOCK = 1024  # seeds that share a file
_USUAL_MB = 64
_DISK_BLOCK = 4096  # bytes that even the smallest file takes
_PACKAGE = Path(__file__).parents[1]
_SOLVERS = ("highspy", "numba", "numpy", "scipy")


class BoundStore:
    """The bounds of one scenario, by episode seed."""

    def __init__(self, env: EnvRecord, scenario: Scenario) -> None:
        self._env = env
        self._scenario = scenario
        self._limit = _limit_bytes()
        self._folder = cache_folder() / "bounds"
        self._key = _key(env, scenario) if self._limit else None

    def load(self, seeds: range) -> dict[int, float]:
        """Those of the seeds' bounds that are stored."""
        if self._key is None or not seeds:
            return {}
        blocks = range(seeds[0] // BLOCK, seeds[-1] // BLOCK + 1)
        return {seed: bound for block in blocks for seed, bound in self._read(block).items() if seed in seeds}

    def save(self, bounds: Mapping[int, float]) -> None:
        """Add these. Of two runs that write one file at once, one's bounds are lost, and none is wrong."""
        if self._key is None or self._key != _key(self._env, self._scenario):  # an input file has changed
            return
        with contextlib.suppress(InputError, OSError):
            for block in {seed // BLOCK for seed in bounds}:
                new = {seed: bound for seed, bound in bounds.items() if seed // BLOCK == block}
                body = json.dumps({"version": FORMAT_VERSION, "bounds": self._read(block) | new}).encode()
                write_file(self._path(block), self._seal(body) + b"\n" + body)
        with contextlib.suppress(OSError):
            self._trim()

    def _path(self, block: int) -> Path:
        return self._folder / f"{self._key}-{block}.bounds"

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(f"{self._key}".encode() + body).hexdigest().encode()

    def _read(self, block: int) -> dict[int, float]:
        try:
            seal, _, body = self._path(block).read_bytes().partition(b"\n")
        except OSError:
            return {}
        if seal != self._seal(body):
            return {}
        with contextlib.suppress(OSError):
            os.utime(self._path(block))  # it counts as recently used
        return {int(seed): float(bound) for seed, bound in json.loads(body)["bounds"].items()}

    def _trim(self) -> None:
        """Remove the files that were used longest ago, until the rest fit."""
        files = []
        size = 0
        for path in self._folder.glob("*.bounds*"):
            with contextlib.suppress(FileNotFoundError):  # another run has just removed it
                files.append((path.stat(), path))
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime_ns):
            size += max(status.st_size, _DISK_BLOCK)
            if size > self._limit:
                path.unlink(missing_ok=True)


def _limit_bytes() -> float:
    chosen = os.environ.get(VARIABLE) or str(_USUAL_MB)
    with contextlib.suppress(ValueError):
        if float(chosen) >= 0:
            return float(chosen) * 1e6
    raise InputError(
        f"{VARIABLE} must be a number of megabytes, or 0 to store nothing, but it is {chosen!r}."
    )


def _key(env: EnvRecord, scenario: Scenario) -> str | None:
    """None where a bound depends on something that cannot be hashed, such as a user's own function."""
    classes: list[Any] = [env.simulator, type(scenario)]
    if env.conditions:
        return None
    if not all(isinstance(one, type) and one.__module__.startswith("mec_gym.") for one in classes):
        return None
    try:
        files = {name: digest(value) for name, value in scenario if isinstance(value, Path)}
        names = [f"{one.__module__}.{one.__qualname__}" for one in classes]
        whole = [FORMAT_VERSION, _code_digest(), names, scenario.to_dict() | files]
    except (OSError, ValueError, importlib.metadata.PackageNotFoundError):
        return None
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()[:32]


@functools.cache
def _code_digest() -> str:
    parts = [digest(path) for path in sorted(_PACKAGE.rglob("*.py"))]
    return hashlib.sha256(repr([parts, *map(importlib.metadata.version, _SOLVERS)]).encode()).hexdigest()
