"""How long a user waits for a comparison, against an earlier commit that is timed in the same run."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any

from mec_gym.core.errors import InputError

FIRST_RELEASE = "d553043"
_ROOT = Path(__file__).parents[2]
_COMMAND = ("eval", "--policy", "cga", "--policy", "priced")
_EPISODES = 100
# The most that each may take, and the aim, as shares of the first release's time.
_WAITS = {"from an empty cache": (0.6, 0.3), "the same again": (0.3, 0.12), "with new seeds": (0.6, 0.3)}


def waits(commit: str, repeats: int) -> list[dict[str, Any]]:
    """Medians of whole processes. Each repeat starts both versions from an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        versions = _ROOT, _unpack(commit, Path(folder, "earlier"))
        times: dict[str, list[list[float]]] = {name: [] for name in _WAITS}
        for repeat in range(repeats):
            for name, seed in zip(_WAITS, (0, 0, _EPISODES), strict=True):
                caches = (Path(folder, f"cache-{repeat}-{side}") for side in range(2))
                times[name].append(
                    [_time(root, cache, seed) for root, cache in zip(versions, caches, strict=True)]
                )
    return [
        {
            "name": name,
            "anchor": commit,
            "seconds": statistics.median(ours for ours, _ in pairs),
            "anchor_seconds": statistics.median(theirs for _, theirs in pairs),
            "ratio": statistics.median(ours / theirs for ours, theirs in pairs),
            **dict(zip(("must", "aim"), _WAITS[name], strict=True)),
        }
        for name, pairs in times.items()
    ]


def table(found: list[dict[str, Any]]) -> list[list[str]]:
    """`waits` as text, with its header first."""
    rows = [[f"mec-gym {' '.join(_COMMAND)}", "seconds", found[0]["anchor"], "ratio", "must", "aim", "holds"]]
    for one in found:
        seconds = (f"{one[key]:.1f}" for key in ("seconds", "anchor_seconds"))
        ratios = (f"{one[key]:.2f}" for key in ("ratio", "must", "aim"))
        rows.append([one["name"], *seconds, *ratios, "yes" if one["ratio"] <= one["must"] else "NO"])
    return rows


def _unpack(commit: str, folder: Path) -> Path:
    try:
        command = ["git", "-C", str(_ROOT), "archive", "--end-of-options", commit, "mec_gym"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise InputError(
            f"--against: git finds no commit {commit!r} in {_ROOT}. Run this in a whole clone."
        ) from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _time(root: Path, cache: Path, seed: int) -> float:
    command = [sys.executable, "-m", "mec_gym", *_COMMAND, "--episodes", str(_EPISODES), "--seed", str(seed)]
    variables, start = {**os.environ, "MEC_GYM_CACHE": str(cache)}, time.perf_counter()
    subprocess.run(command, cwd=root, env=variables, capture_output=True, check=True)  # -m looks in cwd first
    return time.perf_counter() - start
