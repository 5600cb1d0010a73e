"""Another checkout of mec-gym to compare with. It runs under the present interpreter and libraries."""

import contextlib
import dataclasses
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mec_gym.benchmark import worker
from mec_gym.core.errors import InputError
from mec_gym.core.records import Benchmark

ROOT = Path(__file__).parents[2]  # of the present checkout


class Checkout:
    """The folder `root`, which the user called `name`, and a process in it that times benchmarks."""

    def __init__(self, name: str, root: Path, process: "subprocess.Popen[str]") -> None:
        self.name = name
        self.root = root
        self._process = process

    def rate(self, benchmark: Benchmark, least_s: float, cpu_time: bool) -> float | None:
        """Units per second of the same benchmark there, or None if it has none."""
        request: dict[str, Any] = {"name": benchmark.name, "least_s": least_s, "cpu_time": cpu_time}
        if isinstance(benchmark.ours, worker.VectorSteps):
            request["vector"] = dataclasses.asdict(benchmark.ours)
        if isinstance(benchmark.ours, worker.TrainingRounds):
            request["training"] = dataclasses.asdict(benchmark.ours)
        assert self._process.stdin and self._process.stdout
        print(json.dumps(request), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if not answer:
            raise InputError(f"--against: {self.name} failed on {benchmark.name!r}. Its error is above.")
        per_s: float | None = json.loads(answer)
        return per_s


@contextlib.contextmanager
def opened(name: str | None) -> Iterator[Checkout | None]:
    """The checkout in the folder `name`, or else the commit `name` of the present clone."""
    if name is None:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        root = Path(name).resolve()
        if not (root / "mec_gym" / "__init__.py").is_file():
            root = _unpack(name, Path(folder))
        command = [sys.executable, worker.__file__]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, env=variables(root), stdin=pipe, stdout=pipe, text=True) as process:
            yield Checkout(name, root, process)


def variables(root: Path) -> dict[str, str]:
    """The variables under which a process imports the `mec_gym` in `root`, wherever it starts."""
    path = str(root)
    if os.environ.get("PYTHONPATH"):
        path += os.pathsep + os.environ["PYTHONPATH"]
    return {**os.environ, "PYTHONPATH": path, "PYTHONSAFEPATH": "1"}


def _unpack(commit: str, folder: Path) -> Path:
    command = ["git", "-C", str(ROOT), "archive", "--end-of-options", commit, "mec_gym"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise InputError(
            f"--against: {commit!r} is neither a folder that holds mec_gym nor a commit in {ROOT}."
        ) from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
