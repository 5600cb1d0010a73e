"""Scalars for TensorBoard. Its own writer works in a thread, where a full disk is a traceback or a hang."""

import io
import time
from collections.abc import Mapping
from pathlib import Path

from tensorboard.backend.event_processing.event_file_loader import RawEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from mec_gym.core.errors import InputError
from mec_gym.files.atomic import write_file


class Curves:
    """One TensorBoard run. A resumed training adds a file to its folder; with no folder, nothing is written.

    Earlier files may hold points past the last checkpoint. Those from `first_step` on are cut, since
    the training takes these steps again.
    """

    def __init__(self, folder: Path | None, first_step: int = 0) -> None:
        for earlier in folder.glob("events.out.tfevents.*") if folder else ():
            _cut(earlier, first_step)
        self._path = folder and folder / f"events.out.tfevents.{time.time_ns()}"
        self._append(Event(wall_time=time.time(), file_version="brain.Event:2"))

    def add(self, step: int, scalars: Mapping[str, float]) -> None:
        """A point on each named curve."""
        values = [Summary.Value(tag=tag, simple_value=value) for tag, value in scalars.items()]
        self._append(Event(wall_time=time.time(), step=step, summary=Summary(value=values)))

    def close(self) -> None:
        """End the run."""

    def _append(self, event: Event) -> None:
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as stream:
                RecordWriter(stream).write(event.SerializeToString())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror or error}.") from None


def _cut(path: Path, first_step: int) -> None:
    kept = io.BytesIO()
    for record in RawEventFileLoader(str(path)).Load():
        event = Event.FromString(record)
        if event.step < first_step or not event.HasField("summary"):
            RecordWriter(kept).write(record)
    write_file(path, kept.getvalue())
