"""How long a user waits for a comparison on the command line."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from mec_gym.benchmark.checkout import ROOT, Checkout, variables
from mec_gym.benchmark.timing import median_ratio
from mec_gym.benchmark.worker import now
from mec_gym.core.errors import InputError

_COMMAND = ("eval", "--policy", "cga", "--policy", "priced")
_EPISODES = 100
_FIRST_SEEDS = {"from an empty cache": 0, "the same again": 0, "with new seeds": _EPISODES}  # in this order


def waits(against: Checkout | None, repeats: int, cpu_time: bool = False) -> list[dict[str, Any]]:
    """Medians of whole processes. Each repeat starts each checkout from an empty cache."""
    ours: dict[str, list[float]] = {name: [] for name in _FIRST_SEEDS}
    theirs: dict[str, list[float]] = {name: [] for name in _FIRST_SEEDS}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as caches:
            for name, seed in _FIRST_SEEDS.items():
                ours[name].append(_seconds(ROOT, Path(caches, "ours"), seed, cpu_time))
                if against is not None:
                    theirs[name].append(_seconds(against.root, Path(caches, "theirs"), seed, cpu_time))

    found = []
    for name in _FIRST_SEEDS:
        row = {"name": name, "seconds": statistics.median(ours[name])}
        if against is not None:
            row["anchor"] = against.name
            row["anchor_seconds"] = statistics.median(theirs[name])
            row["ratio"] = median_ratio(ours[name], theirs[name])
        found.append(row)
    return found


def table(found: list[dict[str, Any]]) -> list[list[str]]:
    """`waits` as text, with its header first."""
    header = [f"mec-gym {' '.join(_COMMAND)}", "seconds"]
    if "anchor" in found[0]:
        header += [f"in {found[0]['anchor']}", "ratio of times"]
    rows = [header]
    for wait in found:
        row = [wait["name"], f"{wait['seconds']:.1f}"]
        if "anchor" in wait:
            row += [f"{wait['anchor_seconds']:.1f}", f"{wait['ratio']:.2f}"]
        rows.append(row)
    return rows


def _seconds(root: Path, cache: Path, seed: int, cpu_time: bool) -> float:
    command = [sys.executable, "-m", "mec_gym", *_COMMAND, "--episodes", str(_EPISODES), "--seed", str(seed)]
    environment = {**variables(root), "MEC_GYM_CACHE": str(cache)}
    start = now(cpu_time)
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise InputError(f"mec-gym eval failed in {root}:\n{done.stderr.strip()}")
    return now(cpu_time) - start
