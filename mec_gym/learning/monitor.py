"""What a person sees of a run: a progress bar, and TensorBoard curves with the baselines as lines."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from mec_gym.evaluation.table import number
from mec_gym.learning.curves import Curves

_TAG = "validation/score"


def note(text: str) -> None:
    """Say what is going on, apart from the results."""
    print(text, file=sys.stderr)


class Monitor:
    """Shows nothing and writes nothing. Sweeps use it as it is."""

    def stage(self, text: str) -> None:
        """Work other than learning has begun."""

    def references(self, scores: Mapping[str, float]) -> None:
        """The baselines' validation scores are known."""

    def learned(self, steps: int, figures: Mapping[str, float]) -> None:
        """A round has ended."""

    def validated(self, steps: int, score: float) -> None:
        """The network has been scored on the validation episodes."""


class LiveMonitor(Monitor):
    """A context manager. Without a terminal it prints a line at each validation in place of the bar."""

    def __init__(
        self, folder: Path | None, total_steps: int, allocator: str, first_step: int = 0, shown: bool = True
    ) -> None:
        self._folder = None if folder is None else folder / "tensorboard"
        self._total = total_steps
        self._allocator = allocator
        self._first_step = first_step
        self._reference = ""
        self._console = Console(stderr=True, markup=False, highlight=False, quiet=not shown)
        self._bar = Progress(
            *(
                BarColumn(),
                TaskProgressColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.description}", markup=False),
            ),
            console=self._console,
            transient=True,
            disable=not (shown and self._console.is_terminal),
        )
        self._task = self._bar.add_task("", total=total_steps)

    def __enter__(self) -> Self:
        first_new_step = self._first_step + 1 if self._first_step else 0
        self._curves = Curves(self._folder and self._folder / "agent", first_new_step)
        self._bar.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._bar.__exit__(*error)
        self._curves.close()

    def stage(self, text: str) -> None:
        self._say(text)

    def references(self, scores: Mapping[str, float]) -> None:
        self._reference = f" ({self._allocator} {number(scores[self._allocator])})"
        for name, score in scores.items():
            with contextlib.closing(Curves(self._folder and self._folder / name)) as line:
                line.add(0, {_TAG: score})
                line.add(self._total, {_TAG: score})

    def learned(self, steps: int, figures: Mapping[str, float]) -> None:
        self._bar.update(self._task, completed=min(steps, self._total - 1))  # a full bar would stop its clock
        self._curves.add(steps, figures)

    def validated(self, steps: int, score: float) -> None:
        self._curves.add(steps, {_TAG: score})
        self._say(f"{steps:>10,} steps: validation score {number(score)}{self._reference}")

    def _say(self, text: str) -> None:
        self._bar.update(self._task, description=text.strip())
        if self._bar.disable:
            self._console.print(text, soft_wrap=True)
