"""Training curves for TensorBoard."""

import contextlib
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

from torch.utils.tensorboard import SummaryWriter

from mec_gym.core.errors import InputError


class Curves:
    """One TensorBoard run. A resumed training adds a file to its folder; with no folder, nothing is written.

    Earlier files may hold points past the last checkpoint. TensorBoard hides those from `first_step` on,
    since the training takes these steps again.
    """

    def __init__(self, folder: Path | None, first_step: int = 0) -> None:
        self._folder = folder
        self._writer: SummaryWriter | None = None
        self._open = contextlib.ExitStack()
        if folder is not None:
            with self._writing(), contextlib.ExitStack() as opened:
                opened.enter_context(_write_errors_reported_once())
                self._writer = opened.enter_context(SummaryWriter(str(folder), purge_step=first_step))
                self._open = opened.pop_all()

    def add(self, step: int, scalars: Mapping[str, float]) -> None:
        """Put a point on each named curve. It is on disk when this returns."""
        if self._writer is None:
            return
        with self._writing():
            for tag, value in scalars.items():
                self._writer.add_scalar(tag, value, step)
            self._writer.flush()

    def close(self) -> None:
        """End the writer's thread."""
        with self._writing():
            self._open.close()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot write {self._folder}: {error.strerror or error}.") from None


@contextlib.contextmanager
def _write_errors_reported_once() -> Iterator[None]:
    """On a full disk, the writer's thread prints a traceback, and the next call raises the same error.

    Drop the traceback. Errors of any other thread or kind are reported as before.
    """
    report = threading.excepthook

    def report_others(failure: threading.ExceptHookArgs) -> None:
        from_writer = type(failure.thread).__module__.startswith("tensorboard.")
        if not (from_writer and isinstance(failure.exc_value, OSError)):
            report(failure)

    threading.excepthook = report_others
    try:
        yield
    finally:
        if threading.excepthook is report_others:
            threading.excepthook = report
