"""A comparison as files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mec_gym.core.files import write_file, write_json
from mec_gym.evaluation.table import Data

_ESTIMATES = ("mean", "ci_low", "ci_high")


def save_results(data: Data, folder: Path) -> None:
    """Write `results.json`, `results.csv` (one row a policy) and `episodes.csv` (one row an episode)."""
    write_file(folder / "results.csv", csv_text(summary_rows(data)))
    write_file(folder / "episodes.csv", csv_text(episode_rows(data)))
    write_json(folder / "results.json", data)  # last: it marks the folder as complete


def summary_rows(data: Data) -> list[list[Any]]:
    """The header, then each policy's figures at full precision."""
    metrics = list({name: None for policy in data["policies"].values() for name in policy["metrics"]})
    differences = [f"difference_{name}" for name in _ESTIMATES]
    rows = [
        [
            "policy",
            "kind",
            *_ESTIMATES,
            *differences,
            "relative_difference",
            "relative_gap",
            *metrics,
            "decision_s",
        ]
    ]
    for name, policy in data["policies"].items():
        difference = policy["difference"]
        row = [name, policy["kind"], *_estimate(policy), *_estimate(difference), difference["relative"]]
        row.append(policy["gap"] and policy["gap"]["relative"])
        rows.append([*row, *map(policy["metrics"].get, metrics), policy["decision_s"]])
    if data["bound"]:
        rows.append([data["bound"]["kind"], "bound", *_estimate(data["bound"]), *[None] * (len(rows[0]) - 5)])
    return rows


def episode_rows(data: Data) -> list[list[Any]]:
    """The header, then each episode's seed and scores."""
    columns = [(name, policy["scores"]) for name, policy in data["policies"].items()]
    columns += [("bound", data["bound"]["scores"])] if data["bound"] else []
    names, scores = zip(*columns, strict=True)
    return [["seed", *names], *([data["seed"] + i, *row] for i, row in enumerate(zip(*scores, strict=True)))]


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which a spreadsheet takes no name for a formula."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return stream.getvalue()


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _estimate(estimate: Data) -> list[float | None]:
    return [estimate["mean"], *(estimate["ci"] or [None, None])]
