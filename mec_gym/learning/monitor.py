"""What a person sees of a run: a progress bar, and TensorBoard curves with the baselines as lines."""

import contextlib
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from mec_gym.evaluation.table import number
from mec_gym.learning.curves import Curves
from mec_gym.learning.pace import Pace, duration

_TAG = "validation/score"
# Without a terminal, the pace is printed after this silence. Each later one is twice as long.
_FIRST_SILENCE_S = 10.0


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
    """A context manager. Without a terminal it prints lines in place of the bar."""

    def __init__(
        self,
        folder: Path | None,
        total_steps: int,
        allocator: str,
        first_step: int = 0,
        shown: bool = True,
        pace: Pace | None = None,
    ) -> None:
        self._folder = None if folder is None else folder / "tensorboard"
        self._pace = pace
        self._total = total_steps
        self._last_event = time.monotonic()
        self._last_line = time.monotonic()
        self._silence_s = _FIRST_SILENCE_S
        self._allocator = allocator
        self._first_step = first_step
        self._reference = ""
        self._console = Console(stderr=True, markup=False, highlight=False, quiet=not shown)
        self._bar = Progress(
            *(
                BarColumn(),
                TaskProgressColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.fields[left]}", markup=False),
                TextColumn("{task.description}", markup=False),
            ),
            console=self._console,
            transient=True,
            disable=not (shown and self._console.is_terminal),
        )
        self._task = self._bar.add_task("", total=self._total, completed=first_step, left="")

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
        self._lap()

    def references(self, scores: Mapping[str, float]) -> None:
        if self._allocator in scores:
            self._reference = f" ({self._allocator} {number(scores[self._allocator])})"
        for name, score in scores.items():
            with contextlib.closing(Curves(self._folder and self._folder / name)) as line:
                line.add(0, {_TAG: score})
                line.add(self._total, {_TAG: score})

    def learned(self, steps: int, figures: Mapping[str, float]) -> None:
        self._bar.update(self._task, completed=min(steps, self._total - 1))  # a full bar would stop its clock
        self._curves.add(steps, figures)
        if self._pace:
            self._pace.note_round(self._lap())
        left = self._time_left(steps)
        self._bar.update(self._task, left=left)
        if self._bar.disable and left and time.monotonic() - self._last_line > self._silence_s:
            self._silence_s *= 2
            self._say(f"{steps:>10,} steps: {left}")

    def validated(self, steps: int, score: float) -> None:
        self._curves.add(steps, {_TAG: score})
        if self._pace:
            self._pace.note_validation(self._lap())
        line = f"{steps:>10,} steps: validation score {number(score)}{self._reference}"
        if self._bar.disable and (left := self._time_left(steps)):
            line += f"; {left}"
        self._say(line)

    def _lap(self) -> float:
        """The seconds since the last call."""
        before = self._last_event
        self._last_event = time.monotonic()
        return self._last_event - before

    def _time_left(self, steps: int) -> str:
        if self._pace is None:
            return ""
        round_s = self._pace.round_s()
        seconds = self._pace.seconds_left(steps)
        if not round_s or not seconds:
            return ""
        rate = self._pace.round_steps / round_s
        return f"{rate:,.{1 if rate < 100 else 0}f} steps/s, about {duration(seconds)} left"

    def _say(self, text: str) -> None:
        self._bar.update(self._task, description=text.strip())
        if self._bar.disable:
            self._console.print(text, soft_wrap=True)
            self._last_line = time.monotonic()
